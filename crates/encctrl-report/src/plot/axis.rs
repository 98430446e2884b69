//! Axes that any finite or infinite values can be placed on.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::{RangedCoordf64, RangedCoordi32};

use crate::envelope::Bucket;
use crate::text::number;

/// Values are clamped to this, so that the width of a range is finite.
const HUGE: f64 = 1e300;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scale {
    Linear,
    /// Logarithmic, from three decades under the lower of the level and the peak. Less sits on the floor.
    Logarithmic,
}

pub(super) struct Tick {
    /// From 0 to 1 along the axis.
    pub(super) at: f64,
    pub(super) label: String,
}

pub(super) struct Axis {
    scale: Scale,
    /// The ends: their logarithms on a logarithmic axis.
    low: f64,
    high: f64,
}

impl Axis {
    /// A linear axis from exactly `low` to `high`, widened only if they are too close to tell apart.
    pub(super) fn spanning(low: f64, high: f64) -> Self {
        let (low, high) = (low.clamp(-HUGE, HUGE), high.clamp(-HUGE, HUGE));
        let size = low.abs().max(high.abs());
        let (low, high) = if size.is_nan() || size < 1.0 / HUGE {
            (-1.0, 1.0)
        } else if high - low < 1e-9 * size {
            (low - 0.1 * size, high + 0.1 * size)
        } else {
            (low, high)
        };
        Self {
            scale: Scale::Linear,
            low,
            high,
        }
    }

    /// An axis with room for `values` and `levels`, and a margin in which event strips fit.
    pub(super) fn around(values: Bucket, levels: Bucket, scale: Scale) -> Self {
        let all = values.join(levels);
        if scale == Scale::Logarithmic && all.high > 0.0 {
            let landmarks = [values.high, levels.low];
            let least = landmarks
                .into_iter()
                .filter(|&value| value > 0.0)
                .fold(f64::INFINITY, f64::min);
            let (low, high) = (least.log10() - 3.0, all.high.log10());
            return Self {
                scale,
                low,
                high: high + 0.14 * (high - low),
            };
        }
        let Self { low, high, scale } = Self::spanning(all.low, all.high);
        Self {
            scale,
            low: low - 0.06 * (high - low),
            high: high + 0.14 * (high - low),
        }
    }

    /// Where a value that is not NaN falls, from 0 to 1. Beyond the ends it stays at them.
    pub(super) fn place(&self, value: f64) -> f64 {
        let value = match self.scale {
            Scale::Linear => value.clamp(-HUGE, HUGE),
            Scale::Logarithmic => value.max(0.0).log10(),
        };
        ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    /// At most `most` round values.
    #[expect(
        clippy::cast_possible_truncation,
        reason = "decimal exponents are small"
    )]
    pub(super) fn ticks(&self, most: usize) -> Vec<Tick> {
        let tick = |value: f64, label| Tick {
            at: self.place(value),
            label,
        };
        if self.scale == Scale::Logarithmic {
            let decades = RangedCoordi32::from(
                self.low.ceil().max(-307.0) as i32..self.high.floor().clamp(-306.0, 308.0) as i32,
            );
            let values = decades
                .key_points(most)
                .into_iter()
                .map(|decade| 10_f64.powi(decade));
            return values.map(|value| tick(value, number(value, 1))).collect();
        }
        // Plotters compares with an absolute epsilon, so it is given a range from 10 to 100 wide.
        let exponent = (self.high - self.low).log10().floor() as i32 - 1;
        let unit = 10_f64.powi(exponent);
        let points = RangedCoordf64::from(self.low / unit..self.high / unit).key_points(most);
        let values: Vec<f64> = points
            .into_iter()
            .map(|point| point.round() * unit)
            .collect();
        // One notation for the whole axis.
        let largest = values
            .iter()
            .fold(0.0, |largest, value| value.abs().max(largest));
        let label = |value: f64| {
            let value: f64 = format!("{value:.12e}").parse().unwrap_or(value);
            match largest {
                _ if value == 0.0 => "0".to_owned(),
                1e-3..1e7 => format!("{value}"),
                _ => format!("{value:e}"),
            }
        };
        values
            .into_iter()
            .map(|value| tick(value, label(value)))
            .collect()
    }
}
