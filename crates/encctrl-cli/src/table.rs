//! Text in columns.

use std::fmt::{self, Display};

/// Rows of cells under their headings, each column as wide as its widest cell.
pub(crate) struct Table(Vec<Vec<String>>);

impl Table {
    pub(crate) fn new(headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        let headings = headings.iter().map(|&text| text.to_owned()).collect();
        Self([headings].into_iter().chain(rows).collect())
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let widest = |column: usize| self.0.iter().map(|row| row[column].chars().count()).max();
        let widths: Vec<_> = (0..self.0[0].len()).filter_map(widest).collect();
        for (index, row) in self.0.iter().enumerate() {
            let cells = row.iter().zip(&widths);
            let line: String = cells
                .map(|(cell, width)| format!("{cell:width$}  "))
                .collect();
            write!(
                f,
                "{}{}",
                if index == 0 { "" } else { "\n" },
                line.trim_end()
            )?;
        }
        Ok(())
    }
}
