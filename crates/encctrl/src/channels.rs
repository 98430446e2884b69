//! The number of signals in a loop.

use crate::{Result, check};

/// How many signals of each kind a loop has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Channels {
    pub(crate) measurements: usize,
    pub(crate) references: usize,
    pub(crate) controls: usize,
    pub(crate) residues: usize,
}

impl Channels {
    /// Measured outputs `y`.
    pub fn measurements(self) -> usize {
        self.measurements
    }

    /// Private references `s`.
    pub fn references(self) -> usize {
        self.references
    }

    /// Encrypted inputs `v`: the measurements, then the references.
    pub fn inputs(self) -> usize {
        self.measurements + self.references
    }

    /// Control inputs `u`.
    pub fn controls(self) -> usize {
        self.controls
    }

    /// Residues `r`.
    pub fn residues(self) -> usize {
        self.residues
    }

    /// The controls, then the residues.
    pub(crate) fn outputs(self) -> usize {
        self.controls + self.residues
    }

    pub(crate) fn check_inputs(self, measurement: &[f64], reference: &[f64]) -> Result<()> {
        check::length("the measurement", measurement, self.measurements)?;
        check::length("the reference", reference, self.references)
    }
}
