//! The role that reads the residue with no key.

use alloc::vec;
use alloc::vec::Vec;

use fp_linalg::{Backend, WideField, WordField};

use super::Sample;
use super::reader::ResidueReader;
use crate::field::{ByField, by_field, either};
use crate::{Plan, Result};

/// Computes the residue from one session's samples. It holds no key, needs nothing from the
/// controller, and costs nothing that depends on the LWE dimension.
#[derive(Debug)]
pub struct Detector {
    plan: Plan,
    reader: ByField<ResidueReader<WordField>, ResidueReader<WideField>>,
    values: Vec<f64>,
}

/// One step's disclosed residue.
#[derive(Clone, Copy, Debug)]
pub struct Residue<'a> {
    values: &'a [f64],
    saturated: usize,
    /// Whether the sensor says that a plant output was past its limit. Only protocol 2's does.
    pub(crate) output_saturated: bool,
    /// The integers and the public feedback within them.
    exact: Option<(&'a [i128], &'a [i128])>,
}

impl<'a> Residue<'a> {
    /// The residue `r`, held within its limits.
    pub fn values(&self) -> &'a [f64] {
        self.values
    }

    /// How many channels were past their limits.
    pub fn saturated(&self) -> usize {
        self.saturated
    }

    /// Whether the residue or, under protocol 2, an output of the plant was past its limit. The values
    /// then understate what happened, so a monitor should raise its alarm.
    pub fn is_saturated(&self) -> bool {
        self.saturated > 0 || self.output_saturated
    }

    /// Whether an output of the plant was past its limit. Protocol 1's detector is never told.
    pub fn is_output_saturated(&self) -> bool {
        self.output_saturated
    }

    /// The exact integers that the first columns disclose, dither included. `None` while the window
    /// refills after a gap, when the values are those that the sensor states.
    pub fn integers(&self) -> Option<&'a [i128]> {
        self.exact.map(|(integers, _)| integers)
    }

    /// The part of each integer that is feedback of earlier residues. The rest is the
    /// [taps](Plan::residue_taps) times the quantised inputs, the start-up term and the dither.
    pub fn feedback(&self) -> Option<&'a [i128]> {
        self.exact.map(|(_, feedback)| feedback)
    }
}

impl Detector {
    /// A detector for one session. It may join at any step.
    ///
    /// # Errors
    /// If `ENCCTRL_BACKEND` cannot be honoured.
    pub fn new(plan: &Plan) -> Result<Self> {
        Backend::checked()?;
        Ok(Self {
            plan: plan.clone(),
            reader: by_field!(plan, F => ResidueReader::<F>::new(plan)?),
            values: vec![0.0; plan.channels().residues],
        })
    }

    /// The residue of `sample`. Steps must increase, and may have gaps.
    ///
    /// # Errors
    /// [`Error::Stale`](crate::Error::Stale) for an old step, [`Error::Inconsistent`](crate::Error::Inconsistent)
    /// if the first columns do not give the residue that the sample states, or a sample that is blank or
    /// of another plan. The sample is then ignored.
    pub fn observe(&mut self, sample: &Sample) -> Result<Residue<'_>> {
        self.plan.check_same(&sample.plan)?;
        let law = self.plan.law();
        let exact = either!(&mut self.reader, reader => {
            let run = reader.check(sample)?;
            reader.accept(sample, run);
            (run > law.window).then_some((&reader.integers[..], &reader.fed_back[..]))
        });
        let mut saturated = 0;
        for ((value, residue), &level) in self
            .values
            .iter_mut()
            .zip(&law.residues)
            .zip(sample.levels())
        {
            let (held, outside) = residue.read(level);
            *value = held;
            saturated += usize::from(outside);
        }
        Ok(Residue {
            values: &self.values,
            saturated,
            output_saturated: false,
            exact,
        })
    }
}
