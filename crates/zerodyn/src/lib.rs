//! Zero-dynamics and mask cancellation for linear systems over prime fields.
//!
//! ```
//! use zerodyn::fp_linalg::{Field, Matrix, WordField};
//! use zerodyn::{Cancellation, Canceller, System};
//!
//! // r(t) = 2 y(t) + s(t) + 5 y(t-1) - 3 s(t-1), modulo 101.
//! let field = WordField::new(101)?;
//! let system = System::from_taps(&[
//!     Matrix::from_integers(field, 1, 2, &[2, 1])?,
//!     Matrix::from_integers(field, 1, 2, &[5, -3])?,
//! ])?;
//! let cancellation = Cancellation::new(&system)?;
//! assert_eq!(cancellation.cancelling_inputs(), [0]);
//!
//! let mut state = [field.reduce(17)];
//! let mut canceller = Canceller::start(&cancellation, &mut state)?;
//! for drawn in [[40, 7], [-12, 33], [9, -48]] {
//!     let mut masks = drawn.map(|mask| field.reduce(mask));
//!     canceller.step(&mut masks, None)?;
//!     // The second input keeps its mask, and the output has none.
//!     assert_eq!(field.centred(masks[1]), drawn[1]);
//!     assert_eq!(system.step(&mut state, &masks)?, [field.zero()]);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An LWE ciphertext hides a message under an additive mask. When a linear [`System`] runs on
//! ciphertexts, the masks run through it too, so its output is the true output plus the system's
//! response to the masks. This crate edits the masks so that this response is zero. The output, the
//! *residue*, then appears in the clear, while the state and the inputs stay masked.
//!
//! The motions of a system that keep its output at zero are its *zero-dynamics*. The states from
//! which such a motion starts form a subspace, which control theory calls V*.
//!
//! - [`Cancellation`] is the public analysis: which part of the masks has to go. It covers any
//!   number of inputs and outputs, and any direct term.
//! - [`Canceller`] holds the secret state and edits the masks step by step. It never sees a
//!   message, so it can run ahead of the measurements.
//! - [`NormalForm`] is the one-channel theory of Jang, Lee, Kim, Tanaka and Shim, "A Learning With
//!   Errors based Encryption Scheme for Dynamic Controllers that Discloses Residue Signal for
//!   Anomaly Detection". With one input and one output, [`Canceller`] is their Algorithm 1. Numbers
//!   of equations, lemmas and theorems in these pages are that paper's.
//!
//! # Features
//!
//! | Feature | Default | Gives |
//! |---|---|---|
//! | `std` | on | without it, the crate is `no_std` with `alloc` |

#![no_std]

extern crate alloc;

mod cancellation;
mod canceller;
mod echelon;
mod error;
mod normal_form;
mod sparse;
mod subspace;
mod system;

pub use cancellation::{Cancellation, RemainingMask};
pub use canceller::Canceller;
pub use error::{Error, Result};
pub use fp_linalg;
pub use normal_form::{CancelledTerms, NormalForm};
pub use system::System;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
