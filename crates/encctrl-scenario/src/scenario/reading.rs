//! From a scenario's text to its parts.

use std::sync::OnceLock;

use encctrl::{Dither, Wiring};

use super::Scenario;
use super::watching::untunable;
use crate::design::limits::swings;
use crate::design::residue_noise::{Clues, Path};
use crate::document::{Document, Entry, Sign, Source, schema};
use crate::note::Notes;
use crate::read::hardware::Hardware;
use crate::read::limits::Ranges;
use crate::read::options::{Options, SMALL_SWING};
use crate::read::plant::Described;
use crate::read::signals::{Attacks, DISTURBANCES, SETPOINTS};
use crate::world::Setting;
use crate::{Matrix, ResidueNoise, Result, read};

const DEFAULT_STEPS: u64 = 1000;
/// In a larger loop, noise is taken to reach the residue as it would if the model were exact.
const MOST_NOISE_STATES: usize = 300;

impl Scenario {
    pub(super) fn read_as_it_is(source: &Source) -> Result<Self> {
        let document = Document::parse(source)?;
        let section = |layout| document.section(layout);
        let notes = &mut Notes::default();

        let model = read::plant::model(&section(schema::PLANT), notes)?;
        let actual = read::plant::true_plant(&section(schema::TRUE_PLANT), &model, notes)?;
        let hardware = Hardware::read(&document, &model, notes)?;
        let has_reference = read::signals::has_reference(&document);
        let controller = read::controller::read(
            section(schema::CONTROLLER),
            &model,
            &hardware,
            has_reference,
            notes,
        )?;
        let (law, channels) = (&controller.law, controller.law.channels());
        let true_plant = controller
            .link
            .wire(&actual.plant)
            .map_err(|error| section(schema::TRUE_PLANT).unusable(error))?;
        let differs = true_plant != controller.plant;
        if differs && let Err(error) = law.check_stabilises(&true_plant) {
            let pole = match error {
                encctrl::Error::Unstable { pole, .. } => format!(" (its worst pole is {pole})"),
                _ => String::new(),
            };
            return Err(section(schema::TRUE_PLANT).refuse(format_args!(
                "makes the loop unstable{pole}, though the model does not; bring it nearer the model, or make the controller more robust"
            )));
        }

        let wiring = hardware.wiring(channels, controller.link, &controller.tracked)?;
        let mut options = Options::read(&document, &wiring, channels.residues())?;
        let (setting, attacks) = setting(&document, actual, wiring, &options, notes)?;
        // Files with an observer or a residue of their own have always had the default, so they keep it.
        options.settle(
            swings(&setting, law, SMALL_SWING),
            controller.is_appended,
            notes,
        );
        let ranges = Ranges::read(
            &section(schema::LIMITS),
            &setting,
            law,
            &options.accuracy,
            notes,
        )?;

        let is_large = true_plant.states() + law.states() > MOST_NOISE_STATES;
        let clues = Clues {
            in_attack_file: attacks.noise_before,
            path: match controller
                .estimator
                .filter(|_| !differs || is_large && setting.process_noise.is_empty())
            {
                Some(gain) => {
                    let (a, c) = model.own_matrices();
                    Path::Predictor([a, gain, c])
                }
                None => Path::Loop(true_plant.clone()),
            },
            dithered: channels.references() > 0 && options.dither != Dither::Off,
            accuracy: options.accuracy.residue().to_vec(),
        };
        let noise =
            || ResidueNoise::new(&setting, law, &clues).map_err(|error| untunable(source, error));
        // Whoever designs a residue also decides what its detector forgives.
        let may_forgive_model = differs && controller.is_appended;
        let detector = read::detector::read(
            &section(schema::DETECTOR),
            channels.residues(),
            may_forgive_model,
            noise,
            notes,
        )?;

        Ok(Self {
            name: document.top().read("name", Entry::text)?.map(str::to_owned),
            names: hardware.names(&model, controller.tracked)?,
            plant: controller.plant,
            true_plant,
            own_states: model.own_states(),
            link: controller.link,
            is_continuous: controller.is_continuous && model.time == crate::Time::Continuous,
            law: controller.law,
            gains: controller.gains,
            limits: ranges.limits(),
            ranges,
            options,
            setting,
            attack_start: attacks.start,
            detector,
            clues,
            notes: std::mem::take(&mut notes.0),
            planned: OnceLock::new(),
            source: source.clone(),
        })
    }
}

/// The run, and what else is known of its attacks.
fn setting(
    document: &Document<'_>,
    actual: Described,
    wiring: Wiring,
    options: &Options,
    notes: &mut Notes,
) -> Result<(Setting, Attacks)> {
    let [simulation, noise] =
        [schema::SIMULATION, schema::NOISE].map(|layout| document.section(layout));
    let steps = simulation
        .read("steps", |entry| entry.whole(1..=u64::MAX))?
        .unwrap_or_else(|| {
            notes.add(format_args!(
                "no [simulation] steps is given, so a run has {DEFAULT_STEPS}"
            ));
            DEFAULT_STEPS
        });
    let (plant, dt) = (&actual.plant, actual.plant.dt());
    let (setpoint, disturbance) = wiring.reference_point().split_at(wiring.setpoints());
    let setpoints = SETPOINTS.read(document, setpoint, dt, steps, notes)?;
    let disturbances = DISTURBANCES.read(document, disturbance, dt, steps, notes)?;
    let mut attacks = read::signals::attacks(document, plant, steps, notes)?;

    let deviations = |key, channels, noun| {
        let given = noise.read(key, |entry| {
            entry.per_channel(channels, noun, Sign::NotNegative)
        })?;
        Ok(given.unwrap_or_else(|| vec![0.0; channels]))
    };
    let process: Vec<f64> = deviations("process", actual.own_states(), "state")?;
    let noisy: Vec<_> = (0..process.len())
        .filter(|&state| process[state] > 0.0)
        .collect();
    let process_noise =
        &actual.basis.to_working * Matrix::from_diagonal(&process.into()).select_columns(&noisy);
    let mut initial_state = actual.basis.working_state(&actual.initial_state);
    initial_state.resize(plant.states(), 0.0);
    let setting = Setting {
        initial_state,
        steps,
        seed: simulation
            .read("seed", |entry| entry.whole(0..=u64::MAX))?
            .unwrap_or(0),
        process_noise: process_noise.resize_vertically(plant.states(), 0.0),
        sensor_noise: deviations("sensor", plant.outputs(), "measurement")?,
        resolution: options.resolution.clone(),
        setpoints,
        disturbances,
        attacks: std::mem::take(&mut attacks.terms),
        plant: actual.plant,
        wiring,
    };
    Ok((setting, attacks))
}
