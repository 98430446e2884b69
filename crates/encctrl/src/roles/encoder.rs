//! From real signals to the integers that are encrypted.

use alloc::format;
use alloc::vec;
use alloc::vec::Vec;

use zeroize::Zeroizing;

use crate::check;
use crate::fixed::{dot, level, saturate_real};
use crate::plan::IntegerLaw;
use crate::{Error, Plan, Result};

/// Which inputs were past their limits in one step, and were held at them. It says something about
/// secret signals, so keep it on the sensor's side.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Saturation {
    /// A bit for each input.
    inputs: u64,
    measurements: usize,
    /// How many of the measurements are outputs of the plant.
    outputs: usize,
}

impl Saturation {
    /// How many measurements and references were saturated.
    pub fn count(self) -> usize {
        self.inputs.count_ones() as usize
    }

    /// Whether an output of the plant was saturated, as opposed to a read-back or a reference. The
    /// residue then understates what the plant is doing.
    pub fn has_output(self) -> bool {
        self.inputs & ((1 << self.outputs) - 1) != 0
    }

    /// The saturated measurements, from 0.
    pub fn measurements(self) -> impl Iterator<Item = usize> {
        (0..self.measurements).filter(move |input| self.inputs >> input & 1 == 1)
    }

    /// The saturated references, from 0.
    pub fn references(self) -> impl Iterator<Item = usize> {
        (0..crate::MAX_CHANNELS)
            .filter(move |reference| self.inputs >> (self.measurements + reference) & 1 == 1)
    }
}

/// The levels in one unit of each input. With these at hand, a step divides nothing.
pub(crate) fn input_gains(law: &IntegerLaw) -> Vec<f64> {
    law.inputs.iter().map(|input| input.step.recip()).collect()
}

/// Saturates and rounds one step's inputs into `levels`, as in the paper's (39b). It takes constant time
/// once they are known to be numbers.
pub(crate) fn quantise(
    plan: &Plan,
    gains: &[f64],
    measurement: &[f64],
    reference: &[f64],
    levels: &mut [i64],
) -> Result<Saturation> {
    let law = plan.law();
    law.channels().check_inputs(measurement, reference)?;
    refuse_nan("the measurement", measurement)?;
    refuse_nan("the reference", reference)?;
    let mut inputs = 0;
    for (index, (((value, point), input), out)) in measurement
        .iter()
        .chain(reference)
        .zip(plan.wiring().input_point())
        .zip(&law.inputs)
        .zip(levels)
        .enumerate()
    {
        let (held, outside) = saturate_real(value - point, input.limit);
        *out = level(held * gains[index]);
        inputs |= u64::from(outside.unwrap_u8()) << index;
    }
    Ok(Saturation {
        inputs,
        measurements: law.measurements,
        outputs: plan.wiring().outputs(),
    })
}

/// The one branch on a signal. It reveals only that the step was refused, which anyone can see, and
/// is kept out of line so that the constant-time check can name it.
#[inline(never)]
fn refuse_nan(name: &'static str, values: &[f64]) -> Result<()> {
    if values.iter().any(|value| value.is_nan()) {
        return Err(Error::invalid(
            name,
            "is NaN: give a number for every channel",
        ));
    }
    Ok(())
}

/// Protocol 2 takes an infinite value for a broken sensor, as it does NaN. Protocol 1 saturates it.
/// Like [`refuse_nan`], it reveals only that the step was refused.
#[inline(never)]
pub(crate) fn refuse_infinite(measurement: &[f64], reference: &[f64]) -> Result<()> {
    for (name, values) in [
        ("the measurement", measurement),
        ("the reference", reference),
    ] {
        if values.iter().any(|value| value.is_infinite()) {
            return Err(Error::invalid(
                name,
                "is infinite: give a finite number for every channel",
            ));
        }
    }
    Ok(())
}

/// What the controller's initial state adds to each output's integer, by step and then by output.
pub(crate) fn startup_terms(
    law: &IntegerLaw,
    initial_state: &[f64],
) -> Result<Zeroizing<Vec<i128>>> {
    const NAME: &str = "the controller's initial state";
    let outputs = law.channels().outputs();
    let mut terms = Zeroizing::new(vec![0; law.window * outputs]);
    let limit = law.startup.as_ref().map_or(0.0, |startup| startup.limit);
    if !initial_state
        .iter()
        .fold(true, |within, x| within & (x.abs() <= limit))
    {
        return Err(Error::invalid(
            NAME,
            format!(
                "must be within {limit} for this plan: plan again from a \
                 control law with this initial state"
            ),
        ));
    }
    if let Some(startup) = &law.startup {
        check::length(NAME, initial_state, startup.quantiser.len())?;
        let quantised = startup.quantiser.iter().map(|row| {
            level(
                row.iter()
                    .zip(initial_state)
                    .map(|(gain, x)| gain * x)
                    .sum(),
            )
        });
        let levels = Zeroizing::new(quantised.collect::<Vec<_>>());
        for (index, output) in law.outputs().enumerate() {
            for (step, gains) in output.startup.chunks(levels.len()).enumerate() {
                terms[step * outputs + index] = output.fine.round(dot(gains, &levels));
            }
        }
    }
    Ok(terms)
}
