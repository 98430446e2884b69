//! The roles as real processes. No test depends on how fast they run.
#![allow(clippy::unwrap_used, reason = "a failed test should panic")]

mod brokers;
mod client;
mod delays;
mod demo;
mod deploy;
mod link;
mod mosquitto;
mod plants;
mod process;
mod provision;
mod released;
mod restarts;
mod resuming;
#[cfg(target_os = "linux")]
mod signals;
mod status;
#[cfg(unix)]
mod stopping;
#[path = "../common/table.rs"]
mod table;
mod tls;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use encctrl::{Protocol, Twin};
use encctrl_net::{ControllerFile, Provisioning, RoleFile};
use process::{PATIENCE, Process, encctrl};
use tempfile::TempDir;

const DEPLOY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../deploy");

/// A first-order loop at 50 Hz. With no dither, its integer twin says what each value must be.
const SCENARIO: &str = "name = 'tank'
[plant]\ntime = 'discrete'\ndt = 0.02\nA = 0.9\nB = 0.1\nC = 1
[controller]\nK = -4\nL = 0.5\nKr = 5
[limits]\nmeasurement = 2\nreference = 1\nresidue = 2
[accuracy]\nepsilon = 1e-4\n[security]\ndither = 'off'
[detector]\nalpha = 0.1\neta = 0.5
[simulation]\nsteps = 50\nseed = 7
[[reference]]\nkind = 'step'\nvalue = 0.5\n";

/// A folder with [`SCENARIO`] as `s.toml`.
struct Site(TempDir);

impl Site {
    fn new() -> Self {
        let site = Self(tempfile::tempdir().unwrap());
        fs::write(site.path("s.toml"), SCENARIO).unwrap();
        site
    }

    /// With the role files in `keys`.
    fn provisioned() -> Self {
        Self::provisioned_for(SCENARIO, "")
    }

    fn provisioned_for(scenario: &str, options: &str) -> Self {
        let site = Self::new();
        fs::write(site.path("s.toml"), scenario).unwrap();
        site.run(&format!("provision s.toml --out keys {options}"), 0, "");
        site
    }

    /// Writes role files into `loop0`, `loop1` and so on, and returns those names.
    fn provision_many(&self, count: usize) -> String {
        let scenario = encctrl_scenario::Scenario::load(self.path("s.toml")).unwrap();
        let (plan, monitor) = (scenario.plan().unwrap(), scenario.detector().unwrap());
        let names: Vec<_> = (0..count).map(|index| format!("loop{index}")).collect();
        for name in &names {
            let files = Provisioning::for_protocol(
                Protocol::V2,
                name.parse().unwrap(),
                &plan,
                &[],
                &monitor,
            );
            files.unwrap().save(self.path(name)).unwrap();
        }
        names.join(" ")
    }

    /// Runs another program here, and returns its standard error.
    #[track_caller]
    fn tool(&self, words: &str) -> String {
        let mut words = words.split_whitespace();
        let mut command = Command::new(words.next().unwrap());
        command.args(words).current_dir(self.folder());
        Process::start(command).ends(0, "")
    }

    fn folder(&self) -> &Path {
        self.0.path()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    fn start(&self, words: &str) -> Process {
        Process::start(encctrl(self.folder(), words))
    }

    /// Runs a command to its end, and checks its exit status and its standard error.
    #[track_caller]
    fn run(&self, words: &str, status: i32, phrase: &str) -> String {
        self.start(words).ends(status, phrase)
    }

    /// The embedded broker as a process, and its URL.
    fn broker(&self, port: u16) -> (Process, String) {
        let broker = self.start(&format!("broker --port {port}"));
        let url = broker.out.find("mqtt://");
        (broker, url)
    }

    /// Starts a role with its file, and waits until it has reached the broker.
    fn role(&self, role: &str, url: &str, options: &str) -> Process {
        let process = self.start(&format!("{role} keys/{role}.role --broker {url} {options}"));
        process.err.find("connected to");
        process
    }

    fn twin(&self) -> Twin {
        let file = ControllerFile::load(self.path("keys/controller.role")).unwrap();
        Twin::new(file.plan(), &[]).unwrap()
    }
}

impl Process {
    #[track_caller]
    fn ends(mut self, status: i32, phrase: &str) -> String {
        let mut said = String::new();
        while let Ok((_, line)) = self.err.0.recv_timeout(PATIENCE) {
            said += &(line + "\n");
        }
        assert!(said.contains(phrase), "no {phrase:?} in: {said}");
        assert_eq!(self.child.wait().unwrap().code(), Some(status), "{said}");
        said
    }
}

#[track_caller]
fn wait_for(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition() {
        assert!(Instant::now() < deadline);
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Whether a value is the twin's, but for the noise of encryption.
fn is_near(value: f64, expected: f64) -> bool {
    (value - expected).abs() < 1e-3
}
