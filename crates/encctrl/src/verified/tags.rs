//! The tags that let the actuator check a sum that it did not compute.
//!
//! A body `c` gets the tag `α c + ρ`, where the multiplier `α` lasts for the session and the pad `ρ`
//! is used once. Tags are linear, so taps applied to the tags give `α (sum of bodies) + (sum of pads)`.
//! This is the homomorphic MAC of Agrawal and Boneh (2009), and Theorem 4 of docs/scheme.md.

use alloc::boxed::Box;
use alloc::vec::Vec;

use aes::cipher::{BlockCipherEncrypt, KeyInit};
use aes::{Aes256Enc, Block};
use fp_linalg::Field;
use lwe_core::Body;
use zeroize::{Zeroize, Zeroizing};

use super::keys::{Purpose, SessionKeys};

/// No body has this channel, so the multipliers are independent of every pad.
const MULTIPLIERS: u32 = u32::MAX;

/// One session's multipliers and pads. A small modulus needs several independent tags on each body,
/// and `index` says which.
pub(super) struct TagKey<F: Field> {
    field: F,
    cipher: Box<Aes256Enc>,
    multipliers: Zeroizing<Vec<F::Element>>,
}

impl<F: Field> TagKey<F> {
    pub(super) fn new(field: F, keys: &SessionKeys, count: u8) -> Self {
        let mut key = Self {
            field,
            cipher: Box::new(Aes256Enc::new((&*keys.derive(Purpose::Tags)).into())),
            multipliers: Zeroizing::default(),
        };
        let multipliers = (0..count).map(|index| key.pad(0, MULTIPLIERS, index));
        key.multipliers = Zeroizing::new(multipliers.collect());
        key
    }

    pub(super) fn field(&self) -> F {
        self.field
    }

    /// The pad `ρ` of one tag: a pseudorandom fraction of 256 bits times the modulus, which is within
    /// 2^-128 of uniform.
    pub(super) fn pad(&self, step: u64, channel: u32, index: u8) -> F::Element {
        let name = u128::from(step) | u128::from(channel) << 64 | u128::from(index) << 96;
        let mut blocks = [name, name | 1 << 104].map(|name| Block::from(name.to_le_bytes()));
        self.cipher.encrypt_blocks(&mut blocks);
        let [low, high] = blocks.map(|block| u128::from_le_bytes(block.into()));
        blocks.iter_mut().for_each(|block| block[..].zeroize());
        let modulus = self.field.modulus();
        let (_, carry) = low.carrying_mul(modulus, 0);
        let (_, below_modulus) = high.carrying_mul(modulus, carry);
        self.field.reduce(below_modulus.cast_signed())
    }

    /// `α body + pad`. With a sum of bodies and the same sum of their pads, it is the sum of their tags.
    pub(super) fn tag(&self, index: u8, body: Body<F>, pad: F::Element) -> F::Element {
        let multiplier = self.multipliers[usize::from(index)];
        self.field.add(self.field.mul(multiplier, body.get()), pad)
    }
}
