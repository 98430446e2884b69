//! Tuned detectors against SciPy, and against fresh noise that shares no code with the tuner's.

use std::f64::consts::TAU;

use approx::assert_relative_eq;
use cusum::{Covariance, Design, Error, Evidence, Monitor, NoiseModel, Test, Tuning};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

type Outcome = Result<(), Box<dyn std::error::Error>>;

const TESTS: [Test; 3] = [Test::Cusum, Test::ChiSquared, Test::WindowedChiSquared(10)];

fn uniform(seed: u64) -> impl FnMut() -> f64 {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    move || (f64::from(rng.next_u32()) + 0.5) / 2_f64.powi(32)
}

/// By Box and Muller.
fn gaussian(seed: u64) -> impl FnMut() -> f64 {
    let mut uniform = uniform(seed);
    move || (-2.0 * uniform().ln()).sqrt() * (TAU * uniform()).cos()
}

/// Laplace noise, whose tails are heavier than any model here assumes.
fn heavy_tailed(seed: u64) -> impl FnMut() -> f64 {
    let mut uniform = uniform(seed);
    move || (uniform() / uniform()).ln()
}

/// Two channels of different sizes, correlated with each other and in time.
fn correlated_model() -> Result<NoiseModel, Error> {
    let (a, b) = ([0.9, 0.2, -0.1, 0.7], [1.0, 0.0, -0.3, 0.0, 0.5, 0.1]);
    NoiseModel::state_space(
        2,
        3,
        2,
        &a,
        &b,
        &[1.0, 0.0, 0.5, 20.0],
        &[0.0, 0.0, 1.0, 0.0, 2.0, 0.0],
    )
}

/// The same system, written out.
fn correlated_record(steps: usize, mut noise: impl FnMut() -> f64) -> Vec<f64> {
    let mut e = [0.0; 2];
    let step = |_| {
        let w = [noise(), noise(), noise()];
        let residue = [e[0] + w[2], 0.5 * e[0] + 20.0 * e[1] + 2.0 * w[1]];
        e = [
            0.9 * e[0] + 0.2 * e[1] + w[0] - 0.3 * w[2],
            -0.1 * e[0] + 0.7 * e[1] + 0.5 * w[1] + 0.1 * w[2],
        ];
        residue
    };
    (0..steps).flat_map(step).collect()
}

fn white(channels: usize) -> Result<NoiseModel, Error> {
    Ok(NoiseModel::white(&Covariance::diagonal(&vec![
        3.0;
        channels
    ])?))
}

/// The rate that a design achieves on two-channel residues, over the rate that was asked for.
fn achieved(design: &Design, residues: &[f64], rate: f64) -> Result<f64, Error> {
    let mut monitor = Monitor::new(design, 2)?;
    let mut alarms = 0.0;
    for residue in residues.chunks(2) {
        alarms += f64::from(monitor.observe(residue)?.alarm());
    }
    Ok(alarms / (residues.len() / 2) as f64 / rate)
}

/// Holds every test, with and without a reset, within 20% of each rate on `fresh` residues.
fn check_rates(
    rates: &[f64],
    fresh: &[f64],
    tune: impl Fn(Tuning) -> Result<cusum::Tuned, Error>,
) -> Outcome {
    for &rate in rates {
        for test in TESTS {
            for reset in [false, true] {
                let tuned = tune(Tuning::new(test, rate)?.with_reset(reset))?;
                let ratio = achieved(tuned.design(), fresh, rate)?;
                println!("{ratio:.3} of {rate}: {tuned}");
                assert!((0.8..=1.2).contains(&ratio), "{ratio} of {rate}: {tuned}");
            }
        }
    }
    Ok(())
}

#[test]
fn white_noise_gets_the_requested_rate() -> Outcome {
    let mut noise = gaussian(1);
    let fresh: Vec<f64> = (0..4_000_000).map(|_| 3_f64.sqrt() * noise()).collect();
    check_rates(&[0.01, 0.002], &fresh, |tuning| {
        tuning.for_model(&white(2)?)
    })
}

#[test]
fn a_correlated_model_gets_the_requested_rate() -> Outcome {
    let (model, fresh) = (
        correlated_model()?,
        correlated_record(2_000_000, gaussian(2)),
    );
    check_rates(&[0.05, 0.005], &fresh, |tuning| tuning.for_model(&model))?;
    check_rates(&[0.02], &fresh, |tuning| {
        tuning.with_whitening(false).for_model(&model)
    })?;

    // The control: the same covariance, wrongly taken for white, misses by far.
    let naive =
        Tuning::new(Test::Cusum, 0.005)?.for_model(&NoiseModel::white(&model.covariance()?))?;
    assert!(achieved(naive.design(), &fresh, 0.005)? > 5.0);
    Ok(())
}

#[test]
fn a_correlated_heavy_tailed_record_gets_the_requested_rate() -> Outcome {
    let (record, fresh) = (
        correlated_record(1_000_000, heavy_tailed(3)),
        correlated_record(2_000_000, heavy_tailed(4)),
    );
    check_rates(&[0.01], &fresh, |tuning| tuning.for_record(&record, 2))
}

#[test]
fn chi_squared_thresholds_match_scipy() -> Outcome {
    // scipy.stats.chi2.isf(rate, channels * window)
    for (channels, window, rate, threshold) in [
        (1, 1, 0.5, 0.4549364231195724),
        (1, 1, 0.05, 3.8414588206941285),
        (1, 1, 1e-12, 50.844127911818155),
        (2, 1, 0.01, 9.210340371976182),
        (3, 1, 1e-3, 16.26623619623813),
        (5, 1, 1e-9, 50.69219370154303),
        (3, 10, 0.25, 34.79974251914093),
        (5, 15, 1e-6, 148.18666153042912),
        (3, 1000, 1e-4, 3296.6632138416235),
        (1, 999_999, 0.5, 999998.3333334123),
        (5, 1_000_000, 1e-8, 5017767.040695435),
    ] {
        let tuned =
            Tuning::new(Test::WindowedChiSquared(window), rate)?.for_model(&white(channels)?)?;
        assert_eq!(tuned.evidence(), Evidence::Exact);
        assert_relative_eq!(tuned.design().threshold(), threshold, max_relative = 1e-10);
    }
    Ok(())
}

#[test]
fn a_cusum_threshold_matches_the_markov_chain_method() -> Outcome {
    // Brook and Evans's chain with 1,500 states, in SciPy: these thresholds give 1.1 and 0.9 times the rate.
    let tuned = Tuning::new(Test::Cusum, 1e-3)?
        .with_reset(true)
        .for_model(&white(1)?)?;
    assert!(
        (15.221..15.988).contains(&tuned.design().threshold()),
        "{tuned}"
    );
    Ok(())
}

#[test]
fn a_rate_too_low_to_count_matches_queueing_theory() -> Outcome {
    // Two whitened channels have an exponential energy of mean 2, so the CUSUM is the waiting time of a
    // D/M/1 queue: it passes h with probability p exp(-(1 - p) h / 2), where p = exp(-(1 - p) alpha / 2).
    for rate in [1e-5, 1e-9] {
        let tuned = Tuning::new(Test::Cusum, rate)?.for_model(&white(2)?)?;
        let (alpha, threshold) = (
            tuned.design().alpha().ok_or("no alpha")?,
            tuned.design().threshold(),
        );
        let busy = (0..200).fold(0.0, |p: f64, _| (-(1.0 - p) * alpha / 2.0).exp());
        let exact = busy * (-(1.0 - busy) * threshold / 2.0).exp();
        assert!((0.8..=1.2).contains(&(exact / rate)), "{exact}: {tuned}");
    }
    Ok(())
}

#[test]
fn a_models_covariance_matches_scipy() -> Outcome {
    // C P Cᵀ + D Dᵀ, with P from scipy.linalg.solve_discrete_lyapunov.
    let expected = [
        5.39534065934066,
        -13.774197802197813,
        -13.774197802197806,
        315.2104835164836,
    ];
    for (&entry, expected) in correlated_model()?
        .covariance()?
        .rows()
        .flatten()
        .zip(expected)
    {
        assert_relative_eq!(entry, expected, max_relative = 1e-12);
    }
    Ok(())
}

#[test]
fn a_short_record_gives_a_range_that_holds_the_true_rate() -> Outcome {
    const RECORDS: usize = 60;
    let future = correlated_record(40_000, gaussian(0));
    for test in [Test::Cusum, Test::ChiSquared, Test::WindowedChiSquared(10)] {
        for rate in [0.01, 0.001] {
            let mut held = 0;
            for seed in (1..).take(RECORDS) {
                let tuning = Tuning::new(test, rate)?.with_short_record(true);
                let tuned = tuning.for_record(&correlated_record(959, gaussian(seed)), 2)?;
                let mut monitor = Monitor::new(tuned.design(), 2)?;
                let mut alarms = 0;
                for residue in future.chunks(2) {
                    alarms += u32::from(monitor.observe(residue)?.alarm());
                }
                let rates = tuned.rate_range().expect("the record is short");
                assert!(rates.contains(&rate), "{tuned}");
                held += usize::from(rates.contains(&(f64::from(alarms) / 40_000.0)));
            }
            assert!(
                held * 10 >= RECORDS * 9,
                "{test} at {rate}: {held} of {RECORDS}"
            );
        }
    }

    let short =
        |rate| Tuning::new(Test::ChiSquared, rate).map(|tuning| tuning.with_short_record(true));
    assert_eq!(short(0.05)?.for_record(&future, 2)?.rate_range(), None);
    let hopeless = short(1e-6)?.for_record(&future, 2);
    assert!(matches!(hopeless, Err(Error::RecordSaysNothing { .. })));
    let constant = short(0.05)?.for_record(&[1.0; 959], 1);
    assert!(matches!(constant, Err(Error::Unreachable { .. })));
    Ok(())
}

#[test]
fn a_record_too_short_for_the_rate_is_refused() -> Outcome {
    let record = correlated_record(20_000, gaussian(5));
    let tune = |test, rate| Tuning::new(test, rate)?.for_record(&record, 2);
    let error = tune(Test::ChiSquared, 1e-3).expect_err("20 alarms");
    assert!(
        error.to_string().contains("20000 steps") && error.to_string().contains("about 100000 "),
        "{error}"
    );
    // Enough steps in alarm, but they come in a few long bursts.
    assert!(matches!(
        tune(Test::Cusum, 0.01),
        Err(Error::RecordTooShort { .. })
    ));
    assert!(matches!(
        tune(Test::WindowedChiSquared(5000), 0.5),
        Err(Error::RecordTooShort { .. })
    ));
    assert!(tune(Test::ChiSquared, 0.02).is_ok());
    Ok(())
}

#[test]
fn the_warm_up_is_left_out_of_a_record() -> Outcome {
    let record = correlated_record(20_000, gaussian(6));
    let tuning = Tuning::new(Test::ChiSquared, 0.05)?;
    let with_transient = tuning
        .clone()
        .with_warm_up(2)
        .for_record(&[&[1e6; 4], &record[..]].concat(), 2)?;
    assert_eq!(
        with_transient.design(),
        &tuning
            .for_record(&record, 2)?
            .design()
            .clone()
            .with_warm_up(2)
    );
    Ok(())
}

#[test]
fn a_singular_residue_can_be_tuned_without_whitening() -> Outcome {
    let twins = NoiseModel::state_space(0, 1, 2, &[], &[], &[], &[1.0, 2.0])?;
    let tuning = Tuning::new(Test::ChiSquared, 0.05)?;
    assert!(matches!(
        tuning.for_model(&twins),
        Err(Error::Singular { channel: 2, .. })
    ));
    let threshold = tuning
        .with_whitening(false)
        .for_model(&twins)?
        .design()
        .threshold();
    assert_relative_eq!(threshold, 5.0 * 3.8415, max_relative = 0.03);
    Ok(())
}

#[test]
fn impossible_requests_are_refused_by_cause() -> Outcome {
    for rate in [0.0, -0.1, 0.6, 5.0, f64::NAN] {
        assert!(matches!(
            Tuning::new(Test::Cusum, rate),
            Err(Error::Rate { .. })
        ));
    }
    let (cusum, noise) = (Tuning::new(Test::Cusum, 0.05)?, white(1)?);
    assert!(matches!(
        cusum.clone().with_alpha(0.9).for_model(&noise),
        Err(Error::Drifts { .. })
    ));
    assert!(matches!(
        cusum.clone().with_alpha(9.0).for_model(&noise),
        Err(Error::Unreachable { .. })
    ));
    assert!(matches!(
        cusum.clone().with_alpha(f64::NAN).for_model(&noise),
        Err(Error::Parameter { .. })
    ));
    assert!(matches!(
        Tuning::new(Test::WindowedChiSquared(10), 1e-9)?.for_model(&correlated_model()?),
        Err(Error::TooRare { .. })
    ));
    for pole in [1.0, -1.0, 1.5] {
        assert!(matches!(
            NoiseModel::state_space(1, 1, 1, &[pole], &[1.0], &[1.0], &[0.0]),
            Err(Error::Unstable)
        ));
    }
    assert!(matches!(
        cusum.for_record(&[0.0; 5000], 1),
        Err(Error::Noiseless)
    ));
    assert!(matches!(
        cusum.for_record(&[1e200; 5000], 1),
        Err(Error::Overflow)
    ));
    assert!(matches!(
        cusum.for_record(&[0.0, 0.0, f64::NAN, 0.0], 2),
        Err(Error::NotFinite { row: 2, .. })
    ));
    assert!(matches!(
        cusum.for_record(&[0.0; 3], 2),
        Err(Error::Shape { .. })
    ));
    assert!(matches!(
        cusum.for_record(&[], 1),
        Err(Error::RecordTooShort { .. })
    ));
    let constant = Tuning::new(Test::ChiSquared, 0.05)?.for_record(&[1.0; 5000], 1);
    assert!(matches!(constant, Err(Error::Unreachable { .. })));
    Ok(())
}
