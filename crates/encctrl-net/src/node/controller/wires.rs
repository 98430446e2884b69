//! The controller's two links, which are the same under both protocols.

use std::ops::RangeInclusive;
use std::time::Duration;

use encctrl::Plan;

use crate::link::Link;
use crate::wire::{Clock, FrameKey, Kind};
use crate::{Outbox, Role};

/// A repeat of the newest step is answered again only after this long.
pub(super) const ANSWER_AGAIN_AFTER: Duration = Duration::from_millis(200);

#[derive(Debug)]
pub(super) struct Wires {
    pub(super) link: Link,
    pub(super) actuator: FrameKey,
}

impl Wires {
    pub(super) fn plan(&self) -> &Plan {
        &self.link.station.shared.plan
    }

    /// Sends the actuator the answer to a step of the current session.
    pub(super) fn reply(&mut self, (step, clock): (u64, Clock), body: &[&[u8]], out: &mut Outbox) {
        if let Some(session) = self.link.session() {
            let station = &mut self.link.station;
            let header = station.header(Kind::Control).in_session(&session, step);
            let (header, key) = (header.at(clock), &self.actuator);
            let frame = station.sender.frame(header, key, Some(&session), body);
            out.send(Role::Actuator, frame);
        }
    }

    /// Asks the sensor to send these steps of the current session again.
    pub(super) fn ask_for(&mut self, steps: RangeInclusive<u64>, out: &mut Outbox) {
        if let Some(session) = self.link.session() {
            let header = self.link.station.header(Kind::Repair);
            let header = header.in_session(&session, *steps.start());
            let count = u32::try_from(steps.count()).unwrap_or(u32::MAX);
            (self.link).send(header, Some(&session), &[&count.to_le_bytes()], out);
        }
    }
}
