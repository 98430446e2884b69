//! A plan's public figures, as `plan --json` and `summary.json` give them.

use encctrl::verified::{Reply, Request};
use encctrl::{Budget, Plan, Protocol, Wiring};
use encctrl_audit::Parties;
use serde::Serialize;

/// The version of `plan --json`, `summary.json` and the `trace.csv` beside it. New keys do not change it.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// A plan's main figures. Serialises as the object that `encctrl plan --json` prints.
#[derive(Clone, Debug, Serialize)]
pub struct PlanSummary {
    pub(crate) format_version: u32,
    pub(crate) lwe_dimension: usize,
    /// A string in JSON, whose readers would round a number this large.
    #[serde(serialize_with = "decimal")]
    pub(crate) modulus: u128,
    pub(crate) modulus_bits: u32,
    pub(crate) security_bits: Option<u32>,
    pub(crate) window: usize,
    pub(crate) error_bound: Option<f64>,
    /// A bound for each channel. Empty if the plan is not certified.
    pub(crate) control_bounds: Vec<f64>,
    pub(crate) residue_bounds: Vec<f64>,
    pub(crate) dt: f64,
    pub(crate) channels: Channels,
    pub(crate) wiring: Wiring,
    pub(crate) dithered: bool,
    pub(crate) verdict: Verdict,
    pub(crate) privacy: String,
    pub(crate) parties: Option<Parties>,
    #[serde(flatten)]
    pub(crate) bytes: MessageBytes,
    /// What `bytes` becomes once the parties name protocol 2.
    #[serde(skip)]
    pub(crate) verified_bytes: MessageBytes,
}

/// What the sensor sends the controller in a step, and what it answers, after the start-up terms have ended.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct MessageBytes {
    pub(crate) sample_bytes: usize,
    pub(crate) control_bytes: usize,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Channels {
    pub(crate) measurements: usize,
    pub(crate) references: usize,
    pub(crate) disturbances: usize,
    pub(crate) controls: usize,
    pub(crate) residues: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Verdict {
    Exposed,
    Private,
}

fn decimal<S: serde::Serializer>(value: &u128, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

pub(crate) fn pretty_json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("structs of numbers and strings always serialise")
}

impl PlanSummary {
    /// Reads the figures off a plan.
    pub fn new(plan: &Plan) -> Self {
        let (wiring, privacy) = (plan.wiring(), plan.privacy());
        let bounds = |channels: usize, bound: fn(&Budget, usize) -> f64| {
            let each = |budget| (0..channels).map(move |channel| bound(budget, channel));
            plan.budget().into_iter().flat_map(each).collect()
        };
        Self {
            format_version: FORMAT_VERSION,
            lwe_dimension: plan.lwe_dimension(),
            modulus: plan.modulus(),
            modulus_bits: plan.modulus_bits(),
            security_bits: plan.security().map(|level| level.bits()),
            window: plan.window(),
            error_bound: plan.error_bound(),
            control_bounds: bounds(wiring.controls(), Budget::control_bound),
            residue_bounds: bounds(plan.channels().residues(), Budget::residue_bound),
            dt: plan.dt(),
            channels: Channels {
                measurements: wiring.outputs(),
                references: wiring.setpoints(),
                disturbances: wiring.disturbances(),
                controls: wiring.controls(),
                residues: plan.channels().residues(),
            },
            wiring: wiring.clone(),
            dithered: plan.is_dithered(),
            verdict: if privacy.is_private() {
                Verdict::Private
            } else {
                Verdict::Exposed
            },
            privacy: privacy.to_string(),
            parties: None,
            bytes: MessageBytes {
                sample_bytes: plan.sample_bytes(u64::MAX),
                control_bytes: plan.control_bytes(),
            },
            verified_bytes: MessageBytes {
                sample_bytes: Request::encoded_len(plan, u64::MAX),
                control_bytes: Reply::encoded_len(plan),
            },
        }
    }

    /// Adds what each party can learn, and gives the sizes of their protocol's messages. Without it
    /// the sizes are protocol 1's.
    #[must_use]
    pub fn with_parties(mut self, parties: Parties) -> Self {
        if parties.protocol() != Protocol::V1 {
            self.bytes = self.verified_bytes;
        }
        self.parties = Some(parties);
        self
    }

    /// The JSON object, indented, with no final newline.
    pub fn to_json(&self) -> String {
        pretty_json(self)
    }

    /// The actuator's least and greatest value for each control input.
    pub(crate) fn control_limits(&self) -> impl Iterator<Item = (f64, f64)> {
        let (min, max) = (self.wiring.control_min(), self.wiring.control_max());
        min.iter().copied().zip(max.iter().copied())
    }

    /// Whether each control input is at a limit that the actuator has.
    pub(crate) fn clipped(&self, control: &[f64]) -> impl Iterator<Item = bool> {
        let each = control.iter().zip(self.control_limits());
        each.map(|(&value, (min, max))| value.is_finite() && (value <= min || value >= max))
    }

    /// The time of a step in seconds.
    pub(crate) fn time(&self, step: u64) -> f64 {
        // Dividing by a whole rate gives 0.3 where 3 × 0.1 gives 0.30000000000000004.
        let rate = self.dt.recip();
        if rate.fract() == 0.0 {
            step as f64 / rate
        } else {
            step as f64 * self.dt
        }
    }
}
