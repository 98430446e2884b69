//! The paper's Algorithm 1: encryption with masks that cancel in the residue. The sensors of both
//! protocols are built on it.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use fp_linalg::{Backend, Field, WideField, WordField};
use lwe_core::{DisclosingBody, Mask, MaskExpander, Plaintext, SecretRng};
use zerodyn::Canceller;
use zeroize::{Zeroize, Zeroizing};

use super::reader::ResidueReader;
use super::{Feedback, Sample, startup_terms};
use crate::field::{ByField, by_field, either};
use crate::{MaskSeed, Plan, Result, SecretKey};

/// One session's masks. It only moves forward, so none is used twice.
pub(crate) struct Encryptor {
    seed: MaskSeed,
    inner: ByField<Inner<WordField>, Inner<WideField>>,
}

impl Encryptor {
    pub(crate) fn new(
        plan: &Plan,
        key: &SecretKey,
        initial_state: &[f64],
        mut rng: SecretRng,
    ) -> Result<Self> {
        Backend::checked()?;
        plan.check_key(key)?;
        let seed = MaskSeed::generate(&mut rng);
        Ok(Self {
            seed,
            inner: by_field!(plan, F => Inner::<F>::new(plan, key, initial_state, seed, rng)?),
        })
    }

    pub(crate) fn seed(&self) -> MaskSeed {
        self.seed
    }

    pub(crate) fn next_step(&self) -> u64 {
        either!(&self.inner, inner => inner.step)
    }

    /// The dither of the step last prepared.
    pub(crate) fn dither(&self) -> &[i128] {
        either!(&self.inner, inner => &inner.dither)
    }

    /// The residues of the window before the next step.
    pub(crate) fn feedback(&self) -> &Feedback {
        either!(&self.inner, inner => &inner.reader.feedback)
    }

    /// Makes the next step's masks, unless that is done.
    pub(crate) fn prepare(&mut self) -> Result<()> {
        either!(&mut self.inner, inner => inner.prepare())
    }

    /// Encrypts the next step's input `levels` into `out`, which must be for the same plan.
    ///
    /// For a step that repeats the past, `residues` has the levels that the residues had then. They
    /// are fed back in place of those that the inputs give.
    pub(crate) fn encrypt(
        &mut self,
        levels: &[i64],
        residues: Option<&[i64]>,
        out: &mut Sample,
    ) -> Result<()> {
        either!(&mut self.inner, inner => inner.encrypt(levels, residues, out))
    }
}

type Secrets<F> = Zeroizing<Vec<<F as Field>::Element>>;

struct Inner<F: Field> {
    plan: Plan,
    field: F,
    noise_scale: F::Element,
    key: SecretKey,
    rng: SecretRng,
    rows: MaskExpander,
    canceller: Canceller<F>,
    reader: ResidueReader<F>,
    step: u64,
    /// The start-up terms of each of the first steps, in the order of a [`Sample`]. Those of the
    /// control inputs are plaintexts until their step is prepared.
    startup: Secrets<F>,
    /// The mask of each input at the next step, the paper's `b_y(t)`. Empty until it is prepared.
    masks: Vec<Mask<F>>,
    /// The part of each mask that stays in the first column, `b_y(t) - b_y'(t)`.
    kept: Secrets<F>,
    /// Room for the step's ciphertexts.
    bodies: Bodies<F>,
    dither: Zeroizing<Vec<i128>>,
    scaled_dither: Secrets<F>,
}

/// A first column can be a bare plaintext, which protocol 2 keeps from the controller, so it is wiped.
struct Bodies<F: Field>(Vec<DisclosingBody<F>>);

impl<F: Field> Drop for Bodies<F> {
    fn drop(&mut self) {
        self.0.clear();
        self.0.spare_capacity_mut().zeroize();
    }
}

impl<F: Field> Inner<F> {
    fn new(
        plan: &Plan,
        key: &SecretKey,
        initial_state: &[f64],
        seed: MaskSeed,
        mut rng: SecretRng,
    ) -> Result<Self> {
        let (law, channels, field) = (plan.law(), plan.channels(), plan.parameters::<F>()?.field());
        let secrets = |length: usize| Zeroizing::new(vec![field.zero(); length]);
        let noise_scale = field.reduce(law.noise_scale.get());

        // Nobody decrypts the residue, so its start-up masks need no LWE row: they are drawn uniformly.
        // The canceller then takes out the part that would show in the residue, the paper's (19a).
        let mut initial_masks = secrets(law.window * channels.residues);
        initial_masks.fill_with(|| field.reduce(rng.below(field.modulus()).cast_signed()));
        let canceller = Canceller::start(&plan.cancellation()?, &mut initial_masks)?;

        let terms = startup_terms(law, initial_state)?;
        let width = channels.residues + law.startup_controls();
        let mut startup = secrets(law.window * width);
        for ((out, terms), masks) in startup
            .chunks_mut(width)
            .zip(terms.chunks(channels.outputs()))
            .zip(initial_masks.chunks(channels.residues))
        {
            let (controls, residues) = terms.split_at(channels.controls);
            let masks = masks
                .iter()
                .copied()
                .chain(core::iter::repeat(field.zero()));
            for ((out, &term), mask) in out
                .iter_mut()
                .zip(residues.iter().chain(controls))
                .zip(masks)
            {
                *out = field.add(field.mul(field.reduce(term), noise_scale), mask);
            }
        }
        Ok(Self {
            plan: plan.clone(),
            field,
            noise_scale,
            key: key.duplicate(),
            rng,
            rows: MaskExpander::new(seed),
            canceller,
            reader: ResidueReader::new(plan)?,
            step: 0,
            startup,
            masks: Vec::with_capacity(channels.inputs()),
            kept: secrets(channels.inputs()),
            bodies: Bodies(vec![DisclosingBody::default(); channels.inputs()]),
            dither: Zeroizing::new(vec![0; channels.residues]),
            scaled_dither: secrets(channels.residues),
        })
    }

    /// Where this step's start-up terms are.
    fn startup_range(&self) -> Range<usize> {
        let law = self.plan.law();
        let width = law.residues.len() + law.startup_controls();
        law.startup_index(self.step)
            .map_or(0..0, |step| step * width..(step + 1) * width)
    }

    /// Draws the masks, the paper's (7b), and works out what stays of them, (19b) or (22).
    fn prepare(&mut self) -> Result<()> {
        if !self.masks.is_empty() {
            return Ok(());
        }
        let (law, field, startup) = (self.plan.law(), self.field, self.startup_range());
        // The rows are numbered through the inputs, then through the control inputs' start-up terms.
        let mut channel = 0;
        let mut next_mask = || {
            channel += 1;
            self.key
                .mask_at(field, &self.rows, self.step, channel - 1, &mut self.rng)
        };
        for kept in self.kept.iter_mut() {
            let mask = next_mask();
            *kept = mask.expose();
            self.masks.push(mask);
        }
        for term in self.startup[startup].iter_mut().skip(law.residues.len()) {
            *term = next_mask().hide(field, &Plaintext::new(*term)).get();
        }

        for ((dither, scaled), residue) in self
            .dither
            .iter_mut()
            .zip(self.scaled_dither.iter_mut())
            .zip(&law.residues)
        {
            if residue.dither > 0 {
                *dither = self
                    .rng
                    .below(residue.dither.unsigned_abs())
                    .cast_signed()
                    .wrapping_sub(residue.dither >> 1);
                *scaled = field.mul(field.reduce(*dither), self.noise_scale);
            }
        }
        let dither = self.plan.is_dithered().then_some(&self.scaled_dither[..]);
        Ok(self.canceller.step(&mut self.kept, dither)?)
    }

    /// The paper's (26), on inputs that are scaled as in (42b).
    fn encrypt(
        &mut self,
        levels: &[i64],
        residues: Option<&[i64]>,
        out: &mut Sample,
    ) -> Result<()> {
        self.prepare()?;
        let field = self.field;
        let inputs = levels.iter().zip(self.masks.drain(..)).zip(&*self.kept);
        for (body, ((&level, mask), &kept)) in self.bodies.0.iter_mut().zip(inputs) {
            let message = Plaintext::new(field.mul(field.reduce(level.into()), self.noise_scale));
            let cancelled = field.sub(mask.expose(), kept);
            *body = DisclosingBody::split(field, mask.hide(field, &message), cancelled);
        }
        // Moving a mask out of the vector leaves its bytes behind.
        self.masks.spare_capacity_mut().zeroize();

        let first = self.bodies.0.iter().map(|body| body.first());
        let last = self.bodies.0.iter().map(|body| body.last());
        let startup = self.startup[self.startup_range()].iter().copied();
        let elements = first.chain(last).chain(startup);
        out.fill(self.step, elements.map(|element| field.canonical(element)));

        self.reader.disclose(out);
        let disclosed = self.plan.law().residues.iter().zip(&*self.reader.integers);
        for (level, (residue, &integer)) in out.levels.iter_mut().zip(disclosed) {
            *level = residue.level(integer);
        }
        if let Some(residues) = residues {
            out.levels.copy_from_slice(residues);
        }
        self.reader.advance(out);
        self.step += 1;
        Ok(())
    }
}
