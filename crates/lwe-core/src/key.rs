//! The secret key: generation, storage, encryption and decryption.

use alloc::vec::Vec;
use core::fmt;

use fp_linalg::{Field, TernaryVector, Vector};
use subtle::{Choice, ConstantTimeEq};
use zeroize::{ZeroizeOnDrop, Zeroizing};

use crate::{
    Ciphertext, Error, KeyProduct, MAX_DIMENSION, Mask, MaskExpander, MaskSeed, Parameters,
    Plaintext, SecretRng, sampler,
};

const MAGIC: [u8; 4] = *b"LWEK";
const VERSION: u8 = 1;
const HEADER_LEN: usize = MAGIC.len() + 1 + size_of::<u32>();

/// A uniformly random vector of -1, 0 and 1 (the paper's sk). It serves for any modulus.
///
/// It is wiped on drop, hidden from `Debug`, and copied only by [`duplicate`](Self::duplicate).
pub struct SecretKey(TernaryVector);

impl SecretKey {
    /// A fresh key.
    ///
    /// # Panics
    /// If the dimension is zero or above [`MAX_DIMENSION`], as that of [`Parameters`] never is.
    #[must_use]
    pub fn generate(dimension: usize, rng: &mut SecretRng) -> Self {
        assert!(
            (1..=MAX_DIMENSION).contains(&dimension),
            "{}",
            Error::Dimension(dimension)
        );
        Self(TernaryVector::from_signs(dimension, |_| {
            sampler::ternary(rng)
        }))
    }

    /// The number of entries.
    #[must_use]
    pub fn dimension(&self) -> usize {
        self.0.expose().len()
    }

    /// A second copy, for another holder of the same key.
    #[must_use]
    pub fn duplicate(&self) -> Self {
        Self(TernaryVector::from_signs(self.dimension(), |index| {
            self.0.expose()[index]
        }))
    }

    /// The stored form, which every later release reads.
    ///
    /// | bytes | content |
    /// |---|---|
    /// | 4 | `LWEK` |
    /// | 1 | the format version, 1 |
    /// | 4 | the dimension, little-endian |
    /// | one an entry | -1, 0 or 1, in two's complement |
    #[must_use]
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        // Sized exactly, since growing would leave a copy in freed memory.
        let mut bytes = Zeroizing::new(Vec::with_capacity(HEADER_LEN + self.dimension()));
        bytes.extend(MAGIC);
        bytes.push(VERSION);
        bytes.extend(&self.dimension().to_le_bytes()[..size_of::<u32>()]);
        bytes.extend(self.0.expose().iter().map(|entry| entry.cast_unsigned()));
        bytes
    }

    /// Reads the form that [`to_bytes`](Self::to_bytes) writes. Timing shows only whether it is valid.
    ///
    /// # Errors
    /// If the bytes are not exactly one key.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let truncated = || Error::MalformedKey("it is cut short");
        let rest = bytes
            .strip_prefix(&MAGIC)
            .ok_or(Error::MalformedKey("it does not start with LWEK"))?;
        let (&version, rest) = rest.split_first().ok_or_else(truncated)?;
        if version != VERSION {
            return Err(Error::KeyVersion(version));
        }
        let (&dimension, entries) = rest.split_first_chunk().ok_or_else(truncated)?;
        let dimension = u32::from_le_bytes(dimension) as usize;
        if !(1..=MAX_DIMENSION).contains(&dimension) {
            return Err(Error::Dimension(dimension));
        }
        if entries.len() != dimension {
            return Err(Error::MalformedKey(
                "its length does not match its dimension",
            ));
        }
        let key = Self(TernaryVector::from_signs(dimension, |index| {
            entries[index].cast_signed()
        }));
        // `from_signs` turned any other byte into its sign, so a valid key is one that it left alone.
        let changed = key
            .0
            .expose()
            .iter()
            .zip(entries)
            .fold(0, |all, (sign, byte)| all | (sign.cast_unsigned() ^ byte));
        if bool::from(changed.ct_eq(&0)) {
            Ok(key)
        } else {
            Err(Error::MalformedKey("an entry is not -1, 0 or 1"))
        }
    }

    /// The mask `row·sk + e` with a fresh error. Allocates nothing.
    ///
    /// The row must be uniformly random and never masked again: see [`MaskExpander`].
    ///
    /// # Errors
    /// If the row's length is not the key's dimension.
    pub fn mask<F: Field>(&self, row: &Vector<F>, rng: &mut SecretRng) -> Result<Mask<F>, Error> {
        Ok(with_error(row.field(), self.dot(row)?, rng))
    }

    /// The [`mask`](Self::mask) of the row that `rows` gives for a step and a channel. It is
    /// faster than expanding the row first, needs no room for it, and allocates nothing.
    ///
    /// Under one key and seed, ask for each step and channel once only.
    #[must_use]
    pub fn mask_at<F: Field>(
        &self,
        field: F,
        rows: &MaskExpander,
        step: u64,
        channel: u32,
        rng: &mut SecretRng,
    ) -> Mask<F> {
        with_error(field, rows.dot(field, step, channel, &self.0), rng)
    }

    /// That mask without its error, `A·sk`. Whoever has it can [decrypt](crate::Body::unmask) the
    /// body alone, so the row need never be sent. Allocates nothing.
    #[must_use]
    pub fn product_at<F: Field>(
        &self,
        field: F,
        rows: &MaskExpander,
        step: u64,
        channel: u32,
    ) -> KeyProduct<F> {
        KeyProduct::new(rows.dot(field, step, channel, &self.0))
    }

    /// Encrypts a message under a fresh row: the paper's equation (1).
    ///
    /// # Errors
    /// If the parameters' dimension is not the key's.
    pub fn encrypt<F: Field>(
        &self,
        parameters: &Parameters<F>,
        message: &Plaintext<F>,
        rng: &mut SecretRng,
    ) -> Result<Ciphertext<F>, Error> {
        let mut ciphertext = Ciphertext::zeros(parameters);
        MaskExpander::new(MaskSeed::generate(rng)).expand(0, 0, ciphertext.row_mut());
        *ciphertext.body_mut() = parameters
            .field()
            .add(message.expose(), self.mask(ciphertext.row(), rng)?.expose());
        Ok(ciphertext)
    }

    /// The message plus the ciphertext's error, `body - A·sk`. [`Encoding::decode`](crate::Encoding::decode)
    /// takes the error off. Allocates nothing.
    ///
    /// # Errors
    /// If the ciphertext's dimension is not the key's.
    pub fn decrypt<F: Field>(&self, ciphertext: &Ciphertext<F>) -> Result<Plaintext<F>, Error> {
        let row = ciphertext.row();
        Ok(Plaintext::new(
            row.field().sub(ciphertext.body(), self.dot(row)?),
        ))
    }

    fn dot<F: Field>(&self, row: &Vector<F>) -> Result<F::Element, Error> {
        self.0
            .dot(row)
            .map_err(|_| Error::KeyDimension(self.dimension(), row.len()))
    }
}

fn with_error<F: Field>(field: F, product: F::Element, rng: &mut SecretRng) -> Mask<F> {
    Mask::new(field.add(product, field.reduce(sampler::error(rng).into())))
}

impl ConstantTimeEq for SecretKey {
    fn ct_eq(&self, other: &Self) -> Choice {
        self.0.expose().ct_eq(other.0.expose())
    }
}

impl ZeroizeOnDrop for SecretKey {}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SecretKey")
            .field("dimension", &self.dimension())
            .finish_non_exhaustive()
    }
}
