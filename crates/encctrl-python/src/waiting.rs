//! Long work that leaves Python free, shows progress and gives way to Ctrl-C.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;

use crate::error::{Error, Raise};

/// How often a long call comes back to Python.
pub(crate) const SLICE: Duration = Duration::from_millis(50);

/// As much stack as the command's main thread has.
const STACK: usize = 8 << 20;

/// Runs `work` on a thread of its own, and calls `wait` now and then until it is done.
///
/// The planner and the tuner cannot be stopped halfway. After Ctrl-C their thread runs on, and its
/// result is dropped, so `work` must leave nothing behind that matters.
pub(crate) fn patiently<T: Send + 'static>(
    wait: &Bound<'_, PyAny>,
    work: impl FnOnce() -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let (sender, mut receiver) = channel();
    thread::Builder::new()
        .stack_size(STACK)
        .spawn(move || drop(sender.send(work())))
        .or_fail()?;
    loop {
        let borrowed = &mut receiver;
        match wait.py().detach(move || borrowed.recv_timeout(SLICE)) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => {
                wait.py().check_signals()?;
                wait.call0()?;
            }
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Error::new_err(
                    "encctrl has a bug; please report it, with the message on standard error",
                ));
            }
        }
    }
}
