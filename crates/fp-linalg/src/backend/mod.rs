//! The kernels (expand a row, combine rows, multiply one by signs), their data layout, and the
//! dispatch to a backend.
//!
//! A row is stored as *runs* of 64 entries. An entry takes one or two 64-bit words, and the words of
//! the same significance form a *plane*. A run has one [`Block`] for each plane, the low words
//! first, so that a vector register always loads words of one significance. Kernels are generic over
//! the number of `PLANES`, and take a row as a slice of `[Block; PLANES]`.

mod portable;
mod select;
#[cfg(test)]
mod tests;
#[cfg(all(feature = "std", target_arch = "x86_64"))]
#[expect(unsafe_code, reason = "the vector kernels")]
mod x86;

use aes::Aes128Enc;
use aes::cipher::{BlockCipherEncrypt, KeyInit};

pub use select::Backend;

use crate::field::split;
use crate::{Field, WordField};

/// The number of entries that the kernels handle at a time.
pub(crate) const BLOCK: usize = 64;

/// The most rows in one [`Pass`].
pub(crate) const MAX_TERMS: usize = 32;

/// One word from each of [`BLOCK`] entries, aligned for any vector register.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C, align(64))]
pub(crate) struct Block(pub(crate) [u64; BLOCK]);

impl Block {
    pub(crate) const ZERO: Self = Self([0; BLOCK]);
}

/// How many planes a row has: the words that an entry takes. One word holds a modulus of up to 62 bits.
#[inline]
pub(crate) fn planes(modulus: u128) -> usize {
    if modulus >> WordField::MAX_BITS == 0 {
        1
    } else {
        2
    }
}

/// A multiple of a row of reduced entries.
#[derive(Clone, Copy)]
pub(crate) struct Term<'a> {
    pub(crate) magnitude: u64,
    pub(crate) row: &'a [Block],
}

/// The update `out = carry * out - sum(negative) + sum(positive)`, with at most [`MAX_TERMS`]
/// terms. The carry and the magnitudes sum to at most `2^capacity_bits`.
pub(crate) struct Pass<'a> {
    pub(crate) carry: u64,
    pub(crate) negative: &'a [Term<'a>],
    pub(crate) positive: &'a [Term<'a>],
}

/// A backend, with the proof that this processor can run it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Kernels {
    Portable,
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    Avx2(x86::Avx2),
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    Avx512(x86::Avx512),
}

/// Evaluates `$vector` on a vector backend, with `$token` as its proof, and else `$portable`.
macro_rules! dispatch {
    ($kernels:expr, $portable:expr, |$token:ident| $vector:expr) => {
        match $kernels {
            Kernels::Portable => $portable,
            #[cfg(all(feature = "std", target_arch = "x86_64"))]
            Kernels::Avx2($token) => $vector,
            #[cfg(all(feature = "std", target_arch = "x86_64"))]
            Kernels::Avx512($token) => $vector,
        }
    };
}

impl Kernels {
    pub(crate) fn active() -> Self {
        select::selection().unwrap_or(Self::Portable)
    }

    fn detect(backend: Backend) -> Option<Self> {
        #[cfg(all(feature = "std", target_arch = "x86_64"))]
        match backend {
            Backend::Portable => {}
            Backend::Avx2 => return x86::Avx2::detect().map(Self::Avx2),
            Backend::Avx2AesNi => {
                return x86::Avx2::detect().map(|token| Self::Avx2(token.without_vaes()));
            }
            Backend::Avx512 => return x86::Avx512::detect().map(Self::Avx512),
        }
        (backend == Backend::Portable).then_some(Self::Portable)
    }

    fn backend(self) -> Backend {
        dispatch!(self, Backend::Portable, |token| token.backend())
    }

    /// The base-2 logarithm of the most that a [`Pass`]'s carry and magnitudes may sum to.
    pub(crate) fn capacity_bits(self, modulus: u128) -> u32 {
        dispatch!(self, portable::capacity_bits(modulus), |token| token
            .capacity_bits(modulus))
    }

    /// Applies a pass, leaving `out` reduced.
    pub(crate) fn combine<F: Field>(self, field: F, pass: &Pass<'_>, out: &mut [Block]) {
        dispatch!(self, portable::combine(field, pass, out), |token| token
            .combine(field.modulus(), pass, out));
    }

    /// For each plane, the exact sum of `sign * word`, in time independent of the signs.
    pub(crate) fn dot<const PLANES: usize>(
        self,
        signs: &[[i8; BLOCK]],
        row: &[[Block; PLANES]],
    ) -> [i128; PLANES] {
        dispatch!(self, portable::dot(signs, row), |token| token
            .dot(signs, row))
    }
}

/// AES-128 under a public key.
#[derive(Clone)]
pub(crate) struct Cipher {
    portable: Aes128Enc,
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    // Boxed, or `None` would leave unused bytes that can carry a secret from the stack to the heap.
    vector: Option<alloc::boxed::Box<x86::Aes>>,
}

impl Cipher {
    pub(crate) fn new(kernels: Kernels, key: [u8; 16]) -> Self {
        #[cfg(not(all(feature = "std", target_arch = "x86_64")))]
        let Kernels::Portable = kernels;
        Self {
            portable: Aes128Enc::new(&key.into()),
            #[cfg(all(feature = "std", target_arch = "x86_64"))]
            vector: dispatch!(kernels, None, |token| Some(token.aes(key).into())),
        }
    }

    /// The two words of one encrypted counter.
    pub(crate) fn block(&self, counter: u128) -> [u64; 2] {
        let mut block = counter.to_le_bytes().into();
        self.portable.encrypt_block(&mut block);
        split(u128::from_le_bytes(block.into()))
    }

    /// Writes each entry's first attempt, as [`crate::UniformRows`] defines it. Returns `false`
    /// only if all are below the modulus. `row` is the counter of entry 0.
    pub(crate) fn fill<const PLANES: usize>(
        &self,
        row: u128,
        modulus: u128,
        out: &mut [[Block; PLANES]],
    ) -> bool {
        #[cfg(all(feature = "std", target_arch = "x86_64"))]
        if let Some(aes) = &self.vector {
            return aes.fill(row, modulus, out);
        }
        self.fill_from(row, modulus, 0, out)
    }

    /// As [`fill`](Self::fill), from any run of the row on.
    pub(crate) fn fill_from<const PLANES: usize>(
        &self,
        row: u128,
        modulus: u128,
        first_run: usize,
        out: &mut [[Block; PLANES]],
    ) -> bool {
        portable::fill(&self.portable, row, modulus, first_run, out)
    }

    /// Runs only the AES instructions of so many blocks, or returns `false` if the backend has none.
    #[cfg_attr(
        not(all(feature = "std", target_arch = "x86_64")),
        expect(
            unused_variables,
            reason = "only the vector kernels name AES instructions"
        )
    )]
    pub(crate) fn rounds_only(&self, blocks: usize) -> bool {
        #[cfg(all(feature = "std", target_arch = "x86_64"))]
        if let Some(aes) = &self.vector {
            aes.rounds_only(blocks);
            return true;
        }
        false
    }

    /// [`Kernels::dot`] with a row that never leaves the registers. It is `None` if the backend has
    /// no such kernel, or an entry may have to be drawn again.
    #[cfg_attr(
        not(all(feature = "std", target_arch = "x86_64")),
        expect(unused_variables, reason = "only the vector kernels fuse")
    )]
    pub(crate) fn fused_dot<const PLANES: usize>(
        &self,
        row: u128,
        modulus: u128,
        signs: &[[i8; BLOCK]],
        sign_sum: i64,
    ) -> Option<[i128; PLANES]> {
        #[cfg(all(feature = "std", target_arch = "x86_64"))]
        if let Some(aes) = &self.vector {
            return aes.dot(row, modulus, signs, sign_sum);
        }
        None
    }
}
