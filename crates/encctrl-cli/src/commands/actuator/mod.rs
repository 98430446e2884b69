//! `encctrl actuator`.

mod drive;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use encctrl_net::{ActuatorNode, ActuatorOptions};

use self::drive::Drive;
use crate::exit::OrRefuse;
use crate::network::packets::{ByteOrder, Layout};
use crate::network::port::{self, Output};
use crate::network::station::{RoleArgs, Station};
use crate::network::stop::Ending;
use crate::network::{role_file, time};

/// Decrypt control inputs and pass them to the plant
///
/// It writes a line of numbers for each control input that is authentic, fresh and in range. While
/// none comes it writes the fallback each period, and says so: the last value, then the safe one.
/// SIGTERM and Ctrl-C stop it at the safe value. SIGUSR1 stops it and holds, for a planned restart.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  encctrl actuator keys/actuator.role --broker mqtt://localhost | ./drive-valve
  encctrl actuator keys/actuator.role --broker mqtt://localhost --udp 9002 --min 0 --max 10 --safe 2")]
pub(crate) struct Args {
    /// The loop's actuator.role, or - to read it from standard input
    file: PathBuf,
    /// The most time from a measurement to its control input [default: a period, and at least 20ms]
    #[arg(long, value_name = "SECONDS", value_parser = time::duration)]
    max_age: Option<Duration>,
    /// For how many periods to hold the last value before the safe one [default: 10, and 6 more
    /// for each period of network delay]
    #[arg(long, value_name = "PERIODS")]
    hold: Option<u32>,
    /// The safe value: one number, or one for each control input [default: the operating point]
    #[arg(
        long,
        value_name = "U1,U2",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    safe: Option<Vec<f64>>,
    /// The value in force under manual operation. It is applied until the loop runs, and the loop
    /// takes over from it without a bump
    #[arg(
        long,
        value_name = "U1,U2",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    manual: Option<Vec<f64>>,
    /// The least value to apply: one number, or one for each control input
    #[arg(
        long,
        value_name = "U1,U2",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    min: Option<Vec<f64>>,
    /// The greatest value to apply. One outside the range brings the fallback
    #[arg(
        long,
        value_name = "U1,U2",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    max: Option<Vec<f64>>,
    /// The plant is a simulation that waits for each control input: there is no maximum age
    #[arg(long, conflicts_with = "max_age")]
    lockstep: bool,
    /// Send packets of doubles to this address, in place of lines of numbers
    #[arg(long, value_name = "[HOST:]PORT", value_parser = port::address)]
    udp: Option<SocketAddr>,
    /// The byte order of those doubles
    #[arg(long, value_enum, default_value_t, requires = "udp")]
    byte_order: ByteOrder,
    /// Begin each packet with the number of doubles, in 4 bytes, as LabVIEW flattens an array
    #[arg(long, requires = "udp")]
    length_prefix: bool,
    /// What to leave applied on SIGTERM or Ctrl-C
    #[arg(long, value_enum, default_value_t)]
    on_stop: OnStop,
    /// Print JSON lines with each value's source and step, in place of lines of numbers
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    role: RoleArgs,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
enum OnStop {
    /// The safe value
    #[default]
    Safe,
    /// The last value, for a planned restart
    Hold,
}

impl Args {
    fn options(&self) -> ActuatorOptions {
        let mut options = ActuatorOptions::default();
        if let Some(age) = self.max_age {
            options = options.max_age(age);
        }
        if let Some(periods) = self.hold {
            options = options.hold(periods);
        }
        if let Some(values) = &self.safe {
            options = options.safe(values);
        }
        if let Some(values) = &self.manual {
            options = options.manual(values);
        }
        if let Some(values) = &self.min {
            options = options.min(values);
        }
        if let Some(values) = &self.max {
            options = options.max(values);
        }
        if self.lockstep {
            options.lockstep()
        } else {
            options
        }
    }
}

pub(crate) fn run(args: Args) -> Result<()> {
    let file = role_file::load(&args.file)?;
    let node = ActuatorNode::new(&file, &args.options(), Duration::ZERO).or_refuse()?;
    drop(file);
    let layout = Layout {
        order: args.byte_order,
        has_length: args.length_prefix,
    };
    let station = Station::open(&args.role, vec![node])?;
    let mut drive = Drive::new(station, Output::open(args.udp, layout)?, args.json);
    match drive.run() {
        Ok(Ending::Shutdown) if args.on_stop == OnStop::Safe => drive.stop_safely(),
        Ok(_) => {
            drive.stop_holding();
            Ok(())
        }
        // Whatever went wrong, nothing will control the plant now.
        Err(error) => {
            let _ = drive.stop_safely();
            Err(error)
        }
    }
}
