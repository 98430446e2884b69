//! The parties to a loop.

use std::fmt::{self, Display};

/// A party to a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Role {
    /// Measures and encrypts.
    Sensor,
    /// Computes on ciphertexts.
    Controller,
    /// Decrypts and acts.
    Actuator,
    /// Watches the residue.
    Detector,
    /// Checks that an alarm came from the detector.
    Listener,
    /// Asks the other roles how they are. It uses the listener's file.
    Status,
}

impl Role {
    /// The roles that run a loop.
    pub const RUNNING: [Self; 4] = [
        Self::Sensor,
        Self::Controller,
        Self::Actuator,
        Self::Detector,
    ];

    pub(crate) const WITH_A_FILE: [Self; 5] = [
        Self::Sensor,
        Self::Controller,
        Self::Actuator,
        Self::Detector,
        Self::Listener,
    ];

    /// The name of the role's file, such as `sensor.role`.
    pub fn file_name(self) -> String {
        match self {
            Self::Status => Self::Listener.file_name(),
            _ => format!("{self}.role"),
        }
    }
}

impl Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Sensor => "sensor",
            Self::Controller => "controller",
            Self::Actuator => "actuator",
            Self::Detector => "detector",
            Self::Listener => "listener",
            Self::Status => "status",
        })
    }
}
