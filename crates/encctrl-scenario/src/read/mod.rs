//! From the sections of a file to the parts of a scenario.

mod clock;
mod compensator;
pub(crate) mod controller;
pub(crate) mod detector;
mod dynamics;
mod feedback;
mod general;
pub(crate) mod hardware;
pub(crate) mod limits;
mod matrices;
mod observer;
pub(crate) mod options;
mod pid;
pub(crate) mod plant;
mod recordings;
mod riccati;
pub(crate) mod signals;
mod sources;
mod stability;
mod windup;
