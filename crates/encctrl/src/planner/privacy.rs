//! Whether the references reach the residue, judged from the model.

use nalgebra::DMatrix;

use crate::history::History;
use crate::model::{ChannelLimits, ControlLaw, Plant, PlantState};
use crate::peak::{self, Allowance, StateSpace};
use crate::plan::{Plan, Privacy};
use crate::real::{above, beside};
use crate::{Error, Result};

/// A reference that moves a residue by less than this share of its limit does so only by round-off.
const ROUNDOFF_SHARE: f64 = 1e-8;

impl Privacy {
    /// The verdict for a dithered loop.
    pub(crate) fn of_model(
        plant: &Plant,
        law: &ControlLaw,
        limits: &ChannelLimits,
    ) -> Result<Self> {
        let references = law.channels().references;
        if references == 0 {
            return Ok(Self::NoPrivateInput);
        }
        if law.observes(plant) {
            // An observer's error obeys e' = (Ap - L Cp) e, in which the reference does not appear.
            return Ok(Self::Private);
        }
        let system = StateSpace::new(
            law.closed_loop(plant),
            &above(&(plant.b() * law.private(law.cv())), &law.private(law.b())),
            beside(&(law.measured(law.e()) * plant.c()), law.d()),
        );
        let bounds =
            peak::bound(system, &mut Allowance::billions(30)).ok_or_else(Error::too_slow)?;
        let gain = bounds.sum.columns_range(bounds.sum.ncols() - references..)
            + law.private(law.e()).abs();
        let leak = gain * limits.inputs.rows_range(law.channels().measurements..);
        let hidden = leak
            .iter()
            .zip(&limits.residues)
            .all(|(leak, limit)| *leak <= ROUNDOFF_SHARE * limit);
        Ok(if hidden {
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

impl Plan {
    /// How the references show in the residue when this plan controls `plant`: for each reference, the
    /// residues' response to a unit step, with a row for each residue and a column for each step.
    ///
    /// It counts the rounding of the coefficients, so is small but not zero for a private loop on its own
    /// model. It leaves out quantisation, dither and saturation.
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
                state.advance(&values[..channels.controls])?;
            }
            Ok(response)
        };
        (0..channels.references).map(respond).collect()
    }
}
