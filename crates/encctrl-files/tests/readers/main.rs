//! The readers, through the public interface.

#![allow(clippy::unwrap_used, reason = "a test's helpers may panic")]

mod columns;
mod containers;
mod damage;
mod expressions;
mod models;
mod objects;
mod tables;

use std::fmt::Debug;
use std::io::Write;
use std::path::{Path, PathBuf};

use encctrl_files::{ErrorKind, Result};
use nalgebra::DMatrix;
use tempfile::NamedTempFile;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/data")
        .join(name)
}

fn file(content: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(content.as_ref()).unwrap();
    file
}

fn matrix(rows: usize, values: &[f64]) -> DMatrix<f64> {
    DMatrix::from_row_slice(rows, values.len() / rows, values)
}

#[track_caller]
fn assert_refused<T: Debug>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.expect_err(words);
    assert!(
        error.to_string().contains(words),
        "\"{error}\" lacks \"{words}\""
    );
    assert_eq!(error.kind(), kind, "{error}");
}
