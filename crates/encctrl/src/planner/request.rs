//! A planner's options, checked, with the analysis of the loop that every search shares.

use super::cost::Size;
use super::gains::ExactLoops;
use super::options::{Dither, Planner};
use super::problem::Problem;
use super::search::{Found, Lengths, Search};
use crate::allowance::Allowance;
use crate::linear::{is_stable, largest_pole};
use crate::model::{ChannelLimits, ControlLaw, per_channel};
use crate::plan::{Budget, Plan, Privacy, longest_window};
use crate::real::{Col, Mat};
use crate::realisation::{Envelope, Windows, windup_gain};
use crate::{Accuracy, Error, Result};

pub(super) struct Request<'a> {
    pub(super) planner: &'a Planner,
    /// The error allowed in each control input, then in each residue.
    pub(super) wanted: Col,
    pub(super) limits: ChannelLimits,
    pub(super) lengths: Lengths,
    resolution: Col,
    dithered: bool,
    covers_clipping: bool,
    /// The magnitude of the closed loop's largest pole.
    radius: f64,
    windup_gain: Mat,
    loops: ExactLoops,
}

impl<'a> Request<'a> {
    pub(super) fn new(planner: &'a Planner, allowance: &mut Allowance) -> Result<Self> {
        let Planner { plant, law, .. } = planner;
        let channels = law.channels();
        let wanted = wanted(planner)?;
        let radius = law.check_stabilises(plant)?;
        let limits = planner.limits.resolve(channels)?;
        if let Some(wiring) = &planner.wiring {
            wiring.check_fits(channels)?;
        }
        let (resolution, lengths) = (resolution(planner)?, lengths(planner)?);

        let covers_clipping = planner.wiring.as_ref().is_some_and(|wiring| {
            let mut ends = wiring.control_min().iter().chain(wiring.control_max());
            wiring.has_readback() && ends.any(|end| end.is_finite())
        }) && is_stable(largest_pole(law.a()));
        let windup_gain = windup_gain(law)?;
        Ok(Self {
            planner,
            wanted,
            limits,
            lengths,
            resolution,
            dithered: planner.dither == Dither::Auto && channels.references > 0 && can_dither(law),
            covers_clipping,
            radius,
            loops: ExactLoops::new(plant, law, &windup_gain, covers_clipping, allowance)?,
            windup_gain,
        })
    }

    pub(super) fn longest_window(&self) -> usize {
        longest_window(self.planner.law.channels())
    }

    /// A search within these limits and window lengths.
    pub(super) fn search(
        &self,
        limits: &ChannelLimits,
        lengths: Lengths,
        mut allowance: Allowance,
    ) -> Result<Search<'_>> {
        let law = &self.planner.law;
        let envelope = Envelope::new(law, &self.windup_gain, limits, &mut allowance)?;
        let (Lengths::Only(longest) | Lengths::UpTo(longest)) = lengths;
        let windows = Windows::new(law, &self.windup_gain, limits, &envelope, longest);
        let problem = Problem {
            law,
            limits: limits.clone(),
            envelope,
            accuracy: self.wanted.clone(),
            resolution: self.resolution.clone(),
            dithered: self.dithered,
            exact: self.planner.exact,
        };
        let ladder = Size::ladder(self.planner.security);
        Ok(Search::new(
            problem,
            &self.loops,
            windows,
            lengths,
            ladder,
            allowance,
        ))
    }

    /// An accuracy for each output, as a user would give it.
    pub(super) fn accuracy(&self, by_output: &Col) -> Accuracy {
        let controls = self.planner.law.channels().controls;
        let (control, residue) = by_output.as_slice().split_at(controls);
        Accuracy::new(control, residue)
    }

    /// The plan for a controller that was found at `accuracy`.
    pub(super) fn plan(&self, found: Found, accuracy: &Col) -> Result<Plan> {
        let Planner { plant, law, .. } = self.planner;
        let mut privacy = Privacy::of_model(plant, law, &self.limits, self.radius)?;
        if !self.dithered {
            privacy = privacy.without_dither();
        }
        let bounds = found.errors.total();
        let worst = bounds.rows(0, accuracy.len()).imax();
        let budget = Budget::new(
            found.errors.of(worst),
            accuracy
                .iter()
                .copied()
                .zip(bounds.iter().copied())
                .collect(),
            law.channels().controls,
            self.covers_clipping,
        );
        let plan = Plan::assemble(
            found.law,
            plant.dt(),
            (found.size.dimension, found.modulus),
            Some(self.planner.security),
            privacy,
            Some(budget),
        )?;
        match &self.planner.wiring {
            Some(wiring) => plan.with_wiring(wiring.clone()),
            None => Ok(plan),
        }
    }
}

fn wanted(planner: &Planner) -> Result<Col> {
    let (accuracy, channels) = (&planner.accuracy, planner.law.channels());
    // NaN is equal to nothing, so one epsilon is known here by its bits.
    let names = match (accuracy.control(), accuracy.residue()) {
        ([control], [residue]) if control.to_bits() == residue.to_bits() => ["epsilon"; 2],
        _ => ["the control accuracy", "the residue accuracy"],
    };
    let mut wanted = per_channel(names[0], accuracy.control(), channels.controls)?;
    wanted.extend(per_channel(
        names[1],
        accuracy.residue(),
        channels.residues,
    )?);
    Ok(wanted.into())
}

/// The resolution of each input, or zero where none is given.
fn resolution(planner: &Planner) -> Result<Col> {
    let channels = planner.law.channels();
    let mut resolution = match &planner.resolution {
        None => Vec::new(),
        Some(given) => {
            // A read-back has a resolution only if the list goes on to it.
            let outputs = planner.wiring.as_ref().map(|wiring| wiring.outputs());
            let listed = outputs.filter(|_| given.len() != channels.measurements);
            per_channel(
                "the sensor's resolution",
                given,
                listed.unwrap_or(channels.measurements),
            )?
        }
    };
    resolution.resize(channels.inputs(), 0.0);
    Ok(resolution.into())
}

fn lengths(planner: &Planner) -> Result<Lengths> {
    let longest = longest_window(planner.law.channels());
    match planner.window {
        None => Ok(Lengths::UpTo(longest)),
        Some(window) if (1..=longest).contains(&window) => Ok(Lengths::Only(window)),
        Some(window) => Err(Error::invalid(
            "the window",
            format!("is {window}, but must be from 1 to {longest} for this many channels"),
        )),
    }
}

/// A dither is put on a residue through its direct term, so each needs one of its own.
fn can_dither(law: &ControlLaw) -> bool {
    // The residues' units should not decide the rank.
    let mut direct = law.e().clone();
    for mut row in direct.row_iter_mut() {
        row /= row.amax().max(f64::MIN_POSITIVE);
    }
    direct.rank(1e-9) == direct.nrows()
}
