//! Matrices that may be typed in a section or come from its `file`, and their shapes.

use encctrl::{MAX_DELAY_STATES, MAX_STATES};
use encctrl_files::{Array, Variables};

use crate::document::{Entry, Section};
use crate::note::Notes;
use crate::wording::count;
use crate::{Matrix, Result};

/// A section's `file`, narrowed to the struct that `variable` names.
pub(super) fn file<'a>(section: &Section<'a>) -> Result<Option<(Entry<'a>, Variables)>> {
    let Some(entry) = section.get("file") else {
        section.forbid(
            &["variable"],
            "names a struct or an object in a file, but there is no `file`",
        )?;
        return Ok(None);
    };
    let mut variables = Variables::read(entry.path()?).map_err(|error| entry.unreadable(error))?;
    if let Some(variable) = section.get("variable") {
        variables = variables
            .select(variable.text()?)
            .map_err(|error| variable.unreadable(error))?;
    }
    Ok(Some((entry, variables)))
}

/// The matrix typed under `key`, or else the one that the section's file holds.
pub(super) fn typed_or(
    section: &Section<'_>,
    key: &'static str,
    from_file: Option<Array>,
    notes: &mut Notes,
) -> Result<Option<Array>> {
    let typed = section.read(key, Entry::array)?;
    if typed.is_some() && from_file.is_some() && section.get("file").is_some() {
        notes.add(format_args!(
            "`{key}` is both in the scenario and in its `file`; the scenario's is used"
        ));
    }
    Ok(typed.or(from_file))
}

/// One side of a matrix: what its rows or columns stand for, and how many there must be.
#[derive(Clone, Copy, Debug)]
pub(super) enum Side {
    Exactly(usize, &'static str),
    Any(&'static str),
}

impl Side {
    fn fits(self, found: usize) -> bool {
        match self {
            Self::Exactly(wanted, _) => found == wanted,
            Self::Any(_) => true,
        }
    }

    fn describe(self, line: &str) -> String {
        match self {
            Self::Exactly(wanted, noun) => format!("{} (one for each {noun})", count(wanted, line)),
            Self::Any(noun) => format!("a {line} for each {noun}"),
        }
    }
}

/// Turns a flat list the way that fits, and refuses any other shape.
pub(super) fn shaped(
    section: &Section<'_>,
    key: &'static str,
    array: Array,
    rows: Side,
    columns: Side,
) -> Result<Matrix> {
    let fits = |matrix: &Matrix| rows.fits(matrix.nrows()) && columns.fits(matrix.ncols());
    let flat = array.is_flat();
    let matrix = array.into_matrix();
    let (height, width) = matrix.shape();
    if matrix.is_empty() {
        return Err(section.refuse_key(key, "is empty"));
    }
    // A gain may have a column for each step of dead time as well.
    let most = [rows, columns].map(|side| match side {
        Side::Exactly(wanted, _) => wanted.clamp(MAX_STATES, MAX_STATES + MAX_DELAY_STATES),
        Side::Any(_) => MAX_STATES,
    });
    if height.max(width) > most[0].max(most[1]) {
        let cause = format!(
            "is {height}x{width}, and the limit is {MAX_STATES} rows or columns; reduce the model"
        );
        return Err(section.refuse_key(key, cause));
    }
    if fits(&matrix) {
        return Ok(matrix);
    }
    let turned = matrix.transpose();
    let (found, cure) = match (flat, fits(&turned)) {
        (true, true) => return Ok(turned),
        (true, false) => (format!("has {}", count(height, "number")), ""),
        (false, true) => (format!("is {height}x{width}"), "; transpose it"),
        (false, false) => (format!("is {height}x{width}"), ""),
    };
    let (rows, columns) = (rows.describe("row"), columns.describe("column"));
    Err(section.refuse_key(
        key,
        format_args!("{found} but needs {rows} and {columns}{cure}"),
    ))
}

/// A state matrix.
pub(super) fn square(section: &Section<'_>, key: &'static str, array: Array) -> Result<Matrix> {
    let matrix = shaped(section, key, array, Side::Any("state"), Side::Any("state"))?;
    let (rows, columns) = matrix.shape();
    if rows != columns {
        let cause = format!(
            "is {rows}x{columns} but must be square, with a row and a column for each state"
        );
        return Err(section.refuse_key(key, cause));
    }
    Ok(matrix)
}
