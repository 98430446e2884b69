//! What a connection tells its owner.

use std::fmt::{self, Display};

/// Something about the broker that an operator should know. The role goes on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trouble {
    /// The broker retains a message that is longer than any frame, and sends it at each connection.
    #[non_exhaustive]
    LargeRetained {
        /// Where it is retained.
        topic: String,
        /// The length of its packet.
        bytes: usize,
    },
    /// The broker closes the connection when it is asked to retain a message, so it no longer is.
    NoRetention,
    /// This many alarms were never acknowledged, or found the queue full.
    AlarmsLost(u64),
}

impl Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LargeRetained { topic, bytes } => write!(
                f,
                "skipped a retained message of {bytes} bytes on {topic}: remove it, by publishing \
                 an empty retained message there"
            ),
            Self::NoRetention => f.write_str(
                "the broker refuses retained messages, so a listener that comes late will not \
                 learn which alarms are raised: allow them, and restart this role",
            ),
            Self::AlarmsLost(count) => write!(
                f,
                "{count} alarms may not have reached the broker: it was away for too long, or did \
                 not acknowledge them"
            ),
        }
    }
}

#[derive(Debug)]
pub(super) enum News {
    /// Connected and subscribed.
    Up,
    /// The connection broke or could not be made. Told once for each outage and reason.
    Down(String),
    /// The first connection was refused for good.
    Failed(String),
    Trouble(Trouble),
    /// A message came on the topic with this index.
    Message(usize, Vec<u8>),
}
