//! How long frames are. Every length follows from the plan and the step, and none from a signal.

use encctrl::verified::{Disclosure, Reply, Request};
use encctrl::{Plan, Protocol};

use super::frame::{NONCE_BYTES, SenderId};
use super::header::HEADER_BYTES;
use crate::key::TAG_BYTES;

/// No frame whose length is the same for every plan is longer than this.
pub(crate) const LONGEST_SHORT_FRAME: usize = 256;

/// What every frame has besides its body.
pub(crate) fn overhead(protocol: Protocol) -> usize {
    match protocol {
        Protocol::V1 => HEADER_BYTES + TAG_BYTES,
        _ => HEADER_BYTES + NONCE_BYTES + TAG_BYTES,
    }
}

/// How many steps a sensor keeps: all that the controller may yet need, and enough to repeat.
pub(crate) fn history(plan: &Plan, protocol: Protocol) -> usize {
    match protocol {
        Protocol::V1 => (plan.window() + 1).max(8),
        _ => plan.window() + 1 + plan.wiring().delay_steps() + 8,
    }
}

/// A kind of frame in which the sensor sends steps. It adds earlier ones while they fit, so that a
/// lost frame costs no round trip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stream {
    ToController,
    /// Under protocol 2 the controller gets a step twice only while frames are being lost. On a thin
    /// link, each repeated byte would delay the reply.
    ToLossyController,
    ToDetector,
    /// Steps that the controller asked for.
    Resent,
}

impl Stream {
    /// The length of one step's message.
    pub(crate) fn message_bytes(self, plan: &Plan, protocol: Protocol, step: u64) -> usize {
        match (protocol, self) {
            (Protocol::V1, _) => plan.sample_bytes(step),
            (_, Self::ToDetector) => Disclosure::encoded_len(plan, step),
            _ => Request::encoded_len(plan, step),
        }
    }

    /// A frame's length with no message in it.
    fn empty(self, protocol: Protocol) -> usize {
        overhead(protocol)
            + match (protocol, self) {
                (Protocol::V1, Self::ToDetector) => 0,
                (Protocol::V1, _) => TAG_BYTES,
                (_, Self::ToDetector) => 6,
                _ => 0,
            }
    }

    /// The most bytes, and the most steps, that a frame is filled to.
    fn budget(self, plan: &Plan, protocol: Protocol) -> (usize, usize) {
        let history = history(plan, protocol);
        match (protocol, self) {
            (Protocol::V1, _) => (160 * plan.channels().measurements(), history),
            (_, Self::ToController) => (512, 1),
            (_, Self::ToLossyController) => (512, 2),
            (_, Self::ToDetector) => (512, 8),
            (_, Self::Resent) => (1024, history),
        }
    }

    /// How many of the messages with these lengths go in one frame, and that frame's length.
    pub(crate) fn fill(
        self,
        plan: &Plan,
        protocol: Protocol,
        lengths: impl Iterator<Item = usize>,
    ) -> (usize, usize) {
        let (most_bytes, most_steps) = self.budget(plan, protocol);
        let (mut count, mut bytes) = (0, self.empty(protocol));
        for length in lengths.take(most_steps) {
            if count > 0 && bytes + length > most_bytes {
                break;
            }
            (count, bytes) = (count + 1, bytes + length);
        }
        (count, bytes)
    }

    /// A frame's length once a session is under way.
    pub(crate) fn usual_bytes(self, plan: &Plan, protocol: Protocol) -> usize {
        let length = self.message_bytes(plan, protocol, u64::MAX);
        self.fill(plan, protocol, std::iter::repeat(length)).1
    }

    pub(crate) fn longest_bytes(self, plan: &Plan, protocol: Protocol) -> usize {
        let first = self.empty(protocol) + self.message_bytes(plan, protocol, 0);
        first.max(self.budget(plan, protocol).0)
    }
}

pub(crate) fn reply_frame_bytes(plan: &Plan, protocol: Protocol) -> usize {
    overhead(protocol)
        + match protocol {
            Protocol::V1 => TAG_BYTES + plan.control_bytes(),
            _ => Reply::encoded_len(plan),
        }
}

/// The longest frame in which a controller gives a restarted sensor its window.
pub(crate) fn window_frame_bytes(plan: &Plan) -> usize {
    let channels = plan.channels();
    let memo = 24 + 7 * (channels.measurements() + channels.references() + channels.residues());
    overhead(Protocol::V2) + size_of::<SenderId>() + 8 + plan.window() * memo
}

/// The frame in which an actuator tells a restarted sensor where the loop was.
pub(crate) fn checkpoint_frame_bytes(plan: &Plan) -> usize {
    overhead(Protocol::V2) + size_of::<SenderId>() + 1 + 16 + 3 * 6 + 8 * plan.channels().controls()
}

/// The size of the sensor's frame to the controller under protocol 1, once a session is under way.
/// [`Traffic`](crate::Traffic) has the sizes of either protocol.
pub fn sample_frame_bytes(plan: &Plan) -> usize {
    Stream::ToController.usual_bytes(plan, Protocol::V1)
}

/// The size of the controller's frame to the actuator under protocol 1.
pub fn control_frame_bytes(plan: &Plan) -> usize {
    reply_frame_bytes(plan, Protocol::V1)
}
