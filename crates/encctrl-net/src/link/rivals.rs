//! Telling two sensors that run at once from one that has restarted.

use std::time::Duration;

use crate::SessionId;
use crate::rate::REFRESH;
use crate::wire::{Clock, Session};

/// A sensor that has left every challenge of this long unanswered has stopped.
const GONE_AFTER: Duration = REFRESH.saturating_add(Duration::from_secs(1));

/// Receivers agree on which sensor is older only if it is by more than the network's jitter.
const CLEARLY_OLDER: Duration = Duration::from_secs(1);

const MOST_SENSORS: usize = 4;

/// What a sensor's answers prove. They are bound to our challenges, so replaying them proves no more.
#[derive(Clone, Copy, Debug)]
struct Heard {
    session: Session,
    /// It had started by this time, and its own clock read `first_stamp` about then.
    first_heard: Duration,
    first_stamp: Duration,
    /// It was still running after this time.
    last_asked: Duration,
}

impl Heard {
    fn overlaps(&self, other: &Self) -> bool {
        self.last_asked > other.first_heard && other.last_asked > self.first_heard
    }

    /// Whether this one is to be followed. Every receiver must choose alike, so the choice is the
    /// sensor that has run longer, or else the one with the lower seed.
    fn prevails_over(&self, other: &Self) -> bool {
        let own = self.first_stamp + other.first_heard;
        let others = other.first_stamp + self.first_heard;
        if own.abs_diff(others) > CLEARLY_OLDER {
            return own > others;
        }
        self.session.seed.to_bytes() < other.session.seed.to_bytes()
    }
}

/// The sensors that have answered lately.
#[derive(Debug, Default)]
pub(super) struct Rivals(Vec<Heard>);

impl Rivals {
    /// Notes that `session` answered the challenge of time `asked`, with its clock at `stamp`.
    pub(super) fn hear(&mut self, now: Duration, session: Session, asked: Clock, stamp: Clock) {
        match self.0.iter_mut().find(|heard| heard.session == session) {
            Some(heard) => heard.last_asked = heard.last_asked.max(asked.time()),
            None => self.0.push(Heard {
                session,
                first_heard: now,
                first_stamp: stamp.time(),
                last_asked: asked.time(),
            }),
        }
        self.0
            .sort_by_key(|heard| std::cmp::Reverse(heard.last_asked));
        self.0.truncate(MOST_SENSORS);
        let newest = self.0[0].last_asked;
        self.0
            .retain(|heard| heard.last_asked + GONE_AFTER >= newest);
    }

    /// Pairs of sensors that have run at once, with the one to follow first.
    pub(super) fn pairs(&self) -> impl Iterator<Item = [SessionId; 2]> {
        self.0.iter().flat_map(|first| {
            let loses = |second: &&Heard| first.overlaps(second) && first.prevails_over(second);
            let losers = self.0.iter().filter(loses);
            losers.map(|second| [first.session.id(), second.session.id()])
        })
    }
}
