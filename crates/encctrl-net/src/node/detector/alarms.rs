//! Which alarms are raised. Each change is told once.

use std::collections::BTreeMap;

use crate::{Alarm, AlarmKind, Cause, ControlFault, Event, Outbox, SessionId};

#[derive(Debug)]
pub(super) struct Alarms {
    /// The latest of each kind that lasts.
    states: BTreeMap<AlarmKind, Alarm>,
    /// The last step observed in any session.
    pub(super) last_seen: Option<(SessionId, u64)>,
}

impl Alarms {
    pub(super) fn new() -> Self {
        let reason = ControlFault::Silent;
        let causes = [
            Cause::Residue { statistic: 0.0 },
            Cause::Silence,
            Cause::Control { reason },
            Cause::Saturation,
        ];
        let cleared = causes.map(|cause| Alarm::new(cause, false, None));
        Self {
            states: cleared.map(|alarm| (alarm.kind(), alarm)).into(),
            last_seen: None,
        }
    }

    pub(super) fn states(&self) -> impl Iterator<Item = Alarm> {
        self.states.values().copied()
    }

    pub(super) fn is_raised(&self, kind: AlarmKind) -> bool {
        self.states.get(&kind).is_some_and(Alarm::is_raised)
    }

    /// Raises or clears an alarm, unless that is its state already.
    pub(super) fn set(&mut self, cause: Cause, raised: bool, out: &mut Outbox) {
        let alarm = Alarm::new(cause, raised, self.last_seen);
        if raised != self.is_raised(alarm.kind()) {
            self.tell(alarm, out);
        }
    }

    /// Clears the control alarm with `None`. It is raised anew if its reason changes.
    pub(super) fn set_control(&mut self, fault: Option<ControlFault>, out: &mut Outbox) {
        let last = self.states[&AlarmKind::Control];
        match fault.map(|reason| Cause::Control { reason }) {
            None => self.set(last.cause(), false, out),
            Some(cause) if last.is_raised() && cause == last.cause() => {}
            Some(cause) => self.tell(Alarm::new(cause, true, self.last_seen), out),
        }
    }

    fn tell(&mut self, alarm: Alarm, out: &mut Outbox) {
        if alarm.kind().lasts() {
            self.states.insert(alarm.kind(), alarm);
        }
        out.report(Event::Alarm(alarm));
    }
}
