//! The role that computes on ciphertexts: the paper's encrypted controller (42a), written as a sum over
//! the window.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use fp_linalg::{Backend, Combination, Field, Vector, WideField, WordField};
use lwe_core::{Body, Ciphertext, MaskExpander};

use super::reader::ResidueReader;
use super::{EncryptedControl, KeyId, Sample, lift};
use crate::field::{ByField, by_field, either};
use crate::history::History;
use crate::{Error, MaskSeed, Plan, Result};

/// Computes encrypted control inputs from one session's samples, for ever, with no key.
///
/// Its whole state is the last window of samples. So it can join a session at any step, and after a
/// gap it is right again as soon as the window has refilled.
pub struct Controller {
    plan: Plan,
    /// The key of the newest sample, if that came from a sensor in this process.
    key: KeyId,
    inner: ByField<Inner<WordField>, Inner<WideField>>,
}

impl Controller {
    /// A controller for the session with this [seed](crate::Sensor::seed).
    ///
    /// # Errors
    /// If `ENCCTRL_BACKEND` cannot be honoured.
    pub fn new(plan: &Plan, seed: MaskSeed) -> Result<Self> {
        Backend::checked()?;
        Ok(Self {
            plan: plan.clone(),
            key: KeyId::UNKNOWN,
            inner: by_field!(plan, F => Inner::<F>::new(plan, seed)?),
        })
    }

    /// Combines the next step's random rows, which is nearly all of the controller's work, before its
    /// sample arrives. Optional; call it after [`output`](Self::output).
    ///
    /// # Errors
    /// None that a controller made by [`Controller::new`] can meet.
    pub fn prepare(&mut self) -> Result<()> {
        either!(&mut self.inner, inner => {
            let next = inner.reader.held().map_or(0, |(newest, _)| newest.saturating_add(1));
            inner.rows.combine(&self.plan, next)
        })
    }

    /// Takes in a sample. Steps must increase, and may have gaps.
    ///
    /// # Errors
    /// [`Error::Stale`] for an old step, [`Error::Inconsistent`] if the first columns do not give the
    /// residue that the sample states, or a sample that is blank or of another plan. The sample is
    /// then ignored.
    pub fn receive(&mut self, sample: &Sample) -> Result<()> {
        self.plan.check_same(&sample.plan)?;
        either!(&mut self.inner, inner => inner.receive(sample))?;
        self.key = sample.key;
        Ok(())
    }

    /// Writes the control input of the newest step received into `out`, and returns that step.
    ///
    /// # Errors
    /// [`Error::WindowIncomplete`] until the window before that step is whole, or if `out` is for another
    /// plan. `out` is then blank.
    pub fn output(&mut self, out: &mut EncryptedControl) -> Result<u64> {
        out.is_whole = false;
        self.plan.check_same(&out.plan)?;
        let step = either!(&mut self.inner, &mut out.ciphertexts, (inner, ciphertexts) => {
            inner.output(&self.plan, ciphertexts, &mut out.clear)
        })?;
        (out.is_whole, out.key) = (true, self.key);
        Ok(step)
    }
}

impl fmt::Debug for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Controller")
            .field("plan", &self.plan)
            .finish_non_exhaustive()
    }
}

struct Inner<F: Field> {
    field: F,
    noise_scale: F::Element,
    /// For each control input.
    taps: Vec<Vec<F::Element>>,
    reader: ResidueReader<F>,
    /// The bodies of the inputs' standard ciphertexts: first and last column, merged again.
    inputs: History<F::Element>,
    /// The bodies and the clear terms of the newest step's control inputs.
    bodies: Vec<F::Element>,
    clear: Vec<i128>,
    rows: Rows<F>,
}

impl<F: Field> Inner<F> {
    fn new(plan: &Plan, seed: MaskSeed) -> Result<Self> {
        let (law, field) = (plan.law(), plan.parameters::<F>()?.field());
        let taps: Vec<Vec<_>> = law
            .controls
            .iter()
            .map(|control| control.taps.iter().map(|&tap| field.reduce(tap)).collect())
            .collect();
        Ok(Self {
            field,
            noise_scale: field.reduce(law.noise_scale.get()),
            reader: ResidueReader::new(plan)?,
            inputs: History::new(law.window + 1, law.inputs.len()),
            bodies: vec![field.zero(); taps.len()],
            clear: vec![0; taps.len()],
            rows: Rows::new(plan, field, seed, &taps),
            taps,
        })
    }

    fn receive(&mut self, sample: &Sample) -> Result<()> {
        let field = self.field;
        let run = self.reader.check(sample)?;
        // The history takes the inputs' bodies, and leaves the start-up terms that follow them.
        self.inputs
            .push(sample.standard_bodies(field).map(Body::get));
        let startup = sample.startup().1;
        for (index, (body, control)) in self
            .bodies
            .iter_mut()
            .zip(&sample.plan.law().controls)
            .enumerate()
        {
            let modular;
            (modular, self.clear[index]) = sample
                .plan
                .law()
                .feedback
                .split(self.reader.feedback.term(control));
            // A public term is a ciphertext with no mask, as in the paper's (42c).
            let public = field.mul(field.reduce(modular), self.noise_scale);
            let sum = field.add(field.dot(&self.taps[index], self.inputs.as_slice()), public);
            *body = startup
                .get(index)
                .map_or(sum, |&term| field.add(sum, lift(field, term)));
        }
        self.reader.accept(sample, run);
        Ok(())
    }

    fn output(
        &mut self,
        plan: &Plan,
        out: &mut [Ciphertext<F>],
        clear: &mut [i128],
    ) -> Result<u64> {
        let (step, run) = self
            .reader
            .held()
            .ok_or(Error::WindowIncomplete { missing: 1 })?;
        if run <= plan.window() {
            return Err(Error::WindowIncomplete {
                missing: plan.window() + 1 - run,
            });
        }
        self.rows.combine(plan, step)?;
        self.rows.combined_step = None;
        clear.copy_from_slice(&self.clear);
        for ((ciphertext, row), &body) in out
            .iter_mut()
            .zip(&mut self.rows.combined)
            .zip(&self.bodies)
        {
            core::mem::swap(ciphertext.row_mut(), row);
            *ciphertext.body_mut() = body;
        }
        Ok(step)
    }
}

/// The random rows of the inputs and of the control inputs. They depend on the seed and the step alone.
struct Rows<F: Field> {
    expander: MaskExpander,
    /// A ring with a slot for each step of the window: the step that it holds, and a row for each input.
    ring: Vec<(Option<u64>, Vec<Vector<F>>)>,
    /// The slot and input of each tap, for the step being combined; `None` before step 0.
    order: Vec<Option<(usize, usize)>>,
    zero: Vector<F>,
    startup: Vector<F>,
    /// For each control input: its taps, and its taps followed by 1 for the start-up term.
    combinations: Vec<[Combination<F>; 2]>,
    combined: Vec<Vector<F>>,
    combined_step: Option<u64>,
}

impl<F: Field> Rows<F> {
    fn new(plan: &Plan, field: F, seed: MaskSeed, taps: &[Vec<F::Element>]) -> Self {
        let zero = Vector::zeros(field, plan.lwe_dimension());
        let (steps, inputs) = (plan.window() + 1, plan.channels().inputs());
        let prepare = |taps: &Vec<_>| {
            [
                Combination::new(field, taps),
                Combination::new(field, &[taps, &[field.one()][..]].concat()),
            ]
        };
        Self {
            expander: MaskExpander::new(seed),
            ring: vec![(None, vec![zero.clone(); inputs]); steps],
            order: vec![None; steps * inputs],
            startup: zero.clone(),
            combinations: taps.iter().map(prepare).collect(),
            combined: vec![zero.clone(); taps.len()],
            combined_step: None,
            zero,
        }
    }

    /// Makes `combined` the rows of `step`'s control inputs, expanding whichever input rows are missing.
    fn combine(&mut self, plan: &Plan, step: u64) -> Result<()> {
        if self.combined_step == Some(step) {
            return Ok(());
        }
        let (law, slots) = (plan.law(), self.ring.len());
        let mut slot = usize::try_from(step % slots as u64).unwrap_or_default();
        for (lag, order) in (0..).zip(self.order.chunks_mut(law.inputs.len())) {
            let wanted = step.checked_sub(lag);
            let (held, rows) = &mut self.ring[slot];
            if let Some(wanted) = wanted.filter(|_| wanted != *held) {
                (0..)
                    .zip(rows)
                    .for_each(|(channel, row)| self.expander.expand(wanted, channel, row));
                *held = Some(wanted);
            }
            order
                .iter_mut()
                .enumerate()
                .for_each(|(input, order)| *order = wanted.map(|_| (slot, input)));
            slot = slot.checked_sub(1).unwrap_or(slots - 1);
        }

        let has_startup = law.startup.is_some() && law.startup_index(step).is_some();
        let startup_channels = (0..).skip(law.inputs.len());
        for ((combinations, out), channel) in self
            .combinations
            .iter()
            .zip(&mut self.combined)
            .zip(startup_channels)
        {
            if has_startup {
                self.expander.expand(step, channel, &mut self.startup);
            }
            let row = |tap: usize| match self.order.get(tap) {
                Some(&Some((slot, input))) => &self.ring[slot].1[input],
                Some(None) => &self.zero,
                None => &self.startup,
            };
            combinations[usize::from(has_startup)].apply(row, out)?;
        }
        self.combined_step = Some(step);
        Ok(())
    }
}
