//! The kernels in plain Rust: the reference that the others are tested against.

use aes::Aes128Enc;
use aes::cipher::BlockCipherEncrypt;

use super::{BLOCK, Block, Pass, planes};
use crate::Field;
use crate::field::{Ring, join, split};

/// A pass of this weight, on 64-bit words, stays within an `i128`.
pub(super) fn capacity_bits(_modulus: u128) -> u32 {
    62
}

pub(super) fn combine<F: Field>(field: F, pass: &Pass<'_>, out: &mut [Block]) {
    if planes(field.modulus()) == 1 {
        for (index, block) in out.iter_mut().enumerate() {
            let sums = plane_sums(pass, index, block);
            for (word, sum) in block.0.iter_mut().zip(sums) {
                [*word, _] = split(field.canonical(field.reduce(sum)));
            }
        }
    } else {
        let ring = Ring::new(field.modulus());
        // Adding 2^64 q makes every sum positive.
        let offset = split(field.modulus()).map(u128::from);
        for (run, [low, high]) in out.as_chunks_mut().0.iter_mut().enumerate() {
            let sums = [
                plane_sums(pass, 2 * run, low),
                plane_sums(pass, 2 * run + 1, high),
            ];
            for (lane, (&low_sum, high_sum)) in sums[0].iter().zip(&sums[1]).enumerate() {
                let middle = high_sum + (low_sum >> 64) + offset[0].cast_signed();
                let top = offset[1].wrapping_add_signed(middle >> 64);
                let bottom = join([low_sum, middle].map(|sum| split(sum.cast_unsigned())[0]));
                [low.0[lane], high.0[lane]] = split(ring.remainder(top, bottom));
            }
        }
    }
}

/// The pass's exact sums over one block of every row.
#[inline]
fn plane_sums(pass: &Pass<'_>, index: usize, previous: &Block) -> [i128; BLOCK] {
    let product = |a: u64, b: u64| (u128::from(a) * u128::from(b)).cast_signed();
    let mut sums = [0; BLOCK];
    if pass.carry != 0 {
        for (sum, &word) in sums.iter_mut().zip(&previous.0) {
            *sum = product(pass.carry, word);
        }
    }
    for term in pass.negative {
        for (sum, &word) in sums.iter_mut().zip(&term.row[index].0) {
            *sum -= product(term.magnitude, word);
        }
    }
    for term in pass.positive {
        for (sum, &word) in sums.iter_mut().zip(&term.row[index].0) {
            *sum += product(term.magnitude, word);
        }
    }
    sums
}

/// Sums 32-bit halves, of which 2^24 cannot overflow a word. Signs act through masks, because small
/// processors multiply in variable time.
pub(super) fn dot<const PLANES: usize>(
    signs: &[[i8; BLOCK]],
    row: &[[Block; PLANES]],
) -> [i128; PLANES] {
    let mut sums = [[0_i64; 2]; PLANES];
    // Hidden from the optimiser, so that it cannot tell that the masks select.
    let (one, sign_shift) = core::hint::black_box((1_i64, 1_u32));
    for (signs, blocks) in signs.iter().zip(row) {
        for ([low, high], block) in sums.iter_mut().zip(blocks) {
            for (&sign, &word) in signs.iter().zip(&block.0) {
                let (non_zero, negative) = (
                    (i64::from(sign) & one).wrapping_neg(),
                    i64::from(sign).wrapping_shr(sign_shift),
                );
                let signed =
                    |half: u64| ((half.cast_signed() & non_zero) ^ negative).wrapping_sub(negative);
                *low = low.wrapping_add(signed(word & 0xffff_ffff));
                *high = high.wrapping_add(signed(word >> 32));
            }
        }
    }
    sums.map(|[low, high]| (i128::from(high) << 32).wrapping_add(low.into()))
}

/// Fills a block with the encryptions of `counter`, `counter + 1` and so on.
fn keystream(cipher: &Aes128Enc, counter: u128, out: &mut Block) {
    let mut blocks: [aes::Block; BLOCK / 2] =
        core::array::from_fn(|i| (counter + i as u128).to_le_bytes().into());
    cipher.encrypt_blocks(&mut blocks);
    for (words, block) in out.0.as_chunks_mut().0.iter_mut().zip(blocks) {
        *words = split(u128::from_le_bytes(block.into()));
    }
}

/// Writes the first attempts of the runs from `first_run` on, and says whether any is not below
/// the modulus.
pub(super) fn fill<const PLANES: usize>(
    cipher: &Aes128Enc,
    row: u128,
    modulus: u128,
    first_run: usize,
    out: &mut [[Block; PLANES]],
) -> bool {
    let (masks, largest) = (
        split(u128::MAX >> modulus.leading_zeros()),
        split(modulus - 1),
    );
    // The top bit is set once any subtraction `largest - entry` has gone negative.
    let mut rejected = 0;
    for (run, blocks) in (first_run..).zip(out) {
        for (plane, block) in blocks.iter_mut().enumerate() {
            keystream(
                cipher,
                row | ((plane << 24) | (run * BLOCK / 2)) as u128,
                block,
            );
        }
        for lane in 0..BLOCK {
            for plane in 0..PLANES {
                blocks[plane].0[lane] &= masks[plane];
            }
            let borrow = PLANES == 2 && largest[0] < blocks[0].0[lane];
            rejected |= largest[PLANES - 1]
                .wrapping_sub(blocks[PLANES - 1].0[lane])
                .wrapping_sub(borrow.into());
        }
    }
    rejected >> 63 == 1
}
