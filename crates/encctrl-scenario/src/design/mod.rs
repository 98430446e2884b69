//! The control engineering that fills in what a scenario leaves out.

pub(crate) mod law;
pub(crate) mod limits;
pub(crate) mod pid;
pub(crate) mod predictor;
pub(crate) mod regulator;
pub(crate) mod residue_noise;
pub(crate) mod tracking;
