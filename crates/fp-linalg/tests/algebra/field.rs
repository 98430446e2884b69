//! Field arithmetic and primality against big integers.

use fp_linalg::{Error, Field, WideField, WordField, is_prime, prime_below};
use num_bigint::{BigInt, BigUint};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

fn random(rng: &mut ChaCha8Rng) -> u128 {
    u128::from(rng.next_u64()) << 64 | u128::from(rng.next_u64())
}

/// Checks every operation on the edges of the field, with both signs, and on random integers.
fn check<F: Field>(field: F, rng: &mut ChaCha8Rng) {
    let q = BigInt::from(field.modulus());
    let same = |element, exact: BigInt| {
        assert_eq!(
            BigInt::from(field.canonical(element)),
            (exact % &q + &q) % &q,
            "{field:?}"
        )
    };
    let modulus = field.modulus().cast_signed();
    let mut integers = vec![i128::MIN];
    for edge in [
        0,
        1,
        modulus / 2 - 1,
        modulus / 2,
        modulus / 2 + 1,
        modulus - 1,
        modulus,
        1 << 64,
        i128::MAX,
    ] {
        integers.extend([edge, -edge]);
    }
    integers.extend((0..8).map(|_| random(rng).cast_signed()));

    for &x in &integers {
        let a = field.reduce(x);
        same(a, x.into());
        same(field.neg(a), -BigInt::from(x));
        let centred = BigInt::from(field.centred(a));
        assert!(
            -&q <= &centred * 2 && &centred * 2 < q,
            "{centred} is outside [-q/2, q/2) in {field:?}"
        );
        same(a, centred);
        assert_eq!(field.element(field.canonical(a)), Some(a));
        assert_eq!(
            field.inv(a).map(|inverse| field.mul(a, inverse)),
            (x % modulus != 0).then(|| field.one())
        );
        for &y in &integers {
            let b = field.reduce(y);
            same(field.add(a, b), BigInt::from(x) + y);
            same(field.sub(a, b), BigInt::from(x) - y);
            same(field.mul(a, b), BigInt::from(x) * y);
        }
    }
    assert_eq!(field.element(field.modulus()), None);

    // The run of -1 makes the largest unreduced sums.
    integers.extend([-1; 50]);
    let elements: Vec<_> = integers.iter().map(|&x| field.reduce(x)).collect();
    same(
        field.dot(&elements, &elements),
        integers.iter().map(|&x| BigInt::from(x) * x).sum(),
    );
}

#[test]
fn arithmetic_is_exact_at_every_size() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for bits in 2..=127 {
        let half = 1_u128 << (bits - 1);
        for bound in [
            2 * half,
            half + 1 + random(&mut rng) % half,
            half + half.min(400) / 2,
        ] {
            let modulus = prime_below(bound).unwrap();
            check(WideField::new(modulus).unwrap(), &mut rng);
            if bits <= 62 {
                check(WordField::new(modulus).unwrap(), &mut rng);
            }
        }
    }
}

#[test]
fn two_is_a_modulus_and_its_one_is_centred_below_zero() {
    let field = WordField::new(2).unwrap();
    assert_eq!(field.centred(field.one()), -1);
}

#[test]
fn bad_moduli_are_refused() {
    for modulus in [0, 1, 4, 1 << 56] {
        assert_eq!(WordField::new(modulus), Err(Error::NotPrime(modulus)));
        assert_eq!(WideField::new(modulus), Err(Error::NotPrime(modulus)));
    }
    assert!(matches!(
        WordField::new((1 << 63) - 25),
        Err(Error::ModulusTooLarge { bits: 63, .. })
    ));
    assert!(matches!(
        WideField::new(u128::MAX - 158),
        Err(Error::ModulusTooLarge { bits: 128, .. })
    ));
}

#[test]
fn primality_matches_trial_division() {
    for n in 0..20_000_u128 {
        assert_eq!(
            is_prime(n),
            n >= 2 && (2..=n.isqrt()).all(|d| n % d != 0),
            "{n}"
        );
    }
}

#[test]
fn strong_pseudoprimes_and_squares_are_composite() {
    // The least that fool the first 4, 9, 12 and 13 prime bases (OEIS A014233).
    let pseudoprimes = [
        3_215_031_751,
        3_825_123_056_546_413_051,
        318_665_857_834_031_151_167_461,
        3_317_044_064_679_887_385_961_981,
    ];
    for n in pseudoprimes
        .into_iter()
        .chain([((1_u128 << 61) - 1).pow(2), u128::MAX])
    {
        assert!(!is_prime(n), "{n}");
    }
}

#[test]
fn large_primality_matches_a_big_integer_fermat_test() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for shift in [0, 1, 20, 45, 64] {
        let start = random(&mut rng) >> shift | 1;
        for n in (start..start + 1500).step_by(2) {
            let fermat =
                BigUint::from(3_u8).modpow(&(n - 1).into(), &n.into()) == BigUint::from(1_u8);
            assert_eq!(is_prime(n), fermat, "{n}");
        }
    }
}

#[test]
fn prime_search_finds_the_known_primes_under_powers_of_two() {
    for (bits, gap) in [
        (26, 5),
        (53, 111),
        (56, 5),
        (62, 57),
        (64, 59),
        (106, 117),
        (127, 1),
    ] {
        assert_eq!(prime_below(1 << bits), Some((1 << bits) - gap));
    }
    assert_eq!(prime_below(u128::MAX), Some(u128::MAX - 158));
    assert_eq!(
        [0, 2, 3, 4].map(prime_below),
        [None, None, Some(2), Some(3)]
    );
}

fn check_long_sums<F: Field>(bits: u32) -> Result<(), Box<dyn std::error::Error>> {
    let field = F::new(prime_below(1 << bits).ok_or("no prime")?)?;
    let largest = field.reduce(-1);
    for count in (0..40).chain([255, 256, 5000, 65_535, 70_000]) {
        let sum = field.sum_of_products(std::iter::repeat_n((largest, largest), count));
        assert_eq!(sum, field.reduce(count as i128), "{field:?} {count}");
        let slice = vec![largest; count];
        assert_eq!(field.dot(&slice, &slice), sum, "{field:?} {count}");
    }
    Ok(())
}

/// (q - 1)^2 is the largest product, and is 1.
#[test]
fn long_sums_of_the_largest_products_do_not_overflow() -> Result<(), Box<dyn std::error::Error>> {
    (2..=62).try_for_each(check_long_sums::<WordField>)?;
    (2..=127).try_for_each(check_long_sums::<WideField>)
}
