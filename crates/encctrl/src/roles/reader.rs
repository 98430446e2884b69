//! Reading the residue off the first columns, which the sensor, the controller and the detector all do.
//! It is the first column of the paper's (42a), which Theorem 1 shows to have no mask.

use alloc::vec;
use alloc::vec::Vec;

use fp_linalg::Field;
use zeroize::Zeroizing;

use super::{Feedback, Sample, lift};
use crate::history::History;
use crate::{Error, Plan, Result};

/// The first column of the encrypted residue, step by step. Its cost does not depend on `N`.
#[derive(Debug)]
pub(super) struct ResidueReader<F: Field> {
    field: F,
    /// The inverse of the noise scale. The disclosed value is an exact multiple of that scale, so
    /// dividing in the field loses nothing and costs the residue no range.
    unscale: F::Element,
    /// For each residue, already multiplied by `unscale`.
    taps: Vec<Vec<F::Element>>,
    past: History<F::Element>,
    present: Zeroizing<Vec<F::Element>>,
    pub(super) feedback: Feedback,
    /// Of the latest step: each residue's integer, and the public feedback within it.
    pub(super) integers: Zeroizing<Vec<i128>>,
    pub(super) fed_back: Zeroizing<Vec<i128>>,
    /// The newest step held, and how many consecutive steps end with it, which is 0 before the first.
    held: (u64, usize),
}

impl<F: Field> ResidueReader<F> {
    pub(super) fn new(plan: &Plan) -> Result<Self> {
        let (law, field) = (plan.law(), plan.parameters::<F>()?.field());
        let unscale = field.inv(field.reduce(law.noise_scale.get()));
        let unscale = unscale.ok_or_else(|| {
            Error::invalid(
                "the noise scale 1/L",
                "must not be a multiple of the modulus",
            )
        })?;
        Ok(Self {
            field,
            unscale,
            taps: law
                .residues
                .iter()
                .map(|residue| {
                    residue
                        .output
                        .taps
                        .iter()
                        .map(|&tap| field.mul(field.reduce(tap), unscale))
                        .collect()
                })
                .collect(),
            past: History::new(law.window, law.inputs.len()),
            present: Zeroizing::new(vec![field.zero(); law.inputs.len()]),
            feedback: Feedback::new(law),
            integers: Zeroizing::new(vec![0; law.residues.len()]),
            fed_back: Zeroizing::new(vec![0; law.residues.len()]),
            held: (0, 0),
        })
    }

    /// Computes the integers that `sample` discloses, given that it follows the window held.
    pub(super) fn disclose(&mut self, sample: &Sample) {
        self.load(sample);
        let field = self.field;
        let startup = sample.startup().0;
        for (index, (taps, residue)) in self
            .taps
            .iter()
            .zip(&sample.plan.law().residues)
            .enumerate()
        {
            let (direct, delayed) = taps.split_at(self.present.len());
            let sum = field.add(
                field.dot(direct, &self.present),
                field.dot(delayed, self.past.as_slice()),
            );
            let sum = startup.get(index).map_or(sum, |&term| {
                field.add(sum, field.mul(lift(field, term), self.unscale))
            });
            self.fed_back[index] = self.feedback.term(&residue.output);
            let (modular, clear) = sample.plan.law().feedback.split(self.fed_back[index]);
            let unscaled = field.add(sum, field.reduce(modular));
            self.integers[index] = field.centred(unscaled).wrapping_add(clear);
        }
    }

    fn load(&mut self, sample: &Sample) {
        for (present, &first) in self.present.iter_mut().zip(sample.first_columns()) {
            *present = lift(self.field, first);
        }
    }

    /// Moves the window on to the sample last disclosed, with the residue that it states.
    pub(super) fn advance(&mut self, sample: &Sample) {
        self.past.push(self.present.iter().copied());
        self.feedback.push(sample.plan.law(), &sample.levels);
    }

    /// Checks a received sample, and returns how many consecutive steps would end with it. If those
    /// fill the window, its residue has been computed and found to be the one it states.
    pub(super) fn check(&mut self, sample: &Sample) -> Result<usize> {
        sample.check_filled()?;
        let (law, step) = (sample.plan.law(), sample.step);
        let run = match self.held() {
            Some((newest, _)) if step <= newest => return Err(Error::Stale { step, newest }),
            Some((newest, run)) if step - newest == 1 => (run + 1).min(law.window + 1),
            // Before step 0 every signal is zero, as the window starts out.
            None if step == 0 => law.window + 1,
            _ => 1,
        };
        if run <= law.window {
            self.load(sample);
            return Ok(run);
        }
        self.disclose(sample);
        let levels = law
            .residues
            .iter()
            .zip(self.integers.iter())
            .map(|(residue, &integer)| residue.level(integer));
        if levels.eq(sample.levels.iter().copied()) {
            Ok(run)
        } else {
            Err(Error::Inconsistent { step })
        }
    }

    /// Takes in the sample that [`check`](Self::check) has just passed with this `run`.
    pub(super) fn accept(&mut self, sample: &Sample, run: usize) {
        self.advance(sample);
        self.held = (sample.step, run);
    }

    /// The newest step held, and how many consecutive steps end with it.
    pub(super) fn held(&self) -> Option<(u64, usize)> {
        (self.held.1 > 0).then_some(self.held)
    }
}
