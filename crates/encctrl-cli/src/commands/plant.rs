//! `encctrl plant`.

use std::net::SocketAddr;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Instant;

use anyhow::{Result, bail};

use crate::console;
use crate::exit::{OrRefuse, refuse};
use crate::input::ScenarioArg;
use crate::network::log::{Log, Recurring};
use crate::network::packets::{ByteOrder, Layout};
use crate::network::port::{self, Input, Output};
use crate::network::row::{self, Received, Row};
use crate::network::time;

/// Stand in for hardware: simulate a scenario's plant, with its noise, references and attacks
///
/// Each period it writes a row for `sensor`. It applies the newest line that it has read from
/// `actuator`, and the operating point before the first.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  encctrl plant scenario.toml --udp-out 9001 --udp-in 9002
  encctrl plant scenario.toml --udp-in 9002 | encctrl sensor keys/sensor.role --broker mqtt://localhost")]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArg,
    /// How many steps to run [default: the scenario's]
    #[arg(long, value_name = "COUNT")]
    steps: Option<u64>,
    /// Wait for a control input at each step, in place of keeping the plant's own rate
    #[arg(long)]
    lockstep: bool,
    /// Send packets of doubles to the sensor at this address, in place of standard output
    #[arg(long, value_name = "[HOST:]PORT", value_parser = port::address)]
    udp_out: Option<SocketAddr>,
    /// Listen here for the actuator's packets, in place of standard input
    #[arg(long, value_name = "[HOST:]PORT", value_parser = port::address)]
    udp_in: Option<SocketAddr>,
    /// The byte order of those doubles
    #[arg(long, value_enum, default_value_t)]
    byte_order: ByteOrder,
}

/// The control inputs as they come.
struct Controls {
    incoming: Receiver<Result<Received>>,
    newest: Row,
    tolerant: bool,
    log: Log,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let scenario = args.scenario.load()?;
    let mut world = scenario.world_at_plant().or_refuse()?;
    let wiring = scenario.wiring();
    let log = Log::start(false);
    let mut input = Input::open(
        args.udp_in,
        args.byte_order,
        row::names('u', wiring.controls()).collect(),
    )?;
    let layout = Layout {
        order: args.byte_order,
        has_length: false,
    };
    let mut output = Output::open(args.udp_out, layout)?;
    let (sender, incoming) = mpsc::sync_channel(16);
    std::thread::spawn(move || {
        loop {
            let received = input.receive();
            if matches!(received, Ok(Received::End)) || sender.send(received).is_err() {
                return;
            }
        }
    });
    let mut controls = Controls {
        incoming,
        newest: wiring.control_point().to_vec().into(),
        tolerant: args.udp_in.is_some(),
        log,
    };

    let period = time::period(scenario.plant().dt());
    let mut due = Instant::now();
    for step in 0..args.steps.unwrap_or(scenario.steps()) {
        console::written(output.send(&world.sense().row(), &mut controls.log))?;
        if args.lockstep {
            controls.wait_for_one(step)?;
        } else {
            due = time::next_tick(due, period);
            controls.wait_until(due)?;
        }
        world.actuate(&controls.newest)?;
    }
    Ok(())
}

impl Controls {
    fn wait_for_one(&mut self, step: u64) -> Result<()> {
        while let Ok(received) = self.incoming.recv() {
            if self.take(received?)? {
                return Ok(());
            }
        }
        bail!("standard input ended before the control input of step {step}")
    }

    fn wait_until(&mut self, due: Instant) -> Result<()> {
        while let Some(left) = due.checked_duration_since(Instant::now()) {
            match self.incoming.recv_timeout(left) {
                Ok(received) => drop(self.take(received?)?),
                Err(RecvTimeoutError::Disconnected) => std::thread::sleep(left),
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
        Ok(())
    }

    /// Whether it was a control input.
    fn take(&mut self, received: Received) -> Result<bool> {
        match received {
            Received::Row(row) => {
                self.newest = row;
                return Ok(true);
            }
            Received::Bad(problem) if self.tolerant => {
                self.log.recurring(
                    Recurring::BadInput,
                    format_args!("skipped input: {problem}"),
                );
            }
            Received::Bad(problem) => return refuse(format_args!("standard input, {problem}")),
            Received::End => {}
        }
        Ok(false)
    }
}
