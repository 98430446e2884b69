//! `[detector]`.

use cusum::{Covariance, Design, MAX_WINDOW, Monitor, Test, Tuning};

use super::matrices::{Side, shaped};
use crate::document::{Entry, Section, Sign};
use crate::note::Notes;
use crate::{ResidueNoise, Result};

const DEFAULT_RATE: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Cusum,
    ChiSquared,
    Windowed,
}

const KINDS: [(&str, Kind); 3] = [
    ("cusum", Kind::Cusum),
    ("chi_squared", Kind::ChiSquared),
    ("windowed_chi_squared", Kind::Windowed),
];

/// A detector, or the request for one. Tuning can take seconds, so it waits until a detector is needed.
#[derive(Clone, Debug)]
pub(crate) enum Detector {
    Given(Design),
    ToTune {
        tuning: Tuning,
        noise: Box<ResidueNoise>,
        /// Whether the threshold also leaves room for what the model's error puts in the residue.
        forgives_model: bool,
    },
}

pub(crate) fn read(
    section: &Section<'_>,
    residues: usize,
    may_forgive_model: bool,
    noise: impl FnOnce() -> Result<ResidueNoise>,
    notes: &mut Notes,
) -> Result<Detector> {
    let test = test(section)?;
    let unusable = |error| section.refuse(format_args!("cannot be used: {error}"));
    let not_negative = |entry: &Entry<'_>| entry.number(Sign::NotNegative);
    let alpha = section.read("alpha", not_negative)?;
    let warm_up = section.read("warm_up", |entry| entry.whole(0..=u64::MAX))?;
    let reset = section.read("reset", Entry::flag)?.unwrap_or(false);

    if let Some(eta) = section.read("eta", not_negative)? {
        section.forbid(
            &["false_alarm_rate"],
            "chooses the threshold, but `eta` gives one; keep one of them",
        )?;
        let design = match test {
            Test::WindowedChiSquared(window) => Design::windowed_chi_squared(window, eta),
            Test::ChiSquared => Design::chi_squared(eta),
            _ => Design::cusum(
                not_negative(&section.require(
                    "alpha",
                    "the residue energy that the CUSUM forgives at each step",
                )?)?,
                eta,
            ),
        };
        let mut design = design
            .map_err(unusable)?
            .with_warm_up(warm_up.unwrap_or(0))
            .with_reset(reset);
        if let Some(entry) = section.get("covariance") {
            let side = Side::Exactly(residues, "residue");
            let matrix = shaped(section, "covariance", entry.array()?, side, side)?;
            let covariance = Covariance::new(residues, matrix.transpose().as_slice());
            design = design.with_covariance(covariance.map_err(|error| entry.unreadable(error))?);
        }
        Monitor::new(&design, residues).map_err(unusable)?;
        return Ok(Detector::Given(design));
    }

    section.forbid(
        &["covariance"],
        "goes with a threshold `eta`; tuning works out its own",
    )?;
    let rate = section.read("false_alarm_rate", |entry| entry.number(Sign::Positive))?;
    if alpha.is_some() && rate.is_none() {
        return Err(section
            .refuse("needs `eta`, the alarm threshold, or a `false_alarm_rate` to tune it to"));
    }
    let rate = rate.unwrap_or(DEFAULT_RATE);
    let tuning = Tuning::new(test, rate).map_err(unusable)?;
    let noise = noise()?;
    let warm_up = warm_up.unwrap_or(noise.warm_up());
    let mut tuning = tuning.with_warm_up(warm_up).with_reset(reset);
    if let Some(alpha) = alpha {
        tuning = tuning.with_alpha(alpha).with_whitening(false);
    }
    notes.add(format_args!(
        "the detector ({test}, {warm_up}-step warm-up) is tuned to a \
         false-alarm rate of {rate} for {noise}"
    ));
    let forgives_model = may_forgive_model && section.is_empty();
    if forgives_model {
        notes.add(
            "its threshold is then raised above the residue that [true_plant] leaves in this run with no \
             attack; larger moves of the references may still alarm, so tune it on a record of your plant",
        );
    }
    Ok(Detector::ToTune {
        tuning,
        noise: Box::new(noise),
        forgives_model,
    })
}

fn test(section: &Section<'_>) -> Result<Test> {
    // With nothing to go on, take the test whose threshold is exact and costs no simulation.
    let implied = match (
        section.get("window"),
        section.any(&["alpha", "eta", "false_alarm_rate"]),
    ) {
        (Some(_), _) => Kind::Windowed,
        (None, Some(_)) => Kind::Cusum,
        (None, None) => Kind::ChiSquared,
    };
    let kind = section
        .read("kind", |entry| entry.choice(&KINDS))?
        .unwrap_or(implied);
    if kind != Kind::Cusum {
        section.forbid(
            &["alpha"],
            "is only for kind = \"cusum\", which has no `window`",
        )?;
    }
    if kind != Kind::Windowed {
        section.forbid(&["window"], "is only for kind = \"windowed_chi_squared\"")?;
    }
    Ok(match kind {
        Kind::Cusum => Test::Cusum,
        Kind::ChiSquared => Test::ChiSquared,
        Kind::Windowed => Test::WindowedChiSquared(
            section
                .require("window", "the number of steps to sum over")?
                .size(MAX_WINDOW)?,
        ),
    })
}
