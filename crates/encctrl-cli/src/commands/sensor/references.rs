//! The setpoints of `--reference`.

use std::path::Path;

use anyhow::Result;
use encctrl::Plan;
use encctrl_files::{Columns, Signal};

use crate::exit::{OrRefuse, refuse};
use crate::network::row::Row;

/// A table with a row of setpoints for each step.
pub(super) struct References {
    values: Row,
    width: usize,
}

impl References {
    pub(super) fn read(path: &Path, plan: &Plan) -> Result<Self> {
        let width = plan.wiring().setpoints();
        if width == 0 {
            return refuse("this loop has no reference: leave out --reference");
        }
        let signal = Signal::read(path, Columns::count(width)).or_refuse()?;
        signal.check_period(plan.dt()).or_refuse()?;
        if signal.values().is_empty() {
            return refuse(format_args!("{} has no row of numbers", path.display()));
        }
        Ok(Self {
            values: signal.values().to_vec().into(),
            width,
        })
    }

    /// The row of this step, or the last row once the table has ended.
    pub(super) fn at(&self, step: u64) -> &[f64] {
        let last = self.values.len() / self.width - 1;
        let row = usize::try_from(step).map_or(last, |step| step.min(last));
        &self.values[row * self.width..][..self.width]
    }
}
