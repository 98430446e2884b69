//! What a role says of itself when it is asked. None of it depends on a signal's value.

use std::fmt::{self, Display};
use std::time::Duration;

use serde::Serialize;

use crate::wire::{Body, Clock};
use crate::{AlarmKind, Refusal};

/// What an actuator is giving its plant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Output {
    /// The loop has yet to run.
    #[default]
    Waiting = 0,
    /// The controller's values, at most steps.
    Controlled = 1,
    /// The held or the safe value, at many steps.
    Fallback = 2,
    /// It has just caught the controller sending a wrong reply.
    Refusing = 3,
    /// It gave the safe value, and stopped.
    Stopped = 4,
}

impl Output {
    pub(crate) fn read(body: &mut Body<'_>) -> Result<Self, Refusal> {
        use Output::{Controlled, Fallback, Refusing, Stopped, Waiting};
        let [code] = body.array()?;
        let mut all = [Waiting, Controlled, Fallback, Refusing, Stopped].into_iter();
        (all.find(|known| *known as u8 == code)).ok_or(Refusal::Malformed)
    }
}

impl Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Waiting => "waiting",
            Self::Controlled => "controlled",
            Self::Fallback => "fallback",
            Self::Refusing => "refusing",
            Self::Stopped => "stopped",
        })
    }
}

/// How many frames were dropped, for each of [`Refusal::ALL`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RefusalCounts([u64; Refusal::ALL.len()]);

impl RefusalCounts {
    pub(crate) fn add(&mut self, refusal: Refusal) {
        self.0[refusal as usize] += 1;
    }

    /// The kinds that have been seen.
    pub(crate) fn iter(self) -> impl Iterator<Item = (Refusal, u64)> {
        (Refusal::ALL.into_iter().zip(self.0)).filter(|(_, count)| *count > 0)
    }
}

/// One layout serves every role. Each leaves at zero what is not its own.
#[derive(Clone, Debug, Default)]
pub(crate) struct Vitals {
    pub(crate) two_sensors: bool,
    /// Whether the detector has a fresh measurement.
    pub(crate) hears_sensor: bool,
    pub(crate) output: Output,
    pub(crate) alarms: Vec<AlarmKind>,
    pub(crate) served: u64,
    pub(crate) missed: u64,
    pub(crate) round_trip: Option<Duration>,
    pub(crate) refusals: RefusalCounts,
}

impl Vitals {
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let flags = u8::from(self.two_sensors)
            | u8::from(self.hears_sensor) << 1
            | u8::from(self.round_trip.is_some()) << 2;
        let alarms = self.alarms.iter().map(|kind| 1 << *kind as u8).sum();
        let mut bytes = vec![flags, self.output as u8, alarms];
        bytes.extend(Clock::at(self.round_trip.unwrap_or_default()).to_bytes());
        let counts = [self.served, self.missed].into_iter();
        bytes.extend(counts.chain(self.refusals.0).flat_map(u64::to_le_bytes));
        bytes
    }

    /// A later release may add to the end, so what follows the known fields is passed over.
    pub(crate) fn read(body: &mut Body<'_>) -> Result<Self, Refusal> {
        let [flags] = body.array()?;
        let output = Output::read(body)?;
        let [alarms] = body.array()?;
        let round_trip = body.clock()?.time();
        let mut count = || body.array().map(u64::from_le_bytes);
        let (served, missed, mut refusals) = (count()?, count()?, RefusalCounts::default());
        for refused in &mut refusals.0 {
            *refused = count()?;
        }
        let is_raised = |kind: &AlarmKind| alarms >> *kind as u8 & 1 == 1;
        Ok(Self {
            two_sensors: flags & 1 != 0,
            hears_sensor: flags & 2 != 0,
            output,
            alarms: AlarmKind::ALL.iter().copied().filter(is_raised).collect(),
            served,
            missed,
            round_trip: (flags & 4 != 0).then_some(round_trip),
            refusals,
        })
    }
}
