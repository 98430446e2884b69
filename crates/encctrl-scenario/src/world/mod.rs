//! Everything outside the controller: the true plant, its noise, the references and the attacker.

pub(crate) mod inputs;
mod setting;
pub(crate) mod signals;

use std::collections::VecDeque;
use std::fmt;

use encctrl::PlantState;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal, StandardUniform};

use crate::stream::Stream;
use crate::wording::count;
use crate::{Error, Result};
use inputs::{Inputs, Kind, input_getters};
pub(crate) use setting::Setting;
use signals::{Effect, Tape, add_scaled};

/// The true plant with its noise, references and attacks, one step at a time. Its signals are absolute.
///
/// Worlds of one scenario see the same noise. A world never ends, and its memory does not grow with the steps.
pub struct World {
    setting: Setting,
    step: u64,
    plant: PlantState,
    process_rng: ChaCha8Rng,
    sensor_rng: ChaCha8Rng,
    attack_rng: ChaCha8Rng,
    /// One for each attack.
    tapes: Vec<Tape>,
    inputs: Inputs,
    /// The outputs before the sensor rounds them.
    unrounded: Vec<f64>,
    /// The references, from their operating point.
    deviations: Vec<f64>,
    /// The control inputs that are on their way to the actuator, oldest first.
    in_network: VecDeque<f64>,
    applied: Vec<f64>,
    process_noise: Vec<f64>,
}

/// Leaves out the signals, which may be private.
impl fmt::Debug for World {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("World")
            .field("step", &self.step)
            .finish_non_exhaustive()
    }
}

/// What the sensor is given at one step.
#[derive(Clone, Copy, Debug)]
pub struct Reading<'a>(&'a World);

impl<'a> Reading<'a> {
    input_getters!('a);

    pub(crate) fn inputs(&self) -> &'a Inputs {
        &self.0.inputs
    }

    pub(crate) fn unrounded(&self) -> &'a [f64] {
        &self.0.unrounded
    }
}

impl World {
    /// A world in which a control input takes the network's delay to reach the plant.
    pub(crate) fn new(setting: Setting) -> Result<Self> {
        let delay = setting.wiring.delay_steps();
        Self::with_delay(setting, delay)
    }

    pub(crate) fn with_delay(setting: Setting, delay: usize) -> Result<Self> {
        let (plant, wiring) = (&setting.plant, &setting.wiring);
        let mut world = Self {
            step: 0,
            plant: PlantState::new(plant, &setting.initial_state).map_err(Error::in_loop)?,
            process_rng: Stream::ProcessNoise.rng(setting.seed),
            sensor_rng: Stream::SensorNoise.rng(setting.seed),
            attack_rng: Stream::Attack.rng(setting.seed),
            tapes: vec![Tape::default(); setting.attacks.len()],
            inputs: Inputs::at_rest(wiring),
            unrounded: vec![0.0; plant.outputs()],
            deviations: vec![0.0; wiring.reference_point().len()],
            in_network: wiring.control_point().repeat(delay).into(),
            applied: vec![0.0; plant.inputs()],
            process_noise: vec![0.0; plant.states()],
            setting,
        };
        world.measure()?;
        Ok(world)
    }

    pub(crate) fn wiring(&self) -> &encctrl::Wiring {
        &self.setting.wiring
    }

    /// The present step, from 0.
    pub fn step(&self) -> u64 {
        self.step
    }

    /// The present step's signals. They stay the same until [`World::actuate`].
    pub fn sense(&self) -> Reading<'_> {
        Reading(self)
    }

    /// Takes the control input `u`, which is clipped to the actuator's limits, and moves to the next step.
    ///
    /// # Errors
    /// If `control` has the wrong length, or the plant has [run away](Error::is_runaway).
    pub fn actuate(&mut self, control: &[f64]) -> Result<()> {
        if control.len() != self.applied.len() {
            let (wanted, found) = (count(self.applied.len(), "input"), control.len());
            return Err(Error::in_loop(format_args!(
                "the plant has {wanted} but was given {found}"
            )));
        }
        self.check_finite(control)?;
        self.in_network.extend(control);
        let wiring = &self.setting.wiring;
        let readback = self.inputs.parts_mut().1;
        for (index, arrived) in self.in_network.drain(..control.len()).enumerate() {
            let clipped = arrived.clamp(wiring.control_min()[index], wiring.control_max()[index]);
            self.applied[index] = clipped - wiring.control_point()[index];
            if let Some(value) = readback.get_mut(index) {
                *value = clipped;
            }
        }
        for attack in self
            .setting
            .attacks
            .iter()
            .filter(|attack| attack.span.contains(&self.step))
        {
            if let Effect::ActuatorBias(value) = &attack.effect {
                add_scaled(&mut self.applied, value, 1.0);
            }
        }
        self.check_finite(&self.applied)?;
        self.process_noise.fill(0.0);
        for source in self
            .setting
            .process_noise
            .as_slice()
            .chunks(self.process_noise.len())
        {
            add_scaled(
                &mut self.process_noise,
                source,
                StandardNormal.sample(&mut self.process_rng),
            );
        }
        let disturbances = &self.deviations[self.setting.wiring.setpoints()..];
        self.plant
            .advance_disturbed(&self.applied, disturbances)
            .map_err(Error::in_loop)?;
        self.plant
            .disturb(&self.process_noise)
            .map_err(Error::in_loop)?;
        self.step += 1;
        self.measure()
    }

    fn measure(&mut self) -> Result<()> {
        self.setting.deviations_at(self.step, &mut self.deviations);
        self.unrounded.copy_from_slice(self.plant.output());
        add_noise(
            &mut self.unrounded,
            &self.setting.sensor_noise,
            &mut self.sensor_rng,
        );
        self.replay();
        self.inject();

        let (wiring, (outputs, _, references)) = (&self.setting.wiring, self.inputs.parts_mut());
        references.copy_from_slice(&self.deviations);
        add_scaled(references, wiring.reference_point(), 1.0);
        add_scaled(&mut self.unrounded, wiring.measurement_point(), 1.0);
        outputs.copy_from_slice(&self.unrounded);
        for (value, resolution) in outputs
            .iter_mut()
            .zip(self.setting.resolution.iter().flatten())
        {
            *value = (*value / resolution).round() * resolution;
        }
        self.check_finite(&self.inputs.values)
    }

    fn replay(&mut self) {
        for (attack, tape) in self.setting.attacks.iter().zip(&mut self.tapes) {
            if let Effect::Replay { channels, length } = &attack.effect {
                tape.pass(
                    &mut self.unrounded,
                    channels,
                    *length,
                    attack.span.contains(&self.step),
                );
            }
        }
    }

    /// Adds the attacks that do not depend on the loop's own signals.
    fn inject(&mut self) {
        let (step, measurement) = (self.step, &mut self.unrounded);
        for attack in self
            .setting
            .attacks
            .iter()
            .filter(|attack| attack.span.contains(&step))
        {
            match &attack.effect {
                Effect::Recorded(signal) => {
                    add_scaled(measurement, signal.at(step).unwrap_or_default(), 1.0)
                }
                Effect::Bias(value) => add_scaled(measurement, value, 1.0),
                Effect::Ramp(slope) => {
                    add_scaled(measurement, slope, (step - attack.span.start) as f64)
                }
                Effect::Random(amplitudes) => {
                    for (value, amplitude) in measurement.iter_mut().zip(amplitudes) {
                        let uniform: f64 = StandardUniform.sample(&mut self.attack_rng);
                        *value += amplitude * (2.0 * uniform - 1.0);
                    }
                }
                Effect::Replay { .. } | Effect::ActuatorBias(_) => {}
            }
        }
    }

    pub(crate) fn check_finite(&self, values: &[f64]) -> Result<()> {
        if values.iter().all(|value| value.is_finite()) {
            Ok(())
        } else {
            Err(Error::runaway(self.step))
        }
    }
}

fn add_noise(target: &mut [f64], deviations: &[f64], rng: &mut ChaCha8Rng) {
    for (value, &deviation) in target
        .iter_mut()
        .zip(deviations)
        .filter(|(_, deviation)| **deviation > 0.0)
    {
        let normal: f64 = StandardNormal.sample(rng);
        *value += deviation * normal;
    }
}
