//! Loops as people write them, encrypted, against python-control.

use std::fs;

use encctrl::SecurityLevel;
use encctrl_scenario::{Caveat, Scenario, Signals};
use nalgebra::DMatrix;
use serde_json::Value;

use crate::{Outcome, data, matrix, parse, simulate};

/// The largest difference in any of `y` and `u`, as a share of that signal's swing.
fn miss<'a>(ours: impl Iterator<Item = &'a Signals>, expected: &DMatrix<f64>) -> f64 {
    let ours: Vec<_> = ours
        .flat_map(|signals| [signals.output(), signals.control()].concat())
        .collect();
    let error = DMatrix::from_row_slice(expected.nrows(), expected.ncols(), &ours) - expected;
    let each = error.column_iter().zip(expected.column_iter());
    each.map(|(error, signal)| error.amax() / (signal.max() - signal.min()))
        .fold(0.0, f64::max)
}

fn check(name: &str) {
    let scenario = Scenario::load(data(&format!("loops/{name}/scenario.toml"))).unwrap();
    let table = fs::read_to_string(data(&format!("loops/{name}/expected.csv"))).unwrap();
    let rows: Vec<Vec<f64>> = table
        .lines()
        .skip(1)
        .map(|line| {
            line.split(',')
                .skip(1)
                .map(|cell| cell.parse().unwrap())
                .collect()
        })
        .collect();
    let expected = DMatrix::from_row_slice(rows.len(), rows[0].len(), &rows.concat());

    let run: Outcome = simulate(&scenario);
    let (encrypted, nominal) = (
        miss(run.encrypted.iter(), &expected),
        miss(run.nominal.iter(), &expected),
    );
    assert!(
        encrypted < 1e-3 && nominal < 1e-5,
        "encrypted {encrypted:e}, nominal {nominal:e}"
    );
    assert!(
        run.share_of_bound <= 1.0,
        "{} of the bound",
        run.share_of_bound
    );
    assert_eq!(run.plan.security(), Some(SecurityLevel::Bits128));
    assert!(run.plan.privacy().is_private());
    assert!(scenario.planning_notes().is_empty());
    let clips = name.ends_with("saturation");
    assert_eq!(run.caveats, clips.then_some(Caveat::Clipping).as_slice());
    let (attack, alarm) = (scenario.attack_start().unwrap(), run.first_alarm.unwrap());
    assert!((attack..=attack + 10).contains(&alarm), "alarm at {alarm}");
}

macro_rules! each {
    ($check:ident: $($name:ident)*) => {$(
        #[test]
        fn $name() {
            $check(stringify!($name));
        }
    )*};
}

each!(check: cruise_saturation feedforward feedthrough filtering_pendulum h_infinity heater_dead_time lead_pitch
    lqi_motor pi_forward_euler pid_motor pid_weighted proportional servo_saturation wood_berry);

fn check_textbook(name: &str) {
    let all: Value = serde_json::from_str(include_str!("../data/textbook.json")).unwrap();
    let (scenario, expected) = (
        parse(all[name]["scenario"].as_str().unwrap()),
        matrix(&all[name]["rows"]),
    );
    let run = simulate(&scenario);
    let nominal = miss(
        run.nominal
            .iter()
            .step_by(run.nominal.len() / expected.nrows()),
        &expected,
    );
    assert!(nominal < 1e-7, "nominal {nominal:e}");
    assert!(
        run.share_of_bound <= 1.0,
        "{} of the bound",
        run.share_of_bound
    );
    assert_eq!(
        (run.first_alarm, &run.caveats[..], scenario.planning_notes()),
        (None, &[][..], &[][..])
    );
    assert!(run.plan.privacy().is_private());
}

each!(check_textbook: decoupled_tanks levels_with_shared_integrators one_tank_seen_twice ball_and_beam_over_a_network
    magnetic_levitation inverse_response_by_zoh pid_by_backward_euler lag_by_forward_euler conveyor_with_only_dead_time
    flexible_beam smith_predictor crowded_poles);
