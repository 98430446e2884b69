//! A finished run's report, made from its arrays: in memory, or as the command's files.

use std::path::PathBuf;

use encctrl_report::{Row, Run};
use pyo3::prelude::*;

use crate::columns::Columns;
use crate::convert::{Table, from_json};
use crate::error::{Raise, refusal};
use crate::plan::Plan;

/// Turns one table after another into numbered rows.
struct Replay {
    columns: Columns,
    step: u64,
}

impl Replay {
    fn new(plan: &Plan) -> Self {
        Self {
            columns: Columns::of(&plan.inner),
            step: 0,
        }
    }

    fn feed(
        &mut self,
        array: &Bound<'_, PyAny>,
        mut push: impl FnMut(&Row<'_>) -> Result<(), encctrl_report::Error> + Send,
    ) -> PyResult<()> {
        let table = Table::copy(array)?;
        if table.width != self.columns.width() {
            return Err(refusal("the run's arrays do not fit its plan"));
        }
        array.py().detach(|| {
            for values in table.values.chunks_exact(table.width) {
                push(&self.columns.read(self.step, values)).or_fail()?;
                self.step += 1;
            }
            Ok(())
        })
    }
}

#[pyclass(module = "encctrl._native")]
pub(crate) struct Report {
    inner: encctrl_report::Report,
    replay: Replay,
}

#[pymethods]
impl Report {
    #[new]
    fn new(plan: &Plan, description: &str) -> PyResult<Self> {
        Ok(Self {
            inner: encctrl_report::Report::new(&plan.inner, from_json(description)?),
            replay: Replay::new(plan),
        })
    }

    fn push(&mut self, table: &Bound<'_, PyAny>) -> PyResult<()> {
        self.replay.feed(table, |row| self.inner.push(row))
    }

    /// As JSON and as text.
    fn summary(&self) -> (String, String) {
        let summary = self.inner.summary();
        (summary.to_json(), summary.to_string())
    }

    fn html(&self) -> PyResult<String> {
        self.inner.html().or_fail()
    }

    fn svg(&self) -> PyResult<String> {
        self.inner.svg().or_fail()
    }
}

#[pyclass(module = "encctrl._native")]
pub(crate) struct Recorder {
    /// `None` once the files are written.
    inner: Option<encctrl_report::Recorder>,
    replay: Replay,
}

#[pymethods]
impl Recorder {
    #[new]
    fn new(
        plan: &Plan,
        description: &str,
        folder: PathBuf,
        figure: Option<PathBuf>,
    ) -> PyResult<Self> {
        let mut run: Run = from_json(description)?;
        if let Some(path) = figure {
            run = run.with_figure(path);
        }
        let inner = match encctrl_report::Recorder::create(folder, &plan.inner, run) {
            Err(error) if error.is_bad_destination() => Err(error).or_refuse(),
            other => other.or_fail(),
        }?;
        Ok(Self {
            inner: Some(inner),
            replay: Replay::new(plan),
        })
    }

    fn push(&mut self, table: &Bound<'_, PyAny>) -> PyResult<()> {
        let inner = self.inner.as_mut().ok_or_else(finished)?;
        self.replay.feed(table, |row| inner.push(row))
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<()> {
        let inner = self.inner.take().ok_or_else(finished)?;
        py.detach(|| inner.finish()).map(drop).or_fail()
    }
}

fn finished() -> PyErr {
    refusal("the run's files have been written already")
}
