//! `encctrl audit`.

use anyhow::Result;

use crate::console;
use crate::exit::OrRefuse;
use crate::input::{self, ProtocolArg, ScenarioArg};

/// Show what the broker, the controller and the detector can learn from a loop
#[derive(Debug, clap::Args)]
#[command(
    after_help = "The exit status is 0 whether the verdict is private or exposed.

Examples:
  encctrl audit example:two_mass_private_setpoint
  encctrl audit scenario.toml --json"
)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArg,
    #[command(flatten)]
    protocol: ProtocolArg,
    /// Print the verdict and its figures as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let scenario = args.scenario.load()?;
    let plan = input::plan(&scenario)?;
    let found = match encctrl_audit::audit_for(&scenario, &plan, args.protocol.get()) {
        Err(error) if error.is_runaway() => return Err(error.into()),
        found => found.or_refuse()?,
    };
    if args.json {
        console::line(serde_json::to_string_pretty(&found)?)
    } else {
        console::line(found)
    }
}
