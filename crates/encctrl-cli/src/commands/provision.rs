//! `encctrl provision`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use encctrl_net::{Error, LoopName, Provisioning, Role};

use crate::console;
use crate::exit::{OrRefuse, refuse};
use crate::input::{self, ScenarioArg};

/// Draw a loop's keys, and write a file for each role
///
/// The keys come from the operating system, never from the scenario's seed. Only the sensor's and
/// the actuator's files hold the key that decrypts.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  encctrl provision scenario.toml --out keys
  encctrl provision scenario.toml --out loops/tank2 --name tank2")]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArg,
    /// The folder for the role files
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// The loop's name, which no other loop on its broker may have [default: the scenario's]
    #[arg(long)]
    name: Option<LoopName>,
    /// Replace the role files in DIR. Every role then needs its new file
    #[arg(long)]
    force: bool,
}

const CONTENTS: [(Role, &str); 5] = [
    (Role::Sensor, "the LWE key: keep it at the plant"),
    (Role::Actuator, "the LWE key: keep it at the plant"),
    (Role::Controller, "no key that decrypts"),
    (Role::Detector, "no key that decrypts"),
    (Role::Listener, "the key that checks published alarms"),
];

pub(crate) fn run(args: Args) -> Result<()> {
    if let Some(file) = args.out.ancestors().find(|path| path.is_file()) {
        return refuse(format_args!(
            "{} is a file: give --out a folder",
            file.display()
        ));
    }
    let scenario = args.scenario.load()?;
    let name = match args.name {
        Some(name) => name,
        None => (args.scenario.title(&scenario).parse::<LoopName>())
            .context("the scenario's name cannot be the loop's, so give --name")
            .or_refuse()?,
    };
    let plan = input::plan(&scenario)?;
    input::survey(&scenario, &plan, encctrl::Protocol::V1);
    let monitor = scenario.detector().or_refuse()?;
    let files = Provisioning::new(
        name.clone(),
        &plan,
        scenario.law().initial_state(),
        &monitor,
    )
    .or_refuse()?;

    let saved = if args.force {
        files.save_replacing(&args.out)
    } else {
        files.save(&args.out)
    };
    match saved {
        Err(error @ Error::Exists(_)) => {
            return refuse(format_args!(
                "{error}: choose another --out, or add --force"
            ));
        }
        Err(error @ Error::Setting(_)) => return Err(error).or_refuse(),
        other => other.with_context(|| format!("cannot write to {}", args.out.display()))?,
    }

    console::line(format_args!(
        "Provisioned {name} in {}. Give each file to its role alone:",
        args.out.display()
    ))?;
    for (role, holds) in CONTENTS {
        console::line(format_args!("  {:<16} holds {holds}", role.file_name()))?;
    }
    console::line(format_args!(
        "Alarms will be published on {}",
        name.topic(Role::Listener)
    ))
}
