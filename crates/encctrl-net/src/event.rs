//! What nodes tell their owner, and the outbox that collects it.

use std::fmt::{self, Display};
use std::ops::Deref;
use std::time::Duration;

use zeroize::Zeroizing;

use crate::{Alarm, Role, SessionId};

/// Something that a node has to tell its owner.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The sensor has confirmed a session that is new to this receiver.
    #[non_exhaustive]
    Joined {
        /// The session.
        session: SessionId,
        /// The sensor's next step.
        step: u64,
    },
    /// The sensor has started, and has answered the controller, the actuator and the detector.
    Answered,
    /// The actuator must apply these values now.
    #[non_exhaustive]
    Command {
        /// One value for each control input.
        values: ControlValues,
        /// Where they come from.
        source: Source,
    },
    /// The detector has seen a step.
    #[non_exhaustive]
    Residue {
        /// The sensor's session.
        session: SessionId,
        /// The step, counted from the start of the session.
        step: u64,
        /// The residue.
        values: Vec<f64>,
        /// How many of its channels were past their limits.
        saturated: usize,
        /// The monitor's statistic after this step.
        statistic: f64,
        /// Whether the monitor alarms at this step.
        alarm: bool,
    },
    /// The detector raises or clears an alarm.
    Alarm(Alarm),
    /// The sensor knows where its session begins, and takes measurements.
    #[non_exhaustive]
    Started {
        /// Where it begins, and why.
        start: Start,
        /// The sensor's [position](crate::SensorNode::position).
        position: u64,
    },
    /// Something is amiss that an operator can mend. The node goes on, and seldom repeats it.
    Notice(Notice),
    /// A role has answered a [`StatusNode`](crate::StatusNode).
    #[non_exhaustive]
    Reported {
        /// The role.
        role: Role,
    },
}

/// Where a command's values come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// The controller's output: authentic, fresh and in range.
    #[non_exhaustive]
    Controller {
        /// The sensor's session.
        session: SessionId,
        /// The step whose measurement it answers.
        step: u64,
    },
    /// The controller's last output, once more.
    Hold,
    /// The safe value.
    Safe,
    /// The [manual](crate::ActuatorOptions::manual) value, before the loop first runs.
    Manual,
}

/// The control input `u`, as a slice. It may be private, so it is wiped on drop and hidden from `Debug`.
#[derive(Clone, Default, PartialEq)]
pub struct ControlValues(Zeroizing<Vec<f64>>);

impl ControlValues {
    pub(crate) fn new(values: &[f64]) -> Self {
        Self(values.to_vec().into())
    }
}

impl Deref for ControlValues {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl fmt::Debug for ControlValues {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ControlValues(..)")
    }
}

/// Where a sensor's session begins. It displays as a line for a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// From the controller's initial state.
    Initial(NotResumed),
    /// From the manual value, with no bump.
    Manual,
    /// From the window on which the last session ended.
    Resumed,
    /// From the value that the actuator is giving, with no bump. No controller gave the last window.
    FromActuator,
}

/// Why a sensor does not go on from an earlier session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NotResumed {
    /// It was not asked to.
    NotAsked,
    /// Protocol 1 cannot.
    Protocol1,
    /// The actuator did not answer.
    NoActuator,
    /// The actuator has taken no step since it started.
    NoEarlierRun,
    /// The actuator's last step was too long ago.
    TooLongAgo,
}

impl Display for Start {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Manual => f.write_str("taking over from the manual value, with no bump"),
            Self::Resumed => f.write_str("resuming where the loop was"),
            Self::FromActuator => f.write_str(
                "taking over from the actuator's value, as no controller gave the last window",
            ),
            Self::Initial(why) => {
                f.write_str("starting from the controller's initial state")?;
                f.write_str(match why {
                    NotResumed::NotAsked => "",
                    NotResumed::Protocol1 => ", as only protocol 2 can resume",
                    NotResumed::NoActuator => ", as no actuator answered",
                    NotResumed::NoEarlierRun => ", as the actuator knows of no earlier run",
                    NotResumed::TooLongAgo => ", as the loop last ran too long ago to resume",
                })
            }
        }
    }
}

/// Something amiss that is no alarm. It displays as its cause and its cure.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice {
    /// Two sensors have been running this loop at the same time.
    #[non_exhaustive]
    TwoSensors {
        /// The session that is followed, and the one that is not.
        sessions: [SessionId; 2],
    },
    /// Control inputs keep coming too late.
    #[non_exhaustive]
    SlowLink {
        /// The likely time from a measurement to its control input's arrival.
        measured: Duration,
        /// The most that this time can be, if the broker has skewed the actuator's estimate.
        proven: Duration,
        /// The time that is allowed.
        allowed: Duration,
        /// A network delay, in whole periods, that would serve.
        delay: Duration,
    },
    /// The sensor could not take over from the actuator's value, for this reason, and began from the
    /// controller's initial state.
    NotBumpless(String),
}

impl Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TwoSensors {
                sessions: [followed, other],
            } => write!(
                f,
                "two sensors are running this loop: session {followed}, which is followed, and \
                 session {other}. Stop one, and provision each loop under its own name"
            ),
            Self::SlowLink {
                measured,
                proven,
                allowed,
                delay,
            } => {
                let [measured, proven, allowed] =
                    [measured, proven, allowed].map(|time| time.as_secs_f64() * 1e3);
                write!(
                    f,
                    "the link is too slow: control inputs arrive about {measured:.0} ms after their \
                     measurements (at most {proven:.0} ms), and {allowed:.0} ms is allowed. Add \
                     `[network] delay = {}` to the scenario, and provision again",
                    delay.as_secs_f64()
                )
            }
            Self::NotBumpless(reason) => write!(
                f,
                "cannot take over from the actuator's value, so starting from the controller's \
                 initial state: {reason}"
            ),
        }
    }
}

/// Collects what nodes want sent and told. Empty it after each call.
#[derive(Debug, Default)]
pub struct Outbox {
    frames: Vec<(Role, Vec<u8>)>,
    events: Vec<Event>,
}

impl Outbox {
    /// Removes the frames, each with the role that it is for.
    pub fn drain_frames(&mut self) -> impl Iterator<Item = (Role, Vec<u8>)> + '_ {
        self.frames.drain(..)
    }

    /// Removes the events.
    pub fn drain_events(&mut self) -> impl Iterator<Item = Event> + '_ {
        self.events.drain(..)
    }

    /// The earlier name of [`drain_frames`](Self::drain_frames).
    #[deprecated(note = "it empties the outbox, and is now named `drain_frames`")]
    pub fn frames(&mut self) -> impl Iterator<Item = (Role, Vec<u8>)> + '_ {
        self.drain_frames()
    }

    /// The earlier name of [`drain_events`](Self::drain_events).
    #[deprecated(note = "it empties the outbox, and is now named `drain_events`")]
    pub fn events(&mut self) -> impl Iterator<Item = Event> + '_ {
        self.drain_events()
    }

    pub(crate) fn send(&mut self, to: Role, frame: Vec<u8>) {
        self.frames.push((to, frame));
    }

    pub(crate) fn report(&mut self, event: Event) {
        self.events.push(event);
    }
}
