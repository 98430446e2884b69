//! The files in deploy/. These tests run with `--ignored`, since they need systemd or mosquitto.

use std::fs;

use crate::process::{free_port, mosquitto};
use crate::{DEPLOY, Site};

const ROLES: [&str; 4] = ["sensor", "controller", "actuator", "detector"];

#[test]
#[ignore = "needs systemd-analyze"]
fn the_units_verify_and_their_command_lines_run() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    for role in ROLES {
        let name = format!("encctrl-{role}@.service");
        let unit = fs::read_to_string(format!("{DEPLOY}/systemd/{name}")).unwrap();
        let built = unit.replace("/usr/local/bin/encctrl", env!("CARGO_BIN_EXE_encctrl"));
        fs::write(site.path(&name), built).unwrap();
        // It only warns of a key that it does not know.
        let said = site.tool(&format!("systemd-analyze verify ./{name}"));
        assert!(!said.contains("encctrl"), "{said}");

        let line = unit
            .lines()
            .find_map(|line| line.strip_prefix("ExecStart=/usr/local/bin/encctrl"));
        let words = (line.unwrap().replace("%d", "keys"))
            .replace("$BROKER_OPTIONS", &format!("--broker {url}"))
            .replace(&format!("${}_OPTIONS", role.to_uppercase()), "")
            .replace(
                &format!("${{{}_UDP}}", role.to_uppercase()),
                &free_port().to_string(),
            );
        site.start(&words).err.find("connected to");
    }
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn a_loop_runs_under_the_brokers_configuration_and_access_rules() {
    let (site, port) = (Site::provisioned(), free_port());
    site.tool(&format!("sh {DEPLOY}/make-certificates.sh 127.0.0.1"));
    fs::write(site.path("passwords"), "").unwrap();
    fs::write(site.path("password"), "hunter2").unwrap();
    for user in ["plant", "remote", "monitor"] {
        site.tool(&format!("mosquitto_passwd -b passwords {user} hunter2"));
    }
    let settings = (fs::read_to_string(format!("{DEPLOY}/mosquitto.conf")).unwrap())
        .replace("listener 8883", "")
        .replace(
            "/etc/mosquitto/encctrl.acl",
            &format!("{DEPLOY}/encctrl.acl"),
        )
        .replace("/etc/mosquitto/certs/", "")
        .replace("/etc/mosquitto/", "");
    let _broker = mosquitto(site.folder(), port, &settings);

    let url = format!("mqtts://127.0.0.1:{port} --ca-file ca.pem --password-file password --user");
    let _controller = site.role("controller", &url, "remote");
    let actuator = site.role("actuator", &url, "plant --lockstep");
    let detector = site.role("detector", &url, "monitor --lockstep --residues");
    let mut sensor = site.role("sensor", &url, "plant --lockstep");
    sensor.tell("0 0.5");
    assert!(crate::is_near(actuator.out.find("").parse().unwrap(), 2.5));
    detector.out.find("\"step\":0");
}
