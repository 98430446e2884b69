//! Signals that are given row by row: in a file, in the scenario, or in memory.

use std::sync::Arc;

use encctrl_files::{Columns, Signal};

use crate::Result;
use crate::document::{Document, Entry, schema};
use crate::note::Notes;
use crate::rows::Rows;
use crate::wording::count;

/// An attack file that opens with this many rows of zeros has no noise in it.
const CLEAN_ROWS: usize = 5;
/// In a file with noise, the attack starts where it first passes this share of its peak.
const ONSET: f64 = 0.05;

/// The signal under `key` of `[simulation]`. In a trace, its columns start with `letter`.
pub(super) fn recorded(
    document: &Document<'_>,
    key: &'static str,
    channels: usize,
    letter: &str,
    dt: f64,
) -> Result<Option<Arc<Rows>>> {
    let section = document.section(schema::SIMULATION);
    let rows = match (document.source().signal(key), section.get(key)) {
        (Some(rows), _) => Arc::clone(rows),
        (None, Some(entry)) if entry.is_text() => Arc::new(in_file(
            &entry,
            Columns::count(channels).or_numbered(letter),
            dt,
        )?),
        (None, Some(entry)) => {
            let array = entry.array()?;
            let is_one_row = array.is_flat() && array.matrix().len() == channels;
            let channels = if is_one_row {
                channels
            } else {
                array.matrix().ncols()
            };
            Arc::new(Rows {
                values: array.into_matrix().transpose().as_slice().to_vec(),
                channels,
            })
        }
        (None, None) => return Ok(None),
    };
    let refuse = |cause: String| Err(section.refuse_key(key, cause));
    if rows.values.is_empty() {
        return refuse("has no rows".to_owned());
    }
    if rows.channels != channels || !rows.values.len().is_multiple_of(channels) {
        let (found, wanted) = (
            count(rows.values.len(), "value"),
            count(channels, "channel"),
        );
        return refuse(format!(
            "has {found} in rows of {}, but the loop has {wanted}; give a row for each step, with a value for each channel",
            rows.channels
        ));
    }
    match rows.values.iter().position(|value| !value.is_finite()) {
        Some(index) => refuse(format!(
            "holds {} at step {}; every number must be finite",
            rows.values[index],
            index / channels
        )),
        None => Ok(Some(rows)),
    }
}

fn in_file(entry: &Entry<'_>, columns: Columns, dt: f64) -> Result<Rows> {
    let signal = Signal::read(entry.path()?, columns).map_err(|error| entry.unreadable(error))?;
    signal
        .check_period(dt)
        .map_err(|error| entry.unreadable(error))?;
    Ok(Rows {
        values: signal.values().to_vec(),
        channels: signal.channels(),
    })
}

/// The step at which a file's attack proper begins, after any noise.
pub(super) fn onset(signal: &Rows, notes: &mut Notes) -> Option<u64> {
    let sizes = || {
        signal.iter().map(|row| {
            row.iter()
                .fold(0.0, |size: f64, value| size.max(value.abs()))
        })
    };
    let first = sizes().position(|size| size > 0.0)?;
    let threshold = if first >= CLEAN_ROWS {
        0.0
    } else {
        ONSET * sizes().fold(0.0, f64::max)
    };
    let start = sizes().position(|size| size > threshold)?;
    if start != first {
        notes.add(format_args!(
            "the attack is taken to start at step {start}, where its file first passes {}% \
             of its peak; set [simulation] attack_start to say otherwise",
            ONSET * 100.0
        ));
    }
    Some(start as u64)
}

/// `None` if the rows before `start` are too few to measure, or are zero.
pub(super) fn noise_until(signal: &Rows, start: u64) -> Option<Vec<f64>> {
    const FEWEST_ROWS: usize = 30;
    let rows = usize::try_from(start).map_or(signal.len(), |start| start.min(signal.len()));
    let rms = |channel: usize| {
        (signal
            .iter()
            .take(rows)
            .map(|row| row[channel].powi(2))
            .sum::<f64>()
            / rows as f64)
            .sqrt()
    };
    let noise: Vec<f64> = (0..signal.channels).map(rms).collect();
    (rows >= FEWEST_ROWS && noise.iter().any(|&deviation| deviation > 0.0)).then_some(noise)
}
