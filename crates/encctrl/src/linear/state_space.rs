//! A linear model as four matrices.

use nalgebra::{DMatrix, DVector};

use super::balance::Balance;
use crate::real::{Mat, above, beside, flushed, is_finite};
use crate::{Error, Result, check};

/// The model `x' = A x + B u`, `y = C x + D u`, where `x'` is the state's derivative or its next value.
///
/// It may have no states, and is then the gain `D`.
#[derive(Clone, Debug, PartialEq)]
pub struct StateSpace {
    a: Mat,
    b: Mat,
    c: Mat,
    d: Mat,
}

impl StateSpace {
    /// A model from its matrices.
    ///
    /// # Errors
    /// If the shapes disagree, or an entry is not finite.
    pub fn new(a: DMatrix<f64>, b: DMatrix<f64>, c: DMatrix<f64>, d: DMatrix<f64>) -> Result<Self> {
        let (states, inputs, outputs) = (a.nrows(), b.ncols(), c.nrows());
        for (name, matrix, expected, meaning) in [
            ("the model's A", &a, (states, states), "states x states"),
            ("the model's B", &b, (states, inputs), "states x inputs"),
            ("the model's C", &c, (outputs, states), "outputs x states"),
            ("the model's D", &d, (outputs, inputs), "outputs x inputs"),
        ] {
            check::shape(name, matrix.shape(), expected, meaning)?;
            if !is_finite(matrix) {
                return Err(Error::invalid(
                    name,
                    "holds NaN or infinity: every entry must be a finite number",
                ));
            }
        }
        Ok(Self { a, b, c, d })
    }

    /// The same model with its states rescaled so that its entries are of like size, and the scales.
    /// Each old state is its scale times the new one. The scales are powers of two, so nothing is rounded.
    pub fn balanced(&self) -> (Self, DVector<f64>) {
        let balance = Balance::of_system(&self.a, &self.b, &self.c);
        let model = Self {
            a: balance.square(&self.a),
            b: balance.feeding(&self.b),
            c: balance.reading(&self.c),
            d: self.d.clone(),
        };
        (model, balance.0)
    }

    /// This continuous-time model, sampled every `dt` with its input held in between. The states keep
    /// their meaning, however badly they are scaled.
    ///
    /// # Errors
    /// If `dt` is not positive, or the model grows too much in one sample.
    pub fn zero_order_hold(&self, dt: f64) -> Result<Self> {
        check::positive("the sample time dt", dt)?;
        let (states, inputs) = self.b.shape();
        if states == 0 {
            return Ok(self.clone());
        }
        // The exponential of [A B; 0 0] dt holds both sampled matrices.
        let generator = above(
            &beside(&self.a, &self.b),
            &Mat::zeros(inputs, states + inputs),
        ) * dt;
        let held = exponential(&generator).ok_or_else(|| {
            Error::invalid(
                "the sample time dt",
                "is too long for this model, whose matrix exponential overflows: sample faster",
            )
        })?;
        Ok(Self {
            a: held.view((0, 0), (states, states)).into(),
            b: held.view((0, states), (states, inputs)).into(),
            c: self.c.clone(),
            d: self.d.clone(),
        })
    }

    /// This discrete-time model, taking `steps` at a time. Its inputs and its outputs are those of each
    /// step, one above the other.
    pub(crate) fn lifted(&self, steps: usize) -> Self {
        let (states, inputs, outputs) = (self.states(), self.inputs(), self.outputs());
        let mut lifted = Self {
            a: Mat::identity(states, states),
            b: Mat::zeros(states, steps * inputs),
            c: Mat::zeros(steps * outputs, states),
            d: Mat::zeros(steps * outputs, steps * inputs),
        };
        let (mut reached, mut seen, mut response) =
            (self.b.clone(), self.c.clone(), self.d.clone());
        for lag in 0..steps {
            (lifted.b.columns_mut((steps - 1 - lag) * inputs, inputs)).copy_from(&reached);
            lifted.c.rows_mut(lag * outputs, outputs).copy_from(&seen);
            for step in lag..steps {
                let corner = (step * outputs, (step - lag) * inputs);
                lifted
                    .d
                    .view_mut(corner, (outputs, inputs))
                    .copy_from(&response);
            }
            response = &self.c * &reached;
            (reached, seen) = (
                (&self.a * reached).map(flushed),
                (seen * &self.a).map(flushed),
            );
            lifted.a = (&self.a * lifted.a).map(flushed);
        }
        lifted
    }

    /// The state matrix.
    pub fn a(&self) -> &DMatrix<f64> {
        &self.a
    }

    /// From the inputs to the state.
    pub fn b(&self) -> &DMatrix<f64> {
        &self.b
    }

    /// From the state to the outputs.
    pub fn c(&self) -> &DMatrix<f64> {
        &self.c
    }

    /// From the inputs straight to the outputs.
    pub fn d(&self) -> &DMatrix<f64> {
        &self.d
    }

    /// The matrices `A`, `B`, `C` and `D`.
    pub fn into_parts(self) -> (DMatrix<f64>, DMatrix<f64>, DMatrix<f64>, DMatrix<f64>) {
        (self.a, self.b, self.c, self.d)
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.a.nrows()
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.b.ncols()
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.c.nrows()
    }
}

/// The matrix exponential, unless it overflows.
fn exponential(matrix: &Mat) -> Option<Mat> {
    // Its round-off grows with the matrix's norm, which balancing brings down as far as 1.
    let balance = Balance::of_matrix(matrix, 1.0);
    let balanced = balance.square(matrix);
    // Past this norm the powers inside the Pade approximation could overflow.
    (balanced.norm() < 1e10)
        .then(|| balance.inverse().square(&balanced.exp()))
        .filter(is_finite)
}
