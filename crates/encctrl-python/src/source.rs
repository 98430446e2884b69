//! Scenario files as Python's dictionaries and lists.

use std::path::PathBuf;

use encctrl_cli::api;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use toml::de::{DeTable, DeValue};

use crate::error::{Raise, refusal};
use crate::waiting::patiently;

/// A scenario's file, title and sections. A built-in example is unpacked into `scratch`.
#[pyfunction]
pub(crate) fn read_scenario<'py>(
    path: PathBuf,
    scratch: PathBuf,
    wait: &Bound<'py, PyAny>,
) -> PyResult<(PathBuf, String, Bound<'py, PyDict>)> {
    let file = api::scenario_file(&path, &scratch).or_refuse()?;
    // Loading it as the command does gives a refusal its line.
    let title = patiently(wait, move || {
        Ok(api::title(&path, &api::load_scenario(&path).or_refuse()?))
    })?;
    let text = encctrl_files::read_text(&file).or_refuse()?;
    Ok((file, title, parse_toml(wait.py(), &text)?))
}

/// Reads TOML with the scenario's own parser, which takes a newer TOML than Python's does.
#[pyfunction]
pub(crate) fn parse_toml<'py>(py: Python<'py>, text: &str) -> PyResult<Bound<'py, PyDict>> {
    dictionary(py, DeTable::parse(text).or_refuse()?.get_ref())
}

fn dictionary<'py>(py: Python<'py>, table: &DeTable<'_>) -> PyResult<Bound<'py, PyDict>> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    let dictionary = PyDict::new(py);
    for (key, value) in entries {
        dictionary.set_item(key.get_ref().as_ref(), object(py, value.get_ref())?)?;
    }
    Ok(dictionary)
}

fn object<'py>(py: Python<'py>, value: &DeValue<'_>) -> PyResult<Bound<'py, PyAny>> {
    match value {
        DeValue::String(text) => text.as_ref().into_bound_py_any(py),
        DeValue::Boolean(flag) => flag.into_bound_py_any(py),
        DeValue::Integer(integer) => i128::from_str_radix(integer.as_str(), integer.radix())
            .or_refuse()?
            .into_bound_py_any(py),
        DeValue::Float(float) => (float.as_str().parse::<f64>())
            .or_refuse()?
            .into_bound_py_any(py),
        DeValue::Array(items) => {
            let items = items.iter().map(|item| object(py, item.get_ref()));
            Ok(PyList::new(py, items.collect::<PyResult<Vec<_>>>()?)?.into_any())
        }
        DeValue::Table(table) => Ok(dictionary(py, table)?.into_any()),
        DeValue::Datetime(_) => Err(refusal("a scenario holds no dates")),
    }
}
