//! Whole loops through the public interface.
#![allow(clippy::unwrap_used, reason = "a failed test should panic")]

mod accuracy;
mod certificate;
mod delays;
mod golden;
mod linear;
mod memory;
mod messages;
mod privacy;
mod refusals;
mod stored;
mod twin;
mod verified;
mod wiring;

use encctrl::nalgebra::{DMatrix, dmatrix};
use encctrl::{ControlLaw, Limits, Planner, Plant};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

type Matrix = DMatrix<f64>;

/// Uniform numbers between -1 and 1.
fn uniform(seed: u64) -> impl FnMut() -> f64 {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    move || f64::from(rng.next_u32().cast_signed()) / 2_f64.powi(31)
}

#[derive(Clone)]
struct Case {
    plant: Plant,
    law: ControlLaw,
    limits: Limits,
}

impl Case {
    fn observer(plant: Plant, k: Matrix, l: Matrix, kr: Option<Matrix>) -> Self {
        Self {
            law: ControlLaw::observer(&plant, k, l, kr).unwrap(),
            plant,
            limits: Limits::new(&[8.0], &[4.0]).with_reference(&[1.0]),
        }
    }

    /// The example of Jang, Lee, Kim, Tanaka and Shim, with a private setpoint if there is a `kr`.
    fn two_masses(kr: Option<f64>) -> Self {
        let a = dmatrix![
            0.99, 0.0997, 0.01, 0.0003;
            -0.1987, 0.99, 0.1987, 0.01;
            0.01, 0.0003, 0.99, 0.0997;
            0.1987, 0.01, -0.1987, 0.99
        ];
        let (b, c) = (
            dmatrix![0.005; 0.0997; 0.0; 0.0003],
            dmatrix![0.0, 0.0, 1.0, 0.0],
        );
        Self::observer(
            Plant::discrete(a, b, c, 0.1).unwrap(),
            dmatrix![-5.1211, -4.0969, 1.6098, -2.0835],
            dmatrix![0.7585; -0.6666; 1.1182; 1.8291],
            kr.map(|kr| dmatrix![kr]),
        )
    }

    /// A stable first-order plant with a private setpoint.
    fn tank() -> Self {
        let plant = Plant::discrete(dmatrix![0.9], dmatrix![0.1], dmatrix![1.0], 0.1).unwrap();
        Self::observer(plant, dmatrix![-3.0], dmatrix![0.5], Some(dmatrix![4.0]))
    }

    /// A random plant under LQG gains. Its last `hidden` states are stable and never reach an output.
    fn random(seed: u64, states: usize, hidden: usize, channels: usize) -> Self {
        let mut draw = uniform(seed);
        let seen = states - hidden;
        let a = Matrix::from_fn(states, states, |row, column| {
            match (row < seen, column < seen) {
                (true, false) => 0.0,
                (false, false) => f64::from(row == column) * 0.6,
                _ => draw() * 1.6 / (seen as f64).sqrt(),
            }
        });
        let b = Matrix::from_fn(states, channels, |_, _| draw());
        let c = Matrix::from_fn(channels, states, |_, column| {
            f64::from(column < seen) * draw()
        });
        let k = regulator(&a, &b);
        let l = -regulator(&a.transpose(), &c.transpose()).transpose();
        let plant = Plant::discrete(a, b, c, 1.0).unwrap();
        Self::observer(
            plant,
            k,
            l,
            Some(Matrix::identity(channels, channels) * 0.1),
        )
    }

    /// A PI controller around the tank, whose residue comes from an observer of its own. With
    /// `delayed`, the residue is a step late, so has no direct term.
    fn general(delayed: bool) -> Self {
        // The states are the integral of the error, the estimate of y, and the last innovation.
        let a = dmatrix![0.99, 0.0, 0.0; 0.02, 0.4, 0.0; 0.0, -1.0, 0.0];
        let b = dmatrix![-1.0, 1.0; 0.4, 0.1; 1.0, 0.0];
        let (d, e) = match delayed {
            false => (dmatrix![0.0, -1.0, 0.0], dmatrix![1.0, 0.0]),
            true => (dmatrix![0.0, 0.0, 1.0], dmatrix![0.0, 0.0]),
        };
        let law = ControlLaw::builder(1)
            .state_matrix(a)
            .input_matrix(b)
            .control_matrix(dmatrix![0.2, 0.0, 0.0])
            .control_direct(dmatrix![-1.0, 1.0])
            .residue_matrix(d)
            .residue_direct(e)
            .build();
        Self {
            law: law.unwrap(),
            ..Self::tank()
        }
    }

    /// A PI controller around the tank, with a predictor that is fed by its own control input.
    fn pi() -> Self {
        // The states are the integral and the estimate of y. The inputs are y and s.
        let law = ControlLaw::builder(1)
            .state_matrix(dmatrix![1.0, 0.0; 0.1, 0.4])
            .input_matrix(dmatrix![-0.2, 0.2; 0.4, 0.1])
            .control_matrix(dmatrix![1.0, 0.0])
            .control_direct(dmatrix![-1.0, 1.0])
            .residue_matrix(dmatrix![0.0, -1.0])
            .residue_direct(dmatrix![1.0, 0.0]);
        Self {
            law: law.build().unwrap(),
            ..Self::tank()
        }
    }

    /// The same with anti-windup. Its predictor and its integral run on the read-back, the second measurement.
    fn read_back_pi() -> Self {
        let (a, b) = (dmatrix![0.9, 0.0; 0.0, 0.0], dmatrix![0.1; 1.0]);
        // With the read-back w, the integral is x1 + w / 2 and the estimate is x2 + w / 10.
        let law = ControlLaw::builder(2)
            .state_matrix(dmatrix![0.5, 0.0; 0.0, 0.4])
            .input_matrix(dmatrix![0.3, 0.25, -0.3; 0.5, 0.04, 0.0])
            .control_matrix(dmatrix![1.0, 0.0])
            .control_direct(dmatrix![-1.0, 0.5, 1.0])
            .residue_matrix(dmatrix![0.0, -1.0])
            .residue_direct(dmatrix![1.0, -0.1, 0.0]);
        Self {
            plant: Plant::discrete(a, b, Matrix::identity(2, 2), 0.1).unwrap(),
            law: law.build().unwrap(),
            ..Self::tank()
        }
    }

    /// A heater behind `delay` steps of dead time, under a PI controller with a predictor for its residue.
    fn heater(delay: usize) -> Self {
        let plant = heater(delay);
        let (gain, states) = (0.4 / (0.01 * (delay + 10) as f64), plant.states());
        // The law's states are the plant's, as predicted, and then the integral.
        let control = Matrix::from_fn(1, states + 1, |_, state| f64::from(state == states));
        let (direct, fed) = (
            dmatrix![-gain, gain],
            plant.b().clone().insert_row(states, 0.0),
        );
        let mut a = plant.a().clone().resize(states + 1, states + 1, 0.0) + &fed * &control;
        let mut b = fed * &direct;
        (a[(0, 0)], b[(0, 0)], a[(states, states)]) = (0.99 - 0.3, 0.3, 1.0);
        b.set_row(states, &(&direct * 0.01).row(0));
        let law = ControlLaw::builder(1)
            .state_matrix(a)
            .input_matrix(b)
            .control_matrix(control)
            .control_direct(direct)
            .residue_matrix(-Matrix::identity(1, states + 1))
            .residue_direct(dmatrix![1.0, 0.0])
            .build();
        Self {
            plant,
            law: law.unwrap(),
            ..Self::tank()
        }
    }

    /// The tank under a PI controller whose anti-windup, and whose predictor, run on the read-back.
    /// The anti-windup's time constant is `tracking` steps.
    fn with_readback(tracking: f64) -> Self {
        let (kp, ki, back) = (2.0, 0.3, 1.0 / tracking);
        // The inputs are y, the read-back and s. The states are the integral and the predicted y, each
        // without the read-back's part, which arrives a step late.
        let (control, direct) = (dmatrix![1.0, 0.0], dmatrix![-kp, back, kp]);
        let (residue, residue_direct) = (dmatrix![0.0, -1.0], dmatrix![1.0, -0.1, 0.0]);
        let law = ControlLaw::builder(2)
            .state_matrix(dmatrix![1.0 - back, 0.0; 0.0, 0.4])
            .input_matrix(
                dmatrix![back * kp - ki, back * (1.0 - back), ki - back * kp; 0.5, 0.04, 0.0],
            )
            .control_matrix(control)
            .control_direct(direct)
            .residue_matrix(residue)
            .residue_direct(residue_direct)
            .build();
        Self {
            plant: Self::tank().plant.with_readback().unwrap(),
            law: law.unwrap(),
            limits: Limits::new(&[8.0, 8.0], &[4.0]).with_reference(&[1.0]),
        }
    }

    fn starting_at(self, state: &[f64]) -> Self {
        Self {
            law: self.law.with_initial_state(state).unwrap(),
            ..self
        }
    }

    fn planner(&self, epsilon: f64) -> Planner {
        Planner::new(&self.plant, &self.law, self.limits.clone(), epsilon)
    }
}

/// `y' = 0.99 y + 0.01 u`, with `u` late by `delay` steps. The line runs from the last state to state 1.
fn heater(delay: usize) -> Plant {
    let mut a = Matrix::from_fn(delay + 1, delay + 1, |row, column| {
        f64::from(column == row + 1)
    });
    (a[(0, 0)], a[(0, 1)]) = (0.99, 0.01);
    let b = Matrix::from_fn(delay + 1, 1, |row, _| f64::from(row == delay));
    Plant::discrete(a, b, Matrix::identity(1, delay + 1), 1.0).unwrap()
}

/// The LQR gain for unit weights, with the sign u = +K x.
fn regulator(a: &Matrix, b: &Matrix) -> Matrix {
    let unit = |size| Matrix::identity(size, size);
    let (mut cost, mut gain) = (unit(a.nrows()), b.transpose());
    for _ in 0..500 {
        let curvature = unit(b.ncols()) + b.transpose() * &cost * b;
        gain = -curvature.try_inverse().unwrap() * b.transpose() * &cost * a;
        let closed = a + b * &gain;
        cost = unit(a.nrows()) + gain.transpose() * &gain + closed.transpose() * cost * closed;
    }
    gain
}
