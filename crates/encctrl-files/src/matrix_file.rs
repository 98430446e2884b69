//! A file that holds one matrix.

use std::path::Path;

use crate::source::{self, Content};
use crate::{Array, Result, Variables, parse_matrix, table};

/// Reads a file that holds one matrix: a table, a matrix in MATLAB's notation, a `.npy` file, or a
/// MAT, `.npz` or JSON file with a single array.
///
/// A table of one row or one column is [flat](Array::is_flat), since `numpy.savetxt` writes every
/// one-dimensional array as a column.
///
/// # Errors
/// If the file cannot be read, or does not hold exactly one matrix of real, finite numbers.
pub fn read_matrix(path: impl AsRef<Path>) -> Result<Array> {
    let path = path.as_ref();
    let read = || match source::open(path)? {
        Content::Variables(entries) => Variables::new(path, entries).only(|_| true),
        Content::Text(text) if is_bracketed(&text) => parse_matrix(&text).map(Array::from),
        Content::Text(text) => {
            let array = Array::from(table::read_matrix(&text)?);
            Ok(array
                .vector()
                .map(|values| Array::flat(values.to_vec()))
                .unwrap_or(array))
        }
    };
    read().map_err(|error| error.in_file(path))
}

fn is_bracketed(text: &str) -> bool {
    text.trim_start().starts_with('[')
        && text.trim_end().trim_end_matches([';', '\'']).ends_with(']')
}
