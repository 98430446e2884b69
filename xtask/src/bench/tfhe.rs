//! Builds and runs the TFHE-rs package, which lies outside the workspace.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};

use super::report::PeerTimes;
use super::{Workload, in_workspace};

/// Builds the peer, and returns a function that times it once on the paper's loop.
pub(super) fn build() -> Result<impl FnMut() -> Result<PeerTimes>> {
    let target = in_workspace("target/peers");
    let status = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
        .args(["build", "--release", "--locked", "--manifest-path"])
        .arg(in_workspace("benches/peers/tfhe/Cargo.toml"))
        .arg("--target-dir")
        .arg(&target)
        .status()
        .context("cannot run cargo")?;
    ensure!(status.success(), "the TFHE-rs package did not build");

    let (paper, law) = (Workload::paper()?, Workload::paper_controller()?);
    // The paper's control input has no direct term.
    let taps: Vec<i128> = paper.plan().control_taps()[1..]
        .iter()
        .map(|tap| tap[0])
        .collect();
    let mut command = Command::new(target.join("release/tfhe-peer"));
    command.stderr(Stdio::inherit());
    command.args([
        paper.plan().lwe_dimension().to_string(),
        paper.plan().modulus().to_string(),
    ]);
    for gain in [
        law.input_gain().as_slice(),
        law.control_gain().as_slice(),
        law.residue_gain().as_slice(),
        law.residue_direct().as_slice(),
        &taps,
    ] {
        command.arg(
            gain.iter()
                .map(i128::to_string)
                .collect::<Vec<_>>()
                .join(","),
        );
    }

    Ok(move || {
        let output = command.output().context("cannot run the TFHE-rs package")?;
        ensure!(output.status.success(), "the TFHE-rs package failed");
        let microseconds = |line: &str| line.parse().map(|nanoseconds: f64| nanoseconds / 1e3);
        match String::from_utf8(output.stdout)?
            .lines()
            .map(microseconds)
            .collect::<Result<Vec<_>, _>>()?[..]
        {
            [
                state_space_at_prime_us,
                state_space_at_native_us,
                fir_at_prime_us,
                fir_at_native_us,
            ] => Ok(PeerTimes {
                state_space_at_prime_us,
                state_space_at_native_us,
                fir_at_prime_us,
                fir_at_native_us,
            }),
            _ => bail!("the TFHE-rs package did not print four times"),
        }
    })
}
