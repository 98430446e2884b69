//! Builds the first release from this repository's history, and times its step.

use std::fs;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use fp_linalg::Backend;

use super::in_workspace;
use super::workload::SCENARIOS;

const COMMIT: &str = "dd60c509e1ed9346e7cd3e43715fce4fe10cf1e0";

/// Builds it, and returns a function that gives its step on each of the [`SCENARIOS`], in µs.
pub(super) fn build() -> Result<impl FnMut() -> Result<Vec<f64>>> {
    let source = in_workspace("target/peers/first-release");
    let examples = source.join("crates/encctrl-scenario/examples");
    fs::create_dir_all(&examples)?;
    let archive = source.join("source.tar");
    let mut git = Command::new("git");
    git.current_dir(in_workspace("."))
        .args(["archive", COMMIT, "-o"]);
    succeed(git.arg(&archive)).context("this needs a git clone with the whole history")?;
    succeed(
        Command::new("tar")
            .arg("-xf")
            .arg(&archive)
            .current_dir(&source),
    )?;
    fs::copy(
        in_workspace("benches/peers/first_release.rs"),
        examples.join("step.rs"),
    )?;
    succeed(
        Command::new(env!("CARGO"))
            .args([
                "build",
                "--quiet",
                "--release",
                "--locked",
                "--target-dir",
                "target",
            ])
            .args(["--package", "encctrl-scenario", "--example", "step"])
            .current_dir(&source),
    )?;

    // That release's AVX2 kernels use no VAES, and have the one name.
    let backend = match Backend::checked()? {
        Backend::Avx2AesNi => Backend::Avx2,
        backend => backend,
    };
    let mut command = Command::new(source.join("target/release/examples/step"));
    command
        .args(SCENARIOS.map(|(_, path)| in_workspace(path)))
        .env("ENCCTRL_BACKEND", backend.name())
        .stderr(Stdio::inherit());
    Ok(move || {
        let output = command.output().context("cannot run the first release")?;
        ensure!(output.status.success(), "the first release failed");
        let text = String::from_utf8(output.stdout)?;
        let times = text
            .lines()
            .map(str::parse)
            .collect::<Result<Vec<f64>, _>>()?;
        ensure!(
            times.len() == SCENARIOS.len(),
            "the first release left out a loop"
        );
        Ok(times)
    })
}

fn succeed(command: &mut Command) -> Result<()> {
    let status = command
        .status()
        .with_context(|| format!("cannot run {command:?}"))?;
    ensure!(status.success(), "{command:?} failed");
    Ok(())
}
