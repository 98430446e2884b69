//! Designed gains and proposed limits.

use approx::assert_abs_diff_eq;

use crate::{assert_notes, matrix, parse, python_control, run, with_plant};

#[test]
fn gains_match_python_control() {
    let reference = python_control();
    let designs = reference["designs"].as_object().unwrap();
    assert_eq!(designs.len(), 7);
    for (name, design) in designs {
        let scenario = parse(design["scenario"].as_str().unwrap());
        let gains = scenario.gains().unwrap();
        for (key, ours) in [("K", gains.feedback()), ("L", gains.estimator())] {
            let theirs = matrix(&design[key]);
            let error = (ours - &theirs).norm() / theirs.norm();
            assert!(error < 1e-7, "{name}: {key} is off by {error:e}");
        }
    }
}

#[test]
fn outputs_settle_at_their_references() {
    // The second measurement is a speed, which no input can hold away from zero.
    let scenario = parse(
        r#"
        plant = { time = "continuous", dt = 0.1, A = "[0 1 0; -1 -1 1; 0 0 -2]", B = "[0 0; 1 0; 0 1]", C = "eye(3)" }
        reference = [{ kind = "step", value = [0.7, -0.3] }]
        "#,
    );
    assert_notes(
        &scenario,
        &["y1 settles at s1, y3 settles at s2", "Q = I and R = I"],
    );
    assert_abs_diff_eq!(
        run(&scenario)[999].measurement(),
        &[0.7, 0.0, -0.3][..],
        epsilon = 1e-9
    );
}

#[test]
fn a_plant_that_blocks_constants_gets_no_reference() {
    let scenario =
        parse(r#"plant = { time = "continuous", dt = 0.1, num = [1, 0], den = [1, 2, 1] }"#);
    assert_eq!(scenario.law().channels().references(), 0);
    assert_notes(&scenario, &["no Kr gives unit gain"]);
}

#[test]
fn only_missing_gains_are_designed() {
    let given = "[controller]\nK = [-0.5, -0.25]\n";
    let scenario = with_plant(given);
    let gains = scenario.gains().unwrap();
    assert_eq!(gains.feedback().as_slice(), [-0.5, -0.25]);
    assert!(gains.reference().is_none());
    assert_notes(&scenario, &["L is designed"]);

    let following = with_plant(&format!("{given}[[reference]]\nkind = 'step'\nvalue = 2"));
    assert_abs_diff_eq!(run(&following)[999].measurement()[0], 2.0, epsilon = 1e-9);
}

#[test]
fn proposed_limits_are_twice_the_peaks_and_given_ones_stay() {
    let scenario =
        with_plant("x0 = [40, 0]\n[limits]\nresidue = 77\n[[reference]]\nkind = 'step'\nvalue = 3");
    let limits = scenario.limits();
    assert_eq!(
        (limits.measurement(), limits.residue(), limits.reference()),
        (&[80.0][..], &[77.0][..], &[6.0][..])
    );
    assert_notes(
        &scenario,
        &[
            "proposed from 1000 steps",
            "measurement = 80.0, reference = 6.0",
        ],
    );
}

#[test]
fn a_runaway_under_a_frozen_sensor_does_not_set_the_limits() {
    let scenario = parse(
        r#"
        plant = { time = "discrete", dt = 1, A = 1.5, B = 1, C = 1, x0 = 1 }
        attack = [{ kind = "frozen", start = 1 }]
        "#,
    );
    assert_eq!(scenario.limits().measurement(), [3.0]);
}

#[test]
fn a_designed_reference_gain_fits_in_the_row() {
    let plant = "plant = { time = 'discrete', dt = 1, A = 'zeros(30)', B = '[eye(6); zeros(24,6)]', C = 'eye(30)' }\nsimulation.steps = 5";
    assert_eq!(parse(plant).wiring().setpoints(), 2);
    let error = encctrl_scenario::Scenario::parse(&format!("{plant}\ncontroller.Kp = 0.1"), ".")
        .unwrap_err();
    crate::assert_mentions(&error.cause(), &["takes 36 values", "the limit is 32"]);
}
