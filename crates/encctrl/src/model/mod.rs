//! The loop over the real numbers: plant, control law and signal limits.

mod builder;
pub(crate) mod check;
mod law;
mod limits;
mod plant;
mod state;

pub use builder::ControlLawBuilder;
pub use law::ControlLaw;
pub(crate) use limits::{ChannelLimits, per_channel};
pub use plant::Plant;
pub use state::{LawState, Outputs, PlantState};
