//! A bumpless start from a plant that is held by hand.

use encctrl::verified::{Actuator, Controller, Detector, Disclosure, Request, Sensor, SharedKey};
use encctrl::{Plan, Wiring};

use super::{answer, apply, entropy, replay};
use crate::Case;

/// The operating points of the output and of the control input.
const POINT: (f64, f64) = (20.0, 50.0);
const RAMP: u32 = 40;

fn plan(case: &Case) -> Plan {
    let plan = case.planner(1e-4).plan().unwrap();
    let mut wiring = Wiring::new(plan.channels());
    if plan.channels().measurements() == 2 {
        wiring = wiring.with_readback().unwrap();
    }
    let setpoints = vec![POINT.0; plan.channels().references()];
    let wiring = wiring.with_operating_point(&[POINT.0], &setpoints, &[POINT.1]);
    plan.with_wiring(wiring.unwrap()).unwrap()
}

/// Takes over the tank, whose true gain is `gain` times the model's, at rest under the input `manual`.
/// Returns `[y, u, r]` at each step, from the operating point.
fn run(plan: &Plan, gain: f64, manual: f64, setpoint: f64, ramp: u32) -> Vec<[f64; 3]> {
    let key = SharedKey::from_entropy(plan, &mut entropy(1));
    let mut sensor = Sensor::from_entropy(plan, &key, &[], &mut entropy(2)).unwrap();
    let mut controller = Controller::new(plan, sensor.seed()).unwrap();
    let mut actuator = Actuator::new(plan, &key, sensor.seed()).unwrap();
    let mut detector = Detector::new(plan).unwrap();
    let (mut request, mut disclosure) = (Request::new(plan), Disclosure::new(plan));

    let channels = plan.channels();
    let measure = |y: f64, u: f64| [y + POINT.0, u + POINT.1][..channels.measurements()].to_vec();
    let reference = vec![setpoint + POINT.0; channels.references()];
    let (mut y, mut u) = (gain * manual, manual);
    sensor
        .take_over(&measure(y, u), &reference, &[u + POINT.1], ramp)
        .unwrap();
    assert_eq!(replay(plan, &mut sensor, &mut controller), plan.window());
    let step = |_| {
        sensor
            .encrypt(&measure(y, u), &reference, &mut request, &mut disclosure)
            .unwrap();
        u = apply(&mut actuator, &answer(plan, &mut controller, &request)).unwrap()[0] - POINT.1;
        let row = [y, u, detector.observe(&disclosure).unwrap().values()[0]];
        y = 0.9 * y + 0.1 * gain * u;
        row
    };
    (0..300).map(step).collect()
}

/// The largest change of a signal in one step.
fn largest_move(rows: &[[f64; 3]], signal: usize) -> f64 {
    let moves = rows
        .windows(2)
        .map(|pair| (pair[1][signal] - pair[0][signal]).abs());
    moves.fold(0.0, f64::max)
}

#[test]
fn a_pi_at_its_setpoint_moves_nothing_though_its_model_is_wrong() {
    for case in [Case::pi(), Case::read_back_pi()] {
        let rows = run(&plan(&case), 1.3, 0.5, 0.65, RAMP);
        for [y, u, r] in &rows {
            assert!(
                (y - 0.65).abs() < 1e-3 && (u - 0.5).abs() < 1e-3,
                "{y}, {u}"
            );
            // The predictor's error is 0.1 (0.65 - 0.5) / (1 - 0.4) at rest.
            assert!((r - 0.025).abs() < 1e-3, "{r}");
        }
    }
}

#[test]
fn a_loop_away_from_its_setpoint_glides_there_with_no_residue() {
    for case in [Case::pi(), Case::read_back_pi(), Case::tank()] {
        let plan = plan(&case);
        let rows = run(&plan, 1.0, -0.6, 0.8, RAMP);
        assert!((rows[0][1] + 0.6).abs() < 1e-4, "{:?}", rows[0]);
        assert!(largest_move(&rows, 1) < 0.15, "{}", largest_move(&rows, 1));
        assert!(rows.iter().all(|[_, _, r]| r.abs() < 1e-3));
        assert!((rows[299][0] - 0.8).abs() < 1e-3);

        // With no glide, the setpoint's step of 1.4 goes straight through the proportional gain.
        assert!(run(&plan, 1.0, -0.6, 0.8, 0)[0][1] + 0.6 > 1.39);
    }
}

#[test]
fn a_loop_with_no_setpoint_starts_at_the_manual_input_too() {
    let tank = Case::tank();
    let gains = (
        encctrl::nalgebra::dmatrix![-3.0],
        encctrl::nalgebra::dmatrix![0.5],
    );
    let rows = run(
        &plan(&Case::observer(tank.plant, gains.0, gains.1, None)),
        1.0,
        0.5,
        0.0,
        RAMP,
    );
    assert!((rows[0][1] - 0.5).abs() < 1e-4, "{:?}", rows[0]);
    assert!(
        largest_move(&rows, 1) < 0.3 && rows[299][0].abs() < 1e-3,
        "{:?}",
        &rows[..10]
    );
}

#[test]
fn a_manual_input_that_cannot_be_given_is_refused() {
    let plan = plan(&Case::pi());
    let key = SharedKey::generate(&plan).unwrap();
    let mut sensor = Sensor::new(&plan, &key, &[]).unwrap();
    for (y, control, phrase) in [
        (20.0, &[1e9][..], "within the plan's range"),
        (20.0, &[f64::NAN], "within the plan's range"),
        (20.0, &[50.0, 50.0], "has 2 values but needs 1"),
        (f64::INFINITY, &[50.0], "is infinite"),
    ] {
        let error = sensor.take_over(&[y], &[20.0], control, RAMP).unwrap_err();
        assert!(error.to_string().contains(phrase), "{error}");
    }
    assert!(!sensor.replay(&mut Request::new(&plan)).unwrap());
}
