//! The actuator's own view of how well the plant is being served.

use std::time::Duration;

use encctrl::Plan;

use crate::{Output, rate};

/// The share of missed steps is averaged over this time, or this many steps if that is longer.
const MEMORY: (Duration, u32) = (Duration::from_secs(2), 20);

/// A few late frames are no fault, so the share must pass `RAISE`. It must then fall below `CLEAR`.
const RAISE: f64 = 0.4;
const CLEAR: f64 = 0.2;

/// The share is capped, so that it clears as soon after a long outage as after a short one.
const MOST: f64 = 0.5;

/// A run of missed steps is a fault once it has lasted this time and this many steps.
const LONG_RUN: (Duration, u32) = (Duration::from_secs(1), 5);

#[derive(Debug)]
pub(super) struct Health {
    pub(super) served: u64,
    pub(super) missed: u64,
    /// From a measurement to its reply, smoothed.
    pub(super) round_trip: Option<Duration>,
    weight: f64,
    share: f64,
    run: u32,
    long_run: u32,
    is_failing: bool,
    /// A wrong reply is told for so long that a broker cannot hide it without causing silence.
    refusal_lasts: Duration,
    refusing_until: Duration,
    is_stopped: bool,
}

impl Health {
    pub(super) fn new(plan: &Plan) -> Self {
        let steps = |(time, least)| rate::periods_in(time, rate::period(plan)).max(least);
        Self {
            served: 0,
            missed: 0,
            round_trip: None,
            weight: f64::from(steps(MEMORY)).recip(),
            share: 0.0,
            run: 0,
            long_run: steps(LONG_RUN),
            is_failing: false,
            refusal_lasts: rate::report_deadline(plan),
            refusing_until: Duration::ZERO,
            is_stopped: false,
        }
    }

    pub(super) fn serve(&mut self) {
        self.served += 1;
        self.run = 0;
        self.share *= 1.0 - self.weight;
        self.is_failing &= self.share >= CLEAR;
    }

    pub(super) fn miss(&mut self, steps: u32) {
        self.missed += u64::from(steps);
        self.run = self.run.saturating_add(steps);
        let kept = (1.0 - self.weight).powf(steps.into());
        self.share = (1.0 - (1.0 - self.share) * kept).min(MOST);
        if self.run >= self.long_run {
            self.share = MOST;
        }
        self.is_failing |= self.share > RAISE;
    }

    pub(super) fn time_reply(&mut self, age: Duration) {
        let smoothed = |old: Duration| (old - old / 8).saturating_add(age / 8);
        self.round_trip = Some(self.round_trip.map_or(age, smoothed));
    }

    pub(super) fn catch_wrong_reply(&mut self, now: Duration) {
        self.refusing_until = now + self.refusal_lasts;
    }

    pub(super) fn stop(&mut self) {
        self.is_stopped = true;
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.is_stopped
    }

    pub(super) fn output(&self, now: Duration) -> Output {
        if self.is_stopped {
            Output::Stopped
        } else if now < self.refusing_until {
            Output::Refusing
        } else if self.is_failing {
            Output::Fallback
        } else if self.served > 0 {
            Output::Controlled
        } else {
            Output::Waiting
        }
    }
}
