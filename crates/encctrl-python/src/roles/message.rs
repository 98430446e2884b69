//! A role's message as bytes: its protocol, its kind, its step in eight bytes with the least first,
//! and then the library's encoding.

use encctrl::{MaskSeed, Protocol};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::error::{MessageError, refusal};

const HEADER: usize = 10;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Request = 1,
    Disclosure = 2,
    Reply = 3,
}

impl Kind {
    fn wanted(self) -> &'static str {
        match self {
            Self::Request => "a request, the first message from Sensor.encrypt",
            Self::Disclosure => "a disclosure, the second message from Sensor.encrypt",
            Self::Reply => "a reply from Controller.compute",
        }
    }
}

pub(super) fn pack<'py>(
    py: Python<'py>,
    (protocol, kind): (Protocol, Kind),
    step: u64,
    body: &[u8],
) -> Bound<'py, PyBytes> {
    let tag = [protocol.number(), kind as u8];
    PyBytes::new(py, &[&tag[..], &step.to_le_bytes(), body].concat())
}

/// A message of the kind that a role takes.
pub(super) struct Message {
    pub(super) step: u64,
    bytes: PyBackedBytes,
}

impl Message {
    pub(super) fn unpack(
        object: &Bound<'_, PyAny>,
        (protocol, kind): (Protocol, Kind),
    ) -> PyResult<Self> {
        let wrong = || {
            let wanted = kind.wanted();
            MessageError::new_err(format!(
                "this must be the bytes of {wanted}, under protocol {protocol}"
            ))
        };
        let bytes: PyBackedBytes = object.extract().map_err(|_| wrong())?;
        match bytes.first_chunk::<HEADER>() {
            Some(&[number, tag, ref step @ ..])
                if [number, tag] == [protocol.number(), kind as u8] =>
            {
                let step = u64::from_le_bytes(*step);
                Ok(Self { step, bytes })
            }
            _ => Err(wrong()),
        }
    }

    pub(super) fn body(&self) -> &[u8] {
        &self.bytes[HEADER..]
    }
}

pub(super) fn seed(session: &[u8]) -> PyResult<MaskSeed> {
    let bytes = session.try_into();
    Ok(MaskSeed::from_bytes(bytes.map_err(|_| {
        refusal("session must be a sensor's `session`, whole")
    })?))
}
