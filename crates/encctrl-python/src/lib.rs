//! `encctrl._native`, the extension module under the Python package.
//!
//! It only carries values across: the package in `python/encctrl` turns its arguments into a
//! scenario, and the other crates do the work. `python/encctrl/_native.pyi` has its types. maturin
//! builds it with the feature `python`; without that feature the crate is empty.

#![cfg(feature = "python")]

mod columns;
mod convert;
mod error;
mod plan;
mod report;
mod roles;
mod scenario;
mod simulation;
mod source;
mod tuning;
mod waiting;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the command line, and returns its exit status.
#[pyfunction]
fn run_command(py: Python<'_>, program: Vec<OsString>, args: Vec<OsString>) -> u8 {
    py.detach(|| encctrl_cli::run_as(program, args))
}

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::{
        plan::{Plan, describe_parties},
        report::{Recorder, Report},
        roles::{Actuator, Controller, Detector, Key, Lockstep, Sensor},
        run_command,
        scenario::Scenario,
        simulation::Simulation,
        source::{parse_toml, read_scenario},
        tuning::{Tuner, detector_of},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const MAX_CHANNELS: usize = encctrl::MAX_CHANNELS;
}
