//! The role that reads the residue with no key.

use core::fmt;
use core::iter::repeat_n;

use super::Disclosure;
use crate::plan::LEVEL_BYTES;
use crate::roles::{out_of_range, read_element, read_level};
use crate::{Plan, Residue, Result, Sample};

/// Computes the residue from one session's disclosures, as in the paper. It holds no key that
/// decrypts, and needs nothing from the controller.
pub struct Detector {
    plan: Plan,
    /// Protocol 1's detector reads only the first columns, so it does the work.
    reader: crate::Detector,
    sample: Sample,
}

impl Detector {
    /// A detector for one session. It may join at any step.
    ///
    /// # Errors
    /// If `ENCCTRL_BACKEND` cannot be honoured.
    pub fn new(plan: &Plan) -> Result<Self> {
        Ok(Self {
            plan: plan.clone(),
            reader: crate::Detector::new(plan)?,
            sample: Sample::new(plan),
        })
    }

    /// The residue of one step. Steps must increase, and may have gaps.
    ///
    /// # Errors
    /// [`Error::Stale`](crate::Error::Stale) for an old step, [`Error::Inconsistent`](crate::Error::Inconsistent)
    /// if the first columns do not give the residue that is stated, or if the disclosure is blank,
    /// damaged or for another plan. It is then ignored.
    pub fn observe(&mut self, disclosure: &Disclosure) -> Result<Residue<'_>> {
        let (law, width) = (self.plan.law(), self.plan.element_bytes());
        let mut reader = disclosure.open(&self.plan)?;
        let first = reader.take(law.inputs.len() * width);
        let startup = reader.take(reader.0.len() - law.residues.len() * LEVEL_BYTES - 1);
        let levels = reader.take(law.residues.len() * LEVEL_BYTES);
        let output_saturated = match reader.array() {
            [0] => false,
            [1] => true,
            _ => return Err(out_of_range("disclosure")),
        };
        let [first, startup] = [first, startup].map(|bytes| bytes.chunks(width).map(read_element));
        // The last columns are for the control input, and the detector never reads them.
        let last = repeat_n(0, law.inputs.len());
        self.sample.load(
            disclosure.step(),
            first.chain(last).chain(startup),
            levels.chunks(LEVEL_BYTES).map(read_level),
        )?;
        let mut residue = self.reader.observe(&self.sample)?;
        residue.output_saturated = output_saturated;
        Ok(residue)
    }
}

impl fmt::Debug for Detector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Detector")
            .field("plan", &self.plan)
            .finish_non_exhaustive()
    }
}
