//! The 512-bit kernels on four narrow registers, so that their counters, batches and signs are
//! tested on a processor with no AVX-512.

use core::convert::{identity as register_in_order, identity as state_in_order};

use self::{Register as State, add as add_states, xor as xor_states};
use super::*;

#[derive(Clone, Copy)]
#[repr(C)]
struct Register([__m128i; 4]);

impl super::super::Register for Register {}

/// Defines instructions that act on each quarter of two registers.
macro_rules! by_quarters {
    ($($name:ident = $narrow:ident),*) => {$(
        #[target_feature(enable = "avx2,aes")]
        fn $name(a: Register, b: Register) -> Register {
            Register(core::array::from_fn(|i| $narrow(a.0[i], b.0[i])))
        }
    )*};
}

by_quarters!(
    add = _mm_add_epi64,
    and = _mm_and_si128,
    xor = _mm_xor_si128,
    round = _mm_aesenc_si128,
    last_round = _mm_aesenclast_si128,
    max_halves = _mm_max_epi32,
    multiply_low_halves = _mm_mul_epi32
);

fn shift_right<const BITS: u32>(register: Register) -> Register {
    from_words(to_words(register).map(|word| word >> BITS))
}

fn widen(signs: [i8; LANES]) -> Register {
    from_words(signs.map(|sign| i64::from(sign).cast_unsigned()))
}

kernels!("avx2,aes");

#[target_feature(enable = "avx2,aes")]
fn compare_with_the_narrow_kernels() {
    let (keys, row) = (round_keys([7; 16]), 0x0123_4567_89ab_cdef_0000_0005 << 32);
    let sign = |index: usize| [1, -1, 0, 0, -1, 1, 1][index * index / 3 % 7];
    for runs in [0, 1, 8, 9, 41] {
        let signs: std::vec::Vec<[i8; BLOCK]> = (0..runs)
            .map(|run| core::array::from_fn(|lane| sign(run * BLOCK + lane)))
            .collect();
        for bits in [20, 53, 64, 96, 127] {
            let masks = masks((1 << bits) - 1);
            let [mut wide, mut narrow] = [(); 2].map(|()| std::vec![[Block::ZERO; 2]; runs]);
            assert_eq!(
                fill(&keys, row, masks, &mut wide),
                bits128::fill(&keys, row, masks, &mut narrow)
            );
            assert!(wide == narrow, "{runs} runs of {bits} bits");
            assert_eq!(
                dot::<2>(&keys, row, masks, &signs),
                bits128::dot(&keys, row, masks, &signs)
            );
        }
    }
    rounds_only(&keys, 6);
}

#[test]
fn four_blocks_at_a_time_give_what_one_does() {
    if Avx2::detect().is_some() {
        // SAFETY: the features have just been detected.
        unsafe { compare_with_the_narrow_kernels() }
    }
}
