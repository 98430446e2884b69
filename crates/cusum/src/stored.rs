//! The versioned form in which a [`Design`] is stored.

use alloc::vec::Vec;

use serde::ser::SerializeStruct;
use serde::{Deserialize, Serialize, Serializer};

use crate::{Covariance, Design, Error, Test};

const VERSION: u32 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stored {
    version: u32,
    test: TestName,
    #[serde(default)]
    alpha: Option<f64>,
    #[serde(default)]
    window: Option<usize>,
    threshold: f64,
    #[serde(default)]
    warm_up: u64,
    #[serde(default)]
    reset: bool,
    #[serde(default)]
    covariance: Option<Vec<Vec<f64>>>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum TestName {
    Cusum,
    ChiSquared,
    WindowedChiSquared,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Unreadable {
    #[error(
        "the detector has format version {0}, and this release \
         reads version {VERSION}; upgrade to open it"
    )]
    Version(u32),
    #[error(
        "`alpha` goes with the test cusum and `window` with \
         windowed-chi-squared: each needs its own and no other"
    )]
    Keys,
    #[error("the covariance must be square")]
    Ragged,
    #[error(transparent)]
    Invalid(#[from] Error),
}

impl Serialize for Design {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (test, window) = match self.test {
            Test::Cusum => (TestName::Cusum, None),
            Test::ChiSquared => (TestName::ChiSquared, None),
            Test::WindowedChiSquared(window) => (TestName::WindowedChiSquared, Some(window)),
        };
        let covariance: Option<Vec<&[f64]>> =
            self.covariance().map(|matrix| matrix.rows().collect());
        // Text leaves out what does not apply. A binary format may go by position, so it gets every field.
        let is_binary = !serializer.is_human_readable();
        let written = [
            self.alpha().is_some(),
            window.is_some(),
            covariance.is_some(),
        ]
        .map(|applies| applies || is_binary);
        let [has_alpha, has_window, has_covariance] = written;

        let mut fields = serializer
            .serialize_struct("Stored", 5 + written.map(usize::from).iter().sum::<usize>())?;
        fields.serialize_field("version", &VERSION)?;
        fields.serialize_field("test", &test)?;
        if has_alpha {
            fields.serialize_field("alpha", &self.alpha())?;
        }
        if has_window {
            fields.serialize_field("window", &window)?;
        }
        fields.serialize_field("threshold", &self.threshold)?;
        fields.serialize_field("warm_up", &self.warm_up)?;
        fields.serialize_field("reset", &self.reset)?;
        if has_covariance {
            fields.serialize_field("covariance", &covariance)?;
        }
        fields.end()
    }
}

impl TryFrom<Stored> for Design {
    type Error = Unreadable;

    fn try_from(stored: Stored) -> Result<Self, Unreadable> {
        if stored.version != VERSION {
            return Err(Unreadable::Version(stored.version));
        }
        let mut design = match (stored.test, stored.alpha, stored.window) {
            (TestName::Cusum, Some(alpha), None) => Self::cusum(alpha, stored.threshold),
            (TestName::ChiSquared, None, None) => Self::chi_squared(stored.threshold),
            (TestName::WindowedChiSquared, None, Some(window)) => {
                Self::windowed_chi_squared(window, stored.threshold)
            }
            _ => return Err(Unreadable::Keys),
        }?;
        if let Some(rows) = stored.covariance {
            if rows.iter().any(|row| row.len() != rows.len()) {
                return Err(Unreadable::Ragged);
            }
            design = design.with_covariance(Covariance::new(rows.len(), &rows.concat())?);
        }
        Ok(design.with_warm_up(stored.warm_up).with_reset(stored.reset))
    }
}
