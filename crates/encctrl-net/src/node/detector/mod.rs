//! The detector: watches the residue in the sensor's own frames, the time between them, and the
//! actuator's reports.

mod alarms;
mod control;

use std::time::{Duration, SystemTime};

use alarms::Alarms;
use control::ControlWatch;
use cusum::Monitor;
use encctrl::verified::{self, Disclosure};
use encctrl::{Detector, Plan, Protocol, Residue, Sample};

use super::machine::{Machine, Node};
use super::settings::{Timing, first_step};
use crate::key::LinkKey;
use crate::link::{Answer, Link};
use crate::station::Station;
use crate::vitals::Vitals;
use crate::wire::{Clock, Frame, Kind, Receiver, Stream};
use crate::{
    Alarm, AlarmKind, Cause, DetectorFile, Error, Event, Outbox, Refusal, Role, SessionId, rate,
};

/// The default deadline is this many periods, and no less than a second.
const DEFAULT_PERIODS: u32 = 5;

/// The saturation alarm is cleared after this time without it, so that it does not flicker.
const SATURATION_LASTS: Duration = Duration::from_secs(1);

/// When a detector takes silence for an attack.
#[derive(Clone, Debug, Default)]
pub struct DetectorOptions {
    timing: Option<Timing>,
}

impl DetectorOptions {
    /// The age that the newest measurement may reach, which must be more than a period. The default
    /// is five periods and at least a second, plus twice the plan's network delay.
    #[must_use]
    pub fn deadline(mut self, deadline: Duration) -> Self {
        self.timing = Some(Timing::Limit(deadline));
        self
    }

    /// For a simulated plant that waits for each control input: silence is no alarm.
    #[must_use]
    pub fn lockstep(mut self) -> Self {
        self.timing = Some(Timing::Lockstep);
        self
    }
}

/// Reads one session's residues.
#[derive(Debug)]
enum Reader {
    V1(Box<(Detector, Sample)>),
    V2(Box<(verified::Detector, Disclosure)>),
}

impl Reader {
    fn new(plan: &Plan, protocol: Protocol) -> encctrl::Result<Self> {
        Ok(if protocol == Protocol::V1 {
            Self::V1(Box::new((Detector::new(plan)?, Sample::new(plan))))
        } else {
            let detector = verified::Detector::new(plan)?;
            Self::V2(Box::new((detector, Disclosure::new(plan))))
        })
    }

    fn observe(&mut self, step: u64, bytes: &[u8]) -> encctrl::Result<Residue<'_>> {
        match self {
            Self::V1(first) => {
                first.1.read(step, bytes)?;
                first.0.observe(&first.1)
            }
            Self::V2(second) => {
                second.1.read(step, bytes)?;
                second.0.observe(&second.1)
            }
        }
    }
}

/// What the detector holds of one session.
#[derive(Debug)]
struct Running {
    session: SessionId,
    reader: Reader,
    /// Frames before this step were sent before the detector joined, or have been seen.
    first_frame: u64,
    /// The first step that has not been observed.
    next_step: u64,
}

/// The detector of one loop. It holds no key that decrypts.
#[derive(Debug)]
pub struct DetectorNode {
    link: Link,
    listener: LinkKey,
    /// It lasts through sessions, so restarting the sensor erases no evidence.
    monitor: Monitor,
    timing: Timing,
    running: Option<Running>,
    /// The session before that, and its next step. A second sensor can interrupt a session.
    earlier: Option<(SessionId, u64)>,
    alarms: Alarms,
    /// Protocol 1 has none.
    control: Option<ControlWatch>,
    silent_at: Option<Duration>,
    /// The steps for which the saturation alarm stays raised.
    saturated_for: u32,
}

impl DetectorNode {
    /// A detector whose deadline begins to run at `now`.
    ///
    /// # Errors
    /// If the deadline is not more than a period, the file's monitor does not fit its plan, or the
    /// operating system gives no randomness.
    pub fn new(
        file: &DetectorFile,
        options: &DetectorOptions,
        now: Duration,
    ) -> Result<Self, Error> {
        let plan = &file.shared.plan;
        let period = rate::period(plan);
        // The bound on a measurement's age counts two trips across the network.
        let default =
            (period * DEFAULT_PERIODS).max(Duration::from_secs(1)) + 2 * rate::delay(plan);
        let timing = options.timing.unwrap_or(Timing::Limit(default));
        if timing.limit().is_some_and(|deadline| deadline <= period) {
            return Err(Error::Setting(format!(
                "the deadline must be longer than the period of {}, which is {period:?}",
                file.shared.name
            )));
        }
        let status = file.listener.status_key(Role::Detector);
        let station = Station::new(&file.shared, Some(&status))?;
        let watch = |key| ControlWatch::new(plan, station.key(key), timing.limit().is_none());
        Ok(Self {
            control: file.actuator.as_ref().map(watch),
            link: Link::new(Receiver::Detector, station, &file.sensor),
            listener: file.listener.clone(),
            monitor: file.monitor()?,
            timing,
            running: None,
            earlier: None,
            alarms: Alarms::new(),
            silent_at: timing.limit().map(|deadline| now.saturating_add(deadline)),
            saturated_for: 0,
        })
    }

    /// An alarm as one line of JSON, with the tag that [`ListenerFile::verify`] checks.
    ///
    /// [`ListenerFile::verify`]: crate::ListenerFile::verify
    pub fn alarm_line(&self, alarm: &Alarm, time: SystemTime) -> String {
        alarm.seal(self.name(), time, &self.listener)
    }

    /// The present state, raised or not, of each kind of alarm that [lasts](AlarmKind::lasts) and that
    /// this protocol can tell. It is what a listener that comes late needs.
    pub fn states(&self) -> impl Iterator<Item = Alarm> {
        let can_tell = |alarm: &Alarm| alarm.kind() != AlarmKind::Control || self.control.is_some();
        self.alarms.states().filter(can_tell)
    }

    fn join(&mut self, joined: &Answer) -> encctrl::Result<()> {
        let session = joined.session.id();
        let left = (self.running.take()).map(|running| (running.session, running.next_step));
        let earlier = std::mem::replace(&mut self.earlier, left);
        self.running = Some(Running {
            session,
            reader: Reader::new(&self.station().shared.plan, self.protocol())?,
            first_frame: first_step(joined.next_step, self.timing.limit().is_none()),
            next_step: (earlier.filter(|earlier| earlier.0 == session))
                .map_or(0, |earlier| earlier.1),
        });
        Ok(())
    }

    fn take_samples(
        &mut self,
        now: Duration,
        frame: &Frame<'_>,
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        let (_, mut body) = self.link.open(now, frame, None, out)?;
        let (plan, protocol) = (&self.link.station.shared.plan, self.protocol());
        let running = self.running.as_mut().ok_or(Refusal::UnknownSession)?;
        if frame.header.step < running.first_frame.max(running.next_step) {
            return Err(Refusal::Replayed);
        }
        // Steps that repeat a past are not sent to the detector, and are no gap.
        let first_live = match protocol {
            Protocol::V1 => 0,
            _ => body.u48()?,
        };
        let length = |step| Stream::ToDetector.message_bytes(plan, protocol, step);
        let messages = body.steps(frame.header.step, length)?;
        running.next_step = running.next_step.max(first_live);
        let next_step = running.next_step;
        for (step, bytes) in messages.into_iter().rev() {
            if step >= next_step {
                self.observe(step, bytes, out).ok_or(Refusal::Malformed)?;
            }
        }
        if let Some(control) = &mut self.control {
            control.begin(now);
        }
        self.heard(now, frame.header.clock, out);
        Ok(())
    }

    fn observe(&mut self, step: u64, bytes: &[u8], out: &mut Outbox) -> Option<()> {
        let running = self.running.as_mut()?;
        let residue = running.reader.observe(step, bytes).ok()?;
        let missed = step - std::mem::replace(&mut running.next_step, step + 1);
        self.monitor.skip(missed);
        let is_saturated = residue.is_saturated();
        let reading = (self.monitor).observe_saturated(residue.values(), is_saturated);
        let (statistic, alarm) = reading.map(|read| (read.statistic(), read.alarm())).ok()?;

        let alarms = &mut self.alarms;
        let was_watching = alarms.last_seen.replace((running.session, step)).is_some();
        alarms.set(Cause::Gap { missed }, missed > 0 && was_watching, out);
        alarms.set(Cause::Residue { statistic }, alarm, out);
        // The warm-up forgives a residue that starts out past its limit. It does not forgive an output.
        if residue.is_output_saturated() || (is_saturated && alarm) {
            let period = rate::period(&self.link.station.shared.plan);
            self.saturated_for = rate::periods_in(SATURATION_LASTS, period);
        } else {
            self.saturated_for = self.saturated_for.saturating_sub(1);
        }
        alarms.set(Cause::Saturation, self.saturated_for > 0, out);
        out.report(Event::Residue {
            session: running.session,
            step,
            values: residue.values().to_vec(),
            saturated: residue.saturated(),
            statistic,
            alarm,
        });
        Some(())
    }

    /// The deadline runs from the measurement, not from its arrival: a broker that feeds the detector
    /// steadily but ever later causes silence too.
    fn heard(&mut self, now: Duration, measured: Clock, out: &mut Outbox) {
        let Some(deadline) = self.timing.limit() else {
            return;
        };
        let age = self.link.age(now, measured).most;
        if age > deadline / 2 {
            self.link.ask(now, out);
        }
        if age < deadline {
            let silent_at = Some(now.saturating_add(deadline - age));
            self.silent_at = self.silent_at.max(silent_at);
            self.alarms.set(Cause::Silence, false, out);
        }
    }
}

impl Machine for DetectorNode {
    fn station(&self) -> &Station {
        &self.link.station
    }

    fn station_mut(&mut self) -> &mut Station {
        &mut self.link.station
    }

    fn take(&mut self, now: Duration, frame: &Frame<'_>, out: &mut Outbox) -> Result<(), Refusal> {
        match (frame.header.kind, &mut self.control) {
            (Kind::Samples, _) => self.take_samples(now, frame, out),
            (Kind::Report, Some(control)) => {
                control.take_report((now, frame), &mut self.link, &mut self.alarms, out)
            }
            _ => match self.link.handshake(now, frame, out)? {
                Some(answer) if answer.is_new => self.join(&answer).map_err(|_| Refusal::Malformed),
                _ => Ok(()),
            },
        }
    }

    fn vitals(&self, _now: Duration) -> Vitals {
        let raised = self.alarms.states().filter(Alarm::is_raised);
        Vitals {
            two_sensors: self.link.has_two_sensors(),
            hears_sensor: self.running.is_some() && !self.alarms.is_raised(AlarmKind::Silence),
            alarms: raised.map(|alarm| alarm.kind()).collect(),
            ..Vitals::default()
        }
    }
}

impl Node for DetectorNode {
    const ROLE: Role = Role::Detector;

    fn connected(&mut self, now: Duration, out: &mut Outbox) {
        self.link.ask(now, out);
    }

    fn wake_at(&self) -> Option<Duration> {
        let control = self.control.as_ref().and_then(ControlWatch::wake_at);
        self.link.wake_at(self.silent_at.into_iter().chain(control))
    }

    fn wake(&mut self, now: Duration, out: &mut Outbox) {
        self.link.wake(now, out);
        if self.silent_at.take_if(|due| *due <= now).is_some() {
            self.alarms.set(Cause::Silence, true, out);
        }
        if let Some(control) = &mut self.control {
            control.wake(now, &mut self.alarms, out);
        }
    }
}
