//! The four roles of either protocol, with their messages as bytes.

mod keyed;
mod keyless;
mod lockstep;
mod message;

pub(crate) use keyed::{Actuator, Key, Sensor};
pub(crate) use keyless::{Controller, Detector};
pub(crate) use lockstep::Lockstep;
