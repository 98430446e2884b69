//! NumPy's `.npz` format: a ZIP archive of `.npy` files.

use flate2::bufread::DeflateDecoder;
use rawzip::{CompressionMethod, ZipArchive};

use super::{foreign, npy};
use crate::binary::Allowance;
use crate::error::{printable, refusal};
use crate::value::{Entries, Value, field_name};
use crate::{Error, Result, limits};

pub(crate) fn recognise(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

/// The refusal for an archive that is another program's document.
pub(crate) fn document(bytes: &[u8]) -> Option<Error> {
    let archive = ZipArchive::from_slice(bytes).ok()?;
    let records = archive.entries().map_while(Result::ok);
    let names: Vec<_> = records
        .take(limits::VARIABLES)
        .map(|record| printable(&String::from_utf8_lossy(record.file_path().as_ref())))
        .collect();
    foreign::archive(names.iter().map(String::as_str))
}

pub(crate) fn read(bytes: &[u8]) -> Result<Entries> {
    let archive = ZipArchive::from_slice(bytes).map_err(Error::damaged)?;
    let mut entries = Entries::default();
    let mut allowance = Allowance::new();
    for record in archive.entries() {
        let record = record.map_err(Error::damaged)?;
        let path = record.file_path();
        let path = String::from_utf8_lossy(path.as_ref());
        let entry = archive
            .get_entry(record.wayfinder())
            .map_err(Error::damaged)?;
        let Some(name) = path.strip_suffix(".npy") else {
            return Err(refusal!(
                Unsupported,
                "a ZIP archive that holds more than NumPy arrays; unpack it first"
            ));
        };
        let length = usize::try_from(record.uncompressed_size_hint()).unwrap_or(usize::MAX);
        let unpacked = match record.compression_method() {
            CompressionMethod::STORE => {
                allowance.unpack(entry.verifying_reader(entry.data()), length)?
            }
            CompressionMethod::DEFLATE => allowance.unpack(
                entry.verifying_reader(DeflateDecoder::new(entry.data())),
                length,
            )?,
            _ => {
                return Err(refusal!(
                    Unsupported,
                    "the archive is packed in a way that NumPy does not use; {}",
                    foreign::NUMPY_CURE
                ));
            }
        };
        let value = unpacked.map_or_else(|| Ok(Value::too_large()), |bytes| npy::read(&bytes))?;
        entries.push(field_name("", name), value)?;
    }
    if entries.0.len() as u64 == archive.entries_hint() {
        Ok(entries)
    } else {
        Err(Error::damaged("an array is missing"))
    }
}
