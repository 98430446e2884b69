//! What one cell of a table holds.

use crate::error::{printable, refusal};
use crate::{Error, Result};

/// What a cell looks like, before it is known whether it is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Empty,
    Number,
    /// It stands where a number should: `NaN`, `#N/A`, `0.5 V`. Never taken for a title or a label.
    Spoilt,
    /// A date or a time of day.
    Stamp,
    Word,
}

impl Kind {
    pub(super) fn of(cell: &str) -> Self {
        if cell.is_empty() {
            return Self::Empty;
        }
        if parse(cell).is_some_and(f64::is_finite) {
            return Self::Number;
        }
        let unsigned = cell.trim_start_matches([
            '-', '\u{2212}', '+', '.', '(', '~', '<', '>', '$', '\'', ' ',
        ]);
        if is_stamp(cell) {
            Self::Stamp
        } else if is_missing(cell)
            || (unsigned.starts_with(char::is_numeric) && !cell.starts_with("1/"))
        {
            Self::Spoilt
        } else {
            Self::Word
        }
    }

    pub(super) fn is_value(self) -> bool {
        matches!(self, Self::Number | Self::Spoilt)
    }
}

fn is_stamp(cell: &str) -> bool {
    let count = |mark| cell.matches(mark).count();
    let date = cell.split([' ', 'T']).next().unwrap_or_default();
    let is_date = ['-', '/', '.'].into_iter().any(|mark| {
        let parts: Vec<_> = date.splitn(4, mark).collect();
        matches!(parts[..], [a, b, c] if !a.is_empty() && (1..=2).contains(&b.len()) && !c.is_empty()
            && date.chars().all(|c| c == mark || c.is_ascii_digit()))
    });
    let is_clock = count(':') > 0 && cell.len() <= 40 && count(',') + count(';') + count('\t') == 0;
    cell.starts_with(|c: char| c.is_ascii_digit()) && (is_clock || (is_date && date == cell))
}

fn is_missing(cell: &str) -> bool {
    let words = [
        "nan", "inf", "infinity", "na", "n/a", "null", "none", "error", "?",
    ];
    is_spreadsheet_error(cell)
        || words.iter().any(|word| {
            cell.trim_start_matches(['-', '+'])
                .eq_ignore_ascii_case(word)
        })
}

/// A dash stands for a unit where there is none, and for a value that was lost.
pub(super) fn is_dash(cell: &str) -> bool {
    !cell.is_empty()
        && cell
            .chars()
            .all(|c| "-\u{2212}\u{2013}\u{2014}".contains(c))
}

/// Whether this is what a logger or a spreadsheet writes in place of a value, and so is no unit.
pub(super) fn is_status(cell: &str) -> bool {
    let words = [
        "bad",
        "bad input",
        "no data",
        "missing",
        "invalid",
        "undefined",
        "overflow",
        "overload",
        "ovld",
        "err",
        "nil",
        "nat",
        "<na>",
        "true",
        "false",
    ];
    is_missing(cell) || words.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Whether the text starts with `#N/A`, `#DIV/0!` or the like, in any language: no comment, but a lost value.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else {
        return false;
    };
    let word = rest
        .split([',', ';', '\t', ' ', '|'])
        .next()
        .unwrap_or_default();
    let shouted = word.len() > 1 && !word.contains(char::is_lowercase);
    shouted && (word.ends_with(['!', '?']) || ["N/A", "NV", "N/D", "N/B"].contains(&word))
}

/// Reads a number with a decimal point or comma, a typographic minus or Fortran's `D` exponent.
fn parse(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| {
        if cell.starts_with(',') || cell.ends_with(',') {
            return None;
        }
        let plain = |c| match c {
            ',' => '.',
            '\u{2212}' | '\u{2013}' => '-',
            'd' | 'D' => 'e',
            c => c,
        };
        cell.chars().map(plain).collect::<String>().parse().ok()
    })
}

/// The number in a cell, if it is finite.
pub(super) fn number(cell: &str) -> Result<f64> {
    parse(cell)
        .filter(|number| number.is_finite())
        .ok_or_else(|| not_a_number(cell))
}

fn not_a_number(cell: &str) -> Error {
    let shown = printable(cell);
    let bare: String = cell
        .chars()
        .filter(|&c| !(c.is_whitespace() || ",.'".contains(c)))
        .collect();
    if cell.is_empty() {
        refusal!(Invalid, "the cell is empty; fill it in")
    } else if is_dash(cell) {
        refusal!(
            Invalid,
            "\"{shown}\" is not a number; fill in the value, or write [-] if it stands for no unit"
        )
    } else if parse(cell).is_some() || is_missing(cell) {
        refusal!(Invalid, "\"{shown}\" is not a finite number; replace it")
    } else if bare.parse::<f64>().is_ok() {
        refusal!(
            Invalid,
            "\"{shown}\" is not one number; remove thousands separators, and use one separator between cells"
        )
    } else {
        refusal!(
            Invalid,
            "\"{shown}\" is not a number; write a plain number, or start the line with # to skip it"
        )
    }
}

/// Watches the decimal marks of a file, since one of them may group thousands instead.
#[derive(Default)]
pub(super) struct Marks {
    /// The first number with a mark: the mark, its line and its text.
    first: Option<(u8, usize, String)>,
    /// Some number cannot be a grouped integer.
    certain: bool,
    /// Some number has no mark.
    bare: bool,
}

impl Marks {
    pub(super) fn watch(&mut self, cell: &str, line: usize) -> Result<()> {
        let Some(at) = cell.bytes().position(|byte| byte == b'.' || byte == b',') else {
            self.bare = true;
            return Ok(());
        };
        let mark = cell.as_bytes()[at];
        let (first, first_line, text) = self
            .first
            .get_or_insert_with(|| (mark, line, printable(cell)));
        if *first != mark {
            return Err(refusal!(
                Ambiguous,
                "\"{}\" and \"{text}\" on line {first_line} have different decimal marks; use one, and no thousands separators",
                printable(cell)
            ));
        }
        if !self.certain {
            let (whole, fraction) = (
                cell[..at].trim_start_matches(|c: char| !c.is_ascii_digit()),
                &cell[at + 1..],
            );
            let group = fraction.len() == 3 && fraction.bytes().all(|byte| byte.is_ascii_digit());
            self.certain = !(group && (1..=3).contains(&whole.len()) && !whole.starts_with('0'));
        }
        Ok(())
    }

    /// Refuses a file in which every mark may group thousands, unless it is the usual decimal mark for
    /// the file's separator.
    pub(super) fn finish(self, semicolons: bool) -> Result<()> {
        match self.first {
            Some((mark, line, text))
                if !self.certain
                    && if mark == b',' {
                        !semicolons
                    } else {
                        semicolons && self.bare
                    } =>
            {
                Err(refusal!(
                    Ambiguous,
                    "\"{text}\" may have a decimal mark or a thousands separator; \
                     write it with four decimals, or as a plain integer"
                )
                .at_line(line))
            }
            _ => Ok(()),
        }
    }
}
