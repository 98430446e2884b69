//! All that an audit found, as one value.

use serde::{Serialize, Serializer};

use crate::findings::{Cause, Exposure, Mismatch, Run, Signal, Verdict};
use crate::parties::Parties;

/// The version of `audit --json`. New fields do not change it.
pub(crate) const VERSION: u32 = 1;

/// The findings of [`audit`](crate::audit). `Display` gives a report in words, which may change.
/// `Serialize` gives the figures, as `encctrl audit --json` prints them. Neither holds a signal's values.
#[derive(Clone, Debug, Serialize)]
pub struct Audit {
    pub(crate) version: u32,
    pub(crate) verdict: Verdict,
    pub(crate) cause: Option<Cause>,
    pub(crate) parties: Parties,
    #[serde(serialize_with = "as_map")]
    pub(crate) model: Vec<(Signal, Exposure)>,
    pub(crate) test_references: Vec<Signal>,
    pub(crate) dither_spans: Option<Vec<f64>>,
    pub(crate) run: Run,
    pub(crate) mismatches: Vec<Mismatch>,
}

fn as_map<S: Serializer>(pairs: &[(Signal, Exposure)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().copied())
}

impl Audit {
    /// Whether the loop, as the scenario describes it, keeps its references from whoever has the
    /// residue. It is the detector's verdict.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The verdicts for the broker, the controller and the detector.
    pub fn parties(&self) -> &Parties {
        &self.parties
    }

    /// Why the loop is exposed, if it is.
    pub fn cause(&self) -> Option<Cause> {
        self.cause
    }

    /// What the model says about `signal`, or `None` if the loop has no such signal.
    pub fn exposure(&self, signal: Signal) -> Option<Exposure> {
        let found = self.model.iter().find(|(other, _)| *other == signal);
        found.map(|&(_, exposure)| exposure)
    }

    /// The references that the scenario leaves at rest. The runs give them a test signal instead.
    pub fn test_references(&self) -> &[Signal] {
        &self.test_references
    }

    /// The run on the scenario's true plant.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// The runs on plants that differ from the model. They do not count towards the verdict, and a
    /// loop with no reference has none.
    pub fn mismatches(&self) -> &[Mismatch] {
        &self.mismatches
    }
}
