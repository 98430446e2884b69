//! Encrypted linear control on a computer that is trusted for nothing.
//!
//! A *sensor* encrypts measurements and private references with LWE. A *controller* computes on the
//! ciphertexts for ever, and an *actuator* decrypts. One signal, the *residue* (a measurement less its
//! prediction), can be read by a *detector* that holds no key to decrypt with.
//!
//! ```
//! # #[cfg(feature = "planner")] {
//! use encctrl::nalgebra::{self, dmatrix};
//! use encctrl::*;
//!
//! // A first-order plant under an observer that follows a private setpoint. The sign is u = +K x.
//! let plant = Plant::discrete(dmatrix![0.9], dmatrix![0.1], dmatrix![1.0], 0.1)?;
//! let law = ControlLaw::observer(&plant, dmatrix![-3.0], dmatrix![0.5], Some(dmatrix![4.0]))?;
//! let limits = Limits::new(&[2.0], &[1.0]).with_reference(&[1.0]);
//! let plan = Planner::new(&plant, &law, limits, 1e-3).plan()?;
//!
//! // All four roles in one process.
//! let mut encrypted = LocalLoop::for_protocol(&plan, law.initial_state(), Protocol::V2)?;
//! let mut state = PlantState::new(&plant, &[0.0])?;
//! for _ in 0..50 {
//!     let step = encrypted.step(state.output(), &[0.7])?;
//!     assert!(step.residue()[0].abs() < 1e-3);
//!     state.advance(step.control())?;
//! }
//! assert!((state.output()[0] - 0.7).abs() < 1e-3);
//! # }
//! # Ok::<(), encctrl::Error>(())
//! ```
//!
//! A [`Plan`] holds everything public that the roles must agree on. Either protocol can run it:
//!
//! | Protocol | Roles | The controller |
//! |---|---|---|
//! | 2, the one to use | in [`verified`] | learns no signal, and cannot forge a control input |
//! | 1, the paper's | [`Sensor`], [`Controller`], [`Actuator`], [`Detector`] | sees the residue, and must be honest |
//!
//! The roles do no I/O and allocate nothing in a step. `encctrl-net` carries their messages.
//!
//! # Features
//! - `planner` (default): plants, control laws and the search for a plan, on nalgebra.
//! - `std` (default): the operating system's randomness, and the processor's vector instructions.
//!
//! With neither, the crate is `no_std` with `alloc`. Load a plan with [`Plan::from_json`], and give
//! [`verified::Sensor::from_entropy`] the device's generator.
//!
//! Numbers such as "the paper's (26)" are equations of Jang, Lee, Kim, Tanaka and Shim, *A Learning With
//! Errors based Encryption Scheme for Dynamic Controllers that Discloses Residue Signal for Anomaly Detection*.

#![cfg_attr(not(any(feature = "std", test)), no_std)]
// A plan's parts have constructors that only the planner calls.
#![cfg_attr(not(feature = "planner"), allow(dead_code, unused_imports))]

extern crate alloc;

mod accuracy;
mod channels;
mod check;
mod error;
mod explain;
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

#[cfg(all(doctest, feature = "planner"))]
#[doc = include_str!("../README.md")]
struct Readme;

/// The most states in a plant or a control law, leaving out its delay states.
pub const MAX_STATES: usize = 128;

/// The most delay states in a plant or a control law. A delay state only copies another state, one
/// step late: its row of the state matrix is a single 1, and no input feeds it.
pub const MAX_DELAY_STATES: usize = 1024;

/// The most encrypted inputs (measurements and references together), control inputs or residues.
pub const MAX_CHANNELS: usize = 32;
