//! What a plant's poles suggest, where nobody has said what kind of time it has or how fast to sample it.

use super::chain::{poles_of, size};
use super::sampling::Time;
use super::wide::{Factor, degree};
use crate::Matrix;

/// A proposed period cuts the longest dead time into no more steps than this, if the poles allow.
const DELAY_STEPS: f64 = 50.0;

/// A controller cannot damp every mode of a plant with more poles than this, so the slowest to die
/// away sets how long the loop takes to settle. A period that fails to plan is costly there, too.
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
        let mut shortest = (0.002 / rates[0]).max(self.delay / DELAY_STEPS);
        if self.poles.len() > MANY_POLES {
            // A ringing mode outlasts its own period, but it must still be sampled finely.
            let decays = self
                .poles
                .iter()
                .filter(|&&pole| size(pole) > least)
                .map(|pole| pole.re.abs());
            let slowest = decays.fold(f64::INFINITY, f64::min);
            shortest = shortest.max((2e-4 / slowest).min(0.02 / rates[0]));
        }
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
    fn many_ringing_modes_are_sampled_for_the_slowest_to_die_away() {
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
