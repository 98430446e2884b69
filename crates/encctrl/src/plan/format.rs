//! The stored form of a plan.
//!
//! Version 2 adds the wiring, longer windows and a bound for each signal. A plan that needs nothing new
//! is still written as version 1, so that older releases can read it.

use alloc::format;
use alloc::string::String;
use alloc::string::ToString;
use alloc::vec::Vec;
use core::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error as _, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::tags::enough_tags;
use super::{Budget, IntegerLaw, Plan, Privacy};
use crate::{Error, SecurityLevel, Wiring};

/// Everything in a plan.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Contents {
    pub(super) dt: f64,
    pub(super) lwe_dimension: usize,
    pub(super) modulus: u128,
    pub(super) security_bits: Option<SecurityLevel>,
    pub(super) privacy: Privacy,
    pub(super) budget: Option<Budget>,
    pub(super) law: IntegerLaw,
    pub(super) wiring: Wiring,
    /// It follows from the modulus, so it is not stored.
    pub(super) tags: u8,
}

/// The format version. Reading it fails at once on a newer one, before any field that it may have added.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "u32", try_from = "u32")]
enum Version {
    One = 1,
    Two = 2,
}

impl From<Version> for u32 {
    fn from(version: Version) -> Self {
        version as Self
    }
}

impl TryFrom<u32> for Version {
    type Error = String;

    fn try_from(number: u32) -> Result<Self, String> {
        match number {
            1 => Ok(Self::One),
            2 => Ok(Self::Two),
            _ => Err(format!(
                "this plan has format version {number}, and this release \
                 reads versions 1 and 2: upgrade encctrl"
            )),
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct Modulus(#[serde(with = "decimal")] u128);

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct SecurityBits(#[serde(with = "security_bits")] Option<SecurityLevel>);

/// A plan as it is stored.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    version: Version,
    dt: f64,
    lwe_dimension: usize,
    modulus: Modulus,
    security_bits: SecurityBits,
    privacy: Privacy,
    budget: Option<Budget>,
    law: IntegerLaw,
    /// In version 2 alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    wiring: Option<Wiring>,
}

const FIELDS: &[&str] = &[
    "version",
    "dt",
    "lwe_dimension",
    "modulus",
    "security_bits",
    "privacy",
    "budget",
    "law",
    "wiring",
];

/// Reads either version. A format without field names needs this: only the version says where it ends.
struct AnyVersion;

impl<'de> Visitor<'de> for AnyVersion {
    type Value = Stored;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a plan")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Stored, A::Error> {
        Stored::deserialize(MapAccessDeserializer::new(map))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Stored, A::Error> {
        fn next<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(
            fields: &mut A,
        ) -> Result<T, A::Error> {
            fields
                .next_element()?
                .ok_or_else(|| A::Error::custom("the plan is cut short: make a new one"))
        }
        let version = next(&mut fields)?;
        Ok(Stored {
            version,
            dt: next(&mut fields)?,
            lwe_dimension: next(&mut fields)?,
            modulus: next(&mut fields)?,
            security_bits: next(&mut fields)?,
            privacy: next(&mut fields)?,
            budget: next(&mut fields)?,
            law: next(&mut fields)?,
            wiring: match version {
                Version::One => None,
                Version::Two => next(&mut fields)?,
            },
        })
    }
}

impl Plan {
    /// Reads a plan from the JSON of any release.
    ///
    /// # Errors
    /// If the text is not a plan, or the plan fails its checks.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        // Some editors put a byte-order mark first.
        serde_json::from_str(text.trim_start_matches('\u{feff}'))
            .map_err(|error| Error::Malformed(format!("cannot read the plan: {error}")))
    }

    /// The plan as one line of JSON, which [`from_json`](Self::from_json) reads back exactly.
    ///
    /// # Errors
    /// If the plan has [insecure tags](Self::with_insecure_tags).
    pub fn to_json(&self) -> Result<String, Error> {
        serde_json::to_string(self).map_err(|error| Error::Malformed(error.to_string()))
    }
}

impl Serialize for Plan {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.tags() != enough_tags(self.modulus()) {
            return Err(serde::ser::Error::custom(
                "a plan with insecure tags cannot be stored: store the plan that it was made from",
            ));
        }
        let plan = Contents::clone(&self.0);
        let is_new = plan.wiring != Wiring::new(self.channels())
            || plan.law.needs_format_2()
            || plan.budget.iter().any(Budget::needs_format_2);
        let wiring = is_new.then_some(plan.wiring);
        Stored {
            version: wiring.as_ref().map_or(Version::One, |_| Version::Two),
            dt: plan.dt,
            lwe_dimension: plan.lwe_dimension,
            modulus: Modulus(plan.modulus),
            security_bits: SecurityBits(plan.security_bits),
            privacy: plan.privacy,
            budget: plan.budget,
            law: plan.law,
            wiring,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Plan {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = deserializer.deserialize_struct("Stored", FIELDS, AnyVersion)?;
        // The law's channels mean something only once it has been checked.
        stored.law.check().map_err(D::Error::custom)?;
        let wiring = match (stored.version, stored.wiring) {
            (Version::One, None) => Wiring::new(stored.law.channels()),
            (Version::Two, Some(wiring)) => wiring,
            _ => {
                return Err(D::Error::custom(
                    "the plan's fields are not those of its format version: make \
                     a new plan, or upgrade encctrl if a later release wrote this one",
                ));
            }
        };
        Self::checked(Contents {
            dt: stored.dt,
            lwe_dimension: stored.lwe_dimension,
            modulus: stored.modulus.0,
            tags: enough_tags(stored.modulus.0),
            security_bits: stored.security_bits.0,
            privacy: stored.privacy,
            budget: stored.budget,
            law: stored.law,
            wiring,
        })
        .map_err(D::Error::custom)
    }
}

/// A level as its bits. An insecure plan stores 0, so that a lost field is an error instead.
mod security_bits {
    use super::*;

    pub(super) fn serialize<S: Serializer>(
        level: &Option<SecurityLevel>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        level.map_or(0, SecurityLevel::bits).serialize(serializer)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<SecurityLevel>, D::Error> {
        match u32::deserialize(deserializer)? {
            0 => Ok(None),
            bits => SecurityLevel::from_bits(bits).map(Some).ok_or_else(|| {
                D::Error::custom(format!(
                    "security_bits is {bits}, but must be 128, 192 or 256"
                ))
            }),
        }
    }
}

/// Wide integers as decimal strings, since many readers of JSON and TOML would round them.
pub(super) mod decimal {
    use super::*;
    use crate::fixed::Divisor;

    pub(in crate::plan) trait Decimal: Sized {
        fn to_text(&self) -> String;
        fn from_text(text: &str) -> Option<Self>;
    }

    macro_rules! integers {
        ($($integer:ty),*) => {$(
            impl Decimal for $integer {
                fn to_text(&self) -> String {
                    self.to_string()
                }
                fn from_text(text: &str) -> Option<Self> {
                    text.parse().ok()
                }
            }
        )*};
    }
    integers!(i128, u128);

    impl Decimal for Divisor {
        fn to_text(&self) -> String {
            self.get().to_text()
        }
        fn from_text(text: &str) -> Option<Self> {
            i128::from_text(text).and_then(Self::new)
        }
    }

    fn parse<T: Decimal, E: serde::de::Error>(text: &str) -> Result<T, E> {
        T::from_text(text).ok_or_else(|| {
            E::custom("an integer in the plan is damaged or out of range: make a new plan")
        })
    }

    pub(in crate::plan) fn serialize<T: Decimal, S: Serializer>(
        value: &T,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        value.to_text().serialize(serializer)
    }

    pub(in crate::plan) fn deserialize<'de, T: Decimal, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<T, D::Error> {
        parse(&String::deserialize(deserializer)?)
    }

    pub(in crate::plan) mod list {
        use super::*;

        pub(in crate::plan) fn serialize<S: Serializer>(
            values: &[i128],
            serializer: S,
        ) -> Result<S::Ok, S::Error> {
            serializer.collect_seq(values.iter().map(Decimal::to_text))
        }

        pub(in crate::plan) fn deserialize<'de, D: Deserializer<'de>>(
            deserializer: D,
        ) -> Result<Vec<i128>, D::Error> {
            Vec::<String>::deserialize(deserializer)?
                .iter()
                .map(|text| parse(text))
                .collect()
        }
    }
}
