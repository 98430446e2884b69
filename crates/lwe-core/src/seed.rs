//! The public seed that stands in for ciphertexts' random rows.

use alloc::boxed::Box;

use fp_linalg::{Field, TernaryVector, UniformRows, Vector};
use rand_core::Rng;

use crate::SecretRng;

/// Sixteen public bytes from which every random row of a session is expanded.
///
/// Under one key, each seed, step and channel may mask one message only. So draw a new seed for
/// every session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct MaskSeed([u8; Self::LEN]);

impl MaskSeed {
    /// The length in bytes.
    pub const LEN: usize = 16;

    /// A fresh seed.
    #[must_use]
    pub fn generate(rng: &mut SecretRng) -> Self {
        let mut bytes = [0; Self::LEN];
        rng.fill_bytes(&mut bytes);
        Self(bytes)
    }

    /// The seed with these bytes.
    #[must_use]
    pub fn from_bytes(bytes: [u8; Self::LEN]) -> Self {
        Self(bytes)
    }

    /// The seed's bytes.
    #[must_use]
    pub fn to_bytes(self) -> [u8; Self::LEN] {
        self.0
    }
}

/// Expands a [`MaskSeed`] into unbiased random rows (the paper's A), with AES-128 in counter mode.
///
/// [`UniformRows`] defines the expansion byte for byte.
#[derive(Clone, Debug)]
pub struct MaskExpander(Box<UniformRows>);

impl MaskExpander {
    /// The expander of this seed.
    #[must_use]
    pub fn new(seed: MaskSeed) -> Self {
        Self(Box::new(UniformRows::new(seed.0)))
    }

    /// Overwrites `out` with the row of this step and channel. Allocates nothing.
    pub fn expand<F: Field>(&self, step: u64, channel: u32, out: &mut Vector<F>) {
        self.0.expand(step, channel, out);
    }

    pub(crate) fn dot<F: Field>(
        &self,
        field: F,
        step: u64,
        channel: u32,
        key: &TernaryVector,
    ) -> F::Element {
        self.0.dot(field, step, channel, key)
    }
}
