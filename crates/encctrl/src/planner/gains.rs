//! How errors made in the controller travel round the closed loop.
//!
//! Let `x` follow `x' = A x + B v + G d`, where `G` is the windup gain and the *drift* `d` is the
//! computed residue less `D x + E v`. Putting this `x` into the window's identity gives
//!
//! ```text
//! d(t) =                    sum of X_r(j) d(t-j) + e_r(t)
//! u(t) = C x(t) + Cv v(t) + sum of X_u(j) d(t-j) + e_u(t)
//! ```
//!
//! where `X` are the window's coefficients on the excess, and `e` is the error made in each output,
//! its remainder included. So the windowed loop is the unencrypted loop, disturbed. That loop's gains
//! are bounded once, and each window needs only the small recursion for `d`.

use crate::allowance::Allowance;
use crate::linear::{Leftover, StateSpace};
use crate::model::{ControlLaw, Plant};
use crate::peak::{self, Impulses, SystemGains, TAIL_SHARE, Totals, system_gains};
use crate::real::{Mat, above, beside, flushed};
use crate::realisation::Window;
use crate::{Channels, Error, Result};

/// The drift is followed further than other responses, since cutting it short spoils the cancellation
/// between its two ways into the loop.
const DRIFT_TAIL_SHARE: f64 = 1e-3;
/// A drift that takes more work than this to die out is taken not to.
const DRIFT_WORK: Allowance = Allowance::millions(12_000);

/// Peak gains to the control inputs, the residues and the measurements, in that order of rows.
#[derive(Clone, Debug)]
pub(super) struct LoopGains {
    /// From an error added to each control input and residue.
    pub(super) output: Mat,
    /// From an error added to each encrypted input.
    pub(super) input: Mat,
}

/// The unencrypted loop, and the law on its own if the bound must hold for that too.
///
/// The inputs of each are an error in `u`, the drift, and an error in `v`.
#[derive(Debug)]
pub(super) struct ExactLoops {
    channels: Channels,
    loops: Vec<SystemGains>,
}

impl ExactLoops {
    pub(super) fn new(
        plant: &Plant,
        law: &ControlLaw,
        windup_gain: &Mat,
        with_law_alone: bool,
        allowance: &mut Allowance,
    ) -> Result<Self> {
        let channels = law.channels();
        let (states, outputs) = (law.states(), channels.outputs());
        let signals = outputs + channels.measurements;
        let direct = beside(&Mat::identity(outputs, outputs), &law.direct_matrix())
            .resize_vertically(signals, 0.0);
        let to_law = beside(
            &Mat::zeros(states, channels.controls),
            &beside(windup_gain, law.b()),
        );
        let from_law = law.output_matrix().resize_vertically(signals, 0.0);
        let to_plant = plant.b() * direct.rows(0, channels.controls);
        let from_plant = above(&(law.measured(&law.direct_matrix()) * plant.c()), plant.c());

        let mut systems = vec![StateSpace::new(
            law.closed_loop(plant),
            above(&to_plant, &to_law),
            beside(&from_plant, &from_law),
            direct.clone(),
        )?];
        if with_law_alone {
            systems.push(StateSpace::new(law.a().clone(), to_law, from_law, direct)?);
        }
        let loops = systems.iter().map(|system| system_gains(system, allowance));
        Ok(Self {
            channels,
            loops: loops.collect::<Option<_>>().ok_or_else(Error::too_slow)?,
        })
    }

    /// Gains that no window can go below. Only those from the residues depend on the window.
    pub(super) fn least(&self) -> LoopGains {
        let Channels {
            controls, residues, ..
        } = self.channels;
        let all = (self.loops[1..].iter()).fold(self.loops[0].from_input.clone(), |most, gains| {
            most.sup(&gains.from_input)
        });
        let mut output = Mat::from(all.columns(0, controls + residues));
        output.columns_mut(controls, residues).fill(0.0);
        (output.view_mut((controls, controls), (residues, residues))).fill_diagonal(1.0);
        LoopGains {
            output,
            input: all.columns_range(controls + residues..).into(),
        }
    }

    /// Upper bounds on the gains with this window, or `None` if its drift cannot be shown to die out.
    pub(super) fn with(&self, window: &Window, allowance: &mut Allowance) -> Option<LoopGains> {
        let mut drift = Drift::new(window, self.channels);
        let bounds = allowance.lend(DRIFT_WORK, |allowance| {
            peak::bound(&mut drift, 0, DRIFT_TAIL_SHARE, allowance)
        })?;
        let mut gains = self.least();
        for exact in &self.loops {
            let onward = exact.from_input.columns(0, self.channels.outputs());
            // The product of two peak gains is a bound too, but it misses what cancels between them.
            let product = onward * &bounds.totals.sum;
            let followed = drift.drive(exact, onward * &bounds.tail, &product, allowance);
            let found = followed.map_or_else(|| product.clone(), |sum| sum.inf(&product));
            (gains.output.columns_range_mut(self.channels.controls..))
                .zip_apply(&found, |gain, found| *gain = gain.max(found));
        }
        Some(gains)
    }
}

/// What an impulse in each residue's error adds to the outputs of a window, step after step.
struct Drift {
    channels: Channels,
    /// For each residue, the coefficients on its drift: by lag from 1, then by output.
    echoes: Vec<Vec<f64>>,
    /// For each impulse, by step and then by output. Past `steps` it holds what the steps so far have
    /// already added to the coming ones.
    responses: Vec<Vec<f64>>,
    steps: usize,
}

impl Drift {
    fn new(window: &Window, channels: Channels) -> Self {
        let echoes = (0..channels.residues).map(|residue| {
            let places = (0..window.length).map(|lag| lag * channels.residues + residue);
            places
                .flat_map(|place| {
                    window
                        .outputs
                        .iter()
                        .map(move |output| output.excess[place])
                })
                .collect()
        });
        let impulses = (0..channels.residues).map(|residue| {
            let places = 0..window.length * channels.outputs();
            places
                .map(|place| f64::from(place == channels.controls + residue))
                .collect()
        });
        Self {
            channels,
            echoes: echoes.collect(),
            responses: impulses.collect(),
            steps: 0,
        }
    }

    /// The peak gains through `exact` of the responses so far, plus `rest`. `None` if the allowance
    /// runs out. Parts far below `scale` need not be tight.
    fn drive(
        &self,
        exact: &SystemGains,
        rest: Mat,
        scale: &Mat,
        allowance: &mut Allowance,
    ) -> Option<Mat> {
        let (outputs, residues) = (self.channels.outputs(), self.channels.residues);
        let mut motion = exact.model.start(&Mat::zeros(exact.model.core(), residues));
        let mut input = Mat::zeros(exact.model.inputs(), residues);
        let (mut sum, work, mut next_check) = (rest, motion.work(), self.steps);
        for step in 0.. {
            if step == next_check {
                let leftover = motion.leftover();
                let tail = &exact.from_state.sum * leftover.impulses + leftover.outputs;
                if tail <= &sum * TAIL_SHARE + scale * 1e-6 {
                    return Some(sum + tail);
                }
                next_check += 32.max(step / 8);
            }
            let is_driven = step < self.steps;
            if is_driven {
                for (mut input, response) in input.column_iter_mut().zip(&self.responses) {
                    input.as_mut_slice()[..outputs]
                        .copy_from_slice(&response[step * outputs..][..outputs]);
                }
            }
            let signals = motion.advance(is_driven.then_some(&input));
            sum.zip_apply(&signals, |sum, signal| *sum += signal.abs());
            allowance.spend(work);
            if allowance.is_spent() {
                break;
            }
        }
        None
    }
}

impl Impulses for Drift {
    fn advance(&mut self, totals: &mut Totals) {
        let outputs = self.channels.outputs();
        for (index, response) in self.responses.iter_mut().enumerate() {
            response.resize(response.len() + outputs, 0.0);
            let (now, coming) = response[self.steps * outputs..].split_at_mut(outputs);
            totals.add(index, now);
            for (&drift, echoes) in now[self.channels.controls..].iter().zip(&self.echoes) {
                let drift = flushed(drift);
                for (coming, echo) in coming.iter_mut().zip(echoes) {
                    *coming += echo * drift;
                }
            }
        }
        self.steps += 1;
    }

    fn leftover(&self) -> Leftover {
        let Channels {
            controls, residues, ..
        } = self.channels;
        let outputs = controls + residues;
        let mut coming = Mat::from_fn(outputs, residues, |output, index| {
            let values = &self.responses[index][self.steps * outputs + output..];
            values.iter().step_by(outputs).map(|x| x.abs()).sum()
        });
        // What is coming to a residue is a new impulse. What is coming to a control input ends there.
        let impulses = coming.rows(controls, residues).into();
        coming.rows_mut(controls, residues).fill(0.0);
        Leftover {
            impulses,
            outputs: coming,
        }
    }

    fn work(&self) -> usize {
        self.echoes.len() * self.echoes[0].len() * self.responses.len() * Allowance::THIN
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;
    use crate::Limits;
    use crate::real::Col;
    use crate::realisation::{Envelope, Windows, windup_gain};

    /// The sums of the magnitudes of `u`, `r` and `y` after an error in `r`, found by running the window
    /// round the plant as the roles do.
    fn by_running(plant: &Plant, window: &Window) -> [f64; 3] {
        let (mut state, mut sums) = (Col::zeros(plant.states()), [0.0; 3]);
        let (mut measurements, mut residues) =
            (vec![0.0; window.length + 1], vec![0.0; window.length]);
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        for step in 0..3000 {
            measurements.rotate_right(1);
            measurements[0] = (plant.c() * &state)[0];
            let [u, r] = [&window.outputs[0], &window.outputs[1]]
                .map(|output| dot(&output.taps, &measurements) + dot(&output.feedback, &residues));
            residues.rotate_right(1);
            residues[0] = r + f64::from(step == 0);
            state = plant.a() * state + plant.b() * u;
            for (sum, signal) in sums.iter_mut().zip([u, residues[0], measurements[0]]) {
                *sum += signal.abs();
            }
        }
        sums
    }

    #[test]
    fn the_drift_gives_the_gains_of_the_windowed_loop() {
        let (a, b) = (dmatrix![1.0, 0.1; 0.3, 1.0], dmatrix![0.005; 0.1]);
        let plant = Plant::discrete(a, b, dmatrix![1.0, 0.0], 0.1).unwrap();
        let law =
            ControlLaw::observer(&plant, dmatrix![-9.0, -4.0], dmatrix![0.9; 2.0], None).unwrap();
        let limits = Limits::new(&[1.0], &[1.0]).resolve(law.channels()).unwrap();
        let (gain, allowance) = (windup_gain(&law).unwrap(), &mut { Allowance::TO_PLAN });
        let envelope = Envelope::new(&law, &gain, &limits, allowance).unwrap();
        let loops = ExactLoops::new(&plant, &law, &gain, false, allowance).unwrap();
        let mut windows = Windows::new(&law, &gain, &limits, &envelope, 10);
        for length in [2, 3, 10] {
            let window = windows.build(length, 5, allowance).unwrap();
            let gains = loops.with(&window, allowance).unwrap();
            for (bound, exact) in gains
                .output
                .column(1)
                .iter()
                .zip(by_running(&plant, &window))
            {
                assert!(
                    (exact * (1.0 - 1e-6)..exact * 1.1).contains(bound),
                    "{length}: {bound} for {exact}"
                );
            }
        }
    }
}
