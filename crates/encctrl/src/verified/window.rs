//! The recent steps of a session, and the sums that the control inputs take over them.
//!
//! The controller applies the taps to bodies and to tags. The actuator applies the same taps to `A·key`
//! and to pads. Each of those is a *lane*: a vector with one place for every body of every step held.
//! A [`Window`] knows which place is whose.

use alloc::vec;
use alloc::vec::Vec;
use core::iter::once;
use core::ops::RangeInclusive;

use fp_linalg::Field;

use crate::Plan;

/// What is known of one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    Empty,
    /// Its places in the lanes are filled.
    Filled,
    /// And the actuator has had its one try at it.
    Tried,
}

/// A ring of slots, in which the slot after a step's holds the step before.
#[derive(Debug)]
pub(super) struct Ring {
    slots: Vec<Slot>,
    /// The newest step that has a slot, and which slot that is.
    newest: u64,
    head: usize,
}

impl Ring {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            slots: vec![Slot::Empty; capacity],
            newest: 0,
            head: 0,
        }
    }

    pub(super) fn capacity(&self) -> usize {
        self.slots.len()
    }

    /// Gives `step` a slot if it is the newest so far, at the cost of the oldest.
    pub(super) fn advance(&mut self, step: u64) {
        for _ in 0..step.saturating_sub(self.newest).min(self.capacity() as u64) {
            self.head = self.head.checked_sub(1).unwrap_or(self.capacity() - 1);
            self.slots[self.head] = Slot::Empty;
        }
        self.newest = self.newest.max(step);
    }

    /// The slot of `step`, unless it is too new or too old to have one.
    pub(super) fn index(&self, step: u64) -> Option<usize> {
        let age = usize::try_from(self.newest.checked_sub(step)?).ok()?;
        (age < self.capacity()).then(|| {
            let index = self.head + age;
            index.checked_sub(self.capacity()).unwrap_or(index)
        })
    }

    pub(super) fn state(&self, step: u64) -> Slot {
        self.index(step).map_or(Slot::Empty, |at| self.slots[at])
    }

    pub(super) fn mark(&mut self, index: usize, state: Slot) {
        self.slots[index] = state;
    }

    /// Whether none of `steps` is empty. It is asked at every step, so it reads the slots as slices.
    pub(super) fn has_all(&self, steps: &RangeInclusive<u64>) -> bool {
        let Some((first, last)) = self.index(*steps.end()).zip(self.index(*steps.start())) else {
            return false;
        };
        let any_empty = |slots: &[Slot]| {
            slots
                .iter()
                .fold(false, |any, &slot| any | (slot == Slot::Empty))
        };
        if first <= last {
            !any_empty(&self.slots[first..=last])
        } else {
            !any_empty(&self.slots[first..]) && !any_empty(&self.slots[..=last])
        }
    }

    /// The oldest and the newest of `steps` that are empty.
    pub(super) fn missing(&self, steps: RangeInclusive<u64>) -> Option<RangeInclusive<u64>> {
        if self.has_all(&steps) {
            return None;
        }
        let mut empty = steps.filter(|&step| self.state(step) == Slot::Empty);
        let oldest = empty.next()?;
        Some(oldest..=empty.next_back().unwrap_or(oldest))
    }
}

/// The layout of the lanes, and the taps that weigh them.
#[derive(Debug)]
pub(super) struct Window<F: Field> {
    plan: Plan,
    /// The slots of the ring.
    capacity: usize,
    /// For each control input: 1, for its start-up term, and then its taps.
    weights: Vec<Vec<F::Element>>,
}

/// The steps that the control inputs of `step` depend on. Before step 0 every signal is zero.
pub(super) fn span(plan: &Plan, step: u64) -> RangeInclusive<u64> {
    step.saturating_sub(plan.window() as u64)..=step
}

impl<F: Field> Window<F> {
    pub(super) fn new(plan: &Plan, field: F, ring: &Ring) -> Self {
        let weights = plan.law().controls.iter().map(|control| {
            let taps = control.taps.iter().map(|&tap| field.reduce(tap));
            once(field.one()).chain(taps).collect()
        });
        Self {
            plan: plan.clone(),
            capacity: ring.capacity(),
            weights: weights.collect(),
        }
    }

    /// A lane of zeros. The inputs of every slot come first, then the start-up terms of every slot.
    pub(super) fn lane<T: Clone + Default>(&self) -> Vec<T> {
        let law = self.plan.law();
        vec![T::default(); self.capacity * (law.inputs.len() + law.startup_controls())]
    }

    /// The place in a lane of each body of `step`, by channel, if the step has this `slot`.
    pub(super) fn places(&self, step: u64, slot: usize) -> impl Iterator<Item = usize> + use<F> {
        let inputs = self.plan.law().inputs.len();
        (slot * inputs..(slot + 1) * inputs).chain(self.startup_places(step, slot))
    }

    fn startup_places(&self, step: u64, slot: usize) -> core::ops::Range<usize> {
        let law = self.plan.law();
        let first = self.capacity * law.inputs.len() + slot * law.startup_controls();
        first
            ..first
                + law
                    .startup_index(step)
                    .map_or(0, |_| law.startup_controls())
    }

    /// The weights and the terms of one control input's sum at `step`, which has this `slot`. Every
    /// step of its [`span`] must be filled.
    pub(super) fn terms<'a, T>(
        &'a self,
        lane: &'a [T],
        control: usize,
        (step, slot): (u64, usize),
    ) -> (&'a [F::Element], impl Iterator<Item = &'a T>) {
        let law = self.plan.law();
        let steps = 1 + law.startup_index(step).unwrap_or(law.window);
        let (wrapped, straight) =
            lane[..self.capacity * law.inputs.len()].split_at(slot * law.inputs.len());
        let count = steps * law.inputs.len();
        let straight = &straight[..count.min(straight.len())];
        let wrapped = &wrapped[..count - straight.len()];
        let startup = lane[self.startup_places(step, slot)].get(control);
        (
            &self.weights[control][usize::from(startup.is_none())..=count],
            startup.into_iter().chain(straight).chain(wrapped),
        )
    }

    /// That sum, for a lane of plain elements.
    pub(super) fn sum(
        &self,
        field: F,
        lane: &[F::Element],
        control: usize,
        at: (u64, usize),
    ) -> F::Element {
        let (weights, terms) = self.terms(lane, control, at);
        // The terms drive the loop, since a chain of slices is quick to fold and slow to zip.
        field.sum_of_products(terms.enumerate().map(|(at, &term)| (weights[at], term)))
    }
}
