//! Streaming anomaly detectors for a control loop's residue, and their tuning to a false-alarm rate.
//!
//! ```
//! use cusum::{Design, Monitor};
//!
//! // S ← max(S + |r|² − 0.2, 0), with an alarm while S > 0.1.
//! let design = Design::cusum(0.2, 0.1)?;
//! let mut monitor = Monitor::new(&design, 1)?;
//!
//! assert!(!monitor.observe(&[0.05])?.alarm());
//! assert!(monitor.observe(&[0.9])?.alarm());
//! assert!(monitor.observe(&[f64::NAN])?.alarm());
//! # Ok::<(), cusum::Error>(())
//! ```
//!
//! A [`Design`] says what to compute, and is what a file stores (feature `serde`). A [`Monitor`]
//! runs it, a residue at a time, without allocating. [`Tuning`] finds the design that gives a
//! requested rate of false alarms, from a [`NoiseModel`] or from recorded residues:
//!
//! ```
//! use cusum::{Covariance, NoiseModel, Test, Tuning};
//!
//! let noise = NoiseModel::white(&Covariance::new(2, &[4.0, 1.0, 1.0, 2.0])?);
//! let tuned = Tuning::new(Test::ChiSquared, 0.01)?.for_model(&noise)?;
//! assert!((tuned.design().threshold() - 9.21034).abs() < 1e-5);
//! # Ok::<(), cusum::Error>(())
//! ```
//!
//! A *residue* is a measurement less its prediction, so it is small noise while all is well. Its
//! *energy* is its squared length. To *whiten* it is to divide out its covariance first, which weighs
//! channels of different sizes fairly.
//!
//! # Features
//! - `std` (default): without it the crate is `no_std` with `alloc`.
//! - `serde`: stores a [`Design`], with a format version.

#![cfg_attr(not(any(feature = "std", test)), no_std)]

extern crate alloc;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod accumulator;
mod calibrate;
mod chi_squared;
mod covariance;
mod design;
mod error;
mod limits;
mod matrix;
mod monitor;
mod noise;
mod short_record;
mod splitting;
#[cfg(feature = "serde")]
mod stored;
mod tuned;
mod tuning;

pub use covariance::Covariance;
pub use design::{Design, Test};
pub use error::Error;
pub use limits::{MAX_SIMULATED_STEPS, MAX_WINDOW};
pub use monitor::{Monitor, Reading};
pub use noise::NoiseModel;
pub use tuned::{Evidence, Tuned};
pub use tuning::Tuning;
