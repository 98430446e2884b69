//! Tunes a CUSUM for rates too low to count in a plain simulation, by multilevel splitting.
//!
//! Alarms happen only within an *excursion*, a stretch in which the statistic (left without resets) stays
//! above zero. One ordinary trajectory supplies the excursions' first steps. From each, a weighted copy goes
//! on alone: it divides into lighter copies as it climbs, and as it falls it is dropped or made heavier
//! by a fair lottery. The expected weight in every state is unchanged, so weighted alarms count the true
//! rate without bias, while high levels are visited about as often as low ones.

use alloc::vec;
use alloc::vec::Vec;

use crate::accumulator::cusum_step;
use crate::calibrate::{ACCEPTED_ERROR, BATCHES, Calibration, DESIRED_ERROR, batch_variance};
use crate::covariance::energy;
use crate::noise::Sampler;
use crate::{Design, NoiseModel};

/// The most steps of all copies together.
const BUDGET: usize = 1 << 27;
/// The relative standard error of the estimates that only steer the search.
const ROUGH_ERROR: f64 = 0.15;
/// The search lowers the rate by about this factor at a time.
const STRIDE: f64 = 100.0;
/// An estimate within this of the rate, as a difference of logarithms, is corrected along the slope.
const NEAR: f64 = 0.2;

/// A copy of the model and the detector.
#[derive(Clone)]
struct Path {
    state: Vec<f64>,
    /// The statistic with no reset, and the statistic as the design has it.
    height: f64,
    statistic: f64,
    weight: f64,
}

/// The rate of alarms at a threshold.
#[derive(Clone, Copy)]
struct Estimate {
    threshold: f64,
    log_rate: f64,
    relative_error: f64,
}

struct Splitter<'a> {
    design: &'a Design,
    trunk: Sampler<'a>,
    branch: Sampler<'a>,
    /// The trunk's statistic, with no reset.
    height: f64,
    scratch: Vec<f64>,
    steps: usize,
}

/// The threshold of a CUSUM `design` and the steps spent on it, or `None` if the rate is out of reach.
pub(crate) fn calibrate(
    design: &Design,
    model: &NoiseModel,
    rate: f64,
) -> Option<(Calibration, usize)> {
    let (trunk, branch) = (Sampler::new(model, 1), Sampler::new(model, 2));
    let mut splitter = Splitter {
        design,
        trunk,
        branch,
        height: 0.0,
        scratch: vec![0.0; model.channels()],
        steps: 0,
    };
    let target = libm::log(rate);
    let origin = splitter.estimate(0.0, 0.0, ROUGH_ERROR)?;
    let mut found = vec![origin];
    let (mut threshold, mut expected, mut wanted) = (design.alpha, origin.log_rate, ROUGH_ERROR);
    while threshold > 0.0 && origin.log_rate > target {
        let last = splitter.estimate(
            threshold,
            (origin.log_rate - expected).max(0.0) / threshold,
            wanted,
        )?;
        // The rate falls about exponentially with the threshold. Its slope is taken over a clear fall.
        let earlier = found
            .iter()
            .rev()
            .find(|earlier| earlier.log_rate > last.log_rate + 2.0)
            .unwrap_or(&origin);
        let slope = (earlier.log_rate - last.log_rate).max(0.1) / (threshold - earlier.threshold);
        let excess = last.log_rate - target;
        let change =
            (excess.min(libm::log(STRIDE)) / slope).clamp(-0.5 * threshold, 2.0 * threshold);
        threshold += change;
        expected = last.log_rate - slope * change;
        if wanted == DESIRED_ERROR && excess.abs() <= NEAR {
            return Some((
                Calibration {
                    threshold,
                    relative_error: last.relative_error,
                },
                splitter.steps,
            ));
        }
        if excess.abs() < 2.0 * NEAR {
            wanted = DESIRED_ERROR;
        }
        found.push(last);
    }
    None
}

impl Splitter<'_> {
    /// Lengthens the trunk until the estimate's relative standard error is `wanted`, or the budget is
    /// spent and it is acceptable. Copies at height h weigh about exp(−`slope` h).
    fn estimate(&mut self, threshold: f64, slope: f64, wanted: f64) -> Option<Estimate> {
        let (mut batches, mut filled, mut length) = ([0.0; BATCHES], 0, 200_usize);
        let mut best = None;
        loop {
            for batch in &mut batches[filled..] {
                let Some(alarms) = (0..length).map(|_| self.trunk_step(threshold, slope)).sum()
                else {
                    return best;
                };
                *batch = alarms;
            }
            let alarms: f64 = batches.iter().sum();
            let relative_error = libm::sqrt(batch_variance(&batches)) / alarms;
            let estimate = Estimate {
                threshold,
                log_rate: libm::log(alarms / (BATCHES * length) as f64),
                relative_error,
            };
            if relative_error <= wanted {
                return Some(estimate);
            }
            best = (relative_error <= ACCEPTED_ERROR).then_some(estimate);
            (filled, length) = (BATCHES / 2, 2 * length);
            for i in 0..filled {
                batches[i] = batches[2 * i] + batches[2 * i + 1];
            }
        }
    }

    /// Advances the trunk. Returns the weighted alarms of the excursion that starts here, if one does.
    fn trunk_step(&mut self, threshold: f64, slope: f64) -> Option<f64> {
        self.spend()?;
        let before = self.height;
        let energy = energy(
            self.design.covariance(),
            self.trunk.residue(),
            &mut self.scratch,
        );
        self.height = cusum_step(before, energy, self.design.alpha);
        if before > 0.0 || self.height == 0.0 {
            return Some(0.0);
        }
        let root = Path {
            state: self.trunk.state.clone(),
            height: self.height,
            statistic: self.height,
            weight: 1.0,
        };
        // Each path waits with the number of its copies that have yet to run.
        let mut waiting = vec![(root, 1.0)];
        let mut alarms = 0.0;
        while let Some((path, copies)) = waiting.pop() {
            if copies > 1.0 {
                waiting.push((path.clone(), copies - 1.0));
            }
            alarms += self.follow(path, threshold, slope, &mut waiting)?;
        }
        Some(alarms)
    }

    /// Runs a path until it ends or divides, and returns its weighted alarms.
    fn follow(
        &mut self,
        mut path: Path,
        threshold: f64,
        slope: f64,
        waiting: &mut Vec<(Path, f64)>,
    ) -> Option<f64> {
        self.branch.state.copy_from_slice(&path.state);
        let mut alarms = 0.0;
        while path.height > 0.0 {
            self.spend()?;
            let surplus = path.weight * libm::exp(slope * path.height.min(threshold));
            if surplus >= 2.0 {
                let copies = libm::floor(surplus);
                path.weight /= copies;
                path.state.copy_from_slice(&self.branch.state);
                waiting.push((path, copies));
                break;
            }
            if surplus < 0.5 {
                if self.branch.uniform() >= surplus {
                    break;
                }
                path.weight /= surplus;
            }
            if path.statistic > threshold {
                alarms += path.weight;
                if self.design.reset {
                    path.statistic = 0.0;
                }
            }
            let energy = energy(
                self.design.covariance(),
                self.branch.residue(),
                &mut self.scratch,
            );
            path.height = cusum_step(path.height, energy, self.design.alpha);
            path.statistic = cusum_step(path.statistic, energy, self.design.alpha);
        }
        Some(alarms)
    }

    fn spend(&mut self) -> Option<()> {
        self.steps += 1;
        (self.steps <= BUDGET).then_some(())
    }
}
