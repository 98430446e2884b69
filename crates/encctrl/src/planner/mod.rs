//! From a plant, a control law and an accuracy to the cheapest plan that can be certified.

mod cost;
mod gains;
mod integerise;
mod privacy;
mod scales;
mod search;

use cost::Size;
use search::Search;

use crate::model::{ChannelLimits, ControlLaw, Plant, check, per_channel};
use crate::peak::Allowance;
use crate::plan::{Plan, Privacy, longest_window};
use crate::real::Col;
use crate::realisation::Envelope;
use crate::{Error, Limits, Result, SecurityLevel};

/// The windows tried, unless the caller fixes one.
const WINDOWS: [usize; 21] = [
    1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 1024,
];

/// Billions of multiplications for all of planning, a few seconds' worth.
const WORK: u32 = 60;
/// How much of that may go into finding a cheaper plan when one is known.
const WORK_TO_IMPROVE: u32 = 25;

/// Whether the disclosed residue carries a secret dither.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dither {
    /// On whenever there is a private reference.
    #[default]
    Auto,
    /// Off, as in the paper. The low digits of the exact residue then give the references away.
    Off,
}

/// Finds the cheapest window, scales, prime and LWE dimension for which it can show three things:
///
/// 1. The loop with the rounded coefficients is stable.
/// 2. While the signals keep their limits, `u` and `r` stay within epsilon of the unencrypted loop,
///    for all time.
/// 3. Nothing can wrap round the modulus, whatever the signals do.
///
/// The search counts its work instead of watching a clock, so a loaded machine finds the same plan.
#[derive(Clone, Debug)]
#[must_use]
pub struct Planner {
    plant: Plant,
    law: ControlLaw,
    limits: Limits,
    epsilon: f64,
    security: SecurityLevel,
    resolution: Option<Vec<f64>>,
    dither: Dither,
    window: Option<usize>,
    exact: bool,
}

impl Planner {
    /// Plans for an accuracy of `epsilon`, in the units of `u` and `r`, at 128-bit security.
    pub fn new(plant: &Plant, law: &ControlLaw, limits: Limits, epsilon: f64) -> Self {
        Self {
            plant: plant.clone(),
            law: law.clone(),
            limits,
            epsilon,
            security: SecurityLevel::Bits128,
            resolution: None,
            dither: Dither::Auto,
            window: None,
            exact: false,
        }
    }

    /// Sets the security level.
    pub fn security(self, security: SecurityLevel) -> Self {
        Self { security, ..self }
    }

    /// Gives the sensor's real resolution, as one number or one for each measurement. The dither must
    /// span it, or the gaps between the sensor's readings would show the references.
    pub fn resolution(self, resolution: &[f64]) -> Self {
        Self {
            resolution: Some(resolution.to_vec()),
            ..self
        }
    }

    /// Chooses whether to dither the residue.
    pub fn dither(self, dither: Dither) -> Self {
        Self { dither, ..self }
    }

    /// Fixes the window instead of searching for one.
    pub fn window(self, window: usize) -> Self {
        Self {
            window: Some(window),
            ..self
        }
    }

    /// Asks for the conditions of the paper's Theorem 3: rounding removes all encryption noise, so the
    /// loop equals its integer [`Twin`](crate::Twin) bit for bit. It takes a larger modulus.
    pub fn exact(self, exact: bool) -> Self {
        Self { exact, ..self }
    }

    /// Finds the plan.
    ///
    /// # Errors
    /// [`Error::Unstable`] for an unstable loop; [`Error::Unreachable`], with an accuracy that can be
    /// met, if epsilon cannot; [`Error::Unrealisable`] or [`Error::Cancellation`] if no accuracy can;
    /// and others for limits or options that do not fit the loop.
    pub fn plan(&self) -> Result<Plan> {
        let Self { plant, law, .. } = self;
        let channels = law.channels();
        check::positive("epsilon", self.epsilon)?;
        law.check_stabilises(plant)?;
        let limits = self.limits.resolve(channels)?;
        let resolution = self
            .resolution
            .as_ref()
            .map(|given| per_channel("the sensor's resolution", given, channels.measurements))
            .transpose()?;
        let windows = self.windows()?;

        // Dither needs each residue to have a direct term of its own to be cancelled through.
        let dithered = self.dither == Dither::Auto
            && channels.references > 0
            && law.e().rank(1e-9 * law.e().amax()) == channels.residues;
        let privacy = Privacy::of_model(plant, law, &limits)?;
        let privacy = if dithered {
            privacy
        } else {
            privacy.without_dither()
        };

        let mut allowance = Allowance::billions(WORK);
        let envelope = Envelope::new(law, &limits, &mut allowance)?;
        let problem = Problem {
            plant,
            law,
            limits: &limits,
            envelope: &envelope,
            epsilon: self.epsilon,
            resolution: resolution.as_deref(),
            dithered,
            exact: self.exact,
        };
        let mut search = Search::new(&problem, windows, Size::ladder(self.security), allowance);
        match search.cheapest(&problem, &Allowance::billions(WORK - WORK_TO_IMPROVE)) {
            Some(found) => Plan::assemble(
                found.law,
                plant.dt(),
                (found.size.dimension, found.modulus),
                Some(self.security),
                privacy,
                Some(found.budget),
            ),
            None => Err(self.refusal(&problem, &mut search)),
        }
    }

    fn windows(&self) -> Result<Vec<usize>> {
        let longest = longest_window(self.law.channels());
        match self.window {
            None => Ok(WINDOWS
                .into_iter()
                .filter(|&window| window <= longest)
                .collect()),
            Some(window) if (1..=longest).contains(&window) => Ok(vec![window]),
            Some(window) => Err(Error::invalid(
                "the window",
                format!("is {window}, but must be from 1 to {longest} for this many channels"),
            )),
        }
    }

    /// Says what can be met instead, by planning for one power of ten after another.
    fn refusal(&self, problem: &Problem<'_>, search: &mut Search<'_>) -> Error {
        let scale = problem.envelope.outputs.max();
        let looser = (-30..=30).filter_map(|power| format!("1e{power}").parse::<f64>().ok());
        // Any plan will do as a witness, so stop at the first.
        let reserve = Allowance::billions(WORK);
        for epsilon in looser.filter(|&epsilon| {
            epsilon > self.epsilon && (scale * 1e-16..scale * 10.0).contains(&epsilon)
        }) {
            if let Some(found) = search.cheapest(
                &Problem {
                    epsilon,
                    ..*problem
                },
                &reserve,
            ) {
                return Error::Unreachable {
                    epsilon: self.epsilon,
                    reachable: epsilon,
                    cause: found.budget.largest(),
                };
            }
        }
        if search.allowance.is_spent() {
            return Error::too_slow();
        }
        let cure = match (self.window, &self.resolution) {
            (Some(window), _) => format!(
                "Leave the window to the planner: {window} steps may be too \
                 few to stand in for the controller's state"
            ),
            (None, Some(_)) if problem.dithered => {
                "Give a finer sensor resolution or wider limits: the \
                 dither may be too large for them"
                    .into()
            }
            _ => "Widen the limits, sample more slowly, or remove from the controller \
                the slow modes that barely show in the residue"
                .into(),
        };
        Error::Unrealisable(format!(
            "at any epsilon, its error bound passes the limits on \
             the measurement or the residue. {cure}"
        ))
    }
}

/// The demands on a plan, checked.
#[derive(Clone, Copy)]
struct Problem<'a> {
    plant: &'a Plant,
    law: &'a ControlLaw,
    limits: &'a ChannelLimits,
    envelope: &'a Envelope,
    epsilon: f64,
    resolution: Option<&'a [f64]>,
    dithered: bool,
    exact: bool,
}

impl Problem<'_> {
    /// The error allowed in each control input, residue and plant output.
    ///
    /// Keeping the errors of `r` and `y` below their limits does two more jobs. It is the small-gain
    /// condition under which rounding leaves the loop stable, and it keeps the unencrypted loop within
    /// twice the limits, which the bound on the window's remainder assumes.
    fn allowed(&self) -> Col {
        let channels = self.law.channels();
        let controls = std::iter::repeat_n(self.epsilon, channels.controls);
        let residues = self
            .limits
            .residues
            .iter()
            .map(|limit| limit.min(self.epsilon));
        let measurements = self
            .limits
            .inputs
            .iter()
            .take(channels.measurements)
            .copied();
        Col::from_iterator(
            channels.outputs() + channels.measurements,
            controls.chain(residues).chain(measurements),
        )
    }

    /// How far each output is carried: a control input until the actuator refuses it, a residue until
    /// even its excess is clipped. Both lie beyond what the anti-windup controller can reach.
    fn output_range(&self, output: usize) -> f64 {
        let reach = self.envelope.outputs[output] + self.epsilon;
        match output.checked_sub(self.law.channels().controls) {
            None => 2.0 * reach,
            Some(residue) => reach.max(self.limits.residues[residue]) * 1.01,
        }
    }

    /// The most that saturation can cut off each residue.
    fn excess_limit(&self) -> Col {
        let controls = self.law.channels().controls;
        self.limits
            .residues
            .map_with_location(|residue, _, limit| self.output_range(controls + residue) - limit)
    }

    /// How many of each input's quantisation steps the dither spans.
    fn dither_steps(&self, steps: &Col) -> Col {
        steps.map_with_location(|input, _, step| {
            match self.resolution.and_then(|resolution| resolution.get(input)) {
                _ if !self.dithered => 0.0,
                Some(resolution) => (resolution / step).ceil(),
                None => 1.0,
            }
        })
    }
}
