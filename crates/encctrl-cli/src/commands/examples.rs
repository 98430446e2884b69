//! `encctrl examples`.

use std::path::PathBuf;

use anyhow::Result;

use crate::builtin::{EXAMPLES, Example};
use crate::console;

/// List the built-in scenarios, or write one out to edit
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  encctrl examples
  encctrl examples heater_dead_time --out heater
  encctrl simulate example:pid_motor --out out")]
pub(crate) struct Args {
    /// The example to write out
    #[arg(value_parser = EXAMPLES.map(|example| example.name))]
    name: Option<String>,
    /// The folder to write it to [default: the example's name]
    #[arg(long, short, value_name = "DIR", requires = "name")]
    out: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let Some(name) = args.name else { return list() };
    let folder = args.out.unwrap_or_else(|| PathBuf::from(&name));
    let scenario = Example::named(&name)?.write(&folder)?;
    console::line(format_args!("Wrote {}", scenario.display()))
}

fn list() -> Result<()> {
    for Example { name, about, .. } in &EXAMPLES {
        console::line(format_args!("{name:27}{about}"))?;
    }
    console::line(
        "\nRun one:        encctrl simulate example:NAME --out out\nWrite one out:  encctrl examples NAME",
    )
}
