//! `encctrl tune`.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::api::{self, TuneOptions};
use crate::exit::{OrRefuse, refuse};
use crate::{console, input};

/// Tune a detector to a false-alarm rate, from a scenario's noise or from recorded residues
#[derive(Debug, clap::Args)]
#[command(after_help = "Prints a [detector] section to paste into the scenario.

Examples:
  encctrl tune example:batch_reactor --rate 1e-3
  encctrl tune scenario.toml --kind chi-squared --rate 1e-6
  encctrl tune residues.csv --rate 0.01 --window 20 --warm-up 50
  encctrl tune plant_log.csv --column innovation --rate 0.01")]
pub(crate) struct Args {
    /// A scenario (.toml), or residues recorded without an attack, such as a trace.csv
    #[arg(value_name = "SCENARIO|CSV")]
    input: PathBuf,
    /// A column of the record that holds a residue, by its heading or its number from 1; repeat it for
    /// several [default: r1, r2 and so on, or the only column]
    #[arg(
        long = "column",
        visible_alias = "columns",
        value_name = "NAME",
        value_delimiter = ','
    )]
    columns: Vec<String>,
    #[command(flatten)]
    options: TuneOptions,
}

pub(crate) fn run(args: Args) -> Result<()> {
    // A wrong option is refused before any file is read.
    args.options.tuning()?;
    let (tuned, basis) = if !is_scenario(&args.input) {
        let tuned = args.options.for_file(&args.input, &args.columns)?;
        (tuned, "the recorded residues".to_owned())
    } else if args.columns.is_empty() {
        let scenario = input::load(&args.input)?;
        let tuned = args.options.for_scenario(&scenario)?;
        (tuned, scenario.residue_noise().or_refuse()?.to_string())
    } else {
        return refuse("--column is only for a record of residues, and this is a scenario");
    };
    if tuned.rate_range().is_some() {
        console::remark(
            "warning",
            "so short a record leaves a wide range of false-alarm rates open, which the second line \
             gives: record for longer to narrow it",
        );
    }
    console::line(format_args!(
        "# Tuned to a false-alarm rate of {} for {basis}.\n# {tuned}.\n{}",
        args.options.rate,
        api::detector_section(tuned.design())
    ))
}

fn is_scenario(path: &Path) -> bool {
    let is_toml = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    is_toml || path.is_dir() || api::example_name(path).is_some()
}
