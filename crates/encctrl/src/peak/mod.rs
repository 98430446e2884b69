//! Peak gains of linear recursions, for all time.
//!
//! A peak gain is the most that an input bounded by 1 can move an output. It is the sum of the
//! magnitudes of the impulse response, which has infinitely many terms.
//!
//! The responses are summed up to a step `T`, which gives `G_T`. What is still inside the recursion
//! then is itself a set of impulses, of sizes `R` for each unit put in. So the whole gains obey
//! `G <= G_T + G R`, and once `R` is a contraction, `G <= G_T (I - R)^-1`. That bounds the tail and
//! proves stability in one stroke, with no eigenvalue problem to solve.

mod system;

pub(crate) use system::{SystemGains, system_gains};

use crate::allowance::Allowance;
use crate::linear::Leftover;
use crate::real::{Col, Mat, is_finite};

/// The sum may stop once the bound on its tail is below this share of it.
pub(crate) const TAIL_SHARE: f64 = 0.02;

/// Impulse responses of a linear recursion, one in each column. The first columns start from each
/// kind of impulse that [`leftover`](Self::leftover) counts.
pub(crate) trait Impulses {
    /// Moves on, and adds the outputs on the way to `totals`.
    fn advance(&mut self, totals: &mut Totals);

    /// What is still inside the recursion.
    fn leftover(&self) -> Leftover;

    /// The work of one [`advance`](Self::advance).
    fn work(&self) -> usize;

    /// Totals of zero, with a row for each output and a column for each response.
    fn zeros(&self) -> Totals {
        let zeros = self.leftover().outputs * 0.0;
        Totals {
            sum: zeros.clone(),
            peak: zeros,
        }
    }
}

/// The magnitudes of impulse responses over time, by output and column.
#[derive(Debug)]
pub(crate) struct Totals {
    /// Their sum: the gain from a bounded signal.
    pub(crate) sum: Mat,
    /// Their largest: the gain from a single impulse.
    pub(crate) peak: Mat,
}

impl Totals {
    /// Counts one step's `outputs` of the response in `column`.
    pub(crate) fn add(&mut self, column: usize, outputs: &[f64]) {
        let start = column * self.sum.nrows();
        let sums = &mut self.sum.as_mut_slice()[start..];
        let peaks = &mut self.peak.as_mut_slice()[start..];
        for ((sum, peak), output) in sums.iter_mut().zip(peaks).zip(outputs) {
            *sum += output.abs();
            *peak = peak.max(output.abs());
        }
    }
}

/// Upper bounds on the [`Totals`] over all time.
#[derive(Debug)]
pub(crate) struct Bounds {
    pub(crate) totals: Totals,
    /// The part of the sum that was bounded and not computed.
    pub(crate) tail: Mat,
    /// Whether that part is as small as was asked. It is not if the allowance ran out first.
    is_tight: bool,
}

/// Bounds the responses, or gives `None` if they diverge or outlast the allowance. The tail of each
/// column from `first_tight` on is brought below `tail_share` of its sum.
pub(crate) fn bound(
    impulses: &mut impl Impulses,
    first_tight: usize,
    tail_share: f64,
    allowance: &mut Allowance,
) -> Option<Bounds> {
    let (work, mut head) = (impulses.work(), impulses.zeros());
    let (mut steps, mut largest_tail) = (0, head.sum.clone());
    loop {
        let stride = 32.max(steps / 4);
        for _ in 0..stride {
            impulses.advance(&mut head);
            allowance.spend(work);
            if allowance.is_spent() {
                break;
            }
        }
        steps += stride;
        if !is_finite(&head.sum) || head.sum.amax() > 1e80 {
            return None;
        }
        let leftover = impulses.leftover();
        let kinds = leftover.impulses.nrows();
        largest_tail = largest_tail.sup(&(head.sum.columns(0, kinds) * &leftover.impulses));
        if let Some(echoes) = echoes(&leftover.impulses) {
            let tail_of = |head: &Mat| {
                (head + &leftover.outputs).columns(0, kinds) * &echoes + &leftover.outputs
            };
            let tail = tail_of(&head.sum);
            let is_tight = (0..tail.nrows()).all(|row| {
                let row_size = head.sum.row(row).max();
                (0..tail.ncols()).all(|column| {
                    let at = (row, column);
                    // A response that is all but zero is done once its tail has fallen far enough.
                    if column >= first_tight {
                        tail[at] <= tail_share * head.sum[at] + 1e-7 * largest_tail[at]
                    } else {
                        tail[at] <= 0.25 * head.sum[at] + 1e-6 * row_size
                    }
                })
            });
            if is_tight || allowance.is_spent() {
                return Some(Bounds {
                    totals: Totals {
                        sum: &tail + &head.sum,
                        peak: tail_of(&head.peak) + &head.peak,
                    },
                    tail,
                    is_tight,
                });
            }
        }
        if allowance.is_spent() {
            return None;
        }
    }
}

/// `(I - R)^-1 R`: every impulse that the leftover causes, to any depth. `None` unless `R` is a contraction.
fn echoes(leftover: &Mat) -> Option<Mat> {
    let kinds = leftover.nrows();
    // Gauss-Jordan elimination on [I - R, R] with no exchange of rows. For a non-negative R every pivot
    // is positive exactly when R is a contraction, and every other entry is a sum of positive terms.
    // So the result is accurate however badly the states are scaled.
    let (mut links, mut echoes) = (Mat::from(leftover.columns(0, kinds)), leftover.clone());
    let mut pivots = Col::zeros(kinds);
    for kind in 0..kinds {
        pivots[kind] = Some(1.0 - links[(kind, kind)]).filter(|&pivot| pivot > 1e-9)?;
        let mut shares = links.column(kind) / pivots[kind];
        shares[kind] = 0.0;
        for mut matrix in [
            links.columns_range_mut(kind + 1..),
            echoes.columns_range_mut(0..),
        ] {
            let row = matrix.row(kind).transpose();
            matrix.ger(1.0, &shares, &row, 1.0);
        }
    }
    Some(echoes.map_with_location(|kind, _, echo| echo / pivots[kind])).filter(is_finite)
}
