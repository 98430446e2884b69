//! The role that encrypts, and vouches for what it sent.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use fp_linalg::{Field, WideField, WordField};
use lwe_core::SecretRng;
use rand_core::CryptoRng;
use zeroize::{ZeroizeOnDrop, Zeroizing};

use super::resume::Past;
use super::seals::{Kind, SealKey, memo_len, ticket_len};
use super::tags::TagKey;
use super::takeover::Glide;
use super::wire::Writer;
use super::{Checkpoint, Disclosure, Request, SharedKey};
use crate::field::{ByField, by_field, either};
use crate::roles::{Encryptor, input_gains, quantise, refuse_infinite};
use crate::{Error, MaskSeed, Plan, Result, Sample, Saturation};

/// Encrypts each step into a [`Request`] for the controller and a [`Disclosure`] for the detector.
///
/// Each sensor is one session: it draws a new seed and new masks, and counts its steps from 0. It cannot
/// be cloned, stored or rewound, so no mask, pad or nonce is used twice. A copy of its memory, as from a
/// `fork` or a snapshot of a virtual machine, must not run on.
///
/// It starts the controller from the control law's initial state, unless it is first told to
/// [`resume`](Self::resume) or to [`take_over`](Self::take_over).
///
/// ```compile_fail,E0599
/// fn twice(sensor: encctrl::verified::Sensor) -> [encctrl::verified::Sensor; 2] {
///     [sensor.clone(), sensor]
/// }
/// ```
pub struct Sensor {
    plan: Plan,
    gains: Vec<f64>,
    encryptor: Encryptor,
    tags: ByField<TagKey<WordField>, TagKey<WideField>>,
    seals: SealKey,
    /// The latest step as protocol 1 would send it. Both messages are cut from it.
    sample: Sample,
    /// Of the latest step: each input's level, and the term that the actuator adds to each control input.
    levels: Zeroizing<Vec<i64>>,
    terms: Zeroizing<Vec<i128>>,
    /// The levels of the session's first steps, if those repeat a past.
    past: Zeroizing<Vec<i64>>,
    /// Boxed for the same reason as a [`ByField`].
    glide: Option<Box<Glide>>,
    elapsed: u64,
}

impl Sensor {
    /// Starts a session. `initial_state` is the control law's; it may be empty if that is zero.
    ///
    /// # Errors
    /// If the key or the initial state does not fit the plan, the operating system has no randomness,
    /// or `ENCCTRL_BACKEND` cannot be honoured.
    #[cfg(feature = "std")]
    pub fn new(plan: &Plan, key: &SharedKey, initial_state: &[f64]) -> Result<Self> {
        Self::with_rng(plan, key, initial_state, SecretRng::from_os()?)
    }

    /// Starts a session on a device with no operating system. It takes 32 bytes from `entropy`, which
    /// **must never give the same ones twice**, not even after a reset: two sessions with the same masks
    /// give away their signals, and let the controller forge.
    ///
    /// # Errors
    /// If the key or the initial state does not fit the plan, or `ENCCTRL_BACKEND` cannot be honoured.
    pub fn from_entropy(
        plan: &Plan,
        key: &SharedKey,
        initial_state: &[f64],
        entropy: &mut (impl CryptoRng + ?Sized),
    ) -> Result<Self> {
        Self::with_rng(plan, key, initial_state, SecretRng::from_entropy(entropy))
    }

    pub(crate) fn with_rng(
        plan: &Plan,
        key: &SharedKey,
        initial_state: &[f64],
        rng: SecretRng,
    ) -> Result<Self> {
        let encryptor = Encryptor::new(plan, key.lwe_key(), initial_state, rng)?;
        let keys = key.session(plan, encryptor.seed())?;
        Ok(Self {
            plan: plan.clone(),
            gains: input_gains(plan.law()),
            encryptor,
            tags: by_field!(plan, F => TagKey::new(plan.parameters::<F>()?.field(), &keys, plan.tags())),
            seals: SealKey::new(&keys),
            sample: Sample::new(plan),
            levels: Zeroizing::new(vec![0; plan.channels().inputs()]),
            terms: Zeroizing::new(vec![0; plan.channels().controls]),
            past: Zeroizing::default(),
            glide: None,
            elapsed: 0,
        })
    }

    /// The public seed that names this session. The controller and the actuator need it.
    pub fn seed(&self) -> MaskSeed {
        self.encryptor.seed()
    }

    /// The step of the next request, within this session.
    pub fn next_step(&self) -> u64 {
        self.encryptor.next_step()
    }

    /// How many steps the loop has measured, in this session and in those that it resumes. It is the
    /// next row of a table of references.
    pub fn elapsed(&self) -> u64 {
        self.elapsed
    }

    /// Carries on where an earlier sensor stopped, under this session's new masks. Then call
    /// [`replay`](Self::replay).
    ///
    /// `window` is what that session's controller [wrote](super::Controller::write_window), and need
    /// not be trusted. The `checkpoint` must be. The control law's state is then what it was after the
    /// window's last step. A glide from [`take_over`](Self::take_over) is not carried on.
    ///
    /// # Errors
    /// If the window is damaged, is of another session, or ends before the checkpoint, or if this
    /// session has sent a step. Nothing has changed then.
    pub fn resume(&mut self, key: &SharedKey, checkpoint: Checkpoint, window: &[u8]) -> Result<()> {
        self.check_unused()?;
        let past = Past::open(&self.plan, key, checkpoint, window)?;
        (self.past, self.elapsed, self.glide) = (past.levels, past.elapsed, None);
        Ok(())
    }

    /// Starts without a bump from a plant that is held by hand at the input `control`. Then call
    /// [`replay`](Self::replay). All values are absolute.
    ///
    /// At the same measurement, the first control input is `control`, within the plan's accuracy. The
    /// setpoints start at those that would keep the plant where it is, and glide to the real ones over
    /// `ramp_steps`. With 0 they jump there, and the control input with them.
    ///
    /// The plant should be at rest, with its residue within the limit. If not, or if no setpoint could
    /// hold it there, the residue has a transient, which the detector may flag. The plan's error bound
    /// compares with a loop that starts from the initial state, so it does not cover this start.
    ///
    /// # Errors
    /// If a length is wrong, a value is not finite, `control` is past the plan's
    /// [range](Plan::control_ranges), or this session has sent a step. Nothing has changed then.
    pub fn take_over(
        &mut self,
        measurement: &[f64],
        reference: &[f64],
        control: &[f64],
        ramp_steps: u32,
    ) -> Result<()> {
        self.check_unused()?;
        self.quantise(measurement, reference)?;
        let glide = Glide::new(&self.plan, &self.levels, control, ramp_steps)?;
        self.past = Zeroizing::new(glide.resting().repeat(self.plan.window()));
        (self.elapsed, self.glide) = (0, Some(Box::new(glide)));
        Ok(())
    }

    fn check_unused(&self) -> Result<()> {
        match self.next_step() {
            0 => Ok(()),
            _ => Err(Error::invalid(
                "the sensor",
                "has sent a step already: resume or take over with a new sensor",
            )),
        }
    }

    /// Writes the next step of the past into `request`, or returns false if there is none left.
    ///
    /// After [`resume`](Self::resume) or [`take_over`](Self::take_over), up to [`Plan::window`] such
    /// steps fill the controller's window. Send them as any request. They are not answered, and the
    /// detector does not get them.
    ///
    /// # Errors
    /// If `request` is for another plan.
    pub fn replay(&mut self, request: &mut Request) -> Result<bool> {
        request.clear();
        self.plan.check_same(&request.plan)?;
        let Some(levels) = next_of_past(&self.plan, &self.past, self.next_step()) else {
            return Ok(false);
        };
        let (inputs, residues) = levels.split_at(self.levels.len());
        self.levels.copy_from_slice(inputs);
        self.encryptor
            .encrypt(inputs, Some(residues), &mut self.sample)?;
        self.write_request(None, request);
        Ok(true)
    }

    /// Makes the next step's masks, which is nearly all of the sensor's work, before its measurement
    /// arrives. Optional, and free if already done.
    ///
    /// # Errors
    /// None that a sensor made by this type's constructors can meet.
    pub fn prepare(&mut self) -> Result<()> {
        self.encryptor.prepare()
    }

    /// Encrypts the next step. A signal past its limit is held at it, and reported.
    ///
    /// # Errors
    /// If a length is wrong, a value is NaN or infinite, a buffer is for another plan, or some of the
    /// past is still to be [replayed](Self::replay). The step is then not used up, and both buffers are blank.
    pub fn encrypt(
        &mut self,
        measurement: &[f64],
        reference: &[f64],
        request: &mut Request,
        disclosure: &mut Disclosure,
    ) -> Result<Saturation> {
        self.encrypt_stamped(measurement, reference, 0, request, disclosure)
    }

    /// As [`encrypt`](Self::encrypt), with a number that reaches the actuator unread and unchanged, as
    /// [`Control::stamp`](super::Control::stamp). Give it the time of the measurement.
    ///
    /// # Errors
    /// As [`encrypt`](Self::encrypt).
    pub fn encrypt_stamped(
        &mut self,
        measurement: &[f64],
        reference: &[f64],
        stamp: u64,
        request: &mut Request,
        disclosure: &mut Disclosure,
    ) -> Result<Saturation> {
        request.clear();
        disclosure.clear();
        self.plan.check_same(&request.plan)?;
        self.plan.check_same(&disclosure.plan)?;
        if next_of_past(&self.plan, &self.past, self.next_step()).is_some() {
            return Err(Error::invalid(
                "the sensor",
                "has steps of the past to send first: call replay until it returns false",
            ));
        }
        let saturation = self.quantise(measurement, reference)?;

        // The feedback of past residues is rounded, so no tag could check it. It goes in the ticket.
        let law = self.plan.law();
        for (term, control) in self.terms.iter_mut().zip(&law.controls) {
            *term = self.encryptor.feedback().term(control);
        }
        if let Some(glide) = &mut self.glide {
            glide.apply(law, &mut self.levels, &mut self.terms);
        }
        self.encryptor
            .encrypt(&self.levels, None, &mut self.sample)?;
        self.elapsed = self.elapsed.wrapping_add(1);
        self.write_request(Some(stamp), request);

        let mut writer = disclosure.fill(self.sample.step());
        for &column in self
            .sample
            .first_columns()
            .iter()
            .chain(self.sample.startup().0)
        {
            writer.element(column, self.plan.element_bytes());
        }
        writer.levels(self.sample.levels());
        writer.bytes(&[saturation.has_output().into()]);
        Ok(saturation)
    }

    fn quantise(&mut self, measurement: &[f64], reference: &[f64]) -> Result<Saturation> {
        refuse_infinite(measurement, reference)?;
        quantise(
            &self.plan,
            &self.gains,
            measurement,
            reference,
            &mut self.levels,
        )
    }

    /// Writes the latest step. One of the past has no stamp, and gets no ticket.
    fn write_request(&self, stamp: Option<u64>, request: &mut Request) {
        let (plan, step) = (&self.plan, self.sample.step());
        let mut writer = request.fill(step);
        either!(&self.tags, tags => write_bodies(plan, tags, &self.sample, &mut writer));
        let ticket = writer.take(ticket_len(plan));
        match stamp {
            Some(stamp) => self.seals.seal(Kind::Ticket, step, ticket, |ticket| {
                ticket.bytes(&stamp.to_le_bytes());
                for term in self.terms.iter() {
                    ticket.bytes(&term.to_le_bytes());
                }
            }),
            None => ticket.fill(0),
        }
        self.seals
            .seal(Kind::Memo, step, writer.take(memo_len(plan)), |memo| {
                memo.bytes(&self.elapsed.to_le_bytes());
                memo.levels(&self.levels);
                memo.levels(self.sample.levels());
            });
    }

    /// The latest step as protocol 1 would send it, and its dither, for simulations.
    pub(crate) fn latest(&self) -> (&Sample, &[i128]) {
        (&self.sample, self.encryptor.dither())
    }
}

/// The levels that `step` repeats, if it is one of the `past`.
fn next_of_past<'a>(plan: &Plan, past: &'a [i64], step: u64) -> Option<&'a [i64]> {
    let (law, step) = (plan.law(), plan.law().startup_index(step)?);
    let width = law.inputs.len() + law.residues.len();
    past.get(step * width..(step + 1) * width)
}

/// Writes the standard bodies of `sample`, and then their tags.
fn write_bodies<F: Field>(plan: &Plan, tags: &TagKey<F>, sample: &Sample, out: &mut Writer<'_>) {
    let (field, width) = (tags.field(), plan.element_bytes());
    for body in sample.standard_bodies(field) {
        out.element(field.canonical(body.get()), width);
    }
    for index in 0..plan.tags() {
        for (channel, body) in (0..).zip(sample.standard_bodies(field)) {
            let tag = tags.tag(index, body, tags.pad(sample.step(), channel, index));
            out.element(field.canonical(tag), width);
        }
    }
}

impl ZeroizeOnDrop for Sensor {}

impl fmt::Debug for Sensor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sensor")
            .field("step", &self.next_step())
            .finish_non_exhaustive()
    }
}
