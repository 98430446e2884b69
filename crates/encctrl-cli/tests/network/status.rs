//! `status`, and the alarms for failures that the residue does not show.

use serde_json::Value;

use crate::client::Client;
use crate::process::free_port;
use crate::{Site, wait_for};

const GOLDEN: &str = include_str!("golden/status-v1.json");

/// The exit status and the JSON of one `status`.
pub(crate) fn ask(site: &Site, url: &str) -> (Option<i32>, Value) {
    let mut status = site.start(&format!("status keys --json --broker {url}"));
    let json = serde_json::from_str(&status.out.find("")).unwrap();
    (status.child.wait().unwrap().code(), json)
}

/// Whether `found` has every field of `golden`, with its value. Times need only be numbers.
fn keeps(found: &Value, golden: &Value) -> bool {
    match golden {
        Value::Object(fields) => fields.iter().all(|(name, value)| {
            found.get(name).is_some_and(|found| match name.as_str() {
                "unix_time" | "round_trip" => found.is_number(),
                _ => keeps(found, value),
            })
        }),
        Value::Array(items) => found.as_array().is_some_and(|found| {
            found.len() == items.len() && found.iter().zip(items).all(|(a, b)| keeps(a, b))
        }),
        _ => found == golden,
    }
}

#[test]
fn it_shows_a_healthy_loop_and_then_a_dead_role() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    let _controller = site.role("controller", &url, "");
    let detector = site.role("detector", &url, "--lockstep");
    let actuator = site.role("actuator", &url, "--lockstep");
    let mut sensor = site.role("sensor", &url, "--lockstep");
    for _ in 0..3 {
        sensor.tell("0 0");
        actuator.out.find("");
    }
    wait_for(|| ask(&site, &url).0 == Some(0));
    let (_, json) = ask(&site, &url);
    assert!(
        keeps(&json, &serde_json::from_str(GOLDEN).unwrap()),
        "{json:#}"
    );

    let live = site.start(&format!("status keys --watch --broker {url}"));
    let words = |line: String| line.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(words(live.out.find("tank")).starts_with("tank alive alive alive alive controlled"));
    drop(detector);
    assert!(words(live.out.find("silent")).starts_with("tank alive alive alive silent"));
    live.out.find("0 of 1 healthy");
}

#[test]
fn its_exit_status_tells_a_sick_loop_from_a_missing_broker() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    let status = site.start(&format!("status keys --broker {url}"));
    status.out.find("no role answers");
    status.ends(3, "");
    let away = format!("status keys --broker mqtt://127.0.0.1:{}", free_port());
    site.run(&away, 1, "cannot reach");
    site.run(
        &format!("status keys/sensor.role --broker {url}"),
        2,
        "use listener.role",
    );
}

#[test]
fn a_dead_controller_a_dead_actuator_and_a_saturated_measurement_raise_alarms() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    let start = |role| {
        site.role(
            role,
            &url,
            if role == "actuator" {
                "--max-age 0.5"
            } else {
                ""
            },
        )
    };
    let mut running = ["controller", "actuator"].map(|role| (role, Some(start(role))));
    let _detector = site.role("detector", &url, "--deadline 60");
    let mut sensor = site.role("sensor", &url, "");
    // Each look is a new subscriber's, which has only what the broker retains to go by.
    let mut feed_until = |row: &str, kind: &str, phrase: &str| {
        wait_for(|| {
            sensor.tell(row);
            let topic = format!("encctrl/tank/alarms/{kind}");
            Client::subscribed(&url, &topic)
                .message()
                .1
                .contains(phrase)
        });
    };
    for ((role, process), reason) in running.iter_mut().zip(["\"fallback\"", "\"silent\""]) {
        *process = None;
        feed_until("0 0", "control", &format!("{reason},\"raised\":true"));
        *process = Some(start(role));
        feed_until("0 0", "control", "\"raised\":false");
    }
    feed_until("5 0", "saturation", "\"raised\":true");
    let (code, json) = ask(&site, &url);
    assert_eq!(code, Some(3));
    assert!(
        json["loops"][0]["alarms"]
            .to_string()
            .contains("saturation"),
        "{json}"
    );
}

#[test]
fn two_sensors_on_one_loop_are_named() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    let controller = site.role("controller", &url, "");
    let mut sensors = [(); 2].map(|()| site.role("sensor", &url, "--fresh"));
    wait_for(|| {
        sensors.iter_mut().for_each(|sensor| sensor.tell("0 0"));
        controller.err.has("two sensors are running this loop")
    });
}
