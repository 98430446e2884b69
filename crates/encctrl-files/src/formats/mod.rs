//! One reader for each container format.

pub(crate) mod foreign;
pub(crate) mod json;
pub(crate) mod matlab;
pub(crate) mod npy;
pub(crate) mod npz;
