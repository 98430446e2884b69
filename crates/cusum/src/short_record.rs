//! Tuning on a record that holds only a few alarms.
//!
//! The threshold is found as for any record. What differs is the claim: a range of rates, from the
//! number of separate bursts of alarms, which is taken to follow Poisson's law, and from the doubt
//! about the noise's size.

use alloc::vec::Vec;

use crate::calibrate::{BATCHES, alarms, batch_variance, search};
use crate::{Design, Error, Evidence, Tuned};

/// The normal distribution's two-sided 95% point.
const DEVIATIONS: f64 = 1.96;
/// The record's loudness is judged from this many stretches of it.
const STRETCHES: usize = 16;
/// Student's two-sided 99% point for that many stretches. A record that happens to be quiet also looks
/// steadier than it is, so the 95% point would leave too little doubt.
const STUDENT: f64 = 2.95;
/// The record's mean energy is taken to be at least a tenth of the true one.
const MOST_DOUBT: f64 = 0.9;
/// The few bursts above a high threshold are mere tips, so their size is judged at this rate too.
const COMMON_RATE: f64 = 0.1;
/// Rare alarms with fewer quiet steps than this between them belong to one burst.
const QUIET: usize = 10;

/// A shorter record would most likely hold no alarm at the rate, or too few windows.
pub(crate) fn fewest_steps(rate: f64, window: usize) -> f64 {
    (0.5 / rate).max(BATCHES.max(10 * window) as f64)
}

pub(crate) fn tune(design: Design, energies: &[f64], rate: f64) -> Result<Tuned, Error> {
    let steps = energies.len() as f64;
    let (threshold, batches) = search(&design, energies, rate * steps);
    let in_alarm: f64 = batches.iter().sum();
    let common = search(&design, energies, COMMON_RATE * steps).0;
    let size = burst_size(&design, threshold, energies, QUIET)
        .max(burst_size(&design, common, energies, 1));

    // The future may be louder or quieter than so short a record, which a CUSUM feels keenly.
    let doubt = (STUDENT * error_of_mean(energies)).min(MOST_DOUBT);
    let bursts_at = |loudness: f64| {
        let scaled: Vec<f64> = energies.iter().map(|energy| energy * loudness).collect();
        alarms(&design, threshold, &scaled)
            .filter(|&alarm| alarm)
            .count() as f64
            / size
    };
    let as_rate = |bursts: f64| (bursts * size / steps).min(1.0);
    let rates = as_rate(poisson_limit(bursts_at(1.0 / (1.0 + doubt)), -DEVIATIONS))
        ..=as_rate(poisson_limit(
            bursts_at(1.0 / (1.0 - doubt)) + 1.0,
            DEVIATIONS,
        ));
    // Ties in the record can make the count jump past the rate by more than chance would.
    if rate > as_rate(poisson_limit(in_alarm / size + 1.0, DEVIATIONS)) {
        return Err(Error::Unreachable {
            rate,
            nearest: in_alarm / steps,
        });
    }
    let relative_error = libm::sqrt(size / (rate * steps));
    Ok(Tuned::new(
        design,
        threshold,
        Evidence::Recorded(energies.len()),
        relative_error,
    )
    .within(rates))
}

/// The standard error of the mean energy, as a share of it, from the means of a few long stretches.
fn error_of_mean(energies: &[f64]) -> f64 {
    let stretches = energies.chunks_exact(energies.len() / STRETCHES);
    let sums: Vec<f64> = stretches.map(|stretch| stretch.iter().sum()).collect();
    libm::sqrt(batch_variance(&sums)) / sums.iter().sum::<f64>()
}

/// The number of alarms in the burst that a typical alarm belongs to. `gap` quiet steps end a burst.
fn burst_size(design: &Design, threshold: f64, energies: &[f64], gap: usize) -> f64 {
    let (mut total, mut squares, mut burst, mut quiet) = (0.0, 0.0, 0.0, 0);
    for alarm in alarms(design, threshold, energies) {
        quiet = if alarm { 0 } else { quiet + 1 };
        if alarm {
            // (n + 1)² = n² + 2 n + 1.
            squares += 2.0 * burst + 1.0;
            burst += 1.0;
            total += 1.0;
        } else if quiet >= gap {
            burst = 0.0;
        }
    }
    f64::max(squares / total, 1.0)
}

/// A confidence limit on a Poisson mean, by Wilson and Hilferty's cube.
fn poisson_limit(count: f64, deviations: f64) -> f64 {
    let root = 1.0 - 1.0 / (9.0 * count) + deviations / (3.0 * libm::sqrt(count));
    (count * root * root * root).max(0.0)
}
