//! Accuracies that can be met when the wanted one cannot. Each is planned before it is offered.

use super::search::Search;
use crate::real::Col;

/// An error of this share of a signal's range is not worth a dearer plan.
const RANGE_SHARE: f64 = 1e-6;
/// How far past what is warranted a proposal may go.
const FACTORS: [f64; 10] = [1.0, 2.0, 5.0, 1e1, 2e1, 5e1, 1e2, 2e2, 5e2, 1e3];

impl Search<'_> {
    /// An accuracy that can be met and that the sensor and the signals warrant, with the control inputs
    /// or the residues left at `wanted` if they can be.
    pub(super) fn warranted(&mut self, wanted: &Col) -> Option<Col> {
        let problem = &self.problem;
        let channels = problem.law.channels();
        // The sensor's own rounding already moves the unencrypted loop by up to this much.
        let rounding = &self.least.input * &problem.resolution / 2.0;
        let (mut ranges, mut caps) = (problem.envelope.outputs.clone(), wanted * f64::INFINITY);
        for bounds in [&mut ranges, &mut caps] {
            (bounds.rows_range_mut(channels.controls..)).copy_from(&problem.limits.residues);
        }
        let warranted = rounding
            .rows(0, wanted.len())
            .sup(&(ranges * RANGE_SHARE).rows(0, wanted.len()));
        let ladder = FACTORS.map(|factor| {
            let loosened = (warranted.sup(wanted) * factor).map(round_up);
            loosened.inf(&caps).sup(wanted)
        });
        let mut nearest = ladder[self.first_to_plan(&ladder)?].clone();
        for signals in [0..channels.controls, channels.controls..wanted.len()] {
            let mut restored = nearest.clone();
            (restored.rows_range_mut(signals.clone())).copy_from(&wanted.rows_range(signals));
            if restored != nearest && restored != *wanted && self.first(&restored).is_some() {
                nearest = restored;
            }
        }
        Some(nearest)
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
        Some(powers[self.first_to_plan(&ladder)?])
    }

    /// The first of some ever looser accuracies that can be met, by bisection.
    fn first_to_plan(&mut self, ladder: &[Col]) -> Option<usize> {
        self.first(ladder.last()?)?;
        let before_last = &ladder[..ladder.len() - 1];
        Some(before_last.partition_point(|accuracy| self.first(accuracy).is_none()))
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
