//! Constant-time samplers for keys and errors.

use rand_core::Rng;

use crate::SecretRng;

/// The largest error in a fresh ciphertext: a discrete Gaussian of deviation 3.2, cut at six
/// deviations.
pub const ERROR_BOUND: u32 = 19;

/// Entry k is the probability that the error's magnitude exceeds k, times 2^63 and rounded.
const TAILS: [u64; ERROR_BOUND as usize] = [
    8_073_499_200_336_068_835,
    5_883_348_367_537_455_090,
    3_991_629_177_673_462_826,
    2_509_698_996_002_623_099,
    1_456_798_703_296_180_235,
    778_321_626_311_000_625,
    381_795_742_823_258_215,
    171_613_349_400_548_600,
    70_569_576_413_585_327,
    26_512_953_373_513_385,
    9_090_821_950_749_463,
    2_842_264_096_124_980,
    809_688_371_034_461,
    210_032_481_742_562,
    49_580_198_476_418,
    10_641_796_038_882,
    2_071_441_531_483,
    360_607_528_183,
    50_861_754_285,
];

/// An error e, with probability proportional to `exp(-e^2 / (2 * 3.2^2))` up to [`ERROR_BOUND`].
pub(crate) fn error(rng: &mut SecretRng) -> i64 {
    error_from(rng.next_u64())
}

/// The magnitude is the number of tails that the top 63 bits fall below, and the lowest bit is the
/// sign. It reads the whole table, so that the time shows nothing.
fn error_from(random: u64) -> i64 {
    let magnitude = TAILS.iter().fold(0_u64, |count, &tail| {
        count.wrapping_add((random >> 1).wrapping_sub(tail) >> 63)
    });
    let sign = core::hint::black_box((random & 1).wrapping_neg());
    (magnitude ^ sign).wrapping_sub(sign).cast_signed()
}

/// -1, 0 or 1, each with a probability within 2^-64 of a third.
pub(crate) fn ternary(rng: &mut SecretRng) -> i8 {
    let (_, third) = rng.next_u64().carrying_mul(3, 0);
    third.to_le_bytes()[0].cast_signed().wrapping_sub(1)
}

#[cfg(test)]
mod tests {
    extern crate std;

    use super::*;

    #[test]
    fn the_table_is_the_gaussian_tail() {
        let mass = |from: u32| {
            (from..=ERROR_BOUND)
                .map(|k| (-f64::from(k * k) / 20.48).exp())
                .sum::<f64>()
        };
        for (tail, k) in TAILS.into_iter().zip(1..) {
            let expected = 2.0 * mass(k) / (1.0 + 2.0 * mass(1)) * 2_f64.powi(63);
            assert!((tail as f64 / expected - 1.0).abs() < 1e-10, "entry {k}");
        }
    }

    #[test]
    fn each_threshold_steps_the_magnitude_for_both_signs() {
        assert_eq!([0, 1, u64::MAX].map(error_from), [19, -19, 0]);
        for (tail, k) in TAILS.into_iter().zip(0..) {
            assert_eq!(
                [2 * tail - 2, 2 * tail - 1, 2 * tail, 2 * tail + 1].map(error_from),
                [k + 1, -k - 1, k, -k]
            );
        }
    }
}
