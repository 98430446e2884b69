//! Opens and seals protocol 2's frames as docs/protocol.md says, with no code from the crate. It plays
//! a party that holds a link's key.

use chacha20poly1305::{AeadInOut, KeyInit, XChaCha20Poly1305};
use sha2::{Digest, Sha256};

use crate::files::field;
use crate::wire::unhex;

pub(crate) const ANSWER: u8 = 3;
pub(crate) const SAMPLES: u8 = 4;
pub(crate) const CONTROL: u8 = 6;
pub(crate) const REPORT: u8 = 8;
pub(crate) const WINDOW: u8 = 10;
pub(crate) const CHECKPOINT: u8 = 11;

pub(crate) fn derive(key: &[u8], purpose: &str) -> [u8; 32] {
    let (mut derived, source) = (
        [0; 32],
        hkdf::Hkdf::<Sha256>::new(Some(b"encctrl links"), key),
    );
    source.expand(purpose.as_bytes(), &mut derived).unwrap();
    derived
}

pub(crate) fn step_of(frame: &[u8]) -> u64 {
    u64::from_le_bytes([&frame[10..16], &[0, 0]].concat().try_into().unwrap())
}

/// A frame in the clear.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Opened {
    pub(crate) header: [u8; 22],
    pub(crate) nonce: [u8; 24],
    pub(crate) body: Vec<u8>,
}

pub(crate) struct Seal(XChaCha20Poly1305);

impl Seal {
    pub(crate) fn new(link_key: &[u8]) -> Self {
        Self(XChaCha20Poly1305::new(&derive(link_key, "frames").into()))
    }

    /// The seal of one of the links in a role file.
    pub(crate) fn of(file: &str, link: &str) -> Self {
        let name = match link {
            "status" => "status_key".to_owned(),
            _ => format!("key_{link}"),
        };
        Self::new(&unhex(field(file, &name).unwrap()))
    }

    /// `seed` is empty for a frame of no session.
    pub(crate) fn open(&self, frame: &[u8], seed: &[u8]) -> Option<Opened> {
        let (&header, rest) = frame.split_first_chunk()?;
        let (&nonce, rest) = rest.split_first_chunk()?;
        let (body, tag) = rest.split_last_chunk::<16>()?;
        let (mut body, context) = (body.to_vec(), [&header, seed].concat());
        let (cipher, buffer) = (&self.0, (&mut body[..]).into());
        let opened = cipher.decrypt_inout_detached(&nonce.into(), &context, buffer, tag.into());
        opened.ok().map(|()| Opened {
            header,
            nonce,
            body,
        })
    }

    pub(crate) fn seal(&self, frame: &Opened, seed: &[u8]) -> Vec<u8> {
        let (mut body, context) = (frame.body.clone(), [&frame.header, seed].concat());
        let (nonce, buffer) = (frame.nonce.into(), (&mut body[..]).into());
        let tag = self.0.encrypt_inout_detached(&nonce, &context, buffer);
        [&frame.header[..], &frame.nonce, &body, &tag.unwrap()].concat()
    }

    /// The seed in the sensor's answer.
    pub(crate) fn seed_in(&self, frame: &[u8]) -> Option<Vec<u8>> {
        let answer = self.open(frame, &[]).filter(|_| frame[1] == ANSWER)?;
        Some(answer.body[22..38].to_vec())
    }
}

/// A role file with one field changed, and its checksum put right.
pub(crate) fn with_field(text: &str, name: &str, value: &str) -> String {
    let fields = text.lines().filter_map(|line| line.split_once(" = "));
    let fields = fields
        .filter(|field| field.0 != "sha256")
        .map(|(known, old)| format!("{known}={}\n", if known == name { value } else { old }));
    let fields: String = fields.collect();
    let checksum = base16ct::lower::encode_string(&Sha256::digest(&fields));
    format!("{fields}sha256={checksum}\n")
}
