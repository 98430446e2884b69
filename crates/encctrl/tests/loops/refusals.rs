//! What is refused, and whether the message names the cause and a cure that works.

use encctrl::nalgebra::dmatrix;
use encctrl::{ControlLaw, Error, ErrorSource, Limits, MAX_STATES, Planner, Plant, SignHint};

use crate::{Case, Matrix};

#[track_caller]
fn check<T: std::fmt::Debug>(result: Result<T, Error>, phrase: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(phrase), "no {phrase:?} in: {message}");
}

#[test]
fn a_model_that_does_not_fit() {
    let plant = |a, b, dt| Plant::continuous(a, b, dmatrix![1.0, 0.0], dt);
    let (a, b) = (|| dmatrix![0.0, 1.0; 0.0, 0.0], || dmatrix![0.0; 1.0]);
    check(
        plant(a(), b().transpose(), 0.1),
        "B is 1x2 but must be 2x1 (states x inputs): transpose it",
    );
    check(plant(a() * f64::NAN, b(), 0.1), "NaN");
    check(plant(a(), b(), 0.0), "dt");
    check(plant(Matrix::identity(2, 2), b(), 1e4), "overflows");
    check(
        plant(Matrix::zeros(MAX_STATES + 1, MAX_STATES + 1), b(), 0.1),
        &MAX_STATES.to_string(),
    );
    check(
        ControlLaw::observer(&plant(a(), b(), 0.1).unwrap(), b(), b(), None),
        "K is 2x1 but must be 1x2",
    );
}

#[test]
fn limits_and_options_that_make_no_sense() {
    let with = |limits| {
        Case {
            limits,
            ..Case::tank()
        }
        .planner(1e-3)
        .plan()
    };
    check(
        with(Limits::new(&[1.0], &[1.0])),
        "the reference limit is missing",
    );
    check(
        with(Limits::new(&[1.0, 2.0], &[1.0])),
        "the measurement limit has 2 values but needs 1",
    );
    check(
        with(Limits::new(&[1.0], &[-1.0]).with_reference(&[1.0])),
        "the residue limit",
    );
    for epsilon in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        check(Case::tank().planner(epsilon).plan(), "epsilon");
    }
    check(
        Case::tank().planner(1e-3).window(0).plan(),
        "the window is 0",
    );
    check(
        Case::two_masses(None).planner(1e-3).window(1).plan(),
        "Leave the window to the planner",
    );
}

#[test]
fn an_unstable_loop_with_the_sign_that_would_cure_it() {
    let plant = Plant::discrete(dmatrix![1.1], dmatrix![1.0], dmatrix![1.0], 1.0).unwrap();
    for (k, l, expected) in [
        (0.6, 0.6, Some(SignHint::Feedback)),
        (-0.6, -0.6, Some(SignHint::Observer)),
        (0.6, -0.6, Some(SignHint::Both)),
        (-5.0, 0.6, None),
    ] {
        let refusal = Case::observer(plant.clone(), dmatrix![k], dmatrix![l], None)
            .planner(1e-3)
            .plan();
        assert!(
            matches!(refusal, Err(Error::Unstable { hint, .. }) if hint == expected),
            "{refusal:?}"
        );
    }
}

#[test]
fn an_unreachable_epsilon_with_one_that_can_be_met() {
    let (fine, coarse) = (
        Case::two_masses(None).planner(1e-20),
        Case::two_masses(Some(3.5)),
    );
    let Err(Error::Unreachable { reachable, .. }) = fine.plan() else {
        panic!()
    };
    assert!(Case::two_masses(None).planner(reachable).plan().is_ok());
    assert!(
        Case::two_masses(None)
            .planner(reachable / 10.0)
            .plan()
            .is_err()
    );
    check(
        coarse.planner(1e-3).resolution(&[1e-2]).plan(),
        "the dither",
    );
}

#[test]
fn an_integrator_that_the_residue_never_shows() {
    let law = ControlLaw::builder(1)
        .state_matrix(dmatrix![1.0])
        .input_matrix(dmatrix![-1.0])
        .control_matrix(dmatrix![0.2])
        .control_direct(dmatrix![-1.0])
        .residue_matrix(dmatrix![0.0])
        .residue_direct(dmatrix![1.0])
        .build();
    let case = Case {
        law: law.unwrap(),
        ..Case::tank()
    };
    check(case.planner(1e-3).plan(), "detectable");
    check(case.planner(1e-3).plan(), "mode at z = 1 is");
}

#[test]
fn a_law_that_lacks_a_matrix() {
    check(
        ControlLaw::builder(1).state_matrix(dmatrix![0.5]).build(),
        "the controller's B is missing: call `input_matrix`",
    );
}

#[test]
fn the_dither_is_blamed_only_when_a_coarse_sensor_makes_it_wide() {
    let cause = |planner: Planner| match planner.plan() {
        Err(Error::Unreachable { cause, .. }) => cause,
        other => panic!("{other:?}"),
    };
    let case = Case::two_masses(Some(3.5));
    assert_eq!(
        cause(case.planner(1e-3).resolution(&[0.1])),
        ErrorSource::Dither
    );
    assert_eq!(cause(case.planner(1e-20)), ErrorSource::FloatingPoint);
    let short = Case::with_readback(10.0).planner(1e-6).window(100);
    assert_eq!(cause(short.resolution(&[1e-12])), ErrorSource::Remainder);
}

#[test]
fn limits_that_the_error_passes_with_limits_that_plan() {
    let case = Case {
        limits: Limits::new(&[8.0], &[0.1]).with_reference(&[1.0]),
        ..Case::tank()
    };
    let Err(Error::NarrowLimits {
        limits, accuracy, ..
    }) = case.planner(1e-3).resolution(&[0.25]).plan_nearest()
    else {
        panic!()
    };
    assert_eq!(
        limits.to_string(),
        "measurement = 8e0, residue = 1e0, reference = 1e0"
    );
    let cured = Case {
        limits: *limits,
        ..case
    };
    assert!(
        cured
            .planner(1.0)
            .accuracy(*accuracy)
            .resolution(&[0.25])
            .plan()
            .is_ok()
    );
}

#[test]
fn a_mode_that_outlasts_the_longest_window_is_named() {
    let refusal = Case::with_readback(2000.0).planner(1e-3).plan_nearest();
    assert!(matches!(refusal, Err(Error::TooSlow(_))), "{refusal:?}");
    check(
        refusal,
        "z = 0.9995 does not show in the residue, and takes 1999 samples",
    );
}
