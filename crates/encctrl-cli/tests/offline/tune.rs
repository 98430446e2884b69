//! `tune`: the printed section, pasted into a scenario, gives the rate that was asked for.

use std::fs;

use crate::Desk;

const NOISE: &str = "x0 = 1\n[noise]\nprocess = 0.01\nsensor = 0.02\n[simulation]\nsteps = 20000\n";
const SIMULATE: [&str; 4] = ["simulate", "s.toml", "--out", "out"];

#[track_caller]
fn assert_rate(section: &str) {
    let desk = Desk::with_scenario(&format!("{NOISE}seed = 9\n{section}"));
    desk.succeed(&SIMULATE);
    let rate = desk.trace()["alarm"].iter().sum::<f64>() / 20_000.0;
    assert!((rate / 0.05 - 1.0).abs() < 0.2, "{rate} with\n{section}");
}

#[test]
fn from_a_scenario() {
    let section = Desk::with_scenario(NOISE)
        .succeed(&["tune", "s.toml", "--rate", "0.05", "--reset"])
        .stdout;
    assert!(
        section.contains("kind = \"cusum\"") && !section.contains("warm_up = 0"),
        "{section}"
    );
    assert_rate(&section);
}

#[test]
fn from_a_trace() {
    let desk = Desk::with_scenario(NOISE);
    desk.succeed(&SIMULATE);
    assert_rate(
        &desk
            .succeed(&[
                "tune",
                "out/trace.csv",
                "--rate",
                "0.05",
                "--window",
                "3",
                "--warm-up",
                "50",
            ])
            .stdout,
    );
    desk.refuse(&["tune", "out/trace.csv", "--rate", "1e-6"], "too few");
}

#[test]
fn requests_that_make_no_sense_are_refused() {
    let desk = Desk::with_scenario("");
    desk.refuse(&["tune", "s.toml"], "add a [noise] section");
    desk.refuse(&["tune", "s.toml", "--rate", "5"], "fraction of steps");
    desk.refuse(
        &["tune", "s.toml", "--kind", "cusum", "--window", "5"],
        "--window is only",
    );
}

/// A log of `steps` rows whose last column, `innovation`, is small noise. The others are large.
fn plant_log(steps: u32) -> String {
    let rows = (0..steps).map(|step| {
        let noise = (f64::from(step * step % 1009) / 1009.0 - 0.5) / 10.0;
        format!("{step},{},{},{noise}\n", 350 + step % 3, 50 + step % 7)
    });
    "time,temperature,valve,innovation\n".to_owned() + &rows.collect::<String>()
}

#[test]
fn a_plants_log_is_tuned_on_the_named_column_alone() {
    let (desk, log) = (Desk::new(), plant_log(2000));
    let alone = log.lines().map(|row| row.rsplit(',').next().unwrap());
    fs::write(desk.path("alone.csv"), alone.collect::<Vec<_>>().join("\n")).unwrap();
    fs::write(desk.path("log.csv"), &log).unwrap();
    let tune = |rest: &[&str]| desk.succeed(&[&["tune", "--rate", "0.25"], rest].concat());
    let right = tune(&["alone.csv"]).stdout;
    for column in ["innovation", "Innovation", "4"] {
        assert_eq!(tune(&["log.csv", "--column", column]).stdout, right);
    }
    assert_ne!(tune(&["log.csv", "--column", "valve,4"]).stdout, right);
    desk.refuse(&["tune", "log.csv"], "--column \"innovation\"");
    desk.refuse(&["tune", "log.csv", "--column", "flow"], "temperature");
}

#[test]
fn a_short_record_gets_a_threshold_and_a_range_of_rates() {
    let desk = Desk::new();
    fs::write(desk.path("log.csv"), plant_log(959)).unwrap();
    let tuned = desk.succeed(&["tune", "log.csv", "--column", "4", "--rate", "0.01"]);
    assert!(tuned.stdout.contains("\neta = ") && tuned.stdout.contains("anywhere from"));
    assert!(tuned.stderr.starts_with("warning: so short a record"));
}
