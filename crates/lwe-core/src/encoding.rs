//! Integers as plaintexts, with room below them for the error.

use fp_linalg::Field;

use crate::{ERROR_BOUND, Error, Plaintext};

/// Scales integers up before encryption, and rounds the error away after decryption: the paper's
/// Remark 1 and equation (3), with a power of two for its 1/L.
///
/// ```
/// use lwe_core::Encoding;
/// use lwe_core::fp_linalg::{Field, WordField};
///
/// // Room for 3 * a - 2 * b, whose weight is 3 + 2.
/// let encoding = Encoding::new(WordField::new((1 << 26) - 5)?, 5)?;
/// assert_eq!((encoding.scale(), encoding.max_message()), (256, 131_071));
/// assert_eq!(encoding.decode(&encoding.encode(-42)?), -42);
/// # Ok::<(), lwe_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding<F: Field> {
    field: F,
    weight: u128,
    /// The scale is `2^shift`, so that decoding needs no division, whose time could show a secret.
    shift: u32,
    max_message: i128,
}

impl<F: Field> Encoding<F> {
    /// The tightest encoding that survives a computation of this weight.
    ///
    /// The *weight* is the sum of the magnitudes of the factors by which fresh ciphertexts enter
    /// a result. It is 1 for a ciphertext that is decrypted as it is.
    ///
    /// # Errors
    /// If the modulus leaves no room for the message 1 above that much error.
    pub fn new(field: F, weight: u128) -> Result<Self, Error> {
        let no_room = Error::NoRoom {
            weight,
            bits: field.bits(),
        };
        let error = weight.saturating_mul(ERROR_BOUND.into());
        // The least power of two above twice the error.
        let shift = error.checked_ilog2().map_or(0, |log| log + 2);
        let max_message = ((field.modulus() - 1) / 2)
            .checked_sub(error)
            .and_then(|room| room.checked_shr(shift))
            .filter(|&largest| largest > 0)
            .ok_or(no_room)?;
        Ok(Self {
            field,
            weight,
            shift,
            max_message: max_message.cast_signed(),
        })
    }

    /// The field of the plaintexts.
    #[must_use]
    pub fn field(&self) -> F {
        self.field
    }

    /// The weight that it was made for.
    #[must_use]
    pub fn weight(&self) -> u128 {
        self.weight
    }

    /// What a message is multiplied by.
    #[must_use]
    pub fn scale(&self) -> i128 {
        1 << self.shift
    }

    /// The largest magnitude of a message, and of a result.
    #[must_use]
    pub fn max_message(&self) -> i128 {
        self.max_message
    }

    /// The plaintext of a message. The time shows only whether it is in range.
    ///
    /// # Errors
    /// If its magnitude is above [`max_message`](Self::max_message).
    pub fn encode(&self, message: i128) -> Result<Plaintext<F>, Error> {
        // One comparison for both ends, so that no branch shows the sign.
        let from_least = message.wrapping_add(self.max_message).cast_unsigned();
        if from_least > 2 * self.max_message.cast_unsigned() {
            return Err(Error::MessageTooLarge(self.max_message));
        }
        Ok(Plaintext::new(self.field.reduce(message << self.shift)))
    }

    /// The message nearest to a decryption, in constant time.
    ///
    /// It is exact if the computation kept to the weight, and its true result to
    /// [`max_message`](Self::max_message). A result past that has wrapped round, and nothing in a
    /// ciphertext shows it: compare the largest possible result with the limit beforehand.
    #[must_use]
    pub fn decode(&self, plaintext: &Plaintext<F>) -> i128 {
        let noisy = self.field.centred(plaintext.expose());
        noisy.wrapping_add(self.scale() >> 1) >> self.shift
    }
}
