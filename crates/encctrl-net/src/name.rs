//! The names of loops, sessions and alarms, and their topics.

use std::fmt::{self, Display};
use std::str::FromStr;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::Serialize;

use crate::{Error, Role};

const LONGEST_NAME: usize = 64;

/// Everything that could mean something in a topic or a role file.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

/// The name of an alarm, as in its line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum AlarmKind {
    /// The residue is too large.
    Residue,
    /// No fresh measurement comes.
    Silence,
    /// Steps were never seen.
    Gap,
    /// The plant is not getting the controller's values.
    Control,
    /// A signal is past its limit.
    Saturation,
}

impl AlarmKind {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Residue,
        Self::Silence,
        Self::Gap,
        Self::Control,
        Self::Saturation,
    ];

    /// Whether it stays raised until it is cleared. A gap is over as soon as it is told.
    pub fn lasts(self) -> bool {
        self != Self::Gap
    }
}

impl Display for AlarmKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Residue => "residue",
            Self::Silence => "silence",
            Self::Gap => "gap",
            Self::Control => "control",
            Self::Saturation => "saturation",
        })
    }
}

/// A loop's name: any text of 1 to 64 bytes without control characters.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LoopName(String);

impl LoopName {
    /// The topic on which `role` listens. The name is always one level, and never a wildcard.
    ///
    /// ```
    /// use encctrl_net::{LoopName, Role};
    ///
    /// let name: LoopName = "hall/tank #2".parse()?;
    /// assert_eq!(name.topic(Role::Actuator), "encctrl/hall%2Ftank%20%232/actuator");
    /// assert_eq!(name.topic(Role::Listener), "encctrl/hall%2Ftank%20%232/alarms");
    /// # Ok::<(), encctrl_net::Error>(())
    /// ```
    pub fn topic(&self, role: Role) -> String {
        match role {
            Role::Listener => format!("encctrl/{}/alarms", self.escaped()),
            _ => format!("encctrl/{}/{role}", self.escaped()),
        }
    }

    /// The topic on which a broker can keep the latest line of one kind of alarm.
    pub fn alarm_topic(&self, kind: AlarmKind) -> String {
        format!("{}/{kind}", self.topic(Role::Listener))
    }

    pub(crate) fn escaped(&self) -> String {
        utf8_percent_encode(&self.0, ESCAPED).to_string()
    }

    pub(crate) fn from_escaped(text: &str) -> Option<Self> {
        percent_decode_str(text).decode_utf8().ok()?.parse().ok()
    }
}

impl FromStr for LoopName {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        if name.is_empty() || name.len() > LONGEST_NAME || name.chars().any(char::is_control) {
            return Err(Error::Name);
        }
        Ok(Self(name.to_owned()))
    }
}

impl Display for LoopName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// Drawn at each provisioning. It only labels: the keys are what tell provisionings apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LoopId(pub(crate) [u8; 4]);

/// Labels one run of a sensor. It displays as eight hexadecimal digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SessionId(pub(crate) [u8; 4]);

impl Display for SessionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08x}", u32::from_be_bytes(self.0))
    }
}
