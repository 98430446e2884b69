//! A simulation that Python runs a slice at a time, so that it can show progress and be stopped.

use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::columns::Columns;
use crate::convert::to_json;
use crate::error::Raise;
use crate::waiting::SLICE;

#[pyclass(module = "encctrl._native")]
pub(crate) struct Simulation {
    inner: encctrl_scenario::Simulation,
    columns: Columns,
    description: encctrl_report::Run,
}

impl Simulation {
    pub(crate) fn new(
        inner: encctrl_scenario::Simulation,
        plan: &encctrl::Plan,
        description: encctrl_report::Run,
    ) -> Self {
        Self {
            inner,
            columns: Columns::of(plan),
            description,
        }
    }

    fn run_slice(&mut self, most: usize, rows: &mut Vec<u8>) -> encctrl_scenario::Result<()> {
        // A step has timed its roles already, which saves reading the clock again.
        let mut spent = Duration::ZERO;
        for _ in 0..most {
            let row = self.inner.step()?;
            Columns::write(&row, rows);
            spent += row.elapsed();
            if spent >= SLICE {
                break;
            }
        }
        Ok(())
    }
}

#[pymethods]
impl Simulation {
    fn columns(&self) -> Vec<(&'static str, usize)> {
        self.columns.0.to_vec()
    }

    /// The rows of up to `most` steps, and the message if the plant then ran away.
    fn advance<'py>(
        &mut self,
        py: Python<'py>,
        most: usize,
    ) -> PyResult<(Bound<'py, PyBytes>, Option<String>)> {
        let mut rows = Vec::new();
        let runaway = match py.detach(|| self.run_slice(most, &mut rows)) {
            Err(error) if error.is_runaway() => Some(format!("the run stopped early: {error}")),
            other => other.map(|()| None).or_fail()?,
        };
        Ok((PyBytes::new(py, &rows), runaway))
    }

    /// What the report needs beside the rows.
    fn description(&self) -> PyResult<String> {
        to_json(&self.description)
    }
}
