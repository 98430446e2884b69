//! The plant, in discrete time.

use nalgebra::DMatrix;

use super::check;
use crate::Result;
use crate::linear::StateSpace;
use crate::real::{Mat, above, beside};

/// A discrete-time plant with no direct term: `x' = A x + B u`, `y = C x`.
///
/// Dead time is a chain of [delay states](crate::MAX_DELAY_STATES), which the planner finds by itself.
#[derive(Clone, Debug, PartialEq)]
pub struct Plant {
    a: Mat,
    b: Mat,
    c: Mat,
    /// From the measured disturbances to the state.
    disturbance: Mat,
    dt: f64,
}

impl Plant {
    /// A plant that is already sampled every `dt` seconds.
    ///
    /// # Errors
    /// If the shapes disagree, an entry is not finite, `dt` is not positive or the model is past
    /// [`MAX_STATES`](crate::MAX_STATES) or [`MAX_CHANNELS`](crate::MAX_CHANNELS).
    pub fn discrete(a: DMatrix<f64>, b: DMatrix<f64>, c: DMatrix<f64>, dt: f64) -> Result<Self> {
        let states = a.nrows();
        check::matrix("the plant's A", &a, (states, states), "states x states")?;
        check::matrix(
            "the plant's B",
            &b,
            (states, other_side(&b, b.ncols(), states)),
            "states x inputs",
        )?;
        check::matrix(
            "the plant's C",
            &c,
            (other_side(&c, c.nrows(), states), states),
            "outputs x states",
        )?;
        check::delayed_states("the plant's A", &a, &b)?;
        check::channels("the plant's B", b.ncols())?;
        check::channels("the plant's C", c.nrows())?;
        check::positive("the sample time dt", dt)?;
        Ok(Self {
            a,
            b,
            c,
            disturbance: Mat::zeros(states, 0),
            dt,
        })
    }

    /// Samples `dx/dt = A x + B u` every `dt` seconds through a zero-order hold.
    ///
    /// # Errors
    /// As [`Plant::discrete`], and if the plant grows too much in one sample.
    pub fn continuous(a: DMatrix<f64>, b: DMatrix<f64>, c: DMatrix<f64>, dt: f64) -> Result<Self> {
        check::states("the plant's A", a.nrows())?;
        let Self { a, b, c, .. } = Self::discrete(a, b, c, dt)?;
        let direct = Mat::zeros(c.nrows(), b.ncols());
        let sampled = StateSpace::new(a, b, c, direct)?.zero_order_hold(dt)?;
        let (a, b, c, _) = sampled.into_parts();
        Self::discrete(a, b, c, dt)
    }

    /// Adds measured disturbances `d`, so that `x' = A x + B u + Bd d`, where `Bd` is the `matrix`. They
    /// are the control law's last references. Only the privacy verdict depends on them.
    ///
    /// # Errors
    /// If the matrix has not one row for each state, or an entry is not finite.
    pub fn with_disturbances(self, matrix: DMatrix<f64>) -> Result<Self> {
        check::matrix(
            "the plant's disturbance matrix",
            &matrix,
            (self.states(), matrix.ncols()),
            "states x disturbances",
        )?;
        check::delayed_states("the plant's A", &self.a, &beside(&self.b, &matrix))?;
        Ok(Self {
            disturbance: matrix,
            ..self
        })
    }

    /// Adds the read-back: for each control input, a last state and a last output that hold what was
    /// applied in the step before.
    ///
    /// # Errors
    /// If that takes the plant past the size limits.
    pub fn with_readback(self) -> Result<Self> {
        let (inputs, outputs) = (self.inputs(), self.outputs());
        let (states, unit) = (self.states() + inputs, Mat::identity(inputs, inputs));
        let mut c = self.c.resize(outputs + inputs, states, 0.0);
        c.view_mut((outputs, states - inputs), (inputs, inputs))
            .copy_from(&unit);
        let a = self.a.resize(states, states, 0.0);
        Self::discrete(a, above(&self.b, &unit), c, self.dt)?
            .with_disturbances(self.disturbance.resize_vertically(states, 0.0))
    }

    /// The same plant, with each output multiplied by its gain.
    pub(crate) fn with_gains(&self, gain: impl Fn(usize) -> f64) -> Self {
        Self {
            c: self.c.map_with_location(|output, _, x| x * gain(output)),
            ..self.clone()
        }
    }

    /// The state matrix, the paper's `A_p`.
    pub fn a(&self) -> &DMatrix<f64> {
        &self.a
    }

    /// The input matrix, the paper's `B_p`.
    pub fn b(&self) -> &DMatrix<f64> {
        &self.b
    }

    /// The output matrix, the paper's `C_p`.
    pub fn c(&self) -> &DMatrix<f64> {
        &self.c
    }

    /// From the measured disturbances to the state. It has no columns if there are none.
    pub fn disturbance_matrix(&self) -> &DMatrix<f64> {
        &self.disturbance
    }

    /// The number of measured disturbances.
    pub fn disturbances(&self) -> usize {
        self.disturbance.ncols()
    }

    /// The sample time in seconds.
    pub fn dt(&self) -> f64 {
        self.dt
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.a.nrows()
    }

    /// The number of control inputs.
    pub fn inputs(&self) -> usize {
        self.b.ncols()
    }

    /// The number of measured outputs.
    pub fn outputs(&self) -> usize {
        self.c.nrows()
    }
}

/// The size of the side of `matrix` that does not count states, even if it was given transposed.
fn other_side(matrix: &Mat, as_given: usize, states: usize) -> usize {
    let (rows, columns) = matrix.shape();
    if as_given == states {
        rows + columns - states
    } else {
        as_given
    }
}
