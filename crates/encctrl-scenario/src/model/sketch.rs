//! What a plant's poles suggest, where nobody has said what kind of time it has or how fast to sample it.

use super::chain::{poles_of, size};
use super::sampling::Time;
use super::wide::{Factor, degree};
use crate::Matrix;

/// A proposed period cuts the longest dead time into no more steps than this, if the poles allow.
const DELAY_STEPS: f64 = 50.0;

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
        let shortest = (0.002 / rates[0]).max(self.delay / DELAY_STEPS);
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
