//! Why a connection ended, what to tell the user, and how long to wait before the next.

use std::io::{self, ErrorKind};
use std::time::Duration;

use rumqttc::ConnectReturnCode;

use super::tls;

/// While the broker is away, the pause doubles from the first of these to the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(20), Duration::from_millis(500)];

/// The same while it is there and turns us away. Trying harder would only load it.
const LONG_PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(5)];

#[derive(Debug)]
pub(super) enum Failure {
    /// It may pass by itself.
    Passing(String),
    /// Trying again is of no use until someone changes a setting.
    Lasting(String),
    /// The broker closed the connection. MQTT 3.1.1 gives it no way to say why.
    Closed,
}

impl Failure {
    pub(super) fn passing(reason: &str) -> Self {
        Self::Passing(reason.to_owned())
    }

    pub(super) fn of_login(code: ConnectReturnCode) -> Self {
        use ConnectReturnCode::{BadUserNamePassword, NotAuthorized, ServiceUnavailable};
        match code {
            BadUserNamePassword | NotAuthorized => {
                Self::Lasting("it refuses the login: check the user name and password".to_owned())
            }
            ServiceUnavailable => Self::passing("it says that its service is unavailable"),
            _ => Self::Lasting(format!("it refuses the connection ({code:?})")),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        use ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
        if let Some(cause) = error.get_ref().and_then(|cause| cause.downcast_ref()) {
            return Self::Lasting(tls::explain(cause));
        }
        match error.kind() {
            BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof => Self::Closed,
            _ => Self::Passing(error.to_string()),
        }
    }
}

/// What was under way when a broker closed the connection, and so may be why.
#[derive(Debug)]
pub(super) enum Suspect {
    Handshake,
    Login,
    Subscription,
    Retention,
    /// The longest message sent, which the broker was never seen to survive.
    Message {
        topic: String,
        bytes: usize,
    },
    /// Nothing, but the connection was new.
    Haste,
}

impl Suspect {
    fn explain(&self) -> String {
        let cause = match self {
            Self::Handshake => "in the TLS handshake: does it speak TLS on this port?",
            Self::Login => {
                "at the login: check whether this port wants mqtts://, and that the broker accepts \
                 the client certificate"
            }
            Self::Subscription => {
                "at a subscription: check its access rules, and its limit on subscriptions"
            }
            Self::Retention => "at a retained message: allow those",
            Self::Message { topic, bytes } => &format!(
                "after a packet of {bytes} bytes on {topic}: raise its packet limit \
                 (max_packet_size in mosquitto), and check that its access rules allow that topic"
            ),
            Self::Haste => "soon after it is made: the broker's own log may say why",
        };
        format!("it closes each connection {cause}")
    }
}

/// The failures since the last connection that went well.
#[derive(Debug, Default)]
pub(super) struct Backoff {
    absences: u32,
    rejections: u32,
}

impl Backoff {
    /// How many connections in a row the broker has ended or refused.
    pub(super) fn rejections(&self) -> u32 {
        self.rejections
    }

    /// Takes note of a failure. Returns the reason to give, and the pause before the next try.
    pub(super) fn after(
        &mut self,
        failure: Failure,
        suspect: Option<Suspect>,
    ) -> (String, Duration) {
        let is_rejection = match failure {
            Failure::Passing(_) => false,
            Failure::Lasting(_) => true,
            Failure::Closed => suspect.is_some(),
        };
        self.rejections = if is_rejection {
            self.rejections.saturating_add(1)
        } else {
            0
        };
        // One closed connection is most often a broker that is restarting.
        let is_pattern = self.rejections >= 2;
        let pause = match is_pattern {
            true => doubled(LONG_PAUSES, self.rejections - 2),
            false => doubled(PAUSES, self.absences),
        };
        self.absences = self.absences.saturating_add(1);
        let reason = match (failure, suspect) {
            (Failure::Passing(reason) | Failure::Lasting(reason), _) => reason,
            (Failure::Closed, Some(suspect)) if is_pattern => suspect.explain(),
            (Failure::Closed, _) => "it closed the connection".to_owned(),
        };
        (reason, pause)
    }

    /// The broker is back, so the next absence starts with a short pause.
    pub(super) fn reached(&mut self) {
        self.absences = 0;
    }
}

fn doubled([first, last]: [Duration; 2], times: u32) -> Duration {
    (first * (1 << times.min(10))).min(last)
}
