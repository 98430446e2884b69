//! Periods and rate limits.

use std::time::Duration;

use encctrl::Plan;

/// The plant's sampling period, kept to what a timer can do: from 10 µs to a year.
pub(crate) fn period(plan: &Plan) -> Duration {
    let year = Duration::from_secs(365 * 24 * 3600);
    let period = Duration::try_from_secs_f64(plan.dt()).unwrap_or(year);
    period.clamp(Duration::from_micros(10), year)
}

/// How often a receiver challenges the sensor when nothing prompts it.
pub(crate) const REFRESH: Duration = Duration::from_secs(2);

/// The plan's network delay, as a time.
pub(crate) fn delay(plan: &Plan) -> Duration {
    let steps = u32::try_from(plan.wiring().delay_steps()).unwrap_or(u32::MAX);
    period(plan).saturating_mul(steps)
}

/// How many whole periods cover `time`.
pub(crate) fn periods_in(time: Duration, period: Duration) -> u32 {
    u32::try_from(time.as_nanos().div_ceil(period.as_nanos())).unwrap_or(u32::MAX)
}

/// How long a role that has just started waits to hear from the others: a few round trips.
pub(crate) fn opening(plan: &Plan) -> Duration {
    Duration::from_secs(2) + 4 * delay(plan)
}

/// How often the actuator tells the detector how it is.
pub(crate) fn report_interval(plan: &Plan) -> Duration {
    (4 * period(plan)).clamp(Duration::from_millis(400), Duration::from_secs(2))
}

/// The age that the actuator's newest report may reach. Four in a row may be lost, and the bound on a
/// report's age counts three trips across the network.
pub(crate) fn report_deadline(plan: &Plan) -> Duration {
    let interval = report_interval(plan);
    (5 * interval).max(2 * interval + 3 * delay(plan))
}

/// The least time between two requests of one kind from one receiver.
pub(crate) fn retry_interval(plan: &Plan) -> Duration {
    (period(plan) / 2).clamp(Duration::from_millis(2), Duration::from_millis(100))
}

/// Admits one event an interval on average, and a burst after a pause.
#[derive(Clone, Debug)]
pub(crate) struct RateLimit {
    interval: Duration,
    burst: u32,
    /// When the events admitted so far would end, had they come evenly.
    busy_until: Duration,
}

impl RateLimit {
    pub(crate) fn new(interval: Duration, burst: u32) -> Self {
        Self {
            interval,
            burst,
            busy_until: Duration::ZERO,
        }
    }

    /// For a restarted sensor's questions, which a broker could replay.
    pub(crate) fn for_recalls() -> Self {
        Self::new(Duration::from_millis(100), 4)
    }

    pub(crate) fn admit(&mut self, now: Duration) -> bool {
        let busy_until = self.busy_until.max(now) + self.interval;
        let admitted = busy_until <= now + self.interval * self.burst;
        if admitted {
            self.busy_until = busy_until;
        }
        admitted
    }
}
