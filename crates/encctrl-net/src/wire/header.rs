//! The first 22 bytes of a frame, which both protocols share and anyone can read.

use std::time::Duration;

use encctrl::{MaskSeed, Protocol};

use crate::name::LoopId;
use crate::{Refusal, Role, SessionId};

pub(super) const HEADER_BYTES: usize = 22;

/// The first byte after the version. Protocol 1 has the first six.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Sensor to receiver: a session may have begun.
    Announce = 1,
    /// Receiver to sensor: which session is running now?
    Challenge = 2,
    /// Sensor to receiver: this one.
    Answer = 3,
    /// Sensor to controller or detector: the newest steps.
    Samples = 4,
    /// Controller to sensor: send these steps again.
    Repair = 5,
    /// Controller to actuator: an encrypted control input.
    Control = 6,
    /// Sensor to controller: earlier steps, which one controller lacks and another may have.
    Resent = 7,
    /// Actuator to detector: what the plant is getting.
    Report = 8,
    /// A restarted sensor to controller and actuator: where was the loop?
    Recall = 9,
    /// Controller to sensor: the last window, as the earlier sensor sealed it.
    Window = 10,
    /// Actuator to sensor: the last step that it took.
    Checkpoint = 11,
    /// Status to any role: how are you?
    Probe = 12,
    /// That role to status: its counts.
    Vitals = 13,
}

impl Kind {
    const ALL: [Self; 13] = [
        Self::Announce,
        Self::Challenge,
        Self::Answer,
        Self::Samples,
        Self::Repair,
        Self::Control,
        Self::Resent,
        Self::Report,
        Self::Recall,
        Self::Window,
        Self::Checkpoint,
        Self::Probe,
        Self::Vitals,
    ];

    fn read(code: u8, protocol: Protocol) -> Option<Self> {
        let is_known = protocol != Protocol::V1 || code <= Self::Control as u8;
        let kind = Self::ALL.into_iter().find(|kind| *kind as u8 == code);
        kind.filter(|_| is_known)
    }
}

/// A role that follows the sensor's sessions. Its number says whom a challenge is from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Receiver {
    Controller = 0,
    Actuator = 1,
    Detector = 2,
}

impl Receiver {
    pub(crate) const ALL: [Self; 3] = [Self::Controller, Self::Actuator, Self::Detector];

    pub(crate) fn role(self) -> Role {
        match self {
            Self::Controller => Role::Controller,
            Self::Actuator => Role::Actuator,
            Self::Detector => Role::Detector,
        }
    }
}

/// A role's number on the wire: a receiver's own, or 3 for the sensor.
pub(crate) fn role_code(role: Role) -> u64 {
    let receiver = Receiver::ALL.into_iter().find(|known| known.role() == role);
    receiver.map_or(3, |receiver| receiver as u64)
}

/// A reading of one party's monotonic clock, in ticks of 10 µs. 48 bits last 89 years.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Clock(u64);

impl Clock {
    const TICK_MICROS: u64 = 10;

    pub(crate) fn at(time: Duration) -> Self {
        let micros = u64::try_from(time.as_micros()).unwrap_or(u64::MAX);
        Self::from_ticks(micros / Self::TICK_MICROS)
    }

    pub(crate) fn from_ticks(ticks: u64) -> Self {
        Self(ticks.min((1 << 48) - 1))
    }

    pub(crate) fn ticks(self) -> u64 {
        self.0
    }

    pub(crate) fn time(self) -> Duration {
        Duration::from_micros(self.0 * Self::TICK_MICROS)
    }

    pub(crate) fn to_bytes(self) -> [u8; 6] {
        write_u48(self.0)
    }
}

/// One run of a sensor. Its seed is fresh, so it is also what binds a tag to the session.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Session {
    pub(crate) seed: MaskSeed,
}

impl Session {
    pub(crate) fn id(&self) -> SessionId {
        let seed = self.seed.to_bytes();
        SessionId([seed[0], seed[1], seed[2], seed[3]])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) kind: Kind,
    pub(crate) loop_id: LoopId,
    pub(crate) session: SessionId,
    pub(crate) step: u64,
    pub(crate) clock: Clock,
}

impl Header {
    /// A header of no session, with zeros for the step and the clock.
    pub(crate) fn new(kind: Kind, loop_id: LoopId) -> Self {
        Self {
            kind,
            loop_id,
            session: SessionId::default(),
            step: 0,
            clock: Clock::default(),
        }
    }

    pub(crate) fn in_session(self, session: &Session, step: u64) -> Self {
        Self {
            session: session.id(),
            step,
            ..self
        }
    }

    pub(crate) fn at(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// The header of the control frame that answers these samples under protocol 1.
    pub(crate) fn for_control(self) -> Self {
        Self {
            kind: Kind::Control,
            ..self
        }
    }

    pub(super) fn to_bytes(self, protocol: Protocol) -> [u8; HEADER_BYTES] {
        let mut bytes = [0; HEADER_BYTES];
        bytes[..2].copy_from_slice(&[protocol.number(), self.kind as u8]);
        bytes[2..6].copy_from_slice(&self.loop_id.0);
        bytes[6..10].copy_from_slice(&self.session.0);
        bytes[10..16].copy_from_slice(&write_u48(self.step));
        bytes[16..].copy_from_slice(&self.clock.to_bytes());
        bytes
    }

    pub(super) fn read(bytes: &[u8; HEADER_BYTES]) -> Result<(Protocol, Self), Refusal> {
        let protocol = match bytes[0] {
            1 => Protocol::V1,
            2 => Protocol::V2,
            _ => return Err(Refusal::Version),
        };
        let label = |at: usize| std::array::from_fn(|index| bytes[at + index]);
        let number = |at: usize| read_u48(std::array::from_fn(|index| bytes[at + index]));
        let header = Self {
            kind: Kind::read(bytes[1], protocol).ok_or(Refusal::Malformed)?,
            loop_id: LoopId(label(2)),
            session: SessionId(label(6)),
            step: number(10),
            clock: Clock(number(16)),
        };
        Ok((protocol, header))
    }
}

pub(crate) fn write_u48(value: u64) -> [u8; 6] {
    let [low @ .., _, _] = value.to_le_bytes();
    low
}

pub(super) fn read_u48(low: [u8; 6]) -> u64 {
    let mut bytes = [0; 8];
    bytes[..6].copy_from_slice(&low);
    u64::from_le_bytes(bytes)
}
