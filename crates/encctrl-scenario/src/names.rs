//! What a loop's signals are called.

/// The names that `[plant]` gives its signals, or else `y1`, `u1`, `d1` and so on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Names {
    pub(crate) outputs: Vec<String>,
    pub(crate) controls: Vec<String>,
    pub(crate) disturbances: Vec<String>,
    pub(crate) tracked: Vec<Option<usize>>,
}

impl Names {
    /// One for each of the plant's outputs.
    pub fn outputs(&self) -> &[String] {
        &self.outputs
    }

    /// One for each control input.
    pub fn controls(&self) -> &[String] {
        &self.controls
    }

    /// One for each measured disturbance.
    pub fn disturbances(&self) -> &[String] {
        &self.disturbances
    }

    /// The output that follows a setpoint, if one does. Both count from 0.
    pub fn tracked(&self, setpoint: usize) -> Option<usize> {
        self.tracked.get(setpoint).copied().flatten()
    }
}
