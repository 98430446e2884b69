//! The distributions of keys, errors and bounded numbers.

use fp_linalg::{Field, Vector, WordField};
use lwe_core::{ERROR_BOUND, MaskSeed, SecretKey, SecretRng};

/// Pearson's statistic of bin indices against relative weights.
fn chi_squared(bins: impl Iterator<Item = usize>, weights: &[f64]) -> f64 {
    let mut counts = vec![0.0; weights.len()];
    bins.for_each(|bin| counts[bin] += 1.0);
    let scale = counts.iter().sum::<f64>() / weights.iter().sum::<f64>();
    counts
        .iter()
        .zip(weights)
        .map(|(count, weight)| (count - weight * scale).powi(2) / (weight * scale))
        .sum()
}

#[test]
fn errors_follow_the_discrete_gaussian() {
    let (field, mut rng) = (
        WordField::new(1_000_003).unwrap(),
        SecretRng::insecure_from_seed(1),
    );
    // The mask of a zero row is the bare error.
    let (key, row) = (SecretKey::generate(1, &mut rng), Vector::zeros(field, 1));
    let errors: Vec<i128> = (0..500_000)
        .map(|_| field.centred(key.mask(&row, &mut rng).unwrap().expose()))
        .collect();
    assert!(errors.iter().all(|error| error.abs() <= ERROR_BOUND.into()));

    // The tails beyond 12 share a bin each.
    let bin = |error: i128| usize::try_from(error.clamp(-12, 12) + 12).unwrap();
    let statistic = |sigma: f64| {
        let mut weights = [0.0; 25];
        for error in -19..=19 {
            weights[bin(error.into())] += (-f64::from(error * error) / (2.0 * sigma * sigma)).exp();
        }
        chi_squared(errors.iter().map(|&error| bin(error)), &weights)
    };
    // 51.2 is the 99.9th percentile at 24 degrees of freedom. A deviation 1% off is caught.
    assert!(statistic(3.2) < 51.2, "{}", statistic(3.2));
    assert!(statistic(3.168) > 51.2 && statistic(3.232) > 51.2);
}

#[test]
fn key_entries_are_uniform_and_pairwise_independent() {
    let bytes = SecretKey::generate(200_000, &mut SecretRng::insecure_from_seed(2)).to_bytes();
    let pairs = bytes[9..]
        .chunks(2)
        .map(|pair| usize::from(3 * pair[0].wrapping_add(1) + pair[1].wrapping_add(1)));
    assert!(chi_squared(pairs, &[1.0; 9]) < 26.1);
}

#[test]
fn bounded_numbers_are_uniform() {
    let mut rng = SecretRng::insecure_from_seed(3);
    for bound in [6, 6_000_000_006, u128::MAX / 9 * 6] {
        for bin in [|value, bound| value / (bound / 6), |value, _| value % 6]
            as [fn(u128, u128) -> u128; 2]
        {
            let bins = (0..30_000).map(|_| usize::try_from(bin(rng.below(bound), bound)).unwrap());
            assert!(chi_squared(bins, &[1.0; 6]) < 20.5, "{bound}");
        }
    }
    assert_eq!([rng.below(0), rng.below(1)], [0, 0]);
}

#[test]
fn only_seeded_generators_repeat() {
    let first = |mut rng: SecretRng| MaskSeed::generate(&mut rng);
    assert_eq!(
        first(SecretRng::insecure_from_seed(4)),
        first(SecretRng::insecure_from_seed(4))
    );
    assert_ne!(
        first(SecretRng::from_os().unwrap()),
        first(SecretRng::from_os().unwrap())
    );
    let source = &mut SecretRng::insecure_from_seed(4);
    assert_ne!(
        first(SecretRng::from_entropy(source)),
        first(SecretRng::from_entropy(source))
    );
}
