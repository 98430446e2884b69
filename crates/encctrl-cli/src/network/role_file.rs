//! Opening the role files that a command is given.

use std::path::Path;

use anyhow::{Context, Result};
use encctrl_net::RoleFile;

use super::streams;
use crate::console;
use crate::exit::OrRefuse;

/// Reads a role file: from standard input for `-`, and by its usual name from a folder.
pub(crate) fn load<F: RoleFile>(path: &Path) -> Result<F> {
    if path == Path::new("-") {
        let stdin = streams::stdin().context("cannot read standard input")?;
        return F::read(stdin).context("standard input").or_refuse();
    }
    let path = match path.is_dir() {
        true => &path.join(F::ROLE.file_name()),
        false => path,
    };
    let file = F::load(path)
        .with_context(|| path.display().to_string())
        .or_refuse()?;
    if is_open_to_others(path) {
        let text = format_args!(
            "others can open {}, which holds keys: use chmod 600",
            path.display()
        );
        console::remark("warning", text);
    }
    Ok(file)
}

#[cfg(unix)]
fn is_open_to_others(path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    // systemd lets one service read a credential by an access list, whose mask shows as group bits.
    let credentials = std::env::var_os("CREDENTIALS_DIRECTORY");
    let is_credential = credentials.is_some_and(|folder| path.starts_with(folder));
    !is_credential && path.metadata().is_ok_and(|about| about.mode() & 0o077 != 0)
}

/// Windows has access lists and no modes. `provision` says so, and how to set one.
#[cfg(not(unix))]
fn is_open_to_others(_: &Path) -> bool {
    false
}
