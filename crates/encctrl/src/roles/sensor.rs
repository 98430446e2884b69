//! The role that encrypts.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use lwe_core::SecretRng;
use rand_core::CryptoRng;
use zeroize::{ZeroizeOnDrop, Zeroizing};

use super::{Encryptor, KeyId, Sample, Saturation, input_gains, quantise};
use crate::{MaskSeed, Plan, Result, SecretKey};

/// Encrypts measurements and private references so that the residue, and only it, loses its mask.
///
/// Each sensor is one session: it draws a new seed and new masks, and counts its steps from 0. It
/// cannot be cloned, stored or rewound, so no mask is ever used twice.
///
/// This is protocol 1, whose roles trust what they are given: encryption hides a message, but does not
/// stop anyone from changing it. [`verified`](crate::verified) has the roles that check.
///
/// ```
/// use encctrl::{Actuator, Controller, Detector, EncryptedControl, Sample, Sensor};
/// # let plan = encctrl::Plan::from_json(include_str!("../../tests/golden/plan-v1.json"))?;
/// # let mut entropy = lwe_core::SecretRng::insecure_from_seed(1);
///
/// let key = plan.key_from_entropy(&mut entropy);
/// let mut sensor = Sensor::from_entropy(&plan, &key, &[0.0], &mut entropy)?;
/// let mut controller = Controller::new(&plan, sensor.seed())?;
/// let (mut actuator, mut detector) = (Actuator::new(&plan, &key)?, Detector::new(&plan)?);
/// let (mut sample, mut control) = (Sample::new(&plan), EncryptedControl::new(&plan)?);
///
/// // While this plan's state is zero, u = 4 s and r = y.
/// sensor.encrypt(&[0.1], &[0.5], &mut sample)?;
/// controller.receive(&sample)?;
/// controller.output(&mut control)?;
/// assert!((actuator.decrypt(&control)?.values()?[0] - 2.0).abs() < 1e-3);
/// assert!((detector.observe(&sample)?.values()[0] - 0.1).abs() < 1e-3);
/// # Ok::<(), encctrl::Error>(())
/// ```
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
    plan: Plan,
    key_id: KeyId,
    gains: Vec<f64>,
    levels: Zeroizing<Vec<i64>>,
    encryptor: Encryptor,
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

    /// Starts a session on a device with no operating system. It takes 32 bytes from `entropy`, which
    /// **must never give the same ones twice**, not even after a reset: two sessions with the same masks
    /// give away their signals.
    ///
    /// # Errors
    /// If the key or the initial state does not fit the plan, or `ENCCTRL_BACKEND` cannot be honoured.
    pub fn from_entropy(
        plan: &Plan,
        key: &SecretKey,
        initial_state: &[f64],
        entropy: &mut (impl CryptoRng + ?Sized),
    ) -> Result<Self> {
        Self::with_rng(plan, key, initial_state, SecretRng::from_entropy(entropy))
    }

    pub(crate) fn with_rng(
        plan: &Plan,
        key: &SecretKey,
        initial_state: &[f64],
        rng: SecretRng,
    ) -> Result<Self> {
        Ok(Self {
            encryptor: Encryptor::new(plan, key, initial_state, rng)?,
            plan: plan.clone(),
            key_id: KeyId::of(key),
            gains: input_gains(plan.law()),
            levels: Zeroizing::new(vec![0; plan.channels().inputs()]),
        })
    }

    /// The public seed of this session's random rows, which the [`Controller`](crate::Controller) needs.
    pub fn seed(&self) -> MaskSeed {
        self.encryptor.seed()
    }

    /// Makes the next step's masks, which is nearly all of the sensor's work, before its measurement
    /// arrives. Optional, and free if already done.
    ///
    /// # Errors
    /// None that a sensor made by this type's constructors can meet.
    pub fn prepare(&mut self) -> Result<()> {
        self.encryptor.prepare()
    }

    /// Encrypts the next step into `out`. A signal past its limit is held at it, and reported.
    ///
    /// # Errors
    /// If a length is wrong, a value is NaN or `out` is for another plan. The step is then not used up,
    /// and `out` is blank.
    pub fn encrypt(
        &mut self,
        measurement: &[f64],
        reference: &[f64],
        out: &mut Sample,
    ) -> Result<Saturation> {
        out.is_blank = true;
        self.plan.check_same(&out.plan)?;
        let saturation = quantise(
            &self.plan,
            &self.gains,
            measurement,
            reference,
            &mut self.levels,
        )?;
        self.encryptor.encrypt(&self.levels, None, out)?;
        out.key = self.key_id;
        Ok(saturation)
    }

    /// The latest step's dither, for simulations.
    pub(crate) fn dither(&self) -> &[i128] {
        self.encryptor.dither()
    }
}

impl ZeroizeOnDrop for Sensor {}

impl fmt::Debug for Sensor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sensor")
            .field("step", &self.encryptor.next_step())
            .finish_non_exhaustive()
    }
}
