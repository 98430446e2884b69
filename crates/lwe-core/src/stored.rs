//! The forms in which `serde` stores each public type. Reading one checks all that its constructor
//! does. Secrets have no such form, so that none is written by accident.

use fp_linalg::{Field, Fp, Vector};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::{Ciphertext, DisclosingCiphertext, Encoding, Error, Parameters, SecurityLevel};

const VERSION: u32 = 1;

fn check_version(version: u32) -> Result<(), Error> {
    if version == VERSION {
        Ok(())
    } else {
        Err(fp_linalg::Error::StoredVersion(version).into())
    }
}

/// Implements both traits for `$Type`, through a `$Stored` that has `new` and `open`.
macro_rules! store_as {
    ($Type:ident, $Stored:ident) => {
        impl<F: Field + Serialize> Serialize for $Type<F> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let stored = $Stored::new(self).map_err(ser::Error::custom)?;
                stored.serialize(serializer)
            }
        }

        impl<'de, F: Field + Deserialize<'de>> Deserialize<'de> for $Type<F> {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let stored = $Stored::deserialize(deserializer)?;
                check_version(stored.version).map_err(de::Error::custom)?;
                stored.open().map_err(de::Error::custom)
            }
        }
    };
}

store_as!(Ciphertext, StoredCiphertext);
store_as!(DisclosingCiphertext, StoredDisclosing);
store_as!(Parameters, StoredParameters);
store_as!(Encoding, StoredEncoding);

#[derive(Serialize, Deserialize)]
#[serde(rename = "Ciphertext", bound = "")]
struct StoredCiphertext<F: Field> {
    version: u32,
    body: Fp<F>,
    row: Vector<F>,
}

impl<F: Field> StoredCiphertext<F> {
    fn new(ciphertext: &Ciphertext<F>) -> Result<Self, Error> {
        let row = ciphertext.row().clone();
        Ok(Self {
            version: VERSION,
            body: Fp::from_element(row.field(), ciphertext.body())?,
            row,
        })
    }

    fn open(self) -> Result<Ciphertext<F>, Error> {
        let body = self.body.to_element(self.row.field())?;
        Ok(Ciphertext::new(body, self.row))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "DisclosingCiphertext", bound = "")]
struct StoredDisclosing<F: Field> {
    version: u32,
    first: Fp<F>,
    row: Vector<F>,
    last: Fp<F>,
}

impl<F: Field> StoredDisclosing<F> {
    fn new(ciphertext: &DisclosingCiphertext<F>) -> Result<Self, Error> {
        let row = ciphertext.row().clone();
        Ok(Self {
            version: VERSION,
            first: Fp::from_element(row.field(), ciphertext.first())?,
            last: Fp::from_element(row.field(), ciphertext.last())?,
            row,
        })
    }

    fn open(self) -> Result<DisclosingCiphertext<F>, Error> {
        let field = self.row.field();
        let (first, last) = (self.first.to_element(field)?, self.last.to_element(field)?);
        Ok(DisclosingCiphertext::new(first, self.row, last))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Parameters")]
struct StoredParameters<F> {
    version: u32,
    modulus: F,
    dimension: usize,
    /// Insecure parameters must say so, with a null: leaving the field out is an error.
    #[serde(deserialize_with = "Option::deserialize")]
    security_bits: Option<SecurityLevel>,
}

impl<F: Field> StoredParameters<F> {
    fn new(parameters: &Parameters<F>) -> Result<Self, Error> {
        Ok(Self {
            version: VERSION,
            modulus: parameters.field(),
            dimension: parameters.dimension(),
            security_bits: parameters.security(),
        })
    }

    fn open(self) -> Result<Parameters<F>, Error> {
        match self.security_bits {
            Some(level) => Parameters::new(self.modulus, self.dimension, level),
            None => Parameters::insecure(self.modulus, self.dimension),
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Encoding")]
struct StoredEncoding<F> {
    version: u32,
    modulus: F,
    weight: u128,
}

impl<F: Field> StoredEncoding<F> {
    fn new(encoding: &Encoding<F>) -> Result<Self, Error> {
        Ok(Self {
            version: VERSION,
            modulus: encoding.field(),
            weight: encoding.weight(),
        })
    }

    fn open(self) -> Result<Encoding<F>, Error> {
        Encoding::new(self.modulus, self.weight)
    }
}

/// A level is stored as its number of bits.
impl Serialize for SecurityLevel {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u32(self.bits())
    }
}

impl<'de> Deserialize<'de> for SecurityLevel {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bits = u32::deserialize(deserializer)?;
        Self::from_bits(bits).ok_or_else(|| {
            de::Error::invalid_value(de::Unexpected::Unsigned(bits.into()), &"128, 192 or 256")
        })
    }
}
