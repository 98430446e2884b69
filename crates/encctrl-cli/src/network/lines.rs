//! Rows of numbers from a stream of text, each as soon as its line ends.
//!
//! The numbers may be private references, so the buffers are wiped and no message quotes them.

use std::io::{self, ErrorKind, Read};

use zeroize::Zeroizing;

use super::row::{Received, Row};

/// The most characters in a line.
const LONGEST_LINE: usize = 8192;

/// The most lines of titles and column names before the first row.
const MOST_HEADINGS: usize = 8;

const BYTE_ORDER_MARK: char = '\u{feff}';

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
}

pub(super) struct Lines<R> {
    source: R,
    /// The columns' names, such as `y1`.
    columns: Vec<String>,
    buffer: Zeroizing<Vec<u8>>,
    unread: std::ops::Range<usize>,
    encoding: Option<Encoding>,
    /// The current line as UTF-8. It has room from the start, so it never moves.
    line: Zeroizing<Vec<u8>>,
    number: u64,
    after_return: bool,
    headings_left: usize,
}

impl<R: Read> Lines<R> {
    pub(super) fn new(source: R, columns: Vec<String>) -> Self {
        Self {
            source,
            columns,
            buffer: vec![0; 4096].into(),
            unread: 0..0,
            encoding: None,
            line: Vec::with_capacity(LONGEST_LINE + 4).into(),
            number: 0,
            after_return: false,
            headings_left: MOST_HEADINGS,
        }
    }

    pub(super) fn next_row(&mut self) -> io::Result<Received> {
        while self.next_line()? {
            self.number += 1;
            let outcome = match self.line.len() {
                LONGEST_LINE.. => Err(format!("it has {LONGEST_LINE} characters or more")),
                _ => self.parse(),
            };
            match outcome {
                Ok(None) => {}
                Ok(Some(row)) => return Ok(Received::Row(row)),
                Err(problem) => {
                    return Ok(Received::Bad(format!("line {}: {problem}", self.number)));
                }
            }
        }
        Ok(Received::End)
    }

    /// Waits until `count` bytes are unread. False at the end of the stream.
    fn fill(&mut self, count: usize) -> io::Result<bool> {
        while self.unread.len() < count {
            self.buffer.copy_within(self.unread.clone(), 0);
            self.unread = 0..self.unread.len();
            match self.source.read(&mut self.buffer[self.unread.end..]) {
                Ok(0) => return Ok(false),
                Ok(read) => self.unread.end += read,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }

    fn encoding(&mut self) -> io::Result<Encoding> {
        if self.encoding.is_none() && self.fill(2)? {
            self.encoding = Some(match self.buffer[self.unread.clone()] {
                [0xff, 0xfe, ..] | [1..=255, 0, ..] => Encoding::Utf16(u16::from_le_bytes),
                [0xfe, 0xff, ..] | [0, 1..=255, ..] => Encoding::Utf16(u16::from_be_bytes),
                _ => Encoding::Utf8,
            });
        }
        Ok(self.encoding.unwrap_or(Encoding::Utf8))
    }

    /// Reads a line, or as much as a line may have. False at the end of the stream.
    fn next_line(&mut self) -> io::Result<bool> {
        // The rest of an overlong line is never taken for a line of its own.
        let mut skipping = self.line.len() >= LONGEST_LINE;
        self.line.clear();
        let encoding = self.encoding()?;
        let width = if let Encoding::Utf8 = encoding { 1 } else { 2 };
        let mut letter = [0; 4];
        while self.line.len() < LONGEST_LINE {
            if !self.fill(width)? {
                return Ok(!self.line.is_empty());
            }
            let unit = &self.buffer[self.unread.start..][..width];
            self.unread.start += width;
            let bytes = match encoding {
                Encoding::Utf8 => unit,
                Encoding::Utf16(join) => char::from_u32(join([unit[0], unit[1]]).into())
                    .unwrap_or(char::REPLACEMENT_CHARACTER)
                    .encode_utf8(&mut letter)
                    .as_bytes(),
            };
            let after_return = std::mem::replace(&mut self.after_return, bytes == b"\r");
            match bytes {
                b"\n" if after_return => {}
                b"\n" | b"\r" if skipping => skipping = false,
                b"\n" | b"\r" => break,
                _ if skipping => {}
                _ => self.line.extend_from_slice(bytes),
            }
        }
        Ok(true)
    }

    /// The line's row, or nothing for a blank line, a comment or a heading.
    fn parse(&mut self) -> Result<Option<Row>, String> {
        let text = Zeroizing::new(String::from_utf8_lossy(&self.line).into_owned());
        let padding =
            |c: char| c.is_whitespace() || ['[', ']', BYTE_ORDER_MARK, '\x1a'].contains(&c);
        let text = text.trim_matches(padding);
        let cells = split(text);
        if cells.is_empty() || is_comment(text) {
            return Ok(None);
        }
        if self.headings_left > 0 && is_heading(&cells) {
            self.headings_left -= 1;
            return self.check_order(&cells).map(|()| None);
        }
        self.headings_left = 0;
        if cells.len() != self.columns.len() {
            let hint = match cells.len() > self.columns.len() && !text.contains('.') {
                true => " (with decimal commas, end each number with a semicolon)",
                false => "",
            };
            let (count, names) = (cells.len(), self.columns.join(" "));
            return Err(format!(
                "it has {count} values, and must have just these: {names}{hint}"
            ));
        }
        let mut row = Row::new(Vec::with_capacity(cells.len()));
        for (cell, name) in cells.iter().zip(&self.columns) {
            if !text.contains(';') && may_group_thousands(cell) {
                return Err(format!(
                    "the comma in {name} may group thousands: use a decimal point"
                ));
            }
            match number(cell).filter(|value| !value.is_nan()) {
                Some(value) if value.is_finite() => row.push(value),
                Some(_) => return Err(format!("{name} is infinite: check what measures it")),
                None => return Err(format!("{name} is not a number: write it as in -1.5e-3")),
            }
        }
        Ok(Some(row))
    }

    /// Columns are taken by their place, so a heading that puts one of ours elsewhere is refused.
    fn check_order(&self, cells: &[&str]) -> Result<(), String> {
        let misplaced = cells.iter().enumerate().any(|(place, cell)| {
            let found = self
                .columns
                .iter()
                .position(|name| name.eq_ignore_ascii_case(cell));
            found.is_some_and(|found| found != place)
        });
        match misplaced {
            true => Err(format!(
                "the columns must be, in this order: {}",
                self.columns.join(" ")
            )),
            false => Ok(()),
        }
    }
}

/// Splits at semicolons, at tabs, at commas or at spaces: the first that the line uses between cells.
fn split(text: &str) -> Vec<&str> {
    let at = |mark: char| {
        let cells = text
            .split(mark)
            .map(|cell| cell.trim().trim_matches('"').trim());
        let mut cells: Vec<_> = cells.collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        cells
    };
    if let Some(mark) = [';', '\t'].into_iter().find(|mark| text.contains(*mark)) {
        return at(mark);
    }
    let cells = at(',');
    match cells.iter().any(|cell| cell.contains(' ')) && !is_heading(&cells) {
        true => text.split_whitespace().collect(),
        false => cells,
    }
}

/// `#N/A` and `#DIV/0!` are a spreadsheet's lost values, not comments.
fn is_comment(text: &str) -> bool {
    let word = text.split([',', ';', '\t', ' ']).next().unwrap_or_default();
    text.starts_with(['#', '%']) && !(word == "#N/A" || word.ends_with(['!', '?']))
}

fn is_heading(cells: &[&str]) -> bool {
    let is_word = |cell: &str| {
        let first = cell.split_whitespace().next().unwrap_or_default();
        let lost = ["na", "n/a", "null", "none", "error"];
        cell.starts_with(|c: char| c.is_alphabetic() || c == '(')
            && number(first).is_none()
            && !lost.iter().any(|word| word.eq_ignore_ascii_case(first))
    };
    cells.iter().all(|cell| cell.is_empty() || is_word(cell))
}

fn may_group_thousands(cell: &str) -> bool {
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = cell.trim_start_matches(['-', '+', '\u{2212}']);
    unsigned.split_once(',').is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3 && digits(rest)
    })
}

fn number(cell: &str) -> Option<f64> {
    if cell.starts_with(',') || cell.ends_with(',') {
        return None;
    }
    let mut plain = Zeroizing::new(String::with_capacity(cell.len()));
    plain.extend(cell.chars().map(|letter| match letter {
        ',' => '.',
        '\u{2212}' => '-',
        'D' | 'd' => 'e',
        other => other,
    }));
    plain.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives one byte at a time, as a slow serial line does.
    struct Trickle<'a>(&'a [u8]);

    impl Read for Trickle<'_> {
        fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
            self.0.read(&mut out[..1])
        }
    }

    fn rows(bytes: &[u8]) -> Vec<Result<Vec<f64>, String>> {
        let mut lines = Lines::new(Trickle(bytes), vec!["y1".into(), "s1".into()]);
        let next = || match lines.next_row().unwrap() {
            Received::Row(row) => Some(Ok(row.to_vec())),
            Received::Bad(problem) => Some(Err(problem)),
            Received::End => None,
        };
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn ordinary_spellings_read_alike() {
        let marked = "\u{feff}y1,s1\r\n\u{2212}1.5,2\r\n0.25,3\r\n";
        let utf16 = |split: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(split).collect();
        let spellings: [Vec<u8>; 11] = [
            "-1.5 2\n0.25 3\n".into(),
            "  -1.5, 2\r0.25,3,".into(),
            "-1,5;2\n;\n\n0,25;3;\n".into(),
            "-1,5\t2\n0,25 3,0\n".into(),
            "# log\nValve test 3\nLevel [m],Set point\n\"-1.5\",\"+2\"\n% pause\n2.5D-1,3e0\n"
                .into(),
            "[-1.5, 2.0]\n[0.25 3.  ]\n".into(),
            b"H\xf6he,Soll\n-1.5,2\n.25,3\n\x1a".into(),
            marked.into(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
            "-1.5 2\n0.25 3"
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect(),
        ];
        for text in spellings {
            let expected = [Ok(vec![-1.5, 2.0]), Ok(vec![0.25, 3.0])];
            assert_eq!(rows(&text), expected, "{}", text.escape_ascii());
        }
    }

    #[test]
    fn a_doubtful_line_is_named_and_the_next_is_read() {
        let long = "1".repeat(3 * LONGEST_LINE) + " 2";
        for (line, complaint) in [
            ("7", "must have just these: y1 s1"),
            ("1,5,2,5", "decimal commas"),
            ("1,234 5", "thousands"),
            ("nan 1", "y1 is not a number"),
            ("-Inf 1", "y1 is infinite"),
            ("1 1e999", "s1 is infinite"),
            ("#N/A,1", "y1 is not a number"),
            (",1", "y1 is not a number"),
            ("1 0.5V", "s1 is not a number"),
            ("s1,y1", "in this order"),
            (&long, "characters or more"),
        ] {
            let read = rows(format!("\r\n{line}\r\n4 5\n").as_bytes());
            let problem = read[0].as_ref().unwrap_err();
            assert!(
                problem.starts_with("line 2: ") && problem.contains(complaint),
                "{problem}"
            );
            assert_eq!(read[1..], [Ok(vec![4.0, 5.0])]);
        }
        assert!(rows(b"1 2\nsensor,fault\n")[1].is_err());
    }
}
