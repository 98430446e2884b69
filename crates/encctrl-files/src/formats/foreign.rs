//! Formats that users meet and this crate does not read, each with its cure.

use std::ffi::OsStr;
use std::path::Path;

use crate::Error;
use crate::error::refusal;

pub(crate) const NUMPY_CURE: &str = "save plain arrays, as in numpy.savez('plant.npz', A=sys.A, \
    B=sys.B, C=sys.C, D=sys.D, dt=sys.dt)";

fn workbook() -> Error {
    refusal!(
        Unsupported,
        "a spreadsheet workbook or another office file, which cannot be read; save the sheet as CSV"
    )
}

/// The lines that turn the file at `path` into a v7 MAT-file.
pub(crate) fn save_again(what: &str, program: &str, path: &Path) -> Error {
    let quoted = |name: Option<&OsStr>| {
        name.unwrap_or_default()
            .to_string_lossy()
            .replace('\'', "''")
    };
    let (name, stem) = (quoted(path.file_name()), quoted(path.file_stem()));
    refusal!(
        Unsupported,
        "{what}; in {program}, save it again with\n    load('{name}');\n    save('{stem}_v7.mat', '-v7');"
    )
}

/// What a ZIP archive is, if these names of its members tell. Programs write them in any order.
pub(crate) fn archive<'a>(mut names: impl Iterator<Item = &'a str> + Clone) -> Option<Error> {
    if names.clone().any(|name| name.starts_with("simulink/")) {
        return Some(refusal!(
            Unsupported,
            "a Simulink model, which cannot be read; in MATLAB, save the result of linearize"
        ));
    }
    let is_office = |name: &str| {
        ["[Content_Types].xml", "mimetype", "content.xml"].contains(&name)
            || name.starts_with("xl/")
            || name.ends_with(".iwa")
    };
    names.any(is_office).then(workbook)
}

/// What a file is, if its first bytes tell.
pub(crate) fn binary(bytes: &[u8], path: &Path) -> Option<Error> {
    let octave =
        |format: &str| save_again(&format!("{format}, which cannot be read"), "Octave", path);
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(512)]);
    Some(match bytes {
        _ if head.contains("# name: ") && head.contains("\n# type: ") => {
            octave("a file in Octave's text format")
        }
        _ if bytes.starts_with(b"Octave-1-") => octave("a file in Octave's binary format"),
        [0x89, b'H', b'D', b'F', ..] => octave("an HDF5 file"),
        [0x1f, 0x8b, ..] => refusal!(Unsupported, "the file is packed with gzip; unpack it first"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => workbook(),
        [0x80, 2..=5, ..] => refusal!(
            Unsupported,
            "a Python pickle, which only Python can read; {NUMPY_CURE}"
        ),
        _ if bytes.starts_with(b"PAR1") && bytes.ends_with(b"PAR1")
            || bytes.starts_with(b"ARROW1\0") =>
        {
            refusal!(
                Unsupported,
                "a Parquet or Arrow file, which cannot be read; save the table as CSV"
            )
        }
        _ if bytes.starts_with(b"TDSm") => {
            refusal!(
                Unsupported,
                "a TDMS file, which cannot be read; export its channels as CSV"
            )
        }
        _ => return None,
    })
}

/// Some programs save a workbook as XML or HTML, whose numbers must not be picked out as a table.
pub(crate) fn markup(text: &str) -> Option<Error> {
    let head: String = text.trim_start().chars().take(2048).collect();
    let head = head.to_ascii_lowercase();
    if !["<?xml", "<html", "<!doctype", "<table"]
        .iter()
        .any(|tag| head.starts_with(tag))
    {
        return None;
    }
    Some(
        if ["workbook", "spreadsheet", "office"]
            .iter()
            .any(|word| head.contains(word))
        {
            workbook()
        } else {
            refusal!(
                Unsupported,
                "an XML or HTML page, which cannot be read; save its table as CSV"
            )
        },
    )
}
