//! The part of xtask that the Criterion benchmarks share: workloads, and a loop that checks every
//! step that it times.
//!
//! ```
//! use encctrl::Protocol;
//! use xtask::bench::{Part, Rig, Workload};
//!
//! let mut rig = Rig::warm(&Workload::planned()?, Protocol::V2)?;
//! println!("100 steps took {:?}", rig.time(Part::Step, 100)?);
//! # Ok::<(), anyhow::Error>(())
//! ```
#![allow(
    clippy::missing_errors_doc,
    reason = "every error here is a failed set-up or a wrong result"
)]
#![allow(
    clippy::exhaustive_enums,
    clippy::exhaustive_structs,
    reason = "the crate is not published"
)]

pub mod bench;
