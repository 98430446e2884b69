//! The sensor: starts or resumes a session, sends its steps, and answers challenges.

mod options;
mod recall;
mod steps;

use std::time::Duration;

use encctrl::{Protocol, Saturation};
pub use options::SensorOptions;
use recall::{Outcome, Recall};
use steps::Steps;

use super::machine::{Machine, Node};
use crate::checkpoint::Whereabouts;
use crate::key::LinkKey;
use crate::link::NOTICE_INTERVAL;
use crate::rate::{self, RateLimit};
use crate::station::Station;
use crate::vitals::Vitals;
use crate::wire::{Clock, Frame, FrameKey, Kind, Receiver, SenderId, Session, Stream, write_u48};
use crate::{
    ControlValues, Error, Event, NotResumed, Notice, Outbox, Refusal, Role, SensorFile, SessionId,
    Start,
};

/// Requests of one kind on one link that are answered in a burst.
const BURST: u32 = 4;

/// How long a sensor in lockstep waits before it sends its last sample again.
const REPEAT_AFTER: Duration = Duration::from_millis(250);

/// After a bumpless start the setpoints glide to their true values over this time, or this many
/// periods if that is longer.
const GLIDE: (Duration, u32) = (Duration::from_secs(2), 20);

#[derive(Debug)]
struct Peer {
    key: FrameKey,
    challenges: RateLimit,
    answered: bool,
}

/// The sensor of one session. Each new node has a new session, with new masks.
#[derive(Debug)]
pub struct SensorNode {
    station: Station,
    session: Session,
    steps: Steps,
    /// Indexed by [`Receiver`].
    peers: [Peer; 3],
    repairs: RateLimit,
    notices: RateLimit,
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
        let station = Station::new(&file.shared, file.status.as_ref())?;
        let steps = Steps::new(file)?;
        let limit = RateLimit::new(rate::retry_interval(plan) / 2, BURST);
        let peer = |key: &LinkKey| Peer {
            key: station.key(key),
            challenges: limit.clone(),
            answered: false,
        };
        let take_over = options.manual_values(plan, protocol)?;
        let can_resume = options.resume && protocol != Protocol::V1;
        Ok(Self {
            peers: [&file.controller, &file.actuator, &file.detector].map(peer),
            station,
            session: steps.session(),
            steps,
            repairs: limit,
            notices: RateLimit::new(NOTICE_INTERVAL, 1),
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
        self.session.id()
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
        let saturation = (self.steps).encrypt(Clock::at(measured_at), measurement, reference)?;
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
        let plan = &self.station.shared.plan;
        let channels = plan.channels();
        let is_sound = (row.0.len(), row.1.len())
            == (channels.measurements(), channels.references())
            && !row.0.iter().chain(row.1).any(|value| value.is_nan());
        let glide = rate::periods_in(GLIDE.0, rate::period(plan)).max(GLIDE.1);
        match self.steps.take_over(row, control, glide) {
            Ok(()) => self.send_past(now, out),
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
            let is_taken = self.steps.resume(checkpoint, window).is_ok();
            if !is_taken {
                self.station.refusals.add(Refusal::OldWindow);
            }
            is_taken
        });
        match outcome {
            None => {
                let header = self.station.header(Kind::Recall).at(Clock::at(now));
                for to in recall.due(now) {
                    let key = &self.peers[*to as usize].key;
                    out.send(to.role(), self.station.sender.frame(header, key, None, &[]));
                }
                return;
            }
            Some(Outcome::Resumed { position }) => {
                (self.start, self.take_over, self.position) = (Start::Resumed, None, position);
                self.send_past(now, out);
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

    fn tell_start(&mut self, out: &mut Outbox) {
        if self.is_started() && !std::mem::replace(&mut self.has_told_start, true) {
            let (start, position) = (self.start, self.position);
            out.report(Event::Started { start, position });
        }
    }

    fn tell_if_answered(&self, out: &mut Outbox) {
        if self.is_started() && self.peers.iter().all(|peer| peer.answered) {
            out.report(Event::Answered);
        }
    }

    fn announce(&mut self, now: Duration, out: &mut Outbox) {
        let header = self.station.header(Kind::Announce).at(Clock::at(now));
        let header = header.in_session(&self.session, self.steps.next_step());
        for to in Receiver::ALL {
            let key = &self.peers[to as usize].key;
            out.send(to.role(), self.station.sender.frame(header, key, None, &[]));
        }
    }

    /// Sends the steps that fill the controller's window, and has the receivers ask for the new
    /// position. A controller that has yet to join will ask for those steps itself.
    fn send_past(&mut self, now: Duration, out: &mut Outbox) {
        let mut index = 0;
        while self.peers[Receiver::Controller as usize].answered
            && index < self.steps.history().len()
        {
            index += self.send_steps(Stream::Resent, index..usize::MAX, out);
        }
        self.announce(now, out);
    }

    fn send_newest(&mut self, now: Duration, out: &mut Outbox) {
        let live = self.steps.next_step() - self.steps.first_live();
        let live = usize::try_from(live).unwrap_or(usize::MAX);
        self.send_steps(Stream::ToController, 0..usize::MAX, out);
        self.send_steps(Stream::ToDetector, 0..live, out);
        self.repeat_at = self.lockstep.then_some(now + REPEAT_AFTER);
    }

    /// Sends one frame with as many of these places in the history as fit, and returns how many.
    fn send_steps(
        &mut self,
        stream: Stream,
        places: std::ops::Range<usize>,
        out: &mut Outbox,
    ) -> usize {
        let (plan, protocol) = (&self.station.shared.plan, self.station.shared.protocol);
        let history = self.steps.history();
        let newest = &history[places.start];
        let messages = history.range(places.start..places.end.min(history.len()));
        let messages = messages.map(|sent| sent.message(stream));
        let (count, _) = stream.fill(plan, protocol, messages.clone().map(<[u8]>::len));

        let (kind, to) = match stream {
            Stream::ToDetector => (Kind::Samples, Receiver::Detector),
            Stream::Resent if protocol != Protocol::V1 => (Kind::Resent, Receiver::Controller),
            _ => (Kind::Samples, Receiver::Controller),
        };
        let header = self.station.header(kind).at(newest.measured);
        let header = header.in_session(&self.session, newest.step);
        let (ticket, first_live);
        let before: &[u8] = match (to, protocol) {
            (Receiver::Controller, _) => {
                ticket = self.key(Receiver::Actuator).ticket(header, &self.session);
                ticket.as_ref().map_or(&[], |ticket| ticket)
            }
            (_, Protocol::V1) => &[],
            _ => {
                first_live = write_u48(self.steps.first_live());
                &first_live
            }
        };
        let body: Vec<_> = [before].into_iter().chain(messages.take(count)).collect();
        let (key, session) = (&self.peers[to as usize].key, Some(&self.session));
        let frame = self.station.sender.frame(header, key, session, &body);
        out.send(to.role(), frame);
        count
    }

    fn answer(
        &mut self,
        now: Duration,
        frame: &Frame<'_>,
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        let from = frame.challenger()?;
        let mut body = frame.open(self.key(from), None)?;
        let (mut position, mut rivals) = (None, None);
        let asker = if let Some(asker) = frame.sender() {
            position = Some(write_u48(self.position));
            if !body.rest().is_empty() {
                rivals = Some([SessionId(body.array()?), SessionId(body.array()?)]);
            }
            asker
        } else {
            let [_challenger, asker @ ..] = body.array::<{ 1 + size_of::<SenderId>() }>()?;
            asker
        };
        body.finish()?;
        let peer = &mut self.peers[from as usize];
        if !peer.challenges.admit(now) {
            return Err(Refusal::TooFrequent);
        }

        let header = self.station.header(Kind::Answer).at(Clock::at(now));
        let header = header.in_session(&self.session, self.steps.next_step());
        let (asked, seed) = (frame.header.clock.to_bytes(), self.session.seed.to_bytes());
        let position = position.as_ref().map_or(&[][..], |position| position);
        let body = [&asker[..], &asked, &seed, position];
        let answer = self.station.sender.frame(header, &peer.key, None, &body);
        out.send(from.role(), answer);
        if !std::mem::replace(&mut peer.answered, true) {
            self.tell_if_answered(out);
        }
        if let Some(sessions) = rivals.filter(|pair| pair.contains(&self.session()))
            && self.notices.admit(now)
        {
            out.report(Event::Notice(Notice::TwoSensors { sessions }));
        }
        Ok(())
    }

    fn repair(
        &mut self,
        now: Duration,
        frame: &Frame<'_>,
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        if frame.header.session != self.session.id() {
            return Err(Refusal::UnknownSession);
        }
        let mut body = frame.open(self.key(Receiver::Controller), Some(&self.session))?;
        let count = u32::from_le_bytes(body.array()?);
        body.finish()?;
        let wanted = frame.header.step..frame.header.step + u64::from(count);
        let history = self.steps.history();
        let mut places = (0..history.len()).filter(|place| wanted.contains(&history[*place].step));
        let mut place = places.next().ok_or(Refusal::Replayed)?;
        let end = places.next_back().unwrap_or(place) + 1;
        if !self.repairs.admit(now) {
            return Err(Refusal::TooFrequent);
        }
        // Protocol 1 fills every frame, so that a step's frame is the same however often it is sent.
        let is_filled = self.protocol() == Protocol::V1;
        while place < end {
            let places = place..if is_filled { usize::MAX } else { end };
            place += self.send_steps(Stream::Resent, places, out);
        }
        Ok(())
    }

    /// Takes the controller's or the actuator's answer to a recall.
    fn recollect(
        &mut self,
        now: Duration,
        (from, frame): (Receiver, &Frame<'_>),
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        let mut body = frame.open(self.key(from), None)?;
        if body.array()? != self.station.sender.id() {
            return Err(Refusal::Replayed);
        }
        match (&mut self.recall, from) {
            (None, _) => {}
            (Some(recall), Receiver::Controller) => recall.hear_controller(body.rest()),
            (Some(recall), _) => {
                let controls = self.station.shared.plan.channels().controls();
                recall.hear_actuator(Whereabouts::read(body, controls)?);
            }
        }
        self.go_on_recalling(now, out);
        Ok(())
    }

    fn key(&self, receiver: Receiver) -> &FrameKey {
        &self.peers[receiver as usize].key
    }
}

impl Machine for SensorNode {
    fn station(&self) -> &Station {
        &self.station
    }

    fn station_mut(&mut self) -> &mut Station {
        &mut self.station
    }

    fn take(&mut self, now: Duration, frame: &Frame<'_>, out: &mut Outbox) -> Result<(), Refusal> {
        match frame.header.kind {
            Kind::Challenge => self.answer(now, frame, out),
            Kind::Repair => self.repair(now, frame, out),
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
        self.announce(now, out);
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
        self.steps.prepare();
    }
}
