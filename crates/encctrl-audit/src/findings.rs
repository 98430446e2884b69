//! The parts of an audit's findings.

use std::fmt;

use encctrl::{Plan, Privacy, Wiring};
use encctrl_scenario::{Caveat, Scenario};
use serde::{Deserialize, Serialize, Serializer};

/// A loop is exposed once a run recovers more than this share of any reference.
pub(crate) const EXPOSED_SHARE: f64 = 0.1;

/// The outcome of an audit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The model hides every reference, and no attack recovered more than a tenth of one.
    Private,
    /// Anything else, a loop with no reference included.
    Exposed,
}

/// Why a loop is exposed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// There is no private reference.
    NoPrivateInput,
    /// At least one reference drives the residue.
    ReferenceInResidue,
    /// The residue has no dither.
    Undithered,
    /// A reference was recovered from a run whose true plant differs from the model.
    DifferentPlant,
    /// A reference was recovered from a run in which signals were saturated.
    Saturation,
    /// A reference was recovered from the trace that rounding leaves in the residue.
    Rounding,
}

impl Cause {
    /// Why the model alone exposes the loop, if it does.
    pub(crate) fn by_model(plan: &Plan) -> Option<Self> {
        match plan.privacy() {
            Privacy::Private => None,
            Privacy::NoPrivateInput => Some(Self::NoPrivateInput),
            Privacy::Undithered => Some(Self::Undithered),
            _ => Some(Self::ReferenceInResidue),
        }
    }

    /// Why the model or the run exposes the loop, if either does.
    pub(crate) fn of(scenario: &Scenario, plan: &Plan, run: &Run) -> Option<Self> {
        let by_run = if scenario.caveats().contains(&Caveat::DifferentPlant) {
            Self::DifferentPlant
        } else if run.limit_events > 0 {
            Self::Saturation
        } else {
            Self::Rounding
        };
        Self::by_model(plan).or((run.reference_recovered() > EXPOSED_SHARE).then_some(by_run))
    }
}

/// One channel of the loop, counted from 0. `Display` counts from 1, as in `y1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Signal {
    /// A measurement `y`.
    Measurement(usize),
    /// A control input `u`.
    Control(usize),
    /// A private reference `s`.
    Reference(usize),
    /// A measured disturbance `d`, which is encrypted as a reference is.
    Disturbance(usize),
}

impl Signal {
    /// Names each of `values`, which are for the law's measurements, its control inputs and then its
    /// references. The read-back is left out, since it only repeats the control inputs.
    pub(crate) fn name<T>(
        wiring: &Wiring,
        values: impl IntoIterator<Item = T>,
    ) -> impl Iterator<Item = (Self, T)> {
        let each = |count: usize, signal: fn(usize) -> Self| (0..count).map(signal).map(Some);
        each(wiring.outputs(), Self::Measurement)
            .chain(std::iter::repeat_n(None, wiring.readbacks()))
            .chain(each(wiring.controls(), Self::Control))
            .chain(each(wiring.setpoints(), Self::Reference))
            .chain(each(wiring.disturbances(), Self::Disturbance))
            .zip(values)
            .filter_map(|(signal, value)| Some((signal?, value)))
    }

    /// Whether the control law takes it as a reference.
    pub(crate) fn is_reference(self) -> bool {
        matches!(self, Self::Reference(_) | Self::Disturbance(_))
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (letter, channel) = match *self {
            Self::Measurement(channel) => ('y', channel),
            Self::Control(channel) => ('u', channel),
            Self::Reference(channel) => ('s', channel),
            Self::Disturbance(channel) => ('d', channel),
        };
        f.pad(&format!("{letter}{}", channel.saturating_add(1)))
    }
}

impl Serialize for Signal {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// What the residue says about a signal, by the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Exposure {
    /// The residue determines it, once the initial state has faded.
    Determined,
    /// The residue may not determine it, but nothing protects it.
    Leaks,
    /// The part that hidden references drive is hidden. The rest, such as the response to disturbances, is not.
    PartlyHidden,
    /// The residue does not depend on it.
    Hidden,
}

/// What the eavesdropper made of one run.
#[derive(Clone, Debug, Serialize)]
pub struct Run {
    pub(crate) steps: usize,
    pub(crate) limit_events: usize,
    pub(crate) fitted_steps: usize,
    pub(crate) reference_in_residue: f64,
    pub(crate) reference_samples: usize,
    pub(crate) decoded_exactly: usize,
    pub(crate) signals: Vec<Recovery>,
}

impl Run {
    /// The length of the run: the scenario's, brought within 100 to 2,000.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// How many samples were saturated.
    pub fn limit_events(&self) -> usize {
        self.limit_events
    }

    /// The most that a step to one reference's limit moves a residue, in the residue's units. Only
    /// noise hides this, and averaging over a long recording wears noise down.
    pub fn reference_in_residue(&self) -> f64 {
        self.reference_in_residue
    }

    /// How many reference samples the modular decoder gave exactly, of [`steps`](Self::steps) for each reference.
    pub fn decoded_exactly(&self) -> usize {
        self.decoded_exactly
    }

    /// The measurements, the control inputs, the references, then the measured disturbances.
    pub fn signals(&self) -> &[Recovery] {
        &self.signals
    }

    /// The largest share recovered of any reference or measured disturbance, or 0 if there is none.
    pub fn reference_recovered(&self) -> f64 {
        self.signals
            .iter()
            .filter(|recovery| recovery.signal.is_reference())
            .fold(0.0, |most, recovery| recovery.recovered.max(most))
    }
}

/// How much of one signal was recovered.
///
/// Each share is `1 - rms(error) / rms(signal)`: 1 for a perfect copy, and 0 for anything no better
/// than guessing zero.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Recovery {
    signal: Signal,
    recovered: f64,
    by_inversion: f64,
    by_decoder: Option<f64>,
    by_fit: Option<f64>,
}

impl Recovery {
    pub(crate) fn new(signal: Signal, by_inversion: f64) -> Self {
        Self {
            signal,
            recovered: by_inversion,
            by_inversion,
            by_decoder: None,
            by_fit: None,
        }
    }

    pub(crate) fn add_attacks(&mut self, by_decoder: f64, by_fit: f64) {
        self.recovered = self.by_inversion.max(by_decoder).max(by_fit);
        (self.by_decoder, self.by_fit) = (Some(by_decoder), Some(by_fit));
    }

    /// The signal.
    pub fn signal(&self) -> Signal {
        self.signal
    }

    /// The best attack's share.
    pub fn recovered(&self) -> f64 {
        self.recovered
    }

    /// From inverting the controller, with the references taken as zero.
    pub fn by_inversion(&self) -> f64 {
        self.by_inversion
    }

    /// With the references that the modular decoder gave. `None` if the loop has none.
    pub fn by_decoder(&self) -> Option<f64> {
        self.by_decoder
    }

    /// With the references fitted by least squares. `None` if the loop has none.
    pub fn by_fit(&self) -> Option<f64> {
        self.by_fit
    }
}

/// A run on a plant that differs from the model.
#[derive(Clone, Debug, Serialize)]
pub struct Mismatch {
    size: f64,
    run: Option<Run>,
}

impl Mismatch {
    pub(crate) fn new(size: f64, run: Option<Run>) -> Self {
        Self { size, run }
    }

    /// The most that a coefficient of the plant was moved, as a share of itself.
    pub fn size(&self) -> f64 {
        self.size
    }

    /// `None` if the loop is unstable with that plant.
    pub fn run(&self) -> Option<&Run> {
        self.run.as_ref()
    }
}
