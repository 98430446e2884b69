//! MAT-files. `v5` and `v73` read their layouts into the same nested values; `subsystem` then opens the
//! objects among them, and `workspace` gives everything its name.

mod parts;
mod subsystem;
pub(crate) mod v4;
pub(crate) mod v5;
pub(crate) mod v73;
mod workspace;
