//! Scenario files for encctrl, and their simulation.
//!
//! A scenario needs only a plant. Gains, limits and a detector that it leaves out are designed, and
//! [`Scenario::notes`] says what was chosen.
//!
//! ```
//! use encctrl_scenario::{Scenario, Simulation};
//!
//! let scenario = Scenario::parse(
//!     r#"
//!     [plant]
//!     time = "continuous"
//!     dt = 0.1
//!     A = "[0 1; -2 -3]"
//!     B = [0, 1]
//!     C = [1, 0]
//!
//!     [[reference]]
//!     kind = "step"
//!     value = 0.5
//!
//!     [[attack]]
//!     kind = "bias"
//!     start = 80
//!     value = 0.1
//!     "#,
//!     ".",
//! )?;
//! let plan = scenario.plan()?;
//! let mut simulation = Simulation::new(&scenario, &plan)?;
//! for step in 0..=80 {
//!     let row = simulation.step()?;
//!     let error = row.encrypted().control()[0] - row.nominal().control()[0];
//!     assert!(error.abs() <= scenario.epsilon());
//!     assert_eq!(row.alarm(), step == 80);
//! }
//! # Ok::<(), encctrl_scenario::Error>(())
//! ```
//!
//! [`Scenario`] is the file, [`World`] the plant's side of the loop, [`NominalLoop`] the unencrypted loop,
//! and [`Simulation`] both loops side by side. A [`draft::Draft`] puts a scenario together in Rust.
//! The repository's `docs/scenario.md` lists every key.

mod caveat;
mod design;
mod document;
pub mod draft;
mod error;
mod gains;
mod model;
mod names;
mod nominal;
mod note;
mod read;
mod rows;
mod scenario;
mod simulation;
mod stream;
mod text;
mod wording;
mod world;

pub use caveat::Caveat;
pub use design::residue_noise::ResidueNoise;
pub use error::{Error, Result};
pub use gains::Gains;
pub use model::sampling::{Method, Time};
pub use names::Names;
pub use nominal::{NominalLoop, Signals};
pub use note::Note;
pub use scenario::Scenario;
pub use simulation::{Row, Simulation};
pub use world::{Reading, World};

type Matrix = nalgebra::DMatrix<f64>;
