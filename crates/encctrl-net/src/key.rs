//! Link keys, the keys derived from them, and their tags: HMAC-SHA-256, cut to 128 bits.

use std::{fmt, io};

use hkdf::Hkdf;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use zeroize::Zeroizing;

use crate::{Refusal, Role};

pub(crate) const KEY_BYTES: usize = 32;
pub(crate) const TAG_BYTES: usize = 16;

pub(crate) type Tag = [u8; TAG_BYTES];

/// Public bytes from the operating system's generator.
pub(crate) fn random<const N: usize>() -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(io::Error::other)?;
    Ok(bytes)
}

/// The secret of the two ends of one link. It stays at one address, so a move leaves no copy.
#[derive(Clone)]
pub(crate) struct LinkKey(Zeroizing<Vec<u8>>);

impl LinkKey {
    pub(crate) fn generate() -> io::Result<Self> {
        let mut bytes = Zeroizing::new(vec![0; KEY_BYTES]);
        getrandom::fill(&mut bytes).map_err(io::Error::other)?;
        Ok(Self(bytes))
    }

    pub(crate) fn from_bytes(bytes: Zeroizing<Vec<u8>>) -> Option<Self> {
        (bytes.len() == KEY_BYTES).then_some(Self(bytes))
    }

    pub(crate) fn expose(&self) -> &[u8; KEY_BYTES] {
        self.0.first_chunk().expect("every key has this length")
    }

    /// An independent key for `purpose`, by HKDF-SHA-256. It does not give this one away.
    pub(crate) fn derive(&self, purpose: &str) -> Self {
        let mut bytes = Zeroizing::new(vec![0; KEY_BYTES]);
        Hkdf::<Sha256>::new(Some(b"encctrl links"), &self.0)
            .expand(purpose.as_bytes(), &mut bytes)
            .expect("HKDF gives up to 8160 bytes");
        Self(bytes)
    }

    /// From the listener's key, the key with which `role` says how it is. So the listener's file
    /// serves to ask every role, and no role can answer for another.
    pub(crate) fn status_key(&self, role: Role) -> Self {
        self.derive(&format!("{role} status"))
    }

    /// The tag of `message` followed by `context`, which both ends know and neither sends.
    pub(crate) fn tag(&self, message: &[u8], context: &[u8]) -> Tag {
        let mut tag = Tag::default();
        tag.copy_from_slice(&self.mac(message, context).finalize().as_bytes()[..TAG_BYTES]);
        tag
    }

    /// Checks a tag in constant time.
    pub(crate) fn verify(&self, message: &[u8], context: &[u8], tag: &Tag) -> Result<(), Refusal> {
        self.mac(message, context)
            .verify_truncated_left(tag)
            .map_err(|_| Refusal::NotAuthentic)
    }

    fn mac(&self, message: &[u8], context: &[u8]) -> Hmac<Sha256> {
        Hmac::<Sha256>::new_from_slice(&self.0)
            .expect("HMAC takes a key of any length")
            .chain_update(message)
            .chain_update(context)
    }
}

impl fmt::Debug for LinkKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("LinkKey(..)")
    }
}
