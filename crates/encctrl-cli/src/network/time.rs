//! Times as users type them, and the pace of a plant.

use std::time::{Duration, Instant};

/// A pace is judged over a second's rows, but no fewer and no more than these.
const ROWS_JUDGED: [u128; 2] = [16, 256];

/// How far a plant's pace may be from the loop's period without a warning.
const TOLERANCE: f64 = 0.05;

/// Reads `0.05`, `0.05s` or `50ms`.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let (number, unit) = match text.trim().strip_suffix("ms") {
        Some(number) => (number, 1e-3),
        None => (text.trim().trim_end_matches('s'), 1.0),
    };
    let seconds = number
        .trim()
        .parse::<f64>()
        .ok()
        .map(|number| number * unit);
    seconds
        .filter(|seconds| (1e-6..=1e9).contains(seconds))
        .map(Duration::from_secs_f64)
        .ok_or_else(|| "give a positive time, such as 0.05 (seconds) or 50ms".to_owned())
}

/// A time as people read it, such as `82 ms` or `1.5 s`.
pub(crate) fn readable(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..0.001 => format!("{:.2} ms", 1e3 * seconds),
        seconds @ ..0.01 => format!("{:.1} ms", 1e3 * seconds),
        seconds @ ..1.0 => format!("{:.0} ms", 1e3 * seconds),
        seconds @ ..10.0 => format!("{seconds:.2} s"),
        seconds => format!("{seconds:.0} s"),
    }
}

/// A sample time as a duration that can be added to an instant.
pub(crate) fn period(dt: f64) -> Duration {
    Duration::from_secs_f64(dt.min(1e9))
}

/// When the period that began at `last` ends. After a stall the ticks do not rush to catch up.
pub(crate) fn next_tick(last: Instant, period: Duration) -> Instant {
    (last + period).max(Instant::now() + period / 2)
}

/// Notices a plant whose rows do not come once a period.
pub(crate) struct PaceCheck {
    period: Duration,
    last: Option<Instant>,
    gaps: Vec<Duration>,
}

impl PaceCheck {
    pub(crate) fn new(period: Duration) -> Self {
        Self {
            period,
            last: None,
            gaps: Vec::new(),
        }
    }

    /// Takes the time of a row. Now and then, returns the usual time between rows if that is wrong.
    pub(crate) fn row(&mut self, at: Instant) -> Option<Duration> {
        self.gaps.push(at.duration_since(self.last.replace(at)?));
        let in_a_second = Duration::from_secs(1).as_nanos() / self.period.as_nanos().max(1);
        if (self.gaps.len() as u128) < in_a_second.clamp(ROWS_JUDGED[0], ROWS_JUDGED[1]) {
            return None;
        }
        self.gaps.sort_unstable();
        let median = self.gaps[self.gaps.len() / 2];
        let mean = (self.gaps.iter().sum::<Duration>()).div_f64(self.gaps.len() as f64);
        self.gaps.clear();
        // One stall moves only the mean, and jitter only the median.
        let ratios = [mean, median].map(|gap| gap.div_duration_f64(self.period));
        let is_slow = ratios.iter().all(|ratio| *ratio > 1.0 + TOLERANCE);
        let is_fast = ratios.iter().all(|ratio| *ratio < 1.0 - TOLERANCE);
        (is_slow || is_fast).then_some(mean)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first complaint about rows that come after these gaps, over and over, at 10 Hz.
    fn complaint(gaps: &[u64]) -> Option<u128> {
        let (mut check, mut at) = (PaceCheck::new(Duration::from_millis(100)), Instant::now());
        gaps.iter().cycle().take(100).find_map(|gap| {
            at += Duration::from_millis(*gap);
            check.row(at).map(|usual| usual.as_millis())
        })
    }

    #[test]
    fn a_wrong_pace_is_noticed_and_jitter_or_one_stall_is_not() {
        assert_eq!(complaint(&[110]), Some(110));
        assert_eq!(complaint(&[40, 60]), Some(50));
        assert_eq!(complaint(&[102]), None);
        assert_eq!(complaint(&[60, 140]), None);
        assert_eq!(complaint(&[[100; 30].as_slice(), &[5000]].concat()), None);
    }
}
