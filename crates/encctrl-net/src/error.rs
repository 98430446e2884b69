//! What can go wrong: with a user's input ([`Error`]) and with a frame ([`Refusal`]).

use std::io;
use std::path::PathBuf;

use crate::Role;

/// A failure that stops a role from starting or going on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A loop's name is empty, too long or has a control character.
    #[error("a loop's name has 1 to 64 bytes and no control character")]
    Name,
    /// The text is not an intact role file. The message never quotes the file.
    #[error("{0}")]
    RoleFile(String),
    /// The role file belongs to another role.
    #[error("this is the {found}'s file: use {expected}.role from the same provisioning")]
    WrongRole {
        /// The role that was asked for.
        expected: Role,
        /// The role that the file names.
        found: Role,
    },
    /// Writing would replace a role file.
    #[error("{} exists, and replacing it would cut off the roles that use its keys", .0.display())]
    Exists(PathBuf),
    /// A setting is out of range, or does not fit the loop.
    #[error("{0}")]
    Setting(String),
    /// The broker turned the connection down, in a way that another try would not change.
    #[error("{0}")]
    Broker(String),
    /// A sensor that resumes was given a measurement before [`Event::Started`](crate::Event::Started).
    #[error("the sensor is still asking where the loop was: wait until it has started")]
    NotStarted,
    /// The encrypted loop refused its input.
    #[error(transparent)]
    Loop(#[from] encctrl::Error),
    /// The operating system failed to read, to write or to give randomness.
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl Error {
    pub(crate) fn manual_needs_protocol_2() -> Self {
        Self::Setting("a start from manual operation needs protocol 2: provision again".to_owned())
    }
}

/// Why a frame was dropped. A role always goes on after a refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The bytes are not a frame that this role takes.
    #[error("it is malformed")]
    Malformed,
    /// The frame is of another version of the protocol.
    #[error(
        "it has another protocol version: give every role its file from one run of `encctrl \
         provision`"
    )]
    Version,
    /// The frame names another provisioning.
    #[error(
        "it is from another provisioning: give every role its file from one run of `encctrl \
         provision`, and every loop on a broker its own name"
    )]
    OtherProvisioning,
    /// The sensor has not vouched for the frame's session in answer to this role's challenge.
    #[error("its session has ended, or the sensor has yet to confirm it")]
    UnknownSession,
    /// A tag is wrong.
    #[error("it is not authentic")]
    NotAuthentic,
    /// The frame was repeated, replayed or overtaken.
    #[error("it is a repeat, or a later one came first")]
    Replayed,
    /// The measurement behind a control input is older than the actuator allows.
    #[error("it is too old: the network is slower than the actuator's maximum age")]
    Stale,
    /// The control input is outside the actuator's range, or is one that no honest controller gives.
    #[error("its value is outside the actuator's range")]
    OutOfRange,
    /// Requests come faster than a sensor answers them.
    #[error("requests come too fast")]
    TooFrequent,
    /// The reply is not the plan's taps applied to what the sensor sent.
    #[error(
        "it is not the plan's sum of what the sensor sent: the controller is faulty or dishonest, \
         or has another plan"
    )]
    WrongSum,
    /// The reply does not carry the sensor's ticket for its step.
    #[error(
        "its ticket is not the sensor's for that step: the controller is faulty or dishonest, or \
         the sensor and the actuator have different plans"
    )]
    BadTicket,
    /// Two sensors run this loop, and this is the one that is not followed.
    #[error("it is from a second sensor on this loop: stop one of them")]
    SecondSensor,
    /// The window that a controller gave a restarted sensor is not the one that the loop ended on.
    #[error("its window is older than the actuator's last step, or was changed")]
    OldWindow,
}

impl Refusal {
    /// In the order in which a status frame counts them. Only add to the end.
    pub(crate) const ALL: [Self; 13] = [
        Self::Malformed,
        Self::Version,
        Self::OtherProvisioning,
        Self::UnknownSession,
        Self::NotAuthentic,
        Self::Replayed,
        Self::Stale,
        Self::OutOfRange,
        Self::TooFrequent,
        Self::WrongSum,
        Self::BadTicket,
        Self::SecondSensor,
        Self::OldWindow,
    ];

    /// A name in snake case that will not change, for logs and counters.
    pub fn name(self) -> &'static str {
        match self {
            Self::Malformed => "malformed",
            Self::Version => "version",
            Self::OtherProvisioning => "other_provisioning",
            Self::UnknownSession => "unknown_session",
            Self::NotAuthentic => "not_authentic",
            Self::Replayed => "replayed",
            Self::Stale => "stale",
            Self::OutOfRange => "out_of_range",
            Self::TooFrequent => "too_frequent",
            Self::WrongSum => "wrong_sum",
            Self::BadTicket => "bad_ticket",
            Self::SecondSensor => "second_sensor",
            Self::OldWindow => "old_window",
        }
    }
}
