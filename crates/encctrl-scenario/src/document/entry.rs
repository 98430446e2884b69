//! One key's value, read as the type that the key calls for.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use encctrl_files::Array;
use toml::Spanned;
use toml::de::DeValue;

use super::schema::{self, Layout};
use super::source::Source;
use crate::wording::count;
use crate::{Error, Matrix, Result};

type Value<'a> = Spanned<DeValue<'a>>;

/// The numbers that a key accepts. None accepts NaN or infinity.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Sign {
    Any,
    NotNegative,
    Positive,
}

/// The value of `num` or `den`.
#[derive(Clone, Debug)]
pub(crate) enum Polynomials {
    /// Coefficients, from the highest power down.
    One(Vec<f64>),
    /// By output, and then by input.
    Grid(Vec<Vec<Vec<f64>>>),
}

impl Polynomials {
    /// The number of outputs and of inputs, for a matrix.
    pub(crate) fn shape(&self) -> Option<(usize, usize)> {
        match self {
            Self::One(_) => None,
            Self::Grid(grid) => Some((grid.len(), grid.first().map_or(0, Vec::len))),
        }
    }

    /// One polynomial serves every entry of a matrix.
    pub(crate) fn at(&self, output: usize, input: usize) -> &[f64] {
        match self {
            Self::One(coefficients) => coefficients,
            Self::Grid(grid) => &grid[output][input],
        }
    }
}

/// A key and its value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry<'a> {
    source: &'a Source,
    layout: Layout,
    key: &'static str,
    value: &'a Value<'a>,
}

impl<'a> Entry<'a> {
    pub(super) fn new(
        source: &'a Source,
        layout: Layout,
        key: &'static str,
        value: &'a Value<'a>,
    ) -> Self {
        Self {
            source,
            layout,
            key,
            value,
        }
    }

    pub(crate) fn key(&self) -> &'static str {
        self.key
    }

    /// A refusal at this key's line. `cause` goes on from the key's name.
    pub(crate) fn refuse(&self, cause: impl Display) -> Error {
        self.refuse_at(self.value, cause)
    }

    /// A refusal that passes on what another reader found wrong with this key's value.
    pub(crate) fn unreadable(&self, cause: impl Display) -> Error {
        self.refuse(format_args!("cannot be used: {cause}"))
    }

    fn refuse_at(&self, part: &Value<'_>, cause: impl Display) -> Error {
        let Self { source, layout, .. } = self;
        let heading = if layout.name.is_empty() {
            String::new()
        } else {
            layout.heading() + " "
        };
        source.refuse(
            Some(part.span().start),
            format_args!("{heading}{} {cause}", self.key),
        )
    }

    fn mistyped(&self, part: &Value<'_>, wanted: &str) -> Error {
        let typed = self.source.text.get(part.span()).unwrap_or_default();
        let shown: String = typed
            .lines()
            .next()
            .unwrap_or_default()
            .chars()
            .take(40)
            .collect();
        self.refuse_at(part, format_args!("needs {wanted}, not {shown}"))
    }

    pub(crate) fn text(&self) -> Result<&'a str> {
        let text = self.value.get_ref().as_str();
        text.ok_or_else(|| self.mistyped(self.value, "text in quotes"))
    }

    /// A path, taken relative to the scenario file.
    pub(crate) fn path(&self) -> Result<PathBuf> {
        Ok(self.source.folder.join(self.text()?))
    }

    pub(crate) fn flag(&self) -> Result<bool> {
        let flag = self.value.get_ref().as_bool();
        flag.ok_or_else(|| self.mistyped(self.value, "true or false"))
    }

    /// One of some named choices. Case, and `-` for `_`, make no difference.
    pub(crate) fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let plain = |name: &str| name.trim().to_lowercase().replace(['-', ' '], "_");
        let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
        let wanted = || self.mistyped(self.value, &format!("one of \"{}\"", names.join("\", \"")));
        let word = self.text().map_err(|_| wanted())?;
        let found = choices.iter().find(|(name, _)| plain(name) == plain(word));
        found.map(|&(_, choice)| choice).ok_or_else(|| {
            self.refuse(format_args!(
                "cannot be \"{word}\"; {}",
                schema::suggestion(word, &names)
            ))
        })
    }

    fn finite(&self, part: &Value<'_>) -> Result<f64> {
        match as_number(part) {
            None => Err(self.mistyped(part, "a number")),
            Some(number) if number.is_finite() => Ok(number),
            Some(number) => {
                let name = if number.is_nan() { "NaN" } else { "infinity" };
                Err(self.refuse_at(
                    part,
                    format_args!("holds {name}; every number must be finite"),
                ))
            }
        }
    }

    fn signed(&self, number: f64, sign: Sign) -> Result<f64> {
        match sign {
            Sign::Positive if number <= 0.0 => {
                Err(self.refuse(format_args!("must be above zero, not {number}")))
            }
            Sign::NotNegative if number < 0.0 => {
                Err(self.refuse(format_args!("must be zero or more, not {number}")))
            }
            _ => Ok(number),
        }
    }

    pub(crate) fn number(&self, sign: Sign) -> Result<f64> {
        self.signed(self.finite(self.value)?, sign)
    }

    /// A whole number, which may be typed as `1e6`.
    pub(crate) fn whole(&self, range: RangeInclusive<u64>) -> Result<u64> {
        self.whole_at(self.value, range)
    }

    fn whole_at(&self, part: &Value<'_>, range: RangeInclusive<u64>) -> Result<u64> {
        let whole = match part.get_ref() {
            DeValue::Integer(integer) => {
                u64::from_str_radix(integer.as_str(), integer.radix()).ok()
            }
            // A float prints without a point or an exponent exactly when it is whole.
            _ => self.finite(part)?.to_string().parse().ok(),
        };
        whole.filter(|whole| range.contains(whole)).ok_or_else(|| {
            let wanted = match range.into_inner() {
                (least, u64::MAX) => format!("a whole number, {least} or more"),
                (least, most) => format!("a whole number from {least} to {most}"),
            };
            self.mistyped(part, &wanted)
        })
    }

    /// A count of things held in memory.
    pub(crate) fn size(&self, most: usize) -> Result<usize> {
        let size = self.whole(1..=most as u64)?;
        Ok(usize::try_from(size).unwrap_or(most))
    }

    /// Distinct channels, numbered from 1 in the file and from 0 in the result.
    pub(crate) fn channels(&self, available: usize) -> Result<Vec<usize>> {
        let mut channels = Vec::new();
        for item in items(self.value) {
            let number = self.whole_at(item, 1..=available as u64)?;
            let channel = usize::try_from(number).unwrap_or(available) - 1;
            if channels.contains(&channel) {
                return Err(self.refuse(format_args!("names channel {number} twice")));
            }
            channels.push(channel);
        }
        Ok(channels)
    }

    /// A number, a flat list, a list of rows, a MATLAB string or the path of a file.
    pub(crate) fn array(&self) -> Result<Array> {
        match self.value.get_ref() {
            DeValue::String(text) if names_a_file(text) => {
                encctrl_files::read_matrix(self.path()?).map_err(|error| self.unreadable(error))
            }
            DeValue::String(text) => {
                let matrix =
                    encctrl_files::parse_matrix(text).map_err(|error| self.unreadable(error))?;
                Ok(matrix.into())
            }
            DeValue::Array(rows) if rows.iter().any(|row| row.get_ref().is_array()) => {
                self.rows(rows)
            }
            DeValue::Array(items) => Ok(Array::flat(self.numbers(items)?)),
            _ => Ok(Array::flat(vec![self.finite(self.value)?])),
        }
    }

    fn numbers(&self, items: &[Value<'_>]) -> Result<Vec<f64>> {
        items.iter().map(|item| self.finite(item)).collect()
    }

    fn rows(&self, rows: &[Value<'_>]) -> Result<Array> {
        let mut values = Vec::new();
        let mut width = None;
        for (index, row) in rows.iter().enumerate() {
            let items = row
                .get_ref()
                .as_array()
                .ok_or_else(|| self.mistyped(row, "each row in [ ]"))?;
            let width = *width.get_or_insert(items.len());
            if items.len() != width {
                let (row_number, found) = (index + 1, count(items.len(), "number"));
                let cause = format!("has {found} in row {row_number} but {width} in row 1");
                return Err(self.refuse_at(row, cause));
            }
            values.extend(self.numbers(items)?);
        }
        Ok(Matrix::from_row_slice(rows.len(), width.unwrap_or(0), &values).into())
    }

    /// A row or a column of any length.
    pub(crate) fn list(&self) -> Result<Vec<f64>> {
        let matrix = self.array()?.into_matrix();
        match matrix.shape() {
            (1, _) | (_, 1) => Ok(matrix.as_slice().to_vec()),
            (rows, columns) => Err(self.refuse(format_args!(
                "is {rows}x{columns} but must be a list of numbers"
            ))),
        }
    }

    /// One polynomial, or a matrix of them. Lists nested three deep are always a matrix, and those
    /// nested two deep are one of constants if `in_matrix`.
    pub(crate) fn polynomials(&self, in_matrix: bool) -> Result<Polynomials> {
        let is_list = |value: &Value<'_>| value.get_ref().is_array();
        if !(self.is_three_deep() || in_matrix && items(self.value).iter().any(is_list)) {
            return self.list().map(Polynomials::One);
        }
        let mut grid: Vec<Vec<Vec<f64>>> = Vec::new();
        for row in items(self.value) {
            let entries = row.get_ref().as_array().ok_or_else(|| {
                self.mistyped(
                    row,
                    "a list for each output, with a polynomial for each input",
                )
            })?;
            if let Some(first) = grid.first().filter(|first| first.len() != entries.len()) {
                let cause = format!(
                    "has {} for output {} but {} for output 1",
                    count(entries.len(), "polynomial"),
                    grid.len() + 1,
                    first.len()
                );
                return Err(self.refuse_at(row, cause));
            }
            grid.push(
                entries
                    .iter()
                    .map(|entry| self.numbers(items(entry)))
                    .collect::<Result<_>>()?,
            );
        }
        Ok(Polynomials::Grid(grid))
    }

    pub(crate) fn is_three_deep(&self) -> bool {
        items(self.value)
            .iter()
            .flat_map(items)
            .any(|entry| entry.get_ref().is_array())
    }

    pub(crate) fn is_text(&self) -> bool {
        self.value.get_ref().is_str()
    }

    /// A name for each of `channels` things called `noun`.
    pub(crate) fn names(&self, channels: usize, noun: &str) -> Result<Vec<String>> {
        let name = |item: &Value<'_>| {
            let name = item.get_ref().as_str().map(str::trim);
            name.filter(|name| !name.is_empty() && !name.contains(char::is_control))
                .map(str::to_owned)
                .ok_or_else(|| self.mistyped(item, "names in quotes, each one line of text"))
        };
        let names: Vec<_> = items(self.value).iter().map(name).collect::<Result<_>>()?;
        if names.len() != channels {
            return Err(self.refuse(format_args!(
                "has {} for {}; give one for each",
                count(names.len(), "name"),
                count(channels, noun)
            )));
        }
        Ok(names)
    }

    /// As [`per_channel`](Self::per_channel), where the infinity `none` says that a channel has no such value.
    pub(crate) fn per_channel_or(
        &self,
        none: f64,
        channels: usize,
        noun: &str,
        sign: Sign,
    ) -> Result<Vec<f64>> {
        let is_none = |item: &Value<'_>| as_number(item) == Some(none);
        if !items(self.value).iter().any(is_none) {
            return self.per_channel(channels, noun, sign);
        }
        let value = |item| {
            if is_none(item) {
                Ok(none)
            } else {
                self.finite(item)
            }
        };
        let values = items(self.value).iter().map(value).collect::<Result<_>>()?;
        self.spread(values, channels, noun, sign)
    }

    /// One number for each of `channels` things called `noun`, or one number for them all.
    pub(crate) fn per_channel(&self, channels: usize, noun: &str, sign: Sign) -> Result<Vec<f64>> {
        self.spread(self.list()?, channels, noun, sign)
    }

    fn spread(
        &self,
        values: Vec<f64>,
        channels: usize,
        noun: &str,
        sign: Sign,
    ) -> Result<Vec<f64>> {
        let values = match values {
            one if one.len() == 1 => vec![one[0]; channels],
            each if each.len() == channels => each,
            other => {
                let (found, wanted) = (count(other.len(), "number"), count(channels, noun));
                return Err(self.refuse(format_args!(
                    "has {found} for {wanted}; give one number, or one for each"
                )));
            }
        };
        values
            .into_iter()
            .map(|value| self.signed(value, sign))
            .collect()
    }
}

/// A list's items, or the value alone.
fn items<'a>(value: &'a Value<'a>) -> &'a [Value<'a>] {
    match value.get_ref() {
        DeValue::Array(items) => items,
        _ => std::slice::from_ref(value),
    }
}

fn as_number(value: &Value<'_>) -> Option<f64> {
    match value.get_ref() {
        DeValue::Float(float) => float.as_str().parse().ok(),
        DeValue::Integer(integer) => i128::from_str_radix(integer.as_str(), integer.radix())
            .ok()
            .map(|whole| whole as f64),
        _ => None,
    }
}

/// Tells `"A.csv"` from `"[0 1]"`, `"eye(2)"` and `"1.e3"`.
fn names_a_file(text: &str) -> bool {
    let extension = Path::new(text)
        .extension()
        .and_then(|extension| extension.to_str());
    extension
        .is_some_and(|extension| extension.len() > 1 && extension.chars().all(char::is_alphabetic))
}
