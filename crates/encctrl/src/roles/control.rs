//! The controller's message.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use fp_linalg::{Field, WideField, WordField};
use lwe_core::Ciphertext;

use super::KeyId;
use super::encoding::{check_length, out_of_range, read_element, write_element};
use crate::field::{ByField, by_field, either};
use crate::plan::LARGEST_SUM;
use crate::{Plan, Result};

/// One step's control inputs. Each is a standard LWE ciphertext, and a term in the clear that the
/// actuator adds: the feedback of past residues, which anyone can compute.
///
/// # Encoding
/// For each control input its body, then its `N` row entries, all little-endian in the fewest bytes
/// that hold the modulus; then each one's clear term, as 16 bytes of little-endian two's complement.
/// The layout follows from the plan, so is versioned with it.
#[derive(Clone)]
pub struct EncryptedControl {
    pub(super) plan: Plan,
    pub(super) ciphertexts: ByField<Vec<Ciphertext<WordField>>, Vec<Ciphertext<WideField>>>,
    /// For each control input, within 2^125.
    pub(super) clear: Vec<i128>,
    /// False until filled, and after a failed read, so that a leftover is never sent or decrypted.
    pub(super) is_whole: bool,
    /// The key that it is under, if it has come all the way from a sensor in this process.
    pub(super) key: KeyId,
}

impl EncryptedControl {
    /// An empty buffer for [`Controller::output`](crate::Controller::output) or [`read`](Self::read) to fill.
    ///
    /// # Errors
    /// If the plan's parameters are refused, which a plan made by this release rules out.
    pub fn new(plan: &Plan) -> Result<Self> {
        let count = plan.channels().controls;
        let ciphertexts =
            by_field!(plan, F => vec![Ciphertext::zeros(&plan.parameters::<F>()?); count]);
        Ok(Self {
            plan: plan.clone(),
            ciphertexts,
            clear: vec![0; count],
            is_whole: false,
            key: KeyId::UNKNOWN,
        })
    }

    /// Whether it holds no message: it is new, or the last attempt to fill it failed.
    pub fn is_blank(&self) -> bool {
        !self.is_whole
    }

    /// Appends the encoding, [`Plan::control_bytes`] long. A [blank](Self::is_blank) one appends
    /// nothing, which [`read`](Self::read) refuses.
    pub fn write(&self, out: &mut Vec<u8>) {
        if self.is_blank() {
            return;
        }
        either!(&self.ciphertexts, ciphertexts => for ciphertext in ciphertexts.iter() {
            write_element(&self.plan, ciphertext.row().field().canonical(ciphertext.body()), out);
            ciphertext.row().write_packed(out);
        });
        out.extend(self.clear.iter().flat_map(|term| term.to_le_bytes()));
    }

    /// Becomes the message that `bytes` encode.
    ///
    /// # Errors
    /// If the length is not [`Plan::control_bytes`], or a number is out of range. The buffer is then empty.
    pub fn read(&mut self, bytes: &[u8]) -> Result<()> {
        const NAME: &str = "control message";
        (self.is_whole, self.key) = (false, KeyId::UNKNOWN);
        check_length(NAME, bytes, self.plan.control_bytes())?;
        let (bytes, clear) = bytes.split_at(bytes.len() - size_of_val(&self.clear[..]));
        for (term, bytes) in self.clear.iter_mut().zip(clear.as_chunks().0) {
            *term = i128::from_le_bytes(*bytes);
            if term.unsigned_abs() > LARGEST_SUM {
                return Err(out_of_range(NAME));
            }
        }
        let each = bytes.chunks_exact(bytes.len() / self.clear.len());
        either!(&mut self.ciphertexts, ciphertexts => {
            for (ciphertext, bytes) in ciphertexts.iter_mut().zip(each) {
                let (body, row) = bytes.split_at(self.plan.element_bytes());
                let body = ciphertext.row().field().element(read_element(body));
                *ciphertext.body_mut() = body.ok_or_else(|| out_of_range(NAME))?;
                ciphertext.row_mut().read_packed(row).map_err(|_| out_of_range(NAME))?;
            }
        });
        self.is_whole = true;
        Ok(())
    }
}

impl fmt::Debug for EncryptedControl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EncryptedControl")
            .field("plan", &self.plan)
            .finish_non_exhaustive()
    }
}
