//! How a role ends, and readers that stall or leave.

use std::io::{self, PipeReader, PipeWriter, Write};
use std::net::UdpSocket;
use std::process::Stdio;
use std::time::Instant;

use crate::process::{PATIENCE, Process, encctrl, signal};
use crate::{Site, is_near};

/// A pipe that is full, and that nobody reads.
fn stalled_pipe() -> (PipeReader, PipeWriter) {
    let (reader, writer) = io::pipe().unwrap();
    let mut filler = writer.try_clone().unwrap();
    std::thread::spawn(move || filler.write_all(&[b'\n'; 1 << 21]));
    (reader, writer)
}

#[test]
fn the_actuator_stops_at_the_safe_value_unless_it_is_told_to_hold() {
    let site = Site::provisioned();
    for (name, options, last_lines) in [
        ("TERM", "", &["-7.0"][..]),
        ("INT", "", &["-7.0"]),
        ("TERM", "--on-stop hold", &[]),
        ("USR1", "", &[]),
    ] {
        let (_broker, url) = site.broker(0);
        let _controller = site.role("controller", &url, "");
        let actuator = site.role("actuator", &url, &format!("--lockstep --safe -7 {options}"));
        let mut sensor = site.role("sensor", &url, "--lockstep");
        sensor.tell("0 0.5");
        assert!(is_near(actuator.out.find("").parse().unwrap(), 2.5));
        signal(name, actuator.child.id());
        let rest: Vec<_> = actuator.out.0.iter().map(|(_, line)| line).collect();
        assert_eq!(rest, last_lines, "{name} {options}");
        actuator.ends(0, "stopped, with the");
    }
}

#[test]
fn a_role_whose_output_is_closed_fails() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    for role in ["actuator", "detector"] {
        let (_, closed) = io::pipe().unwrap();
        let command = encctrl(site.folder(), &format!("{role} keys --broker {url}"));
        Process::start_with(command, closed.into(), Stdio::piped())
            .ends(1, "error: cannot write to standard output");
    }
}

#[test]
fn an_actuator_that_is_stuck_on_its_output_still_stops_and_fails() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    let (_reader, stalled) = stalled_pipe();
    let command = encctrl(
        site.folder(),
        &format!("actuator keys --broker {url} --lockstep"),
    );
    let actuator = Process::start_with(command, stalled.into(), Stdio::piped());
    actuator.err.find("connected to");
    signal("TERM", actuator.child.id());
    actuator.ends(1, "the safe value was not applied");
}

#[test]
fn a_stalled_log_holds_up_no_step() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    let plant = UdpSocket::bind("127.0.0.1:0").unwrap();
    plant.set_read_timeout(Some(PATIENCE)).unwrap();
    let (_reader, stalled) = stalled_pipe();
    let start = |role: &str, options: &str| {
        let command = encctrl(
            site.folder(),
            &format!("{role} keys --broker {url} {options}"),
        );
        let stream = || stalled.try_clone().unwrap().into();
        Process::start_with(command, stream(), stream())
    };
    let to_plant = format!("--lockstep --json --udp {}", plant.local_addr().unwrap());
    let _others = [start("controller", ""), start("actuator", &to_plant)];
    let (mut sensor, mut twin) = (start("sensor", "--lockstep"), site.twin());
    // Each of these is past its limit, and so a warning.
    for _ in 0..100 {
        sensor.tell("0.1 3");
        let mut packet = [0; 8];
        plant.recv(&mut packet).unwrap();
        let expected = twin.step(&[0.1], &[3.0]).unwrap().control()[0];
        assert!(is_near(f64::from_le_bytes(packet), expected));
    }
}

#[test]
fn the_log_has_times_and_a_bounded_rate() {
    let site = Site::new();
    let (_broker, url) = site.broker(0);
    let (loops, began) = (site.provision_many(100), Instant::now());
    let controller = site.start(&format!("controller {loops} --broker {url}"));
    // With no sensor, each loop has a warning to give.
    let first = controller.err.find("loop0: nothing has come");
    let (time, _) = first.split_once(" warning: ").unwrap();
    assert!(humantime::parse_rfc3339(time).unwrap().elapsed().unwrap() < PATIENCE);
    signal("TERM", controller.child.id());
    let said = controller.ends(0, "lines that are left out");
    assert!(
        said.lines().count() as u64 <= 22 + began.elapsed().as_secs(),
        "{said}"
    );
    assert!(said.lines().last().unwrap().contains("loop99: "), "{said}");
}
