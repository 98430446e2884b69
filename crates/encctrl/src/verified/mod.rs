//! Protocol 2: a controller that is trusted for nothing.
//!
//! The [`Controller`] gets standard ciphertexts only, so it learns no signal, not even the residue.
//! The [`Actuator`] checks each [`Reply`] before it decrypts, so it gives the right control input or a
//! [`Refusal`]. The [`Detector`] still reads the residue with no key that decrypts.
//!
//! ```text
//! Sensor ── Request ──▶ Controller ── Reply ──▶ Actuator
//!    └───── Disclosure ──▶ Detector ── residue ──▶ cusum::Monitor
//! ```
//!
//! ```
//! use encctrl::verified::*;
//! # let plan = encctrl::Plan::from_json(include_str!("../../tests/golden/plan-v1.json"))?;
//! # let mut entropy = lwe_core::SecretRng::insecure_from_seed(1);
//!
//! // With the feature `std`, `SharedKey::generate` and `Sensor::new` ask the operating system instead.
//! let key = SharedKey::from_entropy(&plan, &mut entropy);
//! let mut sensor = Sensor::from_entropy(&plan, &key, &[0.0], &mut entropy)?;
//! let mut controller = Controller::new(&plan, sensor.seed())?;
//! let mut actuator = Actuator::new(&plan, &key, sensor.seed())?;
//! let (mut request, mut disclosure) = (Request::new(&plan), Disclosure::new(&plan));
//! let mut reply = Reply::new(&plan);
//!
//! // An honest reply is decrypted. Here u = 4 s while the controller's state is zero.
//! sensor.encrypt(&[0.0], &[0.5], &mut request, &mut disclosure)?;
//! controller.receive(&request)?;
//! controller.output(&mut reply)?;
//! assert!((actuator.decrypt(&reply)?.values()[0] - 2.0).abs() < 1e-3);
//!
//! // One with a bit changed is not.
//! sensor.encrypt(&[0.2], &[0.5], &mut request, &mut disclosure)?;
//! controller.receive(&request)?;
//! let step = controller.output(&mut reply)?;
//! let mut forged = reply.as_bytes()?.to_vec();
//! forged[0] ^= 1;
//! reply.read(step, &forged)?;
//! assert_eq!(actuator.decrypt(&reply).err(), Some(Refusal::WrongSum));
//! # Ok::<(), encctrl::Error>(())
//! ```
//!
//! With the same key and randomness, the control inputs are those of protocol 1, bit for bit.
//! docs/scheme.md has the argument and its assumptions.
//!
//! # What a transport must add
//! The roles do no I/O and read no clock. `encctrl-net` does the following, and so must any other
//! transport.
//!
//! - Encrypt and authenticate each [`Disclosure`]: it shows the residue to whoever reads it.
//! - Give the actuator the [seed](Sensor::seed) of the sensor that is running now, in answer to a
//!   fresh challenge. With an old seed it would accept that session's old replies.
//! - Refuse a reply that is right but late, by its [stamp](Control::stamp).
//! - Fetch the [`Checkpoint`] for a restarted sensor in the same fresh way.

mod actuator;
mod controller;
mod detector;
mod keys;
mod messages;
mod resume;
mod seals;
mod sensor;
mod tags;
mod takeover;
mod window;
mod wire;

pub use actuator::{Actuator, Control};
pub use controller::Controller;
pub use detector::Detector;
pub use keys::SharedKey;
pub use messages::{Disclosure, Reply, Request};
pub use resume::Checkpoint;
pub use sensor::Sensor;

pub use crate::refusal::Refusal;
