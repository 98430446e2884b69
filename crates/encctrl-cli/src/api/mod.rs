//! The command's own logic, for the Python package. It prints nothing, and may change in any release.

mod provisioning;
mod source;
mod tuning;

pub use provisioning::{provision_warnings, traffic_note};
pub use source::{example_name, load_scenario, scenario_file, title};
pub use tuning::{Kind, TuneOptions, detector_section};
