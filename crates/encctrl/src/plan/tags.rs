//! How many tags protocol 2 needs on each ciphertext.

use alloc::format;

use super::{Contents, Plan};
use crate::{Error, Result};

/// A forger has to guess one of at least this many secrets. It is twice the 2^50 that is promised,
/// which leaves room for what AES differs from a random function by.
const GUESSES: u128 = 1 << 51;

/// The fewest tags that leave a forger [`GUESSES`]. Each multiplies them by the modulus.
pub(super) fn enough_tags(modulus: u128) -> u8 {
    let suffices = |&tags: &u8| modulus.saturating_pow(tags.into()) >= GUESSES;
    // A modulus below 2 has no such number, and is refused elsewhere.
    (1..=u8::MAX).find(suffices).unwrap_or(u8::MAX)
}

impl Plan {
    /// How many tags [protocol 2](crate::verified) puts on each ciphertext. It is 1 unless the
    /// modulus has fewer than 52 bits.
    pub fn tags(&self) -> u8 {
        self.0.tags
    }

    /// Under protocol 2, a forged reply passes with a chance of 2 to the minus this, a try. It is at
    /// least 51, unless [fewer tags](Self::with_insecure_tags) were asked for.
    pub fn forgery_bits(&self) -> f64 {
        f64::from(self.tags()) * libm::log2(self.modulus() as f64)
    }

    /// The same plan with fewer tags, so that at a tiny modulus forgeries pass often enough to count.
    /// Such a plan cannot be stored.
    ///
    /// # Errors
    /// If the plan has a security level, or `tags` is 0 or more than it has.
    pub fn with_insecure_tags(&self, tags: u8) -> Result<Self> {
        if self.security().is_some() || !(1..=self.tags()).contains(&tags) {
            return Err(Error::invalid(
                "the number of tags",
                format!(
                    "can be set only from 1 to {}, and only in a plan with insecure parameters",
                    self.tags()
                ),
            ));
        }
        Self::checked(Contents {
            tags,
            ..Contents::clone(&self.0)
        })
    }
}
