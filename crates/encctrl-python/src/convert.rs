//! The two forms in which larger values cross: tables of doubles, and JSON.

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Raise, refusal};

/// A copy of a two-dimensional array, row after row.
pub(crate) struct Table {
    pub(crate) values: Vec<f64>,
    pub(crate) width: usize,
}

impl Table {
    pub(crate) fn copy(array: &Bound<'_, PyAny>) -> PyResult<Self> {
        let buffer = PyBuffer::<f64>::get(array)?;
        match *buffer.shape() {
            [_, width] if width > 0 => Ok(Self {
                values: buffer.to_vec(array.py())?,
                width,
            }),
            _ => Err(refusal("a table needs rows, and at least one column")),
        }
    }
}

pub(crate) fn to_json(value: &impl Serialize) -> PyResult<String> {
    serde_json::to_string(value).or_fail()
}

pub(crate) fn from_json<T: DeserializeOwned>(text: &str) -> PyResult<T> {
    serde_json::from_str(text).or_refuse()
}
