//! Encrypted linear control with a residue that anyone can watch.
//!
//! A [`Sensor`] encrypts measurements and private references with LWE. An untrusted [`Controller`]
//! computes on the ciphertexts for ever, and an [`Actuator`] decrypts. One signal, the residue, comes
//! out in the clear for a [`Detector`] that holds no key.
//!
//! ```
//! use encctrl::nalgebra::{self, dmatrix};
//! use encctrl::*;
//!
//! // A first-order plant under an observer that follows a private setpoint. The sign is u = +K x.
//! let plant = Plant::discrete(dmatrix![0.9], dmatrix![0.1], dmatrix![1.0], 0.1)?;
//! let law = ControlLaw::observer(&plant, dmatrix![-3.0], dmatrix![0.5], Some(dmatrix![4.0]))?;
//! let limits = Limits::new(&[2.0], &[1.0]).with_reference(&[1.0]);
//! let plan = Planner::new(&plant, &law, limits, 1e-3).plan()?;
//! assert!(plan.privacy().is_private());
//!
//! let key = plan.generate_key()?;
//! let mut sensor = Sensor::new(&plan, &key, law.initial_state())?;
//! let mut actuator = Actuator::new(&plan, &key)?;
//! let mut controller = Controller::new(&plan, sensor.seed())?;
//! let mut detector = Detector::new(&plan)?;
//!
//! let (mut sample, mut control) = (Sample::new(&plan), EncryptedControl::new(&plan)?);
//! let mut state = PlantState::new(&plant, &[0.0])?;
//! for _ in 0..50 {
//!     sensor.encrypt(state.output(), &[0.7], &mut sample)?;
//!     controller.receive(&sample)?;
//!     controller.output(&mut control)?;
//!     state.advance(actuator.decrypt(&control)?.values()?)?;
//!     assert!(detector.observe(&sample)?.values()[0].abs() < 1e-3);
//! }
//! assert!((state.output()[0] - 0.7).abs() < 1e-3);
//! # Ok::<(), Error>(())
//! ```
//!
//! The roles do no I/O and allocate nothing in a step. They do not authenticate what they are given:
//! encryption hides a message but does not stop anyone from changing it. `encctrl-net` adds that.

#![cfg_attr(not(any(feature = "std", test)), no_std)]
// A plan's parts have constructors that only the planner calls.
#![cfg_attr(not(feature = "planner"), allow(dead_code, unused_imports))]

extern crate alloc;

mod accuracy;
mod channels;
mod check;
mod error;
mod field;
mod fixed;
mod history;
mod limits;
mod local;
mod plan;
mod pole;
mod protocol;
mod refusal;
mod roles;
mod twin;
pub mod verified;
mod wiring;

#[cfg(feature = "planner")]
mod allowance;
#[cfg(feature = "planner")]
pub mod linear;
#[cfg(feature = "planner")]
mod model;
#[cfg(feature = "planner")]
mod peak;
#[cfg(feature = "planner")]
mod planner;
#[cfg(feature = "planner")]
mod real;
#[cfg(feature = "planner")]
mod realisation;

pub use accuracy::Accuracy;
pub use channels::Channels;
pub use error::*;
pub use limits::Limits;
pub use local::{LocalLoop, Step};
pub use lwe_core::{MaskSeed, SecretKey, SecurityLevel};
pub use plan::{Budget, ErrorSource, Plan, Privacy};
pub use pole::Pole;
pub use protocol::Protocol;
pub use rand_core;
pub use roles::{
    Actuator, Command, Controller, Detector, EncryptedControl, KeyId, Residue, Sample, Saturation,
    Sensor,
};
pub use twin::{Twin, TwinStep};
pub use wiring::Wiring;
#[cfg(feature = "planner")]
pub use {model::*, nalgebra, planner::*, realisation::*};

/// The most states in a plant or a control law, leaving out its delay states.
pub const MAX_STATES: usize = 128;

/// The most delay states in a plant or a control law. A delay state only copies another state, one
/// step late: its row of the state matrix is a single 1, and no input feeds it.
pub const MAX_DELAY_STATES: usize = 1024;

/// The most encrypted inputs (measurements and references together), control inputs or residues.
pub const MAX_CHANNELS: usize = 32;
