//! Files of released formats keep their meaning. Between them they use every kind of section.

use approx::assert_abs_diff_eq;
use cusum::{Covariance, Design};
use encctrl::SecurityLevel;
use encctrl_scenario::Scenario;

use crate::{assert_notes, matrix, python_control, run};

fn golden(name: &str) -> Scenario {
    Scenario::load(format!(
        "{}/tests/golden/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

#[test]
fn version_1_with_a_transfer_function_and_a_general_controller() {
    let scenario = golden("v1_general.toml");
    let expected = matrix(&python_control()["general_loop"]);
    let signals = run(&scenario);
    assert_eq!(signals.len(), expected.nrows());
    for (ours, theirs) in signals.iter().zip(expected.row_iter()) {
        let ours = [ours.measurement(), ours.control(), ours.residue()].concat();
        assert_abs_diff_eq!(&ours[..], theirs.into_owned().as_slice(), epsilon = 1e-12);
    }

    assert_eq!(
        (scenario.name(), scenario.seed(), scenario.attack_start()),
        (Some("A PI loop"), 5, Some(39))
    );
    let detector = Design::windowed_chi_squared(4, 12.5)
        .unwrap()
        .with_warm_up(7)
        .with_reset(true);
    assert_eq!(
        scenario.detector().unwrap(),
        detector.with_covariance(Covariance::diagonal(&[0.01]).unwrap())
    );
    assert!(scenario.notes().is_empty());
}

#[test]
fn version_1_with_every_signal() {
    let scenario = golden("v1_observer.toml");
    let signals = run(&scenario);
    // No input reaches the true plant, so its outputs halve from (4, 8) and the attacks can be followed.
    let measurements = [
        [4.0, 8.0],
        [102.0, 4.0],
        [2.0, 2.0],
        [2.0, 4.0],
        [0.5, 2.0],
        [0.0, 4.0],
        [10.0, 2.0],
        [20.0, 0.0],
    ];
    let references = [
        [0.0, 0.0],
        [10.0, 20.0],
        [10.5, 20.0],
        [11.0, 22.0],
        [11.5, 20.0],
        [11.5, 18.0],
        [11.5, 20.0],
        [11.5, 20.0],
    ];
    assert_eq!(signals.len(), 8);
    for (step, signals) in signals.iter().enumerate() {
        assert_eq!(signals.measurement(), measurements[step], "step {step}");
        assert_abs_diff_eq!(signals.reference(), &references[step][..], epsilon = 1e-12);
    }
    assert_eq!(scenario.attack_start(), Some(1));
    assert_eq!(scenario.detector().unwrap().alpha(), Some(0.1));
    assert_notes(
        &scenario,
        &[
            "attack is zero after that",
            "last row is held",
            "y2 settles at s1",
            "E is folded in",
        ],
    );
}

#[test]
fn version_1_options_reach_the_planner() {
    let plan = crate::with_plant("[accuracy]\nwindow = 9\n[security]\nbits = 192\ndither = 'off'")
        .plan()
        .unwrap();
    assert_eq!(
        (plan.window(), plan.security(), plan.is_dithered()),
        (9, Some(SecurityLevel::Bits192), false)
    );
    let plan = crate::with_plant("").plan().unwrap();
    assert_eq!(
        (plan.security(), plan.is_dithered()),
        (Some(SecurityLevel::Bits128), true)
    );
}

#[test]
fn version_1_with_the_keys_of_a_process_loop() {
    // The same loop from its definitions, in deviations, with the plant in tenths of a second.
    let (mut valve_lag, mut inlet_lag, mut inlet) = (0.0, 0.0, 0.0);
    let (mut integral, mut derivative, mut last_y) = (0.0, 0.0, 0.0);
    let (mut asked, mut applied) = (vec![0.0_f64; 2], vec![0.0; 7]);
    let signals = run(&golden("v1_process.toml"));
    assert!(signals.iter().any(|signals| signals.is_clipped(0)));
    for (step, ours) in signals.iter().enumerate() {
        let y = valve_lag + 0.5 * (inlet_lag + inlet);
        let (s, d) = (
            3.0 * f64::from(step >= 2),
            0.5 * f64::from(step >= 2) + f64::from(step >= 20),
        );
        let readback = asked[step].min(1.2);
        integral += 0.5 * (0.125 * (s - y) + (readback - asked[step]) / 3.0);
        derivative = (0.4 * derivative - 0.15 * (y - last_y)) / 0.9;
        asked.push(0.5 * (0.8 * s - y) + integral + derivative - 0.3 * d);
        let expected = [
            20.0 + y,
            20.0 + s,
            5.0 + d,
            30.0 + readback,
            30.0 + asked[step + 2].min(1.2),
            0.0,
        ];
        assert_abs_diff_eq!(
            &[&ours.row(), ours.control(), ours.residue()].concat()[..],
            &expected[..],
            epsilon = 1e-12
        );

        (last_y, inlet) = (y, d);
        for _ in 0..5 {
            applied.push(asked[step + 1].min(1.2));
            valve_lag +=
                (2.0 * applied[applied.len() - 8] - valve_lag) * -(-0.1_f64 / 4.0).exp_m1();
            inlet_lag += (inlet - inlet_lag) * -(-0.1_f64 / 2.0).exp_m1();
        }
    }
}
