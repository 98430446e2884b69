//! Matrices typed in MATLAB's notation.

use crate::error::{printable, refusal};
use crate::{Error, Matrix, Result, limits};

/// Reads a matrix typed as in MATLAB.
///
/// Spaces or commas part the entries, and semicolons or line breaks the rows. As in MATLAB, `[1 -2]` has
/// two entries and `[1 - 2]` one. Entries may use `+ - * / ^`, a transposing `'`, `pi`, `sqrt`, `exp`,
/// `eye`, `zeros`, `ones` and `diag`; `%` starts a comment and `...` continues a line. A list of lists
/// that is valid Python, `[[1, 2], [3, 4]]`, is read as NumPy reads it, a list to a row. Any other inner
/// brackets are MATLAB's blocks, so `[[1 2] [3 4]]` is one row.
///
/// ```
/// let a = encctrl_files::parse_matrix("[0 1; -2 -3/4]")?;
/// assert_eq!(a, nalgebra::DMatrix::from_row_slice(2, 2, &[0.0, 1.0, -2.0, -0.75]));
/// # Ok::<(), encctrl_files::Error>(())
/// ```
///
/// # Errors
/// If the text is not such a matrix, or an entry is not finite.
pub fn parse_matrix(text: &str) -> Result<Matrix> {
    // Documents and slides turn the minus sign and the apostrophe into these.
    let text = text
        .replace(['\u{2212}', '\u{2013}'], "-")
        .replace('\u{2019}', "'");
    let mut parser = Parser {
        rest: &text,
        depth: 0,
        work: 16 * limits::EXPANDED_NUMBERS,
        closed: None,
    };
    let matrix = parser.rows(None)?;
    if matrix.iter().all(|entry| entry.is_finite()) {
        Ok(matrix)
    } else {
        Err(refusal!(Invalid, "an entry is infinite or not a number"))
    }
}

/// Whether a space ends an entry, as it does directly inside square brackets.
#[derive(Clone, Copy, PartialEq)]
enum Spaces {
    Separate,
    Ignored,
}

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
    /// How many more entries may be computed, so that a short text cannot ask for a long job.
    work: usize,
    /// The last square brackets that were closed: the length of the text left at each end, and what
    /// parted their entries.
    closed: Option<(usize, usize, Gaps)>,
}

/// What parted the entries inside one pair of square brackets.
#[derive(Clone, Copy, Default)]
struct Gaps {
    semicolon: bool,
    /// Spaces alone, within a line.
    space: bool,
    /// A line break with no comma before it.
    bare_break: bool,
}

impl Gaps {
    fn is_python(self) -> bool {
        !(self.semicolon || self.space || self.bare_break)
    }
}

impl Parser<'_> {
    fn unexpected(&self, wanted: &str) -> Error {
        match self.rest.trim() {
            "" => refusal!(Invalid, "expected {wanted}, but the text ends"),
            rest => refusal!(Invalid, "expected {wanted} at \"{}\"", printable(rest)),
        }
    }

    fn charge(&mut self, rows: usize, columns: usize, cost: usize) -> Result<()> {
        let entries = rows.max(1).saturating_mul(columns.max(1));
        let most = limits::EXPANDED_NUMBERS;
        match self.work.checked_sub(entries.saturating_mul(cost.max(1))) {
            Some(left) if entries <= most => self.work = left,
            _ => {
                return Err(refusal!(
                    TooLarge,
                    "the expression is too large (at most {most} entries); save the matrix in a file"
                ));
            }
        }
        Ok(())
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest
            .strip_prefix(token)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    /// Skips spaces, comments and continuations, and says whether there were any.
    fn skip_spaces(&mut self) -> bool {
        let before = self.rest.len();
        loop {
            self.rest = self
                .rest
                .trim_start_matches(|c: char| c.is_whitespace() && c != '\n');
            let continued = self.rest.starts_with("...");
            if !continued && !self.rest.starts_with(['%', '#']) {
                return self.rest.len() < before;
            }
            self.rest = self.rest.trim_start_matches(|c| c != '\n');
            if continued {
                self.eat("\n");
            }
        }
    }

    /// The inside of square brackets up to `close`, or the whole text.
    fn rows(&mut self, close: Option<&str>) -> Result<Matrix> {
        let start = self.rest.len() + 1;
        let mut rows = vec![Vec::new()];
        // The gaps inside each entry, for as long as every entry is a bare pair of brackets.
        let mut lists = close.map(|_| Vec::new());
        let mut gaps = Gaps::default();
        let (mut after_entry, mut needs_comma) = (false, false);
        let (mut tight_comma, mut only_space) = (false, false);
        loop {
            self.skip_spaces();
            gaps.semicolon |= self.rest.starts_with(';');
            if close.map_or(self.rest.is_empty(), |close| self.eat(close)) {
                break;
            } else if self.eat(";") || self.eat("\n") {
                rows.push(Vec::new());
                (after_entry, tight_comma, only_space) = (false, false, false);
            } else if after_entry && self.eat(",") {
                tight_comma |= self.rest.starts_with(|c: char| c.is_ascii_digit());
                (after_entry, needs_comma) = (false, false);
            } else if self.rest.is_empty() {
                return Err(self.unexpected("a closing ]"));
            } else {
                only_space |= after_entry;
                gaps.space |= after_entry;
                gaps.bare_break |= needs_comma && !after_entry;
                let before = self.rest.len();
                let entry = self.sum(Spaces::Separate)?;
                if !self
                    .rest
                    .chars()
                    .next()
                    .is_none_or(|c| c.is_whitespace() || ",;]%#".contains(c))
                    && !self.rest.starts_with("...")
                {
                    return Err(self.unexpected("a space, a comma or a semicolon"));
                }
                match (&mut lists, self.closed) {
                    (Some(lists), Some((from, to, inside)))
                        if (from, to) == (before, self.rest.len()) =>
                    {
                        lists.push(inside)
                    }
                    _ => lists = None,
                }
                (after_entry, needs_comma) = (true, true);
                rows.last_mut()
                    .into_iter()
                    .for_each(|row| row.push(entry.clone()));
            }
            if tight_comma && only_space {
                return Err(refusal!(
                    Ambiguous,
                    "a row has both commas and spaces between numbers; write decimals with a point"
                ));
            }
        }
        self.closed = Some((start, self.rest.len(), gaps));
        if let Some(lists) = lists.filter(|lists| lists.len() > 1 && !gaps.semicolon && !gaps.space)
            && lists.iter().all(|inside| !inside.semicolon)
        {
            let is_python = gaps.is_python() && lists.iter().all(|inside| inside.is_python());
            let one_to_a_line = rows.iter().all(|row| row.len() <= 1);
            // NumPy wraps a long row, and MATLAB starts another at the break.
            if (is_python || one_to_a_line) && rows.iter().flatten().any(|list| list.nrows() > 1) {
                return Err(refusal!(
                    Ambiguous,
                    "inner brackets that span lines may be one row or several; \
                     write each row on one line, or end it with a semicolon"
                ));
            }
            if is_python {
                rows = rows.into_iter().flatten().map(|list| vec![list]).collect();
            }
        }
        self.join(rows)
    }

    fn join(&mut self, mut rows: Vec<Vec<Matrix>>) -> Result<Matrix> {
        rows.iter_mut()
            .for_each(|row| row.retain(|block| !block.is_empty()));
        rows.retain(|row| !row.is_empty());
        let width = |row: &Vec<Matrix>| row.iter().map(Matrix::ncols).sum::<usize>();
        let columns = rows.first().map_or(0, width);
        for (row, number) in rows.iter().zip(1..) {
            if width(row) != columns {
                return Err(refusal!(
                    Invalid,
                    "row {number} has {} entries, but row 1 has {columns}",
                    width(row)
                ));
            }
            if row.iter().any(|block| block.nrows() != row[0].nrows()) {
                return Err(refusal!(
                    Invalid,
                    "the blocks of row {number} differ in height"
                ));
            }
        }
        let height = rows.iter().map(|row| row[0].nrows()).sum();
        self.charge(height, columns, 1)?;
        let mut matrix = Matrix::zeros(height, columns);
        let mut top = 0;
        for row in &rows {
            let mut left = 0;
            for block in row {
                matrix.view_mut((top, left), block.shape()).copy_from(block);
                left += block.ncols();
            }
            top += row[0].nrows();
        }
        Ok(matrix)
    }

    /// Takes one of `operators` if it comes next and does not begin a new entry.
    fn operator(&mut self, operators: &[char], spaces: Spaces) -> Option<char> {
        let before = self.rest;
        let spaced = self.skip_spaces();
        let mut letters = self.rest.chars();
        if let Some(operator) = letters.next().filter(|c| operators.contains(c)) {
            let is_sign = matches!(operator, '+' | '-')
                && spaced
                && !letters.as_str().starts_with(char::is_whitespace);
            if !(is_sign && spaces == Spaces::Separate) {
                self.rest = letters.as_str();
                return Some(operator);
            }
        }
        self.rest = before;
        None
    }

    fn sum(&mut self, spaces: Spaces) -> Result<Matrix> {
        let mut left = self.product(spaces)?;
        while let Some(operator) = self.operator(&['+', '-'], spaces) {
            let right = self.product(spaces)?;
            left = self.apply(left, operator, right)?;
        }
        Ok(left)
    }

    fn product(&mut self, spaces: Spaces) -> Result<Matrix> {
        let mut left = self.power(spaces)?;
        while let Some(operator) = self.operator(&['*', '/'], spaces) {
            let right = self.power(spaces)?;
            left = self.apply(left, operator, right)?;
        }
        Ok(left)
    }

    fn sign(&mut self) -> f64 {
        let mut sign = 1.0;
        loop {
            self.skip_spaces();
            if self.eat("-") {
                sign = -sign;
            } else if !self.eat("+") {
                return sign;
            }
        }
    }

    fn power(&mut self, spaces: Spaces) -> Result<Matrix> {
        let sign = self.sign();
        let mut base = self.atom()?;
        loop {
            self.charge(base.nrows(), base.ncols(), 1)?;
            if self.eat("'") || self.eat(".'") {
                base = base.transpose();
            } else if self.operator(&['^'], spaces).is_some() {
                let exponent = self.sign() * self.atom()?;
                base = self.apply(base, '^', exponent)?;
            } else {
                return Ok(sign * base);
            }
        }
    }

    fn apply(&mut self, left: Matrix, operator: char, right: Matrix) -> Result<Matrix> {
        self.charge(left.len().max(right.len()), 1, 1)?;
        Ok(match (operator, left.as_slice(), right.as_slice()) {
            ('+', _, &[number]) => left.add_scalar(number),
            ('-', _, &[number]) => left.add_scalar(-number),
            ('*', _, &[number]) => left * number,
            ('/', _, &[number]) => left / number,
            ('+', &[number], _) => right.add_scalar(number),
            ('-', &[number], _) => (-right).add_scalar(number),
            ('*', &[number], _) => right * number,
            ('^', &[base], &[exponent]) => scalar(base.powf(exponent)),
            ('+', ..) if left.shape() == right.shape() => left + right,
            ('-', ..) if left.shape() == right.shape() => left - right,
            ('*', ..) if left.ncols() == right.nrows() => {
                self.charge(left.nrows(), right.ncols(), left.ncols())?;
                left * right
            }
            _ => {
                let ((a, b), (c, d)) = (left.shape(), right.shape());
                return Err(refusal!(
                    Invalid,
                    "cannot compute ({a} x {b}) {operator} ({c} x {d})"
                ));
            }
        })
    }

    fn atom(&mut self) -> Result<Matrix> {
        if self.depth == limits::DEPTH {
            return Err(refusal!(
                TooLarge,
                "brackets are nested more than {} deep",
                limits::DEPTH
            ));
        }
        self.depth += 1;
        let matrix = if self.eat("[") {
            self.rows(Some("]"))
        } else if self.rest.starts_with('(') {
            self.call("")
        } else if self.rest.starts_with(|c: char| c.is_ascii_alphabetic()) {
            let end = self
                .rest
                .find(|c: char| !c.is_ascii_alphanumeric() && c != '_')
                .unwrap_or(self.rest.len());
            let name;
            (name, self.rest) = self.rest.split_at(end);
            if name == "pi" {
                Ok(scalar(std::f64::consts::PI))
            } else {
                self.call(name)
            }
        } else {
            self.number().map(scalar)
        };
        self.depth -= 1;
        matrix
    }

    fn number(&mut self) -> Result<f64> {
        let bytes = self.rest.as_bytes();
        let belongs = |at: usize| match bytes[at] {
            b'0'..=b'9' | b'e' | b'E' | b'd' | b'D' => true,
            b'.' => !bytes[at..].starts_with(b"..."),
            b'+' | b'-' => at > 0 && bytes[at - 1].is_ascii_alphabetic(),
            _ => false,
        };
        let (digits, rest) = self.rest.split_at(
            (0..bytes.len())
                .find(|&at| !belongs(at))
                .unwrap_or(bytes.len()),
        );
        let number = digits
            .replace(['d', 'D'], "e")
            .parse()
            .map_err(|_| self.unexpected("a number"))?;
        if rest.starts_with(['i', 'j']) {
            return Err(refusal!(
                Unsupported,
                "{} is complex; every entry must be real",
                printable(&self.rest[..=digits.len()])
            ));
        }
        self.rest = rest;
        Ok(number)
    }

    /// A function and its arguments. Plain parentheses are the function with no name.
    fn call(&mut self, name: &str) -> Result<Matrix> {
        if ["nan", "inf"]
            .iter()
            .any(|word| name.eq_ignore_ascii_case(word))
        {
            return Err(refusal!(
                Invalid,
                "an entry is {name}; every entry must be a finite number"
            ));
        }
        if !["", "array", "sqrt", "exp", "eye", "zeros", "ones", "diag"].contains(&name) {
            return Err(refusal!(
                Invalid,
                "{} is not known here; write its value",
                printable(name)
            ));
        }
        if !self.eat("(") {
            return Err(self.unexpected("("));
        }
        let mut arguments = vec![self.sum(Spaces::Ignored)?];
        while self.operator(&[','], Spaces::Ignored).is_some() {
            arguments.push(self.sum(Spaces::Ignored)?);
        }
        if self.operator(&[')'], Spaces::Ignored).is_none() {
            return Err(self.unexpected("a closing )"));
        }
        let misuse = || refusal!(Invalid, "cannot use these arguments in {name}(...)");
        Ok(match (name, &arguments[..]) {
            ("" | "array", [matrix]) => matrix.clone(),
            ("sqrt", [matrix]) => matrix.map(f64::sqrt),
            ("exp", [matrix]) => matrix.map(f64::exp),
            ("diag", [list]) if list.nrows() == 1 || list.ncols() == 1 => {
                self.charge(list.len(), list.len(), 1)?;
                Matrix::from_partial_diagonal(list.len(), list.len(), list.as_slice())
            }
            ("eye" | "zeros" | "ones", [first, ..]) if arguments.len() <= 2 => {
                let side = |side: &Matrix| match side.as_slice() {
                    &[side] => crate::binary::whole(side).ok_or_else(misuse),
                    _ => Err(misuse()),
                };
                let (rows, columns) = (side(first)?, side(&arguments[arguments.len() - 1])?);
                self.charge(rows, columns, 1)?;
                Matrix::from_fn(rows, columns, |i, j| {
                    f64::from(name == "ones" || (name == "eye" && i == j))
                })
            }
            _ => return Err(misuse()),
        })
    }
}

fn scalar(number: f64) -> Matrix {
    Matrix::from_element(1, 1, number)
}
