//! Dead time, which costs taps and does not count against the limit on states.

use encctrl::nalgebra::dmatrix;
use encctrl::{ControlLaw, Error, MAX_DELAY_STATES, MAX_STATES, Plant, SignHint};

use crate::certificate::check;
use crate::{Case, Matrix, heater};

/// An observer on the heater. With `predicts`, it feeds back the output as it will be after the delay.
fn observer(delay: usize, gain: f64, predicts: bool) -> Case {
    let k = Matrix::from_fn(1, delay + 1, |_, state| {
        let left = 0.99_f64.powf((delay - state) as f64);
        match (state, predicts) {
            (0, false) => -gain,
            (_, false) => 0.0,
            (0, true) => -gain * left,
            (_, true) => -gain * left * 0.01,
        }
    });
    let l = Matrix::identity(delay + 1, 1) * 0.3;
    Case::observer(heater(delay), k, l, Some(dmatrix![1.0 + gain]))
}

#[test]
fn the_window_is_little_longer_than_the_dead_time() {
    for (delay, case) in [
        (5, Case::heater(5)),
        (200, Case::heater(200)),
        (200, observer(200, 3.0, true)),
    ] {
        let plan = case.planner(1e-3).plan().unwrap();
        assert!(plan.window() <= delay + 64, "{plan:?}");
        assert!(plan.privacy().is_private());
        check(&case, &plan, 1e-3);
    }
}

#[test]
fn a_law_whose_delay_line_never_empties() {
    let case = observer(40, 0.8, false);
    check(&case, &case.planner(1e-3).plan().unwrap(), 1e-3);
}

#[test]
fn an_initial_state_inside_the_delay_line() {
    let start: Vec<f64> = (0..142).map(|state| f64::from(state % 7) / 10.0).collect();
    let case = Case::heater(140).starting_at(&start);
    check(&case, &case.planner(1e-3).plan().unwrap(), 1e-3);
}

#[test]
fn an_unstable_loop_with_dead_time_names_its_pole() {
    // Each pole is the root of largest magnitude of (z - 0.99) z^200 + 0.01 gain, from numpy.roots.
    for (gain, re, im, expected) in [
        (2.0, 1.001033, 0.011656, None),
        (-1.2, 1.000614, 0.0, Some(SignHint::Feedback)),
    ] {
        let case = observer(200, gain, false);
        let Err(Error::Unstable { pole, hint, .. }) = case.planner(1e-3).plan() else {
            panic!()
        };
        assert!((pole.re() - re).hypot(pole.im() - im) < 1e-5, "{pole}");
        assert_eq!(hint, expected);
    }
}

#[test]
fn only_delay_states_are_free() {
    let plant = heater(MAX_STATES + 50);
    let with = |a: Matrix| Plant::discrete(a, plant.b().clone(), plant.c().clone(), 1.0);
    let refusal = with(plant.a() * 0.5).unwrap_err().to_string();
    assert!(refusal.contains("has 179 states"), "{refusal}");
    // In continuous time the same pattern is a chain of integrators.
    assert!(
        Plant::continuous(plant.a().clone(), plant.b().clone(), plant.c().clone(), 1.0).is_err()
    );

    let states = MAX_DELAY_STATES + 2;
    let refusal = ControlLaw::builder(1)
        .state_matrix(Matrix::from_fn(states, states, |row, column| {
            f64::from(row == column + 1)
        }))
        .input_matrix(Matrix::identity(states, 1))
        .control_matrix(Matrix::identity(1, states))
        .residue_matrix(Matrix::identity(1, states))
        .build();
    assert!(
        refusal
            .unwrap_err()
            .to_string()
            .contains("1025 periods of delay")
    );
}
