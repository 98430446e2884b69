//! What the sensor sends to its three receivers: steps, and answers to their challenges and repairs.

use std::time::Duration;

use encctrl::Protocol;

use super::steps::Steps;
use crate::key::LinkKey;
use crate::link::NOTICE_INTERVAL;
use crate::rate::{self, RateLimit};
use crate::station::Station;
use crate::wire::{Clock, Frame, FrameKey, Kind, Receiver, SenderId, Session, Stream, write_u48};
use crate::{Error, Event, Notice, Outbox, Refusal, SensorFile, SessionId};

/// Requests of one kind on one link that are answered in a burst.
const BURST: u32 = 4;

/// A repair of this few steps shows a lost frame. A longer one follows an outage or a restart.
const FEW_STEPS: u32 = 4;

/// For how many steps after that the controller's link counts as lossy.
const LOSSY_FOR: u64 = 300;

#[derive(Debug)]
struct Peer {
    key: FrameKey,
    challenges: RateLimit,
    answered: bool,
}

#[derive(Debug)]
pub(super) struct Uplink {
    pub(super) station: Station,
    pub(super) session: Session,
    pub(super) steps: Steps,
    /// Indexed by [`Receiver`].
    peers: [Peer; 3],
    repairs: RateLimit,
    lossy_until: u64,
    notices: RateLimit,
}

impl Uplink {
    pub(super) fn new(file: &SensorFile) -> Result<Self, Error> {
        let station = Station::new(&file.shared, file.status.as_ref())?;
        let steps = Steps::new(file)?;
        let limit = RateLimit::new(rate::retry_interval(&file.shared.plan) / 2, BURST);
        let peer = |key: &LinkKey| Peer {
            key: station.key(key),
            challenges: limit.clone(),
            answered: false,
        };
        Ok(Self {
            peers: [&file.controller, &file.actuator, &file.detector].map(peer),
            station,
            session: steps.session(),
            steps,
            repairs: limit,
            lossy_until: 0,
            notices: RateLimit::new(NOTICE_INTERVAL, 1),
        })
    }

    pub(super) fn has_answered_all(&self) -> bool {
        self.peers.iter().all(|peer| peer.answered)
    }

    /// Asks these receivers where the loop was.
    pub(super) fn recall(&mut self, now: Duration, asked: &[Receiver], out: &mut Outbox) {
        let header = self.station.header(Kind::Recall).at(Clock::at(now));
        for to in asked {
            let key = &self.peers[*to as usize].key;
            out.send(to.role(), self.station.sender.frame(header, key, None, &[]));
        }
    }

    pub(super) fn announce(&mut self, now: Duration, out: &mut Outbox) {
        let header = self.station.header(Kind::Announce).at(Clock::at(now));
        let header = header.in_session(&self.session, self.steps.next_step());
        for to in Receiver::ALL {
            let key = &self.peers[to as usize].key;
            out.send(to.role(), self.station.sender.frame(header, key, None, &[]));
        }
    }

    /// Sends the steps that fill the controller's window, and has the receivers ask for the new
    /// position. A controller that has yet to join will ask for those steps itself.
    pub(super) fn send_past(&mut self, now: Duration, out: &mut Outbox) {
        let mut index = 0;
        while self.peers[Receiver::Controller as usize].answered
            && index < self.steps.history().len()
        {
            index += self.send_steps(Stream::Resent, index..usize::MAX, out);
        }
        self.announce(now, out);
    }

    pub(super) fn send_newest(&mut self, out: &mut Outbox) {
        let live = self.steps.next_step() - self.steps.first_live();
        let live = usize::try_from(live).unwrap_or(usize::MAX);
        let to_controller = match self.steps.next_step() < self.lossy_until {
            true => Stream::ToLossyController,
            false => Stream::ToController,
        };
        self.send_steps(to_controller, 0..usize::MAX, out);
        self.send_steps(Stream::ToDetector, 0..live, out);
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

    /// Answers a challenge. `position` is how many measurements the loop has taken.
    pub(super) fn answer(
        &mut self,
        (now, position): (Duration, u64),
        frame: &Frame<'_>,
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        let from = frame.challenger()?;
        let mut body = frame.open(self.key(from), None)?;
        let (mut told_position, mut rivals) = (None, None);
        let asker = if let Some(asker) = frame.sender() {
            told_position = Some(write_u48(position));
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
        let position = told_position.as_ref().map_or(&[][..], |position| position);
        let body = [&asker[..], &asked, &seed, position];
        let answer = self.station.sender.frame(header, &peer.key, None, &body);
        out.send(from.role(), answer);
        peer.answered = true;
        if let Some(sessions) = rivals.filter(|pair| pair.contains(&self.session.id()))
            && self.notices.admit(now)
        {
            out.report(Event::Notice(Notice::TwoSensors { sessions }));
        }
        Ok(())
    }

    pub(super) fn repair(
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
        if count <= FEW_STEPS {
            self.lossy_until = self.steps.next_step() + LOSSY_FOR;
        }
        // Protocol 1 fills every frame, so that a step's frame is the same however often it is sent.
        let is_filled = self.station.shared.protocol == Protocol::V1;
        while place < end {
            let places = place..if is_filled { usize::MAX } else { end };
            place += self.send_steps(Stream::Resent, places, out);
        }
        Ok(())
    }

    pub(super) fn key(&self, receiver: Receiver) -> &FrameKey {
        &self.peers[receiver as usize].key
    }
}
