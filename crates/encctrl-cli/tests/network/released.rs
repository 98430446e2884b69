//! Role files of release dd60c50, with these roles and beside that release's own.

use std::fs;
use std::path::{Path, PathBuf};

use encctrl_net::{ListenerFile, RoleFile};
use serde_json::Value;

use crate::process::{Process, command, released_binary};
use crate::{Site, is_near};

const GOLDEN: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../encctrl-net/tests/golden/v1"
);

const ROLES: [(&str, &str); 4] = [
    ("controller", ""),
    ("actuator", "--lockstep"),
    ("detector", "--lockstep --residues"),
    ("sensor", "--lockstep"),
];

fn ours() -> PathBuf {
    env!("CARGO_BIN_EXE_encctrl").into()
}

/// Runs the files in `keys`, each of [`ROLES`] with its own binary, up to an alarm.
fn check(site: &Site, state: &[f64], binaries: [&Path; 4]) {
    let (_broker, url) = site.broker(0);
    let [_controller, actuator, detector, mut sensor] = std::array::from_fn(|index| {
        let (role, options) = ROLES[index];
        let words = format!("{role} keys/{role}.role --broker {url} {options}");
        let process = Process::start(command(binaries[index], site.folder(), &words));
        process.err.find("connected to");
        process
    });
    let listener = ListenerFile::load(site.path("keys/listener.role")).unwrap();
    let mut twin = encctrl::Twin::new(listener.plan(), state).unwrap();
    let mut alarms = 0;
    for y in [0.0, 0.1, 0.9, -0.9, 0.9, -0.9] {
        sensor.tell(&format!("{y} 0.25"));
        let truth = twin.step(&[y], &[0.25]).unwrap();
        assert!(is_near(
            actuator.out.find("").parse().unwrap(),
            truth.control()[0]
        ));
        let seen = loop {
            let line = detector.out.find("");
            if line.contains("above_threshold") {
                break serde_json::from_str::<Value>(&line).unwrap();
            }
            listener.read_alarm(line.as_bytes()).unwrap();
            alarms += 1;
        };
        assert!(is_near(seen["r"][0].as_f64().unwrap(), truth.residue()[0]));
    }
    assert!(alarms > 0);
}

fn site_with_golden_files() -> (Site, Vec<f64>) {
    let site = Site::new();
    fs::create_dir(site.path("keys")).unwrap();
    for role in ["sensor", "controller", "actuator", "detector", "listener"] {
        fs::copy(
            format!("{GOLDEN}/{role}.role"),
            site.path(&format!("keys/{role}.role")),
        )
        .unwrap();
    }
    let text = fs::read_to_string(site.path("keys/sensor.role")).unwrap();
    let digits = text
        .lines()
        .find_map(|line| line.strip_prefix("initial_state = "))
        .unwrap();
    let double = |at| {
        u64::from_str_radix(&digits[at..at + 16], 16)
            .unwrap()
            .swap_bytes()
    };
    let state = (0..digits.len())
        .step_by(16)
        .map(|at| f64::from_bits(double(at)));
    let state = state.collect();
    (site, state)
}

#[test]
fn its_role_files_run() {
    let (site, state) = site_with_golden_files();
    check(&site, &state, [ours().as_path(); 4]);
}

#[test]
#[ignore = "needs the released binary, named by ENCCTRL_RELEASED"]
fn any_mix_of_its_roles_and_ours_runs_its_files_and_those_of_protocol_1() {
    let binaries = [ours(), released_binary().expect("ENCCTRL_RELEASED is set")];
    let fresh = Site::provisioned_for(crate::SCENARIO, "--protocol 1");
    for (site, state) in [site_with_golden_files(), (fresh, Vec::new())] {
        for mix in 1..16 {
            check(
                &site,
                &state,
                std::array::from_fn(|role| binaries[mix >> role & 1].as_path()),
            );
        }
    }
    let site = Site::provisioned();
    let words = "controller keys --broker mqtt://127.0.0.1:1";
    Process::start(command(&binaries[1], site.folder(), words)).ends(2, "release");
}
