//! The sensor's message.

use alloc::vec;
use alloc::vec::Vec;

use fp_linalg::Field;
use lwe_core::{Body, DisclosingBody};
use zeroize::Zeroizing;

use super::KeyId;
use super::encoding::{
    blank, check_length, lift, out_of_range, read_element, read_level, write_element,
};
use crate::plan::LEVEL_BYTES;
use crate::{Plan, Result};

/// One step's disclosing ciphertexts without their random rows, which anyone can expand from the
/// session's [`MaskSeed`](crate::MaskSeed). Everything in it is public.
///
/// It also states the residue that those ciphertexts disclose. That adds no knowledge, and lets a
/// receiver that has missed samples pick the residue's recursion up again.
///
/// # Encoding
/// Field elements are little-endian, in the fewest bytes that hold the modulus. In order:
///
/// 1. the first column of each input, then the last column of each;
/// 2. for the first [`Plan::window`] steps only: the first column of each residue's start-up term,
///    then, if the controller has an initial state, the body of each control input's;
/// 3. each residue's level before saturation, as 7 bytes of little-endian two's complement.
///
/// The step is not encoded. The layout follows from the plan, so is versioned with it.
#[derive(Clone, Debug)]
pub struct Sample {
    pub(super) plan: Plan,
    pub(super) step: u64,
    /// Items 1 and 2 of the encoding, each below the modulus.
    pub(super) elements: Zeroizing<Vec<u128>>,
    /// Each within its residue's range.
    pub(super) levels: Zeroizing<Vec<i64>>,
    pub(super) is_blank: bool,
    /// The key that it is under, if it came from a sensor in this process.
    pub(super) key: KeyId,
}

impl Sample {
    /// A blank buffer for [`Sensor::encrypt`](crate::Sensor::encrypt) or [`read`](Self::read) to fill.
    pub fn new(plan: &Plan) -> Self {
        Self {
            plan: plan.clone(),
            step: 0,
            elements: Zeroizing::new(vec![0; plan.sample_elements(0)]),
            levels: Zeroizing::new(vec![0; plan.channels().residues]),
            is_blank: true,
            key: KeyId::UNKNOWN,
        }
    }

    /// Whether it holds no step: it is new, or the sensor failed to fill it. No role takes it then.
    pub fn is_blank(&self) -> bool {
        self.is_blank
    }

    pub(super) fn check_filled(&self) -> Result<()> {
        if self.is_blank {
            Err(blank("sample"))
        } else {
            Ok(())
        }
    }

    /// The step within the sensor's session, from 0.
    pub fn step(&self) -> u64 {
        self.step
    }

    /// The first column of each input's ciphertext: its plaintext, plus the mask that was not cancelled.
    pub fn first_columns(&self) -> &[u128] {
        &self.elements[..self.plan.law().inputs.len()]
    }

    /// The last column of each input's ciphertext: the part of the mask that was cancelled.
    pub fn last_columns(&self) -> &[u128] {
        let inputs = self.plan.law().inputs.len();
        &self.elements[inputs..2 * inputs]
    }

    /// The start-up terms of the residues and of the control inputs. Both are empty after the first window.
    pub(crate) fn startup(&self) -> (&[u128], &[u128]) {
        let terms =
            &self.elements[2 * self.plan.law().inputs.len()..self.plan.sample_elements(self.step)];
        terms.split_at(terms.len().min(self.levels.len()))
    }

    /// The standard body of each input, which is the sum of its two columns as in the paper's (28), and
    /// then of each control input's start-up term.
    pub(crate) fn standard_bodies<F: Field>(&self, field: F) -> impl Iterator<Item = Body<F>> {
        let columns = self.first_columns().iter().zip(self.last_columns());
        let inputs = columns.map(move |(&first, &last)| {
            DisclosingBody::new(lift(field, first), lift(field, last)).merge(field)
        });
        let startup = self.startup().1.iter();
        inputs.chain(startup.map(move |&term| Body::new(lift(field, term))))
    }

    /// The level of each residue, before saturation.
    pub(crate) fn levels(&self) -> &[i64] {
        &self.levels
    }

    /// Sets the step and every element that it carries.
    pub(super) fn fill(&mut self, step: u64, elements: impl Iterator<Item = u128>) {
        (self.step, self.is_blank, self.key) = (step, false, KeyId::UNKNOWN);
        let padded = elements.chain(core::iter::repeat(0));
        self.elements
            .iter_mut()
            .zip(padded)
            .for_each(|(out, element)| *out = element);
    }

    /// Appends the encoding, [`Plan::sample_bytes`] long. A [blank](Self::is_blank) one appends
    /// nothing, which [`read`](Self::read) refuses.
    pub fn write(&self, out: &mut Vec<u8>) {
        if self.is_blank {
            return;
        }
        for &element in &self.elements[..self.plan.sample_elements(self.step)] {
            write_element(&self.plan, element, out);
        }
        for level in self.levels() {
            out.extend_from_slice(&level.to_le_bytes()[..LEVEL_BYTES]);
        }
    }

    /// Becomes the sample of `step` that `bytes` encode.
    ///
    /// # Errors
    /// If the length is not [`Plan::sample_bytes`], or a number is out of range. Nothing has changed then.
    pub fn read(&mut self, step: u64, bytes: &[u8]) -> Result<()> {
        check_length("sample", bytes, self.plan.sample_bytes(step))?;
        let (elements, levels) = bytes.split_at(bytes.len() - self.levels.len() * LEVEL_BYTES);
        self.load(
            step,
            elements
                .chunks_exact(self.plan.element_bytes())
                .map(read_element),
            levels.chunks_exact(LEVEL_BYTES).map(read_level),
        )
    }

    /// Becomes the sample of `step` with these numbers, unless one is out of range.
    pub(crate) fn load(
        &mut self,
        step: u64,
        elements: impl Iterator<Item = u128> + Clone,
        levels: impl Iterator<Item = i64> + Clone,
    ) -> Result<()> {
        if elements
            .clone()
            .any(|element| element >= self.plan.modulus())
            || levels
                .clone()
                .zip(&self.plan.law().residues)
                .any(|(level, residue)| level.abs() > residue.output.range)
        {
            return Err(out_of_range("sample"));
        }
        self.fill(step, elements);
        self.levels
            .iter_mut()
            .zip(levels)
            .for_each(|(out, level)| *out = level);
        Ok(())
    }
}

/// Samples are equal if they have the same plan, step and encoding.
impl PartialEq for Sample {
    fn eq(&self, other: &Self) -> bool {
        let content = (self.step, &self.elements, &self.levels);
        self.plan == other.plan
            && self.is_blank == other.is_blank
            && (self.is_blank || content == (other.step, &other.elements, &other.levels))
    }
}
