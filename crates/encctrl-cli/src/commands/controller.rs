//! `encctrl controller`.

use std::path::PathBuf;

use anyhow::Result;
use encctrl_net::ControllerNode;

use crate::exit::OrRefuse;
use crate::network::role_file;
use crate::network::station::{Next, RoleArgs, Station};

/// Compute control inputs from encrypted samples, for one loop or many
///
/// It holds no key that decrypts, and keeps nothing on disk: restart it at any time. A second
/// process with the same file is a spare, and no step is lost when either stops.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  encctrl controller keys/controller.role --broker mqtt://localhost
  encctrl controller loops/*/controller.role --broker mqtts://broker.example --user cloud")]
pub(crate) struct Args {
    /// Each loop's controller.role, or - to read it from standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    role: RoleArgs,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let node = |path: &PathBuf| ControllerNode::new(&role_file::load(path)?).or_refuse();
    let nodes = args.files.iter().map(node).collect::<Result<_>>()?;
    let mut station: Station<_> = Station::open(&args.role, nodes)?;
    while !matches!(station.wait()?, Next::Stop(_)) {}
    Ok(())
}
