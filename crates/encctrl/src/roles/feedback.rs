//! The half of the controller that needs no encryption: past residues, rounded and fed back. It is the
//! paper's (39d) and (42c), in integers, so that every role gets the same bits.

use alloc::vec;
use alloc::vec::Vec;

use zeroize::Zeroizing;

use crate::fixed::{dot, saturate};
use crate::history::History;
use crate::plan::{IntegerLaw, Output, ResidueOutput};

impl ResidueOutput {
    /// The level of a residue's exact integer, before saturation: the paper's (42e).
    pub(crate) fn level(&self, integer: i128) -> i64 {
        saturate(self.output.divisor.round(integer), self.output.range).0
    }

    /// The saturated value of a level, and whether it was past the limit.
    pub(crate) fn read(&self, level: i64) -> (f64, bool) {
        let (held, outside) = saturate(level.into(), self.limit);
        (self.output.value(held), outside.into())
    }
}

/// The last window of residues, each split into its saturated part and its excess.
#[derive(Clone, Debug)]
pub(crate) struct Feedback {
    past: History<i64>,
    split: Zeroizing<Vec<i64>>,
}

impl Feedback {
    pub(crate) fn new(law: &IntegerLaw) -> Self {
        let width = 2 * law.residues.len();
        Self {
            past: History::new(law.window, width),
            split: Zeroizing::new(vec![0; width]),
        }
    }

    /// What the past residues add to `output`'s integer at the step after them.
    pub(crate) fn term(&self, output: &Output) -> i128 {
        output
            .fine
            .round(dot(&output.feedback, self.past.as_slice()))
    }

    pub(crate) fn push(&mut self, law: &IntegerLaw, levels: &[i64]) {
        let (held, excess) = self.split.split_at_mut(levels.len());
        for (((held, excess), &level), residue) in
            held.iter_mut().zip(excess).zip(levels).zip(&law.residues)
        {
            *held = saturate(level.into(), residue.limit).0;
            *excess = level.wrapping_sub(*held);
        }
        self.past.push(self.split.iter().copied());
    }
}
