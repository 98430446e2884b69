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

use super::drift::{self, ExactLoop};
use crate::allowance::Allowance;
use crate::linear::{StateSpace, largest_pole};
use crate::model::{ControlLaw, Plant};
use crate::real::{Mat, above, beside};
use crate::realisation::Window;
use crate::{Channels, Error, Result};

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
    loops: Vec<ExactLoop>,
    /// The time constant, in steps, of the slowest mode of `A - G D`. The drift has those modes too.
    settling: f64,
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
        let loops = systems
            .into_iter()
            .map(|system| ExactLoop::new(system, outputs, allowance));
        Ok(Self {
            channels,
            settling: 1.0 / (1.0 - largest_pole(&(law.a() - windup_gain * law.d())).magnitude()),
            loops: loops.collect::<Option<_>>().ok_or_else(Error::too_slow)?,
        })
    }

    /// Gains that no window can go below. Only those from the residues depend on the window.
    pub(super) fn least(&self) -> LoopGains {
        let Channels {
            controls, residues, ..
        } = self.channels;
        let mut all = self.loops[0].gains.from_input.clone();
        for exact in &self.loops[1..] {
            all = all.sup(&exact.gains.from_input);
        }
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
        let mut gains = self.least();
        for found in drift::gains(window, self.channels, &self.loops, self.settling, allowance)? {
            (gains.output.columns_range_mut(self.channels.controls..))
                .zip_apply(&found, |gain, found| *gain = gain.max(found));
        }
        Some(gains)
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
