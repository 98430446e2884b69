//! `cargo xtask bench` times the loop, `bench-gate` counts its instructions, and `bench-flint` times
//! the matrices.

pub mod flint;
pub mod gate;
mod kernel;
mod measure;
mod page;
mod release;
mod report;
mod rig;
mod roles;
mod table;
mod tfhe;
mod workload;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

pub use kernel::Kernel;
pub use rig::{Part, Rig};
pub use workload::{Model, Workload};

/// The command's options.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Also build and time TFHE-rs and the first release. The first build takes a few minutes.
    #[arg(long)]
    peers: bool,
    /// Print one JSON object instead of tables.
    #[arg(long)]
    json: bool,
    /// Also put the tables into docs/performance.md.
    #[arg(long)]
    write: bool,
    /// How often to take each measurement. More rounds help on a busy machine.
    #[arg(long, default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
}

/// Prints the timings.
pub fn run(args: &Args) -> Result<()> {
    require_release_build()?;
    let report = measure::measure(args.rounds, args.peers)?;
    let tables = report.tables();
    if args.json {
        println!("{}", serde_json::to_string_pretty(&report)?);
    } else {
        println!(
            "Backend `{}` on {}, one thread.",
            report.backend, report.processor
        );
        for table in tables.iter().chain([&report.targets()]) {
            print!("\n{table}");
        }
    }
    if args.write {
        table::write_to_page(&tables)?;
    }
    Ok(())
}

fn require_release_build() -> Result<()> {
    ensure!(
        !cfg!(debug_assertions),
        "measurements need a release build: run this through `cargo xtask`"
    );
    Ok(())
}

/// A path relative to the workspace's root.
fn in_workspace(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}
