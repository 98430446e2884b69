//! The forms in which `serde` stores each type. Reading one checks all that its constructor does.
//!
//! A readable format such as JSON gets each number as a decimal string, because many of its readers
//! round integers above 2^53.

use alloc::string::String;
use alloc::vec::Vec;

use serde::de::Error as _;
use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::check_length;
use crate::{Error, Field, Fp, Matrix, Vector, WideField, WordField};

const VERSION: u32 = 1;

/// A modulus, an element or a constant. All fit, since a modulus has at most 127 bits.
#[derive(Clone, Copy)]
struct Integer(i128);

impl Integer {
    fn of<F: Field>(field: F, element: F::Element) -> Self {
        Self(field.canonical(element).cast_signed())
    }

    fn modulus(field: impl Field) -> Self {
        Self(field.modulus().cast_signed())
    }

    fn to_field<F: Field>(self) -> Result<F, Error> {
        let modulus = u128::try_from(self.0).map_err(|_| Error::Stored("its modulus is negative"));
        F::new(modulus?)
    }

    fn to_element<F: Field>(self, field: F) -> Result<F::Element, Error> {
        let value = u128::try_from(self.0).map_err(|_| Error::Stored("an entry is negative"))?;
        let foreign = Error::ForeignElement(value, field.modulus());
        field.element(value).ok_or(foreign)
    }
}

impl Serialize for Integer {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.collect_str(&self.0)
        } else {
            serializer.serialize_i128(self.0)
        }
    }
}

impl<'de> Deserialize<'de> for Integer {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            let digits = String::deserialize(deserializer)?;
            let refusal = |_| D::Error::custom(Error::Stored("a number is not a 128-bit integer"));
            digits.parse().map(Self).map_err(refusal)
        } else {
            i128::deserialize(deserializer).map(Self)
        }
    }
}

/// Written as [`VERSION`], and read only from that.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
struct Version;

impl From<Version> for u32 {
    fn from(_: Version) -> Self {
        VERSION
    }
}

impl TryFrom<u32> for Version {
    type Error = Error;

    fn try_from(version: u32) -> Result<Self, Error> {
        let later = Error::StoredVersion(version);
        (version == VERSION).then_some(Self).ok_or(later)
    }
}

/// A field is stored as its modulus alone.
macro_rules! store_field {
    ($Field:ty) => {
        impl Serialize for $Field {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                Integer::modulus(*self).serialize(serializer)
            }
        }

        impl<'de> Deserialize<'de> for $Field {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let modulus = Integer::deserialize(deserializer)?;
                modulus.to_field().map_err(D::Error::custom)
            }
        }
    };
}

store_field!(WordField);
store_field!(WideField);

#[derive(Serialize, Deserialize)]
#[serde(rename = "Fp")]
struct StoredNumber {
    version: Version,
    /// A constant has none.
    #[serde(deserialize_with = "Option::deserialize")]
    modulus: Option<Integer>,
    value: Integer,
}

impl StoredNumber {
    fn open<F: Field>(self) -> Result<Fp<F>, Error> {
        let Some(modulus) = self.modulus else {
            return Ok(self.value.0.into());
        };
        let field = modulus.to_field()?;
        Fp::from_element(field, self.value.to_element(field)?)
    }
}

impl<F: Field> Serialize for Fp<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stored = StoredNumber {
            version: Version,
            modulus: self.field().map(Integer::modulus),
            value: Integer(self.canonical()),
        };
        stored.serialize(serializer)
    }
}

impl<'de, F: Field> Deserialize<'de> for Fp<F> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = StoredNumber::deserialize(deserializer)?;
        stored.open().map_err(D::Error::custom)
    }
}

/// The entries are [`Integer`]s in a readable format, and otherwise the vector's packed bytes.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Vector")]
struct StoredVector<Entry> {
    version: Version,
    modulus: Integer,
    entries: Vec<Entry>,
}

impl<Entry> StoredVector<Entry> {
    fn new(field: impl Field, entries: Vec<Entry>) -> Self {
        Self {
            version: Version,
            modulus: Integer::modulus(field),
            entries,
        }
    }
}

impl StoredVector<Integer> {
    fn open<F: Field>(self) -> Result<Vector<F>, Error> {
        let field = self.modulus.to_field()?;
        Vector::from_elements(field, &elements(field, &self.entries)?)
    }
}

impl StoredVector<u8> {
    fn open<F: Field>(self) -> Result<Vector<F>, Error> {
        Vector::from_packed(self.modulus.to_field()?, &self.entries)
    }
}

fn elements<F: Field>(field: F, entries: &[Integer]) -> Result<Vec<F::Element>, Error> {
    entries.iter().map(|it| it.to_element(field)).collect()
}

impl<F: Field> Serialize for Vector<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let field = self.field();
        if serializer.is_human_readable() {
            let entries = self.iter().map(|entry| Integer::of(field, entry));
            StoredVector::new(field, entries.collect()).serialize(serializer)
        } else {
            let mut bytes = Vec::new();
            self.write_packed(&mut bytes);
            StoredVector::new(field, bytes).serialize(serializer)
        }
    }
}

impl<'de, F: Field> Deserialize<'de> for Vector<F> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let vector = if deserializer.is_human_readable() {
            StoredVector::<Integer>::deserialize(deserializer)?.open()
        } else {
            StoredVector::<u8>::deserialize(deserializer)?.open()
        };
        vector.map_err(D::Error::custom)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Matrix")]
struct StoredMatrix {
    version: Version,
    modulus: Integer,
    rows: usize,
    cols: usize,
    /// Row by row.
    entries: Vec<Integer>,
}

impl StoredMatrix {
    fn open<F: Field>(self) -> Result<Matrix<F>, Error> {
        // With no columns, a few bytes could otherwise claim rows enough to loop over for ever.
        if self.rows.max(self.cols) > Vector::<F>::MAX_LEN {
            return Err(Error::Stored("it has more than 2^24 rows or columns"));
        }
        check_length(self.rows.saturating_mul(self.cols), self.entries.len())?;
        let field = self.modulus.to_field()?;
        let entries = elements(field, &self.entries)?;
        Ok(Matrix::from_fn(field, self.rows, self.cols, |i, j| {
            entries[i * self.cols + j]
        }))
    }
}

impl<F: Field> Serialize for Matrix<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.check_entries().map_err(S::Error::custom)?;
        let entries = (0..self.rows()).flat_map(|i| self.row(i));
        let stored = StoredMatrix {
            version: Version,
            modulus: Integer::modulus(self.field()),
            rows: self.rows(),
            cols: self.cols(),
            entries: entries.map(|&it| Integer::of(self.field(), it)).collect(),
        };
        stored.serialize(serializer)
    }
}

impl<'de, F: Field> Deserialize<'de> for Matrix<F> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = StoredMatrix::deserialize(deserializer)?;
        stored.open().map_err(D::Error::custom)
    }
}
