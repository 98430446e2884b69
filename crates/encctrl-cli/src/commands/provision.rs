//! `encctrl provision`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use encctrl_net::{Error, LoopName, Provisioning, Role, Traffic};

use crate::exit::{OrRefuse, refuse};
use crate::input::{self, ProtocolArg, ScenarioArg};
use crate::network::row;
use crate::table::Table;
use crate::{api, console};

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
    #[command(flatten)]
    protocol: ProtocolArg,
}

const CONTENTS: [(Role, &str); 5] = [
    (Role::Sensor, "the LWE key: keep it at the plant"),
    (Role::Actuator, "the LWE key: keep it at the plant"),
    (Role::Controller, "no key that decrypts"),
    (Role::Detector, "no key that decrypts"),
    (Role::Listener, "the key that checks alarms and status"),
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
    let protocol = args.protocol.get();
    input::survey(&scenario, &plan, protocol);
    let monitor = scenario.detector().or_refuse()?;
    let state = scenario.law().initial_state();
    let files =
        Provisioning::for_protocol(protocol, name.clone(), &plan, state, &monitor).or_refuse()?;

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

    for warning in api::provision_warnings(&scenario, &args.out) {
        console::remark("warning", warning);
    }
    if let Some(note) = api::traffic_note(&plan, protocol) {
        console::remark("note", note);
    }
    let headings = ["file", "publishes/s", "kB/s out", "kB/s in", "holds"];
    let rows = CONTENTS.map(|(role, holds)| {
        let traffic = Traffic::of(&plan, protocol, role);
        let rates = [
            traffic.publishes_per_second(),
            traffic.bytes_per_second() / 1e3,
            traffic.received_bytes_per_second() / 1e3,
        ];
        let [publishes, sent, received] = rates.map(|rate| match role {
            Role::Listener => "-".to_owned(),
            _ => format!("{rate:.2}"),
        });
        vec![
            role.file_name(),
            publishes,
            sent,
            received,
            holds.to_owned(),
        ]
    });
    console::line(format_args!(
        "Provisioned {name} for protocol {protocol} in {}. Give each file to its role alone.\n\n\
         {}\n\n\
         Each period, give the sensor a row of: {}\n\
         Alarms will be published on {}",
        args.out.display(),
        Table::new(&headings, rows),
        row::explain_columns(plan.wiring()),
        name.topic(Role::Listener)
    ))
}
