//! Whether the references reach the residue, judged from the model.

use nalgebra::DMatrix;

use crate::Result;
use crate::history::History;
use crate::linear::{Recursion, StateSpace};
use crate::model::{ChannelLimits, ControlLaw, Plant, PlantState};
use crate::plan::{Plan, Privacy};
use crate::real::{Col, Mat, above, beside, nearest};

/// A reference that moves a residue by less than this share of its limit does so only by round-off.
const ROUNDOFF_SHARE: f64 = 1e-8;
/// No real plant's gain is known this well. A private loop already leaks what its model's error lets
/// through, so a leak that is small beside this error's, as from matrices typed to a few digits, is no news.
const GAIN_ERROR: f64 = 2e-3;
/// The most work that goes into following one set of responses.
const WORK: f64 = 1e9;

impl Privacy {
    /// The verdict for a dithered loop whose largest pole has the magnitude `radius`.
    pub(crate) fn of_model(
        plant: &Plant,
        law: &ControlLaw,
        limits: &ChannelLimits,
        radius: f64,
    ) -> Result<Self> {
        if law.channels().references == 0 {
            return Ok(Self::NoPrivateInput);
        }
        if law.observes(plant) {
            // An observer's error obeys e' = (Ap - L Cp) e, in which the reference does not appear.
            return Ok(Self::Private);
        }
        let mut leak = leak_shares(plant, law, limits, radius)?;
        if leak.max() > ROUNDOFF_SHARE {
            // Each measurement is off by its own amount, or a read-back would hide the error.
            let outputs = plant.outputs() as f64;
            let misread =
                plant.with_gains(|output| 1.0 - GAIN_ERROR * (1.0 + output as f64 / outputs));
            leak -= leak_shares(&misread, law, limits, radius)? / 2.0;
        }
        Ok(if leak.iter().all(|&share| share <= ROUNDOFF_SHARE) {
            Self::Private
        } else {
            Self::ReferenceInResidue
        })
    }

    pub(crate) fn without_dither(self) -> Self {
        if self.is_private() {
            Self::Undithered
        } else {
            self
        }
    }
}

/// For each reference, the most that it can move a residue, as a share of that residue's limit.
fn leak_shares(
    plant: &Plant,
    law: &ControlLaw,
    limits: &ChannelLimits,
    radius: f64,
) -> Result<Col> {
    let channels = law.channels();
    let mut to_plant = plant.b() * law.private(law.cv());
    let setpoints = channels.references - plant.disturbances();
    let mut disturbed = to_plant.columns_range_mut(setpoints..);
    disturbed += plant.disturbance_matrix();
    let model = Recursion::new(&StateSpace::new(
        law.closed_loop(plant),
        above(&to_plant, &law.private(law.b())),
        beside(&(law.measured(law.e()) * plant.c()), law.d()),
        law.private(law.e()),
    )?);
    let mut motion = model.start(&Mat::zeros(model.core(), channels.references));
    let mut impulses = Some(Mat::from_diagonal(
        &limits.inputs.rows_range(channels.measurements..),
    ));
    let mut sum = Mat::zeros(channels.residues, channels.references);
    // Long enough for every state to be reached, and for the slowest mode to die down.
    let settling = (8.0 / (1.0 - radius)).min(WORK / (motion.work() + 2000) as f64);
    let steps = 2.0 * (plant.states() + law.states()) as f64 + settling;
    for _ in 0..nearest(steps) {
        let residues = motion.advance(impulses.take().as_ref());
        sum.zip_apply(&residues, |sum, residue| *sum += residue.abs());
    }
    let shares = sum
        .column_iter()
        .map(|leak| leak.component_div(&limits.residues).max());
    Ok(Col::from_iterator(channels.references, shares))
}

impl Plan {
    /// How the references show in the residue when this plan controls `plant`: for each reference, the
    /// residues' response to a unit step, with a row for each residue and a column for each step.
    ///
    /// It counts the rounding of the coefficients, so is small but not zero for a private loop on its own
    /// model. It leaves out quantisation, dither and saturation. A reference that is one of the plant's
    /// [measured disturbances](Plant::with_disturbances) drives the plant too.
    ///
    /// # Errors
    /// If the plant's inputs and outputs are not the plan's.
    pub fn reference_leak(&self, plant: &Plant, steps: usize) -> Result<Vec<DMatrix<f64>>> {
        let (law, channels) = (self.law(), self.channels());
        let rest = PlantState::new(plant, &vec![0.0; plant.states()])?;
        let weigh = |gains: &[i128], levels: &History<f64>| -> f64 {
            let terms = gains.iter().zip(levels.as_slice());
            terms.map(|(&gain, level)| gain as f64 * level).sum()
        };
        let respond = |stepped: usize| {
            let mut reference = vec![0.0; channels.references];
            reference[stepped] = 1.0;
            let disturbance = &reference[reference.len().saturating_sub(plant.disturbances())..];
            let mut state = rest.clone();
            let mut inputs = History::new(law.window + 1, channels.inputs());
            let mut fed_back = History::new(law.window, 2 * channels.residues);
            let mut response = DMatrix::zeros(channels.residues, steps);
            for mut column in response.column_iter_mut() {
                channels.check_inputs(state.output(), &reference)?;
                let values = state.output().iter().chain(&reference);
                inputs.push(values.zip(&law.inputs).map(|(v, input)| v / input.step));
                let (levels, values): (Vec<f64>, Vec<f64>) = law
                    .outputs()
                    .map(|output| {
                        let integer = weigh(&output.taps, &inputs)
                            + weigh(&output.feedback, &fed_back) / output.fine.get() as f64;
                        let level = integer / output.divisor.get() as f64;
                        (level, level * output.step)
                    })
                    .unzip();
                let no_excess = std::iter::repeat(0.0);
                fed_back.push(levels[channels.controls..].iter().copied().chain(no_excess));
                column.copy_from_slice(&values[channels.controls..]);
                state.advance_disturbed(&values[..channels.controls], disturbance)?;
            }
            Ok(response)
        };
        (0..channels.references).map(respond).collect()
    }
}
