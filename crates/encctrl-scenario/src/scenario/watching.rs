//! A scenario's detector.

use std::fmt::Display;

use cusum::{Design, Monitor};

use super::Scenario;
use crate::design::residue_noise::{Clues, model_error};
use crate::document::Source;
use crate::read::detector::Detector;
use crate::{Error, ResidueNoise, Result};

/// A threshold that forgives the model's error does so for a residue this many times the run's.
const MODEL_MARGIN: f64 = 1.5;

impl Scenario {
    /// The detector: as given, or tuned now to the scenario's false-alarm rate.
    ///
    /// # Errors
    /// If no threshold gives that rate.
    pub fn detector(&self) -> Result<Design> {
        let (tuning, noise, forgives_model) = match &self.detector {
            Detector::Given(design) => return Ok(design.clone()),
            Detector::ToTune {
                tuning,
                noise,
                forgives_model,
            } => (
                tuning,
                self.as_planned(ResidueNoise::clone(noise))?,
                *forgives_model,
            ),
        };
        let refuse = |error| untunable(&self.source, error);
        let design = tuning
            .for_model(noise.model())
            .map_err(refuse)?
            .design()
            .clone();
        if !forgives_model {
            return Ok(design);
        }
        // The noise and the model's error add as amplitudes, and the statistic is an energy.
        let error = model_error(&self.setting, &self.law, noise.model(), design.warm_up())?;
        let threshold = (design.threshold().sqrt() + MODEL_MARGIN * error.sqrt()).powi(2);
        let raised = Design::chi_squared(threshold).map_err(refuse)?;
        Ok(raised
            .with_covariance(noise.model().covariance().map_err(refuse)?)
            .with_warm_up(design.warm_up()))
    }

    /// The [detector](Scenario::detector), ready for step 0.
    ///
    /// # Errors
    /// As for [`Scenario::detector`].
    pub fn monitor(&self) -> Result<Monitor> {
        Monitor::new(&self.detector()?, self.law.channels().residues()).map_err(Error::in_loop)
    }

    /// The residue without an attack, to tune other detectors for.
    ///
    /// # Errors
    /// If some residue has no noise of its own, or the loop barely settles.
    pub fn residue_noise(&self) -> Result<ResidueNoise> {
        self.as_planned(self.noise_from(&self.clues)?)
    }

    fn noise_from(&self, clues: &Clues) -> Result<ResidueNoise> {
        ResidueNoise::new(&self.setting, &self.law, clues)
            .map_err(|error| untunable(&self.source, error))
    }

    /// A noise that stands for encryption error must follow the plan's accuracy, if that is not the default.
    fn as_planned(&self, noise: ResidueNoise) -> Result<ResidueNoise> {
        if !noise.rests_on_accuracy || self.accuracy().residue() == self.clues.accuracy {
            return Ok(noise);
        }
        self.noise_from(&Clues {
            accuracy: self.accuracy().residue().to_vec(),
            ..self.clues.clone()
        })
    }
}

pub(super) fn untunable(source: &Source, cause: impl Display) -> Error {
    source.refuse(
        None,
        format_args!("the detector cannot be tuned: {cause}; or give [detector] alpha and eta"),
    )
}
