//! Running the controller backwards: `y` and `u` from the residue and a guess at the references.
//!
//! Where the residue's direct term `E` is invertible, `y = E^-1 (r - D x)` and the controller's own
//! recursion gives `x`. That is the limit of a Kalman filter on the closed loop that knows nothing of
//! what is added to the measurements. The filter also serves where `E` has no inverse, or the
//! controller's inverse is unstable.

use encctrl::Plan;

use crate::closed_loop::ClosedLoop;
use crate::{Column, Error, Matrix};

/// The residue is trusted to this share of its limit.
const RESIDUE_SHARE: f64 = 1e-6;
/// The gain has settled when a step changes it by less than this share.
const SETTLED: f64 = 1e-10;

pub(crate) struct Inversion {
    closed: ClosedLoop,
    /// For each step. The last serves from then on.
    gains: Vec<Matrix>,
}

impl Inversion {
    pub(crate) fn new(closed: ClosedLoop, plan: &Plan, steps: usize) -> Result<Self, Error> {
        let (limits, states) = (plan.limits(), closed.states());
        let unknowns = states + limits.measurement().len();
        let (next, observed) = (
            closed.next.columns(0, unknowns),
            closed.residues.columns(0, unknowns),
        );
        let variances = |limits: &[f64], share: f64| {
            Matrix::from_diagonal(&Column::from_column_slice(limits).map(|l| (l * share).powi(2)))
        };
        let noise = variances(limits.residue(), RESIDUE_SHARE);
        let mut covariance = Matrix::zeros(unknowns, unknowns);
        // Noise and attacks are added to the plant's outputs. The read-back is taken to be true.
        let outputs = plan.wiring().outputs();
        covariance
            .view_mut((states, states), (outputs, outputs))
            .copy_from(&variances(&limits.measurement()[..outputs], 1.0));

        let shifts = Sparse::new(&next.into_owned());
        let mut gains: Vec<Matrix> = Vec::new();
        for step in 0..steps {
            let cross = observed * &covariance;
            let innovation = &cross * observed.transpose() + &noise;
            let gain = innovation.lu().solve(&cross);
            let gain = gain.ok_or(Error::Conditioning)?.transpose();
            // Joseph's form, which keeps the covariance positive. With `kept = next - passed observed`
            // it is `kept covariance kept' + passed noise passed'`.
            let passed = next * &gain;
            let times_kept = |matrix: &Matrix| {
                shifts.times_transpose(matrix) - matrix * observed.transpose() * passed.transpose()
            };
            let ahead = times_kept(&times_kept(&covariance).transpose())
                + &passed * &noise * passed.transpose();
            let before = covariance.view_range(..states, ..states);
            // A mode that is still small may be growing, so each variance must have settled.
            let changes = ahead.diagonal().zip_map(&before.diagonal(), |new, old| {
                (new - old).abs() <= SETTLED * old
            });
            covariance
                .view_range_mut(..states, ..states)
                .copy_from(&ahead);
            gains.push(gain);
            if step > 0 && changes.iter().all(|&settled| settled) {
                break;
            }
        }
        Ok(Self { closed, gains })
    }

    /// The measurements, the control inputs, then the `references` as given, with a column for each step.
    pub(crate) fn rebuild(&self, residues: &Matrix, references: &Matrix) -> Matrix {
        let closed = &self.closed;
        let (states, rebuilt) = (closed.states(), closed.signals.nrows());
        let unknowns = closed.next.ncols() - references.nrows();
        let mut signals = references.clone().insert_rows(0, rebuilt, 0.0);
        let mut z = Column::zeros(closed.next.ncols());
        for (step, reference) in references.column_iter().enumerate() {
            z.rows_range_mut(states..unknowns).fill(0.0);
            z.rows_range_mut(unknowns..).copy_from(&reference);
            let surprise = residues.column(step) - &closed.residues * &z;
            let gain = &self.gains[step.min(self.gains.len() - 1)];
            z.rows_range_mut(..unknowns).gemv(1.0, gain, &surprise, 1.0);
            signals
                .view_mut((0, step), (rebuilt, 1))
                .copy_from(&(&closed.signals * &z));
            let next = &closed.next * &z;
            z.rows_range_mut(..states).copy_from(&next);
        }
        signals
    }
}

/// The entries of a matrix that are not zero. Dead time adds hundreds of states with one entry each.
struct Sparse {
    rows: usize,
    entries: Vec<(usize, usize, f64)>,
}

impl Sparse {
    fn new(matrix: &Matrix) -> Self {
        let rows = matrix.nrows();
        let nonzero = matrix
            .iter()
            .enumerate()
            .filter(|(_, value)| **value != 0.0);
        let entries = nonzero.map(|(index, &value)| (index % rows, index / rows, value));
        Self {
            rows,
            entries: entries.collect(),
        }
    }

    /// `left` times the transpose of this matrix.
    fn times_transpose(&self, left: &Matrix) -> Matrix {
        let mut product = Matrix::zeros(left.nrows(), self.rows);
        for &(row, column, value) in &self.entries {
            product
                .column_mut(row)
                .axpy(value, &left.column(column), 1.0);
        }
        product
    }
}
