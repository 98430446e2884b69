//! What the sensor and the actuator share, and the keys of a session that they derive from it.

use alloc::boxed::Box;
use core::fmt;

use hkdf::Hkdf;
use rand_core::CryptoRng;
use sha2::{Digest, Sha256};
use zeroize::{ZeroizeOnDrop, Zeroizing};

use crate::{MaskSeed, Plan, Result, SecretKey};

/// The secret of the sensor and the actuator: the LWE key, and a link key that is independent of it.
///
/// It is wiped on drop and hidden from `Debug`. To keep it, store both parts and call
/// [`new`](Self::new) again.
pub struct SharedKey {
    lwe: SecretKey,
    // Boxed, so that a move leaves no copy behind.
    link: Box<Zeroizing<[u8; 32]>>,
}

/// What a session's key is for. No key serves two purposes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Purpose {
    /// The secrets behind the tags.
    Tags,
    /// Tickets and memos.
    Seals,
}

impl SharedKey {
    /// Joins an LWE key with 32 secret random bytes.
    pub fn new(lwe: &SecretKey, link: &[u8; 32]) -> Self {
        let mut copy = Box::new(Zeroizing::new([0; 32]));
        copy.copy_from_slice(link);
        Self {
            lwe: lwe.duplicate(),
            link: copy,
        }
    }

    /// A new key for `plan`, from the operating system's randomness.
    ///
    /// # Errors
    /// If the operating system has no randomness to give.
    #[cfg(feature = "std")]
    pub fn generate(plan: &Plan) -> Result<Self> {
        Ok(Self::from_entropy(
            plan,
            &mut lwe_core::SecretRng::from_os()?,
        ))
    }

    /// A new key for `plan` from `entropy`, such as a device's hardware generator.
    pub fn from_entropy(plan: &Plan, entropy: &mut (impl CryptoRng + ?Sized)) -> Self {
        Self::with_new_link(&plan.key_from_entropy(entropy), entropy)
    }

    pub(crate) fn with_new_link(lwe: &SecretKey, entropy: &mut (impl CryptoRng + ?Sized)) -> Self {
        let mut key = Self::new(lwe, &[0; 32]);
        entropy.fill_bytes(&mut key.link[..]);
        key
    }

    /// The LWE key.
    pub fn lwe_key(&self) -> &SecretKey {
        &self.lwe
    }

    /// The link key. It is secret.
    pub fn expose_link_key(&self) -> &[u8; 32] {
        &self.link
    }

    /// The source of one session's keys. They depend on the plan and the LWE key as well, so roles
    /// that disagree on either cannot pass each other's checks.
    pub(super) fn session(&self, plan: &Plan, seed: MaskSeed) -> Result<SessionKeys> {
        plan.check_key(&self.lwe)?;
        Ok(SessionKeys {
            source: Hkdf::new(Some(b"encctrl protocol 2"), &self.link[..]),
            plan: plan.digest(),
            lwe: Zeroizing::new(Sha256::digest(&*self.lwe.to_bytes()).into()),
            seed,
        })
    }
}

pub(super) struct SessionKeys {
    source: Hkdf<Sha256>,
    plan: [u8; 32],
    lwe: Zeroizing<[u8; 32]>,
    seed: MaskSeed,
}

impl SessionKeys {
    pub(super) fn derive(&self, purpose: Purpose) -> Zeroizing<[u8; 32]> {
        let label: &[u8] = match purpose {
            Purpose::Tags => b"tags",
            Purpose::Seals => b"seals",
        };
        let info = [&self.plan[..], &self.lwe[..], &self.seed.to_bytes(), label];
        let mut key = Zeroizing::new([0; 32]);
        self.source
            .expand_multi_info(&info, &mut *key)
            .expect("HKDF gives up to 8160 bytes");
        key
    }
}

impl ZeroizeOnDrop for SharedKey {}

impl fmt::Debug for SharedKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedKey").finish_non_exhaustive()
    }
}
