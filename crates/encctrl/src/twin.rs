//! The integer controller in the clear: the paper's (39), written as a sum over the window.

use alloc::vec;
use alloc::vec::Vec;

use crate::check;
use crate::fixed::dot;
use crate::history::History;
use crate::roles::{Feedback, input_gains, quantise, startup_terms};
use crate::{Error, Plan, Result};

/// A plan's controller in exact integers, with no encryption, no noise and no modulus.
///
/// The disclosed residue always equals the twin's plus the dither. The decrypted control input equals
/// the twin's if the plan [is exact](Plan::is_exact). It is a reference for checks, and keeps no secrets.
#[derive(Clone, Debug)]
pub struct Twin {
    plan: Plan,
    gains: Vec<f64>,
    startup: Vec<i128>,
    inputs: History<i64>,
    feedback: Feedback,
    step: u64,
}

/// What a [`Twin`] computes in one step.
#[derive(Clone, Debug, PartialEq)]
pub struct TwinStep {
    control: Vec<f64>,
    residue: Vec<f64>,
    /// The controls, then the residues.
    integers: Vec<i128>,
    wraps: bool,
}

impl TwinStep {
    /// The control input `u`.
    pub fn control(&self) -> &[f64] {
        &self.control
    }

    /// The residue `r` with its dither, held within its limits.
    pub fn residue(&self) -> &[f64] {
        &self.residue
    }

    /// The control inputs' integers, before rescaling.
    pub fn control_integers(&self) -> &[i128] {
        &self.integers[..self.control.len()]
    }

    /// The residues' integers, before this step's dither and rescaling.
    pub fn residue_integers(&self) -> &[i128] {
        &self.integers[self.control.len()..]
    }

    /// Whether an output is too large for the modulus, or so close that noise could make it so. The
    /// encrypted loop then wraps round. Never so for a certified plan.
    pub fn wraps(&self) -> bool {
        self.wraps
    }
}

impl Twin {
    /// Starts from the control law's `initial_state`, which may be empty if that is zero.
    ///
    /// # Errors
    /// If the initial state does not fit the plan.
    pub fn new(plan: &Plan, initial_state: &[f64]) -> Result<Self> {
        let law = plan.law();
        Ok(Self {
            plan: plan.clone(),
            gains: input_gains(law),
            startup: startup_terms(law, initial_state)?.to_vec(),
            inputs: History::new(law.window + 1, law.inputs.len()),
            feedback: Feedback::new(law),
            step: 0,
        })
    }

    /// One step with no dither.
    ///
    /// # Errors
    /// If a length is wrong or a value is NaN.
    pub fn step(&mut self, measurement: &[f64], reference: &[f64]) -> Result<TwinStep> {
        self.step_dithered(
            measurement,
            reference,
            &vec![0; self.plan.channels().residues],
        )
    }

    /// One step with the [dither](crate::Step::dither) that an encrypted loop used.
    ///
    /// # Errors
    /// If a length is wrong, a value is NaN or the dither is wider than the plan's.
    pub fn step_dithered(
        &mut self,
        measurement: &[f64],
        reference: &[f64],
        dither: &[i128],
    ) -> Result<TwinStep> {
        let (law, modulus) = (self.plan.law(), self.plan.modulus());
        check::length("the dither", dither, law.residues.len())?;
        if dither
            .iter()
            .zip(&law.residues)
            .any(|(dither, residue)| dither.unsigned_abs() > residue.dither.unsigned_abs() / 2)
        {
            return Err(Error::invalid(
                "the dither",
                "is wider than the plan's: take it from a loop with the same plan",
            ));
        }
        let mut levels = vec![0; law.inputs.len()];
        quantise(&self.plan, &self.gains, measurement, reference, &mut levels)?;
        self.inputs.push(levels);

        let outputs = law.channels().outputs();
        let startup = |index: usize| {
            law.startup_index(self.step)
                .map_or(0, |step| self.startup[step * outputs + index])
        };
        let integers: Vec<i128> = law
            .outputs()
            .enumerate()
            .map(|(index, output)| {
                dot(&output.taps, self.inputs.as_slice())
                    + self.feedback.term(output)
                    + startup(index)
            })
            .collect();
        let (controls, residues) = integers.split_at(law.controls.len());
        let disclosed = residues
            .iter()
            .zip(dither)
            .map(|(integer, dither)| integer + dither);
        let in_field = |output, integer: i128| {
            (integer - law.feedback.split(self.feedback.term(output)).1).unsigned_abs()
        };
        let wraps = law
            .controls
            .iter()
            .zip(controls)
            .any(|(control, &integer)| {
                law.control_wraps(control, in_field(control, integer), modulus)
            })
            || law
                .residues
                .iter()
                .zip(disclosed.clone())
                .any(|(residue, integer)| in_field(&residue.output, integer) > modulus / 2);
        let levels: Vec<i64> = law
            .residues
            .iter()
            .zip(disclosed)
            .map(|(residue, integer)| residue.level(integer))
            .collect();
        self.feedback.push(law, &levels);
        self.step += 1;

        let controls = law.controls.iter().zip(controls);
        Ok(TwinStep {
            control: controls
                .map(|(control, &integer)| control.divisor.round(integer) as f64 * control.step)
                .enumerate()
                .map(|(index, deviation)| self.plan.wiring().applied(index, deviation))
                .collect(),
            residue: law
                .residues
                .iter()
                .zip(levels)
                .map(|(residue, level)| residue.read(level).0)
                .collect(),
            wraps,
            integers,
        })
    }
}
