//! Kernels for AVX-512 with IFMA and VAES.

use core::arch::x86_64::*;
use std::arch::is_x86_feature_detected as detected;

use super::{Aes, Avx2, quotient_weight, unbias};
use crate::backend::{BLOCK, Backend, Block, Pass, planes};
use crate::field::{bit_length, split};

/// The width of the IFMA multiplier's operands.
const LIMB: u32 = 52;

/// The heaviest pass whose quotient by q doubles estimate to within a half: a few rounding errors
/// of 2^-53, each relative to at most 2^48.
const CAPACITY_BITS: u32 = 48;

/// Proof that the processor has every feature that this module enables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx512(Avx2);

impl Avx512 {
    pub(in crate::backend) fn detect() -> Option<Self> {
        let integer = detected!("avx512f")
            && detected!("avx512dq")
            && detected!("avx512ifma")
            && detected!("avx512vbmi2");
        Avx2::detect()
            .filter(|_| integer && detected!("avx512bw") && detected!("vaes"))
            .map(Self)
    }

    pub(super) fn avx2(self) -> Avx2 {
        self.0
    }

    pub(in crate::backend) fn backend(self) -> Backend {
        Backend::Avx512
    }

    /// The unreduced sum must also fit in the columns: two limbs for a word, three for two words.
    pub(in crate::backend) fn capacity_bits(self, modulus: u128) -> u32 {
        let columns = if planes(modulus) == 1 { 2 } else { 3 };
        CAPACITY_BITS.min(columns * LIMB - bit_length(modulus))
    }

    pub(in crate::backend) fn combine(self, modulus: u128, pass: &Pass<'_>, out: &mut [Block]) {
        // SAFETY: `self` proves the features.
        unsafe {
            match bit_length(modulus) {
                ..=52 => combine::<1, 1>(modulus, pass, out),
                53..=62 => combine::<1, 2>(modulus, pass, out),
                63..=104 => combine::<2, 2>(modulus, pass, out),
                _ => combine::<2, 3>(modulus, pass, out),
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
        Aes::avx512(self, key)
    }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn splat(word: u64) -> __m512i {
    _mm512_set1_epi64(word.cast_signed())
}

/// Signed sums of weight 1, 2^52 and 2^104. Entries of one word use the first two.
type Columns = [__m512i; 3];

/// Adds `factor` times a number in `LIMBS` limbs to `PLANES + 1` columns, dropping what would go
/// above them. The multiplier reads only the low 52 bits of each operand.
#[inline]
#[target_feature(enable = "avx512ifma")]
fn multiply_add<const PLANES: usize, const LIMBS: usize>(
    sum: &mut Columns,
    factor: __m512i,
    limbs: Columns,
) {
    for limb in 0..LIMBS {
        sum[limb] = _mm512_madd52lo_epu64(sum[limb], factor, limbs[limb]);
        if limb < PLANES {
            sum[limb + 1] = _mm512_madd52hi_epu64(sum[limb + 1], factor, limbs[limb]);
        }
    }
}

/// Adds a multiple of one run of entries to their sums.
#[inline]
#[target_feature(enable = "avx512ifma,avx512vbmi2")]
fn accumulate<const PLANES: usize, const LIMBS: usize>(
    sums: &mut [Columns; 8],
    magnitude: u64,
    run: &[Block; PLANES],
) {
    let factor = splat(magnitude);
    for (i, sum) in sums.iter_mut().enumerate() {
        let low = run[0].registers()[i];
        let high = if PLANES == 2 {
            run[PLANES - 1].registers()[i]
        } else {
            _mm512_setzero_si512()
        };
        let limbs = [
            low,
            _mm512_shrdi_epi64::<52>(low, high),
            _mm512_srli_epi64::<40>(high),
        ];
        multiply_add::<PLANES, LIMBS>(sum, factor, limbs);
    }
}

/// Sums exactly, in columns of 52-bit products that a pass's 33 terms cannot overflow. Then
/// estimates the nearest quotient by q in floating point, and subtracts that multiple of q, which
/// leaves a remainder in `(-q, q)` for any modulus.
#[target_feature(enable = "avx512ifma,avx512vbmi2,avx512dq")]
fn combine<const PLANES: usize, const LIMBS: usize>(
    modulus: u128,
    pass: &Pass<'_>,
    out: &mut [Block],
) {
    let zero = _mm512_setzero_si512();
    let weights = [0, 52, 104].map(|shift| _mm512_set1_pd(quotient_weight(shift, modulus)));
    for (index, run) in out.as_chunks_mut::<PLANES>().0.iter_mut().enumerate() {
        let mut sums = [[zero; 3]; 8];
        for term in pass.negative {
            accumulate::<PLANES, LIMBS>(&mut sums, term.magnitude, &term.row.as_chunks().0[index]);
        }
        for sum in sums.as_flattened_mut() {
            *sum = _mm512_sub_epi64(zero, *sum);
        }
        for term in pass.positive {
            accumulate::<PLANES, LIMBS>(&mut sums, term.magnitude, &term.row.as_chunks().0[index]);
        }
        if pass.carry != 0 {
            accumulate::<PLANES, LIMBS>(&mut sums, pass.carry, run);
        }
        for (i, sum) in sums.into_iter().enumerate() {
            let mut estimate = _mm512_mul_pd(_mm512_cvtepi64_pd(sum[0]), weights[0]);
            for column in 1..=PLANES {
                estimate =
                    _mm512_fmadd_pd(_mm512_cvtepi64_pd(sum[column]), weights[column], estimate);
            }
            let quotient = _mm512_cvtpd_epi64(estimate);
            if PLANES == 1 {
                run[0].registers_mut()[i] = word_remainder(sum, quotient, modulus);
            } else {
                [
                    run[0].registers_mut()[i],
                    run[PLANES - 1].registers_mut()[i],
                ] = wide_remainder(sum, quotient, modulus);
            }
        }
    }
}

/// Takes `sum - quotient * q` from `(-q, q)` to `[0, q)`, working modulo 2^64.
#[inline]
#[target_feature(enable = "avx512dq")]
fn word_remainder(sum: Columns, quotient: __m512i, modulus: u128) -> __m512i {
    let modulus = splat(split(modulus)[0]);
    let sum = _mm512_add_epi64(sum[0], _mm512_slli_epi64::<52>(sum[1]));
    let remainder = _mm512_sub_epi64(sum, _mm512_mullo_epi64(quotient, modulus));
    _mm512_min_epu64(remainder, _mm512_add_epi64(remainder, modulus))
}

/// Takes `sum - quotient * q` from `(-q, q)` to `[0, q)`, working modulo 2^128.
#[inline]
#[target_feature(enable = "avx512ifma,avx512dq")]
fn wide_remainder(mut sum: Columns, quotient: __m512i, modulus: u128) -> [__m512i; 2] {
    // The multiplier is unsigned: add `offset * q`, then `(quotient + offset) * -q`.
    const OFFSET_BITS: u32 = CAPACITY_BITS + 1;
    let limb_mask = (1 << LIMB) - 1;
    let limbs =
        |value: u128| [0, LIMB, 2 * LIMB].map(|shift| splat(split(value >> shift)[0] & limb_mask));
    for (column, offset) in sum.iter_mut().zip(limbs(modulus << OFFSET_BITS)) {
        *column = _mm512_add_epi64(*column, offset);
    }
    let factor = _mm512_add_epi64(quotient, splat(1 << OFFSET_BITS));
    multiply_add::<2, 3>(&mut sum, factor, limbs(modulus.wrapping_neg()));

    let middle = _mm512_add_epi64(sum[1], _mm512_srai_epi64::<52>(sum[0]));
    let low = _mm512_add_epi64(sum[0], _mm512_slli_epi64::<52>(sum[1]));
    let high = _mm512_add_epi64(
        _mm512_srai_epi64::<12>(middle),
        _mm512_slli_epi64::<40>(sum[2]),
    );

    let [modulus_low, modulus_high] = split(modulus).map(|word| splat(word));
    let negative = _mm512_movepi64_mask(high);
    let raised = _mm512_mask_add_epi64(low, negative, low, modulus_low);
    let high = _mm512_mask_add_epi64(high, negative, high, modulus_high);
    [
        raised,
        _mm512_mask_add_epi64(high, _mm512_cmplt_epu64_mask(raised, low), high, splat(1)),
    ]
}

/// Multiplies each half of each word by its sign; see [`unbias`].
#[target_feature(enable = "avx512f")]
fn dot<const PLANES: usize>(signs: &[[i8; BLOCK]], row: &[[Block; PLANES]]) -> [i128; PLANES] {
    let mut sums = [[_mm512_setzero_si512(); 2]; PLANES];
    let mut sign_sum = _mm512_setzero_si512();
    for (signs, run) in signs.iter().zip(row) {
        for (i, eight) in signs.as_chunks::<8>().0.iter().enumerate() {
            // SAFETY: the load reads the eight bytes of `eight`, and needs no alignment.
            let signs = _mm512_cvtepi8_epi64(unsafe { _mm_loadl_epi64(eight.as_ptr().cast()) });
            sign_sum = _mm512_add_epi64(sign_sum, signs);
            for ([low, high], block) in sums.iter_mut().zip(run) {
                let halves = _mm512_xor_si512(block.registers()[i], _mm512_set1_epi32(i32::MIN));
                *low = _mm512_add_epi64(*low, _mm512_mul_epi32(signs, halves));
                *high = _mm512_add_epi64(
                    *high,
                    _mm512_mul_epi32(signs, _mm512_srli_epi64::<32>(halves)),
                );
            }
        }
    }
    let total = |lanes| _mm512_reduce_add_epi64(lanes);
    sums.map(|[low, high]| unbias(total(low), total(high), total(sign_sum)))
}
