//! What a receiver knows of the sensor's clock, from the answers to its challenges.

use std::time::Duration;

use crate::wire::Clock;

/// Two clocks may differ in rate by one part in this many.
const DRIFT: u32 = 1000;

/// A reading of our clock, and one of the sensor's.
#[derive(Clone, Copy, Debug)]
struct Anchor {
    ours: Duration,
    theirs: Duration,
}

/// The time since a measurement.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Age {
    /// It is no more than this, whatever the network has held back.
    pub(crate) most: Duration,
    /// It is this, if the quickest challenge took as long as the quickest answer.
    pub(crate) likely: Duration,
}

/// Bounds on the sensor's clock. Holding back a challenge or an answer can only widen them.
#[derive(Clone, Copy, Debug)]
pub(super) struct SensorClock {
    /// The sensor's reading was taken after ours.
    asked: Anchor,
    /// The sensor's reading was taken before ours.
    heard: Anchor,
}

impl SensorClock {
    /// From a challenge that left at `asked`, whose answer has the sensor's `stamp` and came `now`.
    pub(super) fn new(asked: Clock, stamp: Clock, now: Duration) -> Self {
        let anchor = |ours| Anchor {
            ours,
            theirs: stamp.time(),
        };
        Self {
            asked: anchor(asked.time()),
            heard: anchor(now),
        }
    }

    /// Keeps the tighter of each bound, unless the new answer has proved the old bounds wrong.
    pub(super) fn tighten(&mut self, new: Self, now: Duration) {
        if self.latest(now) < new.earliest(now) || new.latest(now) < self.earliest(now) {
            *self = new;
        }
        if new.latest(now) <= self.latest(now) {
            self.asked = new.asked;
        }
        if new.earliest(now) >= self.earliest(now) {
            self.heard = new.heard;
        }
    }

    fn latest(&self, now: Duration) -> Duration {
        let elapsed = now.saturating_sub(self.asked.ours);
        self.asked.theirs + elapsed + elapsed / DRIFT
    }

    /// The sensor's clock reads at least this.
    pub(super) fn earliest(&self, now: Duration) -> Duration {
        let elapsed = now.saturating_sub(self.heard.ours);
        self.heard.theirs + elapsed - elapsed / DRIFT
    }

    /// The width of the bounds, which is about the quickest round trip to the sensor.
    pub(super) fn round_trip(&self, now: Duration) -> Duration {
        self.latest(now).saturating_sub(self.earliest(now))
    }

    /// The time since the sensor's clock read `stamp`.
    pub(super) fn age(&self, now: Duration, stamp: Clock) -> Age {
        let most = self.latest(now).saturating_sub(stamp.time());
        Age {
            most,
            likely: most.saturating_sub(self.round_trip(now) / 2),
        }
    }
}
