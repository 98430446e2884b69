//! How plants and listeners plug in.

use std::fs;
use std::net::UdpSocket;
use std::process::Stdio;

use encctrl_net::{ListenerFile, RoleFile};
use serde_json::Value;

use crate::client::Client;
use crate::process::{self, PATIENCE, encctrl};
use crate::{Site, is_near};

#[test]
fn the_stand_in_plant_reaches_its_setpoint_through_lines_of_numbers() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    let _controller = site.role("controller", &url, "");
    let actuator = site.role("actuator", &url, "--lockstep");
    let mut sensor = site.role("sensor", &url, "--lockstep");
    let (mut plant, mut row) = (site.start("plant s.toml --lockstep"), String::new());
    for _ in 0..50 {
        row = plant.out.find("");
        sensor.tell(&row);
        plant.tell(&actuator.out.find(""));
    }
    let (y, s) = row.split_once(' ').unwrap();
    assert!(is_near(y.parse().unwrap(), 0.5) && s == "0.5", "{row}");
    plant.ends(0, "");
    sensor.tell("0.5 volts");
    sensor.ends(2, "line 51: s1 is not a number");
}

#[test]
fn packets_of_doubles_go_in_and_out_and_references_come_from_a_file() {
    let site = Site::provisioned();
    fs::write(site.path("recipe.csv"), "setpoint\n0.25\n-0.5\n").unwrap();
    let plant = UdpSocket::bind("127.0.0.1:0").unwrap();
    plant.set_read_timeout(Some(PATIENCE)).unwrap();
    let (_broker, url) = site.broker(0);
    let _controller = site.role("controller", &url, "");
    let common = format!("keys --broker {url} --lockstep --byte-order big --udp");
    let _actuator = site.start(&format!(
        "actuator {common} {}",
        plant.local_addr().unwrap()
    ));
    let sensor = site.start(&format!("sensor {common} 0 --reference recipe.csv"));
    let listening = sensor.err.find("listening on UDP");
    let address = listening.rsplit(' ').next().unwrap();

    plant.send_to(&[0; 4], address).unwrap();
    sensor.err.find("a packet has 4 bytes");
    let mut twin = site.twin();
    for (y, s) in [(0.1_f64, 0.25), (0.3, -0.5), (-0.2, -0.5), (0.4, -0.5)] {
        plant.send_to(&y.to_be_bytes(), address).unwrap();
        let mut packet = [0; 8];
        assert_eq!(plant.recv(&mut packet).unwrap(), 8);
        let expected = twin.step(&[y], &[s]).unwrap().control()[0];
        assert!(is_near(f64::from_be_bytes(packet), expected));
    }
}

#[test]
fn labviews_flattened_arrays_go_in_and_out_and_infinity_does_not() {
    let site = Site::provisioned();
    let plant = UdpSocket::bind("127.0.0.1:0").unwrap();
    plant.set_read_timeout(Some(PATIENCE)).unwrap();
    let (_broker, url) = site.broker(0);
    let _controller = site.role("controller", &url, "");
    let to_plant = plant.local_addr().unwrap();
    let options = format!("--lockstep --byte-order big --length-prefix --udp {to_plant}");
    let _actuator = site.role("actuator", &url, &options);
    let flattened = |y: f64| [&[0, 0, 0, 2][..], &y.to_be_bytes(), &0.5_f64.to_be_bytes()].concat();

    let sender = UdpSocket::bind("127.0.0.1:0").unwrap();
    let sensor_after = |options: &str, y: f64, complaint: &str| {
        let sensor = site.start(&format!(
            "sensor keys --broker {url} --lockstep --udp 0 {options}"
        ));
        let listening = sensor.err.find("listening on UDP");
        sender
            .connect(listening.rsplit(' ').next().unwrap())
            .unwrap();
        sender.send(&flattened(y)).unwrap();
        sensor.err.find(complaint);
        sensor
    };
    sensor_after("", 0.0, "its length in the other byte order");
    let _sensor = sensor_after(
        "--byte-order big",
        f64::INFINITY,
        "y1 in a packet is infinite",
    );
    sender.send(&flattened(0.0)).unwrap();
    let mut packet = [0; 13];
    assert_eq!(plant.recv(&mut packet).unwrap(), 12);
    assert_eq!(packet[..4], [0, 0, 0, 1]);
    assert!(is_near(
        f64::from_be_bytes(packet[4..12].try_into().unwrap()),
        2.5
    ));
}

#[test]
fn rows_at_the_wrong_pace_are_warned_of_and_an_infinite_value_is_refused() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    let mut sensor = site.role("sensor", &url, "");
    for _ in 0..51 {
        sensor.tell("0 0");
        std::thread::sleep(std::time::Duration::from_millis(40));
    }
    sensor.err.find("but the loop is designed for 20 ms");
    sensor.tell("inf 0");
    sensor.ends(2, "line 52: y1 is infinite");
}

#[test]
fn one_controller_and_one_detector_serve_several_loops() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    // As a topic this name would be a wildcard.
    site.run("provision s.toml --out other --name #", 0, "");
    let _controller = site.role("controller", &url, "other");
    let detector = site.role("detector", &url, "other --lockstep --residues");
    for (folder, name, y) in [("keys", "tank", 0.1), ("other", "#", -0.2)] {
        let actuator = site.start(&format!("actuator {folder} --broker {url} --lockstep"));
        let mut sensor = site.start(&format!("sensor {folder} --broker {url} --lockstep"));
        sensor.tell(&format!("{y} {y}"));
        let truth = site.twin().step(&[y], &[y]).unwrap();
        assert!(is_near(
            actuator.out.find("").parse().unwrap(),
            truth.control()[0]
        ));
        let seen: Value = serde_json::from_str(&detector.out.find("")).unwrap();
        assert_eq!(
            (&seen["loop"], &seen["r"][0]),
            (&name.into(), &truth.residue()[0].into())
        );
    }
}

#[test]
fn an_alarm_is_printed_and_published() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    let mut subscriber = Client::subscribed(&url, "encctrl/+/alarms");
    let detector = site.role("detector", &url, "--lockstep");
    let mut sensor = site.role("sensor", &url, "--lockstep");
    sensor.tell("1.5 0");
    let printed = detector.out.find("\"alarm\":\"residue\",");
    assert_eq!(
        subscriber.message(),
        ("encctrl/tank/alarms".into(), printed.clone())
    );
    let listener = ListenerFile::load(site.path("keys/listener.role")).unwrap();
    assert_eq!(listener.verify(printed.as_bytes()), Ok(()));
}

#[test]
fn a_recording_is_read_at_the_plants_rate() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    fs::write(site.path("recorded.csv"), "0.1,0.2\n".repeat(50)).unwrap();
    let mut sensor = encctrl(site.folder(), &format!("sensor keys --broker {url}"));
    sensor
        .stderr(Stdio::null())
        .stdin(fs::File::open(site.path("recorded.csv")).unwrap());
    let began = std::time::Instant::now();
    assert!(
        process::spawn(&mut sensor)
            .wait_with_output()
            .unwrap()
            .status
            .success()
    );
    assert!(began.elapsed().as_secs_f64() >= 49.0 * 0.02);
}
