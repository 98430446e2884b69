//! The exit status: 0 for a completed run, 2 for refused input, 1 for any other failure.

use std::fmt::{self, Display};

use anyhow::Result;

use crate::console::{self, OutputClosed};

pub(crate) const COMPLETED: u8 = 0;
pub(crate) const FAILED: u8 = 1;
pub(crate) const REFUSED: u8 = 2;
const NEEDS_ATTENTION: u8 = 3;

/// `status` has shown a loop that is not healthy, and has no more to say.
#[derive(Debug)]
pub(crate) struct NeedsAttention;

impl Display for NeedsAttention {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a loop needs attention")
    }
}

impl std::error::Error for NeedsAttention {}

/// An error that the user's input caused. It reads exactly as the error it wraps.
#[derive(Debug)]
struct Refusal(anyhow::Error);

impl Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Refusal {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source()
    }
}

/// Blames a failure on the user's input, so that the command exits with status 2.
pub(crate) trait OrRefuse<T> {
    /// Marks the error, if any, as refused input. Context may be added before or after.
    fn or_refuse(self) -> Result<T>;
}

impl<T, E: Into<anyhow::Error>> OrRefuse<T> for Result<T, E> {
    fn or_refuse(self) -> Result<T> {
        self.map_err(|error| Refusal(error.into()).into())
    }
}

/// Refuses the user's input with a message that names the cause and the cure.
pub(crate) fn refuse<T>(message: impl Display) -> Result<T> {
    Err(anyhow::anyhow!("{message}")).or_refuse()
}

/// Reports a command's outcome and turns it into the process's exit status.
pub(crate) fn status(outcome: Result<()>) -> u8 {
    let status = match outcome {
        Ok(()) => COMPLETED,
        Err(error) if error.is::<OutputClosed>() => COMPLETED,
        Err(error) if error.is::<NeedsAttention>() => NEEDS_ATTENTION,
        Err(error) => {
            console::remark("error", format_args!("{error:#}"));
            if error.is::<Refusal>() {
                REFUSED
            } else {
                FAILED
            }
        }
    };
    console::finish_log();
    status
}
