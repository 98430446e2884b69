//! The text of a first scenario.

use std::fmt;

use encctrl_scenario::Time;
use toml_writer::ToTomlValue;

use super::choices::{Choice, word};

/// What differs from one first scenario to the next.
#[derive(Debug)]
pub(super) struct Template {
    pub(super) name: String,
    pub(super) file: String,
    /// The object or struct that is the plant.
    pub(super) variable: Option<String>,
    pub(super) time: Choice<Time>,
    pub(super) dt: Choice<f64>,
    pub(super) output_matrix: Option<Choice<Vec<Vec<u8>>>>,
    pub(super) file_has_delay: bool,
    pub(super) controller: Controller,
    pub(super) has_reference: bool,
    pub(super) attack_start: usize,
}

#[derive(Debug)]
pub(super) enum Controller {
    /// It is left to be designed.
    Observer { file_has_gains: bool },
    InFile {
        variable: String,
        filter_time: Option<Choice<f64>>,
    },
}

fn mark<T>(choice: &Choice<T>) -> String {
    choice
        .assumed
        .as_ref()
        .map(|reason| format!("# ASSUMED: {reason}.\n"))
        .unwrap_or_default()
}

fn line(key: &str, text: &str) -> String {
    format!("{key} = {}\n", text.to_toml_value())
}

impl Template {
    /// Each assumption, with the way to replace it.
    pub(super) fn warnings(&self) -> impl Iterator<Item = String> {
        fn warning<T>(choice: &Choice<T>, what: String, cure: &str) -> Option<String> {
            Some(format!(
                "assumed {what}: {}; set it {cure}",
                choice.assumed.as_ref()?
            ))
        }
        let filter = match &self.controller {
            Controller::InFile { filter_time, .. } => filter_time.as_ref(),
            Controller::Observer { .. } => None,
        };
        [
            warning(
                &self.time,
                format!("time = \"{}\"", word(self.time.value)),
                "with --time",
            ),
            warning(&self.dt, format!("dt = {}", self.dt.value), "with --dt"),
            self.output_matrix
                .as_ref()
                .and_then(|rows| warning(rows, "C = I".to_owned(), "with --measure")),
            filter
                .and_then(|time| warning(time, format!("Tf = {}", time.value), "in the scenario")),
        ]
        .into_iter()
        .flatten()
    }

    fn controller(&self) -> String {
        match &self.controller {
            Controller::Observer { file_has_gains } => format!(
                include_str!("observer.toml.txt"),
                gains_file = if *file_has_gains {
                    &self.file
                } else {
                    "gains.mat"
                }
                .to_toml_value()
            ),
            Controller::InFile {
                variable,
                filter_time,
            } => format!(
                "# It acts on the setpoint minus the measurement.\n{}{}{}",
                line("file", &self.file),
                line("variable", variable),
                filter_time
                    .as_ref()
                    .map(|time| format!("{}Tf = {:?}\n", mark(time), time.value))
                    .unwrap_or_default()
            ),
        }
    }
}

impl fmt::Display for Template {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reference = "\
# The private setpoint, in the measurement's units. The other kinds are \"ramp\" and \"sine\".
[[reference]]
kind = \"step\"
start = 10
value = 1.0
";
        let no_reference = "# No constant input moves a measurement, so this loop has no setpoint unless you give Kr.\n";
        write!(
            f,
            include_str!("template.toml.txt"),
            name = self.name.to_toml_value(),
            file = self.file.to_toml_value(),
            variable = self
                .variable
                .as_ref()
                .map(|name| line("variable", name))
                .unwrap_or_default(),
            time_mark = mark(&self.time),
            time = word(self.time.value),
            dt_mark = mark(&self.dt),
            dt = self.dt.value,
            output_matrix = self
                .output_matrix
                .as_ref()
                .map(output_matrix)
                .unwrap_or_default(),
            delay = if self.file_has_delay {
                "# The dead time comes from the file.\n"
            } else {
                "# The dead time, in seconds.\n# delay = 0.0\n"
            },
            controller = self.controller(),
            steps = 2 * self.attack_start,
            reference = if self.has_reference {
                reference
            } else {
                no_reference
            },
            attack_start = self.attack_start,
        )
    }
}

fn output_matrix(choice: &Choice<Vec<Vec<u8>>>) -> String {
    let rows: String = choice
        .value
        .iter()
        .map(|row| format!("  {row:?},\n"))
        .collect();
    format!(
        "# A row for each sensor, a column for each state.\n{}C = [\n{rows}]\n",
        mark(choice)
    )
}
