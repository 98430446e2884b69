//! Linear systems over the real numbers: models, poles, and the Riccati and Lyapunov equations.
//!
//! These design the gains that a [`ControlLaw`](crate::ControlLaw) takes.
//!
//! ```
//! use encctrl::linear::{StateSpace, largest_pole, optimal_gain};
//! use encctrl::nalgebra::{self, DMatrix, dmatrix};
//!
//! // A mass, sampled ten times a second, under a linear-quadratic regulator.
//! let (a, b) = (dmatrix![0.0, 1.0; 0.0, 0.0], dmatrix![0.0; 1.0]);
//! let mass = StateSpace::new(a, b, dmatrix![1.0, 0.0], dmatrix![0.0])?.zero_order_hold(0.1)?;
//! let k = optimal_gain(mass.a(), mass.b(), &DMatrix::identity(2, 2), &dmatrix![1.0])?;
//! assert!(largest_pole(&(mass.a() + mass.b() * k)).magnitude() < 1.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod balance;
mod delay_lines;
mod poles;
mod recursion;
mod riccati;
mod sparse;
mod state_space;

pub(crate) use delay_lines::DelayLines;
pub(crate) use poles::{hidden_pole, is_stable};
pub use poles::{largest_pole, poles};
pub(crate) use recursion::{Leftover, Motion, Recursion};
pub use riccati::{Obstacle, lyapunov, optimal_gain, predictor_gain};
pub(crate) use sparse::Sparse;
pub use state_space::StateSpace;

pub use crate::real::{above, beside};
