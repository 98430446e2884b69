//! What each role asks of the network.

use encctrl::{Plan, Protocol};

use crate::wire::{self, LONGEST_SHORT_FRAME, Stream};
use crate::{Role, rate};

/// What one role sends and gets while its loop runs cleanly. It counts frames only: MQTT adds each
/// one's topic and about 5 bytes. A restart, an alarm or a status query adds a few frames.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Traffic {
    sent: Flow,
    received: Flow,
    step_frame: usize,
    longest_sent: usize,
    longest_received: usize,
}

/// Frames and bytes a second.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Flow {
    frames: f64,
    bytes: f64,
}

impl Flow {
    fn add(&mut self, per_second: f64, bytes: usize) {
        self.frames += per_second;
        self.bytes += per_second * bytes as f64;
    }
}

impl Traffic {
    /// The traffic of `role` in one loop.
    pub fn of(plan: &Plan, protocol: Protocol, role: Role) -> Self {
        use Role::{Actuator, Controller, Detector, Sensor};

        let is_first = protocol == Protocol::V1;
        let overhead = wire::overhead(protocol);
        let [to_controller, to_detector] = [Stream::ToController, Stream::ToDetector]
            .map(|stream| stream.usual_bytes(plan, protocol));
        let reply = wire::reply_frame_bytes(plan, protocol);
        let (steps, refreshes) = (plan.dt().recip(), rate::REFRESH.as_secs_f64().recip());

        let mut flows = vec![
            (Sensor, Controller, steps, to_controller),
            (Sensor, Detector, steps, to_detector),
            (Controller, Actuator, steps, reply),
        ];
        let (challenge, answer) = if is_first { (17, 38) } else { (0, 44) };
        // Protocol 2's controller does not challenge while steps keep coming.
        let is_resting = !is_first && rate::period(plan) < rate::REFRESH;
        for &receiver in &[Controller, Actuator, Detector][usize::from(is_resting)..] {
            flows.push((receiver, Sensor, refreshes, overhead + challenge));
            flows.push((Sensor, receiver, refreshes, overhead + answer));
        }
        if !is_first {
            let reports = rate::report_interval(plan).as_secs_f64().recip();
            flows.push((Actuator, Detector, reports, overhead + 1));
        }

        let longest = |stream: Stream| stream.longest_bytes(plan, protocol);
        let mut longest_frames = vec![
            (Sensor, Controller, longest(Stream::Resent)),
            (Sensor, Detector, longest(Stream::ToDetector)),
            (Controller, Actuator, reply),
        ];
        if !is_first {
            longest_frames.push((Controller, Sensor, wire::window_frame_bytes(plan)));
            longest_frames.push((Actuator, Sensor, wire::checkpoint_frame_bytes(plan)));
        }

        let mut traffic = Self {
            step_frame: match role {
                Sensor => to_controller,
                Controller => reply,
                _ => 0,
            },
            longest_sent: LONGEST_SHORT_FRAME,
            longest_received: LONGEST_SHORT_FRAME,
            ..Self::default()
        };
        for (from, to, per_second, bytes) in flows {
            if from == role {
                traffic.sent.add(per_second, bytes);
            } else if to == role {
                traffic.received.add(per_second, bytes);
            }
        }
        for (from, to, bytes) in longest_frames {
            if from == role {
                traffic.longest_sent = traffic.longest_sent.max(bytes);
            } else if to == role {
                traffic.longest_received = traffic.longest_received.max(bytes);
            }
        }
        traffic
    }

    /// The frames that the role publishes in a second.
    pub fn publishes_per_second(&self) -> f64 {
        self.sent.frames
    }

    /// The bytes that it publishes in a second.
    pub fn bytes_per_second(&self) -> f64 {
        self.sent.bytes
    }

    /// The frames that it gets in a second.
    pub fn received_per_second(&self) -> f64 {
        self.received.frames
    }

    /// The bytes that it gets in a second.
    pub fn received_bytes_per_second(&self) -> f64 {
        self.received.bytes
    }

    /// The frame that carries each step on: the sensor's to the controller, or the controller's to
    /// the actuator. Zero for the other roles.
    pub fn step_frame_bytes(&self) -> usize {
        self.step_frame
    }

    /// No frame that the role sends is longer. A broker's limit on a message must be above it.
    pub fn longest_frame(&self) -> usize {
        self.longest_sent
    }

    pub(crate) fn longest_received(&self) -> usize {
        self.longest_received
    }
}
