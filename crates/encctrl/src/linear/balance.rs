//! Rescaling states so that a model's entries are of like size.
//!
//! The scales are powers of two, so nothing is rounded.

use crate::real::{Col, Mat};

/// Far more sweeps than any model needs, in case the scales never settle.
const SWEEPS: usize = 200;

/// A scale for each state: the old state is the scale times the new one.
pub(super) struct Balance(pub(super) Col);

impl Balance {
    /// Parlett and Reinsch's iteration, which makes what flows into each state as large as what flows
    /// out of it. `ports(state, scale)` gives the two flows that do not pass through `a`.
    fn find(a: &Mat, ports: impl Fn(usize, f64) -> (f64, f64)) -> Self {
        let (mut links, mut scales) = (a.abs(), Col::repeat(a.nrows(), 1.0));
        links.fill_diagonal(0.0);
        for _ in 0..SWEEPS {
            let mut settled = true;
            for state in 0..links.nrows() {
                let (fed, read) = ports(state, scales[state]);
                let inflow = links.row(state).sum() + fed;
                let outflow = links.column(state).sum() + read;
                let factor = ((inflow.log2() - outflow.log2()) / 2.0).round().exp2();
                if factor.is_normal()
                    && inflow / factor + outflow * factor < 0.95 * (inflow + outflow)
                {
                    links.row_mut(state).unscale_mut(factor);
                    links.column_mut(state).scale_mut(factor);
                    scales[state] *= factor;
                    settled = false;
                }
            }
            if settled {
                break;
            }
        }
        Self(scales)
    }

    /// For a state matrix alone. Flows below `floor` count as small enough already.
    pub(super) fn of_matrix(a: &Mat, floor: f64) -> Self {
        Self::find(a, |_, _| (floor, floor))
    }

    /// For a state matrix with its inputs and outputs.
    pub(super) fn of_system(a: &Mat, b: &Mat, c: &Mat) -> Self {
        let (fed, read) = (b.abs().column_sum(), c.abs().row_sum());
        Self::find(a, |state, scale| (fed[state] / scale, read[state] * scale))
    }

    /// The scales that undo these.
    pub(super) fn inverse(&self) -> Self {
        Self(self.0.map(f64::recip))
    }

    /// A state matrix in the new states.
    pub(super) fn square(&self, a: &Mat) -> Mat {
        a.map_with_location(|row, column, x| x * (self.0[column] / self.0[row]))
    }

    /// A matrix that feeds the states, such as `B`, in the new states.
    pub(super) fn feeding(&self, b: &Mat) -> Mat {
        b.map_with_location(|row, _, x| x / self.0[row])
    }

    /// A matrix that reads the states, such as `C`, in the new states.
    pub(super) fn reading(&self, c: &Mat) -> Mat {
        c.map_with_location(|_, column, x| x * self.0[column])
    }
}
