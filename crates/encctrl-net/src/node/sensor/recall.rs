//! A restarted sensor's search for where the loop was.
//!
//! The controller has the last window, but may lie or give an old one. The actuator is trusted, and
//! says which session and step the window must reach. Its answer names this sensor's own id, so an
//! earlier answer cannot be replayed.

use std::time::Duration;

use encctrl::Plan;
use encctrl::verified::Checkpoint;

use crate::checkpoint::Whereabouts;
use crate::wire::Receiver;
use crate::{ControlValues, NotResumed, rate};

/// How long the first question waits for its answers. Each further wait is half as long again.
const PATIENCE: Duration = Duration::from_millis(100);

/// Once one controller has failed to give the window, how much longer a spare has.
const WAIT_FOR_SPARE: Duration = Duration::from_millis(100);

/// Windows that are kept until the actuator answers.
const MOST_WINDOWS: usize = 4;

/// How the session is to begin.
#[derive(Debug)]
pub(super) enum Outcome {
    /// The encryptor has taken the window.
    Resumed { position: u64 },
    /// The loop was running, but no window came.
    FromActuator {
        values: ControlValues,
        position: u64,
    },
    /// There is nothing to resume. The actuator may have a manual value.
    Afresh {
        why: NotResumed,
        manual: Option<ControlValues>,
    },
}

#[derive(Debug)]
pub(super) struct Recall {
    longest_pause: Duration,
    longest_wait: Duration,
    patience: Duration,
    /// Both are `None` until the transport is up.
    ask_at: Option<Duration>,
    give_up_at: Option<Duration>,
    whereabouts: Option<Whereabouts>,
    windows: Vec<Vec<u8>>,
}

impl Recall {
    pub(super) fn new(plan: &Plan, longest_pause: Duration) -> Self {
        Self {
            longest_pause,
            longest_wait: rate::opening(plan),
            patience: PATIENCE,
            ask_at: None,
            give_up_at: None,
            whereabouts: None,
            windows: Vec::new(),
        }
    }

    pub(super) fn connected(&mut self, now: Duration) {
        self.patience = PATIENCE;
        self.ask_at = Some(now);
        self.give_up_at = Some(now + self.longest_wait);
    }

    pub(super) fn wake_at(&self) -> Option<Duration> {
        self.ask_at.min(self.give_up_at)
    }

    /// The roles that it is time to ask.
    pub(super) fn due(&mut self, now: Duration) -> &'static [Receiver] {
        if self.ask_at.is_none_or(|due| now < due) {
            return &[];
        }
        self.ask_at = Some(now + self.patience);
        self.patience += self.patience / 2;
        match self.whereabouts {
            Some(_) => &[Receiver::Controller],
            None => &[Receiver::Actuator, Receiver::Controller],
        }
    }

    pub(super) fn hear_actuator(&mut self, whereabouts: Whereabouts) {
        self.whereabouts.get_or_insert(whereabouts);
    }

    pub(super) fn hear_controller(&mut self, window: &[u8]) {
        if self.windows.len() < MOST_WINDOWS && !self.windows.iter().any(|held| held == window) {
            self.windows.push(window.to_vec());
        }
    }

    /// Decides, if it can by now. `resume` tries a window, and says whether it was taken.
    pub(super) fn decide(
        &mut self,
        now: Duration,
        mut resume: impl FnMut(Checkpoint, &[u8]) -> bool,
    ) -> Option<Outcome> {
        let is_overdue = self.give_up_at.is_some_and(|due| due <= now);
        let Some(whereabouts) = &self.whereabouts else {
            return is_overdue.then_some(Outcome::Afresh {
                why: NotResumed::NoActuator,
                manual: None,
            });
        };
        let values = whereabouts.values.clone();
        let Some(last) = whereabouts
            .last
            .filter(|last| last.age <= self.longest_pause)
        else {
            return Some(Outcome::Afresh {
                why: (whereabouts.last)
                    .map_or(NotResumed::NoEarlierRun, |_| NotResumed::TooLongAgo),
                manual: whereabouts.is_manual.then_some(values),
            });
        };
        for window in self.windows.drain(..) {
            if let Some(end) = window.first_chunk()
                && resume(last.checkpoint, &window)
            {
                let later_steps = u64::from_le_bytes(*end) - last.checkpoint.step();
                let position = last.position + later_steps;
                return Some(Outcome::Resumed { position });
            }
            self.give_up_at = self.give_up_at.min(Some(now + WAIT_FOR_SPARE));
        }
        let position = last.position;
        is_overdue.then_some(Outcome::FromActuator { values, position })
    }
}
