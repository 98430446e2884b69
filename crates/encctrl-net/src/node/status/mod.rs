//! Asking the roles of a loop how they are.

mod view;

use std::time::Duration;

use encctrl::Protocol;
use view::Answered;
pub use view::{LoopStatus, Presence};

use super::machine::{Machine, Node};
use crate::file::Shared;
use crate::station::Station;
use crate::vitals::Vitals;
use crate::wire::{Clock, Frame, FrameKey, Kind, SenderId, role_code};
use crate::{Error, Event, ListenerFile, Outbox, Refusal, Role};

const INTERVAL: Duration = Duration::from_secs(1);

/// An answer counts for this long after its question was asked.
const FRESH_FOR: Duration = Duration::from_secs(3);

/// The detector is asked this much before the others, since protocol 1's other roles would only
/// complain of a frame that they do not know.
const HEAD_START: Duration = Duration::from_millis(250);

/// The most processes whose answers are kept.
const MOST_PROCESSES: usize = 32;

#[derive(Debug)]
struct Heard {
    process: SenderId,
    asked: Duration,
    answer: Answered,
}

/// Asks each role of a loop how it is, once a second. It needs only the listener's file.
///
/// Each answer is sealed, and bound to its question, so a broker can withhold one but can neither
/// read, forge nor replay it.
#[derive(Debug)]
pub struct StatusNode {
    station: Station,
    /// In the order of [`Role::RUNNING`].
    keys: [FrameKey; 4],
    protocol: Option<Protocol>,
    ask_detector_at: Option<Duration>,
    ask_others_at: Option<Duration>,
    /// The most recently asked is first.
    heard: Vec<Heard>,
}

impl StatusNode {
    /// A node that starts to ask when it is [connected](Node::connected).
    ///
    /// # Errors
    /// If the operating system gives no randomness.
    pub fn new(file: &ListenerFile) -> Result<Self, Error> {
        let shared = Shared {
            protocol: Protocol::V2,
            ..file.shared.clone()
        };
        Ok(Self {
            station: Station::new(&shared, None)?,
            keys: Role::RUNNING.map(|role| FrameKey::sealing(&file.detector.status_key(role))),
            protocol: None,
            ask_detector_at: None,
            ask_others_at: None,
            heard: Vec::new(),
        })
    }

    /// What the roles have said in the three seconds before `now`.
    pub fn status(&self, now: Duration) -> LoopStatus {
        let fresh = (self.heard.iter()).filter(|heard| now <= heard.asked + FRESH_FOR);
        let answers: Vec<_> = fresh.map(|heard| &heard.answer).collect();
        LoopStatus::new(self.name(), self.protocol, &answers)
    }

    fn ask(&mut self, now: Duration, is_asked: impl Fn(Role) -> bool, out: &mut Outbox) {
        let header = self.station.header(Kind::Probe).at(Clock::at(now));
        for (role, key) in Role::RUNNING.into_iter().zip(&self.keys) {
            if is_asked(role) {
                out.send(role, self.station.sender.frame(header, key, None, &[]));
            }
        }
    }
}

impl Machine for StatusNode {
    fn station(&self) -> &Station {
        &self.station
    }

    fn station_mut(&mut self) -> &mut Station {
        &mut self.station
    }

    fn take(&mut self, now: Duration, frame: &Frame<'_>, out: &mut Outbox) -> Result<(), Refusal> {
        let (header, mut roles) = (frame.header, Role::RUNNING.into_iter().zip(&self.keys));
        let from = roles.find(|(role, _)| role_code(*role) == header.step);
        let (Kind::Vitals, Some((role, key)), Some(process)) = (header.kind, from, frame.sender())
        else {
            return Err(Refusal::Malformed);
        };
        let mut body = frame.open(key, None)?;
        if body.array()? != self.station.sender.id() {
            // Somebody else is asking too.
            return Ok(());
        }
        let protocol = match body.array()? {
            [1] => Protocol::V1,
            [2] => Protocol::V2,
            _ => return Err(Refusal::Version),
        };
        let (vitals, asked) = (Vitals::read(&mut body)?, header.clock.time());
        let is_same = |heard: &Heard| (heard.process, heard.answer.role) == (process, role);
        if (self.heard.iter()).any(|heard| is_same(heard) && heard.asked >= asked) {
            return Err(Refusal::Replayed);
        }
        self.heard.retain(|heard| !is_same(heard));
        // Each role has its own share, so a controller cannot crowd out the others.
        if self
            .heard
            .iter()
            .filter(|heard| heard.answer.role == role)
            .count()
            >= MOST_PROCESSES
        {
            let oldest = (self.heard.iter()).rposition(|heard| heard.answer.role == role);
            self.heard
                .drain(oldest.map_or(0..0, |place| place..place + 1));
        }
        let place = self.heard.partition_point(|heard| heard.asked > asked);
        let answer = Answered { role, vitals };
        let heard = Heard {
            process,
            asked,
            answer,
        };
        self.heard.insert(place, heard);

        // Only protocol 2 gives the other roles a key, so their word on the protocol is not needed.
        let protocol = if role == Role::Detector {
            protocol
        } else {
            Protocol::V2
        };
        if self.protocol.replace(protocol).is_none() {
            self.ask_others_at = self.ask_others_at.min(Some(now));
        }
        out.report(Event::Reported { role });
        Ok(())
    }

    fn vitals(&self, _now: Duration) -> Vitals {
        Vitals::default()
    }
}

impl Node for StatusNode {
    const ROLE: Role = Role::Status;

    fn connected(&mut self, now: Duration, out: &mut Outbox) {
        (self.ask_detector_at, self.ask_others_at) = (Some(now), Some(now + HEAD_START));
        self.wake(now, out);
    }

    fn wake_at(&self) -> Option<Duration> {
        self.ask_detector_at.min(self.ask_others_at)
    }

    fn wake(&mut self, now: Duration, out: &mut Outbox) {
        if self.ask_detector_at.is_some_and(|due| due <= now) {
            self.ask_detector_at = Some(now + INTERVAL);
            self.ask(now, |role| role == Role::Detector, out);
        }
        if self.ask_others_at.is_some_and(|due| due <= now) {
            self.ask_others_at = Some(now + INTERVAL);
            if self.protocol != Some(Protocol::V1) {
                self.ask(now, |role| role != Role::Detector, out);
            }
        }
    }
}
