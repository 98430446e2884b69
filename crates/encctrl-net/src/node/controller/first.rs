//! Protocol 1's controller: gathers a window of samples, in any order, and answers the newest.

use std::collections::BTreeMap;
use std::time::Duration;

use encctrl::{Controller, EncryptedControl, Plan, Sample};

use super::wires::{ANSWER_AGAIN_AFTER, Wires};
use crate::key::Tag;
use crate::rate::{self, RateLimit};
use crate::wire::{Body, Header, Session};
use crate::{Outbox, Refusal};

/// What the controller holds of one session.
#[derive(Debug)]
pub(super) struct Running {
    controller: Controller,
    control: EncryptedControl,
    /// The first step that `controller` has not been given.
    next_step: u64,
    /// Samples from `next_step` on, held back until they complete the newest step's window.
    waiting: BTreeMap<u64, Sample>,
    /// The header of the newest frame, and the sensor's ticket for it.
    newest: Option<(Header, Tag)>,
    answered_at: Duration,
    repairs: RateLimit,
}

impl Running {
    pub(super) fn new(plan: &Plan, session: &Session, now: Duration) -> encctrl::Result<Self> {
        Ok(Self {
            controller: Controller::new(plan, session.seed)?,
            control: EncryptedControl::new(plan)?,
            next_step: 0,
            waiting: BTreeMap::new(),
            newest: None,
            answered_at: now,
            repairs: RateLimit::new(rate::retry_interval(plan), 1),
        })
    }

    pub(super) fn take(
        &mut self,
        now: Duration,
        (header, mut body): (Header, Body<'_>),
        wires: &mut Wires,
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        let plan = wires.plan();
        let ticket = body.array()?;
        let samples = body.steps(header.step, |step| plan.sample_bytes(step))?;
        let (newest, ticket) = match self.newest {
            Some(newest) if newest.0.step >= header.step => newest,
            _ => (header, ticket),
        };

        let oldest = newest.step.saturating_sub(plan.window() as u64);
        let needed = oldest.max(self.next_step)..=newest.step;
        let mut fresh = Vec::new();
        for (step, bytes) in samples {
            if needed.contains(&step) && !self.waiting.contains_key(&step) {
                let mut sample = Sample::new(plan);
                let read = sample.read(step, bytes);
                read.map_err(|_| Refusal::Malformed)?;
                fresh.push((step, sample));
            }
        }
        let asked_again =
            header.step == newest.step && now >= self.answered_at + ANSWER_AGAIN_AFTER;
        if fresh.is_empty() && !asked_again {
            return Err(Refusal::Replayed);
        }
        self.newest = Some((newest, ticket));
        self.waiting.extend(fresh);
        self.waiting.retain(|step, _| needed.contains(step));

        let mut missing = needed.filter(|step| !self.waiting.contains_key(step));
        if let Some(first) = missing.next() {
            if self.repairs.admit(now) {
                wires.ask_for(first..=missing.next_back().unwrap_or(first), out);
            }
            return Ok(());
        }
        self.advance(now).map_err(|_| Refusal::Malformed)?;
        let mut control = Vec::with_capacity(plan.control_bytes());
        self.control.write(&mut control);
        wires.reply((newest.step, newest.clock), &[&ticket, &control], out);
        Ok(())
    }

    /// Computes the newest step's control input from a complete window.
    fn advance(&mut self, now: Duration) -> encctrl::Result<()> {
        while let Some((step, sample)) = self.waiting.pop_first() {
            self.controller.receive(&sample)?;
            self.next_step = step + 1;
        }
        self.answered_at = now;
        self.controller.output(&mut self.control).map(drop)
    }

    pub(super) fn prepare(&mut self) {
        // Were it to fail, the step itself would do the work again and be refused.
        let _ = self.controller.prepare();
    }
}
