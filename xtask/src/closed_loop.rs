//! Any controller in closed loop with a simulated plant.

use anyhow::Result;
use encctrl::nalgebra::DMatrix;
use encctrl::{ControlLaw, IntegerCanonical, LawState, LocalLoop, Plan, Plant, PlantState};
use lwe_core::ERROR_BOUND;

/// A plant, its control law and the signals that come from outside.
#[derive(Clone, Debug)]
pub(crate) struct Experiment {
    pub(crate) plant: Plant,
    pub(crate) plant_state: Vec<f64>,
    pub(crate) law: ControlLaw,
    /// For each step, what is added to the measurements.
    pub(crate) attack: Vec<Vec<f64>>,
    /// The private references, held throughout.
    pub(crate) reference: Vec<f64>,
}

/// The signals of a run, by step and then by channel.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Trace {
    pub(crate) measurement: Vec<f64>,
    pub(crate) control: Vec<f64>,
    pub(crate) residue: Vec<f64>,
    pub(crate) limit_events: usize,
}

impl Trace {
    /// Appends the outputs of one step.
    pub(crate) fn record(&mut self, control: &[f64], residue: &[f64]) {
        self.control.extend(control);
        self.residue.extend(residue);
    }

    /// The largest difference from `other` in the control input or the residue.
    pub(crate) fn distance(&self, other: &Self) -> f64 {
        peak([
            distance(&self.control, &other.control),
            distance(&self.residue, &other.residue),
        ])
    }
}

impl Experiment {
    /// Runs the loop. At each step `controller` gets the measurements and records its outputs.
    pub(crate) fn run(
        &self,
        mut controller: impl FnMut(&[f64], &mut Trace) -> Result<()>,
    ) -> Result<Trace> {
        let mut plant = PlantState::new(&self.plant, &self.plant_state)?;
        let mut trace = Trace::default();
        for attack in &self.attack {
            let measurement: Vec<f64> = plant
                .output()
                .iter()
                .zip(attack)
                .map(|(y, a)| y + a)
                .collect();
            let recorded = trace.control.len();
            controller(&measurement, &mut trace)?;
            plant.advance(&trace.control[recorded..])?;
            trace.measurement.extend(measurement);
        }
        Ok(trace)
    }

    /// The run of the law itself, in floating point.
    pub(crate) fn unencrypted(&self) -> Result<Trace> {
        let mut law = LawState::new(&self.law);
        self.run(|measurement, trace| {
            let outputs = law.step(measurement, &self.reference)?;
            trace.record(outputs.control(), outputs.residue());
            Ok(())
        })
    }

    /// The run on ciphertexts, with the key and the masks that follow from `seed`.
    pub(crate) fn encrypted(&self, plan: &Plan, seed: u64) -> Result<Trace> {
        self.drive(LocalLoop::seeded(plan, self.law.initial_state(), seed)?)
    }

    /// The run of this encrypted loop.
    pub(crate) fn drive(&self, mut encrypted: LocalLoop) -> Result<Trace> {
        self.run(|measurement, trace| {
            let step = encrypted.step(measurement, &self.reference)?;
            trace.record(step.control(), step.residue());
            trace.limit_events += step.limit_events();
            Ok(())
        })
    }
}

/// The largest magnitude. A NaN counts as infinite, so that it fails every bound.
pub(crate) fn peak(values: impl IntoIterator<Item = f64>) -> f64 {
    let magnitude = |value: f64| {
        if value.is_nan() {
            f64::INFINITY
        } else {
            value.abs()
        }
    };
    values.into_iter().map(magnitude).fold(0.0, f64::max)
}

/// The largest difference between two signals, infinite if their lengths differ.
pub(crate) fn distance(left: &[f64], right: &[f64]) -> f64 {
    if left.len() != right.len() {
        return f64::INFINITY;
    }
    peak(left.iter().zip(right).map(|(a, b)| a - b))
}

/// The paper's bound on the encryption noise in `u`: M = ‖P‖ (1 + n ‖G‖) δ, in the infinity norm.
pub(crate) fn noise_bound(controller: &IntegerCanonical) -> u128 {
    let norm = |matrix: &DMatrix<i128>| {
        let rows = matrix.row_iter();
        rows.map(|row| row.iter().map(|entry| entry.unsigned_abs()).sum::<u128>())
            .max()
            .unwrap_or(0)
    };
    let states = controller.input_gain().nrows() as u128;
    let through_state =
        norm(controller.control_gain()) * (1 + states * norm(controller.input_gain()));
    // The paper's u has no direct term. Where there is one, it adds its own share.
    (through_state + norm(controller.control_direct())) * u128::from(ERROR_BOUND)
}
