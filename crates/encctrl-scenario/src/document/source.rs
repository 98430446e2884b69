//! Where a scenario comes from.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::rows::Rows;
use crate::{Error, Result};

/// All that a scenario is read from. It is kept, so that the scenario can be tried at another period.
#[derive(Clone, Default)]
pub(crate) struct Source {
    pub(crate) text: Arc<str>,
    /// What messages call it. `None` for a text that nobody has seen, whose lines would mean nothing.
    pub(crate) label: Option<String>,
    /// What its paths are relative to.
    pub(crate) folder: PathBuf,
    /// Signals in memory, each in place of the key of `[simulation]` that it names.
    pub(crate) signals: Vec<(&'static str, Arc<Rows>)>,
    /// A period to use in place of the text's.
    pub(crate) period: Option<f64>,
}

/// Leaves out the text, which holds the private references.
impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Source")
            .field("label", &self.label)
            .finish_non_exhaustive()
    }
}

impl Source {
    pub(crate) fn load(path: &Path) -> Result<Self> {
        let text = encctrl_files::read_text(path).map_err(Error::file)?;
        Ok(Self {
            label: Some(path.display().to_string()),
            ..Self::typed(&text, path.parent().unwrap_or(Path::new("")))
        })
    }

    pub(crate) fn typed(text: &str, folder: &Path) -> Self {
        Self {
            text: text.into(),
            label: Some("scenario".to_owned()),
            folder: folder.to_owned(),
            ..Self::default()
        }
    }

    /// The same scenario, sampled every `period` seconds.
    pub(crate) fn at_period(&self, period: f64) -> Self {
        Self {
            period: Some(period),
            ..self.clone()
        }
    }

    pub(crate) fn signal(&self, key: &str) -> Option<&Arc<Rows>> {
        self.signals
            .iter()
            .find(|(name, _)| *name == key)
            .map(|(_, rows)| rows)
    }

    /// A refusal at the line that holds byte `offset` of the text, or else of the whole scenario.
    pub(crate) fn refuse(&self, offset: Option<usize>, cause: impl Display) -> Error {
        let line = offset.map(|offset| {
            let before = self.text.bytes().take(offset);
            1 + before.filter(|&byte| byte == b'\n').count()
        });
        Error::refusal(self.label.as_deref(), line, cause)
    }

    pub(super) fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let offset = error.span().map(|span| span.start);
        let line = offset.and_then(|offset| {
            let start = self.text.get(..offset)?.rfind('\n').map_or(0, |at| at + 1);
            self.text[start..].lines().next()
        });
        let cure = line.map_or("", syntax_cure);
        self.refuse(
            offset,
            format_args!("not valid TOML: {}{cure}", error.message().trim()),
        )
    }
}

/// The cure for the slips that people make who come to TOML from MATLAB or a word processor.
fn syntax_cure(line: &str) -> &'static str {
    let line = line.split('#').next().unwrap_or(line).trim();
    let value = line.split_once('=').map_or(line, |(_, value)| value.trim());
    let digit_follows = |mark: &str| {
        let mut pieces = value.split(mark).skip(1);
        pieces.any(|piece| piece.starts_with(|c: char| c.is_ascii_digit()))
    };
    if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        "; the line has a no-break space, as text from a web page does: type its spaces again"
    } else if line.starts_with("```") {
        "; delete the ``` lines round the scenario"
    } else if line.contains(['“', '”', '‘', '’']) {
        "; use straight quotes (\")"
    } else if line.contains('−') {
        "; use the keyboard's minus sign (-)"
    } else if line.contains('%') {
        "; a comment starts with #"
    } else if line.contains('\\') {
        "; write a path with / or put it in single quotes"
    } else if value.ends_with(';') {
        "; drop the semicolon at the end of the line, and put a MATLAB matrix in quotes"
    } else if value.starts_with('[')
        && (value.contains(';') || !value.contains(','))
        && line.contains('=')
    {
        "; put a MATLAB matrix in quotes, as in A = \"[0 1; -2 -3]\""
    } else if !value.starts_with('[') && digit_follows(",") {
        "; write a decimal point, not a comma, and put a list in [ ]"
    } else if value
        .split(['[', ']', ',', ' ', '-'])
        .any(|word| word.starts_with('.') || word.ends_with('.'))
    {
        "; put a digit on each side of a decimal point, as in 0.5 and 2.0"
    } else if line.contains('=') && value.starts_with(char::is_alphabetic) {
        "; put text in quotes, and numbers in place of a variable's name"
    } else {
        ""
    }
}
