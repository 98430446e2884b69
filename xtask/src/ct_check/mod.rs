//! `cargo xtask ct-check`: no secret steers a branch, an address or a division.
//!
//! The program in `xtask/ct-harness` is built in release mode. Valgrind runs it with the secrets
//! marked undefined, and its disassembly is searched for division, which valgrind lets pass.

mod disassembly;

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use fp_linalg::Backend;

use disassembly::Program;

/// Where the scan starts.
const ROOTS: &str = "ct_harness::secret::";
/// Functions in which the scan must find a division.
const PLANTED: [&str; 3] = [
    "ct_harness::planted::word_division",
    "ct_harness::planted::wide_division",
    "ct_harness::planted::real_division",
];

/// Options of `ct-check`.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// List every function that the scan for division covered.
    #[arg(long)]
    verbose: bool,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    ensure!(
        cfg!(all(target_os = "linux", target_arch = "x86_64")),
        "ct-check runs only on x86-64 Linux"
    );
    let valgrind = Command::new("valgrind").arg("--version").output();
    valgrind.context("cannot run valgrind: install it with its headers (Debian's `valgrind`)")?;
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("ct-harness");
    let harness = crate::build::release(&folder, &["--features", "valgrind"])?;
    for backend in [Backend::Portable, Backend::Avx2] {
        ensure!(
            backend.is_supported(),
            "this processor cannot run the {backend} kernels, so they cannot be checked"
        );
        memcheck(&harness, &folder, backend)?;
    }
    scan(&Program::read(&harness)?, args.verbose)
}

fn memcheck(harness: &Path, folder: &Path, backend: Backend) -> Result<()> {
    let output = Command::new("valgrind")
        .args(["--quiet", "--error-limit=no", "--leak-check=no"])
        .arg("--suppressions=public.supp")
        .arg(harness)
        .current_dir(folder)
        .env("ENCCTRL_BACKEND", backend.name())
        .stdout(Stdio::inherit())
        .output()?;
    if !output.status.success() {
        bail!(
            "the {backend} kernels failed under valgrind. Its reports follow, the expected ones among them:\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
    Ok(())
}

fn scan(program: &Program, verbose: bool) -> Result<()> {
    for planted in PLANTED {
        let reached = program.reachable(planted);
        ensure!(
            reached.iter().any(|found| !found.divisions.is_empty()),
            "the scan missed the division in {planted}"
        );
        println!("scan      {planted:<34} caught");
    }
    let reached = program.reachable(ROOTS);
    if verbose {
        for function in &reached {
            println!("scan      {}", function.name);
        }
    }
    let widest = reached.iter().filter(|found| found.uses_avx512).count();
    ensure!(widest > 0, "the scan did not reach the AVX-512 kernels");
    let divisions: Vec<String> = reached
        .iter()
        .filter(|found| !found.divisions.is_empty())
        .map(|found| format!("{}: {}", found.name, found.divisions.join("; ")))
        .collect();
    ensure!(
        divisions.is_empty(),
        "code that handles secrets divides. Move a public division to a constructor:\n{}",
        divisions.join("\n")
    );
    println!(
        "scan      no division in {} functions, {widest} of them with AVX-512",
        reached.len()
    );
    Ok(())
}
