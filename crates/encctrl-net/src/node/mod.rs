//! The roles as state machines. They do no I/O and read no clock.

mod actuator;
mod controller;
mod detector;
mod machine;
mod sensor;
mod settings;
mod status;

pub use actuator::{ActuatorNode, ActuatorOptions};
pub use controller::ControllerNode;
pub use detector::{DetectorNode, DetectorOptions};
pub use machine::Node;
pub use sensor::{SensorNode, SensorOptions};
pub use status::{LoopStatus, Presence, StatusNode};
