//! The sensor's message.

use alloc::format;
use alloc::vec;
use alloc::vec::Vec;

use crate::plan::LEVEL_BYTES;
use crate::{Error, Plan, Result};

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
#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    pub(super) plan: Plan,
    pub(super) step: u64,
    /// Items 1 and 2 of the encoding, each below the modulus.
    pub(super) elements: Vec<u128>,
    /// Each within its residue's range.
    pub(super) levels: Vec<i64>,
}

impl Sample {
    /// An empty buffer for [`Sensor::encrypt`](crate::Sensor::encrypt) or [`read`](Self::read) to fill.
    pub fn new(plan: &Plan) -> Self {
        Self {
            plan: plan.clone(),
            step: 0,
            elements: vec![0; plan.sample_elements(0)],
            levels: vec![0; plan.channels().residues],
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
    pub(super) fn startup(&self) -> (&[u128], &[u128]) {
        let terms =
            &self.elements[2 * self.plan.law().inputs.len()..self.plan.sample_elements(self.step)];
        terms.split_at(terms.len().min(self.levels.len()))
    }

    /// Sets the step and every element that it carries.
    pub(super) fn fill(&mut self, step: u64, elements: impl Iterator<Item = u128>) {
        self.step = step;
        let padded = elements.chain(core::iter::repeat(0));
        self.elements
            .iter_mut()
            .zip(padded)
            .for_each(|(out, element)| *out = element);
    }

    /// Appends the encoding, [`Plan::sample_bytes`] long.
    pub fn write(&self, out: &mut Vec<u8>) {
        for &element in &self.elements[..self.plan.sample_elements(self.step)] {
            write_element(&self.plan, element, out);
        }
        for level in &self.levels {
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
        let elements = elements
            .chunks_exact(self.plan.element_bytes())
            .map(read_element);
        let levels = levels.chunks_exact(LEVEL_BYTES).map(|bytes| {
            let mut word = [0; 8];
            word[8 - LEVEL_BYTES..].copy_from_slice(bytes);
            i64::from_le_bytes(word) >> (8 * (8 - LEVEL_BYTES))
        });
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

pub(super) fn write_element(plan: &Plan, element: u128, out: &mut Vec<u8>) {
    out.extend_from_slice(&element.to_le_bytes()[..plan.element_bytes()]);
}

pub(super) fn read_element(bytes: &[u8]) -> u128 {
    let mut word = [0; 16];
    word[..bytes.len()].copy_from_slice(bytes);
    u128::from_le_bytes(word)
}

pub(super) fn check_length(message: &str, bytes: &[u8], expected: usize) -> Result<()> {
    if bytes.len() == expected {
        return Ok(());
    }
    Err(Error::Malformed(format!(
        "the {message} has {} bytes, and this plan's have \
         {expected}: it was cut, or comes from another plan",
        bytes.len()
    )))
}

pub(super) fn out_of_range(message: &str) -> Error {
    Error::Malformed(format!(
        "the {message} holds a number outside this plan's range: it \
         was damaged, or comes from another plan"
    ))
}
