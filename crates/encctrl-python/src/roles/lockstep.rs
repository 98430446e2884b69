//! The roles beside their integer twin, for a caller that tries inputs before it settles on one.

use cusum::Monitor;
use encctrl::{LocalLoop, Twin, Wiring};
use pyo3::prelude::*;

use crate::convert::from_json;
use crate::error::{Error, Raise};
use crate::plan::Plan;

/// It needs an exact plan, under which the twin gives what the actuator will decrypt.
#[pyclass(module = "encctrl._native")]
pub(crate) struct Lockstep {
    roles: LocalLoop,
    twin: Twin,
    monitor: Monitor,
    wiring: Wiring,
}

#[pymethods]
impl Lockstep {
    #[new]
    fn new(plan: &Plan, initial_state: Vec<f64>, design: &str, seed: u64) -> PyResult<Self> {
        let (protocol, plan) = (plan.protocol, &plan.inner);
        Ok(Self {
            roles: LocalLoop::seeded_for(plan, &initial_state, seed, protocol).or_refuse()?,
            twin: Twin::new(plan, &initial_state).or_refuse()?,
            monitor: Monitor::new(&from_json(design)?, plan.channels().residues()).or_refuse()?,
            wiring: plan.wiring().clone(),
        })
    }

    /// The control inputs that [`step`](Self::step) would give for a plant's row.
    fn preview(&self, mut row: Vec<f64>) -> PyResult<Vec<f64>> {
        let (measurement, reference) = self.wiring.split_row(&mut row).or_refuse()?;
        let step = self.twin.clone().step(measurement, reference).or_refuse()?;
        Ok(step.control().to_vec())
    }

    /// The control inputs, the residue, the alarm, and whether anything was saturated.
    fn step(&mut self, mut row: Vec<f64>) -> PyResult<(Vec<f64>, Vec<f64>, bool, bool)> {
        let (measurement, reference) = self.wiring.split_row(&mut row).or_refuse()?;
        let step = self.roles.step(measurement, reference).or_refuse()?;
        let plain = (self
            .twin
            .step_dithered(measurement, reference, step.dither()))
        .or_fail()?;
        if plain.control() != step.control() {
            return Err(Error::new_err(
                "encctrl has a bug: an exact plan decrypted to another value than its twin's",
            ));
        }
        let saturated = step.disclosed().is_saturated();
        let reading = (self.monitor.observe_saturated(step.residue(), saturated)).or_fail()?;
        Ok((
            step.control().to_vec(),
            step.residue().to_vec(),
            reading.alarm(),
            step.limit_events() > 0,
        ))
    }
}
