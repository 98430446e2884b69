//! The role that checks the controller's work, and then decrypts it.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use fp_linalg::{Backend, Field, WideField, WordField};
use lwe_core::{Body, KeyProduct, MaskExpander};
use subtle::{Choice, ConstantTimeEq};
use zeroize::{ZeroizeOnDrop, Zeroizing};

use super::keys::SessionKeys;
use super::messages::tagged_len;
use super::seals::{Kind, SealKey, ticket_len};
use super::tags::TagKey;
use super::window::{Ring, Slot, Window, span};
use super::wire::Reader;
use super::{Checkpoint, Refusal, Reply, SharedKey};
use crate::field::{ByField, by_field, either};
use crate::refusal::refuse_unless;
use crate::roles::{decode_control, lift, read_element};
use crate::{MaskSeed, Plan, Result, SecretKey};

/// Gives the right control input of a step, or refuses, whatever the controller sends.
///
/// It serves one session. It may join at any step, and after any gap it catches up by expanding at
/// most one window of rows. It cannot know the time: a transport must make sure that the seed is that
/// of the sensor now running, and that a step's [stamp](Control::stamp) is recent.
pub struct Actuator {
    plan: Plan,
    seed: MaskSeed,
    seals: SealKey,
    /// Room to open a ticket in.
    ticket: Zeroizing<Vec<u8>>,
    ring: Ring,
    newest: Option<u64>,
    checker: ByField<Checker<WordField>, Checker<WideField>>,
    values: Zeroizing<Vec<f64>>,
}

/// One step's control inputs, checked and decrypted.
#[derive(Clone, Copy)]
pub struct Control<'a> {
    step: u64,
    stamp: u64,
    values: &'a [f64],
}

impl<'a> Control<'a> {
    /// The control input `u`, with its operating point, and within the actuator's limits.
    pub fn values(&self) -> &'a [f64] {
        self.values
    }

    /// The step whose measurement it answers.
    pub fn step(&self) -> u64 {
        self.step
    }

    /// What the sensor gave to [`encrypt_stamped`](super::Sensor::encrypt_stamped) at that step, or 0.
    pub fn stamp(&self) -> u64 {
        self.stamp
    }
}

impl Actuator {
    /// An actuator for the session with this [seed](super::Sensor::seed).
    ///
    /// # Errors
    /// If the key's dimension is not the plan's, or `ENCCTRL_BACKEND` cannot be honoured.
    pub fn new(plan: &Plan, key: &SharedKey, seed: MaskSeed) -> Result<Self> {
        Backend::checked()?;
        let keys = key.session(plan, seed)?;
        // The window of the oldest step that is still taken, up to the one step prepared ahead.
        let ring = Ring::new(plan.window() + 1 + plan.wiring().delay_steps() + 1);
        Ok(Self {
            plan: plan.clone(),
            seed,
            seals: SealKey::new(&keys),
            ticket: Zeroizing::new(vec![0; ticket_len(plan)]),
            newest: None,
            checker: by_field!(plan, F => Checker::<F>::new(plan, key.lwe_key(), &keys, seed, &ring)?),
            ring,
            values: Zeroizing::new(vec![0.0; plan.channels().controls]),
        })
    }

    /// The newest step for which a reply had the sensor's ticket. The sensor has got at least this far.
    pub fn newest(&self) -> Option<u64> {
        self.newest
    }

    /// What a restarted sensor needs to tell this session's latest window from an old one. `None`
    /// until a reply has had the sensor's ticket.
    pub fn checkpoint(&self) -> Option<Checkpoint> {
        self.newest.map(|step| Checkpoint::new(self.seed, step))
    }

    /// Does nearly all of the next step's work before its reply arrives. Optional, and free if already done.
    pub fn prepare(&mut self) {
        let next = self.newest.map_or(0, |newest| newest.saturating_add(1));
        either!(&mut self.checker, checker => checker.expect(&self.plan, &mut self.ring, next));
    }

    /// Checks a reply and, only if it is right, decrypts it. The time does not depend on any secret.
    ///
    /// Each step has one try, which a reply with a bad ticket does not use up. Steps must rise, except
    /// that a step may be behind the newest by the plan's [network delay](crate::Wiring::delay_steps).
    ///
    /// # Errors
    /// The [`Refusal`] says why the reply must not be applied.
    pub fn decrypt(&mut self, reply: &Reply) -> core::result::Result<Control<'_>, Refusal> {
        let (plan, step) = (&self.plan, reply.step());
        let mut reader = reply.open(plan).map_err(|_| Refusal::Malformed)?;
        let sums = reader.take(plan.law().controls.len() * tagged_len(plan));
        let mut elements = Reader(sums);
        while !elements.0.is_empty() {
            if read_element(elements.take(plan.element_bytes())) >= plan.modulus() {
                return Err(Refusal::Malformed);
            }
        }

        // The ticket comes first, so that nobody but the sensor can move the actuator on or make it work.
        self.ticket.copy_from_slice(reader.0);
        let mut ticket = self.seals.open(Kind::Ticket, step, &mut self.ticket)?;
        let stamp = u64::from_le_bytes(ticket.array());

        let newest = self.newest.map_or(step, |newest| newest.max(step));
        let is_overtaken = newest - step > plan.wiring().delay_steps() as u64;
        if is_overtaken || self.ring.state(step) == Slot::Tried {
            return Err(Refusal::Stale);
        }
        self.newest = Some(newest);

        either!(&mut self.checker, checker => {
            checker.expect(plan, &mut self.ring, step);
            self.ring.mark(self.ring.index(step).ok_or(Refusal::Stale)?, Slot::Tried);
            refuse_unless(checker.tags_match(plan, Reader(sums)), Refusal::WrongSum)?;
            let in_range = checker.decrypt(plan, Reader(sums), ticket, &mut self.values);
            refuse_unless(in_range, Refusal::OutOfRange)?;
        });
        Ok(Control {
            step,
            stamp,
            values: &self.values,
        })
    }
}

/// What the actuator works out for itself, with no help from the controller.
struct Checker<F: Field> {
    field: F,
    key: SecretKey,
    rows: MaskExpander,
    tags: TagKey<F>,
    window: Window<F>,
    /// `A·key` of each body held, and a lane of pads for each of its tags.
    products: Vec<KeyProduct<F>>,
    pads: Vec<Zeroizing<Vec<F::Element>>>,
    /// The step that the next two are for.
    expected: Option<u64>,
    /// The taps applied to the products, for each control input.
    product_sums: Vec<KeyProduct<F>>,
    /// The taps applied to the pads, by control input and then by tag.
    pad_sums: Zeroizing<Vec<F::Element>>,
}

impl<F: Field> Checker<F> {
    fn new(
        plan: &Plan,
        key: &SecretKey,
        keys: &SessionKeys,
        seed: MaskSeed,
        ring: &Ring,
    ) -> Result<Self> {
        let (field, controls) = (plan.parameters::<F>()?.field(), plan.channels().controls);
        let (window, tags) = (Window::new(plan, field, ring), usize::from(plan.tags()));
        Ok(Self {
            field,
            key: key.duplicate(),
            rows: MaskExpander::new(seed),
            tags: TagKey::new(field, keys, plan.tags()),
            products: window.lane(),
            pads: vec![Zeroizing::new(window.lane()); tags],
            window,
            expected: None,
            product_sums: vec![KeyProduct::default(); controls],
            pad_sums: Zeroizing::new(vec![field.zero(); controls * tags]),
        })
    }

    /// Computes the sums of `step`, after filling whichever steps of its window are empty.
    fn expect(&mut self, plan: &Plan, ring: &mut Ring, step: u64) {
        if self.expected == Some(step) {
            return;
        }
        ring.advance(step);
        // Usually only the step itself is new.
        let mut steps = span(plan, step);
        if step > 0 && ring.has_all(&(*steps.start()..=step - 1)) {
            steps = step..=step;
        }
        for earlier in steps {
            if let (Slot::Empty, Some(slot)) = (ring.state(earlier), ring.index(earlier)) {
                self.fill(earlier, slot);
                ring.mark(slot, Slot::Filled);
            }
        }
        let Some(slot) = ring.index(step) else { return };
        let mut pad_sums = self.pad_sums.iter_mut();
        for (control, sum) in self.product_sums.iter_mut().enumerate() {
            let (taps, products) = self.window.terms(&self.products, control, (step, slot));
            *sum = KeyProduct::combine(self.field, taps, products);
            for (lane, sum) in self.pads.iter().zip(&mut pad_sums) {
                *sum = self.window.sum(self.field, lane, control, (step, slot));
            }
        }
        self.expected = Some(step);
    }

    fn fill(&mut self, step: u64, slot: usize) {
        for (channel, place) in (0..).zip(self.window.places(step, slot)) {
            self.products[place] = self.key.product_at(self.field, &self.rows, step, channel);
            for (index, lane) in (0..).zip(&mut self.pads) {
                lane[place] = self.tags.pad(step, channel, index);
            }
        }
    }

    /// Whether every tag of every sum is `α body + (sum of pads)`. No LWE secret takes part.
    fn tags_match(&self, plan: &Plan, mut sums: Reader<'_>) -> Choice {
        let (field, width) = (self.field, plan.element_bytes());
        let (mut pad_sums, mut difference) = (self.pad_sums.iter(), 0);
        for _ in &plan.law().controls {
            let body = Body::new(lift(field, sums.element(width)));
            for (index, &pads) in (0..plan.tags()).zip(&mut pad_sums) {
                let right = field.canonical(self.tags.tag(index, body, pads));
                difference |= right ^ sums.element(width);
            }
        }
        difference.ct_eq(&0)
    }

    /// Decrypts each sum and adds its term from the ticket. Returns whether all are in range.
    fn decrypt(
        &self,
        plan: &Plan,
        mut sums: Reader<'_>,
        mut terms: Reader<'_>,
        values: &mut [f64],
    ) -> Choice {
        let (field, law) = (self.field, plan.law());
        let mut in_range = Choice::from(1);
        for (control, (value, product)) in values.iter_mut().zip(&self.product_sums).enumerate() {
            let sum = Reader(sums.take(tagged_len(plan))).element(plan.element_bytes());
            let noisy = Body::new(lift(field, sum)).unmask(field, product).expose();
            // In the paper's form the term joins within the field, where protocol 1's controller adds it.
            let (modular, clear) = law.feedback.split(i128::from_le_bytes(terms.array()));
            let scaled = field.mul(field.reduce(modular), field.reduce(law.noise_scale.get()));
            let noisy = field.centred(field.add(noisy, scaled));
            let outside;
            (*value, outside) = decode_control(plan, control, noisy, clear);
            in_range &= !outside;
        }
        in_range
    }
}

impl ZeroizeOnDrop for Actuator {}

impl fmt::Debug for Actuator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Actuator")
            .field("plan", &self.plan)
            .field("newest", &self.newest)
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Control<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Control")
            .field("step", &self.step)
            .finish_non_exhaustive()
    }
}
