//! Checks on what a caller hands in.

use alloc::format;

use crate::{Error, Result};

/// The largest magnitude of any number in a model. Products of a few such numbers stay finite.
pub(crate) const LARGEST: f64 = 1e30;

pub(crate) fn length<T>(name: &'static str, values: &[T], expected: usize) -> Result<()> {
    if values.len() == expected {
        Ok(())
    } else {
        Err(Error::Length {
            name,
            found: values.len(),
            expected,
        })
    }
}

pub(crate) fn shape(
    name: &'static str,
    found: (usize, usize),
    expected: (usize, usize),
    meaning: &'static str,
) -> Result<()> {
    if found == expected {
        Ok(())
    } else {
        Err(Error::Shape {
            name,
            found,
            expected,
            meaning,
        })
    }
}

pub(crate) fn state(name: &'static str, values: &[f64], expected: usize) -> Result<()> {
    length(name, values, expected)?;
    if values.iter().all(|x| is_ordinary(*x)) {
        Ok(())
    } else {
        Err(Error::invalid(
            name,
            format!(
                "holds NaN or a huge value: every entry must be a finite number below {LARGEST:e}"
            ),
        ))
    }
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<()> {
    if (1.0 / LARGEST..=LARGEST).contains(&value) {
        Ok(())
    } else {
        Err(Error::invalid(
            name,
            format!(
                "is {value:e}, but must be a positive number from {:e} to {LARGEST:e}",
                1e-30
            ),
        ))
    }
}

pub(crate) fn is_ordinary(value: f64) -> bool {
    value.abs() <= LARGEST
}
