//! The speed gate: instructions per step, counted by callgrind and compared with a baseline.
//!
//! Valgrind presents one fixed processor model to the program, so the counts depend on the code
//! and the compiler, and not on the machine or its load. It has neither VAES nor AVX-512, so the
//! AVX2 counts are those of the kernels that encrypt one block at a time.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use encctrl::Protocol;
use fp_linalg::Backend;
use serde::{Deserialize, Serialize};

use super::{Part, Rig, Workload, in_workspace, require_release_build};

const FORMAT_VERSION: u32 = 1;

/// A whole number of refills of the generator's buffer, so that their cost is counted evenly.
const STEPS: u64 = 64;

/// The growth, in percent, that passes. It absorbs differences between C libraries.
const TOLERANCE_PERCENT: f64 = 2.0;

/// The command's options.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Compare with these counts instead of benches/baseline.json.
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Also write the counts here, whether or not they pass.
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Make the counts the new benches/baseline.json instead of comparing.
    #[arg(long, conflicts_with = "baseline")]
    update: bool,
    /// Print the comparison, and pass even if counts have grown.
    #[arg(long)]
    report_only: bool,
    /// Run the workload stored in this file: what the gate does under callgrind.
    #[arg(long, hide = true, exclusive = true)]
    run: Option<PathBuf>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Counts {
    version: u32,
    compiler: String,
    /// Per step, by `backend/loop/part`, with `protocol-2` before the loop where that ran.
    instructions: BTreeMap<String, u64>,
}

/// Counts, and compares with a baseline or replaces it.
pub fn run(args: &Args) -> Result<()> {
    require_release_build()?;
    if let Some(path) = &args.run {
        return run_counted(path);
    }
    let committed = in_workspace("benches/baseline.json");
    let baseline = (!args.update)
        .then(|| read(args.baseline.as_ref().unwrap_or(&committed)))
        .transpose()?;
    let counts = count_all()?;
    for path in args.save.iter().chain(args.update.then_some(&committed)) {
        let text = serde_json::to_string_pretty(&counts)? + "\n";
        fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))?;
    }

    for (group, part) in [("avx2", "detector"), ("avx2/protocol-2", "controller")] {
        let count = |name| counts.instructions[&format!("{group}/{name}/{part}")];
        ensure!(
            count("planned") == count("planned-16384"),
            "the cost of the {part} in {group} depends on the LWE dimension"
        );
    }
    let baseline = baseline.as_ref().unwrap_or(&counts);
    let (table, failures) = compare(baseline, &counts)?;
    print!("{table}");
    if baseline.compiler != counts.compiler {
        println!(
            "\nThe baseline was built by {}, and this run by {}.",
            baseline.compiler, counts.compiler
        );
    }
    ensure!(
        failures == 0 || args.report_only,
        "{failures} counts are missing or grew by more than {TOLERANCE_PERCENT}%. If that is intended, \
         run `cargo xtask bench-gate --update` and commit benches/baseline.json"
    );
    Ok(())
}

fn read(path: &Path) -> Result<Counts> {
    let parse = || -> Result<Counts> { Ok(serde_json::from_slice(&fs::read(path)?)?) };
    let counts = parse().with_context(|| format!("cannot read the baseline {}", path.display()))?;
    ensure!(
        counts.version == FORMAT_VERSION,
        "the baseline has format version {}, not {FORMAT_VERSION}",
        counts.version
    );
    ensure!(
        !counts.instructions.is_empty(),
        "the baseline {} holds no counts",
        path.display()
    );
    Ok(counts)
}

/// A Markdown table, and how many of the baseline's counts have grown too much or vanished.
fn compare(baseline: &Counts, counts: &Counts) -> Result<(String, usize)> {
    let mut table =
        String::from("| instructions per step | baseline | now | change |\n|---|--:|--:|--:|\n");
    let mut failures = 0;
    for (name, &before) in &baseline.instructions {
        let Some(&now) = counts.instructions.get(name) else {
            failures += 1;
            writeln!(table, "| {name} | {before} | | **missing** |")?;
            continue;
        };
        let change = (now as f64 / before as f64 - 1.0) * 100.0;
        let failed = change > TOLERANCE_PERCENT;
        failures += usize::from(failed);
        writeln!(
            table,
            "| {name} | {before} | {now} | {change:+.2}%{} |",
            if failed { " **slower**" } else { "" }
        )?;
    }
    for (name, now) in counts
        .instructions
        .iter()
        .filter(|(name, _)| !baseline.instructions.contains_key(*name))
    {
        writeln!(table, "| {name} | | {now} | new |")?;
    }
    Ok((table, failures))
}

/// What is counted on one loop. A whole step is too large to show the growth of its small parts.
fn cases(name: &str) -> Vec<(Protocol, Backend, Part)> {
    use Part::{Controller, Detector, Encoding, Prepared, Step};
    let (full, verified): (&[Part], &[Part]) = match name {
        "planned" => (
            &[Step, Prepared, Detector, Encoding],
            &[Step, Prepared, Controller, Detector],
        ),
        "planned-16384" => (
            &[Step, Prepared, Detector, Encoding],
            &[Prepared, Controller],
        ),
        "two_mass_private_setpoint" | "drum_boiler" => (&[], &[Step, Controller]),
        _ => (&[Step], &[Step]),
    };
    let mut cases = Vec::new();
    for (protocol, parts) in [(Protocol::V1, full), (Protocol::V2, verified)] {
        cases.extend(parts.iter().map(|&part| (protocol, Backend::Avx2, part)));
        if parts.contains(&Step) {
            cases.push((protocol, Backend::Portable, Step));
        }
    }
    cases
}

fn count_all() -> Result<Counts> {
    let scratch = tempfile::tempdir()?;
    let mut instructions = BTreeMap::new();
    let long = (
        "planned-16384",
        Workload::planned()?.with_dimension(16_384)?,
    );
    let workloads = Workload::standard()?.into_iter().chain([long]);
    for (name, workload) in workloads.chain(Workload::scenarios()?) {
        for (protocol, backend, part) in cases(name) {
            let key = match protocol {
                Protocol::V1 => format!("{backend}/{name}/{}", part.name()),
                _ => format!("{backend}/protocol-{protocol}/{name}/{}", part.name()),
            };
            let case = (&workload, protocol.to_string(), part);
            let count = count(scratch.path(), backend, &case)
                .with_context(|| format!("cannot count {key}"))?;
            instructions.insert(key, count);
        }
    }
    let compiler = Command::new("rustc")
        .arg("--version")
        .output()
        .context("cannot run rustc")?
        .stdout;
    Ok(Counts {
        version: FORMAT_VERSION,
        compiler: String::from_utf8(compiler)?.trim().into(),
        instructions,
    })
}

fn count(scratch: &Path, backend: Backend, case: &(&Workload, String, Part)) -> Result<u64> {
    // The plan is made out here, since planning under valgrind is slow.
    fs::write(scratch.join("case.json"), serde_json::to_vec(case)?)?;
    let status = Command::new("valgrind")
        .args([
            "--quiet",
            "--tool=callgrind",
            "--callgrind-out-file=profile",
            "--toggle-collect=*gate*counted_part*",
        ])
        .arg(std::env::current_exe()?)
        .args(["bench-gate", "--run", "case.json"])
        .current_dir(scratch)
        .env("ENCCTRL_BACKEND", backend.name())
        .status()
        .context("cannot run valgrind: is it installed?")?;
    ensure!(status.success(), "the run under callgrind failed");
    let profile = fs::read_to_string(scratch.join("profile"))?;
    let total: u64 = profile
        .lines()
        .find_map(|line| line.strip_prefix("totals: "))
        .context("the profile has no total")?
        .parse()?;
    ensure!(
        total > 0,
        "callgrind counted nothing: the binary must keep its symbols"
    );
    Ok(total / STEPS)
}

fn run_counted(path: &Path) -> Result<()> {
    let (workload, protocol, part): (_, String, _) = serde_json::from_slice(&fs::read(path)?)?;
    Backend::checked()?;
    let mut rig = Rig::warm(&workload, protocol.parse()?)?;
    (0..STEPS).try_for_each(|_| rig.step(part, counted_part))
}

/// Callgrind counts only within this function.
#[inline(never)]
fn counted_part(work: &mut dyn FnMut()) {
    work();
    // Not a tail call, which would leave the function early.
    std::hint::black_box(work);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_growth_past_the_tolerance_or_a_lost_count_fails() {
        let counts = |name: &str, count| Counts {
            version: FORMAT_VERSION,
            compiler: String::new(),
            instructions: [(name.into(), count)].into(),
        };
        let failures = |name, count| {
            compare(&counts("step", 1000), &counts(name, count))
                .unwrap()
                .1
        };
        assert_eq!(
            [500, 1000, 1019, 1021].map(|count| failures("step", count)),
            [0, 0, 0, 1]
        );
        assert_eq!(failures("other", 1000), 1);
    }
}
