//! The signals that ask a role to stop.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{io, thread};

use anyhow::{Context, Result};
use signal_hook::consts::signal;

/// Why a role is to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// SIGTERM, Ctrl-C or the like. Nothing says that the role will be back.
    Shutdown = 1,
    /// SIGUSR1: another process is about to take its place.
    Restart = 2,
}

/// Whether a role has been asked to stop.
#[derive(Clone, Debug)]
pub(crate) struct Stop(Arc<AtomicUsize>);

impl Stop {
    /// Handles the signals from now on, so the role must keep asking.
    pub(crate) fn on_signals() -> Result<Self> {
        let flag = Arc::<AtomicUsize>::default();
        for (signal, ending) in signals() {
            signal_hook::flag::register_usize(signal, Arc::clone(&flag), ending as usize)
                .context("cannot handle signals")?;
        }
        Ok(Self(flag))
    }

    /// Also asks when standard input ends, as it does when a supervisor dies.
    pub(crate) fn at_end_of_input(&self) {
        let flag = Arc::clone(&self.0);
        thread::spawn(move || {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            flag.store(Ending::Shutdown as usize, Ordering::SeqCst);
        });
    }

    pub(crate) fn asked(&self) -> Option<Ending> {
        let flag = self.0.load(Ordering::SeqCst);
        let endings = [Ending::Shutdown, Ending::Restart];
        endings.into_iter().find(|ending| *ending as usize == flag)
    }
}

#[cfg(unix)]
fn signals() -> Vec<(c_int, Ending)> {
    let hangup = (!survives_hangup()).then_some(signal::SIGHUP);
    let shutdowns = [signal::SIGTERM, signal::SIGINT, signal::SIGQUIT];
    (shutdowns.into_iter().chain(hangup))
        .map(|signal| (signal, Ending::Shutdown))
        .chain([(signal::SIGUSR1, Ending::Restart)])
        .collect()
}

#[cfg(windows)]
fn signals() -> Vec<(c_int, Ending)> {
    let shutdowns = [signal::SIGTERM, signal::SIGINT, signal::SIGBREAK];
    shutdowns.map(|signal| (signal, Ending::Shutdown)).into()
}

/// Whether `nohup` or the like started this process. A handler for SIGHUP would undo that.
#[cfg(unix)]
fn survives_hangup() -> bool {
    use io::IsTerminal;
    let ignored = || {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let mask = status
            .lines()
            .find_map(|line| line.strip_prefix("SigIgn:"))?;
        u128::from_str_radix(mask.trim(), 16).ok()
    };
    match ignored() {
        Some(mask) => mask >> (signal::SIGHUP - 1) & 1 == 1,
        // Where the system does not tell, go by this: `nohup` takes standard error off the terminal.
        None => !io::stderr().is_terminal(),
    }
}
