//! Signals: a row for each step, a column for each channel.

mod arrays;
mod clock;
mod columns;

use std::path::{Path, PathBuf};

use clock::Clock;
pub use columns::Columns;

use crate::error::refusal;
use crate::source::{self, Content};
use crate::table::{Column, Purpose, Table};
use crate::{Matrix, Result, Variables};

/// A sampled signal of at least one step and one channel.
#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    path: PathBuf,
    /// One for each channel.
    headings: Vec<String>,
    is_chosen: bool,
    values: Vec<f64>,
    clock: Option<Clock>,
}

impl Signal {
    /// Reads a table, a `.npy` file, or a MAT, `.npz` or JSON file with one array and perhaps its time, or
    /// with one of Simulink's structures with time.
    ///
    /// With a known number of channels, a file with that many long rows is read as one row a channel.
    ///
    /// # Errors
    /// If the file cannot be read, lacks the columns, has a cell that is no finite number, or can be
    /// read in two ways.
    pub fn read(path: impl AsRef<Path>, columns: Columns) -> Result<Self> {
        let path = path.as_ref();
        let read = || match source::open(path)? {
            Content::Text(text) => Self::from_table(
                path,
                Table::new(
                    &text,
                    Purpose::Signal(columns.count.filter(|_| columns.chosen.is_empty())),
                )?,
                &columns,
            ),
            Content::Variables(entries) => {
                Self::from_variables(path, &Variables::new(path, entries), &columns)
            }
        };
        read().map_err(|error| error.in_file(path))
    }

    fn from_table(path: &Path, table: Table<'_>, wanted: &Columns) -> Result<Self> {
        let columns = table.columns();
        let (height, width) = (columns[0].start.len(), columns.len());
        let mut values = Vec::new();
        if columns[0].heading.is_none()
            && wanted.chosen.is_empty()
            && is_sideways(height, width, wanted)
        {
            table.read(&(0..width).collect::<Vec<_>>(), |_, row| {
                values.extend_from_slice(row)
            })?;
            let matrix = Matrix::from_row_slice(values.len() / width, width, &values);
            return Self::from_matrix(path, &upright(matrix, wanted, None)?, wanted, false);
        }
        let choice = wanted
            .choose(columns, false)
            .map_err(|error| error.at_line(table.first_line()))?;
        let channels = choice.channels.len();
        let headings = choice
            .channels
            .iter()
            .map(|&index| columns[index].name().to_owned())
            .collect();
        let chosen: Vec<_> = choice
            .channels
            .into_iter()
            .chain(choice.axis.map(|(index, _)| index))
            .collect();
        let (mut readings, mut lines) = (Vec::new(), Vec::new());
        table.read(&chosen, |line, row| {
            values.extend_from_slice(&row[..channels]);
            if let Some(&reading) = row.get(channels) {
                readings.push(reading);
                lines.push(line);
            }
        })?;
        let clock = choice
            .axis
            .map(|(_, axis)| Clock::new(axis, readings, lines));
        Ok(Self {
            path: path.to_owned(),
            headings,
            is_chosen: choice.is_chosen,
            values,
            clock,
        })
    }

    fn from_variables(path: &Path, variables: &Variables, wanted: &Columns) -> Result<Self> {
        let found = arrays::find(variables, wanted)?;
        let steps = found
            .time
            .as_ref()
            .map(|(.., readings)| readings.matrix().len());
        let (single, any) = (found.arrays.len() == 1, Columns::all());
        let (mut headings, mut numbers, mut height) = (Vec::new(), Vec::new(), None);
        for (name, mut matrix) in found.arrays {
            if !found.is_upright {
                matrix = upright(matrix, if single { wanted } else { &any }, steps)?;
            }
            if *height.get_or_insert(matrix.nrows()) != matrix.nrows() {
                return Err(refusal!(
                    Invalid,
                    "its signals differ in length; give each one entry for each step"
                ));
            }
            headings.extend(std::iter::repeat_n(name, matrix.ncols()));
            numbers.extend_from_slice(matrix.as_slice());
        }
        let matrix = Matrix::from_vec(height.unwrap_or(0), headings.len(), numbers);
        let by_name = headings.iter().any(|name| !name.is_empty());
        let mut signal = if by_name {
            let every = Columns {
                count: wanted.count,
                ..Columns::all()
            };
            Self {
                headings,
                ..Self::from_matrix(path, &matrix, &every, true)?
            }
        } else {
            Self::from_matrix(path, &matrix, wanted, found.is_upright)?
        };
        signal.is_chosen |= found.is_chosen;
        if let Some((name, axis, readings)) = found.time {
            let Some(readings) = readings
                .vector()
                .filter(|readings| readings.len() == signal.rows())
            else {
                return Err(refusal!(
                    Invalid,
                    "{name} must have one entry for each of the {} steps",
                    signal.rows()
                ));
            };
            signal.clock = Some(Clock::new(axis, readings.to_vec(), Vec::new()));
        }
        Ok(signal)
    }

    /// `values_only` says that no column is the time, however evenly it rises.
    fn from_matrix(
        path: &Path,
        matrix: &Matrix,
        wanted: &Columns,
        values_only: bool,
    ) -> Result<Self> {
        let numbers = |index| matrix.column(index).iter().copied().collect::<Vec<_>>();
        let columns: Vec<_> = (0..matrix.ncols())
            .map(|index| Column {
                index,
                heading: None,
                start: numbers(index),
            })
            .collect();
        let choice = wanted.choose(&columns, values_only)?;
        Ok(Self {
            path: path.to_owned(),
            headings: vec![String::new(); choice.channels.len()],
            is_chosen: choice.is_chosen,
            values: matrix
                .select_columns(&choice.channels)
                .transpose()
                .as_slice()
                .to_vec(),
            clock: choice
                .axis
                .map(|(index, axis)| Clock::new(axis, numbers(index), Vec::new())),
        })
    }

    /// The number of steps.
    pub fn rows(&self) -> usize {
        self.values.len() / self.channels()
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.headings.len()
    }

    /// The channels at one step.
    ///
    /// # Panics
    /// If `step` is not below [`rows`](Self::rows).
    pub fn row(&self, step: usize) -> &[f64] {
        &self.values[step * self.channels()..][..self.channels()]
    }

    /// The rows in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.values.chunks_exact(self.channels())
    }

    /// All the values, row after row.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The time of each row in seconds, if the file gives it.
    pub fn time(&self) -> Option<&[f64]> {
        self.clock.as_ref()?.seconds()
    }

    /// The heading of each channel, or an empty one where the file gives none.
    pub fn headings(&self) -> &[String] {
        &self.headings
    }

    /// Whether the channels were singled out by their names or numbers. If not, they are every column of
    /// numbers but the time.
    pub fn is_chosen(&self) -> bool {
        self.is_chosen
    }

    /// Checks that the rows are consecutive steps of `period` seconds, as far as the file tells.
    ///
    /// Rounding and jitter are allowed while each row stays nearest to its own step, counted from the
    /// first row.
    ///
    /// # Errors
    /// If a time or step column shows another rate, a gap or a repeat.
    pub fn check_period(&self, period: f64) -> Result<()> {
        let checked = self
            .clock
            .as_ref()
            .map_or(Ok(()), |clock| clock.check_period(period));
        checked.map_err(|error| error.in_file(&self.path))
    }
}

/// The matrix with a row for each step. The number of `steps`, if it is known, tells best which way that is.
fn upright(mut matrix: Matrix, wanted: &Columns, steps: Option<usize>) -> Result<Matrix> {
    let (height, width) = matrix.shape();
    let one_step = width == 1 && height > 1 && wanted.count == Some(height);
    // Simulink's To File block saves the time as a first row.
    let under_time = wanted
        .count
        .is_some_and(|count| height == count + 1 && width > height)
        && columns::rises(matrix.row(0).transpose().as_slice());
    let turn = match steps {
        Some(steps) if (height == steps) != (width == steps) => width == steps,
        _ => one_step || under_time || is_sideways(height, width, wanted),
    };
    if turn {
        matrix = matrix.transpose();
    }
    if matrix.ncols() > matrix.nrows().max(1024) {
        return Err(refusal!(
            Invalid,
            "the array is {height} x {width}; save it with one row for each step"
        ));
    }
    Ok(matrix)
}

/// Whether each row is a channel, as in a MATLAB row vector or a response from python-control.
fn is_sideways(height: usize, width: usize, wanted: &Columns) -> bool {
    match wanted.count {
        Some(count) => height == count && width > count + 1,
        None => height == 1 && width > 1,
    }
}
