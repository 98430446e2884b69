//! A scenario, a broker and a binary to run them with.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use encctrl_scenario::Scenario;

use crate::process::{Process, command, free_port, mosquitto, spawn};

/// A folder for role files, and a broker of its own.
pub(crate) struct Site {
    folder: tempfile::TempDir,
    binary: PathBuf,
    pub(crate) scenario: Scenario,
    pub(crate) url: String,
    pub(crate) broker: Process,
}

impl Site {
    /// For two_mass_private_setpoint. Its plant is discrete, so the period changes nothing but the pace.
    pub(crate) fn new(period: Duration) -> Self {
        Self::with_delay(period, None)
    }

    /// The loop's own gains cannot stand a network delay, so with one they are designed.
    pub(crate) fn with_delay(period: Duration, delay: Option<f64>) -> Self {
        let (folder, port) = (tempfile::tempdir().unwrap(), free_port());
        let builtin =
            Path::new(env!("CARGO_MANIFEST_DIR")).join("builtin/two_mass_private_setpoint");
        for entry in fs::read_dir(builtin).unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
        }
        let file = folder.path().join("scenario.toml");
        let dt = format!("dt = {}", period.as_secs_f64());
        let mut text = fs::read_to_string(&file).unwrap().replace("dt = 0.1", &dt);
        if let Some(delay) = delay {
            let is_gain = |line: &str| {
                ["K =", "L =", "Kr ="]
                    .iter()
                    .any(|key| line.starts_with(key))
            };
            let rest: Vec<_> = text.lines().filter(|line| !is_gain(line)).collect();
            text = format!("{}\n[network]\ndelay = {delay}\n", rest.join("\n"));
        }
        fs::write(&file, text).unwrap();
        let scenario = Scenario::load(file).unwrap();
        assert_eq!(scenario.plant().dt(), period.as_secs_f64());
        Self {
            binary: env!("CARGO_BIN_EXE_encctrl").into(),
            scenario,
            url: format!("mqtt://127.0.0.1:{port}"),
            broker: mosquitto(folder.path(), port, "allow_anonymous true\n"),
            folder,
        }
    }

    pub(crate) fn with_binary(self, binary: PathBuf) -> Self {
        Self { binary, ..self }
    }

    /// With `encctrl broker` in place of mosquitto.
    pub(crate) fn with_own_broker(self) -> Self {
        let broker = Process::start(command(&self.binary, self.folder(), "broker --port 0"));
        let url = broker.out.find("mqtt://");
        Self {
            url,
            broker,
            ..self
        }
    }

    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn provision(self, options: &str) -> Self {
        let words = format!("provision scenario.toml --out . {options}");
        let mut provision = command(&self.binary, self.folder(), &words);
        provision
            .stdout(std::process::Stdio::null())
            .stderr(std::process::Stdio::piped());
        let outcome = spawn(&mut provision).wait_with_output().unwrap();
        assert!(
            outcome.status.success(),
            "{}",
            String::from_utf8_lossy(&outcome.stderr)
        );
        self
    }

    /// Starts a role, and waits until it has reached the broker at `url`.
    pub(crate) fn role(&self, words: &str, url: &str) -> Process {
        let words = format!("{words} --broker {url}");
        let process = Process::start(command(&self.binary, self.folder(), &words));
        process.err.find("connected to");
        process
    }
}
