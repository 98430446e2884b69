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
use core::mem::transmute;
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

/// States in flight at once, enough to hide the latency of a round. It must not pass eight, the
/// rounds that are left after the table, since each round finishes one register.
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

/// Defines the kernels from the types and instructions that are in scope. AES runs on a `State`, and
/// the words that it gives are used as a `Register`, which may be wider.
macro_rules! kernels {
    ($features:literal) => {
        /// The AES blocks in a state.
        const BLOCKS: usize = size_of::<State>() / size_of::<u128>();
        /// The 64-bit words in a register.
        const LANES: usize = size_of::<Register>() / size_of::<u64>();
        /// The words, and the registers, that a batch gives.
        const WORDS: usize = 2 * BLOCKS * BATCH;
        const REGISTERS: usize = WORDS / LANES;

        /// A row's first 256 counters after two rounds.
        type Table = [State; 256 / BLOCKS];

        #[inline(always)]
        fn from_blocks(block: impl FnMut(usize) -> [u64; 2]) -> State {
            // SAFETY: the sizes agree, and any bits are a valid state.
            unsafe { transmute::<[[u64; 2]; BLOCKS], State>(core::array::from_fn(block)) }
        }

        /// The same AES block in every place.
        #[inline(always)]
        fn repeat(block: [u64; 2]) -> State {
            from_blocks(|_| block)
        }

        #[inline(always)]
        fn from_words(words: [u64; LANES]) -> Register {
            // SAFETY: the sizes agree, and any bits are a valid register.
            unsafe { transmute(words) }
        }

        #[inline(always)]
        fn to_words(register: Register) -> [u64; LANES] {
            // SAFETY: the sizes agree, and any bits are valid words.
            unsafe { transmute(register) }
        }

        #[inline(always)]
        fn to_registers(states: [State; BATCH]) -> [Register; REGISTERS] {
            // SAFETY: the sizes agree, and any bits are valid registers.
            unsafe { core::mem::transmute_copy(&states) }
        }

        #[inline]
        #[target_feature(enable = $features)]
        fn two_rounds(keys: &[State; 11], counters: State) -> State {
            round(round(xor_states(counters, keys[0]), keys[1]), keys[2])
        }

        #[inline]
        #[target_feature(enable = $features)]
        fn table(keys: &[State; 11], row: u128) -> Table {
            let [low, high] = split(row);
            let mut counters = from_blocks(|block| [low | block as u64, high]);
            core::array::from_fn(|_| {
                let state = two_rounds(keys, counters);
                counters = add_states(counters, repeat([BLOCKS as u64, 0]));
                state
            })
        }

        /// Calls `visit(batch, index in the batch, words)` on each register of one plane's first
        /// attempts, with the bits of `BIAS & mask` flipped. Returns a word that none of the attempts
        /// exceeds in either half.
        #[inline]
        #[target_feature(enable = $features)]
        fn visit_plane(
            (keys, table, row): (&[State; 11], &Table, u128),
            (plane, mask): (usize, u64),
            runs: usize,
            mut visit: impl FnMut(usize, usize, Register),
        ) -> u64 {
            let (batches, bias) = (runs * (BLOCK / WORDS), mask & BIAS);
            if batches == 0 {
                return 0;
            }
            let last_key = xor_states(keys[10], repeat([bias; 2]));
            let origin = two_rounds(keys, repeat(split(row)));
            let (mut offset, mut largest) = (origin, from_words([bias; LANES]));

            let table: &[[State; BATCH]] = table.as_chunks().0;
            let mut start = |batch: usize| {
                let (pass, within) = (batch / table.len(), batch % table.len());
                if within == 0 {
                    let counter = row | (plane << 24 | pass << 8) as u128;
                    offset = xor_states(origin, two_rounds(keys, repeat(split(counter))));
                }
                let mut states = table[within];
                for state in &mut states {
                    *state = xor_states(*state, offset);
                }
                states
            };
            let advance = |states: &mut [State; BATCH], number: usize| {
                for state in states {
                    *state = state_in_order(match number {
                        10 => last_round(*state, last_key),
                        _ => round(*state, keys[number]),
                    });
                }
            };
            let mut finish = |batch: usize, done: &[Register; REGISTERS], index: usize| {
                if let Some(&words) = done.get(index) {
                    let words = and(register_in_order(words), from_words([mask; LANES]));
                    largest = max_halves(largest, words);
                    visit(batch, index, words);
                }
            };

            let mut states = start(0);
            for number in 3..=10 {
                advance(&mut states, number);
            }
            // One register of each batch is finished after each round of the next batch. That keeps
            // the processor's other units busy while its AES units are.
            for batch in 1..batches {
                let done = to_registers(states);
                states = start(batch);
                unrolled!(|index| {
                    advance(&mut states, 3 + index);
                    finish(batch - 1, &done, index);
                });
            }
            let done = to_registers(states);
            for index in 0..REGISTERS {
                finish(batches - 1, &done, index);
            }

            let words = to_words(largest).map(|word| word ^ bias);
            let half = |bits: u64| words.iter().fold(0, |most, word| most.max(word & bits));
            half(0xffff_ffff) | half(0xffff_ffff << 32)
        }

        /// Returns the words of a number that no entry exceeds.
        #[target_feature(enable = $features)]
        pub(super) fn fill<const PLANES: usize>(
            keys: &RoundKeys,
            row: u128,
            masks: [u64; 2],
            out: &mut [[Block; PLANES]],
        ) -> [u64; 2] {
            let keys = keys.map(repeat);
            let stream = (&keys, &table(&keys, row), row);
            let mut bound = [0; 2];
            for plane in 0..PLANES {
                let (mask, runs) = (masks[plane], out.len());
                let bias = from_words([mask & BIAS; LANES]);
                bound[plane] = visit_plane(stream, (plane, mask), runs, |batch, index, words| {
                    let (run, first) = (batch / (BLOCK / WORDS), batch * WORDS % BLOCK / LANES);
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
            let keys = keys.map(repeat);
            let stream = (&keys, &table(&keys, row), row);
            let (mut sums, mut bound) = ([0; PLANES], [0; 2]);
            let batched: &[[_; REGISTERS]] = signs.as_flattened().as_chunks().0.as_chunks().0;
            for plane in 0..PLANES {
                let (mask, runs) = (masks[plane], signs.len());
                let [mut low, mut high] = [from_words([0; LANES]); 2];
                bound[plane] = visit_plane(stream, (plane, mask), runs, |batch, index, words| {
                    let signs = widen(batched[batch][index]);
                    low = register_in_order(add(low, multiply_low_halves(signs, words)));
                    let words = shift_right::<32>(words);
                    high = register_in_order(add(high, multiply_low_halves(signs, words)));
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
            for _ in 0..8 * blocks / (BLOCKS * states.len()) {
                for state in &mut states {
                    *state = round(*state, key);
                }
            }
            core::hint::black_box(states);
        }
    };
}

/// Repeats a block for each of the eight rounds. The compiler would leave a loop rolled.
macro_rules! unrolled {
    (|$index:ident| $body:block) => {
        unrolled!($index, $body, 0 1 2 3 4 5 6 7)
    };
    ($index:ident, $body:block, $($value:literal)*) => {{$(
        let $index: usize = $value;
        $body
    )*}};
}

/// Defines a function that does nothing, but whose calls the compiler keeps in the order written.
macro_rules! in_order {
    ($name:ident, $Type:ty, $feature:literal, $register_class:ident) => {
        #[inline]
        #[target_feature(enable = $feature)]
        fn $name(mut value: $Type) -> $Type {
            // SAFETY: the assembly is only a comment.
            unsafe {
                core::arch::asm!(
                    "/* {} */",
                    inout($register_class) value,
                    options(nomem, nostack, preserves_flags),
                );
            }
            value
        }
    };
}

#[cfg(test)]
mod emulated;

/// What the two narrower kernels share: both use their words 256 bits at a time.
mod avx2_words {
    pub(super) use core::arch::x86_64::{
        __m256i as Register, _mm256_add_epi64 as add, _mm256_and_si256 as and,
        _mm256_max_epi32 as max_halves, _mm256_mul_epi32 as multiply_low_halves,
        _mm256_srli_epi64 as shift_right, _mm256_xor_si256 as xor,
    };

    use super::*;

    #[inline]
    #[target_feature(enable = "avx2")]
    pub(super) fn widen(signs: [i8; 4]) -> Register {
        let packed = i32::from_le_bytes(signs.map(i8::cast_unsigned));
        _mm256_cvtepi8_epi64(_mm_cvtsi32_si128(packed))
    }
}

mod bits128 {
    use core::arch::x86_64::{
        __m128i as State, _mm_add_epi64 as add_states, _mm_aesenc_si128 as round,
        _mm_aesenclast_si128 as last_round, _mm_xor_si128 as xor_states,
    };

    use super::avx2_words::*;
    use super::*;

    kernels!("avx2,aes");
    in_order!(state_in_order, State, "avx2", xmm_reg);
    in_order!(register_in_order, Register, "avx2", ymm_reg);
}

mod bits256 {
    use core::arch::x86_64::{
        __m256i as State, _mm256_add_epi64 as add_states, _mm256_aesenc_epi128 as round,
        _mm256_aesenclast_epi128 as last_round, _mm256_xor_si256 as xor_states,
    };

    use super::avx2_words::*;
    use super::*;

    kernels!("avx2,vaes");
    in_order!(state_in_order, State, "avx2", ymm_reg);
    in_order!(register_in_order, Register, "avx2", ymm_reg);
}

mod bits512 {
    use core::arch::x86_64::{
        __m512i as Register, __m512i as State, _mm512_add_epi64 as add_states,
        _mm512_add_epi64 as add, _mm512_aesenc_epi128 as round,
        _mm512_aesenclast_epi128 as last_round, _mm512_and_si512 as and,
        _mm512_max_epi32 as max_halves, _mm512_mul_epi32 as multiply_low_halves,
        _mm512_srli_epi64 as shift_right, _mm512_xor_si512 as xor_states, _mm512_xor_si512 as xor,
    };

    use super::*;

    kernels!("avx512f,vaes");
    in_order!(state_in_order, State, "avx512f", zmm_reg);
    in_order!(register_in_order, Register, "avx512f", zmm_reg);

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn widen(signs: [i8; LANES]) -> Register {
        let packed = i64::from_le_bytes(signs.map(i8::cast_unsigned));
        _mm512_cvtepi8_epi64(_mm_cvtsi64_si128(packed))
    }
}
