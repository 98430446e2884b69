//! One closed loop, with a process for each role: from the line that the sensor is given to the line
//! that the actuator writes.

use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::link::{Fate, Link, Shape};
use crate::process::released_binary;
use crate::site::Site;
use crate::timing::{Delays, print_headings};

/// Each binary is timed in this many runs of this length, in turns, so that drift touches all alike.
const ROUNDS: usize = 4;
const ROUND: Duration = Duration::from_secs(2);

const TEN_HERTZ: Duration = Duration::from_millis(100);

pub(crate) fn latency() {
    print_headings(&format!("rate, Hz | roles | {}", Delays::HEADINGS));
    for rate in [100, 1000] {
        let period = Duration::from_secs(1) / rate;
        let site = || Site::new(period);
        let released = released_binary().map(|binary| site().with_binary(binary).provision(""));
        let mut entrants = vec![
            (
                "protocol 2",
                site().provision("--protocol 2"),
                Delays::default(),
            ),
            (
                "protocol 1",
                site().provision("--protocol 1"),
                Delays::default(),
            ),
        ];
        entrants.extend(released.map(|site| ("the last release", site, Delays::default())));
        for _ in 0..ROUNDS {
            for (_, site, delays) in &mut entrants {
                delays.0.extend(run(site, ROUND, &site.url, &site.url).0);
            }
        }
        for (name, _, delays) in entrants {
            println!("| {rate} | {name} | {delays} |");
        }
    }
}

pub(crate) fn links() {
    let narrow = Shape {
        bits_per_second: Some(64_000),
        ..Shape::default()
    };
    let far = Shape {
        delay: Duration::from_millis(60),
        ..Shape::default()
    };
    let quick = Shape::default();
    let cases = [
        ("the controller on 64 kbit/s", None, 2, [quick, narrow]),
        ("the controller on 64 kbit/s", None, 1, [quick, narrow]),
        (
            "the plant 60 ms away, with `delay = 0.3`",
            Some(0.3),
            2,
            [far, quick],
        ),
        (
            "the plant 60 ms away, with no `delay`",
            None,
            2,
            [far, quick],
        ),
    ];
    print_headings(&format!("link, at 10 Hz | protocol | {}", Delays::HEADINGS));
    // They are idle most of the time, so they can run together.
    thread::scope(|scope| {
        let runs = cases.map(|(name, delay, protocol, shapes)| {
            let site =
                Site::with_delay(TEN_HERTZ, delay).provision(&format!("--protocol {protocol}"));
            scope.spawn(move || {
                let [plant, remote] =
                    shapes.map(|shape| Link::start(&site.url, shape, |_| Fate::Pass));
                let delays = run(&site, Duration::from_secs(30), &plant.url, &remote.url);
                format!("| {name} | {protocol} | {delays} |")
            })
        });
        for run in runs {
            println!("{}", run.join().unwrap());
        }
    });
}

/// The sensor and the actuator reach the broker at `plant_url`, and the controller at `remote_url`.
fn run(site: &Site, length: Duration, plant_url: &str, remote_url: &str) -> Delays {
    let controller = site.role("controller .", remote_url);
    let detector = site.role("detector .", &site.url);
    let actuator = site.role("actuator . --json", plant_url);
    let mut sensor = site.role("sensor .", plant_url);
    for receiver in [&controller, &detector, &actuator] {
        receiver.err.find("joined session");
    }
    thread::sleep(Duration::from_millis(500));

    let period = Duration::from_secs_f64(site.scenario.plant().dt());
    let steps = usize::try_from(length.as_nanos() / period.as_nanos()).unwrap();
    // Values that are late, or meant to be, still come while these last rows go out.
    let extra = site.scenario.wiring().delay_steps() + 20;
    let mut world = site.scenario.world_at_plant().unwrap();
    let mut control = site.scenario.wiring().control_point().to_vec();
    let (mut sent, mut delays, mut due) = (Vec::new(), vec![None; steps + extra], Instant::now());
    for _ in 0..steps + extra {
        let row: Vec<_> = world.sense().row().iter().map(f64::to_string).collect();
        sent.push(Instant::now());
        sensor.tell(&row.join(" "));
        // After a stall the steps do not rush to catch up, as a plant's would not.
        due = (due + period).max(Instant::now() + period / 2);
        thread::sleep(due.saturating_duration_since(Instant::now()));
        for (at, line) in actuator.out.0.try_iter() {
            let line: Value = serde_json::from_str(&line).unwrap();
            control[0] = line["u"][0].as_f64().unwrap();
            if let Some(step) = line["step"].as_u64() {
                let step = usize::try_from(step).unwrap();
                delays[step] = Some(at - sent[step]);
            }
        }
        world.actuate(&control).unwrap();
    }
    delays.truncate(steps);
    Delays(delays)
}
