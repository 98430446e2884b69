//! Stepping the plant and the unencrypted controller.

use std::mem;

use super::{ControlLaw, Plant, check};
use crate::linear::Sparse;
use crate::real::Mat;
use crate::{Channels, Result};

/// `M x + N w` for a state `x` and an input `w`, with room for the result.
#[derive(Clone, Debug)]
struct Equation {
    from_state: Sparse,
    from_input: Sparse,
    result: Vec<f64>,
}

impl Equation {
    fn new(from_state: &Mat, from_input: &Mat) -> Self {
        Self {
            from_state: Sparse::new(from_state),
            from_input: Sparse::new(from_input),
            result: vec![0.0; from_state.nrows()],
        }
    }

    fn evaluate(&mut self, state: &[f64], input: &[f64]) -> &mut Vec<f64> {
        self.result.fill(0.0);
        self.from_state.add_product(state, &mut self.result);
        self.from_input.add_product(input, &mut self.result);
        &mut self.result
    }
}

/// A simulated plant in motion.
#[derive(Clone, Debug)]
pub struct PlantState {
    state: Vec<f64>,
    next: Equation,
    output: Equation,
    from_disturbance: Sparse,
    controls: usize,
    disturbances: usize,
}

impl PlantState {
    /// Starts `plant` from `state`.
    ///
    /// # Errors
    /// If the length is not the number of states, or an entry is not finite.
    pub fn new(plant: &Plant, state: &[f64]) -> Result<Self> {
        check::state("the plant's initial state", state, plant.states())?;
        let mut started = Self {
            state: state.to_vec(),
            next: Equation::new(plant.a(), plant.b()),
            output: Equation::new(plant.c(), &Mat::zeros(0, 0)),
            from_disturbance: Sparse::new(plant.disturbance_matrix()),
            controls: plant.inputs(),
            disturbances: plant.disturbances(),
        };
        started.measure();
        Ok(started)
    }

    /// The present output `y`.
    pub fn output(&self) -> &[f64] {
        &self.output.result
    }

    /// The present state.
    pub fn state(&self) -> &[f64] {
        self.state.as_slice()
    }

    /// Moves on by one sample under `control`.
    ///
    /// # Errors
    /// If the length is not the number of inputs.
    pub fn advance(&mut self, control: &[f64]) -> Result<()> {
        check::length("the control input", control, self.controls)?;
        let next = self.next.evaluate(&self.state, control);
        mem::swap(&mut self.state, next);
        self.measure();
        Ok(())
    }

    /// Moves on by one sample under `control` and the plant's [measured disturbances](Plant::with_disturbances).
    ///
    /// # Errors
    /// If a length is not the number of inputs or of disturbances.
    pub fn advance_disturbed(&mut self, control: &[f64], disturbance: &[f64]) -> Result<()> {
        check::length("the disturbance", disturbance, self.disturbances)?;
        self.advance(control)?;
        self.from_disturbance
            .add_product(disturbance, &mut self.state);
        self.measure();
        Ok(())
    }

    /// Adds process noise to the present state.
    ///
    /// # Errors
    /// If the length is not the number of states.
    pub fn disturb(&mut self, noise: &[f64]) -> Result<()> {
        check::length("the process noise", noise, self.state.len())?;
        self.state
            .iter_mut()
            .zip(noise)
            .for_each(|(state, noise)| *state += noise);
        self.measure();
        Ok(())
    }

    fn measure(&mut self) {
        self.output.evaluate(&self.state, &[]);
    }
}

/// The unencrypted controller in motion, in floating point and with no limits. It is the
/// yardstick of a simulation, and keeps no secrets.
#[derive(Clone, Debug)]
pub struct LawState {
    channels: Channels,
    state: Vec<f64>,
    inputs: Vec<f64>,
    next: Equation,
    control: Equation,
    residue: Equation,
}

/// What the unencrypted controller puts out in one step.
#[derive(Clone, Copy, Debug)]
pub struct Outputs<'a> {
    control: &'a [f64],
    residue: &'a [f64],
}

impl<'a> Outputs<'a> {
    /// The control input `u`.
    pub fn control(&self) -> &'a [f64] {
        self.control
    }

    /// The residue `r`.
    pub fn residue(&self) -> &'a [f64] {
        self.residue
    }
}

impl LawState {
    /// Starts `law` from its initial state.
    pub fn new(law: &ControlLaw) -> Self {
        let channels = law.channels();
        Self {
            channels,
            state: law.initial_state().to_vec(),
            inputs: Vec::with_capacity(channels.inputs()),
            next: Equation::new(law.a(), law.b()),
            control: Equation::new(law.c(), law.cv()),
            residue: Equation::new(law.d(), law.e()),
        }
    }

    /// Computes this step's outputs and moves on.
    ///
    /// # Errors
    /// If a length is not the number of channels.
    pub fn step(&mut self, measurement: &[f64], reference: &[f64]) -> Result<Outputs<'_>> {
        self.channels.check_inputs(measurement, reference)?;
        self.inputs.clear();
        self.inputs.extend(measurement.iter().chain(reference));
        let control = self.control.evaluate(&self.state, &self.inputs);
        let residue = self.residue.evaluate(&self.state, &self.inputs);
        let next = self.next.evaluate(&self.state, &self.inputs);
        mem::swap(&mut self.state, next);
        Ok(Outputs { control, residue })
    }
}
