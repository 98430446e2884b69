//! Making a control law from named matrices.

use nalgebra::DMatrix;

use super::ControlLaw;
use super::law::Matrices;
use crate::real::Mat;
use crate::{Error, Result};

/// The matrices of a [`ControlLaw`], given by name.
///
/// The law's inputs `v` are the measurements, then the private references. The two direct terms are
/// zero unless given, and the other four matrices are needed.
///
/// ```
/// use encctrl::ControlLaw;
/// use encctrl::nalgebra::{self, dmatrix};
///
/// // u = 2 (s - y), watched by a predictor of the plant y' = 0.9 y + 0.1 u.
/// let law = ControlLaw::builder(1)
///     .state_matrix(dmatrix![0.4])
///     .input_matrix(dmatrix![0.3, 0.2])
///     .control_matrix(dmatrix![0.0])
///     .control_direct(dmatrix![-2.0, 2.0])
///     .residue_matrix(dmatrix![-1.0])
///     .residue_direct(dmatrix![1.0, 0.0])
///     .build()?;
/// assert_eq!(law.channels().references(), 1);
/// # Ok::<(), encctrl::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ControlLawBuilder {
    measurements: usize,
    a: Option<Mat>,
    b: Option<Mat>,
    c: Option<Mat>,
    cv: Option<Mat>,
    d: Option<Mat>,
    e: Option<Mat>,
}

impl ControlLaw {
    /// Starts any controller whose first `measurements` inputs are the measurements.
    pub fn builder(measurements: usize) -> ControlLawBuilder {
        ControlLawBuilder {
            measurements,
            a: None,
            b: None,
            c: None,
            cv: None,
            d: None,
            e: None,
        }
    }
}

impl ControlLawBuilder {
    /// `A` in `x' = A x + B v`.
    pub fn state_matrix(self, a: DMatrix<f64>) -> Self {
        Self { a: Some(a), ..self }
    }

    /// `B` in `x' = A x + B v`.
    pub fn input_matrix(self, b: DMatrix<f64>) -> Self {
        Self { b: Some(b), ..self }
    }

    /// `C` in `u = C x + Cv v`.
    pub fn control_matrix(self, c: DMatrix<f64>) -> Self {
        Self { c: Some(c), ..self }
    }

    /// `Cv` in `u = C x + Cv v`.
    pub fn control_direct(self, cv: DMatrix<f64>) -> Self {
        Self {
            cv: Some(cv),
            ..self
        }
    }

    /// `D` in `r = D x + E v`.
    pub fn residue_matrix(self, d: DMatrix<f64>) -> Self {
        Self { d: Some(d), ..self }
    }

    /// `E` in `r = D x + E v`.
    pub fn residue_direct(self, e: DMatrix<f64>) -> Self {
        Self { e: Some(e), ..self }
    }

    /// Checks the matrices and makes the law, with an initial state of zero.
    ///
    /// # Errors
    /// If a matrix is missing, the shapes disagree, an entry is not finite or the law is past the
    /// size limits.
    pub fn build(self) -> Result<ControlLaw> {
        let needed = |matrix: Option<Mat>, name, method: &str| {
            matrix.ok_or_else(|| Error::invalid(name, format!("is missing: call `{method}`")))
        };
        let a = needed(self.a, "the controller's A", "state_matrix")?;
        let b = needed(self.b, "the controller's B", "input_matrix")?;
        let c = needed(self.c, "the controller's C", "control_matrix")?;
        let d = needed(self.d, "the controller's D", "residue_matrix")?;
        let cv = self.cv.unwrap_or_else(|| Mat::zeros(c.nrows(), b.ncols()));
        let e = self.e.unwrap_or_else(|| Mat::zeros(d.nrows(), b.ncols()));
        ControlLaw::checked(self.measurements, Matrices { a, b, c, cv, d, e })
    }
}
