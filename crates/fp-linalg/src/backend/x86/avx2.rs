//! Kernels for AVX2 with FMA and AES-NI.

use core::arch::x86_64::*;
use std::arch::is_x86_feature_detected as detected;

use super::{Aes, quotient_weight, unbias};
use crate::backend::{BLOCK, Backend, Block, Pass, planes};
use crate::field::split;

/// The heaviest pass whose sums of 32-bit limbs, with a multiple of q of the same weight taken
/// off, stay within a signed word.
const CAPACITY_BITS: u32 = 30;

/// Proof that the processor has every feature that this module enables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx2 {
    /// Whether AES may use 256-bit registers, where the processor has VAES.
    wide_aes: bool,
}

impl Avx2 {
    pub(in crate::backend) fn detect() -> Option<Self> {
        (detected!("avx2") && detected!("fma") && detected!("aes"))
            .then_some(Self { wide_aes: true })
    }

    pub(in crate::backend) fn without_vaes(self) -> Self {
        Self { wide_aes: false }
    }

    pub(in crate::backend) fn backend(self) -> Backend {
        if self.wide_aes {
            Backend::Avx2
        } else {
            Backend::Avx2AesNi
        }
    }

    pub(in crate::backend) fn capacity_bits(self, _modulus: u128) -> u32 {
        CAPACITY_BITS
    }

    pub(in crate::backend) fn combine(self, modulus: u128, pass: &Pass<'_>, out: &mut [Block]) {
        // SAFETY: `self` proves the features.
        unsafe {
            match planes(modulus) {
                1 => combine::<1, 4>(modulus, pass, out),
                _ => combine::<2, 2>(modulus, pass, out),
            }
        }
    }

    pub(in crate::backend) fn dot<const PLANES: usize>(
        self,
        signs: &[[i8; BLOCK]],
        row: &[[Block; PLANES]],
    ) -> [i128; PLANES] {
        // SAFETY: `self` proves the features.
        unsafe { dot(signs, row) }
    }

    pub(in crate::backend) fn aes(self, key: [u8; 16]) -> Aes {
        if self.wide_aes {
            Aes::widest(self, key)
        } else {
            Aes::narrow(self, key)
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn splat(word: u64) -> __m256i {
    _mm256_set1_epi64x(word.cast_signed())
}

/// Signed sums for the low and high halves of each plane's words.
type Columns<const PLANES: usize> = [[__m256i; 2]; PLANES];

/// Adds `factor` times four entries to their sums. The multiplier reads the low 32 bits.
#[inline]
#[target_feature(enable = "avx2")]
fn multiply_add([low, high]: &mut [__m256i; 2], factor: __m256i, words: __m256i) {
    *low = _mm256_add_epi64(*low, _mm256_mul_epu32(factor, words));
    *high = _mm256_add_epi64(
        *high,
        _mm256_mul_epu32(factor, _mm256_shuffle_epi32::<0xf5>(words)),
    );
}

/// Adds a multiple of the `part`-th `WIDTH` registers of a run of entries to their sums.
#[inline]
#[target_feature(enable = "avx2")]
fn accumulate<const PLANES: usize, const WIDTH: usize>(
    sums: &mut [Columns<PLANES>; WIDTH],
    magnitude: u64,
    run: &[Block; PLANES],
    part: usize,
) {
    let factor = splat(magnitude);
    for (i, sum) in sums.iter_mut().enumerate() {
        for (columns, block) in sum.iter_mut().zip(run) {
            multiply_add(columns, factor, block.registers()[part * WIDTH + i]);
        }
    }
}

/// Sums exactly, `WIDTH` registers at a time so that the sums stay in registers, then reduces as
/// the AVX-512 kernel does.
#[target_feature(enable = "avx2,fma")]
fn combine<const PLANES: usize, const WIDTH: usize>(
    modulus: u128,
    pass: &Pass<'_>,
    out: &mut [Block],
) {
    let zero = _mm256_setzero_si256();
    let weights = [[0, 32], [64, 96]]
        .map(|shifts| shifts.map(|shift| _mm256_set1_pd(quotient_weight(shift, modulus))));
    for (index, run) in out.as_chunks_mut::<PLANES>().0.iter_mut().enumerate() {
        for part in 0..BLOCK / 4 / WIDTH {
            let mut sums = [[[zero; 2]; PLANES]; WIDTH];
            for term in pass.negative {
                accumulate(
                    &mut sums,
                    term.magnitude,
                    &term.row.as_chunks().0[index],
                    part,
                );
            }
            for sum in sums.as_flattened_mut().as_flattened_mut() {
                *sum = _mm256_sub_epi64(zero, *sum);
            }
            for term in pass.positive {
                accumulate(
                    &mut sums,
                    term.magnitude,
                    &term.row.as_chunks().0[index],
                    part,
                );
            }
            if pass.carry != 0 {
                accumulate(&mut sums, pass.carry, run, part);
            }
            for (i, sum) in sums.into_iter().enumerate() {
                for (block, words) in run.iter_mut().zip(remainder(sum, &weights, modulus)) {
                    block.registers_mut()[part * WIDTH + i] = words;
                }
            }
        }
    }
}

/// Converts signed words to the nearest doubles, by placing each half in a mantissa.
#[inline]
#[target_feature(enable = "avx2")]
fn to_doubles(words: __m256i) -> __m256d {
    const LOW: u64 = 0x4330_0000_0000_0000; // 2^52
    const HIGH: u64 = 0x4530_0000_8000_0000; // 2^84 + 2^63
    const BOTH: u64 = 0x4530_0000_8010_0000; // their sum
    let low = _mm256_castsi256_pd(_mm256_blend_epi32::<0xaa>(words, splat(LOW)));
    let high = _mm256_castsi256_pd(_mm256_xor_si256(
        _mm256_srli_epi64::<32>(words),
        splat(HIGH),
    ));
    _mm256_add_pd(_mm256_sub_pd(high, _mm256_castsi256_pd(splat(BOTH))), low)
}

/// Reduces sums of magnitude at most `2^CAPACITY_BITS * q` to `[0, q)`.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn remainder<const PLANES: usize>(
    mut sum: Columns<PLANES>,
    weights: &[[__m256d; 2]; 2],
    modulus: u128,
) -> [__m256i; PLANES] {
    let mut estimate = _mm256_setzero_pd();
    for (&column, &weight) in sum.as_flattened().iter().zip(weights.as_flattened()) {
        estimate = _mm256_fmadd_pd(to_doubles(column), weight, estimate);
    }
    // Adding 2^52 + 2^51 rounds to an integer, and leaves it in the low 32 bits.
    let quotient = _mm256_castpd_si256(_mm256_add_pd(
        estimate,
        _mm256_set1_pd(6_755_399_441_055_744.0),
    ));
    // The multiplier is signed, so q is written in signed 32-bit digits.
    let digits = modulus.wrapping_add(0x8000_0000_8000_0000_8000_0000_8000_0000)
        ^ 0x8000_0000_8000_0000_8000_0000_8000_0000;
    for (column, shift) in sum.as_flattened_mut().iter_mut().zip([0, 32, 64, 96]) {
        *column = _mm256_sub_epi64(
            *column,
            _mm256_mul_epi32(quotient, splat(split(digits >> shift)[0])),
        );
    }

    let zero = _mm256_setzero_si256();
    let mut words = [zero; PLANES];
    for (word, [low, high]) in words.iter_mut().zip(sum) {
        *word = _mm256_add_epi64(low, _mm256_slli_epi64::<32>(high));
    }
    let top = PLANES - 1;
    if PLANES == 2 {
        // There is no signed shift: bias by 2^63 so that each carry comes out 2^31 too large.
        let carry = |column| _mm256_srli_epi64::<32>(_mm256_xor_si256(column, splat(1 << 63)));
        let middle = _mm256_add_epi64(
            _mm256_sub_epi64(sum[0][1], splat(1 << 31)),
            carry(sum[0][0]),
        );
        words[top] = _mm256_add_epi64(_mm256_sub_epi64(words[top], splat(1 << 31)), carry(middle));
    }
    let negative = _mm256_cmpgt_epi64(zero, words[top]);
    let before = words[0];
    for (word, part) in words.iter_mut().zip(split(modulus)) {
        *word = _mm256_add_epi64(*word, _mm256_and_si256(negative, splat(part)));
    }
    if PLANES == 2 {
        let flipped = |word| _mm256_xor_si256(word, splat(1 << 63));
        words[top] = _mm256_sub_epi64(
            words[top],
            _mm256_cmpgt_epi64(flipped(before), flipped(words[0])),
        );
    }
    words
}

/// Multiplies each half of each word by its sign; see [`unbias`].
#[target_feature(enable = "avx2")]
fn dot<const PLANES: usize>(signs: &[[i8; BLOCK]], row: &[[Block; PLANES]]) -> [i128; PLANES] {
    let mut sums = [[_mm256_setzero_si256(); 2]; PLANES];
    let mut sign_sum = _mm256_setzero_si256();
    for (signs, run) in signs.iter().zip(row) {
        // SAFETY: the sizes agree, and any bits are valid registers.
        let [front, back] = unsafe { core::mem::transmute::<[i8; BLOCK], [__m256i; 2]>(*signs) };
        // Bytes can only be summed as unsigned, so each pair of signs is raised by 2 first.
        let raised = _mm256_add_epi8(_mm256_add_epi8(front, back), _mm256_set1_epi8(2));
        let eights = _mm256_sad_epu8(raised, _mm256_setzero_si256());
        sign_sum = _mm256_add_epi64(sign_sum, _mm256_sub_epi64(eights, splat(8 * 2)));
        for (i, four) in signs.as_chunks::<4>().0.iter().enumerate() {
            let signs = _mm256_cvtepi8_epi64(_mm_cvtsi32_si128(i32::from_le_bytes(
                four.map(i8::cast_unsigned),
            )));
            for ([low, high], block) in sums.iter_mut().zip(run) {
                let halves = _mm256_xor_si256(block.registers()[i], _mm256_set1_epi32(i32::MIN));
                *low = _mm256_add_epi64(*low, _mm256_mul_epi32(signs, halves));
                *high = _mm256_add_epi64(
                    *high,
                    _mm256_mul_epi32(signs, _mm256_srli_epi64::<32>(halves)),
                );
            }
        }
    }
    let total = |lanes| {
        let pair = _mm_add_epi64(
            _mm256_castsi256_si128(lanes),
            _mm256_extracti128_si256::<1>(lanes),
        );
        _mm_extract_epi64::<0>(pair).wrapping_add(_mm_extract_epi64::<1>(pair))
    };
    sums.map(|[low, high]| unbias(total(low), total(high), total(sign_sum)))
}
