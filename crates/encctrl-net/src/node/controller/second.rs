//! Protocol 2's controller: answers each step that is still of use, as soon as it has its window.

use std::ops::RangeInclusive;
use std::time::Duration;

use encctrl::Plan;
use encctrl::verified::{Controller, Reply, Request};

use super::wires::{ANSWER_AGAIN_AFTER, Wires};
use crate::link::Answer;
use crate::wire::{Body, Clock, Header, Kind};
use crate::{Outbox, Refusal, rate};

/// What the controller holds of one session.
#[derive(Debug)]
pub(super) struct Running {
    controller: Controller,
    request: Request,
    reply: Reply,
    /// Steps before this one had been measured, and had their chance, before this controller joined.
    first_step: u64,
    /// The steps that wait for their windows, oldest first.
    unanswered: Vec<u64>,
    answered_at: Option<Duration>,
    /// No repair is asked for before this, since the last one may still be on its way.
    repair_at: Duration,
    /// Repairs in a row that have brought nothing.
    vain_repairs: u32,
    /// The last session's window. A sensor that restarts again before its first step will want it.
    earlier_window: Vec<u8>,
}

impl Running {
    pub(super) fn new(
        plan: &Plan,
        joined: &Answer,
        earlier: Option<&Self>,
    ) -> encctrl::Result<Self> {
        Ok(Self {
            controller: Controller::new(plan, joined.session.seed)?,
            request: Request::new(plan),
            reply: Reply::new(plan),
            first_step: joined.next_step.saturating_sub(1),
            unanswered: Vec::new(),
            answered_at: None,
            repair_at: Duration::ZERO,
            vain_repairs: 0,
            earlier_window: earlier.map(Self::window).unwrap_or_default(),
        })
    }

    /// The window of the last session that had a step answered. It is empty if there is none.
    pub(super) fn window(&self) -> Vec<u8> {
        let mut window = self.earlier_window.clone();
        if window.is_empty() {
            // If it is not complete, nothing is written.
            let _ = self.controller.write_window(&mut window);
        }
        window
    }

    /// Asks for the steps before `next_step`, without waiting for a frame to show that they are missing.
    pub(super) fn catch_up(
        &mut self,
        now: Duration,
        next_step: u64,
        wires: &mut Wires,
        out: &mut Outbox,
    ) {
        let last = next_step.checked_sub(1);
        if let Some(missing) = last.and_then(|last| self.controller.missing(last)) {
            self.repair(now, missing, wires, out);
        }
    }

    pub(super) fn take(
        &mut self,
        now: Duration,
        (header, body): (Header, Body<'_>),
        wires: &mut Wires,
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        let plan = wires.plan();
        let mut is_news = false;
        for (step, bytes) in body.steps(header.step, |step| Request::encoded_len(plan, step))? {
            is_news |= self.store(step, bytes)?;
        }
        let newest = self.controller.newest().unwrap_or(0);
        let is_due_again = |answered: Duration| now >= answered + ANSWER_AGAIN_AFTER;
        match (header.kind, is_news) {
            (Kind::Resent, true) => {
                self.vain_repairs = 0;
                self.repair_at = now + self.patience(now, wires);
            }
            // Another controller asked for it.
            (Kind::Resent, false) => return Ok(()),
            (_, true) => wires.link.rest(now),
            _ if header.step == newest && self.answered_at.is_none_or(is_due_again) => {
                self.unanswered.push(newest);
            }
            _ => return Err(Refusal::Replayed),
        }

        let oldest = newest.saturating_sub(wires.plan().wiring().delay_steps() as u64);
        self.unanswered.retain(|step| *step >= oldest);
        self.unanswered.sort_unstable();
        self.unanswered.dedup();
        self.answer(now, wires, out);
        let mut gaps = (self.unanswered.iter()).filter_map(|step| self.controller.missing(*step));
        if let Some(first) = gaps.next() {
            let last = *gaps.next_back().as_ref().unwrap_or(&first).end();
            self.repair(now, *first.start()..=last, wires, out);
        } else {
            (self.repair_at, self.vain_repairs) = (now, 0);
        }
        Ok(())
    }

    /// Returns whether the step was new, and recent enough to keep.
    fn store(&mut self, step: u64, bytes: &[u8]) -> Result<bool, Refusal> {
        if self.controller.holds(step) {
            return Ok(false);
        }
        let read = self.request.read(step, bytes);
        match read.and_then(|()| self.controller.receive(&self.request)) {
            Ok(()) => {}
            Err(encctrl::Error::Stale { .. }) => return Ok(false),
            Err(_) => return Err(Refusal::Malformed),
        }
        if step >= self.first_step && !self.request.is_past() {
            self.unanswered.push(step);
        }
        Ok(true)
    }

    fn answer(&mut self, now: Duration, wires: &mut Wires, out: &mut Outbox) {
        self.unanswered.retain(|&step| {
            let answered = self.controller.answer(step, &mut self.reply);
            let Ok(reply) = answered.and_then(|()| self.reply.as_bytes()) else {
                return true;
            };
            // The time of the measurement is in the ticket, where the controller cannot change it.
            wires.reply((step, Clock::default()), &[reply], out);
            self.answered_at = Some(now);
            self.earlier_window = Vec::new();
            false
        });
    }

    fn repair(
        &mut self,
        now: Duration,
        steps: RangeInclusive<u64>,
        wires: &mut Wires,
        out: &mut Outbox,
    ) {
        if self.repair_at <= now {
            self.repair_at = now + self.patience(now, wires);
            self.vain_repairs = (self.vain_repairs + 1).min(3);
            wires.ask_for(steps, out);
        }
    }

    /// How long a repair may take. On a slow link, asking again too soon would only lengthen its queue.
    fn patience(&self, now: Duration, wires: &Wires) -> Duration {
        let round_trips = 2 * wires.link.round_trip(now) * (1 + self.vain_repairs);
        round_trips.clamp(rate::retry_interval(wires.plan()), rate::REFRESH)
    }
}
