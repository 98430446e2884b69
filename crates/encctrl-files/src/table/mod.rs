//! Tables of numbers in text. The first rows decide the separator and the layout; the whole text is
//! then read once and held to them.

mod cell;
mod dialect;
mod heading;
mod layout;

use dialect::{Separator, Splitter};
pub(crate) use heading::{Axis, Heading};
pub(crate) use layout::Column;
use layout::Layout;

use crate::error::{printable, refusal};
use crate::value::too_many_numbers;
use crate::{Matrix, Result, limits};

/// How many rows are looked at to find the layout.
const FIRST_ROWS: usize = 500;

/// What a table is read for, which settles some doubts about it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Matrix,
    /// With the number of channels, if that is known.
    Signal(Option<usize>),
}

pub(crate) struct Table<'a> {
    text: &'a str,
    splitter: Splitter,
    layout: Layout,
}

impl<'a> Table<'a> {
    pub(crate) fn new(text: &'a str, purpose: Purpose) -> Result<Self> {
        let mut lines = Vec::new();
        let (mut rows, mut bytes) = (0, 0);
        for line in dialect::lines(text) {
            let line = line?;
            if line.comment().is_none() {
                (rows, bytes) = (rows + 1, bytes + line.text.len());
            } else {
                // Of a run of comments, only the last can be a header.
                lines.pop_if(|last: &mut dialect::Line<'_>| last.comment().is_some());
            }
            lines.push(line);
            if rows == FIRST_ROWS || bytes > limits::ROW_BYTES {
                break;
            }
        }
        let mut splitter = Splitter::new(dialect::detect(&lines, purpose)?);
        let layout = Layout::find(&lines, &mut splitter, purpose)?;
        Ok(Self {
            text,
            splitter,
            layout,
        })
    }

    pub(crate) fn columns(&self) -> &[Column] {
        &self.layout.columns
    }

    pub(crate) fn first_line(&self) -> usize {
        self.layout.first_line
    }

    /// Calls `visit` with each row's line and its numbers in the `chosen` ones of [`columns`](Self::columns).
    pub(crate) fn read(
        mut self,
        chosen: &[usize],
        mut visit: impl FnMut(usize, &[f64]),
    ) -> Result<()> {
        let Layout {
            first_line,
            columns,
            used,
        } = &self.layout;
        let mut marks = cell::Marks::default();
        let (mut cells, mut numbers, mut total) = (Vec::new(), Vec::new(), 0);
        for line in dialect::lines(self.text) {
            let line = line?;
            if line.number < *first_line || line.comment().is_some() {
                continue;
            }
            self.splitter.split(line.text, &mut cells);
            let is_stray =
                |&index: &usize| used.get(index) != Some(&true) && !cells[index].is_empty();
            if let Some(index) = (0..cells.len()).find(is_stray) {
                let (cell, column) = (printable(&cells[index]), index + 1);
                return Err(refusal!(
                    Invalid,
                    "\"{cell}\" stands in column {column}, which is no column of numbers; remove it, or give every row a number there"
                )
                .at_line(line.number));
            }
            numbers.clear();
            for column in chosen.iter().map(|&index| &columns[index]) {
                let cell = cells.get(column.index).map_or("", |cell| cell);
                let number = cell::number(cell)
                    .and_then(|number| marks.watch(cell, line.number).map(|()| number));
                numbers.push(
                    number.map_err(|error| error.about(column.label()).at_line(line.number))?,
                );
            }
            total += numbers.len();
            if total > limits::NUMBERS {
                return Err(too_many_numbers().at_line(line.number));
            }
            visit(line.number, &numbers);
        }
        marks.finish(self.splitter.separator == Separator::Semicolon)
    }
}

impl Column {
    /// Empty if it has none.
    pub(crate) fn name(&self) -> &str {
        self.heading.as_ref().map_or("", |heading| &heading.name)
    }

    /// How a message names this column.
    pub(crate) fn label(&self) -> String {
        match self.name() {
            "" => format!("column {}", self.index + 1),
            name => format!("column {}", printable(name)),
        }
    }

    /// Whether this is the index that pandas or R writes first, under a blank name.
    pub(crate) fn is_row_index(&self) -> bool {
        let blank = |heading: &Heading| heading.name.is_empty() || heading.name == "Unnamed: 0";
        self.index == 0 && self.heading.as_ref().is_some_and(blank)
    }
}

pub(crate) fn read_matrix(text: &str) -> Result<Matrix> {
    let table = Table::new(text, Purpose::Matrix)?;
    let is_index = |column: &Column| {
        column.is_row_index() && column.start.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
    };
    let first = usize::from(table.columns().len() > 1 && is_index(&table.columns()[0]));
    let chosen: Vec<_> = (first..table.columns().len()).collect();
    let mut values = Vec::new();
    table.read(&chosen, |_, row| values.extend_from_slice(row))?;
    Ok(Matrix::from_row_slice(
        values.len() / chosen.len(),
        chosen.len(),
        &values,
    ))
}
