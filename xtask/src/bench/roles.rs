//! The four roles of either protocol, run one phase of a step at a time.

use anyhow::{Result, bail};
use encctrl::verified::{self, Disclosure, Reply, Request, SharedKey};
use encctrl::{
    Actuator, Controller, Detector, EncryptedControl, Plan, Protocol, Residue, Sample, Sensor,
};

#[derive(Clone, Copy, Debug)]
pub(super) enum Phase {
    Prepare,
    Encrypt,
    Control,
    Encode,
    Decrypt,
    Disclose,
}

/// What goes into a step, and what comes out.
#[derive(Debug)]
pub(super) struct Signals {
    pub(super) measurement: Vec<f64>,
    pub(super) reference: Vec<f64>,
    pub(super) control: Vec<f64>,
    pub(super) disclosed: Vec<i128>,
    /// Room for any one message.
    bytes: Vec<u8>,
}

impl Signals {
    pub(super) fn new(plan: &Plan) -> Self {
        let channels = plan.channels();
        let longest = plan.control_bytes() + plan.sample_bytes(0) + Request::encoded_len(plan, 0);
        Self {
            measurement: vec![0.0; channels.measurements()],
            reference: vec![0.0; channels.references()],
            control: vec![0.0; channels.controls()],
            disclosed: Vec::with_capacity(channels.residues()),
            bytes: Vec::with_capacity(longest),
        }
    }

    fn disclose(&mut self, residue: &Residue<'_>) {
        self.disclosed.clear();
        self.disclosed
            .extend(residue.integers().unwrap_or_default());
    }

    /// Copies a message's bytes, as sending them would.
    fn send(&mut self, message: &[u8]) -> &[u8] {
        self.bytes.clear();
        self.bytes.extend_from_slice(message);
        &self.bytes
    }
}

#[derive(Debug)]
pub(super) enum Roles {
    Full(Box<Full>),
    Verified(Box<Verified>),
}

impl Roles {
    pub(super) fn new(plan: &Plan, initial_state: &[f64], protocol: Protocol) -> Result<Self> {
        Ok(match protocol {
            Protocol::V1 => Self::Full(Box::new(Full::new(plan, initial_state)?)),
            Protocol::V2 => Self::Verified(Box::new(Verified::new(plan, initial_state)?)),
            _ => bail!("the benchmarks do not know protocol {protocol}"),
        })
    }

    #[inline]
    pub(super) fn run(&mut self, phase: Phase, signals: &mut Signals) -> encctrl::Result<()> {
        match self {
            Self::Full(roles) => roles.run(phase, signals),
            Self::Verified(roles) => roles.run(phase, signals),
        }
    }
}

/// Protocol 1, on full ciphertexts.
#[derive(Debug)]
pub(super) struct Full {
    sensor: Sensor,
    controller: Controller,
    actuator: Actuator,
    detector: Detector,
    sample: Sample,
    message: EncryptedControl,
}

impl Full {
    fn new(plan: &Plan, initial_state: &[f64]) -> Result<Self> {
        let key = plan.generate_key()?;
        let sensor = Sensor::new(plan, &key, initial_state)?;
        Ok(Self {
            controller: Controller::new(plan, sensor.seed())?,
            sensor,
            actuator: Actuator::new(plan, &key)?,
            detector: Detector::new(plan)?,
            sample: Sample::new(plan),
            message: EncryptedControl::new(plan)?,
        })
    }

    #[inline]
    fn run(&mut self, phase: Phase, signals: &mut Signals) -> encctrl::Result<()> {
        match phase {
            Phase::Prepare => {
                self.sensor.prepare()?;
                self.controller.prepare()?;
            }
            Phase::Encrypt => {
                self.sensor
                    .encrypt(&signals.measurement, &signals.reference, &mut self.sample)?;
            }
            Phase::Control => {
                self.controller.receive(&self.sample)?;
                self.controller.output(&mut self.message)?;
            }
            Phase::Encode => {
                let bytes = &mut signals.bytes;
                bytes.clear();
                self.sample.write(bytes);
                self.sample.read(self.sample.step(), bytes)?;
                bytes.clear();
                self.message.write(bytes);
                self.message.read(bytes)?;
            }
            Phase::Decrypt => {
                let command = self.actuator.decrypt(&self.message)?;
                signals.control.copy_from_slice(command.values()?);
            }
            Phase::Disclose => signals.disclose(&self.detector.observe(&self.sample)?),
        }
        Ok(())
    }
}

/// Protocol 2, with its tags and sealed tickets.
#[derive(Debug)]
pub(super) struct Verified {
    sensor: verified::Sensor,
    controller: verified::Controller,
    actuator: verified::Actuator,
    detector: verified::Detector,
    request: Request,
    disclosure: Disclosure,
    reply: Reply,
}

impl Verified {
    fn new(plan: &Plan, initial_state: &[f64]) -> Result<Self> {
        let key = SharedKey::generate(plan)?;
        let sensor = verified::Sensor::new(plan, &key, initial_state)?;
        Ok(Self {
            controller: verified::Controller::new(plan, sensor.seed())?,
            actuator: verified::Actuator::new(plan, &key, sensor.seed())?,
            sensor,
            detector: verified::Detector::new(plan)?,
            request: Request::new(plan),
            disclosure: Disclosure::new(plan),
            reply: Reply::new(plan),
        })
    }

    fn run(&mut self, phase: Phase, signals: &mut Signals) -> encctrl::Result<()> {
        match phase {
            Phase::Prepare => {
                self.sensor.prepare()?;
                self.actuator.prepare();
            }
            Phase::Encrypt => {
                self.sensor.encrypt(
                    &signals.measurement,
                    &signals.reference,
                    &mut self.request,
                    &mut self.disclosure,
                )?;
            }
            Phase::Control => {
                self.controller.receive(&self.request)?;
                self.controller.output(&mut self.reply)?;
            }
            Phase::Encode => {
                let step = self.request.step();
                let bytes = signals.send(self.request.as_bytes()?);
                self.request.read(step, bytes)?;
                let bytes = signals.send(self.disclosure.as_bytes()?);
                self.disclosure.read(step, bytes)?;
                let bytes = signals.send(self.reply.as_bytes()?);
                self.reply.read(step, bytes)?;
            }
            Phase::Decrypt => {
                let control = self.actuator.decrypt(&self.reply)?;
                signals.control.copy_from_slice(control.values());
            }
            Phase::Disclose => signals.disclose(&self.detector.observe(&self.disclosure)?),
        }
        Ok(())
    }
}
