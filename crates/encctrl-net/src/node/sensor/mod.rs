//! The sensor: starts or resumes a session, and takes its measurements.

mod options;
mod recall;
mod steps;
mod uplink;

use std::time::Duration;

use encctrl::{Protocol, Saturation};
pub use options::SensorOptions;
use recall::{Outcome, Recall};
use uplink::Uplink;

use super::machine::{Machine, Node};
use crate::checkpoint::Whereabouts;
use crate::rate;
use crate::station::Station;
use crate::vitals::Vitals;
use crate::wire::{Clock, Frame, Kind, Receiver};
use crate::{
    ControlValues, Error, Event, NotResumed, Notice, Outbox, Refusal, Role, SensorFile, SessionId,
    Start,
};

/// How long a sensor in lockstep waits before it sends its last sample again.
const REPEAT_AFTER: Duration = Duration::from_millis(250);

/// After a bumpless start the setpoints glide to their true values over this time, or this many
/// periods if that is longer.
const GLIDE: (Duration, u32) = (Duration::from_secs(2), 20);

/// The sensor of one session. Each new node has a new session, with new masks.
#[derive(Debug)]
pub struct SensorNode {
    uplink: Uplink,
    /// `Some` until it is known where the session begins.
    recall: Option<Recall>,
    start: Start,
    has_told_start: bool,
    /// The value to take over from at the first measurement.
    take_over: Option<ControlValues>,
    position: u64,
    lockstep: bool,
    repeat_at: Option<Duration>,
}

impl SensorNode {
    /// Begins a session from the controller's initial state, with randomness from the operating system.
    ///
    /// # Errors
    /// If the file's key or initial state does not fit its plan, or there is no randomness.
    pub fn new(file: &SensorFile) -> Result<Self, Error> {
        Self::with_options(file, &SensorOptions::default())
    }

    /// Begins a session that may resume an earlier one, or take over from manual operation.
    ///
    /// # Errors
    /// As [`new`](Self::new), or if the manual value does not fit the loop or its protocol.
    pub fn with_options(file: &SensorFile, options: &SensorOptions) -> Result<Self, Error> {
        let (plan, protocol) = (&file.shared.plan, file.shared.protocol);
        let take_over = options.manual_values(plan, protocol)?;
        let can_resume = options.resume && protocol != Protocol::V1;
        Ok(Self {
            uplink: Uplink::new(file)?,
            recall: can_resume.then(|| Recall::new(plan, options.longest_pause(plan))),
            start: match (&take_over, options.resume) {
                (Some(_), _) => Start::Manual,
                (None, true) => Start::Initial(NotResumed::Protocol1),
                (None, false) => Start::Initial(NotResumed::NotAsked),
            },
            has_told_start: false,
            take_over,
            position: 0,
            lockstep: false,
            repeat_at: None,
        })
    }

    /// For a simulated plant that waits for each control input: repeats the last sample while no
    /// new one comes, so that a lost frame cannot stall the loop.
    #[must_use]
    pub fn lockstep(mut self, lockstep: bool) -> Self {
        self.lockstep = lockstep;
        self
    }

    /// This node's session.
    pub fn session(&self) -> SessionId {
        self.uplink.session.id()
    }

    /// Whether it takes measurements. One that [resumes](SensorOptions::resume) does not at first.
    pub fn is_started(&self) -> bool {
        self.recall.is_none()
    }

    /// How many measurements the loop has taken, in this session and those that it resumes. In a
    /// table of references, it is the row for the next one.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Encrypts and sends the next step. Its age counts from `measured_at`, on this node's clock.
    ///
    /// # Errors
    /// If a signal has the wrong length or is not finite, the sensor has not
    /// [started](Self::is_started), or the controller cannot give the manual value. No step is used up.
    pub fn measure(
        &mut self,
        measured_at: Duration,
        measurement: &[f64],
        reference: &[f64],
        out: &mut Outbox,
    ) -> Result<Saturation, Error> {
        if !self.is_started() {
            return Err(Error::NotStarted);
        }
        self.check_row(measurement, reference)?;
        self.take_over(measured_at, (measurement, reference), out)?;
        let saturation =
            (self.uplink.steps).encrypt(Clock::at(measured_at), measurement, reference)?;
        self.position += 1;
        self.send_newest(measured_at, out);
        Ok(saturation)
    }

    /// Refuses an infinite value, which protocol 1's own sensor would hold at its limit. It looks at
    /// every value, so that only the verdict steers a branch.
    fn check_row(&self, measurement: &[f64], reference: &[f64]) -> Result<(), Error> {
        for (name, values) in [("measurement", measurement), ("reference", reference)] {
            if (values.iter()).fold(false, |any, value| any | value.is_infinite()) {
                let cure = "give a finite number for every channel";
                return Err(Error::Setting(format!("the {name} is infinite: {cure}")));
            }
        }
        Ok(())
    }

    fn take_over(
        &mut self,
        now: Duration,
        row: (&[f64], &[f64]),
        out: &mut Outbox,
    ) -> Result<(), Error> {
        let Some(control) = &self.take_over else {
            return Ok(());
        };
        let plan = &self.uplink.station.shared.plan;
        let channels = plan.channels();
        let is_sound = (row.0.len(), row.1.len())
            == (channels.measurements(), channels.references())
            && !row.0.iter().chain(row.1).any(|value| value.is_nan());
        let glide = rate::periods_in(GLIDE.0, rate::period(plan)).max(GLIDE.1);
        match self.uplink.steps.take_over(row, control, glide) {
            Ok(()) => self.uplink.send_past(now, out),
            // Nobody asked for this start, and a loop with a bump is better than none.
            Err(error) if is_sound && self.start == Start::FromActuator => {
                out.report(Event::Notice(Notice::NotBumpless(error.to_string())));
            }
            Err(error) => return Err(error),
        }
        self.take_over = None;
        Ok(())
    }

    /// Asks where the loop was, and starts the session once that is known.
    fn go_on_recalling(&mut self, now: Duration, out: &mut Outbox) {
        let Some(recall) = &mut self.recall else {
            return;
        };
        let outcome = recall.decide(now, |checkpoint, window| {
            let is_taken = self.uplink.steps.resume(checkpoint, window).is_ok();
            if !is_taken {
                self.uplink.station.refusals.add(Refusal::OldWindow);
            }
            is_taken
        });
        match outcome {
            None => return self.uplink.recall(now, recall.due(now), out),
            Some(Outcome::Resumed { position }) => {
                (self.start, self.take_over, self.position) = (Start::Resumed, None, position);
                self.uplink.send_past(now, out);
            }
            Some(Outcome::FromActuator { values, position }) => {
                self.start = Start::FromActuator;
                (self.take_over, self.position) = (Some(values), position);
            }
            Some(Outcome::Afresh { why, manual }) => {
                self.take_over = self.take_over.take().or(manual);
                self.start =
                    (self.take_over.as_ref()).map_or(Start::Initial(why), |_| Start::Manual);
            }
        }
        self.recall = None;
        self.tell_start(out);
        self.tell_if_answered(out);
    }

    fn send_newest(&mut self, now: Duration, out: &mut Outbox) {
        self.uplink.send_newest(out);
        self.repeat_at = self.lockstep.then_some(now + REPEAT_AFTER);
    }

    fn tell_start(&mut self, out: &mut Outbox) {
        if self.is_started() && !std::mem::replace(&mut self.has_told_start, true) {
            let (start, position) = (self.start, self.position);
            out.report(Event::Started { start, position });
        }
    }

    fn tell_if_answered(&self, out: &mut Outbox) {
        if self.is_started() && self.uplink.has_answered_all() {
            out.report(Event::Answered);
        }
    }

    /// Takes the controller's or the actuator's answer to a recall.
    fn recollect(
        &mut self,
        now: Duration,
        (from, frame): (Receiver, &Frame<'_>),
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        let mut body = frame.open(self.uplink.key(from), None)?;
        if body.array()? != self.uplink.station.sender.id() {
            return Err(Refusal::Replayed);
        }
        match (&mut self.recall, from) {
            (None, _) => {}
            (Some(recall), Receiver::Controller) => recall.hear_controller(body.rest()),
            (Some(recall), _) => {
                let controls = self.uplink.station.shared.plan.channels().controls();
                recall.hear_actuator(Whereabouts::read(body, controls)?);
            }
        }
        self.go_on_recalling(now, out);
        Ok(())
    }
}

impl Machine for SensorNode {
    fn station(&self) -> &Station {
        &self.uplink.station
    }

    fn station_mut(&mut self) -> &mut Station {
        &mut self.uplink.station
    }

    fn take(&mut self, now: Duration, frame: &Frame<'_>, out: &mut Outbox) -> Result<(), Refusal> {
        match frame.header.kind {
            Kind::Challenge => {
                let had_answered_all = self.uplink.has_answered_all();
                self.uplink.answer((now, self.position), frame, out)?;
                if !had_answered_all {
                    self.tell_if_answered(out);
                }
                Ok(())
            }
            Kind::Repair => self.uplink.repair(now, frame, out),
            Kind::Window => self.recollect(now, (Receiver::Controller, frame), out),
            Kind::Checkpoint => self.recollect(now, (Receiver::Actuator, frame), out),
            _ => Err(Refusal::Malformed),
        }
    }

    fn vitals(&self, _now: Duration) -> Vitals {
        Vitals::default()
    }
}

impl Node for SensorNode {
    const ROLE: Role = Role::Sensor;

    fn connected(&mut self, now: Duration, out: &mut Outbox) {
        self.tell_start(out);
        if let Some(recall) = &mut self.recall {
            recall.connected(now);
        }
        self.go_on_recalling(now, out);
        self.uplink.announce(now, out);
    }

    fn wake_at(&self) -> Option<Duration> {
        self.recall.as_ref().map_or(self.repeat_at, Recall::wake_at)
    }

    fn wake(&mut self, now: Duration, out: &mut Outbox) {
        self.go_on_recalling(now, out);
        if self.repeat_at.is_some_and(|due| due <= now) {
            self.send_newest(now, out);
        }
    }

    fn prepare(&mut self) {
        self.uplink.steps.prepare();
    }
}
