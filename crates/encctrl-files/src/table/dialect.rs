//! Splits text into rows and cells, and finds out how.

use std::borrow::Cow;

use csv_core::ReadFieldResult;

use super::Purpose;
use super::cell::{self, Kind};
use crate::error::{printable, refusal};
use crate::{Result, limits};

/// One row of the file, which a quoted line break can spread over several lines.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) number: usize,
    pub(super) text: &'a str,
}

impl<'a> Line<'a> {
    /// What follows the comment sign, if the whole line is a comment.
    pub(super) fn comment(self) -> Option<&'a str> {
        let text = self.text.trim_start();
        let signed =
            text.starts_with(['#', '%']) || text.starts_with("//") || text.starts_with("```");
        (signed && !cell::is_spreadsheet_error(text))
            .then(|| text.trim_start_matches(['#', '%', '/', '`']))
    }

    /// Whether the line is blank, separators only, or a rule such as `-----`.
    fn is_blank(self) -> bool {
        let mut marks = self
            .text
            .chars()
            .filter(|&c| !(c.is_whitespace() || ",;|".contains(c)));
        match marks.next() {
            None => true,
            Some('"') => self.text.contains([',', ';', '\t']) && marks.all(|c| c == '"'),
            Some(first) => {
                ["---", "==="].iter().any(|rule| self.text.contains(rule))
                    && marks.chain([first]).all(|c| "-=+:".contains(c))
            }
        }
    }
}

/// The rows of a text that are not blank.
pub(super) fn lines(text: &str) -> impl Iterator<Item = Result<Line<'_>>> {
    let (mut rest, mut number) = (text, 1);
    let next = move || {
        let first = Line {
            number,
            text: rest.split_inclusive('\n').next()?,
        };
        let spread = first.text.contains('"') && first.comment().is_none();
        let length = if spread {
            quoted_length(rest)
        } else {
            Some(first.text.len())
        };
        let Some(length) = length.filter(|&length| length <= limits::ROW_BYTES) else {
            rest = "";
            let error = match length {
                None => refusal!(Invalid, "a quotation mark is never closed"),
                Some(_) => refusal!(
                    TooLarge,
                    "the row is longer than {} MiB; write one row for each step",
                    limits::ROW_BYTES >> 20
                ),
            };
            return Some(Err(error.at_line(number)));
        };
        let line = Line {
            number,
            text: rest[..length].trim_end_matches('\n'),
        };
        number += 1 + if spread {
            line.text.matches('\n').count()
        } else {
            0
        };
        rest = &rest[length..];
        Some(Ok(line))
    };
    std::iter::from_fn(next).filter(|line| !line.as_ref().is_ok_and(|line| line.is_blank()))
}

/// The length of the first row. Only a quotation mark that starts a cell opens a quotation.
fn quoted_length(text: &str) -> Option<usize> {
    let (mut quoted, mut may_open) = (false, true);
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'"' if quoted || may_open => (quoted, may_open) = (!quoted, true),
            b'\n' if !quoted => return Some(at + 1),
            b' ' => {}
            _ => may_open = b",;\t|".contains(&byte),
        }
    }
    (!quoted).then_some(text.len())
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Separator {
    Semicolon,
    Tab,
    Bar,
    Comma,
    Spaces,
    /// One column.
    None,
}

pub(super) struct Splitter {
    pub(super) separator: Separator,
    /// Made when the first quotation mark is met, since making it is slow.
    quoted: Option<csv_core::Reader>,
    buffer: Vec<u8>,
}

impl Splitter {
    pub(super) fn new(separator: Separator) -> Self {
        Self {
            separator,
            quoted: None,
            buffer: Vec::new(),
        }
    }

    fn byte(separator: Separator) -> u8 {
        match separator {
            Separator::Semicolon => b';',
            Separator::Tab => b'\t',
            Separator::Bar => b'|',
            Separator::Comma => b',',
            Separator::Spaces => b' ',
            Separator::None => 0,
        }
    }

    pub(super) fn cells<'a>(&mut self, text: &'a str) -> Vec<Cow<'a, str>> {
        let mut cells = Vec::new();
        self.split(text, &mut cells);
        cells
    }

    /// Replaces `cells` by those of one row, trimmed, without empty cells at the end.
    pub(super) fn split<'a>(&mut self, mut text: &'a str, cells: &mut Vec<Cow<'a, str>>) {
        cells.clear();
        if text.contains('"') {
            self.split_quoted(text, cells);
        } else {
            // A remark follows a number and a space. MATLAB users end rows with semicolons.
            let remark = text.find('#').filter(|&at| {
                text[..at].ends_with([' ', '\t']) && !cell::is_spreadsheet_error(&text[at..])
            });
            if let Some(at) = remark.filter(|&at| {
                text[..at]
                    .trim_end()
                    .ends_with(|c: char| c.is_ascii_digit())
            }) {
                text = &text[..at];
            }
            text = text.trim_end().trim_end_matches(';');
            match self.separator {
                Separator::Spaces => cells.extend(text.split_ascii_whitespace().map(Cow::Borrowed)),
                separator => cells.extend(
                    text.split(char::from(Self::byte(separator)))
                        .map(|cell| Cow::Borrowed(cell.trim())),
                ),
            }
        }
        while cells.last().is_some_and(|cell| cell.is_empty()) {
            cells.pop();
        }
    }

    fn split_quoted(&mut self, text: &str, cells: &mut Vec<Cow<'_, str>>) {
        let quoted = self.quoted.get_or_insert_with(|| {
            csv_core::ReaderBuilder::new()
                .delimiter(Self::byte(self.separator))
                .build()
        });
        quoted.reset();
        self.buffer.resize(text.len() + 1, 0);
        let (mut input, mut filled) = (text.as_bytes(), 0);
        loop {
            // A space before a quotation mark would make it an ordinary letter.
            while let (0, [b' ', rest @ ..]) = (filled, input) {
                input = rest;
            }
            let (result, read, written) = quoted.read_field(input, &mut self.buffer[filled..]);
            (input, filled) = (&input[read..], filled + written);
            match result {
                ReadFieldResult::InputEmpty => {}
                ReadFieldResult::Field { .. } => {
                    cells.push(Cow::Owned(
                        String::from_utf8_lossy(&self.buffer[..filled])
                            .trim()
                            .to_owned(),
                    ));
                    filled = 0;
                }
                ReadFieldResult::OutputFull | ReadFieldResult::End => return,
            }
        }
    }
}

/// Finds the separator of some rows: the one that leaves the most digits inside whole numbers.
pub(super) fn detect(lines: &[Line<'_>], purpose: Purpose) -> Result<Separator> {
    use Separator::{Bar, Comma, Semicolon, Spaces, Tab};
    let rows: Vec<_> = lines
        .iter()
        .copied()
        .filter(|line| line.comment().is_none())
        .collect();
    // Excel's own way to name the separator.
    match rows.first().map(|line| line.text.trim_matches([' ', '"'])) {
        Some("sep=;") => return Ok(Semicolon),
        Some("sep=,") => return Ok(Comma),
        _ => {}
    }
    let mut splitters = [Semicolon, Tab, Bar, Comma, Spaces, Separator::None].map(Splitter::new);
    let mut votes = [0; 6];
    let mut first_numbers = None;
    let mut commas_certain = false;
    for (index, row) in rows.iter().enumerate() {
        let scores = splitters.each_mut().map(|splitter| {
            let cells = splitter.cells(row.text);
            let present = row
                .text
                .contains(char::from(Splitter::byte(splitter.separator)));
            let applies = match splitter.separator {
                Separator::None => true,
                Semicolon => present,
                // A number and its unit are no two cells.
                Spaces => {
                    cells
                        .iter()
                        .filter(|cell| Kind::of(cell) != Kind::Word)
                        .count()
                        > 1
                }
                _ => {
                    cells.len() > 1
                        || (present && splitter.separator == Comma && !row.text.contains('"'))
                }
            };
            let read = cells
                .iter()
                .filter(|cell| applies && matches!(Kind::of(cell), Kind::Number | Kind::Stamp));
            read.map(|cell| cell.bytes().filter(u8::is_ascii_digit).count())
                .sum::<usize>()
        });
        let best = scores.into_iter().max().unwrap_or(0);
        if best > 0 {
            votes
                .iter_mut()
                .zip(scores)
                .for_each(|(votes, score)| *votes += usize::from(score == best));
            let [.., commas, _, whole] = scores;
            commas_certain |= commas > whole;
            if whole > 0 {
                first_numbers.get_or_insert(index);
            }
        }
    }
    let most = votes.into_iter().max().unwrap_or(0);
    let winner = splitters
        .iter()
        .zip(votes)
        .find(|(_, votes)| 2 * votes >= most && *votes > 0);
    match (
        winner.map(|(splitter, _)| splitter.separator),
        first_numbers,
    ) {
        (Some(Comma | Separator::None), Some(first)) if !commas_certain => {
            let above = lines
                .iter()
                .take_while(|line| line.number < rows[first].number)
                .last();
            comma_or_decimal(above, &rows[first..], purpose)
        }
        (Some(separator), _) => Ok(separator),
        (None, _) => Ok(if rows.iter().any(|row| row.text.contains(';')) {
            Semicolon
        } else {
            Comma
        }),
    }
}

/// Rows such as `0,5` are two integers or one number with a decimal comma.
fn comma_or_decimal(
    above: Option<&Line<'_>>,
    rows: &[Line<'_>],
    purpose: Purpose,
) -> Result<Separator> {
    let unquoted = rows.iter().filter(|row| !row.text.contains('"'));
    let pairs: Vec<_> = unquoted
        .filter_map(|row| Some((row, row.text.trim().split_once(',')?)))
        .collect();
    let Some(&(example, _)) = pairs.first() else {
        return Ok(Separator::None);
    };
    let heading = above.filter(|line| line.comment().is_none());
    let heads_two =
        heading.is_some_and(|line| Splitter::new(Separator::Comma).cells(line.text).len() == 2);
    // No one writes the integers 0,05 or -0,5.
    let decimal = pairs
        .iter()
        .any(|(_, (left, right))| *left == "-0" || (right.len() > 1 && right.starts_with('0')));
    let ragged = pairs.len() < rows.len();
    let counts_up = pairs.len() > 1 && pairs.windows(2).all(|pair| {
        matches!((pair[0].1.0.parse::<i64>(), pair[1].1.0.parse::<i64>()), (Ok(this), Ok(next)) if this.checked_add(1) == Some(next))
    });
    match purpose {
        _ if decimal => return Ok(Separator::None),
        Purpose::Signal(Some(2..)) => return Ok(Separator::Comma),
        _ if heads_two => return Ok(Separator::Comma),
        Purpose::Signal(Some(1)) if ragged || !counts_up => return Ok(Separator::None),
        Purpose::Signal(_) if !counts_up && heading.is_some() => return Ok(Separator::None),
        Purpose::Matrix if !ragged && pairs.iter().all(|(_, (_, right))| right.len() < 3) => {
            return Ok(Separator::Comma);
        }
        _ => {}
    }
    Err(refusal!(
        Ambiguous,
        "\"{}\" may be two numbers, or one with a decimal comma; add a first line \"sep=,\" for two or \"sep=;\" for one",
        printable(example.text.trim())
    )
    .at_line(example.number))
}
