//! Rows from a seed, on the widest AES instructions that the processor has.
//!
//! The kernels are written once, in `kernels!`. Each register width supplies only the names of its
//! instructions.
//!
//! # Eight rounds for the price of ten
//!
//! Counters within a row differ only in bytes 0 to 3. The first round of AES sends each of those
//! to a different column of the state, and the second round treats bytes one by one before it
//! mixes them linearly. So their effects stay apart for two rounds. With `T` for those rounds, `b`
//! for byte 0 and `h` for bytes 1 to 3,
//! `T(row + h + b) = T(row + b) ^ T(row + h) ^ T(row)`. A table of the 256 values of `T(row + b)`
//! then stands in for two rounds of every block. The seed is public, and so is the table.

use core::arch::x86_64::*;
use std::arch::is_x86_feature_detected as detected;

use super::{Avx2, Avx512};
use crate::backend::{BLOCK, Block};
use crate::field::{join, split};

/// The AES-128 key schedule, each round key as its low and high word.
type RoundKeys = [[u64; 2]; 11];

/// The bits in a register. A value is made only where its features have been detected.
#[derive(Clone, Copy)]
enum Width {
    Bits128,
    Bits256,
    Bits512,
}

/// An AES key, with the proof that this processor runs the kernels of one width.
#[derive(Clone)]
pub(in crate::backend) struct Aes {
    width: Width,
    keys: RoundKeys,
}

impl Aes {
    /// One block an instruction.
    pub(super) fn narrow(_: Avx2, key: [u8; 16]) -> Self {
        Self {
            width: Width::Bits128,
            // SAFETY: the token proves AES-NI and AVX2, which includes SSE4.1.
            keys: unsafe { round_keys(key) },
        }
    }

    /// Two blocks an instruction, if the processor has VAES.
    pub(super) fn widest(token: Avx2, key: [u8; 16]) -> Self {
        let mut aes = Self::narrow(token, key);
        if detected!("vaes") {
            aes.width = Width::Bits256;
        }
        aes
    }

    /// Four blocks an instruction.
    pub(super) fn avx512(token: Avx512, key: [u8; 16]) -> Self {
        Self {
            width: Width::Bits512,
            ..Self::narrow(token.avx2(), key)
        }
    }

    /// Writes each entry's first attempt. Returns `false` only if all are below the modulus.
    pub(in crate::backend) fn fill<const PLANES: usize>(
        &self,
        row: u128,
        modulus: u128,
        out: &mut [[Block; PLANES]],
    ) -> bool {
        let (keys, masks) = (&self.keys, masks(modulus));
        // SAFETY: the width proves its features.
        let bound = unsafe {
            match self.width {
                Width::Bits128 => bits128::fill(keys, row, masks, out),
                Width::Bits256 => bits256::fill(keys, row, masks, out),
                Width::Bits512 => bits512::fill(keys, row, masks, out),
            }
        };
        join(bound) >= modulus
    }

    /// For each plane, the exact sum of `sign * word` over the first attempts, or `None` if one of
    /// them may have to be drawn again. Neither the time nor that choice depends on the signs.
    pub(in crate::backend) fn dot<const PLANES: usize>(
        &self,
        row: u128,
        modulus: u128,
        signs: &[[i8; BLOCK]],
        sign_sum: i64,
    ) -> Option<[i128; PLANES]> {
        let (keys, masks) = (&self.keys, masks(modulus));
        // SAFETY: the width proves its features.
        let (mut sums, bound): ([i128; PLANES], _) = unsafe {
            match self.width {
                Width::Bits128 => bits128::dot(keys, row, masks, signs),
                Width::Bits256 => bits256::dot(keys, row, masks, signs),
                Width::Bits512 => bits512::dot(keys, row, masks, signs),
            }
        };
        for (sum, mask) in sums.iter_mut().zip(masks) {
            *sum = sum.wrapping_add(i128::from(sign_sum).wrapping_mul((mask & BIAS).into()));
        }
        (join(bound) < modulus).then_some(sums)
    }

    /// Runs the eight rounds that each of so many blocks needs, and no other vector instruction.
    pub(in crate::backend) fn rounds_only(&self, blocks: usize) {
        // SAFETY: the width proves its features.
        unsafe {
            match self.width {
                Width::Bits128 => bits128::rounds_only(&self.keys, blocks),
                Width::Bits256 => bits256::rounds_only(&self.keys, blocks),
                Width::Bits512 => bits512::rounds_only(&self.keys, blocks),
            }
        }
    }
}

/// The bits of each plane's word that an attempt keeps.
fn masks(modulus: u128) -> [u64; 2] {
    split(u128::MAX >> modulus.leading_zeros())
}

/// The multiplier reads 32-bit halves as signed. Flipping their top bits, which the last round key
/// does for free, makes it read a word as exactly this much less.
const BIAS: u64 = 0x8000_0000_8000_0000;

/// Registers in flight at once, enough to hide the latency of a round. It is also the number of
/// rounds that are left after the table, and `visit_plane` relies on that.
const BATCH: usize = 8;

/// The key expansion of FIPS 197, section 5.2.
#[target_feature(enable = "aes,sse4.1")]
fn round_keys(key: [u8; 16]) -> RoundKeys {
    let mut keys = [split(u128::from_le_bytes(key)); 11];
    let mut key = _mm_set_epi64x(keys[0][1].cast_signed(), keys[0][0].cast_signed());
    for (slot, constant) in keys[1..]
        .iter_mut()
        .zip([1, 2, 4, 8, 16, 32, 64, 128, 27, 54])
    {
        let substituted = _mm_shuffle_epi32::<0xff>(_mm_aeskeygenassist_si128::<0>(key));
        key = _mm_xor_si128(key, _mm_slli_si128::<4>(key));
        key = _mm_xor_si128(key, _mm_slli_si128::<8>(key));
        key = _mm_xor_si128(key, _mm_xor_si128(substituted, _mm_set1_epi32(constant)));
        *slot = [_mm_extract_epi64::<0>(key), _mm_extract_epi64::<1>(key)].map(i64::cast_unsigned);
    }
    keys
}

/// Defines the kernels from the `Register` type and the instructions that are in scope.
macro_rules! kernels {
    ($features:literal) => {
        /// The 64-bit words in a register.
        const LANES: usize = size_of::<Register>() / size_of::<u64>();

        const BATCHES_PER_RUN: usize = BLOCK / LANES / BATCH;

        #[inline(always)]
        fn from_words(word: impl FnMut(usize) -> u64) -> Register {
            // SAFETY: the sizes agree, and any bits are a valid register.
            unsafe { core::mem::transmute::<[u64; LANES], Register>(core::array::from_fn(word)) }
        }

        #[inline(always)]
        fn to_words(register: Register) -> [u64; LANES] {
            // SAFETY: the sizes agree, and any bits are valid words.
            unsafe { core::mem::transmute(register) }
        }

        /// The same AES block in every place.
        #[inline(always)]
        fn repeat(block: [u64; 2]) -> Register {
            from_words(|lane| block[lane % 2])
        }

        /// What every block of one row shares.
        struct Keystream {
            row: u128,
            keys: [Register; 11],
            /// The row's first 256 counters after two rounds, in batches.
            table: [[Register; BATCH]; 2 * 256 / LANES / BATCH],
        }

        impl Keystream {
            #[inline]
            #[target_feature(enable = $features)]
            fn new(keys: &RoundKeys, row: u128) -> Self {
                Self {
                    row,
                    keys: keys.map(repeat),
                    table: [[repeat([0; 2]); BATCH]; _],
                }
            }

            /// Apart from `new`, so that the table is not moved once it is filled.
            #[inline]
            #[target_feature(enable = $features)]
            fn fill_table(&mut self) {
                let offsets = from_words(|lane| [lane as u64 / 2, 0][lane % 2]);
                let mut counters = add(repeat(split(self.row)), offsets);
                for slot in self.table.as_flattened_mut() {
                    *slot = two_rounds(&self.keys, counters);
                    counters = add(counters, repeat([LANES as u64 / 2, 0]));
                }
            }

            /// Calls `visit(batch, index in the batch, words)` on each register of one plane's first
            /// attempts, with the bits of `BIAS & mask` flipped. Returns a word that none of the
            /// attempts exceeds in either half.
            #[inline]
            #[target_feature(enable = $features)]
            fn visit_plane(
                &self,
                plane: usize,
                mask: u64,
                runs: usize,
                mut visit: impl FnMut(usize, usize, Register),
            ) -> u64 {
                let batches = runs * BATCHES_PER_RUN;
                let (keys, bias) = (&self.keys, mask & BIAS);
                let (mask, last_key) = (repeat([mask; 2]), xor(keys[10], repeat([bias; 2])));
                let origin = two_rounds(keys, repeat(split(self.row)));
                let mut largest = repeat([bias; 2]);
                let mut finish = |batch: usize, index: usize, words: Register| {
                    let words = and(in_order(words), mask);
                    largest = max_halves(largest, words);
                    visit(batch, index, words);
                };
                let mut offset = repeat([0; 2]);
                let mut start = |batch: usize| {
                    let (pass, within) = (batch / self.table.len(), batch % self.table.len());
                    if within == 0 {
                        let counter = self.row | (plane << 24 | pass << 8) as u128;
                        offset = xor(origin, two_rounds(keys, repeat(split(counter))));
                    }
                    let mut states = self.table[within];
                    for state in &mut states {
                        *state = xor(*state, offset);
                    }
                    states
                };
                let advance = |states: &mut [Register; BATCH], index: usize| {
                    for state in states {
                        *state = in_order(match 3 + index {
                            10 => last_round(*state, last_key),
                            number => round(*state, keys[number]),
                        });
                    }
                };
                // One register of each batch is finished after each round of the next batch. That
                // keeps the processor's other units busy while its AES units are.
                if batches > 0 {
                    let mut done = start(0);
                    for index in 0..BATCH {
                        advance(&mut done, index);
                    }
                    for batch in 1..batches {
                        let mut states = start(batch);
                        for index in 0..BATCH {
                            advance(&mut states, index);
                            finish(batch - 1, index, done[index]);
                        }
                        done = states;
                    }
                    for index in 0..BATCH {
                        finish(batches - 1, index, done[index]);
                    }
                }
                let words = to_words(largest).map(|word| word ^ bias);
                let half = |bits: u64| words.iter().fold(0, |most, word| most.max(word & bits));
                half(0xffff_ffff) | half(0xffff_ffff << 32)
            }
        }

        #[inline]
        #[target_feature(enable = $features)]
        fn two_rounds(keys: &[Register; 11], counters: Register) -> Register {
            round(round(xor(counters, keys[0]), keys[1]), keys[2])
        }

        /// Returns the words of a number that no entry exceeds.
        #[target_feature(enable = $features)]
        pub(super) fn fill<const PLANES: usize>(
            keys: &RoundKeys,
            row: u128,
            masks: [u64; 2],
            out: &mut [[Block; PLANES]],
        ) -> [u64; 2] {
            let mut stream = Keystream::new(keys, row);
            stream.fill_table();
            let mut bound = [0; 2];
            for plane in 0..PLANES {
                let (mask, runs) = (masks[plane], out.len());
                let bias = repeat([mask & BIAS; 2]);
                bound[plane] = stream.visit_plane(plane, mask, runs, |batch, index, words| {
                    let (run, first) = (batch / BATCHES_PER_RUN, batch * BATCH % (BLOCK / LANES));
                    out[run][plane].registers_mut()[first + index] = xor(words, bias);
                });
            }
            bound
        }

        /// Returns each plane's sum of `sign * (word - (BIAS & mask))`, and the bound that `fill`
        /// does. No lane overflows, since it adds at most 2^24 numbers of 32 bits.
        #[target_feature(enable = $features)]
        pub(super) fn dot<const PLANES: usize>(
            keys: &RoundKeys,
            row: u128,
            masks: [u64; 2],
            signs: &[[i8; BLOCK]],
        ) -> ([i128; PLANES], [u64; 2]) {
            let mut stream = Keystream::new(keys, row);
            stream.fill_table();
            let (mut sums, mut bound) = ([0; PLANES], [0; 2]);
            let batched: &[[_; BATCH]] = signs.as_flattened().as_chunks().0.as_chunks().0;
            for plane in 0..PLANES {
                let (mask, runs) = (masks[plane], signs.len());
                let [mut low, mut high] = [repeat([0; 2]); 2];
                bound[plane] = stream.visit_plane(plane, mask, runs, |batch, index, words| {
                    let signs = widen(batched[batch][index]);
                    low = add(low, multiply_low_halves(signs, words));
                    high = add(high, multiply_low_halves(signs, shift_right::<32>(words)));
                });
                let [low, high] = [to_words(low), to_words(high)].map(|lanes| {
                    i128::from(lanes.into_iter().fold(0, u64::wrapping_add).cast_signed())
                });
                sums[plane] = (high << 32).wrapping_add(low);
            }
            (sums, bound)
        }

        #[target_feature(enable = $features)]
        pub(super) fn rounds_only(keys: &RoundKeys, blocks: usize) {
            let key = repeat(keys[0]);
            // Half as many again as a batch, so that no round ever waits for the one before.
            let mut states: [_; 3 * BATCH / 2] = core::array::from_fn(|i| repeat([i as u64; 2]));
            for _ in 0..8 * blocks / (LANES / 2 * states.len()) {
                for state in &mut states {
                    *state = round(*state, key);
                }
            }
            core::hint::black_box(states.map(to_words));
        }
    };
}

/// Defines `in_order` for the registers of one class.
macro_rules! in_order {
    ($features:literal, $register_class:ident) => {
        /// Does nothing, but the compiler keeps all calls in the order in which they are written.
        #[inline]
        #[target_feature(enable = $features)]
        fn in_order(mut register: Register) -> Register {
            // SAFETY: the assembly is only a comment.
            unsafe {
                core::arch::asm!(
                    "/* {} */",
                    inout($register_class) register,
                    options(nomem, nostack, preserves_flags),
                );
            }
            register
        }
    };
}

#[cfg(test)]
mod emulated;

mod bits128 {
    use core::arch::x86_64::{
        __m128i as Register, _mm_add_epi64 as add, _mm_aesenc_si128 as round,
        _mm_aesenclast_si128 as last_round, _mm_and_si128 as and, _mm_max_epi32 as max_halves,
        _mm_mul_epi32 as multiply_low_halves, _mm_srli_epi64 as shift_right, _mm_xor_si128 as xor,
    };

    use super::*;

    kernels!("avx2,aes");
    in_order!("avx2,aes", xmm_reg);

    #[inline]
    #[target_feature(enable = "avx2")]
    fn widen(signs: [i8; LANES]) -> Register {
        let packed = i16::from_le_bytes(signs.map(i8::cast_unsigned));
        _mm_cvtepi8_epi64(_mm_set1_epi16(packed))
    }
}

mod bits256 {
    use core::arch::x86_64::{
        __m256i as Register, _mm256_add_epi64 as add, _mm256_aesenc_epi128 as round,
        _mm256_aesenclast_epi128 as last_round, _mm256_and_si256 as and,
        _mm256_max_epi32 as max_halves, _mm256_mul_epi32 as multiply_low_halves,
        _mm256_srli_epi64 as shift_right, _mm256_xor_si256 as xor,
    };

    use super::*;

    kernels!("avx2,vaes");
    in_order!("avx2,vaes", ymm_reg);

    #[inline]
    #[target_feature(enable = "avx2")]
    fn widen(signs: [i8; LANES]) -> Register {
        let packed = i32::from_le_bytes(signs.map(i8::cast_unsigned));
        _mm256_cvtepi8_epi64(_mm_cvtsi32_si128(packed))
    }
}

mod bits512 {
    use core::arch::x86_64::{
        __m512i as Register, _mm512_add_epi64 as add, _mm512_aesenc_epi128 as round,
        _mm512_aesenclast_epi128 as last_round, _mm512_and_si512 as and,
        _mm512_max_epi32 as max_halves, _mm512_mul_epi32 as multiply_low_halves,
        _mm512_srli_epi64 as shift_right, _mm512_xor_si512 as xor,
    };

    use super::*;

    kernels!("avx512f,vaes");
    in_order!("avx512f,vaes", zmm_reg);

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn widen(signs: [i8; LANES]) -> Register {
        let packed = i64::from_le_bytes(signs.map(i8::cast_unsigned));
        _mm512_cvtepi8_epi64(_mm_cvtsi64_si128(packed))
    }
}
