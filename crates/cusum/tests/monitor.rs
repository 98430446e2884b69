//! The streaming detectors, against the paper's figure, direct sums and NumPy.

use approx::assert_relative_eq;
use cusum::{Covariance, Design, Error, Monitor};

type Outcome = Result<(), Box<dyn std::error::Error>>;

/// The statistics, and the steps in alarm, for a scalar residue.
fn run(design: &Design, residues: &[f64]) -> Result<(Vec<f64>, Vec<usize>), Error> {
    let mut monitor = Monitor::new(design, 1)?;
    let readings = residues
        .iter()
        .map(|&r| monitor.observe(&[r]))
        .collect::<Result<Vec<_>, _>>()?;
    let alarms = (0..readings.len())
        .filter(|&step| readings[step].alarm())
        .collect();
    Ok((
        readings.iter().map(|reading| reading.statistic()).collect(),
        alarms,
    ))
}

fn every_test() -> Result<[Design; 3], Error> {
    Ok([
        Design::cusum(1.0, 6.0)?,
        Design::chi_squared(6.0)?,
        Design::windowed_chi_squared(3, 6.0)?,
    ])
}

#[test]
fn cusum_reproduces_the_papers_figure() -> Outcome {
    let rows: Vec<Vec<f64>> = include_str!("data/paper-figure.csv")
        .lines()
        .skip(2)
        .map(|line| line.split(',').map(str::parse).collect())
        .collect::<Result<_, _>>()?;
    let residues: Vec<f64> = rows.iter().map(|row| row[1]).collect();
    let design = Design::cusum(0.2, 0.1)?;
    let (statistics, alarms) = run(&design, &residues)?;
    assert_eq!(statistics.len(), 100);
    for (statistic, row) in statistics.iter().zip(&rows) {
        assert!((statistic - row[2]).abs() < 1e-12, "step {}", row[0]);
    }
    assert_eq!(alarms[..5], [0, 1, 2, 3, 52]);
    assert_eq!(run(&design.with_warm_up(1), &residues)?.1[0], 52);
    Ok(())
}

#[test]
fn an_alarm_needs_the_statistic_above_the_threshold() -> Outcome {
    assert_eq!(
        run(&Design::chi_squared(4.0)?, &[2.0, -2.5, 1.0])?,
        (vec![4.0, 6.25, 1.0], vec![1])
    );
    Ok(())
}

#[test]
fn a_reset_follows_the_alarm() -> Outcome {
    let residues = [2.0, 2.0, 2.0, 2.0, 0.0];
    let [cusum, _, windowed] = every_test()?;
    assert_eq!(
        run(&cusum, &residues)?,
        (vec![3.0, 6.0, 9.0, 12.0, 11.0], vec![2, 3, 4])
    );
    assert_eq!(
        run(&cusum.with_reset(true), &residues)?,
        (vec![3.0, 6.0, 9.0, 3.0, 2.0], vec![2])
    );
    assert_eq!(
        run(&windowed.with_reset(true), &residues)?,
        (vec![4.0, 8.0, 4.0, 8.0, 0.0], vec![1, 3])
    );
    Ok(())
}

#[test]
fn a_window_equals_its_direct_sum_even_after_a_huge_residue() -> Outcome {
    let residues: Vec<f64> = (0..200)
        .map(|i| if i == 40 { 1e100 } else { f64::from(i).sin() })
        .collect();
    for window in [1, 2, 7, 64, 500] {
        let (statistics, _) = run(&Design::windowed_chi_squared(window, 1.0)?, &residues)?;
        for (step, &statistic) in statistics.iter().enumerate() {
            let direct: f64 = residues[..=step]
                .iter()
                .rev()
                .take(window)
                .map(|r| r * r)
                .sum();
            assert_relative_eq!(statistic, direct, max_relative = 1e-13);
        }
    }
    Ok(())
}

#[test]
fn a_residue_that_is_not_finite_alarms_and_changes_nothing() -> Outcome {
    for design in every_test()? {
        let whitened = design
            .clone()
            .with_covariance(Covariance::diagonal(&[0.5])?);
        for design in [design.clone(), design.clone().with_reset(true), whitened] {
            let clean = run(&design, &[1.5, 2.0, 3.0, 0.0])?.0;
            for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e200] {
                let (mut statistics, alarms) = run(&design, &[1.5, bad, 2.0, 3.0, 0.0])?;
                assert!(
                    alarms.contains(&1) && alarms.contains(&3),
                    "{design}, {bad}"
                );
                assert_eq!(statistics.remove(1), f64::INFINITY);
                assert_eq!(statistics, clean);
            }
        }
        assert_eq!(run(&design.with_warm_up(5), &[9.0, f64::NAN, 9.0])?.1, [1]);
    }
    Ok(())
}

#[test]
fn infinities_that_cancel_in_whitening_still_alarm() -> Outcome {
    let design =
        Design::cusum(1.0, 1.0)?.with_covariance(Covariance::new(2, &[1.0, 0.5, 0.5, 1.0])?);
    assert!(
        Monitor::new(&design, 2)?
            .observe(&[f64::INFINITY; 2])?
            .alarm()
    );
    Ok(())
}

#[test]
fn skipped_steps_count_towards_the_warm_up() -> Outcome {
    let mut monitor = Monitor::new(&Design::chi_squared(1.0)?.with_warm_up(10), 2)?;
    monitor.skip(9);
    assert_eq!(monitor.observe(&[3.0, 4.0])?.statistic(), 0.0);
    assert_eq!(monitor.observe(&[3.0, 4.0])?.statistic(), 25.0);
    Ok(())
}

#[test]
fn whitening_matches_numpy_in_any_units() -> Outcome {
    let matrix = [4.0, 1.0, 0.5, 1.0, 2.0, -0.3, 0.5, -0.3, 1.0];
    for units in [[1.0, 1.0, 1.0], [1e9, 1e-12, 1.0]] {
        let scaled: Vec<f64> = (0..9)
            .map(|at| matrix[at] * units[at / 3] * units[at % 3])
            .collect();
        let design = Design::chi_squared(1.0)?.with_covariance(Covariance::new(3, &scaled)?);
        let reading =
            Monitor::new(&design, 3)?.observe(&[units[0], -2.0 * units[1], 0.5 * units[2]])?;
        // r @ numpy.linalg.solve(matrix, r)
        assert_relative_eq!(reading.statistic(), 3.178082191780822, max_relative = 1e-13);
    }
    Ok(())
}

#[test]
fn bad_covariances_are_refused_by_cause() {
    let refusal = |entries: &[f64]| Covariance::new(2, entries).err();
    assert!(matches!(
        refusal(&[0.1, 0.3, 0.3, 0.9]),
        Some(Error::Singular { channel: 2, .. })
    ));
    assert!(matches!(
        refusal(&[0.0, 0.0, 0.0, 1.0]),
        Some(Error::Singular { channel: 1, .. })
    ));
    assert!(matches!(
        refusal(&[1.0, 2.0, 2.0, 1.0]),
        Some(Error::Indefinite { channel: 2, .. })
    ));
    assert!(matches!(
        refusal(&[-1.0, 0.0, 0.0, 1.0]),
        Some(Error::Indefinite { channel: 1, .. })
    ));
    assert!(matches!(
        refusal(&[1.0, 0.5, 0.0, 1.0]),
        Some(Error::Asymmetric { .. })
    ));
    assert!(matches!(
        refusal(&[1.0, 0.0, f64::NAN, 1.0]),
        Some(Error::NotFinite {
            row: 2,
            column: 1,
            ..
        })
    ));
    assert!(matches!(refusal(&[1.0, 1.0]), Some(Error::Shape { .. })));
}

#[test]
fn bad_parameters_and_shapes_are_refused() -> Outcome {
    for bad in [f64::NAN, f64::INFINITY, -1.0] {
        assert!(matches!(
            Design::cusum(bad, 1.0),
            Err(Error::Parameter { name: "alpha", .. })
        ));
        assert!(matches!(
            Design::cusum(1.0, bad),
            Err(Error::Parameter { name: "eta", .. })
        ));
        assert!(Design::chi_squared(bad).is_err());
    }
    assert!(Design::windowed_chi_squared(0, 1.0).is_err());
    assert!(Design::windowed_chi_squared(cusum::MAX_WINDOW + 1, 1.0).is_err());
    let design = Design::chi_squared(1.0)?;
    assert!(Monitor::new(&design, 0).is_err());
    assert!(Monitor::new(&design, 2)?.observe(&[0.0]).is_err());
    assert!(Monitor::new(&design.with_covariance(Covariance::diagonal(&[1.0])?), 2).is_err());
    Ok(())
}

#[test]
fn a_step_allocates_nothing() -> Outcome {
    for design in every_test()? {
        let design = design
            .with_covariance(Covariance::diagonal(&[1.0, 2.0])?)
            .with_reset(true);
        let mut monitor = Monitor::new(&design, 2)?;
        let observe = |i| assert!(monitor.observe(&[f64::from(i % 4), 1.0]).is_ok());
        assert_eq!(
            allocation_counter::measure(|| (0..100).for_each(observe)).count_total,
            0
        );
        assert!(
            allocation_counter::measure(|| drop(std::hint::black_box(monitor.clone()))).count_total
                > 0
        );
    }
    Ok(())
}

#[test]
fn a_saturated_residue_alarms_though_its_held_value_is_forgiven() {
    let design = Design::cusum(0.2, 1.0).unwrap().with_warm_up(1);
    let mut monitor = Monitor::new(&design, 1).unwrap();
    let mut alarm = |saturated| {
        monitor
            .observe_saturated(&[0.4], saturated)
            .unwrap()
            .alarm()
    };
    let alarms = [true, false, true, false].map(&mut alarm);
    assert_eq!(alarms, [false, false, true, false]);
}
