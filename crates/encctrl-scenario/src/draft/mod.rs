//! Scenarios put together in Rust.
//!
//! A [`Draft`] has a typed setter for every key of a scenario file. It is checked by the reader of
//! such files, so the two mean the same, and it converts to and from their text.
//!
//! ```
//! use encctrl_scenario::draft::{Actuator, Draft, Pid, Plant, Reference};
//! use encctrl_scenario::{Simulation, Time};
//!
//! let heater = Plant::transfer_function(&[0.9], &[175.0, 1.0])
//!     .time(Time::Continuous)
//!     .period(5.0)
//!     .delay(&[15.4])
//!     .output_point(&[350.0])
//!     .input_point(&[50.0]);
//! let draft = Draft::new()
//!     .plant(heater)
//!     .controller(Pid::default().proportional(&[4.0]).integral_time(&[175.0]))
//!     .actuator(Actuator::default().min(&[0.0]).max(&[100.0]))
//!     .reference(Reference::step(&[5.0]));
//! assert!(draft.to_text().contains("Ti = [175.0]"));
//!
//! let scenario = draft.build()?;
//! let mut simulation = Simulation::new(&scenario, &scenario.plan()?)?;
//! for _ in 0..200 {
//!     simulation.step()?;
//! }
//! assert!((simulation.step()?.encrypted().output()[0] - 355.0).abs() < 0.01);
//! # Ok::<(), encctrl_scenario::Error>(())
//! ```

mod controller;
mod demands;
mod keys;
mod plant;
mod signals;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use controller::{Compensator, Controller, General, Observer, Pid};
pub use demands::{Accuracy, Detector, Limits, Security};
use keys::Keys;
pub use plant::{Actuator, Noise, Plant};
pub use signals::{Attack, Recording, Reference};

use crate::document::schema::{self, Layout};
use crate::document::{Document, Source};
use crate::rows::Rows;
use crate::text::{self, Spell};
use crate::{Result, Scenario, Time, read};

/// A scenario that can still be changed. Nothing is checked until it is [built](Self::build).
///
/// A setter that takes a section replaces that section, but for references, disturbances and attacks,
/// which add up. A slice has one number for all channels, or one for each.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Draft {
    folder: PathBuf,
    sections: Vec<(Layout, Keys)>,
    signals: Vec<(&'static str, Arc<Rows>)>,
}

impl Draft {
    /// An empty draft, whose paths are relative to the working directory.
    pub fn new() -> Self {
        Self::default()
    }

    /// The draft in a scenario file.
    ///
    /// # Errors
    /// If the file cannot be read, is not TOML, or has a key that no scenario has.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&Source::load(path.as_ref())?)
    }

    /// The draft in a scenario's text. Paths in it are relative to `folder`.
    ///
    /// # Errors
    /// As for [`Draft::load`].
    pub fn parse(text: &str, folder: impl AsRef<Path>) -> Result<Self> {
        Self::read(&Source::typed(text, folder.as_ref()))
    }

    fn read(source: &Source) -> Result<Self> {
        let document = Document::parse(source)?;
        let mut sections = vec![(schema::TOP, Keys(document.top().as_typed()))];
        for layout in schema::SECTIONS {
            let found = document.sections(layout);
            sections.extend(
                found
                    .iter()
                    .map(|section| (layout, Keys(section.as_typed()))),
            );
        }
        Ok(Self {
            folder: source.folder.clone(),
            sections,
            signals: Vec::new(),
        })
    }

    fn keys(&mut self, layout: Layout) -> &mut Keys {
        let found = self
            .sections
            .iter()
            .position(|(own, _)| own.name == layout.name);
        let index = found.unwrap_or_else(|| {
            self.sections.push((layout, Keys::default()));
            self.sections.len() - 1
        });
        &mut self.sections[index].1
    }

    fn set(mut self, layout: Layout, key: &'static str, value: impl Spell) -> Self {
        self.keys(layout).set(key, value);
        self
    }

    fn replace(mut self, layout: Layout, keys: Keys) -> Self {
        *self.keys(layout) = keys;
        self
    }

    fn add(mut self, layout: Layout, keys: Keys) -> Self {
        self.sections.push((layout, keys));
        self
    }

    /// The report's title.
    pub fn name(self, name: &str) -> Self {
        self.set(schema::TOP, "name", name)
    }

    /// The model, for which the controller and the plan are made.
    pub fn plant(self, plant: Plant) -> Self {
        self.replace(schema::PLANT, plant.0)
    }

    /// The loop's sample period, in seconds. Call it after [`plant`](Self::plant).
    pub fn period(self, seconds: f64) -> Self {
        self.set(schema::PLANT, "dt", seconds)
    }

    /// The plant that is simulated, where it differs from the model.
    pub fn true_plant(self, plant: Plant) -> Self {
        self.replace(schema::TRUE_PLANT, plant.0)
    }

    /// The controller. Without one, an observer is designed.
    pub fn controller(self, controller: impl Into<Controller>) -> Self {
        self.replace(schema::CONTROLLER, controller.into().0)
    }

    /// The actuator's limits.
    pub fn actuator(self, actuator: Actuator) -> Self {
        self.replace(schema::ACTUATOR, actuator.0)
    }

    /// The sensor's step, for each measurement.
    pub fn resolution(self, resolution: &[f64]) -> Self {
        self.set(schema::SENSOR, "resolution", resolution)
    }

    /// The seconds allowed from a measurement to its control input.
    pub fn network_delay(self, seconds: f64) -> Self {
        self.set(schema::NETWORK, "delay", seconds)
    }

    /// The ranges of the signals.
    pub fn limits(self, limits: Limits) -> Self {
        self.replace(schema::LIMITS, limits.0)
    }

    /// How far the encrypted loop may stray.
    pub fn accuracy(self, accuracy: Accuracy) -> Self {
        self.replace(schema::ACCURACY, accuracy.0)
    }

    /// The security level and the dither.
    pub fn security(self, security: Security) -> Self {
        self.replace(schema::SECURITY, security.0)
    }

    /// The detector.
    pub fn detector(self, detector: Detector) -> Self {
        self.replace(schema::DETECTOR, detector.0)
    }

    /// The simulated noise.
    pub fn noise(self, noise: Noise) -> Self {
        self.replace(schema::NOISE, noise.0)
    }

    /// The length of a run.
    pub fn steps(self, steps: u64) -> Self {
        self.set(schema::SIMULATION, "steps", steps)
    }

    /// The seed of a simulation's noise, attacks and throwaway keys.
    pub fn seed(self, seed: u64) -> Self {
        self.set(schema::SIMULATION, "seed", seed)
    }

    /// The step from which the detection delay is counted.
    pub fn attack_start(self, step: u64) -> Self {
        self.set(schema::SIMULATION, "attack_start", step)
    }

    /// Adds a term to the setpoints.
    pub fn reference(self, term: Reference) -> Self {
        self.add(schema::REFERENCE, term.0)
    }

    /// Adds a term to the measured disturbances.
    pub fn disturbance(self, term: Reference) -> Self {
        self.add(schema::DISTURBANCE, term.0)
    }

    /// Adds an attack.
    pub fn attack(self, attack: Attack) -> Self {
        self.add(schema::ATTACK, attack.0)
    }

    /// Gives a signal as `values`, row after row, with `channels` of them for each step.
    pub fn signal(mut self, which: Recording, values: Vec<f64>, channels: usize) -> Self {
        self = self.without_signal(which);
        self.signals
            .push((which.key(), Arc::new(Rows { values, channels })));
        self
    }

    /// Gives a signal as a file.
    pub fn signal_file(self, which: Recording, path: impl AsRef<Path>) -> Self {
        self.without_signal(which)
            .set(schema::SIMULATION, which.key(), path.as_ref())
    }

    fn without_signal(mut self, which: Recording) -> Self {
        self.signals.retain(|(key, _)| *key != which.key());
        self.keys(schema::SIMULATION)
            .0
            .retain(|(key, _)| *key != which.key());
        self
    }

    /// The scenario file that says the same. Paths stand as they were given.
    pub fn to_text(&self) -> String {
        let mut whole = self.clone();
        for (key, rows) in &self.signals {
            whole
                .keys(schema::SIMULATION)
                .0
                .push((key, text::rows(rows.iter())));
        }
        whole.text_without_signals()
    }

    fn text_without_signals(&self) -> String {
        let mut paragraphs = Vec::new();
        for layout in [schema::TOP].into_iter().chain(schema::SECTIONS) {
            for (_, keys) in self
                .sections
                .iter()
                .filter(|(own, _)| own.name == layout.name)
            {
                match (layout.name, keys.0.is_empty() && !layout.repeats) {
                    (_, true) => {}
                    ("", _) => paragraphs.push(keys.to_string()),
                    _ => paragraphs.push(format!("{}\n{keys}", layout.heading())),
                }
            }
        }
        paragraphs.join("\n")
    }

    fn source(&self) -> Source {
        Source {
            text: self.text_without_signals().into(),
            folder: self.folder.clone(),
            signals: self.signals.clone(),
            ..Source::default()
        }
    }

    /// Checks the draft, and designs or proposes what it leaves out.
    ///
    /// # Errors
    /// As for [`Scenario::load`]. The message names the section and the key, but no line.
    pub fn build(&self) -> Result<Scenario> {
        Scenario::read(&self.source())
    }

    /// Whether the plant's poles look like a continuous model's or a discrete one's, whatever the
    /// draft or its file says.
    ///
    /// # Errors
    /// If the plant's matrices or polynomials cannot be used.
    pub fn likely_time(&self) -> Result<Time> {
        let source = self.source();
        Ok(read::plant::sketch(&Document::parse(&source)?)?.likely_time())
    }

    /// A round period in seconds that suits a continuous plant's poles, its dead time and the
    /// controller's speed. The draft's own period is passed over, and no plan is made.
    ///
    /// # Errors
    /// If the plant's matrices or polynomials cannot be used.
    pub fn likely_period(&self) -> Result<f64> {
        let source = self.source();
        let first = read::plant::sketch(&Document::parse(&source)?)?.period();
        Ok(Scenario::period_near(&source, first))
    }

    /// The [likely period](Self::likely_period) if the scenario has a plan with it, and otherwise
    /// another with which it has.
    ///
    /// # Errors
    /// If the scenario is refused at every period that is tried.
    pub fn propose_period(&self) -> Result<f64> {
        let period = self.likely_period()?;
        match Scenario::read(&self.source().at_period(period)).and_then(|scenario| scenario.plan())
        {
            Ok(_) => Ok(period),
            Err(error) => error.workable_period().ok_or(error),
        }
    }
}
