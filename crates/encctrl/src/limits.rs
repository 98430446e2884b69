//! The magnitudes that the loop's signals keep in normal operation.

use alloc::vec::Vec;
use core::fmt;

use crate::accuracy::PerChannel;

/// The largest magnitude of each signal, as one number for all its channels or one for each.
///
/// The error bound holds while the signals keep these limits. Past them a signal is saturated and
/// reported, and the loop goes on.
#[derive(Clone, Debug, PartialEq)]
pub struct Limits {
    measurement: Vec<f64>,
    residue: Vec<f64>,
    reference: Vec<f64>,
}

impl Limits {
    /// Limits on the measurements and the residues.
    pub fn new(measurement: &[f64], residue: &[f64]) -> Self {
        Self {
            measurement: measurement.to_vec(),
            residue: residue.to_vec(),
            reference: Vec::new(),
        }
    }

    /// Adds the limit on the private references, which a loop that has any needs.
    #[must_use]
    pub fn with_reference(self, reference: &[f64]) -> Self {
        Self {
            reference: reference.to_vec(),
            ..self
        }
    }

    /// The limit on the measurements.
    pub fn measurement(&self) -> &[f64] {
        &self.measurement
    }

    /// The limit on the residues.
    pub fn residue(&self) -> &[f64] {
        &self.residue
    }

    /// The limit on the references.
    pub fn reference(&self) -> &[f64] {
        &self.reference
    }
}

/// The limits as a scenario file would give them.
impl fmt::Display for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (measurement, residue) = (PerChannel(&self.measurement), PerChannel(&self.residue));
        write!(f, "measurement = {measurement}, residue = {residue}")?;
        if !self.reference.is_empty() {
            write!(f, ", reference = {}", PerChannel(&self.reference))?;
        }
        Ok(())
    }
}
