//! Where a scenario comes from: a file, a folder or a built-in example.

use std::ffi::OsStr;
use std::path::Path;

use anyhow::{Context, Result};
use encctrl_scenario::Scenario;

use crate::builtin::Example;
use crate::exit::OrRefuse;

/// The `NAME` of `example:NAME`.
pub fn example_name(path: &Path) -> Option<&str> {
    path.to_str()?.strip_prefix("example:")
}

/// Reads a scenario file, a folder's `scenario.toml`, or `example:NAME`.
///
/// # Errors
/// If there is no such scenario, or it is refused.
pub fn load_scenario(path: &Path) -> Result<Scenario> {
    match example_name(path).map(Example::named).transpose()? {
        Some(example) => {
            let folder = tempfile::tempdir().context("cannot unpack the example")?;
            Ok(Scenario::load(example.write(folder.path())?)?)
        }
        None if path.join("scenario.toml").is_file() => {
            Scenario::load(path.join("scenario.toml")).or_refuse()
        }
        None => Scenario::load(path).or_refuse(),
    }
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
