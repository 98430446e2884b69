//! All four roles in one process, for simulations.

use alloc::boxed::Box;

use lwe_core::SecretRng;

use crate::verified::{self, Disclosure, Reply, Request, SharedKey};
use crate::{
    Actuator, Controller, Detector, EncryptedControl, MaskSeed, Plan, Protocol, Residue, Result,
    Sample, Saturation, SecretKey, Sensor,
};

/// A sensor, a controller, an actuator and a detector, wired together on real ciphertexts.
///
/// It makes its own key and never gives out that key or its sensor, so the seed of a repeatable run
/// cannot reach a deployment.
///
/// ```compile_fail,E0616
/// fn take(whole: encctrl::LocalLoop) {
///     drop(whole.roles)
/// }
/// ```
#[derive(Debug)]
pub struct LocalLoop {
    roles: Roles,
}

#[derive(Debug)]
enum Roles {
    V1(Box<Trusting>),
    V2(Box<Verifying>),
}

/// Protocol 1's roles and messages.
#[derive(Debug)]
struct Trusting {
    sensor: Sensor,
    controller: Controller,
    actuator: Actuator,
    detector: Detector,
    sample: Sample,
    encrypted: EncryptedControl,
}

/// Protocol 2's.
#[derive(Debug)]
struct Verifying {
    sensor: verified::Sensor,
    controller: verified::Controller,
    actuator: verified::Actuator,
    detector: verified::Detector,
    messages: Messages,
}

#[derive(Debug)]
struct Messages {
    request: Request,
    disclosure: Disclosure,
    reply: Reply,
}

/// What happened in one step of a [`LocalLoop`].
#[derive(Clone, Copy)]
pub struct Step<'a> {
    control: &'a [f64],
    residue: Residue<'a>,
    saturation: Saturation,
    sample: &'a Sample,
    dither: &'a [i128],
    messages: Option<&'a Messages>,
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

    /// What the sensor sends under protocol 1. Under protocol 2 it is never sent, and is what the
    /// controller and the detector could work out together.
    pub fn sample(&self) -> &'a Sample {
        self.sample
    }

    /// What the sensor sent the controller, under protocol 2.
    pub fn request(&self) -> Option<&'a Request> {
        self.messages.map(|messages| &messages.request)
    }

    /// What the sensor sent the detector, under protocol 2.
    pub fn disclosure(&self) -> Option<&'a Disclosure> {
        self.messages.map(|messages| &messages.disclosure)
    }

    /// What the controller sent the actuator, under protocol 2.
    pub fn reply(&self) -> Option<&'a Reply> {
        self.messages.map(|messages| &messages.reply)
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
    /// [`for_protocol`](Self::for_protocol) with protocol 1.
    ///
    /// # Errors
    /// If the initial state does not fit the plan, or the operating system has no randomness.
    #[cfg(feature = "std")]
    pub fn new(plan: &Plan, initial_state: &[f64]) -> Result<Self> {
        Self::for_protocol(plan, initial_state, Protocol::V1)
    }

    /// A loop with the operating system's randomness. `initial_state` is the control law's; it may be
    /// empty if that is zero.
    ///
    /// # Errors
    /// If the initial state does not fit the plan, or the operating system has no randomness.
    #[cfg(feature = "std")]
    pub fn for_protocol(plan: &Plan, initial_state: &[f64], protocol: Protocol) -> Result<Self> {
        let rngs = [SecretRng::from_os()?, SecretRng::from_os()?];
        Self::with_rngs(plan, initial_state, protocol, rngs)
    }

    /// [`seeded_for`](Self::seeded_for) with protocol 1.
    ///
    /// # Errors
    /// If the initial state does not fit the plan.
    pub fn seeded(plan: &Plan, initial_state: &[f64], seed: u64) -> Result<Self> {
        Self::seeded_for(plan, initial_state, seed, Protocol::V1)
    }

    /// A repeatable loop, whose keys and masks follow from `seed` and so hide nothing. With one seed,
    /// both protocols give the same control inputs and residues, bit for bit.
    ///
    /// # Errors
    /// If the initial state does not fit the plan.
    pub fn seeded_for(
        plan: &Plan,
        initial_state: &[f64],
        seed: u64,
        protocol: Protocol,
    ) -> Result<Self> {
        let rngs = [seed, !seed].map(SecretRng::insecure_from_seed);
        Self::with_rngs(plan, initial_state, protocol, rngs)
    }

    /// The link key has a generator of its own, so that drawing it changes no mask.
    fn with_rngs(
        plan: &Plan,
        initial_state: &[f64],
        protocol: Protocol,
        [mut rng, mut link_rng]: [SecretRng; 2],
    ) -> Result<Self> {
        let key = SecretKey::generate(plan.lwe_dimension(), &mut rng);
        let roles = match protocol {
            Protocol::V1 => {
                let sensor = Sensor::with_rng(plan, &key, initial_state, rng)?;
                Roles::V1(Box::new(Trusting {
                    controller: Controller::new(plan, sensor.seed())?,
                    actuator: Actuator::new(plan, &key)?,
                    detector: Detector::new(plan)?,
                    sample: Sample::new(plan),
                    encrypted: EncryptedControl::new(plan)?,
                    sensor,
                }))
            }
            Protocol::V2 => {
                let key = SharedKey::with_new_link(&key, &mut link_rng);
                let sensor = verified::Sensor::with_rng(plan, &key, initial_state, rng)?;
                Roles::V2(Box::new(Verifying {
                    controller: verified::Controller::new(plan, sensor.seed())?,
                    actuator: verified::Actuator::new(plan, &key, sensor.seed())?,
                    detector: verified::Detector::new(plan)?,
                    messages: Messages {
                        request: Request::new(plan),
                        disclosure: Disclosure::new(plan),
                        reply: Reply::new(plan),
                    },
                    sensor,
                }))
            }
        };
        Ok(Self { roles })
    }

    /// The protocol that it runs.
    pub fn protocol(&self) -> Protocol {
        match self.roles {
            Roles::V1(_) => Protocol::V1,
            Roles::V2(_) => Protocol::V2,
        }
    }

    /// The public seed of the session's random rows.
    pub fn seed(&self) -> MaskSeed {
        match &self.roles {
            Roles::V1(roles) => roles.sensor.seed(),
            Roles::V2(roles) => roles.sensor.seed(),
        }
    }

    /// Does the next step's work on masks ahead of its measurement. Optional.
    ///
    /// # Errors
    /// None that a loop made by this type's constructors can meet.
    pub fn prepare(&mut self) -> Result<()> {
        match &mut self.roles {
            Roles::V1(roles) => {
                roles.sensor.prepare()?;
                roles.controller.prepare()
            }
            Roles::V2(roles) => {
                roles.actuator.prepare();
                roles.sensor.prepare()
            }
        }
    }

    /// Encrypts, computes, discloses and decrypts one step.
    ///
    /// # Errors
    /// If a length is wrong or a value is NaN, or under protocol 2 infinite.
    pub fn step(&mut self, measurement: &[f64], reference: &[f64]) -> Result<Step<'_>> {
        match &mut self.roles {
            Roles::V1(roles) => roles.step(measurement, reference),
            Roles::V2(roles) => roles.step(measurement, reference),
        }
    }
}

impl Trusting {
    fn step(&mut self, measurement: &[f64], reference: &[f64]) -> Result<Step<'_>> {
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
            messages: None,
        })
    }
}

impl Verifying {
    fn step(&mut self, measurement: &[f64], reference: &[f64]) -> Result<Step<'_>> {
        let Messages {
            request,
            disclosure,
            reply,
        } = &mut self.messages;
        let saturation = self
            .sensor
            .encrypt(measurement, reference, request, disclosure)?;
        self.controller.receive(request)?;
        self.controller.output(reply)?;
        let (sample, dither) = self.sensor.latest();
        Ok(Step {
            residue: self.detector.observe(disclosure)?,
            control: self.actuator.decrypt(reply)?.values(),
            saturation,
            sample,
            dither,
            messages: Some(&self.messages),
        })
    }
}
