//! Links that take longer than a period.

use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::link::{Fate, Link, Shape};
use crate::process::{PATIENCE, Process};
use crate::table::columns;
use crate::{SCENARIO, Site};

const PERIOD: Duration = Duration::from_millis(100);

/// The tank at 10 Hz, with gains that can stand a delay.
fn scenario(network: &str) -> String {
    let gentle = SCENARIO
        .replace("K = -4", "K = -1")
        .replace("Kr = 5", "Kr = 2");
    gentle.replace("dt = 0.02", "dt = 0.1") + network
}

fn far_away(url: &str) -> Link {
    let shape = Shape {
        delay: Duration::from_millis(60),
        bits_per_second: None,
    };
    Link::start(url, shape, |_| Fate::Pass)
}

/// Gives the sensor a row each period, until `done`.
#[track_caller]
fn feed_until(sensor: &mut Process, row: &str, mut done: impl FnMut() -> bool) {
    let began = Instant::now();
    let mut due = began;
    while !done() {
        assert!(began.elapsed() < PATIENCE);
        sensor.tell(row);
        due += PERIOD;
        thread::sleep(due.saturating_duration_since(Instant::now()));
    }
}

#[test]
fn a_slow_link_is_measured_and_the_line_that_is_named_cures_it() {
    let site = Site::provisioned_for(&scenario(""), "");
    let (_broker, url) = site.broker(0);
    let link = far_away(&url);
    let start = |site: &Site| {
        let controller = site.role("controller", &url, "");
        let actuator = site.role("actuator", &link.url, "--json");
        (controller, actuator, site.role("sensor", &link.url, ""))
    };
    let (controller, actuator, mut sensor) = start(&site);
    let mut warning = None;
    feed_until(&mut sensor, "0 0.5", || {
        let mut lines = actuator.err.0.try_iter().map(|(_, line)| line);
        warning = lines.find(|line| line.contains("the link is too slow"));
        warning.is_some()
    });
    drop((controller, actuator, sensor));
    let warning = warning.unwrap();
    let measured = warning
        .split("about ")
        .nth(1)
        .and_then(|rest| rest.split(' ').next());
    assert!(
        measured.unwrap().parse::<u32>().unwrap() >= 100,
        "{warning}"
    );

    let line = warning.split('`').nth(1).unwrap().replace("] ", "]\n");
    let (_controller, actuator, mut sensor) = start(&Site::provisioned_for(&scenario(&line), ""));
    let mut served = 0;
    feed_until(&mut sensor, "0 0.5 0", || {
        served += usize::from(actuator.out.has("controller"));
        served == 5
    });
}

#[test]
fn a_restarted_actuator_on_a_slow_link_does_not_open_with_the_safe_value() {
    let site = Site::provisioned_for(&scenario("[network]\ndelay = 0.3"), "");
    let (_broker, url) = site.broker(0);
    let link = far_away(&url);
    let _controller = site.role("controller", &url, "");
    let start = || site.start(&format!("actuator keys --json --broker {}", link.url));
    let (first, mut sensor) = (start(), site.role("sensor", &link.url, ""));
    feed_until(&mut sensor, "0 0.5 0", || first.out.has("controller"));
    drop(first);

    let (second, mut opening) = (start(), None);
    feed_until(&mut sensor, "0 0.5 0", || {
        opening = second.out.0.try_recv().ok();
        opening.is_some()
    });
    let opening: Value = serde_json::from_str(&opening.unwrap().1).unwrap();
    assert_eq!(opening["source"], "controller");
}

#[test]
fn the_demo_runs_a_delay_as_simulate_does() {
    let site = Site::new();
    std::fs::write(site.path("s.toml"), scenario("[network]\ndelay = 0.3")).unwrap();
    site.run("simulate s.toml --out simulated", 0, "");
    let simulated = columns(&site.path("simulated/trace.csv"));
    // The value of step 0 reaches the plant in step 3, and shows in its output a step later.
    assert!(simulated["y1"][3] == 0.0 && simulated["y1"][4] > 0.05);
    for protocol in [1, 2] {
        site.run(
            &format!("demo s.toml --out out --protocol {protocol}"),
            0,
            "",
        );
        let trace = columns(&site.path("out/trace.csv"));
        for name in ["y1", "u1", "r1"] {
            assert_eq!(trace[name].len(), simulated[name].len());
            let mut pairs = trace[name].iter().zip(&simulated[name]);
            assert!(pairs.all(|(a, b)| crate::is_near(*a, *b)), "{name}");
        }
    }
}
