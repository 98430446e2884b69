//! `encctrl sensor`.

mod references;
mod sensing;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use encctrl_net::{RoleFile, SensorFile, SensorNode, SensorOptions};

use self::references::References;
use self::sensing::Sensing;
use crate::exit::OrRefuse;
use crate::network::packets::ByteOrder;
use crate::network::port::{self, Input};
use crate::network::station::{RoleArgs, Station};
use crate::network::time::{self, PaceCheck};
use crate::network::{role_file, row};

/// Encrypt a plant's measurements and private references, and send them
///
/// Each line of standard input is one step: the measurements y, the references s, and then the
/// measured disturbances and the read-back if the loop has them. Every start has new masks. Under
/// protocol 2 it resumes a loop that was running a moment ago.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  ./read-level | encctrl sensor keys/sensor.role --broker mqtt://localhost --reference recipe.csv
  encctrl sensor keys/sensor.role --broker mqtt://localhost --udp 9001 --byte-order big
  encctrl sensor keys/sensor.role --broker mqtt://localhost < recorded.csv")]
pub(crate) struct Args {
    /// The loop's sensor.role, or - to read it from the start of standard input
    file: PathBuf,
    /// Take the references from this table, a row a step, and hold its last row
    #[arg(long, value_name = "FILE")]
    reference: Option<PathBuf>,
    /// Listen here for packets of doubles, in place of standard input
    #[arg(long, value_name = "[HOST:]PORT", value_parser = port::address)]
    udp: Option<SocketAddr>,
    /// The byte order of those doubles
    #[arg(long, value_enum, default_value_t, requires = "udp")]
    byte_order: ByteOrder,
    /// The input is a recording: read one line each period [default: if it is a file]
    #[arg(long, conflicts_with = "udp")]
    paced: bool,
    /// Warn of a line that cannot be read and go on, as for a bad packet [default: stop]
    #[arg(long, conflicts_with = "udp")]
    skip_bad_lines: bool,
    /// Begin from the controller's initial state and the first row of --reference, and never resume
    #[arg(long)]
    fresh: bool,
    /// Resume only a loop that stopped less than this long ago [default: 60 s, or 100 periods]
    #[arg(long, value_name = "SECONDS", value_parser = time::duration, conflicts_with = "fresh")]
    resume_within: Option<Duration>,
    /// Take over without a bump from this value, which is in force under manual operation
    #[arg(
        long,
        value_name = "U1,U2",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    manual: Option<Vec<f64>>,
    /// The plant is a simulation that waits for each control input: repeat a step until the next
    #[arg(long)]
    lockstep: bool,
    #[command(flatten)]
    role: RoleArgs,
}

impl Args {
    fn options(&self) -> SensorOptions {
        let mut options = SensorOptions::default().resume(!self.fresh);
        if let Some(time) = self.resume_within {
            options = options.resume_within(time);
        }
        match &self.manual {
            Some(values) => options.manual(values),
            None => options,
        }
    }
}

pub(crate) fn run(args: Args) -> Result<()> {
    let file: SensorFile = role_file::load(&args.file)?;
    let plan = file.plan().clone();
    let node = SensorNode::with_options(&file, &args.options()).or_refuse()?;
    let node = node.lockstep(args.lockstep);
    drop(file);

    let (wiring, period) = (plan.wiring().clone(), time::period(plan.dt()));
    let references = (args.reference.as_deref())
        .map(|path| References::read(path, &plan))
        .transpose()?;
    let mut columns = row::columns(&wiring);
    if references.is_some() {
        columns.drain(wiring.outputs()..wiring.outputs() + wiring.setpoints());
    }
    let session = node.session();
    let mut station = Station::open(&args.role, vec![node])?;
    let input = Input::open(args.udp, args.byte_order, columns)?;
    station.log.note(format_args!("began session {session}"));

    let is_recording = args.paced || input.is_file();
    let sensing = Sensing {
        station,
        wiring,
        period,
        references,
        tolerant: args.skip_bad_lines || args.udp.is_some(),
        pace: (!is_recording && !args.lockstep).then(|| PaceCheck::new(period)),
        sent: 0,
    };
    sensing.run(input, is_recording)
}
