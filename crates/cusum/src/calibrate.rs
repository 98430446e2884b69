//! Finds the threshold that gives a false-alarm rate on a sequence of energies.
//!
//! The detector itself runs over the sequence in order, so correlation in time, heavy tails and resets
//! are all accounted for without a model of any of them.

use crate::accumulator::Accumulator;
use crate::{Design, Error};

/// The largest relative standard error of a rate that is accepted: two of them make 20%.
pub(crate) const ACCEPTED_ERROR: f64 = 0.1;
/// A simulation grows until the relative standard error is this small, or it reaches its limit.
pub(crate) const DESIRED_ERROR: f64 = 0.03;
/// The sequence is cut into this many stretches, and the spread of their rates gives the standard error.
pub(crate) const BATCHES: usize = 50;
/// The search stops when the count of alarms is this close to the target, as a share of it.
const CLOSE_ENOUGH: f64 = 0.002;
/// A count further than this below the target means that the rate jumps past the request.
const JUMP: f64 = 0.05;

/// A threshold and how well the sequence pins down its rate.
pub(crate) struct Calibration {
    pub(crate) threshold: f64,
    /// The standard error of the rate, as a share of the rate.
    pub(crate) relative_error: f64,
}

impl Calibration {
    /// The length at which a sequence like this one of `steps` would reach a relative standard error.
    pub(crate) fn steps_for(&self, relative_error: f64, steps: usize) -> f64 {
        let ratio = self.relative_error / relative_error;
        steps as f64 * ratio * ratio
    }
}

/// Calibrates `design`, whose own threshold is ignored, on at least [`BATCHES`] finite energies.
pub(crate) fn calibrate(
    design: &Design,
    energies: &[f64],
    rate: f64,
) -> Result<Calibration, Error> {
    let target = rate * energies.len() as f64;
    let (threshold, batches) = search(design, energies, target);
    let alarms: f64 = batches.iter().sum();
    if alarms < (1.0 - JUMP) * target {
        return Err(Error::Unreachable {
            rate,
            nearest: alarms / energies.len() as f64,
        });
    }
    // Alarms come in bursts, which the batches show. Independent alarms set the least variance believed.
    let variance = batch_variance(&batches).max(alarms * (1.0 - rate));
    Ok(Calibration {
        threshold,
        relative_error: libm::sqrt(variance) / alarms,
    })
}

/// The lowest threshold that gives no more than about `target` alarms, and the alarms of each batch.
pub(crate) fn search(design: &Design, energies: &[f64], target: f64) -> (f64, [f64; BATCHES]) {
    // Non-negative floats are ordered as their bits are, so this bisection needs no sense of scale.
    let (mut low, mut high) = (0, f64::MAX.to_bits());
    let mut batches = [0.0; BATCHES];
    while high - low > 1 {
        let middle = u64::midpoint(low, high);
        let counts = count_alarms(design, f64::from_bits(middle), energies);
        let excess = counts.iter().sum::<f64>() / target - 1.0;
        if excess > CLOSE_ENOUGH {
            low = middle;
            continue;
        }
        (high, batches) = (middle, counts);
        if excess >= -CLOSE_ENOUGH {
            break;
        }
    }

    (f64::from_bits(high), batches)
}

/// The variance of the batches' sum, if they are independent.
pub(crate) fn batch_variance(batches: &[f64]) -> f64 {
    let count = batches.len() as f64;
    let mean = batches.iter().sum::<f64>() / count;
    batches
        .iter()
        .map(|batch| (batch - mean) * (batch - mean))
        .sum::<f64>()
        * count
        / (count - 1.0)
}

/// Whether each step is in alarm.
pub(crate) fn alarms<'a>(
    design: &'a Design,
    threshold: f64,
    energies: &'a [f64],
) -> impl Iterator<Item = bool> + 'a {
    let mut accumulator = Accumulator::new(design.test, design.alpha);
    energies.iter().map(move |&energy| {
        let alarm = accumulator.add(energy) > threshold;
        if alarm && design.reset {
            accumulator.clear();
        }
        alarm
    })
}

fn count_alarms(design: &Design, threshold: f64, energies: &[f64]) -> [f64; BATCHES] {
    let mut alarms = alarms(design, threshold, energies);
    let (length, longer) = (energies.len() / BATCHES, energies.len() % BATCHES);
    core::array::from_fn(|batch| {
        let steps = alarms.by_ref().take(length + usize::from(batch < longer));
        steps.filter(|&alarm| alarm).count() as f64
    })
}
