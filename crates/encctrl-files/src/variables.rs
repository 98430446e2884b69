//! Named arrays, whatever format they came in.

use std::path::{Path, PathBuf};

use crate::error::{listing, printable, refusal};
use crate::source::{self, Content};
use crate::value::{Contents, Entries, Value};
use crate::{Array, Error, Result};

pub(crate) type Entry = (String, Value);

/// The variables of a MAT-file (v4 to v7.3), a NumPy `.npz` archive or a JSON object.
///
/// The fields of a struct are named `outer.inner`. A variable that is no matrix is refused only when it
/// is asked for.
#[derive(Clone, Debug)]
pub struct Variables {
    path: PathBuf,
    entries: Vec<Entry>,
    /// The struct or object that [`select`](Self::select) narrowed the file to.
    selected: Option<String>,
}

impl Variables {
    /// Reads a file.
    ///
    /// # Errors
    /// If the file cannot be read, is damaged, or is in a format without named variables.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        match source::open(path).map_err(|error| error.in_file(path))? {
            Content::Variables(entries) => Ok(Self::new(path, entries)),
            Content::Text(_) => Err(refusal!(
                Unsupported,
                "plain text has no named matrices; save them in MATLAB with \
                 save('model.mat', 'A', 'B', 'C', '-v7'), in Python with \
                 numpy.savez('model.npz', A=A, B=B, C=C), or as a JSON object"
            )
            .in_file(path)),
        }
    }

    pub(crate) fn new(path: &Path, entries: Entries) -> Self {
        Self {
            path: path.to_owned(),
            entries: entries.0,
            selected: None,
        }
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub(crate) fn selected(&self) -> Option<&str> {
        self.selected.as_deref()
    }

    /// Every name, in the file's order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|(name, _)| name.as_str())
    }

    /// The array of this name, or `None` if it is absent or empty.
    ///
    /// The exact name comes first, then the name in another case, then a struct's field. Text is read
    /// by [`parse_matrix`](crate::parse_matrix).
    ///
    /// # Errors
    /// If several variables fit equally well, or the one that fits is not real, finite numbers.
    pub fn get(&self, name: &str) -> Result<Option<Array>> {
        self.find(name)?
            .map_or(Ok(None), |entry| self.convert(entry))
    }

    /// The array of this name, found as by [`get`](Self::get).
    ///
    /// # Errors
    /// As for `get`, and if it is absent or empty.
    pub fn require(&self, name: &str) -> Result<Array> {
        match self.find(name)? {
            None => Err(self.missing(&format!("no variable {name}"))),
            Some(entry) => self
                .convert(entry)?
                .ok_or_else(|| self.locate(refusal!(Missing, "{name} is empty"))),
        }
    }

    /// The text of this name, if there is exactly one such variable and it is text.
    pub fn text(&self, name: &str) -> Option<&str> {
        match self.find(name) {
            Ok(Some((_, Value::Text(text)))) => Some(text.trim()),
            _ => None,
        }
    }

    /// The fields of one struct, or one MATLAB model, as if that were all that the file held.
    ///
    /// # Errors
    /// If there is no such struct or model.
    pub fn select(&self, name: &str) -> Result<Self> {
        let named = |same: fn(&str, &str) -> bool| -> Vec<Entry> {
            let inside = |(full, value): &Entry| {
                let (outer, rest) = full.split_at_checked(name.len())?;
                let field = match (rest, value) {
                    ("", Value::Object(_)) => Some(outer),
                    _ => rest.strip_prefix('.'),
                };
                Some((
                    field.filter(|_| same(outer, name))?.to_owned(),
                    value.clone(),
                ))
            };
            self.entries.iter().filter_map(inside).collect()
        };
        let mut entries = named(|a, b| a == b);
        if entries.is_empty() {
            entries = named(str::eq_ignore_ascii_case);
        }
        if entries.is_empty() {
            match self.find(name) {
                Ok(Some(entry @ (_, Value::Object(_)))) => entries.push(entry.clone()),
                Ok(Some((name, Value::Pickled(error)))) => {
                    return Err(self.locate(error.clone().about(name)));
                }
                _ => {
                    return Err(self.missing(&format!(
                        "no struct {} or model of that name",
                        printable(name)
                    )));
                }
            }
        }
        if let [(name, Value::Object(object))] = &entries[..]
            && !matches!(object.contents, Contents::Properties(_))
        {
            return Err(self.locate(object.refusal().about(name)));
        }
        Ok(Self {
            path: self.path.clone(),
            entries,
            selected: Some(name.to_owned()),
        })
    }

    pub(crate) fn find(&self, name: &str) -> Result<Option<&Entry>> {
        if let Some(entry) = self.find_full(name)? {
            return Ok(Some(entry));
        }
        let field = format!(".{name}");
        if let Some(entry) = self.unique(name, |full| full.ends_with(&field))? {
            return Ok(Some(entry));
        }
        let field = field.to_ascii_lowercase();
        self.unique(name, |full| full.to_ascii_lowercase().ends_with(&field))
    }

    /// The entry whose whole name this is, in this case or else in another.
    pub(crate) fn find_full(&self, name: &str) -> Result<Option<&Entry>> {
        match self.unique(name, |full| full == name)? {
            None => self.unique(name, |full| full.eq_ignore_ascii_case(name)),
            exact => Ok(exact),
        }
    }

    fn unique(&self, name: &str, fits: impl Fn(&str) -> bool) -> Result<Option<&Entry>> {
        let found: Vec<_> = self.entries.iter().filter(|(full, _)| fits(full)).collect();
        if found.len() > 1 {
            let names = listing(found.iter().map(|(full, _)| full));
            return Err(self.locate(refusal!(
                Ambiguous,
                "{name} could be any of {names}; choose a struct with \
                 `variable`, or save only one of them"
            )));
        }
        Ok(found.first().copied())
    }

    pub(crate) fn convert(&self, (name, value): &Entry) -> Result<Option<Array>> {
        value.to_array().map_err(|error| {
            self.locate(if name.is_empty() {
                error
            } else {
                error.about(name)
            })
        })
    }

    /// The one array among the variables whose names are `wanted`.
    pub(crate) fn only(&self, wanted: impl Fn(&str) -> bool) -> Result<Array> {
        let mut found: Vec<_> = self
            .entries
            .iter()
            .filter(|(name, _)| wanted(name))
            .collect();
        if found.len() > 1 {
            // What cannot be read may be the very array that was meant, so it counts.
            found.retain(|(_, value)| !value.is_remark());
        }
        match found[..] {
            [] => Err(self.missing("no array of numbers")),
            [entry] => self
                .convert(entry)?
                .ok_or_else(|| self.locate(refusal!(Missing, "its array is empty"))),
            _ => {
                let names = listing(found.iter().map(|(name, _)| name));
                let several =
                    format!("several arrays ({names}) where one is needed; save it alone");
                let unopened = first_unopened(found, &several);
                Err(self.locate(unopened.unwrap_or_else(|| refusal!(Ambiguous, "{several}"))))
            }
        }
    }

    /// Says that something is absent. An object may well hold it, so an object's cure is given.
    pub(crate) fn missing(&self, what: &str) -> Error {
        let names = self.names().map(|name| {
            if name.is_empty() {
                "one array with no name"
            } else {
                name
            }
        });
        let absent = format!("{what}; the file holds {}", listing(names));
        let object = first_unopened(&self.entries, &absent);
        self.locate(object.unwrap_or_else(|| refusal!(Missing, "{absent}")))
    }

    pub(crate) fn locate(&self, error: Error) -> Error {
        error.in_file(&self.path)
    }
}

/// The cure for the first object that could not be opened, after the words `lead`.
fn first_unopened<'a>(entries: impl IntoIterator<Item = &'a Entry>, lead: &str) -> Option<Error> {
    entries.into_iter().find_map(|(name, value)| {
        let error = match value {
            Value::Object(object) if !matches!(object.contents, Contents::Properties(_)) => {
                object.refusal()
            }
            Value::Pickled(error) => error.clone(),
            _ => return None,
        };
        Some(error.about(format_args!("{lead}. {name}")))
    })
}
