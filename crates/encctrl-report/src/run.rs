//! What the caller tells a recorder about the whole run.

use std::path::PathBuf;

use cusum::Design;
use encctrl_audit::Parties;
use encctrl_scenario::Scenario;
use serde::{Deserialize, Serialize};

/// What is known of a run before it starts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run {
    pub(crate) name: String,
    pub(crate) detector: Design,
    pub(crate) attack_start: Option<u64>,
    pub(crate) notes: Vec<String>,
    pub(crate) caveats: Vec<String>,
    pub(crate) frames: Option<FrameBytes>,
    pub(crate) figure: Option<PathBuf>,
    pub(crate) parties: Option<Parties>,
    pub(crate) legends: Legends,
}

/// What the plots call the signals. A list is empty where the caller gave no names.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Legends {
    pub(crate) outputs: Vec<String>,
    pub(crate) controls: Vec<String>,
    pub(crate) disturbances: Vec<String>,
    /// The output that each setpoint is for, if it is for one.
    pub(crate) tracked: Vec<Option<usize>>,
}

/// The size of a step's two messages on the network, with their headers and authentication.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct FrameBytes {
    pub(crate) sample: usize,
    pub(crate) control: usize,
}

impl Run {
    /// A run in one process with no attack, under this title and watched by this detector.
    pub fn new(name: impl Into<String>, detector: &Design) -> Self {
        Self {
            name: name.into(),
            detector: detector.clone(),
            attack_start: None,
            notes: Vec::new(),
            caveats: Vec::new(),
            frames: None,
            figure: None,
            parties: None,
            legends: Legends::default(),
        }
    }

    /// A run of a scenario, with its attack, notes, caveats and the names of its signals.
    pub fn of_scenario(name: impl Into<String>, scenario: &Scenario, detector: &Design) -> Self {
        let names = scenario.names();
        let setpoints = 0..scenario.wiring().setpoints();
        let legends = Legends {
            outputs: names.outputs().to_vec(),
            controls: names.controls().to_vec(),
            disturbances: names.disturbances().to_vec(),
            tracked: setpoints.map(|setpoint| names.tracked(setpoint)).collect(),
        };
        Self {
            legends,
            ..Self::new(name, detector)
        }
        .with_attack_start(scenario.attack_start())
        .with_notes(scenario.notes())
        .with_notes(scenario.planning_notes())
        .with_caveats(scenario.caveats())
    }

    /// Says which protocol runs, and what each party can learn under it.
    #[must_use]
    pub fn with_parties(mut self, parties: Parties) -> Self {
        self.parties = Some(parties);
        self
    }

    /// The first step of the attack. Alarms that begin earlier are false alarms.
    #[must_use]
    pub fn with_attack_start(mut self, step: Option<u64>) -> Self {
        self.attack_start = step;
        self
    }

    /// Adds remarks for the report and `summary.json`, such as what was designed or assumed.
    #[must_use]
    pub fn with_notes(mut self, notes: impl IntoIterator<Item = impl ToString>) -> Self {
        self.notes
            .extend(notes.into_iter().map(|note| note.to_string()));
        self
    }

    /// Adds reasons why the error bound does not cover this run, each a clause such as "the true plant
    /// differs from the model". The recorder finds limit events, clipping and fallbacks by itself.
    #[must_use]
    pub fn with_caveats(mut self, caveats: impl IntoIterator<Item = impl ToString>) -> Self {
        self.caveats
            .extend(caveats.into_iter().map(|caveat| caveat.to_string()));
        self
    }

    /// Says that the roles are separate processes, and how many bytes a step the sensor and the
    /// controller send.
    #[must_use]
    pub fn over_network(mut self, sample_frame_bytes: usize, control_frame_bytes: usize) -> Self {
        self.frames = Some(FrameBytes {
            sample: sample_frame_bytes,
            control: control_frame_bytes,
        });
        self
    }

    /// Also draws the run as one picture for light and dark pages. The name must end in `.svg`.
    #[must_use]
    pub fn with_figure(mut self, path: impl Into<PathBuf>) -> Self {
        self.figure = Some(path.into());
        self
    }
}
