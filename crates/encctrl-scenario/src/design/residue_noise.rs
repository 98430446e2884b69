//! The residue without an attack, for tuning a detector.

use std::fmt;

use cusum::{Design, Monitor, NoiseModel};
use encctrl::linear::{above, beside};
use encctrl::{ControlLaw, Plant};
use nalgebra::DVector;

use crate::wording::{of_channel, per_channel, two_digits};
use crate::world::Setting;
use crate::{Error, Matrix, NominalLoop, Result};

/// The start-up transient is over when its whitened energy stays below this.
const FADED: f64 = 0.1;
/// The longest run that is made to find a warm-up or a threshold.
const LONGEST_RUN: u64 = 100_000;

/// What is known of the noise, beside the [`Setting`].
#[derive(Clone, Debug)]
pub(crate) struct Clues {
    /// The attack file's root mean square before the attack begins.
    pub(crate) in_attack_file: Option<Vec<f64>>,
    pub(crate) path: Path,
    pub(crate) dithered: bool,
    /// How far encryption may move each residue.
    pub(crate) accuracy: Vec<f64>,
}

/// The way by which noise reaches the residue.
#[derive(Clone, Debug)]
pub(crate) enum Path {
    /// Through the error of a predictor on an exact model, which has this `A`, `L` and `C`.
    Predictor([Matrix; 3]),
    /// Round the whole loop, with this as the plant that the law meets.
    Loop(Plant),
}

/// A scenario's residue without an attack. `Display` says which noise it rests on.
#[derive(Clone, Debug)]
pub struct ResidueNoise {
    model: NoiseModel,
    warm_up: u64,
    sources: Vec<String>,
    assumed: bool,
    pub(crate) rests_on_accuracy: bool,
}

impl ResidueNoise {
    pub(crate) fn new(setting: &Setting, law: &ControlLaw, clues: &Clues) -> Result<Self> {
        let any = |deviations: &[f64]| deviations.iter().any(|&deviation| deviation > 0.0);
        let mut sources = Vec::new();
        let mut sensor = DVector::from_column_slice(&setting.sensor_noise);
        if !setting.process_noise.is_empty() || any(&setting.sensor_noise) {
            sources.push("the scenario's [noise]".to_owned());
        } else if let Some(deviations) = &clues.in_attack_file {
            let shown: Vec<_> = deviations.iter().copied().map(two_digits).collect();
            sources.push(format!(
                "white sensor noise of {}, as in the attack file before the attack",
                per_channel(&shown)
            ));
            sensor.copy_from_slice(deviations);
        }
        // Rounding and dither are each uniform over one step of the sensor.
        let mut rounding = DVector::zeros(sensor.len());
        if let Some(resolution) = &setting.resolution {
            sources.push("rounding to the sensor's resolution".to_owned());
            rounding = DVector::from_column_slice(resolution) / 12_f64.sqrt();
        }
        sensor = sensor.zip_map(&rounding, f64::hypot);
        let assumed = sources.is_empty();
        let rests_on_accuracy = sensor.iter().any(|&deviation| deviation == 0.0);
        if rests_on_accuracy {
            sources.push(format!(
                "an assumed noise of epsilon, {}, on sensors that have none",
                per_channel(&clues.accuracy)
            ));
            let sensors = sensor.len();
            for (channel, deviation) in sensor
                .iter_mut()
                .enumerate()
                .filter(|(_, deviation)| **deviation == 0.0)
            {
                *deviation = of_channel(&clues.accuracy, channel, sensors);
            }
        }
        let dither = rounding * f64::from(clues.dithered);

        let model =
            noise_model(setting, law, &clues.path, &sensor, &dither).map_err(Error::in_loop)?;
        let warm_up = warm_up(setting, law, &model)?;
        Ok(Self {
            model,
            warm_up,
            sources,
            assumed,
            rests_on_accuracy,
        })
    }

    /// The residue as a linear system driven by the noise, with its correlation in time.
    pub fn model(&self) -> &NoiseModel {
        &self.model
    }

    /// The steps of the run that pass before the initial state's effect sinks below the noise.
    pub fn warm_up(&self) -> u64 {
        self.warm_up
    }

    /// Whether the scenario has no noise at all, so that the model only stands for encryption error.
    pub fn is_assumed(&self) -> bool {
        self.assumed
    }
}

impl fmt::Display for ResidueNoise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.sources.join(" and "))
    }
}

/// The path from process noise, sensor noise and dither to the residue.
fn noise_model(
    setting: &Setting,
    law: &ControlLaw,
    path: &Path,
    sensor: &DVector<f64>,
    dither: &DVector<f64>,
) -> Result<NoiseModel, cusum::Error> {
    let outputs = setting.plant.outputs();
    let from_y = |matrix: &Matrix| matrix.columns(0, outputs).into_owned();
    let direct = from_y(law.e());
    let (transition, from_sensor, output) = match path {
        // The estimation error is smaller than the whole loop, and settles sooner.
        Path::Predictor([a, gain, c]) => (a - gain * c, -gain, c.clone()),
        Path::Loop(plant) => {
            let (a, b) = (plant.a(), plant.b());
            let from_state = |matrix: &Matrix| matrix.columns(0, plant.outputs()) * plant.c();
            let top = beside(&(a + b * from_state(law.cv())), &(b * law.c()));
            (
                above(&top, &beside(&from_state(law.b()), law.a())),
                above(&(b * from_y(law.cv())), &from_y(law.b())),
                beside(&from_state(law.e()), law.d()),
            )
        }
    };
    let (states, residues) = (transition.nrows(), output.nrows());
    let process = setting.process_noise.clone().resize_vertically(states, 0.0);
    let (sensor, dither) = (Matrix::from_diagonal(sensor), Matrix::from_diagonal(dither));
    let to_state = beside(
        &beside(&process, &(from_sensor * &sensor)),
        &Matrix::zeros(states, outputs),
    );
    let to_residue = beside(
        &beside(
            &Matrix::zeros(residues, process.ncols()),
            &(&direct * sensor),
        ),
        &(&direct * dither),
    );

    let acts = |&noise: &usize| {
        to_state
            .column(noise)
            .iter()
            .chain(&to_residue.column(noise))
            .any(|&gain| gain != 0.0)
    };
    let noises: Vec<usize> = (0..to_state.ncols()).filter(acts).collect();
    let [a, b, c, d] = [
        transition,
        to_state.select_columns(&noises),
        output,
        to_residue.select_columns(&noises),
    ]
    .map(|matrix| matrix.transpose());
    NoiseModel::state_space(
        states,
        noises.len(),
        residues,
        a.as_slice(),
        b.as_slice(),
        c.as_slice(),
        d.as_slice(),
    )
}

/// A monitor whose statistic is the residue's energy, as a multiple of the noise's.
fn whitened(model: &NoiseModel) -> Result<Monitor> {
    let design = model
        .covariance()
        .and_then(|covariance| Ok(Design::chi_squared(FADED)?.with_covariance(covariance)));
    design
        .and_then(|design| Monitor::new(&design, model.channels()))
        .map_err(Error::in_loop)
}

fn warm_up(setting: &Setting, law: &ControlLaw, model: &NoiseModel) -> Result<u64> {
    let mut transient = whitened(model)?;
    if setting
        .initial_state
        .iter()
        .chain(law.initial_state())
        .all(|&value| value == 0.0)
    {
        return Ok(0);
    }
    let mut nominal = NominalLoop::start(&setting.undisturbed(), law)?;
    let mut warm_up = 0;
    for steps in 1..=setting.steps.min(LONGEST_RUN) {
        if transient
            .observe(nominal.step()?.residue())
            .map_err(Error::in_loop)?
            .alarm()
        {
            warm_up = steps;
        }
    }
    Ok(warm_up)
}

/// The most whitened energy that the model's error alone puts in the residue, after `warm_up` steps.
pub(crate) fn model_error(
    setting: &Setting,
    law: &ControlLaw,
    model: &NoiseModel,
    warm_up: u64,
) -> Result<f64> {
    let (mut energy, mut nominal) = (whitened(model)?, NominalLoop::start(&setting.quiet(), law)?);
    let mut peak = 0.0_f64;
    for step in 0..setting.steps.min(LONGEST_RUN) {
        let reading = energy
            .observe(nominal.step()?.residue())
            .map_err(Error::in_loop)?;
        if step >= warm_up {
            peak = peak.max(reading.statistic());
        }
    }
    Ok(peak)
}
