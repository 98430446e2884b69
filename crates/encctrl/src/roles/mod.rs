//! The four roles of a loop and the two messages between them.

mod actuator;
mod control;
mod controller;
mod detector;
mod disclosure;
mod encoder;
mod feedback;
mod sample;
mod sensor;

pub use actuator::{Actuator, Command};
pub use control::EncryptedControl;
pub use controller::Controller;
pub use detector::{Detector, Residue};
pub use encoder::Saturation;
pub(crate) use encoder::{input_gains, quantise, startup_terms};
pub(crate) use feedback::Feedback;
pub use sample::Sample;
pub use sensor::Sensor;
