//! The standard streams as plain files.
//!
//! The standard library's own handles would keep secrets in their buffers and read ahead. They also
//! report success for a write to a handle that is not valid, as a Windows service's is not.

use std::fs::File;
use std::io;
#[cfg(unix)]
use std::os::fd::AsFd;
#[cfg(windows)]
use std::os::windows::io::AsHandle;

#[cfg(unix)]
fn duplicate(stream: impl AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
fn duplicate(stream: impl AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

pub(super) fn stdin() -> io::Result<File> {
    duplicate(io::stdin())
}

pub(super) fn stdout() -> io::Result<File> {
    duplicate(io::stdout())
}

/// Whether a stream is a file on a disk, and not a pipe or a device.
#[cfg(unix)]
pub(super) fn is_on_disk(stream: &File) -> bool {
    stream.metadata().is_ok_and(|about| about.is_file())
}

/// On Windows, `Metadata::is_file` holds for all that is neither a folder nor a link: for a pipe too.
#[cfg(windows)]
pub(super) fn is_on_disk(stream: &File) -> bool {
    winapi_util::file::typ(stream).is_ok_and(|kind| kind.is_disk())
}

/// Whether what is written goes nowhere. Rust puts /dev/null in place of a stream that starts closed.
#[cfg(unix)]
pub(super) fn is_null(stream: &File) -> bool {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let both = stream
        .metadata()
        .ok()
        .zip(std::fs::metadata("/dev/null").ok());
    both.is_some_and(|(ours, null)| ours.file_type().is_char_device() && ours.rdev() == null.rdev())
}

/// On Windows, a write to a stream that starts closed fails by itself.
#[cfg(windows)]
pub(super) fn is_null(_: &File) -> bool {
    false
}
