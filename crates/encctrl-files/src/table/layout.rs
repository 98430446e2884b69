//! Finds where a table's numbers begin, which columns hold them, and what those are called.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::Purpose;
use super::cell::{self, Kind};
use super::dialect::{Line, Separator, Splitter};
use super::heading::{Axis, Heading};
use crate::Result;
use crate::error::refusal;

struct Row<'a> {
    line: usize,
    cells: Vec<Cow<'a, str>>,
    kinds: Vec<Kind>,
}

impl Row<'_> {
    fn kind(&self, column: usize) -> Kind {
        self.kinds.get(column).copied().unwrap_or(Kind::Empty)
    }

    /// Whether the cells from `start` on are 0, 1, 2, ...: the names that pandas gives by default.
    fn counts_from(&self, start: usize) -> bool {
        self.cells.len() > start
            && self.cells[start..]
                .iter()
                .zip(0..)
                .all(|(cell, index)| *cell == index.to_string())
    }

    /// Whether this row gives the units of the columns that `header` names, though it looks like a flawed
    /// row of numbers: a dash or a 1 stands for no unit. A lone dash may be a lost value, so it is none.
    fn is_units_under(&self, header: &Self) -> bool {
        let is_names = header.cells.len() >= self.cells.len()
            && header
                .cells
                .iter()
                .any(|name| name.contains(char::is_alphabetic))
            && !header.kinds.contains(&Kind::Number);
        let is_time_unit = |(name, unit): (&Cow<'_, str>, &Cow<'_, str>)| {
            matches!(Heading::new(name).axis(), Some(Axis::Time(_))) && Heading::is_time_unit(unit)
        };
        let has_no_unit = |cell: &Cow<'_, str>| cell.is_empty() || cell::is_dash(cell);
        let has_time_unit = header.cells.iter().zip(&self.cells).any(is_time_unit);
        is_names && header.cells.len() > 1 && (has_time_unit || self.cells.iter().all(has_no_unit))
    }

    /// Whether numbers name the columns here, after a blank corner or the name of the time.
    fn is_numeric_header(&self) -> bool {
        self.cells.first().is_some_and(|corner| {
            (corner.is_empty() && self.counts_from(1))
                || (Heading::new(corner).axis().is_some()
                    && self.cells[1..]
                        .iter()
                        .all(|cell| cell.parse::<u16>().is_ok()))
        })
    }
}

/// A column of numbers.
pub(crate) struct Column {
    /// Its place among all the cells of a row, from 0.
    pub(crate) index: usize,
    pub(crate) heading: Option<Heading>,
    /// Its first numbers, with NaN for what is none.
    pub(crate) start: Vec<f64>,
}

pub(super) struct Layout {
    pub(super) first_line: usize,
    pub(super) columns: Vec<Column>,
    /// For each place in a row, whether anything may stand there.
    pub(super) used: Vec<bool>,
}

impl Layout {
    pub(super) fn find(
        lines: &[Line<'_>],
        splitter: &mut Splitter,
        purpose: Purpose,
    ) -> Result<Self> {
        let rows: Vec<_> = (lines.iter().filter(|line| line.comment().is_none()))
            .map(|line| {
                let cells = splitter.cells(line.text);
                Row {
                    line: line.number,
                    kinds: cells.iter().map(|cell| Kind::of(cell)).collect(),
                    cells,
                }
            })
            .collect();
        let (first, width) =
            first_numbers(&rows).ok_or_else(|| refusal!(Missing, "no rows of numbers"))?;
        let (above, body) = rows.split_at(first);
        let first_line = body[0].line;

        let mut titles: Vec<_> = above.iter().map(|row| row.cells.clone()).collect();
        // numpy.savetxt writes its header as a comment, with whatever separator it was given.
        if let Some(comment) = lines
            .iter()
            .take_while(|line| line.number < first_line)
            .last()
            .and_then(|line| line.comment())
            && above.is_empty()
        {
            titles.extend([
                splitter.cells(comment),
                Splitter::new(Separator::Comma).cells(comment),
            ]);
        }
        if splitter.separator == Separator::Spaces {
            titles.iter_mut().for_each(attach_units);
        }
        let headings = headings(&titles, width, above.is_empty());
        if headings.is_empty() {
            refuse_default_names(body, purpose)?;
        }

        let widest = body.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let mut layout = Self {
            first_line,
            columns: Vec::new(),
            used: Vec::new(),
        };
        for index in 0..widest.max(headings.len()) {
            let count = |wanted: fn(Kind) -> bool| {
                body.iter().filter(|row| wanted(row.kind(index))).count()
            };
            let (values, labels) = (count(Kind::is_value), count(|kind| kind >= Kind::Stamp));
            let heading = headings.get(index);
            let named = heading.is_some_and(|heading| !heading.name.is_empty());
            let numeric = values > 0 && 2 * values >= labels && (index < width || named);
            // A word after a number may be its unit between spaces, or a symbol in a matrix.
            let has_notes = splitter.separator != Separator::Spaces && purpose != Purpose::Matrix;
            let is_label = labels > 0 && (has_notes || layout.columns.is_empty());
            layout.used.push(numeric || is_label || named);
            if numeric {
                let number = |row: &Row<'_>| {
                    row.cells
                        .get(index)
                        .and_then(|cell| cell::number(cell).ok())
                        .unwrap_or(f64::NAN)
                };
                layout.columns.push(Column {
                    index,
                    heading: heading.cloned(),
                    start: body.iter().map(number).collect(),
                });
            }
        }
        if layout.columns.is_empty() {
            return Err(refusal!(Missing, "no column of numbers").at_line(first_line));
        }
        Ok(layout)
    }
}

/// The index of the first row of numbers, and the usual number of cells in such a row.
fn first_numbers(rows: &[Row<'_>]) -> Option<(usize, usize)> {
    let pattern = |row: &Row<'_>| {
        row.kinds
            .iter()
            .map(|kind| kind.is_value())
            .collect::<Vec<_>>()
    };
    let is_header = |index: usize| {
        let is_units = || index > 0 && rows[index].is_units_under(&rows[index - 1]);
        // "error" is a heading at the top, and a lost value anywhere else.
        let is_error = || {
            index == 0 && matches!(&rows[0].cells[..], [cell] if cell.eq_ignore_ascii_case("error"))
        };
        index + 1 < rows.len() && (rows[index].is_numeric_header() || is_units() || is_error())
    };
    let candidates =
        || (0..rows.len()).filter(|&index| rows[index].kinds.iter().any(|kind| kind.is_value()));
    // On a tie the last pattern wins, since titles come first; but a short row never sets the width.
    let mut patterns = BTreeMap::new();
    for index in candidates() {
        let (count, last) = patterns.entry(pattern(&rows[index])).or_insert((0, 0));
        (*count, *last) = (*count + 1, index);
    }
    let (usual, _) = patterns
        .into_iter()
        .max_by_key(|(pattern, (count, last))| {
            (
                *count,
                pattern.iter().filter(|&&value| value).count(),
                *last,
            )
        })?;
    let is_plain =
        |row: &Row<'_>| row.kinds.contains(&Kind::Number) && !row.kinds.contains(&Kind::Word);
    let mut first = candidates().find(|&index| {
        !is_header(index) && (is_plain(&rows[index]) || pattern(&rows[index]) == usual)
    })?;
    // A flawed first row must be refused like any other, not skipped as a title.
    while let Some(row) = first
        .checked_sub(1)
        .filter(|&index| !is_header(index))
        .map(|index| &rows[index])
    {
        let has_number = row.kinds.contains(&Kind::Number)
            && (row.kinds.len() == usual.len() || row.kind(0) == Kind::Number);
        let has_no_words = row.kinds.iter().all(|&kind| kind <= Kind::Spoilt)
            || row.cells.iter().all(|cell| cell::is_dash(cell))
            || (first > 1 && row.cells.iter().all(|cell| cell::is_status(cell)));
        let ends_in_number = |cell: &str| {
            cell.rsplit(' ')
                .next()
                .is_some_and(|word| Kind::of(word) == Kind::Number)
        };
        let under_header = usual.len() == 1
            && first > 1
            && matches!(&row.cells[..], [cell] if ends_in_number(cell));
        if !has_number && !has_no_words && !under_header {
            break;
        }
        first -= 1;
    }
    Some((first, usual.len()))
}

/// Joins `time (s)` again after a split at spaces.
fn attach_units(cells: &mut Vec<Cow<'_, str>>) {
    cells.dedup_by(|unit, name| {
        let is_unit = unit.starts_with(['(', '[']);
        if is_unit {
            name.to_mut().push_str(unit);
        }
        is_unit
    });
}

/// Picks the row of names among those above the numbers. The row below it may give units.
fn headings(titles: &[Vec<Cow<'_, str>>], width: usize, in_comment: bool) -> Vec<Heading> {
    let fits =
        |title: &[Cow<'_, str>]| title.len() == width || (title.len() > width && !in_comment);
    let rank = |&(index, title): &(usize, &Vec<Cow<'_, str>>)| {
        let known = title
            .iter()
            .map(|name| Heading::new(name))
            .filter(|name| name.axis().is_some() || name.numbered().is_some());
        let filled = title
            .iter()
            .take(width)
            .filter(|name| !name.is_empty())
            .count();
        (
            known.count(),
            filled,
            title.len() == width,
            std::cmp::Reverse(index),
        )
    };
    let Some((index, names)) = titles
        .iter()
        .enumerate()
        .filter(|(_, title)| fits(title))
        .max_by_key(rank)
    else {
        return Vec::new();
    };
    let units = titles.get(index + 1).filter(|_| !in_comment);
    let unit = |column: usize| {
        units
            .and_then(|units| units.get(column))
            .map(|unit| unit.to_string())
            .unwrap_or_default()
    };
    names
        .iter()
        .enumerate()
        .map(|(column, name)| Heading {
            name: name.to_string(),
            unit: unit(column),
        })
        .collect()
}

/// `DataFrame.to_csv(index=False)` heads unnamed columns 0, 1, ... and writes every value with a point.
fn refuse_default_names(body: &[Row<'_>], purpose: Purpose) -> Result<()> {
    let [first, rest @ ..] = body else {
        return Ok(());
    };
    let cells = || rest.iter().flat_map(|row| &row.cells);
    let telling =
        first.cells.len() > 1 || (purpose != Purpose::Matrix && cells().any(|cell| cell == "0.0"));
    if first.counts_from(0)
        && rest.len() > 1
        && telling
        && cells().all(|cell| cell.contains(['.', 'e']))
    {
        let cure = "save with header=False, or write the 0 as 0.0 if it is a value";
        return Err(refusal!(
            Ambiguous,
            "this row may be values, or the column numbers that pandas writes; {cure}"
        )
        .at_line(first.line));
    }
    Ok(())
}
