//! `[limits]`, with proposals for those left out.

use encctrl::{Accuracy, ControlLaw, Limits, Wiring};

use crate::Result;
use crate::design::limits::propose;
use crate::document::{Section, Sign};
use crate::note::Notes;
use crate::wording::per_channel;
use crate::world::Setting;

/// The keys, in the order of a law's measurements, residues and references, each with the cure for a
/// loop that has no such signal.
const KEYS: [(&str, &str); 5] = [
    ("measurement", ""),
    (
        "readback",
        "the loop has no read-back; give [actuator] limits",
    ),
    ("residue", ""),
    (
        "reference",
        "the controller takes no reference; give it a Kr",
    ),
    (
        "disturbance",
        "the plant has no measured disturbance; give [plant] disturbances",
    ),
];

/// A scenario's limits, by key.
#[derive(Clone, Debug)]
pub(crate) struct Ranges {
    values: [Vec<f64>; 5],
    proposed: [bool; 5],
}

impl Ranges {
    pub(crate) fn read(
        section: &Section<'_>,
        setting: &Setting,
        law: &ControlLaw,
        accuracy: &Accuracy,
        notes: &mut Notes,
    ) -> Result<Self> {
        let sizes = sizes(&setting.wiring, law.channels().residues());
        let mut ranges = Self {
            values: sizes.map(|size| vec![0.0; size]),
            proposed: [false; 5],
        };
        for (index, (key, cure)) in KEYS.into_iter().enumerate() {
            if sizes[index] == 0 {
                section.forbid(
                    &[key],
                    format_args!("is given, but {cure}, or delete this limit"),
                )?;
            }
            match section.read(key, |entry| {
                entry.per_channel(sizes[index], key, Sign::Positive)
            })? {
                Some(given) => ranges.values[index] = given,
                None => ranges.proposed[index] = sizes[index] > 0,
            }
        }
        if ranges.proposed.contains(&true) {
            let proposal = propose(setting, law, accuracy).map_err(|error| {
                section.refuse(format_args!(
                    "cannot be proposed, so give them yourself: {error}"
                ))
            })?;
            ranges = ranges.with_proposed(
                &[proposal.measurement, proposal.residue, proposal.reference].concat(),
            );
            notes.add(format_args!(
                "[limits] are proposed from {} steps of the unencrypted loop: {}; set your real ranges before you deploy",
                proposal.steps, ranges.proposals()
            ));
        }
        Ok(ranges)
    }

    /// The same, with those that were not given taken from `all`, which has every channel in order.
    fn with_proposed(mut self, mut all: &[f64]) -> Self {
        for (values, proposed) in self.values.iter_mut().zip(self.proposed) {
            let (own, rest) = all.split_at(values.len());
            if proposed {
                values.copy_from_slice(own);
            }
            all = rest;
        }
        self
    }

    /// The same with the planner's `wider` limits, unless they change one that was given.
    pub(crate) fn widened(&self, wider: &Limits) -> Option<Self> {
        let [outputs, readbacks, residues, setpoints, disturbances] =
            self.values.each_ref().map(Vec::len);
        let kinds = [
            (wider.measurement(), outputs + readbacks),
            (wider.residue(), residues),
            (wider.reference(), setpoints + disturbances),
        ];
        let all: Vec<f64> = kinds
            .iter()
            .flat_map(|&(values, size)| values.iter().copied().cycle().take(size))
            .collect();
        let widened =
            (all.len() == self.values.concat().len()).then(|| self.clone().with_proposed(&all))?;
        (widened.values.concat() == all).then_some(widened)
    }

    /// The keys that were left out, as a scenario would give them.
    pub(crate) fn proposals(&self) -> String {
        let proposed = (0..KEYS.len()).filter(|&index| self.proposed[index]);
        let keys: Vec<_> = proposed
            .map(|index| format!("{} = {}", KEYS[index].0, per_channel(&self.values[index])))
            .collect();
        keys.join(", ")
    }

    pub(crate) fn limits(&self) -> Limits {
        Limits::new(&self.values[..2].concat(), &self.values[2])
            .with_reference(&self.values[3..].concat())
    }
}

fn sizes(wiring: &Wiring, residues: usize) -> [usize; 5] {
    [
        wiring.outputs(),
        wiring.readbacks(),
        residues,
        wiring.setpoints(),
        wiring.disturbances(),
    ]
}
