//! What a world is made from.

use encctrl::{Plant, Wiring};

use super::signals::{Attack, Reference};
use crate::Matrix;

/// The true plant and all that acts on it.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    /// With its dead time, but not the network's delay or the read-back.
    pub(crate) plant: Plant,
    pub(crate) wiring: Wiring,
    pub(crate) initial_state: Vec<f64>,
    pub(crate) steps: u64,
    pub(crate) seed: u64,
    /// A column for each source of process noise: how one standard deviation of it moves the state.
    pub(crate) process_noise: Matrix,
    /// Standard deviations, one for each output.
    pub(crate) sensor_noise: Vec<f64>,
    pub(crate) resolution: Option<Vec<f64>>,
    pub(crate) setpoints: Vec<Reference>,
    pub(crate) disturbances: Vec<Reference>,
    pub(crate) attacks: Vec<Attack>,
}

impl Setting {
    pub(crate) fn opens_the_loop(&self) -> bool {
        self.attacks.iter().any(Attack::opens_the_loop)
    }

    /// The same run with no noise and no attack.
    pub(crate) fn quiet(&self) -> Self {
        Self {
            process_noise: Matrix::zeros(self.plant.states(), 0),
            sensor_noise: vec![0.0; self.plant.outputs()],
            resolution: None,
            attacks: Vec::new(),
            ..self.clone()
        }
    }

    /// The same plant and initial state, left to themselves.
    pub(crate) fn undisturbed(&self) -> Self {
        Self {
            setpoints: Vec::new(),
            disturbances: Vec::new(),
            ..self.quiet()
        }
    }

    /// Writes how far the setpoints, and then the disturbances, are from their operating point at `step`.
    pub(crate) fn deviations_at(&self, step: u64, references: &mut [f64]) {
        references.fill(0.0);
        let (setpoints, disturbances) = references.split_at_mut(self.wiring.setpoints());
        self.setpoints
            .iter()
            .for_each(|term| term.add_to(setpoints, step));
        self.disturbances
            .iter()
            .for_each(|term| term.add_to(disturbances, step));
    }
}
