//! A signal that is given step by step.

use std::fmt;

/// A row for each step, with a value for each channel.
#[derive(Clone)]
pub(crate) struct Rows {
    /// Row after row.
    pub(crate) values: Vec<f64>,
    pub(crate) channels: usize,
}

/// Leaves out the values, which may be private.
impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").finish_non_exhaustive()
    }
}

impl Rows {
    pub(crate) fn iter(&self) -> std::slice::Chunks<'_, f64> {
        self.values.chunks(self.channels.max(1))
    }

    pub(crate) fn len(&self) -> usize {
        self.iter().len()
    }

    /// `None` after the last row.
    pub(crate) fn at(&self, step: u64) -> Option<&[f64]> {
        self.iter().nth(usize::try_from(step).ok()?)
    }

    /// The last row stands for every step after it.
    pub(crate) fn held_at(&self, step: u64) -> &[f64] {
        self.at(step)
            .or(self.iter().next_back())
            .unwrap_or_default()
    }
}
