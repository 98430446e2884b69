//! The role that encrypts.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use fp_linalg::{Backend, Field, Vector, WideField, WordField};
use lwe_core::{MaskExpander, SecretRng};
use zerodyn::Canceller;
use zeroize::{Zeroize, ZeroizeOnDrop, Zeroizing};

use super::disclosure::Disclosure;
use super::{Sample, Saturation, input_gains, quantise, startup_terms};
use crate::field::{ByField, by_field, either};
use crate::{MaskSeed, Plan, Result, SecretKey};

/// Encrypts measurements and private references so that the residue, and only it, loses its mask.
///
/// Each sensor is one session: it draws a new seed and new masks from the operating system, and counts
/// its steps from 0. It cannot be cloned, stored, seeded or rewound, so no mask is ever used twice.
///
/// ```compile_fail,E0599
/// fn twice(sensor: encctrl::Sensor) -> [encctrl::Sensor; 2] {
///     [sensor.clone(), sensor]
/// }
/// ```
///
/// ```compile_fail,E0277
/// fn store(sensor: &encctrl::Sensor) -> &impl serde::Serialize {
///     sensor
/// }
/// ```
///
/// ```compile_fail,E0624
/// fn seeded(plan: &encctrl::Plan, key: &encctrl::SecretKey) -> encctrl::Result<encctrl::Sensor> {
///     encctrl::Sensor::with_rng(plan, key, &[], lwe_core::SecretRng::insecure_from_seed(1))
/// }
/// ```
pub struct Sensor {
    seed: MaskSeed,
    inner: ByField<Inner<WordField>, Inner<WideField>>,
}

impl Sensor {
    /// Starts a session. `initial_state` is the control law's; it may be empty if that is zero.
    ///
    /// # Errors
    /// If the key or the initial state does not fit the plan, the operating system has no randomness,
    /// or `ENCCTRL_BACKEND` cannot be honoured.
    #[cfg(feature = "std")]
    pub fn new(plan: &Plan, key: &SecretKey, initial_state: &[f64]) -> Result<Self> {
        Self::with_rng(plan, key, initial_state, SecretRng::from_os()?)
    }

    pub(crate) fn with_rng(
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

    /// The public seed of this session's random rows, which the [`Controller`](crate::Controller) needs.
    pub fn seed(&self) -> MaskSeed {
        self.seed
    }

    /// Makes the next step's masks, which is nearly all of the sensor's work, before its measurement
    /// arrives. Optional, and free if already done.
    ///
    /// # Errors
    /// None that a sensor made by [`Sensor::new`] can meet.
    pub fn prepare(&mut self) -> Result<()> {
        either!(&mut self.inner, inner => inner.prepare())
    }

    /// Encrypts the next step into `out`. A signal past its limit is held at it, and reported.
    ///
    /// # Errors
    /// If a length is wrong, a value is NaN or `out` is for another plan. The step is then not used up.
    pub fn encrypt(
        &mut self,
        measurement: &[f64],
        reference: &[f64],
        out: &mut Sample,
    ) -> Result<Saturation> {
        either!(&mut self.inner, inner => inner.encrypt(measurement, reference, out))
    }

    /// The latest step's dither, for simulations.
    pub(crate) fn dither(&self) -> &[i128] {
        either!(&self.inner, inner => &inner.dither)
    }
}

impl ZeroizeOnDrop for Sensor {}

impl fmt::Debug for Sensor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sensor")
            .field("step", either!(&self.inner, inner => &inner.step))
            .finish_non_exhaustive()
    }
}

type Secrets<F> = Zeroizing<Vec<<F as Field>::Element>>;

struct Inner<F: Field> {
    plan: Plan,
    field: F,
    noise_scale: F::Element,
    gains: Vec<f64>,
    key: SecretKey,
    rng: SecretRng,
    expander: MaskExpander,
    row: Vector<F>,
    canceller: Canceller<F>,
    disclosure: Disclosure<F>,
    step: u64,
    is_prepared: bool,
    /// For each of the first steps, its start-up terms as in a [`Sample`]. A control input's gets
    /// its mask when the step is prepared.
    startup: Secrets<F>,
    /// Each input's whole mask, and the part of it that stays in the first column.
    masks: Secrets<F>,
    kept: Secrets<F>,
    dither: Zeroizing<Vec<i128>>,
    scaled_dither: Secrets<F>,
    levels: Zeroizing<Vec<i64>>,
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
            gains: input_gains(law),
            key: key.duplicate(),
            rng,
            expander: MaskExpander::new(seed),
            row: Vector::zeros(field, plan.lwe_dimension()),
            canceller,
            disclosure: Disclosure::new(plan)?,
            step: 0,
            is_prepared: false,
            startup,
            masks: secrets(channels.inputs()),
            kept: secrets(channels.inputs()),
            dither: Zeroizing::new(vec![0; channels.residues]),
            scaled_dither: secrets(channels.residues),
            levels: Zeroizing::new(vec![0; channels.inputs()]),
        })
    }

    /// Where this step's start-up terms are.
    fn startup_range(&self) -> core::ops::Range<usize> {
        let law = self.plan.law();
        let width = law.residues.len() + law.startup_controls();
        law.startup_index(self.step)
            .map_or(0..0, |step| step * width..(step + 1) * width)
    }

    fn prepare(&mut self) -> Result<()> {
        if self.is_prepared {
            return Ok(());
        }
        let (law, field, startup) = (self.plan.law(), self.field, self.startup_range());
        // The rows are numbered through the inputs, then through the control inputs' start-up terms.
        let startup_controls = self.startup[startup].iter_mut().skip(law.residues.len());
        for (channel, masked) in (0..).zip(self.masks.iter_mut().chain(startup_controls)) {
            self.expander.expand(self.step, channel, &mut self.row);
            *masked = field.add(*masked, self.key.mask(&self.row, &mut self.rng)?.expose());
        }

        let is_dithered = self.plan.is_dithered();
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
        self.kept.copy_from_slice(&self.masks);
        self.canceller
            .step(&mut self.kept, is_dithered.then_some(&self.scaled_dither))?;
        self.is_prepared = true;
        Ok(())
    }

    fn encrypt(
        &mut self,
        measurement: &[f64],
        reference: &[f64],
        out: &mut Sample,
    ) -> Result<Saturation> {
        self.plan.check_same(&out.plan)?;
        let saturation = quantise(
            &self.plan,
            &self.gains,
            measurement,
            reference,
            &mut self.levels,
        )?;
        self.prepare()?;

        let field = self.field;
        let first = self
            .levels
            .iter()
            .zip(self.kept.iter())
            .map(|(&level, &kept)| {
                field.add(
                    field.mul(field.reduce(level.into()), self.noise_scale),
                    kept,
                )
            });
        let last = self
            .masks
            .iter()
            .zip(self.kept.iter())
            .map(|(&mask, &kept)| field.sub(mask, kept));
        let startup = self.startup[self.startup_range()].iter().copied();
        out.fill(
            self.step,
            first
                .chain(last)
                .chain(startup)
                .map(|element| field.canonical(element)),
        );

        self.disclosure.disclose(out);
        for ((level, residue), &integer) in out
            .levels
            .iter_mut()
            .zip(&self.plan.law().residues)
            .zip(&self.disclosure.integers)
        {
            *level = residue.level(integer);
        }
        self.disclosure.advance(out);

        // The next step adds its masks to these zeros.
        self.masks.iter_mut().zeroize();
        self.is_prepared = false;
        self.step += 1;
        Ok(saturation)
    }
}
