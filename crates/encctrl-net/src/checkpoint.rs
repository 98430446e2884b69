//! What an actuator tells a restarted sensor, on their own sealed link.

use std::time::Duration;

use encctrl::MaskSeed;
use encctrl::verified::Checkpoint;
use zeroize::Zeroizing;

use crate::wire::{Body, Clock, write_u48};
use crate::{ControlValues, Refusal};

const HAS_STEP: u8 = 1;
const IS_MANUAL: u8 = 2;

/// The newest step that the actuator has checked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LastStep {
    pub(crate) checkpoint: Checkpoint,
    /// How many measurements the loop had taken, with that one.
    pub(crate) position: u64,
    /// The most time that can have passed since it was measured.
    pub(crate) age: Duration,
}

/// Where the loop was, by the actuator's word.
#[derive(Debug)]
pub(crate) struct Whereabouts {
    pub(crate) last: Option<LastStep>,
    /// What the actuator is giving the plant, and whether that is its manual value.
    pub(crate) values: ControlValues,
    pub(crate) is_manual: bool,
}

impl Whereabouts {
    pub(crate) fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let mut bytes = Zeroizing::new(Vec::with_capacity(35 + 8 * self.values.len()));
        bytes.push(u8::from(self.last.is_some()) * HAS_STEP + u8::from(self.is_manual) * IS_MANUAL);
        if let Some(last) = self.last {
            bytes.extend(last.checkpoint.seed().to_bytes());
            bytes.extend(write_u48(last.checkpoint.step()));
            bytes.extend(write_u48(last.position));
            bytes.extend(Clock::at(last.age).to_bytes());
        }
        bytes.resize(35, 0);
        bytes.extend(self.values.iter().flat_map(|value| value.to_le_bytes()));
        bytes
    }

    pub(crate) fn read(mut body: Body<'_>, controls: usize) -> Result<Self, Refusal> {
        let [flags] = body.array()?;
        let last = LastStep {
            checkpoint: Checkpoint::new(MaskSeed::from_bytes(body.array()?), body.u48()?),
            position: body.u48()?,
            age: body.clock()?.time(),
        };
        let mut values = Zeroizing::new(vec![0.0; controls]);
        for value in values.iter_mut() {
            *value = f64::from_le_bytes(body.array()?);
        }
        body.finish()?;
        Ok(Self {
            last: (flags & HAS_STEP != 0).then_some(last),
            values: ControlValues::new(&values),
            is_manual: flags & IS_MANUAL != 0,
        })
    }
}
