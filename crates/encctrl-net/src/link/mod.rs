//! A receiver's link to the sensor: which session is running, and how old its frames are.
//!
//! Nothing here is stored or read from a calendar. A receiver believes only the sensor's answer to
//! a challenge of its own, so a restart or a restored disk on either side admits no old frame.

mod clock;
mod rivals;

use std::time::Duration;

pub(crate) use clock::Age;
use clock::SensorClock;
use encctrl::{MaskSeed, Protocol};
use rivals::Rivals;

use crate::key::LinkKey;
use crate::rate::{self, REFRESH, RateLimit};
use crate::station::Station;
use crate::wire::{Body, Clock, Frame, FrameKey, Header, Kind, Receiver, SenderId, Session};
use crate::{Event, Notice, Outbox, Refusal, Role};

/// How long a receiver first waits for an answer. Each further wait is twice the last, up to `REFRESH`.
const PATIENCE: Duration = Duration::from_millis(100);

/// An actuator that applies each value at a set time asks this many times in quick succession when
/// it joins. One of the challenges, and one of the answers, will then have met little jitter.
const QUICK_CHALLENGES: u8 = 16;

/// How often a notice is repeated while its cause lasts.
pub(crate) const NOTICE_INTERVAL: Duration = Duration::from_secs(30);

/// What the sensor has just said in answer to a challenge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Answer {
    pub(crate) session: Session,
    /// Whether the session is new to this receiver.
    pub(crate) is_new: bool,
    /// The first step that the sensor had not yet sent.
    pub(crate) next_step: u64,
    /// How many measurements the loop had taken before that step, over all its sessions.
    pub(crate) position: u64,
}

#[derive(Debug)]
pub(crate) struct Link {
    pub(crate) station: Station,
    receiver: Receiver,
    key: FrameKey,
    retry: Duration,
    patience: Duration,
    quick_challenges: u8,
    last_asked: Option<Duration>,
    ask_at: Duration,
    /// The newest challenge that was answered. It and all before it are spent.
    spent: Option<Clock>,
    /// The last challenge sent before the current session was joined. A sensor that has since
    /// stopped may have answered it, so only a later one can change the session.
    asked_before_joining: Option<Clock>,
    current: Option<(Session, SensorClock)>,
    rivals: Rivals,
    notices: RateLimit,
}

impl Link {
    pub(crate) fn new(receiver: Receiver, station: Station, key: &LinkKey) -> Self {
        Self {
            receiver,
            key: station.key(key),
            retry: rate::retry_interval(&station.shared.plan),
            station,
            patience: PATIENCE,
            quick_challenges: 0,
            last_asked: None,
            ask_at: Duration::ZERO,
            spent: None,
            asked_before_joining: None,
            current: None,
            rivals: Rivals::default(),
            notices: RateLimit::new(NOTICE_INTERVAL, 1),
        }
    }

    pub(crate) fn key(&self) -> &FrameKey {
        &self.key
    }

    pub(crate) fn session(&self) -> Option<Session> {
        self.current.map(|(session, _)| session)
    }

    pub(crate) fn has_two_sensors(&self) -> bool {
        self.rivals.pairs().next().is_some()
    }

    /// The sooner of the link's next wake and the node's `own`.
    pub(crate) fn wake_at(&self, own: impl IntoIterator<Item = Duration>) -> Option<Duration> {
        own.into_iter().chain([self.ask_at]).min()
    }

    pub(crate) fn send(
        &mut self,
        header: Header,
        session: Option<&Session>,
        body: &[&[u8]],
        out: &mut Outbox,
    ) {
        let frame = self.station.sender.frame(header, &self.key, session, body);
        out.send(Role::Sensor, frame);
    }

    /// Sends a challenge if one is due. Our id and its clock reading together never repeat.
    pub(crate) fn wake(&mut self, now: Duration, out: &mut Outbox) {
        if now < self.ask_at {
            return;
        }
        self.last_asked = Some(now);
        self.ask_at = now + self.patience;
        self.patience = (2 * self.patience).min(REFRESH);
        let header = self.station.header(Kind::Challenge).at(Clock::at(now));
        if self.station.shared.protocol == Protocol::V1 {
            let id = self.station.sender.id();
            self.send(header, None, &[&[self.receiver as u8], &id], out);
        } else {
            // A sensor cannot hear another, so the receivers tell it.
            let pair = self.rivals.pairs().next().map(|pair| pair.map(|id| id.0));
            let body = pair.as_ref().map_or(&[][..], |pair| pair.as_flattened());
            let step = self.receiver as u64;
            self.send(Header { step, ..header }, None, &[body], out);
        }
    }

    /// Challenges as soon as the rate limit allows.
    pub(crate) fn ask(&mut self, now: Duration, out: &mut Outbox) {
        let allowed = self.last_asked.map_or(now, |last| last + self.retry);
        self.ask_at = self.ask_at.min(allowed);
        self.patience = PATIENCE;
        self.wake(now, out);
    }

    /// Puts off the next challenge, for a receiver that has no use for the sensor's clock. One that
    /// was prompted, or whose forerunner is unanswered, is still sent.
    pub(crate) fn rest(&mut self, now: Duration) {
        if self.spent >= self.last_asked.map(Clock::at) && self.ask_at > now + self.retry {
            self.ask_at = now + REFRESH;
        }
    }

    /// Takes an announcement or an answer.
    pub(crate) fn handshake(
        &mut self,
        now: Duration,
        frame: &Frame<'_>,
        out: &mut Outbox,
    ) -> Result<Option<Answer>, Refusal> {
        match frame.header.kind {
            Kind::Announce => {
                frame.open(&self.key, None)?.finish()?;
                self.ask(now, out);
                Ok(None)
            }
            Kind::Answer => self.take_answer(now, frame, out),
            _ => Err(Refusal::Malformed),
        }
    }

    fn take_answer(
        &mut self,
        now: Duration,
        frame: &Frame<'_>,
        out: &mut Outbox,
    ) -> Result<Option<Answer>, Refusal> {
        let (next_step, stamp) = (frame.header.step, frame.header.clock);
        let is_first_protocol = self.station.shared.protocol == Protocol::V1;
        let mut body = frame.open(&self.key, None)?;
        let (asker, asked): (SenderId, _) = (body.array()?, body.clock()?);
        let seed = MaskSeed::from_bytes(body.array()?);
        let position = match is_first_protocol {
            true => next_step,
            false => body.u48()?,
        };
        body.finish()?;
        if asker != self.station.sender.id() {
            // Under protocol 2 a role may have a spare, whose answers come on the same topic.
            return match is_first_protocol {
                true => Err(Refusal::Replayed),
                false => Ok(None),
            };
        }

        let session = Session { seed };
        self.rivals.hear(now, session, asked, stamp);
        if let Some(sessions) = self.rivals.pairs().next()
            && self.notices.admit(now)
        {
            out.report(Event::Notice(Notice::TwoSensors { sessions }));
        }
        if self.rivals.pairs().any(|[_, other]| other == session.id()) {
            return Err(Refusal::SecondSensor);
        }
        let is_new = self.session() != Some(session);
        if Some(asked) <= self.spent || (is_new && Some(asked) <= self.asked_before_joining) {
            return Err(Refusal::Replayed);
        }
        self.spent = Some(asked);

        let clock = SensorClock::new(asked, stamp, now);
        match &mut self.current {
            Some((_, known)) if !is_new => known.tighten(clock, now),
            _ => self.join(session, clock, next_step, out),
        }
        self.ask_at = now + [PATIENCE, REFRESH][usize::from(self.quick_challenges == 0)];
        self.quick_challenges = self.quick_challenges.saturating_sub(1);
        self.patience = PATIENCE;
        Ok(Some(Answer {
            session,
            is_new,
            next_step,
            position,
        }))
    }

    fn join(&mut self, session: Session, clock: SensorClock, step: u64, out: &mut Outbox) {
        self.current = Some((session, clock));
        self.asked_before_joining = self.last_asked.map(Clock::at);
        let is_delayed = self.station.shared.plan.wiring().delay_steps() > 0;
        if self.receiver == Receiver::Actuator && is_delayed {
            self.quick_challenges = QUICK_CHALLENGES;
        }
        let session = session.id();
        out.report(Event::Joined { session, step });
    }

    /// Opens a frame of the current session under `key`, or under the link's own. A frame of any
    /// other session prompts a challenge, since the sensor may have restarted.
    pub(crate) fn open<'a>(
        &mut self,
        now: Duration,
        frame: &Frame<'a>,
        key: Option<&FrameKey>,
        out: &mut Outbox,
    ) -> Result<(Session, Body<'a>), Refusal> {
        let id = frame.header.session;
        if let Some(session) = self.session().filter(|session| session.id() == id) {
            let body = frame.open(key.unwrap_or(&self.key), Some(&session))?;
            return Ok((session, body));
        }
        self.ask(now, out);
        match self.rivals.pairs().any(|[_, other]| other == id) {
            true => Err(Refusal::SecondSensor),
            false => Err(Refusal::UnknownSession),
        }
    }

    /// Opens a restarted sensor's question, and says which process asks it.
    pub(crate) fn open_recall(&self, frame: &Frame<'_>) -> Result<SenderId, Refusal> {
        frame.open(&self.key, None)?.finish()?;
        frame.sender().ok_or(Refusal::Malformed)
    }

    /// The age of what the sensor stamped `stamp` in the current session.
    pub(crate) fn age(&self, now: Duration, stamp: Clock) -> Age {
        let unknown = Age {
            most: Duration::MAX,
            likely: Duration::MAX,
        };
        (self.current).map_or(unknown, |(_, clock)| clock.age(now, stamp))
    }

    /// The current sensor's clock reads at least this.
    pub(crate) fn sensor_time(&self, now: Duration) -> Option<Clock> {
        (self.current).map(|(_, clock)| Clock::at(clock.earliest(now)))
    }

    pub(crate) fn round_trip(&self, now: Duration) -> Duration {
        (self.current).map_or(Duration::ZERO, |(_, clock)| clock.round_trip(now))
    }
}
