//! The x86-64 backends. Each is entered through a token that only feature detection can make.

mod aes;
mod avx2;
mod avx512;

use core::arch::x86_64::*;

pub(super) use aes::Aes;
pub(crate) use avx2::Avx2;
pub(crate) use avx512::Avx512;

use super::Block;

/// `2^shift / modulus`, with a relative error of at most two roundings.
fn quotient_weight(shift: usize, modulus: u128) -> f64 {
    (1_u128 << shift) as f64 / modulus as f64
}

/// A vector register: plain bits, of a size and alignment that divide 64 bytes.
trait Register: Copy {}
impl Register for __m128i {}
impl Register for __m256i {}
impl Register for __m512i {}

impl Block {
    #[inline(always)]
    fn registers<R: Register>(&self) -> &[R] {
        // SAFETY: a block is aligned to 64 bytes, the slice covers exactly its bytes, and any
        // bits are a valid register.
        unsafe {
            core::slice::from_raw_parts(self.0.as_ptr().cast(), size_of::<Self>() / size_of::<R>())
        }
    }

    #[inline(always)]
    fn registers_mut<R: Register>(&mut self) -> &mut [R] {
        // SAFETY: as above, and any bits are also valid words.
        unsafe {
            core::slice::from_raw_parts_mut(
                self.0.as_mut_ptr().cast(),
                size_of::<Self>() / size_of::<R>(),
            )
        }
    }
}

/// Finishes a dot product from its lanes' sums.
///
/// The signed multiplier reads each 32-bit half of a word with its top bit flipped, that is, less
/// 2^31. The sum of the signs, times 2^31, puts that back.
#[inline(always)]
fn unbias(low: i64, high: i64, signs: i64) -> i128 {
    let restored = |sum: i64| i128::from(sum.wrapping_add(signs << 31));
    (restored(high) << 32).wrapping_add(restored(low))
}
