//! A public name for a secret key.

use sha2::{Digest, Sha256};

use crate::SecretKey;

/// Tells two keys apart without showing either: the first 16 bytes of a SHA-256 of the key.
///
/// The bytes of a protocol 1 message do not say which key they are for, and under a wrong key they
/// decrypt to a random value that is often in range. So a program that sends them should compare the
/// sensor's and the actuator's identifiers when it connects. [Protocol 2](crate::verified) refuses a
/// wrong key by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeyId([u8; 16]);

impl KeyId {
    /// For a message that came as bytes. `None` would leave unused bytes, which can carry a key from the
    /// stack to the heap.
    pub(super) const UNKNOWN: Self = Self([0; 16]);

    /// The identifier of `key`.
    pub fn of(key: &SecretKey) -> Self {
        let hash = Sha256::new_with_prefix(b"encctrl key id").chain_update(&*key.to_bytes());
        let mut id = [0; 16];
        id.copy_from_slice(&hash.finalize()[..16]);
        Self(id)
    }

    /// The bytes, to send or to store.
    pub fn to_bytes(self) -> [u8; 16] {
        self.0
    }
}
