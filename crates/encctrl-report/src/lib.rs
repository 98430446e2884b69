//! What a run of an encrypted control loop leaves behind: `trace.csv`, `summary.json` and `report.html`.
//!
//! ```
//! use cusum::{Design, Monitor};
//! use encctrl::nalgebra::{self, dmatrix};
//! use encctrl::{ControlLaw, Limits, LocalLoop, Planner, Plant, PlantState};
//! use encctrl_report::{Recorder, Row, Run};
//!
//! let plant = Plant::discrete(dmatrix![0.9], dmatrix![1.0], dmatrix![1.0], 0.1)?;
//! let law = ControlLaw::observer(&plant, dmatrix![-0.4], dmatrix![0.5], None)?;
//! let plan = Planner::new(&plant, &law, Limits::new(&[4.0], &[4.0]), 1e-3).plan()?;
//! let detector = Design::cusum(0.2, 0.1)?;
//!
//! let folder = tempfile::tempdir()?;
//! let run = Run::new("tank", &detector).with_attack_start(Some(10));
//! let mut recorder = Recorder::create(folder.path(), &plan, run)?;
//!
//! let mut world = PlantState::new(&plant, &[0.0])?;
//! let mut encrypted = LocalLoop::new(&plan, &[0.0])?;
//! let mut monitor = Monitor::new(&detector, 1)?;
//! for step in 0..20 {
//!     let y = [world.output()[0] + if step >= 10 { 1.0 } else { 0.0 }];
//!     let out = encrypted.step(&y, &[])?;
//!     let reading = monitor.observe(out.residue())?;
//!     let row = Row::new(step, &y, &[], out.control());
//!     recorder.push(&row.with_residue(out.residue(), reading.statistic(), reading.alarm()))?;
//!     world.advance(out.control())?;
//! }
//!
//! let summary = recorder.finish()?;
//! assert_eq!(summary.detection_delay(), Some(0));
//! assert!(folder.path().join("report.html").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Memory does not grow with the number of steps, and nothing in the folder changes until
//! [`Recorder::finish`] has every file complete. A [`Report`] gives the same summary and page with no files.

mod alarms;
mod charts;
mod envelope;
mod error;
mod figure;
mod history;
mod page;
mod plan;
mod plot;
mod recorder;
mod report;
mod row;
mod run;
mod staging;
mod summary;
#[cfg(test)]
mod tests;
mod text;
mod trace;
mod wording;

pub use error::Error;
pub use plan::PlanSummary;
pub use recorder::Recorder;
pub use report::Report;
pub use row::Row;
pub use run::Run;
pub use summary::Summary;
