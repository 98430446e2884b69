//! Both protocols in memory, on a simulated clock.
#![allow(clippy::unwrap_used, reason = "a failed test should panic")]

mod alarms;
mod controllers;
mod delays;
mod faults;
mod files;
mod loops;
mod restarts;
mod rules;
mod sealed;
mod status;
mod testbed;
mod truth;
mod wire;
mod wire_v2;

const GOLDEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden");
