//! Holds every backend that this processor runs to the portable one, and that to big integers.

use alloc::vec;
use alloc::vec::Vec;

use num_bigint::BigInt;
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use super::{Backend, Kernels};
use crate::{
    Combination, Field, TernaryVector, UniformRows, Vector, WideField, WordField, prime_below,
};

fn backends() -> impl Iterator<Item = Kernels> {
    Backend::ALL.iter().copied().filter_map(Kernels::detect)
}

/// Runs a generic check at every bit length, on primes at the top, middle and bottom of each.
macro_rules! on_every_field {
    ($check:ident) => {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for bits in 2..=127 {
            let half = 1_u128 << (bits - 1);
            for bound in [
                2 * half,
                half + 1 + random(&mut rng) % half,
                half + half.min(400),
            ] {
                let modulus = prime_below(bound).unwrap();
                if let Ok(field) = WordField::new(modulus) {
                    $check(field, &mut rng);
                }
                if bits > 60 || bits % 16 == 2 {
                    $check(WideField::new(modulus).unwrap(), &mut rng);
                }
            }
        }
    };
}

fn random(rng: &mut ChaCha8Rng) -> u128 {
    u128::from(rng.next_u64()) << 64 | u128::from(rng.next_u64())
}

/// Starts with the extremes, which line up across rows, and goes on at random.
fn row<F: Field>(field: F, len: usize, rng: &mut ChaCha8Rng) -> Vector<F> {
    let half = (field.modulus() / 2).cast_signed();
    let edges = [
        -1,
        0,
        1,
        half,
        -half,
        (1 << 32) - 1,
        (1 << 52) - 1,
        (1 << 64) - 1,
        (1 << 104) - 1,
    ];
    Vector::from_fn(field, len, |i| {
        field.reduce(
            edges
                .get(i)
                .copied()
                .unwrap_or_else(|| random(rng).cast_signed()),
        )
    })
}

fn exact_sum<F: Field>(field: F, terms: impl Iterator<Item = (i128, F::Element)>) -> F::Element {
    let modulus = BigInt::from(field.modulus());
    let sum: BigInt = terms
        .map(|(factor, entry)| BigInt::from(factor) * field.canonical(entry))
        .sum();
    field
        .element(((sum % &modulus + &modulus) % &modulus).try_into().unwrap())
        .unwrap()
}

fn check_combinations<F: Field>(field: F, rng: &mut ChaCha8Rng) {
    let rows: Vec<_> = (0..70).map(|_| row(field, 67, rng)).collect();
    let mut cases = vec![vec![], vec![0, 0], vec![1], vec![-1], vec![1, -1, 0, 1]];
    for count in [1, 4, 13, 70] {
        let shift = rng.next_u32() % 128;
        cases.push(
            (0..count)
                .map(|_| random(rng).cast_signed() >> shift)
                .collect(),
        );
    }
    let half = (field.modulus() / 2).cast_signed();
    cases.extend([vec![half; 3], vec![-half, half]]);
    // Passes filled exactly to each backend's capacity, and just past it.
    for kernels in backends() {
        let capacity = 1_i128 << kernels.capacity_bits(field.modulus());
        for sign in [1, -1] {
            cases.extend([
                vec![sign * capacity / 32; 32],
                vec![sign * capacity / 4; 4],
                vec![sign * (capacity / 2 - 1); 5],
            ]);
        }
    }
    for integers in cases {
        let coefficients: Vec<_> = integers.iter().map(|&c| field.reduce(c)).collect();
        let apply = |kernels| {
            let mut out = rows[0].clone();
            Combination::on(kernels, field, &coefficients)
                .apply(|j| &rows[j], &mut out)
                .unwrap();
            out
        };
        let portable = apply(Kernels::Portable);
        for i in (0..11).chain([66]) {
            let terms = integers
                .iter()
                .zip(&rows)
                .map(|(&c, row)| (c, row.get(i).unwrap()));
            assert_eq!(
                portable.get(i),
                Some(exact_sum(field, terms)),
                "{field:?} {integers:?}"
            );
        }
        for kernels in backends() {
            assert_eq!(apply(kernels), portable, "{kernels:?} {integers:?}");
        }
    }
}

#[test]
fn combinations_are_exact() {
    on_every_field!(check_combinations);
}

fn check_long_rows<F: Field>(bits: u32, rng: &mut ChaCha8Rng) {
    let field = F::new(prime_below(1 << bits).unwrap()).unwrap();
    let rows: Vec<_> = (0..3).map(|_| row(field, 4200, rng)).collect();
    let integers = [(); 3].map(|()| random(rng).cast_signed());
    let expected = Vector::from_fn(field, 4200, |i| {
        let entries = rows.iter().map(|row| row.get(i).unwrap());
        exact_sum(field, integers.into_iter().zip(entries))
    });
    for kernels in backends() {
        let mut out = rows[0].clone();
        Combination::on(kernels, field, &integers.map(|c| field.reduce(c)))
            .apply(|j| &rows[j], &mut out)
            .unwrap();
        assert!(out == expected, "{kernels:?} {field:?}");
    }
}

#[test]
fn combinations_of_several_passes_are_exact_across_tiles() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    check_long_rows::<WordField>(53, &mut rng);
    check_long_rows::<WideField>(106, &mut rng);
}

fn check_dots<F: Field>(field: F, rng: &mut ChaCha8Rng) {
    let largest = Vector::from_fn(field, 256, |_| field.reduce(-1));
    for row in [
        row(field, 0, rng),
        row(field, 1, rng),
        row(field, 131, rng),
        largest,
    ] {
        for fixed in [None, Some(1), Some(-1)] {
            let key = TernaryVector::from_signs(row.len(), |_| {
                fixed.unwrap_or([-1, 0, 1][rng.next_u32() as usize % 3])
            });
            let expected = exact_sum(
                field,
                key.expose().iter().map(|&sign| sign.into()).zip(row.iter()),
            );
            for kernels in backends() {
                assert_eq!(
                    key.dot_on(kernels, &row),
                    Ok(expected),
                    "{kernels:?} {field:?}"
                );
            }
        }
    }
}

#[test]
fn dot_products_are_exact() {
    on_every_field!(check_dots);
}

fn random_key(len: usize, rng: &mut ChaCha8Rng) -> TernaryVector {
    TernaryVector::from_signs(len, |_| [-1, 0, 1][rng.next_u32() as usize % 3])
}

fn check_expansions<F: Field>(field: F, rng: &mut ChaCha8Rng) {
    let (seed, step, channel) = (random(rng).to_le_bytes(), rng.next_u64(), rng.next_u32());
    for len in [0, 1, 64, 577] {
        let key = random_key(len, rng);
        let expand = |kernels| {
            let mut out = Vector::from_fn(field, len, |_| field.one());
            UniformRows::on(kernels, seed).expand(step, channel, &mut out);
            out
        };
        let portable = expand(Kernels::Portable);
        // Rebuilding from the entries shows that they are reduced and that the padding is zero.
        assert_eq!(
            portable,
            Vector::from_fn(field, len, |i| portable.get(i).unwrap())
        );
        for kernels in backends() {
            assert_eq!(expand(kernels), portable, "{kernels:?}");
            assert_eq!(
                UniformRows::on(kernels, seed).dot(field, step, channel, &key),
                key.dot_on(Kernels::Portable, &portable).unwrap(),
                "{kernels:?} {field:?} {len}"
            );
        }
    }
}

#[test]
fn expansions_agree() {
    on_every_field!(check_expansions);
}

/// At these primes about every second row has an entry that is drawn again, so both ways of
/// forming a product are taken. The long rows carry into the counter's third byte.
#[test]
fn products_from_a_seed_are_exact_with_and_without_redraws() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for bits in [20, 32, 33, 53, 62, 63, 64, 65, 96, 97, 127] {
        for (gap, len, rows) in [(1 << (bits - 9), 300, 12), (0, 131_200, 1)] {
            let field = WideField::new(prime_below((1 << bits) - gap).unwrap()).unwrap();
            let (seed, key) = (random(&mut rng).to_le_bytes(), random_key(len, &mut rng));
            let mut row = Vector::zeros(field, len);
            for step in 0..rows {
                UniformRows::on(Kernels::Portable, seed).expand(step, 7, &mut row);
                let signs = key.expose().iter().map(|&sign| sign.into());
                let expected = exact_sum(field, signs.zip(row.iter()));
                for kernels in backends() {
                    let product = UniformRows::on(kernels, seed).dot(field, step, 7, &key);
                    assert_eq!(product, expected, "{kernels:?} {field:?} {step}");
                }
            }
        }
    }
}

/// Otherwise the tests above would hold the slow way to itself.
#[test]
fn vector_backends_fuse_at_a_prime_just_under_a_power_of_two() {
    for kernels in backends().filter(|kernels| kernels.backend() != Backend::Portable) {
        let (cipher, signs) = (super::Cipher::new(kernels, [7; 16]), [[1; 64]; 32]);
        for bits in [31, 33, 53, 62, 63, 65, 72, 106, 127] {
            let modulus = prime_below(1 << bits).unwrap();
            let sums = cipher.fused_dot::<2>(0, modulus, &signs, 2048);
            assert!(sums.is_some(), "{kernels:?} {bits}");
        }
    }
}
