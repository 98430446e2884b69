//! What the plant is given at each step: the controller's value at its own time, or the fallback.

use std::collections::VecDeque;
use std::time::Duration;

use encctrl::Plan;

use super::health::Health;
use super::pace::Window;
use crate::{ControlValues, Event, Outbox, Refusal, SessionId, Source, rate};

/// A step that waits for its turn.
#[derive(Debug)]
pub(super) struct Turn {
    pub(super) session: SessionId,
    pub(super) step: u64,
    /// `None` if its reply was refused.
    pub(super) values: Option<ControlValues>,
}

#[derive(Debug)]
pub(super) struct Drive {
    pub(super) health: Health,
    pub(super) safe: ControlValues,
    /// Given in place of the safe value, until the loop first runs.
    manual: Option<ControlValues>,
    period: Duration,
    delay_steps: usize,
    hold: u32,
    holds_left: u32,
    /// The controller's last value, and whether the plant still has it.
    last: ControlValues,
    is_on_last: bool,
    /// The newest step that has had its turn.
    done: Option<(SessionId, u64)>,
    /// Oldest first. In lockstep the windows are not used.
    queue: VecDeque<(Turn, Window)>,
    fall_back_at: Option<Duration>,
    /// Whether nothing has been given yet.
    is_opening: bool,
    /// From this time the loop is known to run, so a fallback is a missed step.
    expected_from: Option<Duration>,
}

impl Drive {
    pub(super) fn new(
        plan: &Plan,
        (safe, manual): (ControlValues, Option<ControlValues>),
        hold: u32,
    ) -> Self {
        Self {
            health: Health::new(plan),
            safe,
            manual,
            period: rate::period(plan),
            delay_steps: plan.wiring().delay_steps(),
            hold,
            holds_left: 0,
            last: ControlValues::default(),
            is_on_last: false,
            done: None,
            queue: VecDeque::new(),
            fall_back_at: None,
            is_opening: true,
            expected_from: None,
        }
    }

    /// What the plant has now, and whether that is the manual value.
    pub(super) fn present(&self) -> (&ControlValues, bool) {
        match &self.manual {
            _ if self.is_on_last => (&self.last, false),
            Some(manual) => (manual, true),
            None => (&self.safe, false),
        }
    }

    /// Sets the time of the first fallback, unless something has been given or is about to be.
    pub(super) fn open_at(&mut self, time: Duration) {
        if self.is_opening && self.queue.is_empty() {
            self.fall_back_at = Some(time);
        }
    }

    pub(super) fn expect_steps_from(&mut self, time: Duration) {
        self.expected_from.get_or_insert(time);
    }

    /// Queues a step of a plant that runs at its own rate.
    ///
    /// # Errors
    /// If a later step has had its turn.
    pub(super) fn schedule(&mut self, turn: Turn, window: Window) -> Result<(), Refusal> {
        let is_after = |(session, step)| session == turn.session && step > turn.step;
        if self.done.is_some_and(is_after) {
            return Err(Refusal::Replayed);
        }
        if self.is_opening {
            self.fall_back_at = self.fall_back_at.max(Some(window.expires));
        }
        let mut queued = self.queue.iter().map(|(turn, _)| (turn.session, turn.step));
        let place = queued.position(is_after).unwrap_or(self.queue.len());
        self.queue.insert(place, (turn, window));
        Ok(())
    }

    /// Gives exactly one command for a row of a plant that waits for it. `is_mid_run` says that
    /// the loop ran before this actuator joined, so the values that were then on their way are lost.
    pub(super) fn take_in_lockstep(&mut self, turn: Turn, is_mid_run: bool, out: &mut Outbox) {
        if let Some(values) = turn
            .values
            .as_ref()
            .filter(|_| is_mid_run && self.is_opening)
        {
            (self.last, self.holds_left) = (values.clone(), u32::MAX);
        }
        let (due, expires) = (Duration::MAX, Duration::MAX);
        self.queue.push_back((turn, Window { due, expires }));
        let is_full = self.queue.len() > self.delay_steps;
        match self.queue.pop_front_if(|_| is_full) {
            Some((turn, _)) => self.give(turn, out),
            None => self.fall_back(out),
        }
    }

    pub(super) fn wake_at(&self) -> Option<Duration> {
        let due = self.queue.front().map(|(_, window)| window.due);
        let due = due.filter(|due| *due < Duration::MAX);
        due.into_iter().chain(self.fall_back_at).min()
    }

    pub(super) fn wake(&mut self, now: Duration, out: &mut Outbox) {
        // A plant that sends rows too fast must not grow the queue.
        let most = 2 * self.delay_steps + 8;
        while let len = self.queue.len()
            && let Some((turn, window)) =
                (self.queue).pop_front_if(|(_, window)| window.due <= now || len > most)
        {
            self.give(turn, out);
            // The moment at which the next step could no longer be fresh.
            self.fall_back_at = Some(window.expires.saturating_add(self.period));
        }
        if let Some(due) = self.fall_back_at.filter(|due| *due <= now) {
            // Periods that passed while this node was not woken count against the hold.
            let slept = (now - due).as_nanos() / self.period.as_nanos();
            let slept = u32::try_from(slept).unwrap_or(u32::MAX);
            self.holds_left = self.holds_left.saturating_sub(slept);
            if self.expected_from.is_some_and(|from| from <= now) {
                self.health.miss(slept.saturating_add(1));
            }
            self.fall_back(out);
            self.fall_back_at = Some(due + self.period.saturating_mul(slept) + self.period);
        }
    }

    /// Gives the safe value, and leaves nothing to do.
    pub(super) fn stop(&mut self, out: &mut Outbox) {
        (self.holds_left, self.manual, self.fall_back_at) = (0, None, None);
        self.queue.clear();
        self.health.stop();
        self.fall_back(out);
    }

    fn give(&mut self, turn: Turn, out: &mut Outbox) {
        let (session, step) = (turn.session, turn.step);
        self.done = Some((session, step));
        self.expected_from = Some(Duration::ZERO);
        let Some(values) = turn.values else {
            self.holds_left = self.holds_left.min(self.hold);
            self.health.miss(1);
            return self.fall_back(out);
        };
        self.health.serve();
        (self.last, self.holds_left, self.manual) = (values.clone(), self.hold, None);
        (self.is_on_last, self.is_opening) = (true, false);
        let source = Source::Controller { session, step };
        out.report(Event::Command { values, source });
    }

    fn fall_back(&mut self, out: &mut Outbox) {
        (self.is_on_last, self.is_opening) = (self.holds_left > 0, false);
        self.holds_left = self.holds_left.saturating_sub(1);
        let (values, is_manual) = self.present();
        let source = match (self.is_on_last, is_manual) {
            (true, _) => Source::Hold,
            (_, true) => Source::Manual,
            _ => Source::Safe,
        };
        let values = values.clone();
        out.report(Event::Command { values, source });
    }
}
