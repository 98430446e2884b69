//! A role's remarks, at a bounded rate. What an outsider can cause at will is counted, not listed.

use std::collections::HashMap;
use std::fmt::Display;
use std::time::{Duration, Instant};

use encctrl_net::{LoopName, Refusal};

use crate::console;

const QUIET_TIME: Duration = Duration::from_secs(10);

/// Notes may come this many at once, and then one in each interval. So may warnings.
const BURST: u32 = 20;
const INTERVAL: Duration = Duration::from_secs(1);

/// A warning that may recur at the loop's rate or faster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Recurring {
    Refusal(usize, Refusal),
    Saturation,
    BadInput,
    CannotSend,
    WrongPace,
    SlowReader,
    Broker,
}

/// The lines of one label.
#[derive(Debug)]
struct Channel {
    label: &'static str,
    /// When the lines so far would have ended, had they come one an interval.
    busy_until: Instant,
    /// The newest line that had to wait, and how many it replaced.
    waiting: Option<(String, u64)>,
}

impl Channel {
    fn new(label: &'static str) -> Self {
        Self {
            label,
            busy_until: Instant::now(),
            waiting: None,
        }
    }

    fn write(&mut self, text: impl Display) {
        let replaced = self.waiting.take().map_or(0, |(_, count)| count + 1);
        self.waiting = Some((text.to_string(), replaced));
        self.catch_up();
    }

    fn catch_up(&mut self) {
        let now = Instant::now();
        if self.waiting.is_some() && self.busy_until < now + INTERVAL * BURST {
            self.busy_until = self.busy_until.max(now) + INTERVAL;
            self.release();
        }
    }

    fn release(&mut self) {
        match self.waiting.take() {
            None => {}
            Some((text, 0)) => console::remark(self.label, text),
            Some((text, count)) => {
                let text = format_args!("{text} (after {count} lines that are left out)");
                console::remark(self.label, text);
            }
        }
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        self.release();
    }
}

#[derive(Debug)]
pub(crate) struct Log {
    /// Leaves out whatever is routine.
    quiet: bool,
    notes: Channel,
    warnings: Channel,
    /// When each warning was last written, and how often it has come since.
    recent: HashMap<Recurring, (Instant, u64)>,
}

impl Log {
    /// Turns standard error into a log.
    pub(crate) fn start(quiet: bool) -> Self {
        console::start_log();
        Self {
            quiet,
            notes: Channel::new("note"),
            warnings: Channel::new("warning"),
            recent: HashMap::new(),
        }
    }

    pub(crate) fn note(&mut self, text: impl Display) {
        if !self.quiet {
            self.notes.write(text);
        }
    }

    pub(crate) fn warning(&mut self, text: impl Display) {
        if !self.quiet {
            self.warnings.write(text);
        }
    }

    /// Writes a line that had to wait, if its turn has come. So the log always ends with the truth.
    pub(crate) fn catch_up(&mut self) {
        self.notes.catch_up();
        self.warnings.catch_up();
    }

    pub(crate) fn refused(&mut self, index: usize, name: &LoopName, refusal: Refusal) {
        let text = format_args!("{name}: dropped a frame, because {refusal}");
        self.recurring(Recurring::Refusal(index, refusal), text);
    }

    /// Writes a warning at once, and then at most once in `QUIET_TIME`, with a count.
    pub(crate) fn recurring(&mut self, kind: Recurring, text: impl Display) {
        let now = Instant::now();
        if let Some((written, since)) = self.recent.get_mut(&kind)
            && now < *written + QUIET_TIME
        {
            *since += 1;
            return;
        }
        let text = match self.recent.insert(kind, (now, 0)) {
            None | Some((_, 0)) => text.to_string(),
            Some((_, since)) => format!("{text} ({since} more like it)"),
        };
        match kind {
            // Every restart causes a few of these, and a second controller causes one a step.
            Recurring::Refusal(_, Refusal::Replayed | Refusal::UnknownSession) => self.note(text),
            _ => self.warning(text),
        }
    }
}
