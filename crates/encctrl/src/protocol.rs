//! The two ways in which the roles can share a plan's work.

use alloc::format;
use core::fmt;
use core::str::FromStr;

use crate::Error;

/// What the roles send each other. Both protocols give the same control inputs, bit for bit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Protocol {
    /// The controller sees the residue, sends whole ciphertexts, and must be honest.
    V1,
    /// The controller sees no residue, and the actuator checks its result.
    #[default]
    V2,
}

impl Protocol {
    /// 1 or 2, as in files and on the command line.
    pub fn number(self) -> u8 {
        match self {
            Self::V1 => 1,
            Self::V2 => 2,
        }
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number().fmt(f)
    }
}

impl FromStr for Protocol {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim() {
            "1" => Ok(Self::V1),
            "2" => Ok(Self::V2),
            _ => Err(Error::invalid(
                "the protocol",
                format!("is {text:?}, but must be 1 or 2"),
            )),
        }
    }
}
