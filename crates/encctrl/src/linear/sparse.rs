//! A matrix without its zeros, so that a long delay line costs no more than its length.

use std::ops::Range;

use crate::real::Mat;

/// A matrix as runs of non-zero entries. A dense column is one run, and so is a delay line.
#[derive(Clone, Debug)]
pub(crate) struct Sparse {
    /// Runs that go down a column.
    pub(crate) columns: Vec<Run>,
    /// Runs that go down and to the right.
    pub(crate) diagonals: Vec<Run>,
}

/// Entries in consecutive rows.
#[derive(Clone, Debug)]
pub(crate) struct Run {
    /// Where the first entry is.
    row: usize,
    pub(crate) column: usize,
    pub(crate) entries: Vec<f64>,
}

impl Run {
    pub(crate) fn rows(&self) -> Range<usize> {
        self.row..self.row + self.entries.len()
    }
}

impl Sparse {
    pub(crate) fn new(matrix: &Mat) -> Self {
        let (mut columns, mut diagonals) = (Vec::new(), Vec::<Run>::new());
        for (column, values) in matrix.as_slice().chunks(matrix.nrows().max(1)).enumerate() {
            let mut row = 0;
            for entries in values.split(|&value| value == 0.0) {
                let run = || Run {
                    row,
                    column,
                    entries: entries.to_vec(),
                };
                let leads_here = |last: &&mut Run| {
                    (last.rows().end, last.column + last.entries.len()) == (row, column)
                };
                match entries {
                    [] => {}
                    // A few other lone entries may have come since the last one of this diagonal.
                    [lone] => match diagonals.iter_mut().rev().take(4).find(leads_here) {
                        Some(diagonal) => diagonal.entries.push(*lone),
                        None => diagonals.push(run()),
                    },
                    _ => columns.push(run()),
                }
                row += entries.len() + 1;
            }
        }
        Self { columns, diagonals }
    }

    /// The number of entries that are not zero.
    pub(crate) fn entries(&self) -> usize {
        let runs = self.columns.iter().chain(&self.diagonals);
        runs.map(|run| run.entries.len()).sum()
    }

    /// Adds this matrix times `vector` to `sum`.
    pub(crate) fn add_product(&self, vector: &[f64], sum: &mut [f64]) {
        for run in &self.columns {
            let factor = vector[run.column];
            for (sum, entry) in sum[run.rows()].iter_mut().zip(&run.entries) {
                *sum += entry * factor;
            }
        }
        for run in &self.diagonals {
            let terms = run.entries.iter().zip(&vector[run.column..]);
            for (sum, (entry, factor)) in sum[run.rows()].iter_mut().zip(terms) {
                *sum += entry * factor;
            }
        }
    }
}
