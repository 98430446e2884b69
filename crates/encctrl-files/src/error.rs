//! The crate's one error: a place, a cause and a cure.

use std::fmt;
use std::path::{Path, PathBuf};

/// The result of reading.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why input was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file could not be opened or read.
    Io,
    /// The content breaks its format, or is not what it has to be.
    Invalid,
    /// The content has more than one reading.
    Ambiguous,
    /// The content is sound, but has to be saved in another form.
    Unsupported,
    /// A variable or a column is absent.
    Missing,
    /// The input passes one of the [`limits`](crate::limits).
    TooLarge,
}

/// Refused input. It prints as `file, line N: cause; cure`.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{place}{message}")]
pub struct Error {
    kind: ErrorKind,
    place: Place,
    message: String,
}

#[derive(Clone, Debug, Default)]
struct Place {
    path: Option<PathBuf>,
    line: Option<usize>,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.path, self.line) {
            (Some(path), Some(line)) => write!(f, "{}, line {line}: ", path.display()),
            (Some(path), None) => write!(f, "{}: ", path.display()),
            (None, Some(line)) => write!(f, "line {line}: "),
            (None, None) => Ok(()),
        }
    }
}

impl Error {
    /// Why the input was refused.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The file at fault, if the input came from one.
    pub fn path(&self) -> Option<&Path> {
        self.place.path.as_deref()
    }

    /// The line at fault, counted from 1, if there is one.
    pub fn line(&self) -> Option<usize> {
        self.place.line
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            place: Place::default(),
            message: message.into(),
        }
    }

    pub(crate) fn damaged(what: impl fmt::Display) -> Self {
        refusal!(
            Invalid,
            "the file is damaged or cut short ({what}); save or copy it again"
        )
    }

    /// The message without its cure.
    pub(crate) fn cause(&self) -> &str {
        self.message.split("; ").next().unwrap_or_default()
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.place.path.get_or_insert_with(|| path.to_owned());
        self
    }

    pub(crate) fn at_line(mut self, line: usize) -> Self {
        self.place.line = Some(line);
        self
    }

    /// Names the variable or column that the message is about.
    pub(crate) fn about(mut self, subject: impl fmt::Display) -> Self {
        self.message = format!("{subject}: {}", self.message);
        self
    }
}

/// An [`Error`] of the given kind with a formatted message.
macro_rules! refusal {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format!($($message)+))
    };
}
pub(crate) use refusal;

/// Text from a file, made short and safe to print on a terminal.
pub(crate) fn printable(text: &str) -> String {
    const LONGEST: usize = 64;
    let mut letters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let mut shown: String = letters.by_ref().take(LONGEST).collect();
    if letters.next().is_some() {
        shown.push_str("...");
    }
    shown
}

/// The first few of some names, for a message.
pub(crate) fn listing<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    const MOST: usize = 16;
    let mut names = names.into_iter();
    let mut shown: Vec<_> = names
        .by_ref()
        .take(MOST)
        .map(|name| printable(name.as_ref()))
        .collect();
    match names.count() {
        0 if shown.is_empty() => return "nothing".to_owned(),
        0 => {}
        more => shown.push(format!("and {more} more")),
    }
    shown.join(", ")
}
