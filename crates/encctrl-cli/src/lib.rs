//! The `encctrl` command as a function, for a program that ships it under another entry point.
//!
//! ```
//! assert_eq!(encctrl_cli::run(["encctrl", "--version"]), 0);
//! assert_eq!(encctrl_cli::run(["encctrl", "--no-such-option"]), 2);
//! ```
//!
//! A command takes over the process: it uses the standard streams, a role handles SIGINT and
//! SIGTERM, and threads may be left running. Exit with the status that it returns.

#[doc(hidden)]
pub mod api;
mod builtin;
mod commands;
mod console;
mod exit;
mod input;
mod network;
mod progress;
mod recording;
mod spool;
mod table;

use std::ffi::OsString;

use anyhow::Result;
use clap::{Parser, Subcommand};

use commands::demo::Program;
use exit::OrRefuse;

/// Run a control loop on encrypted signals, and detect attacks on it without a key
#[derive(Debug, Parser)]
#[command(
    name = "encctrl",
    bin_name = "encctrl",
    version,
    arg_required_else_help = true
)]
#[command(after_help = "Examples:
  encctrl simulate example:two_mass_private_setpoint --out out
  encctrl init model.mat
  encctrl plan scenario.toml

Exit status: 0 for a completed run, alarms or not; 2 for refused input; 1 for any other failure.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

// Each subcommand is a module of `commands` with an `Args` and a `run`.
#[derive(Debug, Subcommand)]
enum Command {
    Init(commands::init::Args),
    Examples(commands::examples::Args),
    Plan(commands::plan::Args),
    Simulate(commands::simulate::Args),
    Tune(commands::tune::Args),
    Audit(commands::audit::Args),
    Demo(commands::demo::Args),
    Provision(commands::provision::Args),
    Sensor(commands::sensor::Args),
    Controller(commands::controller::Args),
    Actuator(commands::actuator::Args),
    Detector(commands::detector::Args),
    Status(commands::status::Args),
    Plant(commands::plant::Args),
    Broker(commands::broker::Args),
    Completions(commands::completions::Args),
}

/// Runs the command line `args`, whose first item is the program's name, and returns the exit
/// status: 0 for a completed run, 2 for refused input and 1 for any other failure. `status` gives 3
/// for a loop that needs attention.
pub fn run(args: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    run_as(Vec::<OsString>::new(), args)
}

/// As [`run`], where the running executable is not itself the command.
///
/// `demo` starts each role by running `program` with a subcommand added. For a Python package that
/// is the interpreter, `-m` and the package's name. An empty one means the running executable.
pub fn run_as(
    program: impl IntoIterator<Item = impl Into<OsString>>,
    args: impl IntoIterator<Item = impl Into<OsString>>,
) -> u8 {
    let program = Program(program.into_iter().map(Into::into).collect());
    match Cli::try_parse_from(args.into_iter().map(Into::<OsString>::into)) {
        Ok(cli) => exit::status(dispatch(cli.command, program)),
        // Help and the version come this way too.
        Err(message) => {
            let _ = message.print();
            if message.use_stderr() {
                exit::REFUSED
            } else {
                exit::COMPLETED
            }
        }
    }
}

fn dispatch(command: Command, program: Program) -> Result<()> {
    fp_linalg::Backend::checked().or_refuse()?;
    match command {
        Command::Init(args) => commands::init::run(args),
        Command::Examples(args) => commands::examples::run(args),
        Command::Plan(args) => commands::plan::run(args),
        Command::Simulate(args) => commands::simulate::run(args),
        Command::Tune(args) => commands::tune::run(args),
        Command::Audit(args) => commands::audit::run(args),
        Command::Demo(args) => commands::demo::run(args, program),
        Command::Provision(args) => commands::provision::run(args),
        Command::Sensor(args) => commands::sensor::run(args),
        Command::Controller(args) => commands::controller::run(args),
        Command::Actuator(args) => commands::actuator::run(args),
        Command::Detector(args) => commands::detector::run(args),
        Command::Status(args) => commands::status::run(args),
        Command::Plant(args) => commands::plant::run(args),
        Command::Broker(args) => commands::broker::run(args),
        Command::Completions(args) => commands::completions::run(args),
    }
}
