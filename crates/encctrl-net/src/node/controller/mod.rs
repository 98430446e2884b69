//! The controller: follows the sensor's sessions, and runs its protocol's part in each.

mod first;
mod second;
mod wires;

use std::time::Duration;

use encctrl::{MaskSeed, Protocol, verified};
use wires::Wires;

use super::machine::{Machine, Node};
use crate::link::{Answer, Link};
use crate::rate::RateLimit;
use crate::station::Station;
use crate::vitals::Vitals;
use crate::wire::{Frame, Kind, Receiver};
use crate::{ControllerFile, Error, Outbox, Refusal, Role};

#[derive(Debug)]
enum Running {
    Nothing,
    V1(Box<first::Running>),
    V2(Box<second::Running>),
}

/// The controller of one loop. It holds no key that decrypts.
///
/// Under protocol 2 several may serve one loop. Each answers every step and the actuator takes the
/// first answer, so no step is lost when one of them stops.
#[derive(Debug)]
pub struct ControllerNode {
    wires: Wires,
    running: Running,
    recalls: RateLimit,
}

impl ControllerNode {
    /// A controller that waits for its sensor.
    ///
    /// # Errors
    /// If the operating system gives no randomness, or `ENCCTRL_BACKEND` cannot be honoured.
    pub fn new(file: &ControllerFile) -> Result<Self, Error> {
        // What would refuse every session is told now, and not when the first one begins.
        verified::Controller::new(&file.shared.plan, MaskSeed::from_bytes([0; 16]))?;
        let station = Station::new(&file.shared, file.status.as_ref())?;
        Ok(Self {
            wires: Wires {
                actuator: station.key(&file.actuator),
                link: Link::new(Receiver::Controller, station, &file.sensor),
            },
            running: Running::Nothing,
            recalls: RateLimit::for_recalls(),
        })
    }

    fn join(&mut self, now: Duration, joined: &Answer, out: &mut Outbox) -> encctrl::Result<()> {
        let earlier = match std::mem::replace(&mut self.running, Running::Nothing) {
            Running::V2(earlier) => Some(earlier),
            _ => None,
        };
        let plan = self.wires.plan();
        self.running = if self.protocol() == Protocol::V1 {
            Running::V1(Box::new(first::Running::new(plan, &joined.session, now)?))
        } else {
            let mut running = second::Running::new(plan, joined, earlier.as_deref())?;
            running.catch_up(now, joined.next_step, &mut self.wires, out);
            Running::V2(Box::new(running))
        };
        Ok(())
    }

    fn give_window(
        &mut self,
        now: Duration,
        recall: &Frame<'_>,
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        let link = &mut self.wires.link;
        let asker = link.open_recall(recall)?;
        if !self.recalls.admit(now) {
            return Err(Refusal::TooFrequent);
        }
        let window = match &self.running {
            Running::V2(running) => running.window(),
            _ => Vec::new(),
        };
        let header = link.station.header(Kind::Window);
        link.send(header, None, &[&asker, &window], out);
        Ok(())
    }
}

impl Machine for ControllerNode {
    fn station(&self) -> &Station {
        &self.wires.link.station
    }

    fn station_mut(&mut self) -> &mut Station {
        &mut self.wires.link.station
    }

    fn take(&mut self, now: Duration, frame: &Frame<'_>, out: &mut Outbox) -> Result<(), Refusal> {
        match frame.header.kind {
            Kind::Samples | Kind::Resent => {
                let (_, body) = self.wires.link.open(now, frame, None, out)?;
                let (steps, wires) = ((frame.header, body), &mut self.wires);
                match &mut self.running {
                    Running::Nothing => Err(Refusal::UnknownSession),
                    Running::V1(running) => running.take(now, steps, wires, out),
                    Running::V2(running) => running.take(now, steps, wires, out),
                }
            }
            Kind::Recall => self.give_window(now, frame, out),
            _ => match self.wires.link.handshake(now, frame, out)? {
                Some(answer) if answer.is_new => {
                    self.join(now, &answer, out).map_err(|_| Refusal::Malformed)
                }
                _ => Ok(()),
            },
        }
    }

    fn vitals(&self, _now: Duration) -> Vitals {
        Vitals {
            two_sensors: self.wires.link.has_two_sensors(),
            ..Vitals::default()
        }
    }
}

impl Node for ControllerNode {
    const ROLE: Role = Role::Controller;

    fn connected(&mut self, now: Duration, out: &mut Outbox) {
        self.wires.link.ask(now, out);
    }

    fn wake_at(&self) -> Option<Duration> {
        self.wires.link.wake_at(None)
    }

    fn wake(&mut self, now: Duration, out: &mut Outbox) {
        self.wires.link.wake(now, out);
    }

    fn prepare(&mut self) {
        if let Running::V1(running) = &mut self.running {
            running.prepare();
        }
    }
}
