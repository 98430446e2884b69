//! What a loop hides, judged from its model.

use core::fmt;

use serde::{Deserialize, Serialize};

/// What the disclosed residue leaves hidden, by the model. `Display` says it in one plain sentence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Privacy {
    /// The references are hidden, with the part of `y` and `u` that they drive, as far as the plant
    /// matches its model and noise covers the trace that is left: see `Plan::reference_leak`.
    Private,
    /// Exposed: with no private input, the public matrices turn the residue back into `y` and `u`.
    NoPrivateInput,
    /// Exposed: a reference drives the residue, by more than an error of about 0.1% in the plant's gain would.
    ReferenceInResidue,
    /// Exposed: the low digits of the exact residue give the references away.
    Undithered,
}

impl Privacy {
    /// Whether the references stay hidden.
    pub fn is_private(self) -> bool {
        self == Self::Private
    }
}

impl fmt::Display for Privacy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Private => {
                "This loop hides its reference, and the part of y and u that the \
                 reference drives, as far as the plant matches its model and noise \
                 covers the rest; the residue is public."
            }
            Self::NoPrivateInput => {
                "This loop hides nothing: it has no private reference, so whoever has \
                 the residue can rebuild y and u from it."
            }
            Self::ReferenceInResidue => {
                "This loop does not hide its reference: the residue depends on it, so \
                 whoever has the residue can estimate it, and with it y and u."
            }
            Self::Undithered => {
                "This loop does not hide its reference: the residue has no dither, so its \
                 low digits can give away the reference, and with it y and u."
            }
        })
    }
}
