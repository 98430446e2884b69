//! Checks and measurements for the encctrl workspace.
//!
//! Each command is a module with an `Args` type and a `run` function.

mod build;
mod closed_loop;
mod ct_check;
mod paper;
mod planning;
mod theorems;

use clap::Parser;
use xtask::bench;

/// Checks and measurements for the encctrl workspace.
#[derive(Debug, Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
enum Command {
    /// Time the kernels, the roles and the whole step.
    Bench(bench::Args),
    /// Time matrix products and elimination beside FLINT.
    BenchFlint(bench::flint::Args),
    /// Count a step's instructions under callgrind, and fail if they have grown.
    BenchGate(bench::gate::Args),
    /// Check under valgrind, and in the disassembly, that no secret steers a branch, an address or a division.
    CtCheck(ct_check::Args),
    /// Reproduce the paper's figures as CSV and SVG, and check them against its data.
    PaperSim(paper::Args),
    /// Measure the planner's time and memory on real loops, and fail if they miss their targets.
    PlanBench(planning::Args),
    /// Check the scheme's propositions, lemmas and theorems on seeded random systems.
    VerifyTheorems(theorems::Args),
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Bench(args) => bench::run(&args),
        Command::BenchFlint(args) => bench::flint::run(&args),
        Command::BenchGate(args) => bench::gate::run(&args),
        Command::CtCheck(args) => ct_check::run(&args),
        Command::PaperSim(args) => paper::run(&args),
        Command::PlanBench(args) => planning::run(&args),
        Command::VerifyTheorems(args) => theorems::run(&args),
    }
}
