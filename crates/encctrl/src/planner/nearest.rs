//! Accuracies that can be met when the wanted one cannot. Each is planned before it is offered.

use super::search::Search;
use crate::real::Col;

/// An error of this share of a signal's range is not worth a dearer plan.
const RANGE_SHARE: f64 = 1e-6;
/// No larger share of a signal's range is proposed, unless the sensor calls for it.
const LARGEST_SHARE: f64 = 1e-3;
/// How far past what is warranted a proposal may go, or how far short of it.
const FACTORS: [f64; 10] = [1.0, 2.0, 5.0, 1e1, 2e1, 5e1, 1e2, 2e2, 5e2, 1e3];
/// More accuracy than is warranted is taken if the window grows by no more than this.
const SPARE_WINDOW: usize = 64;

impl Search<'_> {
    /// An accuracy that can be met and that the sensor and the signals warrant, as near to `wanted` as a
    /// slightly longer window brings it.
    pub(super) fn warranted(&mut self, wanted: &Col) -> Option<Col> {
        let problem = &self.problem;
        let (channels, outputs) = (problem.law.channels(), wanted.len());
        let (controls, measurements) = (channels.controls, channels.measurements);
        // The sensor's own rounding already moves the unencrypted loop by up to this much.
        let rounding = &self.least.input * &problem.resolution / 2.0;
        // A control input's range is what the references can ask of it. What the measurements could, if
        // they jumped between their limits, is often far more than it ever sees.
        let asked = |output: usize, from: usize| {
            let (gains, limits) = (self.least.input.row(output), &problem.limits.inputs);
            gains
                .columns_range(from..)
                .tr_dot(&limits.rows_range(from..))
        };
        let warranted = |output: usize, factor: f64| {
            let limit =
                (output.checked_sub(controls)).map(|residue| problem.limits.residues[residue]);
            let range =
                limit.unwrap_or_else(|| asked(output, measurements).max(asked(output, 0) / 100.0));
            let least = rounding[output]
                .max(RANGE_SHARE * range)
                .max(wanted[output]);
            let most = (rounding[output] * factor).max(LARGEST_SHARE * range);
            let useful = round_up(most.min(least * factor)).min(limit.unwrap_or(f64::INFINITY));
            useful.max(wanted[output])
        };
        let looser =
            FACTORS.map(|factor| Col::from_fn(outputs, |output, _| warranted(output, factor)));
        let mut nearest = looser[self.first_to_plan(&looser, usize::MAX)?].clone();

        let longest = self.first(&nearest)?.law.window + SPARE_WINDOW;
        for signals in [0..controls, controls..outputs] {
            let mut restored = nearest.clone();
            (restored.rows_range_mut(signals.clone())).copy_from(&wanted.rows_range(signals));
            if self.first_within(&restored, longest).is_some() {
                nearest = restored;
            }
        }
        let mut finer = FACTORS.map(|factor| {
            let mut finer = nearest.clone();
            finer
                .rows_mut(0, controls)
                .apply(|error| *error = round_up(*error / factor).min(*error));
            finer.sup(wanted)
        });
        finer.reverse();
        Some(
            self.first_to_plan(&finer, longest)
                .map_or(nearest, |at| finer[at].clone()),
        )
    }

    /// The first power of ten above `epsilon` that can be met by every signal.
    pub(super) fn power_of_ten(&mut self, epsilon: f64) -> Option<f64> {
        let reach = &self.problem.envelope.outputs;
        let (outputs, useful) = (reach.len(), reach.max() * 1e-16..reach.max() * 10.0);
        let powers: Vec<f64> = (-30..=30)
            .map(|power| decimal(1, power))
            .filter(|power| *power > epsilon && useful.contains(power))
            .collect();
        let ladder: Vec<Col> = (powers.iter().map(|&power| Col::repeat(outputs, power))).collect();
        Some(powers[self.first_to_plan(&ladder, usize::MAX)?])
    }

    /// The first of some ever looser accuracies that can be met with a window of at most `longest`, by bisection.
    fn first_to_plan(&mut self, ladder: &[Col], longest: usize) -> Option<usize> {
        self.first_within(ladder.last()?, longest)?;
        let before_last = &ladder[..ladder.len() - 1];
        Some(before_last.partition_point(|accuracy| self.first_within(accuracy, longest).is_none()))
    }
}

/// The least of 1, 2 and 5 times a power of ten that is at least `value`.
pub(super) fn round_up(value: f64) -> f64 {
    let power = crate::real::nearest(value.log10().floor());
    ([1, 2, 5, 10].into_iter().map(|digit| decimal(digit, power)))
        .find(|&round| round >= value * (1.0 - 1e-9))
        .unwrap_or(value)
}

/// The number that a user gets by typing `{digit}e{power}`, which a product may miss in the last bit.
fn decimal(digit: u8, power: i128) -> f64 {
    format!("{digit}e{power}").parse().unwrap_or(f64::NAN)
}
