//! From models as people write them to sampled ones that are safe to compute with.

pub(crate) mod basis;
mod chain;
mod hidden;
pub(crate) mod paths;
pub(crate) mod ratio;
pub(crate) mod sampling;
pub(crate) mod sketch;
mod wide;
pub(crate) mod wired;
