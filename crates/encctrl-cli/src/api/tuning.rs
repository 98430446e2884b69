//! Tuning a detector as a user asks for it.

use std::path::Path;

use anyhow::{Context, Result};
use cusum::{Design, Test, Tuned, Tuning};
use encctrl_files::{Columns, Signal};
use encctrl_scenario::{Scenario, draft};

use crate::exit::{OrRefuse, refuse};

/// What detector is wanted. The comments on the fields are the command's help.
#[derive(Clone, Debug, clap::Args)]
#[expect(
    clippy::exhaustive_structs,
    reason = "this module promises no stability"
)]
pub struct TuneOptions {
    /// The share of steps in alarm when there is no attack
    #[arg(
        long,
        visible_alias = "false-alarm-rate",
        default_value_t = 1e-3,
        allow_negative_numbers = true
    )]
    pub rate: f64,
    /// The test [default: cusum, or windowed-chi-squared if there is a --window]
    #[arg(long, value_enum)]
    pub kind: Option<Kind>,
    /// The steps that a windowed chi-squared test sums over
    #[arg(long, value_name = "STEPS")]
    pub window: Option<usize>,
    /// The steps to ignore at the start [default: a scenario's transient, or 0]
    #[arg(long, value_name = "STEPS")]
    pub warm_up: Option<u64>,
    /// Start the statistic again after each alarm
    #[arg(long)]
    pub reset: bool,
    /// Use the residue's plain sum of squares, as the paper does
    #[arg(long = "no-whitening", action = clap::ArgAction::SetFalse)]
    pub whitening: bool,
    /// Fix a CUSUM's alpha, in the units of the squared residue; implies --no-whitening
    #[arg(long)]
    pub alpha: Option<f64>,
}

/// A detector's test.
#[derive(Clone, Copy, Debug, clap::ValueEnum)]
#[non_exhaustive]
pub enum Kind {
    /// For small changes that last
    Cusum,
    /// For large changes, at once
    #[value(alias = "chi_squared")]
    ChiSquared,
    /// For changes of a known length
    #[value(alias = "windowed_chi_squared")]
    WindowedChiSquared,
}

impl TuneOptions {
    pub(crate) fn tuning(&self) -> Result<Tuning> {
        let test = match (self.kind, self.window) {
            (None | Some(Kind::Cusum), None) => Test::Cusum,
            (Some(Kind::ChiSquared), None) => Test::ChiSquared,
            (None | Some(Kind::WindowedChiSquared), Some(window)) => {
                Test::WindowedChiSquared(window)
            }
            (Some(Kind::WindowedChiSquared), None) => {
                return refuse("a windowed chi-squared test needs --window");
            }
            (Some(_), Some(_)) => {
                return refuse("--window is only for --kind windowed-chi-squared");
            }
        };
        let tuning = Tuning::new(test, self.rate)
            .or_refuse()?
            .with_reset(self.reset)
            .with_warm_up(self.warm_up.unwrap_or(0))
            .with_short_record(true);
        match (self.alpha, test) {
            (None, _) => Ok(tuning.with_whitening(self.whitening)),
            (Some(alpha), Test::Cusum) => Ok(tuning.with_whitening(false).with_alpha(alpha)),
            (Some(_), _) => refuse("--alpha is only for --kind cusum"),
        }
    }

    /// Tunes for a scenario's noise.
    ///
    /// # Errors
    /// If the options make no sense, the scenario has no noise, or no threshold gives the rate.
    pub fn for_scenario(&self, scenario: &Scenario) -> Result<Tuned> {
        let (tuning, noise) = (self.tuning()?, scenario.residue_noise().or_refuse()?);
        if noise.is_assumed() {
            return refuse(
                "the scenario has no noise, so there are no false alarms to tune for; add a [noise] \
                 section with the standard deviations, such as `sensor = 0.01`, or tune on a CSV of \
                 recorded residues",
            );
        }
        let tuning = tuning.with_warm_up(self.warm_up.unwrap_or(noise.warm_up()));
        tuning.for_model(noise.model()).or_refuse()
    }

    /// Tunes on residues recorded without an attack, `channels` numbers a step.
    ///
    /// # Errors
    /// If the options make no sense, or the record is far too short or not finite.
    pub fn for_record(&self, residues: &[f64], channels: usize) -> Result<Tuned> {
        self.tuning()?.for_record(residues, channels).or_refuse()
    }

    /// Tunes on the named `columns` of a log. With none named it takes r1, r2 and so on, or else a
    /// table whose columns leave no doubt.
    ///
    /// # Errors
    /// As [`for_record`](Self::for_record), or if the file cannot be read or its residues told apart.
    pub fn for_file(&self, path: &Path, columns: &[String]) -> Result<Tuned> {
        let columns = match columns {
            [] => Columns::numbered("r"),
            names => Columns::chosen(names),
        };
        let record = Signal::read(path, columns).or_refuse()?;
        // A plant's log has its temperatures and valves too, and tuning on those would be nonsense.
        if let [_, .., last] = record.headings()
            && !record.is_chosen()
            && record.headings().iter().any(|name| !name.is_empty())
        {
            return refuse(format_args!(
                "{} has the columns {:?}, and does not say which hold the residue: name them, as in \
                 --column {last:?}",
                path.display(),
                record.headings()
            ));
        }
        self.for_record(record.values(), record.channels())
            .with_context(|| path.display().to_string())
    }
}

/// A detector as a scenario's `[detector]` section.
pub fn detector_section(design: &Design) -> String {
    draft::Detector::from(design)
        .to_string()
        .trim_end()
        .to_owned()
}
