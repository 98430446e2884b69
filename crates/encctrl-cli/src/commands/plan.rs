//! `encctrl plan`.

use anyhow::Result;
use encctrl_report::PlanSummary;

use crate::console;
use crate::exit::refuse;
use crate::input::{self, ProtocolArg, ScenarioArg};

/// Choose secure parameters for a scenario, and explain them
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  encctrl plan example:two_mass_private_setpoint
  encctrl plan scenario.toml --json
  encctrl plan scenario.toml --gains")]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArg,
    #[command(flatten)]
    protocol: ProtocolArg,
    /// Print one JSON object instead
    #[arg(long)]
    json: bool,
    /// Print an observer's gains instead, as a controller section to paste
    #[arg(long, conflicts_with = "json")]
    gains: bool,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let scenario = args.scenario.load()?;
    if args.gains {
        return match scenario.gains() {
            Some(gains) => console::line(gains.to_string().trim_end()),
            None => refuse(
                "this controller is not an observer with state feedback, so it has no K and L",
            ),
        };
    }
    let plan = input::plan(&scenario)?;
    let parties = input::survey(&scenario, &plan, args.protocol.get());
    if args.json {
        return console::line(PlanSummary::new(&plan).with_parties(parties).to_json());
    }
    console::line(format_args!(
        "{}\n\n{parties}",
        plan.explain_for(parties.protocol()).trim_end()
    ))
}
