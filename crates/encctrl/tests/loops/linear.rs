//! The Riccati and Lyapunov solvers, and models that are badly scaled.

use approx::assert_relative_eq;
use encctrl::linear::{Obstacle, StateSpace, lyapunov, optimal_gain, predictor_gain};
use encctrl::nalgebra::{dmatrix, dvector};
use encctrl::{ControlLaw, Plant};

use crate::certificate::check;
use crate::{Case, Matrix, regulator};

/// The change to states in units that differ by 24 decades, and its inverse.
fn odd_units() -> (Matrix, Matrix) {
    let scales = dvector![1e-12, 1.0, 1e12, 1e-5];
    (
        Matrix::from_diagonal(&scales),
        Matrix::from_diagonal(&scales.map(f64::recip)),
    )
}

#[test]
fn the_gain_is_the_limit_of_the_riccati_recursion_in_any_units() {
    let plant = Case::random(5, 4, 0, 2).plant;
    let (a, b, unit) = (plant.a(), plant.b(), Matrix::identity(2, 2));
    let (to, from) = odd_units();
    let gain = optimal_gain(&(&to * a * &from), &(&to * b), &(&from * &from), &unit).unwrap();
    assert_relative_eq!(
        (gain * to).as_slice(),
        regulator(a, b).as_slice(),
        max_relative = 1e-9
    );
}

#[test]
fn the_covariance_solves_the_lyapunov_equation() {
    let (a, w) = (dmatrix![0.9, 5.0; 0.0, -0.5], dmatrix![2.0, 1.0; 1.0, 3.0]);
    let p = lyapunov(&a, &w).unwrap();
    assert_relative_eq!(
        (&a * &p * a.transpose() + &w).as_slice(),
        p.as_slice(),
        max_relative = 1e-13
    );
    assert_eq!(lyapunov(&(a / 0.9), &w), None);
}

#[test]
fn a_failed_riccati_equation_names_the_mode() {
    // An unstable real mode and an undamped pair, in coordinates that mix them.
    let mix = dmatrix![1.0, 2.0, 0.0; 0.5, 1.0, 3.0; 1.0, 0.0, 1.0];
    let unmix = mix.clone().try_inverse().unwrap();
    let a = &mix * dmatrix![1.5, 0.0, 0.0; 0.0, 0.6, -0.8; 0.0, 0.8, 0.6] * &unmix;
    let (q, r) = (Matrix::identity(3, 3), dmatrix![1.0]);
    let message = |result: Result<Matrix, Obstacle>| result.unwrap_err().to_string();
    assert!(
        message(optimal_gain(&a, &(&mix * dmatrix![1.0; 0.0; 0.0]), &q, &r))
            .ends_with("no input moves its mode at z = 0.6 ± 0.8j")
    );
    assert!(
        message(predictor_gain(
            &a,
            &(dmatrix![0.0, 1.0, 0.0] * &unmix),
            &q,
            &r
        ))
        .ends_with("no measurement sees its mode at z = 1.5")
    );
    let (integrator, weight) = (dmatrix![1.0, 0.0; 0.0, 0.5], dmatrix![0.0, 0.0; 0.0, 1.0]);
    assert!(
        message(optimal_gain(&integrator, &dmatrix![1.0; 1.0], &weight, &r))
            .starts_with("the undamped mode at z = 1 has no weight")
    );
    // Each of two like integrators is reached, but not their difference.
    let unit = Matrix::identity(2, 2);
    assert!(message(optimal_gain(&unit, &dmatrix![1.0; 1.0], &unit, &r)).ends_with("z = 1"));
}

#[test]
fn sampling_does_not_depend_on_the_states_units() {
    let plant = Case::random(6, 4, 0, 1).plant;
    let (to, from) = odd_units();
    let sampled = |a, b, c| {
        StateSpace::new(a, b, c, dmatrix![0.0])
            .unwrap()
            .zero_order_hold(0.5)
            .unwrap()
    };
    let plain = sampled(plant.a().clone(), plant.b().clone(), plant.c().clone());
    let odd = sampled(&to * plant.a() * &from, &to * plant.b(), plant.c() * &from);
    assert_relative_eq!(
        (&from * odd.a() * &to).as_slice(),
        plain.a().as_slice(),
        epsilon = 1e-12
    );
    assert_relative_eq!(
        (&from * odd.b()).as_slice(),
        plain.b().as_slice(),
        epsilon = 1e-12
    );

    let (balanced, scales) = odd.balanced();
    assert!(balanced.a().amax() < 10.0 && odd.a().amax() > 1e20);
    assert_eq!(Matrix::from_diagonal(&scales) * balanced.b(), *odd.b());
}

#[test]
fn a_plan_does_not_depend_on_the_states_units() {
    let (plain, (to, from)) = (Case::two_masses(Some(3.5)), odd_units());
    let (plant, law) = (&plain.plant, &plain.law);
    let odd = Plant::discrete(
        &to * plant.a() * &from,
        &to * plant.b(),
        plant.c() * &from,
        0.1,
    )
    .unwrap();
    let odd_law = ControlLaw::observer(
        &odd,
        law.c() * &from,
        &to * law.b().columns(0, 1),
        Some(dmatrix![3.5]),
    );
    let odd = Case {
        plant: odd,
        law: odd_law.unwrap(),
        ..plain.clone()
    };
    let [expected, plan] = [&plain, &odd].map(|case| case.planner(1e-3).plan().unwrap());
    assert_eq!(
        (plan.window(), plan.modulus()),
        (expected.window(), expected.modulus())
    );
    check(&plain, &plan, 1e-3);
}
