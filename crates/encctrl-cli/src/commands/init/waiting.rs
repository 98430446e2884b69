//! Tells the user what is taking so long.

use std::io::{IsTerminal, stderr};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::console;

/// How long the first line waits on a terminal, and in a log; and the time between lines.
const FIRST_ON_TERMINAL: Duration = Duration::from_secs(2);
const FIRST_IN_LOG: Duration = Duration::from_secs(5);
const BETWEEN: Duration = Duration::from_secs(5);

/// Prints the current stage on standard error now and then, until it is dropped. The stages have no steps
/// to count, so this is no bar.
#[derive(Debug)]
pub(super) struct Waiting {
    worker: Option<(Sender<&'static str>, JoinHandle<()>)>,
}

impl Waiting {
    pub(super) fn new(stage: &'static str) -> Self {
        let patience = if stderr().is_terminal() {
            FIRST_ON_TERMINAL
        } else {
            FIRST_IN_LOG
        };
        Self::start(stage, patience, |line| console::remark("working", line))
    }

    fn start(
        mut stage: &'static str,
        patience: Duration,
        say: impl Fn(String) + Send + 'static,
    ) -> Self {
        let (stages, news) = mpsc::channel();
        let start = Instant::now();
        let mut due = start + patience;
        let thread = thread::spawn(move || {
            loop {
                match news.recv_timeout(due.saturating_duration_since(Instant::now())) {
                    Ok(next) => stage = next,
                    Err(RecvTimeoutError::Timeout) => {
                        say(format!("{stage} ({} s so far)", start.elapsed().as_secs()));
                        due = Instant::now() + BETWEEN;
                    }
                    Err(RecvTimeoutError::Disconnected) => return,
                }
            }
        });
        Self {
            worker: Some((stages, thread)),
        }
    }

    pub(super) fn for_stage(&self, stage: &'static str) {
        if let Some((stages, _)) = &self.worker {
            // The thread ends only when the sender is dropped.
            let _ = stages.send(stage);
        }
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        if let Some((stages, thread)) = self.worker.take() {
            drop(stages);
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_long_wait_is_spoken_of() {
        let lines = |patience| {
            let (sender, lines) = mpsc::channel();
            (
                Waiting::start("planning", patience, move |line| drop(sender.send(line))),
                lines,
            )
        };
        let (_waiting, long) = lines(Duration::ZERO);
        assert!(long.recv().is_ok_and(|line| line.starts_with("planning (")));
        let (waiting, short) = lines(Duration::from_secs(3600));
        drop(waiting);
        assert!(short.recv().is_err());
    }
}
