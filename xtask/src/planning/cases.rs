//! The scenarios that are measured.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

/// Where the scenario crate keeps the loops that it tests against python-control.
fn test_data(path: &str) -> PathBuf {
    let data =
        Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("crates/encctrl-scenario/tests/data");
    data.join(path)
}

/// PID, lead, H-infinity and other loops, with dead time and saturation.
pub(super) fn everyday_loops() -> Result<Vec<PathBuf>> {
    let folder = test_data("loops");
    let mut scenarios = Vec::new();
    for entry in
        fs::read_dir(&folder).with_context(|| format!("cannot list {}", folder.display()))?
    {
        scenarios.push(entry?.path().join("scenario.toml"));
    }
    scenarios.retain(|scenario| scenario.is_file());
    scenarios.sort();
    Ok(scenarios)
}

/// A heater behind each dead time, under a PI controller tuned for it by Skogestad's rule.
pub(super) fn dead_times(folder: &Path, delays: &[u32]) -> Result<Vec<PathBuf>> {
    let scenario = |&delay: &u32| {
        let gain = 175.0 / (0.9 * 2.0 * f64::from(delay));
        let rest = format!("delay = {delay}\n[controller]\nKp = {gain}\nTi = 175");
        heater(folder, &format!("{delay} periods"), &rest)
    };
    delays.iter().map(scenario).collect()
}

/// Loops that need hundreds or thousands of samples in their window.
pub(super) fn long_windows(folder: &Path) -> Result<Vec<PathBuf>> {
    let anti_windup = |periods: u32| {
        let rest = format!(
            "[controller]\nKp = 6\nTi = 175\nTt = {periods}\n[actuator]\nmin = -10\nmax = 10"
        );
        heater(
            folder,
            &format!("anti-windup over {periods} periods"),
            &rest,
        )
    };
    Ok(vec![
        anti_windup(60)?,
        anti_windup(200)?,
        test_data("faults/large_and_fast/scenario.toml"),
    ])
}

/// Writes a scenario for a first-order heater. `rest` goes on from the middle of its `[plant]`.
fn heater(folder: &Path, name: &str, rest: &str) -> Result<PathBuf> {
    let path = folder.join(format!("{name}.toml"));
    let plant = "[plant]\ntime = 'continuous'\ndt = 1\nnum = [0.9]\nden = [175, 1]";
    let run = "[simulation]\nsteps = 4000\n[[reference]]\nkind = 'step'\nvalue = 5";
    fs::write(&path, format!("{plant}\n{rest}\n{run}\n"))?;
    Ok(path)
}
