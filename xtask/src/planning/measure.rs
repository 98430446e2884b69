//! The time and memory of planning one scenario.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use encctrl_scenario::Scenario;
use serde::{Deserialize, Serialize};

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Measurement {
    /// The control law's states, delay states included.
    pub(super) states: usize,
    pub(super) window: usize,
    pub(super) dimension: usize,
    pub(super) bits: u32,
    /// Seconds to read the file, design what it leaves out and propose its limits.
    pub(super) reading: f64,
    /// Seconds to plan.
    pub(super) planning: f64,
    /// The process's peak resident memory, where the operating system tells it.
    pub(super) megabytes: Option<f64>,
}

impl Measurement {
    pub(super) fn here(path: &Path) -> Result<Self> {
        let start = Instant::now();
        let scenario = Scenario::load(path)?;
        let read = Instant::now();
        let plan = scenario.plan()?;
        Ok(Self {
            planning: read.elapsed().as_secs_f64(),
            reading: (read - start).as_secs_f64(),
            states: scenario.law().states(),
            window: plan.window(),
            dimension: plan.lwe_dimension(),
            bits: plan.modulus_bits(),
            megabytes: peak_megabytes(),
        })
    }

    /// The quickest of some `rounds`, each in a new process.
    pub(super) fn quickest(path: &Path, rounds: u32) -> Result<Self> {
        let round = |_| -> Result<Self> {
            let output = Command::new(std::env::current_exe()?)
                .args(["plan-bench", "--here"])
                .arg(path)
                .output()?;
            ensure!(
                output.status.success(),
                "{} does not plan: {}",
                path.display(),
                String::from_utf8_lossy(&output.stderr)
            );
            Ok(serde_json::from_slice(&output.stdout)?)
        };
        let all = (0..rounds).map(round).collect::<Result<Vec<_>>>()?;
        (all.into_iter()
            .min_by(|a, b| a.seconds().total_cmp(&b.seconds())))
        .context("no rounds")
    }

    pub(super) fn seconds(&self) -> f64 {
        self.reading + self.planning
    }
}

fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kibibytes: f64 = line.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}
