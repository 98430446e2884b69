//! All four roles in one process, for simulations.

use lwe_core::SecretRng;

use crate::{
    Actuator, Controller, Detector, EncryptedControl, MaskSeed, Plan, Residue, Result, Sample,
    Saturation, SecretKey, Sensor,
};

/// A sensor, a controller, an actuator and a detector, wired together on real ciphertexts.
///
/// This is the only place where a seed can stand in for the operating system's randomness. It makes
/// its own key and never gives out that key or its sensor, so a seed cannot reach a deployment.
///
/// ```compile_fail,E0616
/// fn take(whole: encctrl::LocalLoop) -> encctrl::Sensor {
///     whole.sensor
/// }
/// ```
#[derive(Debug)]
pub struct LocalLoop {
    sensor: Sensor,
    controller: Controller,
    actuator: Actuator,
    detector: Detector,
    sample: Sample,
    encrypted: EncryptedControl,
}

/// What happened in one step of a [`LocalLoop`].
#[derive(Clone, Copy)]
pub struct Step<'a> {
    control: &'a [f64],
    residue: Residue<'a>,
    saturation: Saturation,
    sample: &'a Sample,
    dither: &'a [i128],
}

impl<'a> Step<'a> {
    /// The decrypted control input `u`.
    pub fn control(&self) -> &'a [f64] {
        self.control
    }

    /// The residue `r`, as the detector reads it with no key.
    pub fn residue(&self) -> &'a [f64] {
        self.residue.values()
    }

    /// The detector's whole reading.
    pub fn disclosed(&self) -> Residue<'a> {
        self.residue
    }

    /// Which inputs were saturated.
    pub fn saturation(&self) -> Saturation {
        self.saturation
    }

    /// How many measurements, references and residues were past their limits.
    pub fn limit_events(&self) -> usize {
        self.saturation.count() + self.residue.saturated()
    }

    /// What the sensor sent.
    pub fn sample(&self) -> &'a Sample {
        self.sample
    }

    /// The secret dither in each residue's integer, which a deployed sensor never shows.
    pub fn dither(&self) -> &'a [i128] {
        self.dither
    }
}

impl core::fmt::Debug for Step<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Step")
            .field("residue", &self.residue)
            .finish_non_exhaustive()
    }
}

impl LocalLoop {
    /// A loop with the operating system's randomness. `initial_state` is the control law's; it may be
    /// empty if that is zero.
    ///
    /// # Errors
    /// If the initial state does not fit the plan, or the operating system has no randomness.
    #[cfg(feature = "std")]
    pub fn new(plan: &Plan, initial_state: &[f64]) -> Result<Self> {
        Self::with_rng(plan, initial_state, SecretRng::from_os()?)
    }

    /// A repeatable loop, whose key and masks follow from `seed` and so hide nothing.
    ///
    /// # Errors
    /// If the initial state does not fit the plan.
    pub fn seeded(plan: &Plan, initial_state: &[f64], seed: u64) -> Result<Self> {
        Self::with_rng(plan, initial_state, SecretRng::insecure_from_seed(seed))
    }

    fn with_rng(plan: &Plan, initial_state: &[f64], mut rng: SecretRng) -> Result<Self> {
        let key = SecretKey::generate(plan.lwe_dimension(), &mut rng);
        let sensor = Sensor::with_rng(plan, &key, initial_state, rng)?;
        Ok(Self {
            controller: Controller::new(plan, sensor.seed())?,
            actuator: Actuator::new(plan, &key)?,
            detector: Detector::new(plan)?,
            sample: Sample::new(plan),
            encrypted: EncryptedControl::new(plan)?,
            sensor,
        })
    }

    /// The public seed of the session's random rows.
    pub fn seed(&self) -> MaskSeed {
        self.sensor.seed()
    }

    /// Does the next step's work on masks ahead of its measurement. Optional.
    ///
    /// # Errors
    /// None that a loop made by this type's constructors can meet.
    pub fn prepare(&mut self) -> Result<()> {
        self.sensor.prepare()?;
        self.controller.prepare()
    }

    /// Encrypts, computes, discloses and decrypts one step.
    ///
    /// # Errors
    /// If a length is wrong or a value is NaN.
    pub fn step(&mut self, measurement: &[f64], reference: &[f64]) -> Result<Step<'_>> {
        let saturation = self
            .sensor
            .encrypt(measurement, reference, &mut self.sample)?;
        self.controller.receive(&self.sample)?;
        self.controller.output(&mut self.encrypted)?;
        Ok(Step {
            residue: self.detector.observe(&self.sample)?,
            control: self.actuator.decrypt(&self.encrypted)?.values()?,
            saturation,
            sample: &self.sample,
            dither: self.sensor.dither(),
        })
    }
}
