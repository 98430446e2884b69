//! Messages that must arrive: each is kept until the broker acknowledges it.
//!
//! Order matters, since a clearing must not be overtaken by its own alarm. So when one message is
//! sent again, every later one is too.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use rumqttc::{Publish, QoS};

/// The most messages that await acknowledgement. Some cloud brokers allow no more than this.
const WINDOW: usize = 16;

/// How long an acknowledgement may take before its message is sent again.
const PATIENCE: Duration = Duration::from_secs(2);

/// After this many tries on one connection, a message no longer holds the others up.
const MOST_TRIES: u8 = 3;

#[derive(Debug)]
struct InFlight {
    message: Publish,
    acknowledged: bool,
    tries: u8,
    sent: Instant,
}

#[derive(Debug)]
pub(super) struct Reliable {
    waiting: VecDeque<Publish>,
    most_waiting: usize,
    in_flight: VecDeque<InFlight>,
    /// What the broker should retain on each topic.
    states: BTreeMap<String, String>,
    /// The topics on which it may retain something else.
    outdated: BTreeSet<String>,
    retention: Retention,
    last_id: u16,
    lost: u64,
}

/// Whether the broker retains messages. One that does not closes the connection when asked to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Retention {
    Untried,
    Works,
    Refused,
}

impl Reliable {
    pub(super) fn new(most_waiting: usize) -> Self {
        Self {
            waiting: VecDeque::new(),
            most_waiting,
            in_flight: VecDeque::new(),
            states: BTreeMap::new(),
            outdated: BTreeSet::new(),
            retention: Retention::Untried,
            last_id: 0,
            lost: 0,
        }
    }

    pub(super) fn push(&mut self, topic: String, line: String) {
        if self.waiting.len() >= self.most_waiting {
            self.waiting.pop_front();
            self.lost += 1;
        }
        (self.waiting).push_back(Publish::new(topic, QoS::AtLeastOnce, line));
    }

    /// Has the broker retain `line`. Of several for one topic, only the newest is sure to be sent.
    pub(super) fn retain(&mut self, topic: String, line: String) {
        self.outdated.insert(topic.clone());
        self.states.insert(topic, line);
    }

    /// Whether the broker was asked to retain a message, and has never yet agreed to.
    pub(super) fn retention_is_in_doubt(&self) -> bool {
        self.retention == Retention::Untried
            && self.in_flight.iter().any(|sent| sent.message.retain)
    }

    pub(super) fn stop_retaining(&mut self) {
        self.retention = Retention::Refused;
    }

    /// Starts over on a new connection. The broker may have restarted, and forgotten everything.
    pub(super) fn reconnected(&mut self) {
        while let Some(sent) = self.in_flight.pop_back() {
            if !sent.message.retain {
                self.waiting.push_front(sent.message);
            }
        }
        self.outdated = self.states.keys().cloned().collect();
    }

    pub(super) fn acknowledge(&mut self, id: u16) {
        for sent in &mut self.in_flight {
            if sent.message.pkid == id {
                sent.acknowledged = true;
                if sent.message.retain {
                    self.retention = Retention::Works;
                }
            }
        }
        while (self.in_flight.pop_front_if(|sent| sent.acknowledged)).is_some() {}
    }

    /// Gives `send` whatever is due.
    pub(super) fn send(&mut self, now: Instant, mut send: impl FnMut(Publish)) {
        let is_overdue = |sent: &InFlight| now >= sent.sent + PATIENCE;
        while let Some(given_up) = self.in_flight.pop_front_if(|sent| {
            sent.acknowledged || (is_overdue(sent) && sent.tries >= MOST_TRIES)
        }) {
            self.lost += u64::from(!given_up.acknowledged && !given_up.message.retain);
        }
        if self.in_flight.front().is_some_and(is_overdue) {
            for sent in std::mem::take(&mut self.in_flight) {
                let tries = if sent.acknowledged { 0 } else { sent.tries };
                send(self.launch(sent.message, tries, now));
            }
        }
        while self.in_flight.len() < WINDOW
            && let Some(message) = self.waiting.pop_front().or_else(|| self.next_state())
        {
            send(self.launch(message, 0, now));
        }
    }

    fn next_state(&mut self) -> Option<Publish> {
        if self.retention == Retention::Refused {
            return None;
        }
        let topic = self.outdated.pop_first()?;
        let line = self.states.get(&topic)?.clone();
        let mut message = Publish::new(topic, QoS::AtLeastOnce, line);
        message.retain = true;
        Some(message)
    }

    /// Every try has a new packet id, so one that is never acknowledged blocks nothing.
    fn launch(&mut self, mut message: Publish, tries: u8, now: Instant) -> Publish {
        self.last_id = self.last_id % u16::MAX + 1;
        message.pkid = self.last_id;
        self.in_flight.push_back(InFlight {
            message: message.clone(),
            acknowledged: false,
            tries: tries + 1,
            sent: now,
        });
        message
    }

    pub(super) fn is_settled(&self) -> bool {
        self.waiting.is_empty() && self.in_flight.is_empty()
    }

    /// How many messages were given up since the last call.
    pub(super) fn take_lost(&mut self) -> u64 {
        std::mem::take(&mut self.lost)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn due(queue: &mut Reliable, now: Instant) -> Vec<Publish> {
        let mut sent = Vec::new();
        queue.send(now, |message| sent.push(message));
        sent
    }

    fn lines(sent: &[Publish]) -> Vec<&[u8]> {
        sent.iter().map(|message| &message.payload[..]).collect()
    }

    #[test]
    fn a_message_that_is_sent_again_never_overtakes_a_later_one() {
        let (mut queue, now) = (Reliable::new(8), Instant::now());
        queue.push("t".into(), "raised".into());
        queue.push("t".into(), "cleared".into());
        let first = due(&mut queue, now);
        queue.acknowledge(first[1].pkid);
        assert!(due(&mut queue, now).is_empty());
        let again = due(&mut queue, now + PATIENCE);
        assert_eq!(lines(&again), lines(&first));
        again.iter().for_each(|sent| queue.acknowledge(sent.pkid));
        assert!(queue.is_settled() && queue.take_lost() == 0);
    }

    #[test]
    fn a_new_connection_gets_what_was_unacknowledged_and_every_state() {
        let (mut queue, now) = (Reliable::new(8), Instant::now());
        queue.retain("s".into(), "old".into());
        queue.retain("s".into(), "new".into());
        queue.push("t".into(), "line".into());
        let first = due(&mut queue, now);
        assert_eq!(lines(&first), [&b"line"[..], b"new"]);
        queue.acknowledge(first[1].pkid);
        queue.reconnected();
        assert_eq!(lines(&due(&mut queue, now)), lines(&first));
    }

    #[test]
    fn what_is_given_up_is_counted() {
        let (mut queue, now) = (Reliable::new(2), Instant::now());
        (0..5).for_each(|line| queue.push("t".into(), line.to_string()));
        assert_eq!(queue.take_lost(), 3);
        let tries = (0..5).map(|round| due(&mut queue, now + PATIENCE * round).len());
        assert_eq!(tries.collect::<Vec<_>>(), [2, 2, 2, 0, 0]);
        assert_eq!(queue.take_lost(), 2);
    }
}
