//! A scenario, read and checked.

mod planning;
mod reading;
mod watching;

use std::path::Path;
use std::sync::OnceLock;

use encctrl::{ControlLaw, Limits, Plant, Wiring};

use crate::design::residue_noise::Clues;
use crate::document::Source;
use crate::model::paths::perturb;
use crate::model::wired::{Link, rebuilt};
use crate::read::detector::Detector;
use crate::read::limits::Ranges;
use crate::read::options::Options;
use crate::world::Setting;
use crate::world::signals::add_scaled;
use crate::{Caveat, Error, Gains, Names, NominalLoop, Note, Result, Time, World};

/// A plant, a controller that stabilises it, what is asked of the encryption, and a run to simulate.
///
/// Every file that it names has been read by the time it exists.
#[derive(Clone, Debug)]
pub struct Scenario {
    source: Source,
    name: Option<String>,
    names: Names,
    plant: Plant,
    true_plant: Plant,
    /// How many of the model's first states are not dead time, network or read-back.
    own_states: usize,
    link: Link,
    /// Whether the same scenario makes sense at another period.
    is_continuous: bool,
    law: ControlLaw,
    gains: Option<Gains>,
    ranges: Ranges,
    limits: Limits,
    options: Options,
    setting: Setting,
    attack_start: Option<u64>,
    detector: Detector,
    clues: Clues,
    notes: Vec<Note>,
    planned: OnceLock<planning::Outcome>,
}

impl Scenario {
    /// Reads a scenario file. Paths in it are relative to the file.
    ///
    /// # Errors
    /// If a file cannot be read, anything in it is wrong, or the loop is unstable.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&Source::load(path.as_ref())?)
    }

    /// Reads a scenario from its text. Paths in it are relative to `folder`.
    ///
    /// # Errors
    /// As for [`Scenario::load`].
    pub fn parse(text: &str, folder: impl AsRef<Path>) -> Result<Self> {
        Self::read(&Source::typed(text, folder.as_ref()))
    }

    /// The scenario's `name`, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// What its signals are called.
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// What each signal is at the plant, and where it rests.
    pub fn wiring(&self) -> &Wiring {
        &self.setting.wiring
    }

    /// The model as the control law meets it, for which the plan is made.
    ///
    /// It is sampled at the loop's period, and counts from the operating point. Its states are the
    /// model's, then past inputs in the dead time and in the network, then the read-back, which is also
    /// its last outputs. A model whose own states would lose digits has others in their place.
    pub fn plant(&self) -> &Plant {
        &self.plant
    }

    /// The plant that is simulated: the model, unless `[true_plant]` says otherwise.
    pub fn true_plant(&self) -> &Plant {
        &self.true_plant
    }

    /// The controller, with its initial state.
    pub fn law(&self) -> &ControlLaw {
        &self.law
    }

    /// The controller's gains, given or designed, if it is an observer.
    pub fn gains(&self) -> Option<&Gains> {
        self.gains.as_ref()
    }

    /// The limits on the law's signals, given or proposed. A plan may [widen](Self::planning_notes) those that were proposed.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// Each sensor's real resolution, if the scenario gives it.
    pub fn resolution(&self) -> Option<&[f64]> {
        self.options.resolution.as_deref()
    }

    /// The private references at `step`, absolute: the setpoints, then the measured disturbances.
    pub fn reference_at(&self, step: u64) -> Vec<f64> {
        let point = self.wiring().reference_point();
        let mut references = vec![0.0; point.len()];
        self.setting.deviations_at(step, &mut references);
        add_scaled(&mut references, point, 1.0);
        references
    }

    /// The sampled model with each entry of `B` and `A - I` moved by up to `fraction` of itself, in
    /// the pattern of `[true_plant] mismatch`. A negative fraction moves each the other way.
    ///
    /// # Errors
    /// If that leaves an entry that is not finite.
    pub fn mismatched_plant(&self, fraction: f64) -> Result<Plant> {
        let mut model = self.link.unwire(&self.plant).ok_or_else(unlike)?;
        let (mut a, mut b) = (model.a().clone(), model.b().clone());
        perturb(&mut a, &mut b, self.own_states, fraction, Time::Discrete);
        model = rebuilt(&model, a, b, model.c().clone()).map_err(Error::in_loop)?;
        self.link.wire(&model).map_err(Error::in_loop)
    }

    /// The length of a run.
    pub fn steps(&self) -> u64 {
        self.setting.steps
    }

    /// The seed of a simulation's noise, attacks and throwaway keys. No deployment takes it.
    pub fn seed(&self) -> u64 {
        self.setting.seed
    }

    /// The step at which the first attack begins, if one does during the run.
    pub fn attack_start(&self) -> Option<u64> {
        self.attack_start
    }

    /// What was designed, proposed or assumed. Show these to the user.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Why no plan's error bound will cover a run of this scenario, as far as that is known beforehand.
    pub fn caveats(&self) -> Vec<Caveat> {
        let caveats = [
            (self.plant != self.true_plant, Caveat::DifferentPlant),
            (self.setting.opens_the_loop(), Caveat::OpenLoopAttack),
        ];
        caveats
            .into_iter()
            .filter_map(|(holds, caveat)| holds.then_some(caveat))
            .collect()
    }

    /// The true plant and all that acts on it, at step 0. It takes each control input when that is
    /// computed, and keeps it for the network's delay.
    ///
    /// # Errors
    /// If the first measurement overflows.
    pub fn world(&self) -> Result<World> {
        World::new(self.setting.clone())
    }

    /// The same world for a real actuator, which does the waiting itself: it applies each input at once.
    ///
    /// # Errors
    /// As for [`Scenario::world`].
    pub fn world_at_plant(&self) -> Result<World> {
        World::with_delay(self.setting.clone(), 0)
    }

    /// The same [world](Self::world) around another plant, which is laid out as [`Scenario::plant`] is.
    /// States that the true plant lacks start at zero and get no noise.
    ///
    /// # Errors
    /// If `plant` has other inputs, outputs, network delay or read-back than the scenario's.
    pub fn world_with(&self, plant: &Plant) -> Result<World> {
        let ports = |plant: &Plant| (plant.inputs(), plant.outputs(), plant.disturbances());
        let plant = self
            .link
            .unwire(plant)
            .filter(|_| ports(plant) == ports(&self.plant))
            .ok_or_else(unlike)?;
        let mut setting = self.setting.clone();
        setting.initial_state.resize(plant.states(), 0.0);
        setting
            .process_noise
            .resize_vertically_mut(plant.states(), 0.0);
        World::new(Setting { plant, ..setting })
    }
}

impl NominalLoop {
    /// Starts at step 0.
    ///
    /// # Errors
    /// If the first measurement overflows.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        Self::start(&scenario.setting, &scenario.law)
    }
}

fn unlike() -> Error {
    Error::in_loop(
        "a stand-in plant must have the inputs and outputs of the scenario's, and its network delay and read-back",
    )
}
