//! How closely the encrypted loop must follow the unencrypted one.

use alloc::vec::Vec;
use core::fmt;

/// The error allowed in the control inputs and in the residues, each in its own units, as one number
/// for all its channels or one for each.
///
/// `Display` writes it as a scenario file would: `epsilon = 1e-3`, or `control = 5e-1, residue = 2e-1`.
#[derive(Clone, Debug, PartialEq)]
pub struct Accuracy {
    control: Vec<f64>,
    residue: Vec<f64>,
}

impl Accuracy {
    /// An accuracy for the control inputs and one for the residues.
    pub fn new(control: &[f64], residue: &[f64]) -> Self {
        // Equal accuracies compare equal, however they were spelled.
        let shortest =
            |values: &[f64]| common(values).map_or_else(|| values.to_vec(), |all| [all].into());
        Self {
            control: shortest(control),
            residue: shortest(residue),
        }
    }

    /// The same accuracy for every control input and residue.
    pub fn uniform(epsilon: f64) -> Self {
        Self::new(&[epsilon], &[epsilon])
    }

    /// The error allowed in the control inputs: one number if it is the same for all.
    pub fn control(&self) -> &[f64] {
        &self.control
    }

    /// The error allowed in the residues: one number if it is the same for all.
    pub fn residue(&self) -> &[f64] {
        &self.residue
    }

    /// The accuracy that every signal shares, if they do.
    pub fn epsilon(&self) -> Option<f64> {
        common(&self.control).filter(|_| self.control == self.residue)
    }
}

impl fmt::Display for Accuracy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (control, residue) = (PerChannel(&self.control), PerChannel(&self.residue));
        match self.epsilon() {
            Some(_) => write!(f, "epsilon = {control}"),
            None => write!(f, "control = {control}, residue = {residue}"),
        }
    }
}

/// The value that all of `values` have, if there is one.
fn common(values: &[f64]) -> Option<f64> {
    let (first, rest) = values.split_first()?;
    rest.iter().all(|value| value == first).then_some(*first)
}

/// Shows one number if all the channels share it, and otherwise a list.
pub(crate) struct PerChannel<'a>(pub(crate) &'a [f64]);

impl fmt::Display for PerChannel<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(all) = common(self.0) {
            return write!(f, "{all:e}");
        }
        f.write_str("[")?;
        for (index, value) in self.0.iter().enumerate() {
            write!(f, "{}{value:e}", if index == 0 { "" } else { ", " })?;
        }
        f.write_str("]")
    }
}
