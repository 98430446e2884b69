//! Scenarios through the public interface.
#![allow(clippy::unwrap_used, reason = "a failed test should panic")]

mod design;
mod detector;
mod drafts;
mod faults;
mod files;
mod golden;
mod hardware;
mod loops;
mod refusals;
mod world;

use std::path::{Path, PathBuf};

use encctrl::Plan;
use encctrl_scenario::{Caveat, NominalLoop, Scenario, Signals, Simulation};
use nalgebra::DMatrix;
use serde_json::Value;

/// A stable plant with two states. Tests add sections after it.
const PLANT: &str = r#"[plant]
time = "discrete"
dt = 0.1
A = [[0.9, 0.1], [0, 0.8]]
B = [0, 0.2]
C = [1, 0]
"#;

fn parse(text: &str) -> Scenario {
    Scenario::parse(text, ".").unwrap_or_else(|error| panic!("{error}"))
}

fn with_plant(rest: &str) -> Scenario {
    parse(&format!("{PLANT}{rest}"))
}

/// The whole unencrypted run.
fn run(scenario: &Scenario) -> Vec<Signals> {
    let mut nominal = NominalLoop::new(scenario).unwrap();
    (0..scenario.steps())
        .map(|_| nominal.step().unwrap().clone())
        .collect()
}

/// A whole run of both loops.
struct Outcome {
    plan: Plan,
    encrypted: Vec<Signals>,
    nominal: Vec<Signals>,
    /// The largest difference between the loops in any control input or residue, as a share of its bound.
    share_of_bound: f64,
    first_alarm: Option<u64>,
    caveats: Vec<Caveat>,
}

fn simulate(scenario: &Scenario) -> Outcome {
    let plan = scenario.plan().unwrap_or_else(|error| panic!("{error}"));
    let budget = plan.budget().unwrap();
    let mut simulation = Simulation::new(scenario, &plan).unwrap();
    let (mut encrypted, mut nominal, mut share_of_bound, mut first_alarm) =
        (vec![], vec![], 0.0_f64, None);
    for _ in 0..scenario.steps() {
        let row = simulation.step().unwrap();
        let (ours, theirs) = (row.encrypted(), row.nominal());
        for (channel, (one, other)) in ours.control().iter().zip(theirs.control()).enumerate() {
            share_of_bound =
                share_of_bound.max((one - other).abs() / budget.control_bound(channel));
        }
        for (channel, (one, other)) in ours.residue().iter().zip(theirs.residue()).enumerate() {
            share_of_bound =
                share_of_bound.max((one - other).abs() / budget.residue_bound(channel));
        }
        first_alarm = first_alarm.or(row.alarm().then_some(row.step()));
        encrypted.push(ours.clone());
        nominal.push(theirs.clone());
    }
    Outcome {
        plan,
        encrypted,
        nominal,
        share_of_bound,
        first_alarm,
        caveats: simulation.caveats().to_vec(),
    }
}

fn data(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/data")
        .join(path)
}

#[track_caller]
fn assert_mentions(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no {phrase:?} in: {text}");
    }
}

#[track_caller]
fn assert_notes(scenario: &Scenario, phrases: &[&str]) {
    let notes: Vec<_> = scenario.notes().iter().map(ToString::to_string).collect();
    assert_mentions(&notes.join("\n"), phrases);
}

fn python_control() -> Value {
    serde_json::from_str(include_str!("../data/python_control.json")).unwrap()
}

fn matrix(rows: &Value) -> DMatrix<f64> {
    let rows: Vec<Vec<f64>> = serde_json::from_value(rows.clone()).unwrap();
    DMatrix::from_row_slice(rows.len(), rows[0].len(), &rows.concat())
}
