//! `encctrl detector`.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use encctrl_net::{DetectorNode, DetectorOptions, Event, Node};

use crate::exit::OrRefuse;
use crate::network::reports::{Observed, Reports};
use crate::network::station::{Next, RoleArgs, Station};
use crate::network::{role_file, time};

/// Watch the residue of one loop or many, and print alarms as JSON lines
///
/// It holds no key that decrypts, and reads the sensor's own frames, so it need not trust the
/// controller. Each alarm is also published on the topic encctrl/LOOP/alarms.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  encctrl detector keys/detector.role --broker mqtt://localhost
  encctrl detector loops/*/detector.role --broker mqtt://localhost --deadline 2 >> alarms.jsonl")]
pub(crate) struct Args {
    /// Each loop's detector.role, or - to read it from standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Alarm when the newest measurement is this old [default: 5 periods, and at least 1 s]
    #[arg(long, value_name = "SECONDS", value_parser = time::duration)]
    deadline: Option<Duration>,
    /// The plant is a simulation that waits for each control input: silence is no alarm
    #[arg(long, conflicts_with = "deadline")]
    lockstep: bool,
    /// Also print each step's residue and statistic
    #[arg(long)]
    residues: bool,
    #[command(flatten)]
    role: RoleArgs,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let options = match args.deadline {
        Some(deadline) => DetectorOptions::default().deadline(deadline),
        None if args.lockstep => DetectorOptions::default().lockstep(),
        None => DetectorOptions::default(),
    };
    let node = |path: &PathBuf| {
        DetectorNode::new(&role_file::load(path)?, &options, Duration::ZERO).or_refuse()
    };
    let nodes = args.files.iter().map(node).collect::<Result<_>>()?;
    let mut station: Station<_> = Station::open(&args.role, nodes)?;
    station.host.retain_alarm_states();
    let reports = Reports::new();
    loop {
        match station.wait()? {
            Next::Event(index, Event::Alarm(alarm)) => {
                reports.alarm(station.host.publish_alarm(index, &alarm), &mut station.log);
            }
            Next::Event(index, event) if args.residues => {
                if let Some(observed) = observed(&station.host.nodes()[index], event) {
                    reports.step(&observed, &mut station.log)?;
                }
            }
            Next::Tick => reports.check()?,
            Next::Stop(_) => return Ok(()),
            _ => {}
        }
    }
}

fn observed(node: &DetectorNode, event: Event) -> Option<Observed> {
    let Event::Residue {
        session,
        step,
        values,
        saturated,
        statistic,
        alarm,
        ..
    } = event
    else {
        return None;
    };
    Some(Observed {
        name: node.name().to_string(),
        session: session.to_string(),
        step,
        r: values,
        saturated,
        statistic: Some(statistic),
        above_threshold: alarm,
    })
}
