//! Where a run's files go.

use std::path::Path;

use anyhow::Result;
use encctrl::Plan;
use encctrl_report::{Recorder, Run};

use crate::exit::OrRefuse;

/// A folder that cannot be one is refused input; a disk that fails is not.
pub(crate) fn start(folder: &Path, plan: &Plan, run: Run) -> Result<Recorder> {
    match Recorder::create(folder, plan, run) {
        Err(error) if error.is_bad_destination() => Err(error).or_refuse(),
        other => Ok(other?),
    }
}
