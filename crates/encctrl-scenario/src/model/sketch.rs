//! What a plant's poles suggest, where nobody has said what kind of time it has or how fast to sample it.

use super::chain::{poles_of, size};
use super::sampling::Time;
use super::wide::{Factor, degree};
use crate::Matrix;

/// A proposed period cuts the longest dead time into no more steps than this, if the poles allow.
const DELAY_STEPS: f64 = 50.0;

/// With more poles than this, each sample that the planner follows is costly, and it can follow fewer.
const MANY_POLES: usize = 40;

/// A plant's poles, roughly, and its longest dead time.
#[derive(Debug)]
pub(crate) struct Sketch {
    /// A conjugate pair stands twice.
    poles: Vec<Factor>,
    delay: f64,
}

impl Sketch {
    pub(crate) fn new(a: &Matrix, delay: f64) -> Self {
        let poles =
            poles_of(a).unwrap_or_else(|| a.diagonal().iter().map(|&pole| pole.into()).collect());
        Self {
            poles: poles
                .into_iter()
                .flat_map(|pole| vec![pole; degree(pole)])
                .collect(),
            delay,
        }
    }

    /// A sampled plant has its poles between 0 and about 1. A continuous one has them on the left on
    /// average, or, like an undamped pendulum, balanced about 0.
    pub(crate) fn likely_time(&self) -> Time {
        let centre: f64 = self.poles.iter().map(|pole| pole.re).sum();
        if centre > 0.01 && self.poles.iter().all(|&pole| size(pole) < 2.0) {
            Time::Discrete
        } else {
            Time::Continuous
        }
    }

    /// A round period of at most a fifth of the median time constant, and of that of the fastest mode
    /// that is unstable or barely damped. It is longer where the slowest mode would otherwise take
    /// more samples than a plan can follow, as far as the unstable modes allow.
    pub(crate) fn period(&self) -> f64 {
        let fastest = |keep: fn(&Factor) -> bool| {
            self.poles
                .iter()
                .copied()
                .filter(keep)
                .map(size)
                .fold(0.0, f64::max)
        };
        let least = 1e-9 * fastest(|_| true).max(1.0);
        let mut rates: Vec<_> = self
            .poles
            .iter()
            .copied()
            .map(size)
            .filter(|&rate| rate > least)
            .collect();
        rates.sort_by(f64::total_cmp);
        let Some(&median) = rates.get(rates.len() / 2) else {
            return if self.delay > 0.0 {
                round_down(0.2001 * self.delay)
            } else {
                0.1
            };
        };
        let wanted = 0.2001 / median.max(fastest(|pole| pole.re > -0.05 * size(*pole)));
        // The most samples that the slowest mode's time constant may take.
        let samples = if self.poles.len() > MANY_POLES {
            50.0
        } else {
            500.0
        };
        let shortest = (1.0 / (samples * rates[0])).max(self.delay / DELAY_STEPS);
        round_down(wanted.max(shortest.min(0.2001 / fastest(|pole| pole.re > 0.0))))
    }
}

/// The largest of 1, 2 and 5 times a power of ten that is at most `value`.
pub(crate) fn round_down(value: f64) -> f64 {
    let exponent = value.log10().floor();
    let round = [10, 5, 2, 1]
        .into_iter()
        .filter_map(|digit| format!("{digit}e{exponent}").parse::<f64>().ok());
    round
        .into_iter()
        .find(|&round| round <= value)
        .unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_poles_leave_the_slowest_fewer_samples() {
        // Real poles from 0.09 to 900 rad/s.
        let period = |poles: u8| {
            let rate = |pole| 0.09 * 1e4_f64.powf(f64::from(pole) / f64::from(poles - 1));
            let rates: Vec<_> = (0..poles).map(|pole| -rate(pole)).collect();
            Sketch::new(&Matrix::from_diagonal(&rates.into()), 0.0).period()
        };
        assert_eq!((period(120), period(5)), (0.2, 0.02));
    }

    #[test]
    fn many_ringing_modes_leave_the_slowest_fewer_samples() {
        // Modes from 2.5 to 40,000 rad/s, each with a damping of 1%.
        let period = |modes: u8| {
            let mut a = Matrix::zeros(2 * usize::from(modes), 2 * usize::from(modes));
            for mode in 0..modes {
                let rate = 2.5 * 16_000_f64.powf(f64::from(mode) / f64::from(modes - 1));
                let block = Matrix::from_row_slice(2, 2, &[-0.01, 1.0, -1.0, -0.01]) * rate;
                let at = 2 * usize::from(mode);
                a.view_mut((at, at), (2, 2)).copy_from(&block);
            }
            Sketch::new(&a, 0.0).period()
        };
        assert_eq!((period(60), period(3)), (0.005, 0.0005));
    }
}
