//! Where a scenario comes from: a file, a folder or a built-in example.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use encctrl_scenario::Scenario;

use crate::builtin::Example;
use crate::exit::OrRefuse;

/// The `NAME` of `example:NAME`.
pub fn example_name(path: &Path) -> Option<&str> {
    path.to_str()?.strip_prefix("example:")
}

/// The file that `path` stands for: itself, a folder's `scenario.toml`, or `example:NAME` unpacked
/// into `scratch`.
///
/// # Errors
/// If there is no such example, or it cannot be written.
pub fn scenario_file(path: &Path, scratch: &Path) -> Result<PathBuf> {
    match example_name(path) {
        Some(name) => Example::named(name)?.write(scratch),
        None if path.join("scenario.toml").is_file() => Ok(path.join("scenario.toml")),
        None => Ok(path.to_owned()),
    }
}

/// Reads the scenario that `path` stands for.
///
/// # Errors
/// If there is no such scenario, or it is refused.
pub fn load_scenario(path: &Path) -> Result<Scenario> {
    let scratch = example_name(path).map(|_| tempfile::tempdir()).transpose();
    let scratch = scratch.context("cannot unpack the example")?;
    let folder = scratch.as_ref().map_or(path, |scratch| scratch.path());
    Scenario::load(scenario_file(path, folder)?).or_refuse()
}

/// The scenario's own name, or else its file's, or its folder's for a plain `scenario.toml`.
pub fn title(path: &Path, scenario: &Scenario) -> String {
    let path = std::path::absolute(path).unwrap_or_default();
    let stem = path.file_stem().filter(|&stem| stem != "scenario");
    let from_path = stem
        .or_else(|| path.parent()?.file_name())
        .map(OsStr::to_string_lossy);
    scenario
        .name()
        .or(from_path.as_deref())
        .unwrap_or("scenario")
        .to_owned()
}
