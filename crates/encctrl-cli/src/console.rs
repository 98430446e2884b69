//! Writing to the terminal. `println!` panics on a closed pipe; these functions do not.

use std::fmt::{self, Display};
use std::io::{self, ErrorKind, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::SystemTime;

use anyhow::{Context, Result};

use crate::spool::Spool;

/// The most remarks that wait for a slow reader of the log.
const LOG_LINES: usize = 256;

/// Standard error, once it has become a log.
static LOG: OnceLock<Spool> = OnceLock::new();

/// The remarks that found the log full, since the last one that did not.
static UNLOGGED: AtomicU64 = AtomicU64::new(0);

/// Whoever read standard output has gone, as `head` does. The command ends quietly.
#[derive(Debug)]
pub(crate) struct OutputClosed;

impl Display for OutputClosed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("standard output was closed")
    }
}

impl std::error::Error for OutputClosed {}

/// Writes a result, and a newline, to standard output.
pub(crate) fn line(text: impl Display) -> Result<()> {
    let mut out = io::stdout().lock();
    written(writeln!(out, "{text}").and_then(|()| out.flush()))
}

/// The outcome of a write to standard output, for a command that may end when its reader does.
pub(crate) fn written(outcome: io::Result<()>) -> Result<()> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Err(OutputClosed.into()),
        other => other.context("cannot write to standard output"),
    }
}

/// Writes `label: text` to standard error, where a failure has nowhere left to be reported.
pub(crate) fn remark(label: &str, text: impl Display) {
    let Some(log) = LOG.get() else {
        let _ = writeln!(io::stderr().lock(), "{label}: {text}");
        return;
    };
    let time = humantime::format_rfc3339_millis(SystemTime::now());
    let lost = UNLOGGED.swap(0, Ordering::Relaxed);
    let gap = match lost {
        0 => String::new(),
        _ => format!("{time} warning: {lost} lines were lost, as nobody was reading this log\n"),
    };
    if !log.push(format!("{gap}{time} {label}: {text}"), LOG_LINES) {
        UNLOGGED.fetch_add(lost + 1, Ordering::Relaxed);
    }
}

/// From now on each remark begins with the time, and never waits for whoever reads it.
pub(crate) fn start_log() {
    LOG.get_or_init(|| Spool::new(io::stderr()));
}

/// Gives the log's reader a moment to take the last remarks.
pub(crate) fn finish_log() {
    if let Some(log) = LOG.get() {
        log.drain();
    }
}
