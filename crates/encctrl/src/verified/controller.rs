//! The role that computes on ciphertexts, and is trusted for nothing.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use fp_linalg::{Backend, Field, WideField, WordField};
use lwe_core::Body;

use super::messages::{body_count, tagged_len};
use super::seals::{is_void, memo_len, ticket_len};
use super::window::{Ring, Slot, Window, span};
use super::wire::{Reader, Writer};
use super::{Reply, Request};
use crate::field::{ByField, by_field, either};
use crate::roles::{lift, out_of_range, read_element};
use crate::{Error, MaskSeed, Plan, Result};

/// How many steps out of order a request may come, beyond the plan's network delay.
const REORDERING: usize = 8;

/// Applies a plan's taps to one session's requests. It holds no key and learns no signal.
///
/// Its whole state is the last window of requests, which may arrive in any order. So it can join a
/// session at any step, and two controllers that get the same requests give the same replies.
pub struct Controller {
    plan: Plan,
    seed: MaskSeed,
    ring: Ring,
    newest: Option<u64>,
    lanes: ByField<Lanes<WordField>, Lanes<WideField>>,
    /// The ticket and the memo of each slot.
    sealed: Vec<u8>,
}

impl Controller {
    /// A controller for the session with this [seed](super::Sensor::seed).
    ///
    /// # Errors
    /// If `ENCCTRL_BACKEND` cannot be honoured.
    pub fn new(plan: &Plan, seed: MaskSeed) -> Result<Self> {
        Backend::checked()?;
        let ring = Ring::new(plan.window() + 1 + plan.wiring().delay_steps() + REORDERING);
        Ok(Self {
            plan: plan.clone(),
            seed,
            newest: None,
            lanes: by_field!(plan, F => Lanes::<F>::new(plan, &ring)?),
            sealed: vec![0; ring.capacity() * (ticket_len(plan) + memo_len(plan))],
            ring,
        })
    }

    /// The seed of its session.
    pub fn seed(&self) -> MaskSeed {
        self.seed
    }

    /// Takes in a request. One for a step that is already held is ignored.
    ///
    /// The controller cannot tell a false request from a true one. The actuator will refuse every
    /// reply that depends on it, so authenticate the link to keep strangers from stopping the loop.
    ///
    /// # Errors
    /// [`Error::Stale`] if the step is too old to be of use, or if the request is blank, damaged or for
    /// another plan. Nothing has changed then.
    pub fn receive(&mut self, request: &Request) -> Result<()> {
        let (plan, step) = (&self.plan, request.step());
        let mut reader = request.open(plan)?;
        let elements = reader.take(body_count(plan, step) * tagged_len(plan));
        let mut each = elements.chunks_exact(plan.element_bytes());
        if each.any(|bytes| read_element(bytes) >= plan.modulus()) {
            return Err(out_of_range("request"));
        }
        let newest = self.newest.map_or(step, |newest| newest.max(step));
        self.ring.advance(step);
        let Some(slot) = self.ring.index(step) else {
            return Err(Error::Stale { step, newest });
        };
        if !self.holds(step) {
            either!(&mut self.lanes, lanes => lanes.store(plan, (step, slot), Reader(elements)));
            let sealed = reader.0;
            self.sealed[slot * sealed.len()..][..sealed.len()].copy_from_slice(sealed);
            self.ring.mark(slot, Slot::Filled);
            self.newest = Some(newest);
        }
        Ok(())
    }

    /// The newest step received.
    pub fn newest(&self) -> Option<u64> {
        self.newest
    }

    /// Whether the request of `step` is held.
    pub fn holds(&self, step: u64) -> bool {
        self.ring.state(step) != Slot::Empty
    }

    /// The oldest and the newest step that the answer to `step` needs and that are not held. Some
    /// between them may be.
    pub fn missing(&self, step: u64) -> Option<RangeInclusive<u64>> {
        self.ring.missing(span(&self.plan, step))
    }

    /// Writes the reply to `step` into `out`. The step may be behind the newest by the plan's network
    /// delay and 8 more.
    ///
    /// # Errors
    /// [`Error::WindowIncomplete`] unless that step and the window before it are held, or if it is a
    /// [step of the past](Request::is_past), or `out` is for another plan. `out` is then blank.
    pub fn answer(&self, step: u64, out: &mut Reply) -> Result<()> {
        out.clear();
        self.plan.check_same(&out.plan)?;
        let span = span(&self.plan, step);
        let Some(slot) = self.ring.index(step).filter(|_| self.ring.has_all(&span)) else {
            let missing = span.filter(|&step| !self.holds(step)).count();
            return Err(Error::WindowIncomplete { missing });
        };
        let (ticket, _) = self.sealed(slot);
        if is_void(ticket) {
            return Err(Error::WindowIncomplete { missing: 1 });
        }
        let mut writer = out.fill(step);
        either!(&self.lanes, lanes => lanes.write_sums(&self.plan, (step, slot), &mut writer));
        writer.bytes(ticket);
        Ok(())
    }

    /// Writes the reply to the newest step into `out`, and returns that step.
    ///
    /// # Errors
    /// As [`answer`](Self::answer).
    pub fn output(&self, out: &mut Reply) -> Result<u64> {
        let step = self.newest.unwrap_or(0);
        self.answer(step, out).map(|()| step)
    }

    /// Appends what a restarted sensor needs to [resume](super::Sensor::resume), and returns
    /// the last step in it.
    ///
    /// That is the newest run of [`Plan::window`] steps with none missing, or the whole session if it
    /// is shorter. It is written as the last step, in 8 little-endian bytes, and then each step's memo,
    /// oldest first.
    ///
    /// # Errors
    /// [`Error::WindowIncomplete`] if no such run is held. Nothing is appended then.
    pub fn write_window(&self, out: &mut Vec<u8>) -> Result<u64> {
        let run = |last: u64| last.saturating_sub(self.plan.window() as u64 - 1)..=last;
        let newest = self.newest.unwrap_or(0);
        let spare = (self.ring.capacity() - self.plan.window()) as u64;
        let mut candidates = newest.saturating_sub(spare)..=newest;
        let Some(last) = candidates.rfind(|&last| self.ring.has_all(&run(last))) else {
            let missing = run(newest).filter(|&step| !self.holds(step)).count();
            return Err(Error::WindowIncomplete { missing });
        };
        out.extend(last.to_le_bytes());
        for slot in run(last).filter_map(|step| self.ring.index(step)) {
            out.extend(self.sealed(slot).1);
        }
        Ok(last)
    }

    /// The ticket and the memo in a slot.
    fn sealed(&self, slot: usize) -> (&[u8], &[u8]) {
        let (ticket, memo) = (ticket_len(&self.plan), memo_len(&self.plan));
        self.sealed[slot * (ticket + memo)..][..ticket + memo].split_at(ticket)
    }
}

impl fmt::Debug for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Controller")
            .field("plan", &self.plan)
            .field("newest", &self.newest)
            .finish_non_exhaustive()
    }
}

/// The bodies that are held, and a lane for each of their tags.
struct Lanes<F: Field> {
    field: F,
    window: Window<F>,
    bodies: Vec<Body<F>>,
    tags: Vec<Vec<F::Element>>,
}

impl<F: Field> Lanes<F> {
    fn new(plan: &Plan, ring: &Ring) -> Result<Self> {
        let field = plan.parameters::<F>()?.field();
        let window = Window::new(plan, field, ring);
        Ok(Self {
            field,
            bodies: window.lane(),
            tags: vec![window.lane(); plan.tags().into()],
            window,
        })
    }

    fn store(&mut self, plan: &Plan, (step, slot): (u64, usize), mut reader: Reader<'_>) {
        let (field, width) = (self.field, plan.element_bytes());
        for place in self.window.places(step, slot) {
            self.bodies[place] = Body::new(lift(field, reader.element(width)));
        }
        for lane in &mut self.tags {
            for place in self.window.places(step, slot) {
                lane[place] = lift(field, reader.element(width));
            }
        }
    }

    fn write_sums(&self, plan: &Plan, at: (u64, usize), out: &mut Writer<'_>) {
        let (field, width) = (self.field, plan.element_bytes());
        for control in 0..plan.law().controls.len() {
            let (taps, bodies) = self.window.terms(&self.bodies, control, at);
            let body = Body::combine(field, taps, bodies);
            out.element(field.canonical(body.get()), width);
            for lane in &self.tags {
                let tag = self.window.sum(field, lane, control, at);
                out.element(field.canonical(tag), width);
            }
        }
    }
}
