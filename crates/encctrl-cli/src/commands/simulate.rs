//! `encctrl simulate`.

use std::path::PathBuf;

use anyhow::Result;
use encctrl_report::{Row, Run};
use encctrl_scenario::Simulation;

use crate::exit::OrRefuse;
use crate::input::{self, ProtocolArg, ScenarioArg};
use crate::progress::Progress;
use crate::{console, recording};

/// Run the encrypted loop beside the unencrypted one, and write a report
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  encctrl simulate example:two_mass_private_setpoint --out out
  encctrl simulate scenario.toml --out out --figure out/run.svg")]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArg,
    #[command(flatten)]
    protocol: ProtocolArg,
    /// The folder for trace.csv, summary.json and report.html
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// Also draw the run as one picture
    #[arg(long, value_name = "FILE.svg")]
    figure: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let scenario = args.scenario.load()?;
    let plan = input::plan(&scenario)?;
    let parties = input::survey(&scenario, &plan, args.protocol.get());
    let mut simulation =
        Simulation::for_protocol(&scenario, &plan, args.protocol.get()).or_refuse()?;
    let title = args.scenario.title(&scenario);
    let mut run = Run::of_scenario(title, &scenario, simulation.detector()).with_parties(parties);
    if let Some(path) = args.figure {
        run = run.with_figure(path);
    }
    let mut recorder = recording::start(&args.out, &plan, run)?;

    let mut progress = Progress::new(scenario.steps());
    let mut runaway = None;
    for _ in 0..scenario.steps() {
        match simulation.step() {
            Ok(row) => recorder.push(&Row::from(&row))?,
            // The steps that led up to it are what the user needs to see.
            Err(error) if error.is_runaway() => {
                runaway = Some(error);
                break;
            }
            Err(error) => return Err(error.into()),
        }
        progress.advance();
    }
    drop(progress);

    let shown = console::line(recorder.finish()?);
    match runaway {
        Some(error) => Err(anyhow::Error::new(error).context("the run stopped early")),
        None => shown,
    }
}
