//! `demo`, against traces from python-control.

use std::fs;
use std::path::Path;

use crate::Site;
use crate::process::{Process, encctrl, free_port};
use crate::table::columns;

const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data");
const EPSILON: f64 = 1e-3;

/// Runs the demo, and holds its `u` and `r` to the unencrypted loop's.
pub(crate) fn check(site: &Site, scenario: &str, options: &str, expected: &str) {
    let _ = fs::remove_dir_all(site.path("out"));
    site.run(&format!("demo {scenario} --out out {options}"), 0, "");
    let (trace, mut compared) = (columns(&site.path("out/trace.csv")), 0);
    for (name, expected) in columns(&Path::new(DATA).join(expected)) {
        if name.starts_with(['u', 'r']) {
            let mut errors = trace[&name]
                .iter()
                .zip(&expected)
                .map(|(found, expected)| found - expected);
            assert!(errors.all(|error| error.abs() <= EPSILON), "{name}");
            assert_eq!(trace[&name].len(), expected.len());
            compared += 1;
        }
    }
    assert!(compared >= 2);
}

#[test]
fn it_writes_what_simulate_writes() {
    let site = Site::new();
    check(&site, "example:two_mass_spring", "", "two_mass_spring.csv");
    site.run("simulate example:two_mass_spring --out simulated", 0, "");
    let names = |folder| {
        let entries = fs::read_dir(site.path(folder)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
        names.sort();
        names
    };
    assert_eq!(names("out"), names("simulated"));
    let [demo, simulated] =
        ["out", "simulated"].map(|folder| columns(&site.path(folder).join("trace.csv")));
    assert!(demo.keys().eq(simulated.keys()));
    assert_eq!(demo["alarm"], simulated["alarm"]);
}

#[test]
fn it_runs_several_channels_on_a_given_broker() {
    let site = Site::new();
    for entry in fs::read_dir(Path::new(DATA).join("batch_reactor"))
        .unwrap()
        .map(Result::unwrap)
    {
        fs::copy(entry.path(), site.folder().join(entry.file_name())).unwrap();
    }
    let (_broker, url) = site.broker(0);
    check(
        &site,
        "scenario.toml",
        &format!("--broker {url}"),
        "batch_reactor/expected.csv",
    );
}

/// The figures that each loop of the scenario crate's collection must meet.
fn check_loop(folder: &Path) {
    let (site, name) = (Site::new(), folder.display());
    let mut demo = encctrl(site.folder(), "demo --out out");
    demo.arg(folder);
    Process::start(demo).ends(0, "");
    let trace = columns(&site.path("out/trace.csv"));
    for (column, expected) in columns(&folder.join("expected.csv")) {
        let swing = expected.iter().fold(f64::MIN, |a, b| a.max(*b))
            - expected.iter().fold(f64::MAX, |a, b| a.min(*b));
        let mut checks = vec![(column.clone(), 1e-3)];
        checks.extend(
            column
                .starts_with('u')
                .then(|| (format!("{column}_nominal"), 1e-5)),
        );
        for (column, share) in checks {
            assert_eq!(trace[&column].len(), expected.len());
            let mut errors = trace[&column]
                .iter()
                .zip(&expected)
                .map(|(a, b)| (a - b).abs());
            assert!(
                errors.all(|error| error <= share * swing),
                "{name}: {column}"
            );
        }
    }
    let summary = fs::read_to_string(site.path("out/summary.json")).unwrap();
    let summary: serde_json::Value = serde_json::from_str(&summary).unwrap();
    let number = |field: &str| summary[field].as_f64().unwrap();
    assert!(number("security_bits") >= 128.0, "{name}");
    assert!(
        number("max_control_error") <= number("error_bound"),
        "{name}"
    );
    let delay = number("first_alarm_step") - number("attack_start");
    assert!((0.0..=10.0).contains(&delay), "{name}: {delay}");
}

#[test]
fn it_runs_loops_as_people_write_them() {
    let loops = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../encctrl-scenario/tests/data/loops"
    );
    let entries = fs::read_dir(loops)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let folders: Vec<_> = entries.filter(|path| path.is_dir()).collect();
    assert!(folders.len() >= 14);
    folders.iter().for_each(|folder| check_loop(folder));
}

#[test]
fn in_real_time_it_takes_the_plants_time() {
    let (site, began) = (Site::new(), std::time::Instant::now());
    site.run("demo s.toml --out out --real-time", 0, "");
    assert!(began.elapsed().as_secs_f64() >= 50.0 * 0.02);
    let trace = columns(&site.path("out/trace.csv"));
    // However many steps came late, the trace has what the plant was given.
    let (y, u) = (&trace["y1"], &trace["u1"]);
    assert!((1..50).all(|step| (y[step] - 0.9 * y[step - 1] - 0.1 * u[step - 1]).abs() < 1e-12));
    assert!(u.iter().any(|u| *u != 0.0));
}

#[test]
fn without_its_broker_it_fails_and_writes_nothing() {
    let site = Site::new();
    let words = format!(
        "demo s.toml --out out --broker mqtt://127.0.0.1:{}",
        free_port()
    );
    site.run(&words, 1, "cannot reach mqtt://127.0.0.1");
    assert_eq!(fs::read_dir(site.path("out")).unwrap().count(), 0);
    site.run(
        "demo s.toml --out out --broker localhost",
        2,
        "mqtt://HOST:PORT",
    );
}
