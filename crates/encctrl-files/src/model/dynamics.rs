//! The forms in which a model is saved.

use nalgebra::Complex;

use super::matrices::Matrices;
use crate::Result;
use crate::error::refusal;

/// The form in which a model was saved.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Dynamics {
    /// Matrices.
    StateSpace(Matrices),
    /// Polynomials, for one input and one output.
    TransferFunction(TransferFunction),
    /// Polynomials, for several inputs or outputs.
    TransferMatrix(TransferMatrix),
    /// A PID controller's gains.
    Pid(Pid),
}

/// A ratio of polynomials, each from its highest power down.
#[derive(Clone, Debug, PartialEq)]
pub struct TransferFunction {
    pub(super) numerator: Vec<f64>,
    pub(super) denominator: Vec<f64>,
    pub(super) roots: Option<Roots>,
}

/// A transfer function as its zeros, poles and gain. A complex root is followed by its conjugate.
#[derive(Clone, Debug, PartialEq)]
pub struct Roots {
    zeros: Vec<Complex<f64>>,
    poles: Vec<Complex<f64>>,
    gain: f64,
}

/// A transfer function from each input to each output.
#[derive(Clone, Debug, PartialEq)]
pub struct TransferMatrix {
    outputs: usize,
    /// By columns.
    entries: Vec<TransferFunction>,
}

/// `u = Kp (b s − y) + Ki/p (s − y) + Kd p/(Tf p + 1) (c s − y)`, where `s` is the reference and `p` the
/// Laplace variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pid {
    pub(super) kp: f64,
    pub(super) ki: f64,
    pub(super) kd: f64,
    pub(super) tf: f64,
    pub(super) b: f64,
    pub(super) c: f64,
    pub(super) formulas: Option<(Formula, Formula)>,
}

/// What stands for `1/p` in a discrete PID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Formula {
    /// `Ts / (z − 1)`.
    ForwardEuler,
    /// `Ts z / (z − 1)`.
    BackwardEuler,
    /// `Ts/2 (z + 1) / (z − 1)`, which is Tustin's.
    Trapezoidal,
}

impl Dynamics {
    /// Transfer functions, given by columns.
    pub(super) fn of_entries(outputs: usize, mut entries: Vec<TransferFunction>) -> Self {
        if entries.len() == 1 {
            Self::TransferFunction(entries.remove(0))
        } else {
            Self::TransferMatrix(TransferMatrix { outputs, entries })
        }
    }

    /// The numbers of outputs and of inputs.
    pub(super) fn ports(&self) -> (usize, usize) {
        match self {
            Self::StateSpace(matrices) => matrices.ports(),
            Self::TransferMatrix(matrix) => (matrix.outputs(), matrix.inputs()),
            Self::TransferFunction(_) | Self::Pid(_) => (1, 1),
        }
    }

    /// Makes a model that counts time in units of `unit` seconds count it in seconds. A discrete model
    /// counts steps, but for a PID, whose gains are those of continuous time.
    pub(super) fn count_seconds(&mut self, unit: f64, continuous: bool) {
        match self {
            Self::Pid(pid) => {
                (pid.ki, pid.kd, pid.tf) = (pid.ki / unit, pid.kd * unit, pid.tf * unit)
            }
            _ if !continuous => {}
            Self::StateSpace(matrices) => matrices.slow_down(unit),
            Self::TransferFunction(ratio) => ratio.slow_down(unit),
            Self::TransferMatrix(matrix) => matrix
                .entries
                .iter_mut()
                .for_each(|ratio| ratio.slow_down(unit)),
        }
    }

    pub(super) fn is_finite(&self) -> bool {
        match self {
            Self::StateSpace(matrices) => matrices
                .a()
                .iter()
                .chain(matrices.b())
                .all(|entry| entry.is_finite()),
            Self::TransferFunction(ratio) => ratio.is_finite(),
            Self::TransferMatrix(matrix) => matrix.entries.iter().all(TransferFunction::is_finite),
            Self::Pid(pid) => [pid.kp, pid.ki, pid.kd, pid.tf, pid.b, pid.c]
                .iter()
                .all(|gain| gain.is_finite()),
        }
    }
}

impl TransferFunction {
    /// The numerator's coefficients.
    pub fn numerator(&self) -> &[f64] {
        &self.numerator
    }

    /// The denominator's coefficients.
    pub fn denominator(&self) -> &[f64] {
        &self.denominator
    }

    /// The zeros and poles, if they are what was saved. At a high order they are far more accurate than
    /// the coefficients that are multiplied out from them.
    pub fn roots(&self) -> Option<&Roots> {
        self.roots.as_ref()
    }

    pub(super) fn from_roots(roots: Roots) -> Self {
        Self {
            numerator: polynomial(roots.gain, &roots.zeros),
            denominator: polynomial(1.0, &roots.poles),
            roots: Some(roots),
        }
    }

    fn slow_down(&mut self, factor: f64) {
        if let Some(mut roots) = self.roots.take() {
            for zero in &mut roots.zeros {
                (*zero, roots.gain) = (*zero / factor, roots.gain * factor);
            }
            for pole in &mut roots.poles {
                (*pole, roots.gain) = (*pole / factor, roots.gain / factor);
            }
            *self = Self::from_roots(roots);
            return;
        }
        for polynomial in [&mut self.numerator, &mut self.denominator] {
            for (coefficient, power) in polynomial.iter_mut().rev().zip(0..) {
                *coefficient *= factor.powi(power);
            }
        }
    }

    fn is_finite(&self) -> bool {
        self.numerator
            .iter()
            .chain(&self.denominator)
            .all(|term| term.is_finite())
    }
}

/// Multiplies out roots whose conjugates are adjacent, in real arithmetic.
fn polynomial(leading: f64, roots: &[Complex<f64>]) -> Vec<f64> {
    let mut product = vec![leading];
    for root in roots.iter().filter(|root| root.im >= 0.0) {
        let factor = match root.im {
            0.0 => &[-root.re][..],
            _ => &[-2.0 * root.re, root.norm_sqr()][..],
        };
        let before = product.clone();
        product.resize(before.len() + factor.len(), 0.0);
        for (term, shift) in factor.iter().zip(1..) {
            for (sum, coefficient) in product[shift..].iter_mut().zip(&before) {
                *sum += term * coefficient;
            }
        }
    }
    product
}

impl Roots {
    pub(super) fn new(
        zeros: Vec<Complex<f64>>,
        poles: Vec<Complex<f64>>,
        gain: f64,
    ) -> Result<Self> {
        Ok(Self {
            zeros: paired(zeros)?,
            poles: paired(poles)?,
            gain,
        })
    }

    /// The roots of the numerator.
    pub fn zeros(&self) -> &[Complex<f64>] {
        &self.zeros
    }

    /// The roots of the denominator.
    pub fn poles(&self) -> &[Complex<f64>] {
        &self.poles
    }

    /// The ratio of the leading coefficients.
    pub fn gain(&self) -> f64 {
        self.gain
    }
}

/// Puts each complex root next to its conjugate, and makes the two exactly so.
fn paired(mut roots: Vec<Complex<f64>>) -> Result<Vec<Complex<f64>>> {
    /// Roots that were computed may miss their conjugates, or the real axis, by this share.
    const ROUNDING: f64 = 1e-9;
    let size = |root: Complex<f64>| root.re.hypot(root.im);
    let mut sorted = Vec::with_capacity(roots.len());
    roots.reverse();
    while let Some(root) = roots.pop() {
        if root.im.abs() <= ROUNDING * size(root) {
            sorted.push(Complex::new(root.re, 0.0));
            continue;
        }
        let is_conjugate =
            |&other: &Complex<f64>| size(other - root.conj()) <= ROUNDING * size(root);
        let Some(at) = roots.iter().rposition(is_conjugate) else {
            return Err(refusal!(
                Unsupported,
                "the root {root} has no conjugate, so the model is complex; add its conjugate"
            ));
        };
        roots.remove(at);
        sorted.extend([1.0, -1.0].map(|sign| Complex::new(root.re, sign * root.im.abs())));
    }
    Ok(sorted)
}

impl TransferMatrix {
    /// The number of rows.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// The number of columns.
    pub fn inputs(&self) -> usize {
        self.entries.len() / self.outputs
    }

    /// The transfer function from one input to one output, both counted from 0.
    ///
    /// # Panics
    /// If there is no such input or output.
    pub fn entry(&self, output: usize, input: usize) -> &TransferFunction {
        &self.entries[input * self.outputs..][..self.outputs][output]
    }
}

impl Pid {
    /// The proportional gain.
    pub fn kp(&self) -> f64 {
        self.kp
    }

    /// The integral gain, per second.
    pub fn ki(&self) -> f64 {
        self.ki
    }

    /// The derivative gain, times seconds.
    pub fn kd(&self) -> f64 {
        self.kd
    }

    /// The time constant of the derivative's filter, in seconds; 0 if there is no filter.
    pub fn tf(&self) -> f64 {
        self.tf
    }

    /// The reference's weight in the proportional term.
    pub fn b(&self) -> f64 {
        self.b
    }

    /// The reference's weight in the derivative term.
    pub fn c(&self) -> f64 {
        self.c
    }

    /// The formulas of a discrete PID's integral and of its derivative; `None` if it is continuous.
    pub fn formulas(&self) -> Option<(Formula, Formula)> {
        self.formulas
    }
}
