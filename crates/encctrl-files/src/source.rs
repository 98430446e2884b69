//! Opens a file and tells its format from its content.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::refusal;
use crate::formats::matlab::{v4, v5, v73};
use crate::formats::{foreign, json, npy, npz};
use crate::value::Entries;
use crate::{ErrorKind, Result, limits, text};

/// What a file holds.
pub(crate) enum Content {
    /// Named values, or one array with an empty name.
    Variables(Entries),
    /// Text that is not JSON.
    Text(String),
}

/// Reads a text file as editors and spreadsheets save it.
///
/// UTF-8 and UTF-16 of either byte order are read, with or without a byte-order mark, and every line
/// ending becomes `\n`. A legacy code page cannot be told from its bytes, so its letters beyond ASCII
/// become U+FFFD: harmless in a comment or a title, and never taken for part of a number.
///
/// # Errors
/// If the file cannot be read, is not text, or is larger than [`limits::TEXT_BYTES`].
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    read_bytes(path, limits::TEXT_BYTES)
        .and_then(text::decode)
        .map_err(|error| error.in_file(path))
}

fn read_bytes(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let unreadable = |error| refusal!(Io, "cannot read the file: {error}");
    let too_large = || {
        refusal!(
            TooLarge,
            "the file is larger than {} MiB; save only what is needed",
            limit >> 20
        )
    };
    let file = File::open(path).map_err(unreadable)?;
    let length = file.metadata().map_err(unreadable)?.len();
    let length = usize::try_from(length)
        .ok()
        .filter(|&length| length <= limit)
        .ok_or_else(too_large)?;
    // A pipe has no length, so the limit is enforced on the stream as well.
    let mut bytes = Vec::with_capacity(length);
    file.take(limit as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    if bytes.len() > limit {
        Err(too_large())
    } else {
        Ok(bytes)
    }
}

pub(crate) fn open(path: &Path) -> Result<Content> {
    let bytes = read_bytes(path, limits::FILE_BYTES)?;
    let entries = if bytes.starts_with(npy::MAGIC) {
        Entries::unnamed(npy::read(&bytes)?)
    } else if npz::recognise(&bytes) {
        npz::read(&bytes).map_err(|error| npz::document(&bytes).unwrap_or(error))?
    } else if v5::is_hdf5(&bytes) {
        v73::read(bytes).map_err(|error| match error.kind() {
            ErrorKind::TooLarge => error,
            _ => {
                let what = format!("a v7.3 MAT-file that cannot be read: {}", error.cause());
                foreign::save_again(&what, "MATLAB", path)
            }
        })?
    } else if let Some(error) = foreign::binary(&bytes, path) {
        return Err(error);
    } else if v5::recognise(&bytes) {
        v5::read(&bytes)?
    } else if v4::recognise(&bytes) {
        v4::read(&bytes)?
    } else {
        return from_text(text::decode(bytes)?);
    };
    Ok(Content::Variables(entries))
}

fn from_text(text: String) -> Result<Content> {
    let body = text.trim_start();
    if body.is_empty() {
        return Err(refusal!(Invalid, "the file is empty"));
    }
    if let Some(error) = foreign::markup(body) {
        return Err(error);
    }
    // JSON has no comments, but its parser is the one to say so.
    let is_remark = |line: &&str| {
        line.is_empty() || ["//", "#", "```"].iter().any(|sign| line.starts_with(sign))
    };
    if body
        .lines()
        .map(str::trim_start)
        .find(|line| !is_remark(line))
        .is_some_and(|line| line.starts_with('{'))
    {
        return json::read(&text).map(Content::Variables);
    }
    // A bracket also opens a MATLAB matrix, or a title such as "[Data]".
    if let Some(inside) = body.strip_prefix('[') {
        match json::read(&text) {
            Ok(entries) => return Ok(Content::Variables(entries)),
            Err(error) if inside.trim_start().starts_with('{') => return Err(error),
            Err(_) => {}
        }
    }
    Ok(Content::Text(text))
}
