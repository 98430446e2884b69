//! Noise, attacks, and the two loops side by side.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use encctrl_scenario::{Caveat, Scenario, Simulation};

use crate::{parse, run, simulate, with_plant};

/// A plant with no memory and no feedback: `y(t + 1)` is the input plus the process noise.
const ECHO: &str = "plant = { time = 'discrete', dt = 1, A = 0, B = 1, C = 1 }
controller = { K = 0, L = 0 }
simulation.steps = 20000
";

fn echoed(rest: &str) -> Vec<f64> {
    run(&parse(&format!("{ECHO}{rest}")))
        .iter()
        .map(|signals| signals.measurement()[0])
        .collect()
}

fn rms(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

#[test]
fn noise_has_the_deviation_asked_for_and_follows_the_seed() {
    let noise = "noise = { process = 0.3, sensor = 0.4 }\n";
    let first = echoed(noise);
    assert_relative_eq!(rms(&first), 0.5, max_relative = 0.02);
    assert_eq!(first, echoed(noise));
    assert_ne!(first, echoed(&format!("{noise}simulation.seed = 1")));
}

#[test]
fn a_random_attack_is_uniform_and_leaves_the_noise_alone() {
    let noise = "noise.sensor = 1\n";
    let attacked = echoed(&format!(
        "{noise}attack = [{{ kind = 'random', amplitude = 0.3, start = 0 }}]"
    ));
    let attack: Vec<f64> = attacked
        .iter()
        .zip(echoed(noise))
        .map(|(with, without)| with - without)
        .collect();
    assert!(attack.iter().all(|value| value.abs() <= 0.3 + 1e-12));
    assert_relative_eq!(rms(&attack), 0.3 / 3_f64.sqrt(), max_relative = 0.02);
}

#[test]
fn an_actuator_bias_reaches_the_plant() {
    assert_eq!(
        echoed("attack = [{ kind = 'actuator_bias', value = 2, start = 1, end = 3 }]")[..5],
        [0.0, 0.0, 2.0, 2.0, 0.0]
    );
}

#[test]
fn a_mismatch_stays_within_its_share() {
    let scenario = with_plant("[true_plant]\nmismatch = 0.1");
    let change = scenario.true_plant().a() - scenario.plant().a();
    assert!(change.amax() > 1e-3);
    assert_abs_diff_eq!(change[(0, 0)], 0.0, epsilon = 0.01);
    assert_eq!(change[(1, 0)], 0.0);
}

/// The largest difference between the two loops as a share of the bound, and why the bound may not apply.
fn compare(scenario: &Scenario) -> (f64, Vec<Caveat>) {
    let run = simulate(scenario);
    (run.share_of_bound, run.caveats)
}

#[test]
fn both_loops_meet_the_same_noise_and_rounding() {
    let scenario = with_plant(
        "[controller]\nx0 = [0.5, -0.5]\n[noise]\nprocess = 0.05\nsensor = 0.05\n[sensor]\nresolution = 0.002\n[accuracy]\nepsilon = 0.01
        [[attack]]\nkind = 'random'\namplitude = 0.5\n[[reference]]\nkind = 'sine'\namplitude = 1\nperiod = 50",
    );
    let (share, caveats) = compare(&scenario);
    assert!(share > 0.0 && share <= 1.0, "{share}");
    assert_eq!(caveats, []);

    let mut simulation = Simulation::new(&scenario, &scenario.plan().unwrap()).unwrap();
    let row = simulation.step().unwrap();
    let levels = row.encrypted().measurement()[0] / 0.002;
    assert_abs_diff_eq!(levels, levels.round(), epsilon = 1e-9);
    assert_abs_diff_eq!(
        row.encrypted().measurement(),
        row.nominal().measurement(),
        epsilon = 1e-15
    );
}

#[test]
fn runs_outside_the_bound_say_so() {
    let caveats = |rest: &str| {
        compare(&with_plant(&format!(
            "x0 = 1\n[simulation]\nsteps = 20\n{rest}"
        )))
        .1
    };
    assert_eq!(caveats("[true_plant]\nx0 = 2"), []);
    assert_eq!(
        caveats("[true_plant]\nB = [0, 0.21]"),
        [Caveat::DifferentPlant]
    );
    assert_eq!(
        caveats("[[attack]]\nkind = 'frozen'"),
        [Caveat::OpenLoopAttack]
    );
    assert_eq!(
        caveats("[limits]\nmeasurement = 0.5"),
        [Caveat::LimitEvents]
    );
}
