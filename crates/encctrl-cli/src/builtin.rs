//! The example scenarios, carried inside the binary.
//!
//! `builtin/` is a copy of the repository's `examples/`, since a packaged crate cannot reach outside its
//! folder. A test keeps the two alike.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::exit::refuse;

/// An example and its files, as names and contents.
#[derive(Debug)]
pub(crate) struct Example {
    pub(crate) name: &'static str,
    pub(crate) about: &'static str,
    files: &'static [(&'static str, &'static str)],
}

macro_rules! example {
    ($name:literal, $about:literal, $($file:literal),+) => {
        Example {
            name: $name,
            about: $about,
            files: &[$(($file, include_str!(concat!("../builtin/", $name, "/", $file)))),+],
        }
    };
}

pub(crate) const EXAMPLES: [Example; 10] = [
    example!(
        "heater_dead_time",
        "a PI controller, dead time and an operating point",
        "scenario.toml"
    ),
    example!(
        "pid_motor",
        "a PID with a filtered derivative",
        "scenario.toml"
    ),
    example!(
        "cruise_saturation",
        "a throttle that saturates, and anti-windup",
        "scenario.toml"
    ),
    example!(
        "lead_pitch",
        "a lead compensator as a transfer function",
        "scenario.toml"
    ),
    example!("feedforward", "a measured disturbance", "scenario.toml"),
    example!(
        "wood_berry",
        "two PI loops on a transfer matrix with dead times",
        "scenario.toml"
    ),
    example!(
        "two_mass_private_setpoint",
        "a secret setpoint, and an attack on the sensor",
        "scenario.toml",
        "attack.csv",
        "reference.csv"
    ),
    example!(
        "two_mass_spring",
        "the paper's loop, which has no secret to hide",
        "scenario.toml",
        "attack.csv"
    ),
    example!(
        "batch_reactor",
        "two channels, gains from weights, noise and a drift",
        "scenario.toml"
    ),
    example!(
        "dc_motor",
        "a transfer function with defaults, and a replay",
        "scenario.toml"
    ),
];

impl Example {
    pub(crate) fn named(name: &str) -> Result<&'static Self> {
        let names = EXAMPLES.map(|example| example.name).join(", ");
        let found = EXAMPLES.iter().find(|example| example.name == name);
        found.map_or_else(
            || {
                refuse(format_args!(
                    "there is no example `{name}`; the examples are {names}"
                ))
            },
            Ok,
        )
    }

    /// Writes the example into `folder` and returns its scenario's path. Overwrites nothing.
    pub(crate) fn write(&self, folder: &Path) -> Result<PathBuf> {
        if folder.is_file() {
            return refuse(format_args!(
                "{} is a file; name a folder",
                folder.display()
            ));
        }
        if let Some(taken) = self
            .files
            .iter()
            .map(|(name, _)| folder.join(name))
            .find(|path| path.exists())
        {
            return refuse(format_args!(
                "{} already exists; choose another folder",
                taken.display()
            ));
        }
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
        for (name, contents) in self.files {
            let path = folder.join(name);
            File::create_new(&path)
                .and_then(|mut file| file.write_all(contents.as_bytes()))
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(folder.join("scenario.toml"))
    }
}
