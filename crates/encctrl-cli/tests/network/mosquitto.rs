//! Through mosquitto. These tests run with `--ignored`, since they need it installed.

use std::fs;

use crate::client::Client;
use crate::process::{Process, free_port, mosquitto};
use crate::{SCENARIO, Site, demo, restarts};

fn broker(site: &Site, settings: &str) -> (Process, String) {
    let (port, settings) = (free_port(), format!("allow_anonymous true\n{settings}\n"));
    (
        mosquitto(site.folder(), port, &settings),
        format!("mqtt://127.0.0.1:{port}"),
    )
}

#[test]
#[ignore = "needs mosquitto"]
fn the_demo_runs_without_tls() {
    let site = Site::new();
    let (_broker, url) = broker(&site, "");
    demo::check(
        &site,
        "example:two_mass_private_setpoint",
        &format!("--broker {url}"),
        "two_mass_private_setpoint.csv",
    );
}

#[test]
#[ignore = "needs mosquitto"]
fn each_process_and_mosquitto_can_be_killed() {
    let site = Site::provisioned();
    restarts::kill_each(&site, |port| {
        mosquitto(site.folder(), port, "allow_anonymous true\n")
    });
}

#[test]
#[ignore = "needs mosquitto"]
fn a_packet_limit_is_named() {
    let site = Site::provisioned_for(SCENARIO, "--protocol 1");
    let (_broker, url) = broker(&site, "max_packet_size 4000");
    let controller = site.role("controller", &url, "");
    let mut sensor = site.role("sensor", &url, "--lockstep");
    sensor.tell("0 0.5");
    let warning = controller.err.find("raise its packet limit");
    assert!(
        warning.contains("bytes on encctrl/tank/actuator"),
        "{warning}"
    );
}

#[test]
#[ignore = "needs mosquitto"]
fn a_large_retained_message_is_named_and_passed_over() {
    let site = Site::provisioned();
    let (_broker, url) = broker(&site, "");
    Client::connect(&url).publish("encctrl/tank/controller", &vec![0; 20 << 20], true);
    let controller = site.role("controller", &url, "");
    controller.err.find("skipped a retained message of 20971");
    let _sensor = site.role("sensor", &url, "");
    controller.err.find("joined session");
    assert!(controller.peak_memory().is_none_or(|peak| peak < 20 << 10));
}

#[test]
#[ignore = "needs mosquitto"]
fn alarms_arrive_through_a_broker_that_retains_nothing() {
    let site = Site::provisioned();
    let (_broker, url) = broker(&site, "retain_available false");
    let mut listener = Client::subscribed(&url, "encctrl/+/alarms");
    let detector = site.role("detector", &url, "--deadline 0.1");
    detector.err.find("refuses retained messages");
    assert_eq!(listener.message().1, detector.out.find("silence"));
}

#[test]
#[ignore = "needs mosquitto"]
fn an_access_rule_that_drops_frames_is_named() {
    let site = Site::provisioned();
    let rules = "topic read encctrl/#\ntopic write encctrl/tank/sensor\n\
                 topic write encctrl/tank/actuator\n";
    fs::write(site.path("acl"), rules).unwrap();
    let (_broker, url) = broker(&site, "acl_file acl");
    let [_sensor, controller, actuator] =
        ["sensor", "controller", "actuator"].map(|role| site.role(role, &url, ""));
    for role in [controller, actuator] {
        role.err.find("access rules for encctrl/tank/controller");
    }
}
