//! `cargo xtask plan-bench` measures the planner's time and memory.
//!
//! Each scenario is read and planned in a process of its own, so that its memory is its own.

mod cases;
mod init;
mod measure;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use measure::Measurement;

/// What any one loop may take, from reading its file to its plan.
const MOST_SECONDS: f64 = 2.0;
const MOST_MEGABYTES: f64 = 200.0;
/// What `init` may take on a large model.
const MOST_INIT_SECONDS: f64 = 5.0;
/// The dead times that are planned, in periods.
const DELAYS: [u32; 6] = [25, 50, 100, 200, 400, 800];
/// From the first of these to the second, the time must grow no faster than the delay.
const COMPARED: [u32; 2] = [50, 200];

/// The command's options.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Scenario files to measure in place of the usual ones. They have no targets.
    scenarios: Vec<PathBuf>,
    /// How often to take each measurement. The quickest counts.
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Plan this scenario in this process, and print the figures as JSON.
    #[arg(long, hide = true)]
    here: Option<PathBuf>,
}

/// Prints the figures as Markdown tables, and fails if one misses its target.
pub(crate) fn run(args: &Args) -> Result<()> {
    if let Some(scenario) = &args.here {
        println!("{}", serde_json::to_string(&Measurement::here(scenario)?)?);
        return Ok(());
    }
    if !args.scenarios.is_empty() {
        return table("Scenario", &args.scenarios, args.rounds).map(drop);
    }
    ensure!(
        !cfg!(debug_assertions),
        "the targets are for a release build: run this through `cargo xtask`"
    );
    let scratch = tempfile::tempdir()?;
    let loops = table("Loop", &cases::everyday_loops()?, args.rounds)?;
    let delays = table(
        "Dead time",
        &cases::dead_times(scratch.path(), &DELAYS)?,
        args.rounds,
    )?;
    table(
        "Long window",
        &cases::long_windows(scratch.path())?,
        args.rounds,
    )?;
    let init = init::table(scratch.path())?;

    ensure!(
        init < MOST_INIT_SECONDS,
        "init took over {MOST_INIT_SECONDS} s"
    );
    ensure!(
        loops.iter().all(|found| found.seconds() < MOST_SECONDS
            && found.megabytes.is_none_or(|used| used < MOST_MEGABYTES)),
        "a loop took over {MOST_SECONDS} s or {MOST_MEGABYTES} MB"
    );
    let [short, long] = COMPARED.map(|delay| {
        let at = DELAYS.iter().take_while(|&&other| other < delay).count();
        delays[at].planning / f64::from(delay)
    });
    ensure!(
        long <= short,
        "planning took {:.2} times as long for each period of a dead time of {} as for one of {}",
        long / short,
        COMPARED[1],
        COMPARED[0]
    );
    Ok(())
}

fn table(heading: &str, scenarios: &[PathBuf], rounds: u32) -> Result<Vec<Measurement>> {
    println!(
        "\n| {heading} | States | Window | N | Bits of q | Reading, ms | Planning, ms | Memory, MB |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let row = |scenario: &PathBuf| {
        let found = Measurement::quickest(scenario, rounds)?;
        println!(
            "| {} | {} | {} | {} | {} | {:.1} | {:.1} | {} |",
            name(scenario),
            found.states,
            found.window,
            found.dimension,
            found.bits,
            found.reading * 1e3,
            found.planning * 1e3,
            found
                .megabytes
                .map_or(String::new(), |used| format!("{used:.0}")),
        );
        Ok(found)
    };
    scenarios.iter().map(row).collect()
}

/// The file's name, or its folder's if it is just `scenario.toml`.
fn name(scenario: &Path) -> String {
    let folder = || scenario.parent()?.file_name();
    let stem = scenario.file_stem().filter(|&stem| stem != "scenario");
    stem.or_else(folder)
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}
