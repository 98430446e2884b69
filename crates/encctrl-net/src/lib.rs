//! Runs an encrypted control loop across machines, through a network that nobody trusts.
//!
//! Each role is a [`Node`]: a state machine that takes frames and the time, and gives frames and
//! events. Here three of them run over a queue in memory:
//!
//! ```
//! use std::time::Duration;
//!
//! use encctrl::nalgebra::{self, dmatrix};
//! use encctrl::{ControlLaw, Limits, Planner, Plant, Protocol};
//! use encctrl_net::*;
//!
//! let plant = Plant::discrete(dmatrix![0.9], dmatrix![0.1], dmatrix![1.0], 0.1)?;
//! let law = ControlLaw::observer(&plant, dmatrix![-4.0], dmatrix![0.5], Some(dmatrix![5.0]))?;
//! let limits = Limits::new(&[2.0], &[2.0]).with_reference(&[1.0]);
//! let plan = Planner::new(&plant, &law, limits, 1e-3).plan()?;
//! let monitor = cusum::Design::cusum(0.02, 0.1)?;
//! let files = Provisioning::for_protocol(Protocol::V2, "tank".parse()?, &plan, &[0.0], &monitor)?;
//!
//! let now = Duration::ZERO;
//! let mut sensor = SensorNode::new(files.sensor())?;
//! let mut controller = ControllerNode::new(files.controller())?;
//! let mut actuator = ActuatorNode::new(files.actuator(), &ActuatorOptions::default(), now)?;
//! let mut out = Outbox::default();
//! let mut deliver = |sensor: &mut SensorNode, out: &mut Outbox| {
//!     for _hop in 0..3 {
//!         for (to, frame) in out.drain_frames().collect::<Vec<_>>() {
//!             match to {
//!                 Role::Sensor => sensor.receive(now, &frame, out)?,
//!                 Role::Controller => controller.receive(now, &frame, out)?,
//!                 Role::Actuator => actuator.receive(now, &frame, out)?,
//!                 _ => {}
//!             }
//!         }
//!     }
//!     Ok::<(), Refusal>(())
//! };
//!
//! sensor.connected(now, &mut out); // It announces itself, is challenged, and answers.
//! deliver(&mut sensor, &mut out)?;
//! sensor.measure(now, &[0.0], &[0.5], &mut out)?;
//! deliver(&mut sensor, &mut out)?;
//!
//! let Some(Event::Command { values, .. }) = out.drain_events().last() else { panic!() };
//! assert!((values[0] - 5.0 * 0.5).abs() < 1e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! With the default feature `mqtt`, `mqtt::Host` gives nodes a broker and a clock.
//!
//! Every frame is under the key of its own link: sealed under protocol 2, and only tagged under
//! protocol 1. The role file says which a node runs. A receiver takes up a session only when the
//! sensor answers its fresh challenge, and the same exchange bounds the age of each later frame.

mod alarm;
mod checkpoint;
mod error;
mod event;
mod file;
mod key;
mod link;
#[cfg(feature = "mqtt")]
pub mod mqtt;
mod name;
mod node;
mod rate;
mod role;
mod station;
mod traffic;
mod vitals;
mod wire;

pub use alarm::{Alarm, Cause, ControlFault, PublishedAlarm};
pub use error::{Error, Refusal};
pub use event::{ControlValues, Event, NotResumed, Notice, Outbox, Source, Start};
pub use file::{
    ActuatorFile, ControllerFile, DetectorFile, ListenerFile, Provisioning, RoleFile, SensorFile,
};
pub use name::{AlarmKind, LoopName, SessionId};
pub use node::{
    ActuatorNode, ActuatorOptions, ControllerNode, DetectorNode, DetectorOptions, LoopStatus, Node,
    Presence, SensorNode, SensorOptions, StatusNode,
};
pub use role::Role;
pub use traffic::Traffic;
pub use vitals::Output;
pub use wire::{control_frame_bytes, sample_frame_bytes};
