//! Where the scenario goes, and how it names the model's file.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use anyhow::Result;

use crate::exit::refuse;

pub(super) fn folder_of(file: &Path) -> &Path {
    file.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// The way from `folder` to `model`. Links are resolved first, since `..` leads out of a link's target.
pub(super) fn relative(model: &Path, folder: &Path) -> Result<String> {
    let model = folder_of(model)
        .canonicalize()?
        .join(model.file_name().unwrap_or_default());
    text_of(&pathdiff::diff_paths(&model, folder.canonicalize()?).unwrap_or(model))
}

pub(super) fn text_of(path: &Path) -> Result<String> {
    match path.to_str() {
        Some(text) if cfg!(windows) && path.is_relative() => Ok(text.replace('\\', "/")),
        Some(text) => Ok(text.to_owned()),
        None => refuse(format_args!(
            "a scenario cannot name {}, which is not valid Unicode; rename it",
            path.display()
        )),
    }
}

/// Writes the whole file or nothing.
pub(super) fn write(out: &Path, text: &str, replace: bool) -> Result<()> {
    let mut file =
        tempfile::Builder::new().make_in(folder_of(out), |path| File::create_new(path))?;
    file.write_all(text.as_bytes())?;
    if replace {
        file.persist(out)
    } else {
        file.persist_noclobber(out)
    }?;
    Ok(())
}
