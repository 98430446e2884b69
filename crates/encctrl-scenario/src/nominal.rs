//! The unencrypted loop.

use std::fmt;

use encctrl::{ControlLaw, LawState, Wiring};

use crate::world::Setting;
use crate::world::inputs::{Inputs, Kind, input_getters};
use crate::{Error, Reading, Result, World};

/// One loop's signals at one step, all absolute.
#[derive(Clone)]
pub struct Signals {
    inputs: Inputs,
    control: Vec<f64>,
    clipped: Vec<bool>,
    residue: Vec<f64>,
}

/// Shows only the residue, which is public.
impl fmt::Debug for Signals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signals")
            .field("residue", &self.residue)
            .finish_non_exhaustive()
    }
}

impl Signals {
    input_getters!('_);

    /// The control inputs `u` for this step's row, clipped to the actuator's limits and before any
    /// attack on it. Behind a network's delay they reach the plant that much later.
    pub fn control(&self) -> &[f64] {
        &self.control
    }

    /// Whether a control input, counted from 0, is at one of the actuator's limits.
    pub fn is_clipped(&self, control: usize) -> bool {
        self.clipped.get(control) == Some(&true)
    }

    /// The residues `r`.
    pub fn residue(&self) -> &[f64] {
        &self.residue
    }

    pub(crate) fn at_rest(wiring: &Wiring) -> Self {
        Self {
            inputs: Inputs::at_rest(wiring),
            control: Vec::new(),
            clipped: Vec::new(),
            residue: Vec::new(),
        }
    }

    fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    pub(crate) fn is_any_clipped(&self) -> bool {
        self.clipped.contains(&true)
    }

    pub(crate) fn set_inputs(&mut self, reading: Reading<'_>) {
        self.inputs.values.copy_from_slice(&reading.inputs().values);
    }

    pub(crate) fn set_outputs(
        &mut self,
        wiring: &Wiring,
        control: impl Iterator<Item = f64>,
        residue: &[f64],
    ) {
        self.control.clear();
        self.control.extend(control);
        let ranges = wiring.control_min().iter().zip(wiring.control_max());
        self.clipped.clear();
        self.clipped.extend(
            self.control
                .iter()
                .zip(ranges)
                .map(|(value, (min, max))| value <= min || value >= max),
        );
        residue.clone_into(&mut self.residue);
    }
}

/// A scenario's loop in floating point, with no encryption, and no limits but the actuator's.
#[derive(Debug)]
pub struct NominalLoop {
    world: World,
    law: LawState,
    signals: Signals,
    /// What the law takes: the signals, from their operating point.
    deviations: Signals,
}

impl NominalLoop {
    pub(crate) fn start(setting: &Setting, law: &ControlLaw) -> Result<Self> {
        Ok(Self {
            world: World::new(setting.clone())?,
            law: LawState::new(law),
            signals: Signals::at_rest(&setting.wiring),
            deviations: Signals::at_rest(&setting.wiring),
        })
    }

    /// Runs one step.
    ///
    /// # Errors
    /// If the plant has [run away](Error::is_runaway).
    pub fn step(&mut self) -> Result<&Signals> {
        self.signals.set_inputs(self.world.sense());
        self.close_the_loop()
    }

    /// Runs one step with another loop's rounding error in place of its own.
    ///
    /// Two loops that each rounded for themselves would sooner or later round opposite ways, and part
    /// by a whole step of the sensor for a reason that has nothing to do with encryption.
    ///
    /// # Errors
    /// If `other` has other measurements than this loop, or the plant has [run away](Error::is_runaway).
    pub fn step_beside(&mut self, other: Reading<'_>) -> Result<&Signals> {
        let own = self.world.sense();
        if own.measurement().len() != other.measurement().len() {
            return Err(Error::in_loop(
                "two loops side by side must have the same measurements",
            ));
        }
        self.signals.set_inputs(own);
        for (channel, value) in self.signals.inputs.parts_mut().0.iter_mut().enumerate() {
            *value = own.unrounded()[channel]
                + (other.measurement()[channel] - other.unrounded()[channel]);
        }
        self.close_the_loop()
    }

    pub(crate) fn signals(&self) -> &Signals {
        &self.signals
    }

    fn close_the_loop(&mut self) -> Result<&Signals> {
        let wiring = self.world.wiring();
        let point = wiring
            .measurement_point()
            .iter()
            .chain(wiring.reference_point());
        for ((deviation, value), point) in self
            .deviations
            .inputs
            .values
            .iter_mut()
            .zip(&self.signals.inputs.values)
            .zip(point)
        {
            *deviation = value - point;
        }
        let outputs = self
            .law
            .step(self.deviations.measurement(), self.deviations.reference())
            .map_err(Error::in_loop)?;
        self.world.check_finite(outputs.control())?;
        self.world.check_finite(outputs.residue())?;
        let control = outputs
            .control()
            .iter()
            .enumerate()
            .map(|(index, &asked)| wiring.applied(index, asked));
        self.signals.set_outputs(wiring, control, outputs.residue());
        self.world.actuate(&self.signals.control)?;
        Ok(&self.signals)
    }
}
