//! Processes that are interrupted, killed or frozen.

use std::fs;
use std::os::unix::process::CommandExt;

use crate::process::{Process, encctrl, signal};
use crate::{SCENARIO, Site, wait_for};

/// The living processes of a group.
fn members(group: u32) -> Vec<u32> {
    let member = |entry: fs::DirEntry| {
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        let fields: Vec<_> = stat.rsplit_once(") ")?.1.split(' ').collect();
        let id = entry.file_name().to_str()?.parse().ok()?;
        (fields[0] != "Z" && fields[2] == group.to_string()).then_some(id)
    };
    fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .filter_map(member)
        .collect()
}

#[test]
fn however_the_demo_ends_it_leaves_no_process_and_no_file() {
    for ending in ["end the group", "kill", "kill a child", "finish"] {
        let site = Site::new();
        if ending != "finish" {
            fs::write(
                site.path("s.toml"),
                SCENARIO.replace("steps = 50", "steps = 10000"),
            )
            .unwrap();
        }
        fs::create_dir(site.path("tmp")).unwrap();
        let mut command = encctrl(site.folder(), "demo s.toml --out tmp --real-time");
        command.process_group(0).env("TMPDIR", site.path("tmp"));
        let demo = Process::start(command);
        let group = demo.child.id();
        if ending == "finish" {
            demo.ends(0, "");
            assert_eq!(
                (
                    members(group),
                    fs::read_dir(site.path("tmp")).unwrap().count()
                ),
                (vec![], 3)
            );
            continue;
        }
        wait_for(|| members(group).len() == 6);
        match ending {
            // As Ctrl-C does. Its own signal is ignored when a shell runs the tests in the background.
            "end the group" => signal("TERM", format!("-{group}")),
            "kill" => signal("KILL", group),
            _ => {
                signal(
                    "KILL",
                    members(group).into_iter().rfind(|id| *id != group).unwrap(),
                );
                demo.ends(1, "stopped");
            }
        }
        wait_for(|| members(group).is_empty());
        assert_eq!(
            fs::read_dir(site.path("tmp")).unwrap().count(),
            0,
            "{ending}"
        );
    }
}

#[test]
fn a_frozen_peer_grows_nobodys_memory() {
    // Its frames are the long ones.
    let site = Site::provisioned_for(SCENARIO, "--protocol 1");
    let (broker, url) = site.broker(0);
    let controller = site.role("controller", &url, "");
    let frozen = site.role("actuator", &url, "--lockstep");
    let live = site.role("actuator", &url, "--lockstep");
    let mut sensor = site.role("sensor", &url, "--lockstep");

    // The frozen actuator is sent over 80 MiB.
    signal("STOP", frozen.child.id());
    for _ in 0..6000 {
        sensor.tell("0.1 0.2");
        live.out.find("");
    }
    // The sensor has as much for the frozen broker.
    signal("STOP", broker.child.id());
    for _ in 0..250 {
        sensor.tell(&"0.1 0.2\n".repeat(1000));
    }
    for process in [&broker, &controller, &sensor] {
        let peak = process.peak_memory().unwrap();
        assert!(peak < 48 << 10, "{peak} KiB");
    }
    signal("CONT", broker.child.id());
    signal("CONT", frozen.child.id());
    sensor.tell("0.1 0.2");
    frozen.out.find("");
    assert!(frozen.peak_memory().unwrap() < 48 << 10);
}
