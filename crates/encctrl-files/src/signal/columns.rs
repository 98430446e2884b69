//! Decides which columns of a table are a signal's channels.

use crate::Result;
use crate::error::{listing, printable, refusal};
use crate::table::{Axis, Column, Heading};

/// Which columns of a file make up a signal. A time, step or index column is never among them,
/// unless it is [chosen](Self::chosen).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Columns {
    pub(super) count: Option<usize>,
    pub(super) stem: Option<String>,
    pub(super) chosen: Vec<String>,
}

/// Places in a list of columns.
pub(super) struct Choice {
    pub(super) channels: Vec<usize>,
    pub(super) axis: Option<(usize, Axis)>,
    pub(super) is_chosen: bool,
}

impl Columns {
    /// Every column of numbers.
    pub fn all() -> Self {
        Self::default()
    }

    /// Every column of numbers, of which there must be `channels`.
    pub fn count(channels: usize) -> Self {
        Self {
            count: Some(channels),
            ..Self::default()
        }
    }

    /// The columns named `stem` and a number, such as `r1`, `r2`, ...; or every column if none is.
    pub fn numbered(stem: &str) -> Self {
        Self::all().or_numbered(stem)
    }

    /// These columns, in this order; or every column if none is given.
    ///
    /// Each is a heading, in any case and with or without its unit; or a number, counted from 1 among all
    /// the file's columns. In a MAT, NumPy or JSON file, a name is that of a variable.
    ///
    /// ```
    /// use encctrl_files::{Columns, Signal};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let log = folder.path().join("log.csv");
    /// std::fs::write(&log, "time,Valve (%),innovation\n0,47.9,0.02\n1,54.0,-0.09\n")?;
    /// let signal = Signal::read(&log, Columns::chosen(["3", "valve"]))?;
    /// assert_eq!(signal.headings(), ["innovation", "Valve (%)"]);
    /// assert_eq!(signal.row(1), [-0.09, 54.0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn chosen<T: AsRef<str>>(columns: impl IntoIterator<Item = T>) -> Self {
        Self {
            chosen: columns
                .into_iter()
                .map(|column| column.as_ref().trim().to_owned())
                .collect(),
            ..Self::default()
        }
    }

    /// Takes only the columns named `stem` and a number, if there are any.
    #[must_use]
    pub fn or_numbered(mut self, stem: &str) -> Self {
        self.stem = Some(stem.to_lowercase());
        self
    }

    /// `values_only` says that a column with no heading is never the time.
    pub(super) fn choose(&self, columns: &[Column], values_only: bool) -> Result<Choice> {
        let axes: Vec<_> = columns
            .iter()
            .enumerate()
            .filter_map(|(index, column)| Some((index, named_axis(column)?)))
            .collect();
        let mut axis = axes
            .iter()
            .find(|(_, axis)| matches!(axis, Axis::Time(_)))
            .or(axes.first())
            .copied();
        if !self.chosen.is_empty() {
            let channels = pick(columns, &self.chosen)?;
            let axis = axis.filter(|(index, _)| !channels.contains(index));
            return Ok(Choice {
                channels,
                axis,
                is_chosen: true,
            });
        }
        let mut channels: Vec<_> = (0..columns.len())
            .filter(|index| axes.binary_search_by_key(index, |axis| axis.0).is_err())
            .collect();
        let numbered = |index: usize| columns[index].heading.as_ref().and_then(Heading::numbered);
        let is_wanted = |&index: &usize| {
            let name = columns[index]
                .heading
                .as_ref()
                .map(|heading| heading.name.to_lowercase());
            self.stem.is_some()
                && (name == self.stem || numbered(index).map(|(stem, _)| stem) == self.stem)
        };
        let is_chosen = channels.iter().any(is_wanted);
        if is_chosen {
            channels.retain(is_wanted);
        } else if let [first, _, ..] = channels[..]
            && axis.is_none()
            && !values_only
            && numbered(first).is_none()
            && self.count.map_or(is_even(&columns[first].start), |count| {
                channels.len() == count + 1 && rises(&columns[first].start)
            })
        {
            axis = Some((channels.remove(0), Axis::Unnamed));
        }

        let names = |chosen: &[usize]| listing(chosen.iter().map(|&index| columns[index].label()));
        // Columns named y2, y1 are put in the order of their numbers.
        if let Some(mut named) = channels
            .iter()
            .map(|&index| Some((numbered(index)?, index)))
            .collect::<Option<Vec<_>>>()
            && named.windows(2).all(|pair| pair[0].0.0 == pair[1].0.0)
        {
            named.sort();
            if named.windows(2).any(|pair| pair[0].0 == pair[1].0) {
                return Err(refusal!(
                    Ambiguous,
                    "a name is repeated in {}; name each channel once",
                    names(&channels)
                ));
            }
            channels = named.into_iter().map(|(_, index)| index).collect();
        }
        if channels.is_empty() || self.count.is_some_and(|count| count != channels.len()) {
            let needed = self
                .count
                .map_or("at least 1".to_owned(), |count| count.to_string());
            let beside = axis
                .map(|(index, _)| format!(" beside the time or step in {}", columns[index].label()))
                .unwrap_or_default();
            return Err(refusal!(
                Invalid,
                "expected {needed} column(s) of values, but found {} ({}){beside}; keep one for each channel, and head a time column \"time\"",
                channels.len(),
                names(&channels)
            ));
        }
        Ok(Choice {
            channels,
            axis,
            is_chosen,
        })
    }
}

/// The place of each choice. An exact heading comes first, then a looser one, then a number.
fn pick(columns: &[Column], chosen: &[String]) -> Result<Vec<usize>> {
    let tests: [fn(&Column, &str) -> bool; 4] = [
        |column, choice| column.name() == choice,
        |column, choice| column.name().to_lowercase() == choice.to_lowercase(),
        |column, choice| {
            let bare = column
                .name()
                .split(['(', '[', '/'])
                .next()
                .unwrap_or_default();
            bare.trim().to_lowercase() == choice.to_lowercase()
        },
        |column, choice| choice.parse() == Ok(column.index + 1),
    ];
    let described = |column: &Column| {
        format!("{} {}", column.index + 1, column.name())
            .trim_end()
            .to_owned()
    };
    let mut places = Vec::new();
    for choice in chosen {
        let shown = printable(choice);
        let fitting = |test: &fn(&Column, &str) -> bool| -> Vec<_> {
            (0..columns.len())
                .filter(|&index| !choice.is_empty() && test(&columns[index], choice))
                .collect()
        };
        // A number that is both one column's heading and another's place has two readings.
        let mut found = tests
            .iter()
            .map(fitting)
            .find(|found| !found.is_empty())
            .unwrap_or_default();
        found.extend(fitting(&tests[3]));
        found.dedup();
        match found[..] {
            [] => {
                return Err(refusal!(
                    Missing,
                    "no column of numbers is \"{shown}\"; choose by name or number among {}",
                    listing(columns.iter().map(described))
                ));
            }
            [place] if places.contains(&place) => {
                return Err(refusal!(
                    Invalid,
                    "{} is chosen twice; choose it once",
                    columns[place].label()
                ));
            }
            [place] => places.push(place),
            _ => {
                return Err(refusal!(
                    Ambiguous,
                    "\"{shown}\" could be any of the columns {}; give each its own heading, or choose by number",
                    listing(found.iter().map(|&index| described(&columns[index])))
                ));
            }
        }
    }
    Ok(places)
}

fn named_axis(column: &Column) -> Option<Axis> {
    let heading = column.heading.as_ref()?;
    let axis = if column.is_row_index() {
        Axis::Unnamed
    } else {
        heading.axis()?
    };
    (heading.is_surely_time() || rises(&column.start)).then_some(axis)
}

/// A cell that is no number does not count against it, and is refused later with its line.
pub(super) fn rises(numbers: &[f64]) -> bool {
    !numbers.windows(2).any(|pair| pair[1] <= pair[0])
}

fn is_even(numbers: &[f64]) -> bool {
    let [first, second, _, ..] = *numbers else {
        return false;
    };
    let step = second - first;
    step > 0.0
        && numbers
            .windows(2)
            .all(|pair| (pair[1] - pair[0] - step).abs() <= 0.01 * step)
}
