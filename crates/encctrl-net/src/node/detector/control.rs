//! The watch on the actuator's reports, which gives the `control` alarm.
//!
//! Only a fresh report that the plant is controlled puts the alarm off. So a broker that drops,
//! delays or replays reports can raise it, and cannot keep it down.

use std::time::Duration;

use encctrl::Plan;

use super::alarms::Alarms;
use crate::link::Link;
use crate::wire::{Clock, Frame, FrameKey};
use crate::{AlarmKind, ControlFault, Outbox, Output, Refusal, SessionId, rate};

#[derive(Debug)]
pub(super) struct ControlWatch {
    key: FrameKey,
    /// The age that a report may reach. `None` in lockstep.
    deadline: Option<Duration>,
    /// From a measurement until its value is applied.
    lag: Duration,
    has_begun: bool,
    newest: Option<(SessionId, Clock)>,
    /// Until when the actuator counts as alive, and the plant as controlled.
    alive_until: Duration,
    controlled_until: Option<Duration>,
}

impl ControlWatch {
    pub(super) fn new(plan: &Plan, key: FrameKey, is_lockstep: bool) -> Self {
        Self {
            key,
            deadline: (!is_lockstep).then(|| rate::report_deadline(plan)),
            lag: rate::delay(plan) + rate::period(plan),
            has_begun: false,
            newest: None,
            alive_until: Duration::ZERO,
            controlled_until: None,
        }
    }

    /// Starts the deadline at the first measurement. Before that, there is nothing to control.
    pub(super) fn begin(&mut self, now: Duration) {
        if !std::mem::replace(&mut self.has_begun, true) {
            self.controlled_until = self.deadline.map(|deadline| now + self.lag + deadline);
        }
    }

    pub(super) fn take_report(
        &mut self,
        (now, frame): (Duration, &Frame<'_>),
        link: &mut Link,
        alarms: &mut Alarms,
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        let (session, mut body) = match link.open(now, frame, Some(&self.key), out) {
            // The two of them seldom join a session at the same moment, and the next report is near.
            Err(Refusal::UnknownSession) => return Ok(()),
            opened => opened?,
        };
        let output = Output::read(&mut body)?;
        body.finish()?;
        let (session, stamp) = (session.id(), frame.header.clock);
        if (self.newest).is_some_and(|newest| newest.0 == session && newest.1 >= stamp) {
            return Err(Refusal::Replayed);
        }
        self.newest = Some((session, stamp));
        if let Some(deadline) = self.deadline {
            let Some(left) = deadline.checked_sub(link.age(now, stamp).most) else {
                link.ask(now, out);
                return Err(Refusal::Stale);
            };
            self.alive_until = now + left;
        }
        let fault = match output {
            Output::Waiting => return Ok(()),
            Output::Controlled => None,
            Output::Fallback => Some(ControlFault::Fallback),
            Output::Refusing => Some(ControlFault::Refusing),
            Output::Stopped => Some(ControlFault::Stopped),
        };
        if fault.is_none() {
            self.has_begun = true;
            self.controlled_until = self.deadline.map(|_| self.alive_until);
        }
        alarms.set_control(fault, out);
        Ok(())
    }

    pub(super) fn wake_at(&self) -> Option<Duration> {
        self.controlled_until
    }

    pub(super) fn wake(&mut self, now: Duration, alarms: &mut Alarms, out: &mut Outbox) {
        let is_overdue = self.controlled_until.take_if(|due| *due <= now).is_some();
        if is_overdue && !alarms.is_raised(AlarmKind::Control) {
            let fault = match now < self.alive_until {
                true => ControlFault::Fallback,
                false => ControlFault::Silent,
            };
            alarms.set_control(Some(fault), out);
        }
    }
}
