//! Checks on the models that a caller hands in.

use crate::check::{LARGEST, is_ordinary};
pub(crate) use crate::check::{length, positive, shape, state};
use crate::linear::DelayLines;
use crate::real::Mat;
use crate::{Error, MAX_CHANNELS, MAX_DELAY_STATES, MAX_STATES, Result};

pub(crate) fn matrix(
    name: &'static str,
    matrix: &Mat,
    expected: (usize, usize),
    meaning: &'static str,
) -> Result<()> {
    let found = matrix.shape();
    shape(name, found, expected, meaning)?;
    match matrix.iter().position(|x| !is_ordinary(*x)) {
        None => Ok(()),
        Some(at) => Err(Error::invalid(
            name,
            format!(
                "holds {:e} in row {}, column {}: every entry must be \
                 a finite number below {LARGEST:e}",
                matrix[at],
                at % found.0 + 1,
                at / found.0 + 1
            ),
        )),
    }
}

pub(crate) fn states(name: &'static str, count: usize) -> Result<()> {
    within(name, count, "states", MAX_STATES)
}

/// Checks the size of the discrete-time model `x' = A x + B u`, whose delay states are counted apart.
pub(crate) fn delayed_states(name: &'static str, a: &Mat, b: &Mat) -> Result<()> {
    if a.nrows() <= MAX_STATES {
        return states(name, a.nrows());
    }
    let delays = DelayLines::find(a, b).delay_states();
    if delays > MAX_DELAY_STATES {
        return Err(Error::invalid(
            name,
            format!(
                "has {delays} periods of delay in all, and the limit is \
                 {MAX_DELAY_STATES}: sample more slowly"
            ),
        ));
    }
    states(name, a.nrows() - delays)
}

pub(crate) fn channels(name: &'static str, count: usize) -> Result<()> {
    within(name, count, "channels", MAX_CHANNELS)
}

fn within(name: &'static str, count: usize, what: &str, most: usize) -> Result<()> {
    if (1..=most).contains(&count) {
        Ok(())
    } else {
        Err(Error::invalid(
            name,
            format!("has {count} {what}: give a model with 1 to {most}"),
        ))
    }
}
