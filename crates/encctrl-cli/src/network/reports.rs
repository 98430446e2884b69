//! The JSON lines that roles print, and that `demo` reads.

use std::io;

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};

use super::log::{Log, Recurring};
use crate::spool::Spool;

/// A supervised role prints this when it has joined the sensor's session.
pub(crate) const READY: &str = "ready";

/// The most lines about steps that wait for a slow reader. Alarms have as much room again.
const STEP_LINES: usize = 4096;

/// A supervised sensor's line for each step.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Sent {
    pub(crate) step: u64,
    pub(crate) saturated: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "source", rename_all = "lowercase")]
pub(crate) enum Origin {
    Controller { session: String, step: u64 },
    Hold,
    Safe,
    Manual,
}

/// A line of `actuator --json`.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Applied {
    #[serde(flatten)]
    pub(crate) origin: Origin,
    pub(crate) u: Vec<f64>,
}

/// A line of `detector --residues`.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Observed {
    #[serde(rename = "loop")]
    pub(crate) name: String,
    pub(crate) session: String,
    pub(crate) step: u64,
    pub(crate) r: Vec<f64>,
    pub(crate) saturated: usize,
    /// JSON has no infinity, and writes it as `null`.
    pub(crate) statistic: Option<f64>,
    pub(crate) above_threshold: bool,
}

/// Standard output, for lines that only report. A reader who stalls loses some, and stops nothing.
pub(crate) struct Reports(Spool);

impl Reports {
    pub(crate) fn new() -> Self {
        Self(Spool::new(io::stdout()))
    }

    pub(crate) fn step(&self, report: &impl Serialize, log: &mut Log) -> Result<()> {
        self.push(serde_json::to_string(report)?, STEP_LINES, log);
        Ok(())
    }

    pub(crate) fn alarm(&self, line: String, log: &mut Log) {
        self.push(line, 2 * STEP_LINES, log);
    }

    fn push(&self, line: String, most: usize, log: &mut Log) {
        if !self.0.push(line, most) {
            let text = "left a line out of standard output, which is not being read";
            log.recurring(Recurring::SlowReader, text);
        }
    }

    /// Fails if a line could not be written, as when the reader has gone.
    pub(crate) fn check(&self) -> Result<()> {
        match self.0.failure() {
            Some(error) => bail!("cannot write to standard output: {error}"),
            None => Ok(()),
        }
    }
}

impl Drop for Reports {
    fn drop(&mut self) {
        self.0.drain();
    }
}
