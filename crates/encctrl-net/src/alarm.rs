//! Alarms, and the tagged JSON lines that carry them.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::key::{LinkKey, TAG_BYTES, Tag};
use crate::{AlarmKind, LoopName, Refusal, SessionId};

const VERSION: u32 = 1;

/// A line is `TEXT,"tag":"HEX"}`, and the tag covers `TEXT`.
const BEFORE_TAG: &str = ",\"tag\":\"";
const AFTER_TAG: &str = "\"}";

/// What an alarm is about.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(tag = "alarm", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Cause {
    /// The monitor's statistic crossed its threshold.
    #[non_exhaustive]
    Residue {
        /// The statistic at that step.
        statistic: f64,
    },
    /// No fresh measurement came before the deadline.
    Silence,
    /// The steps just before this one were never seen. Such an alarm is never cleared.
    #[non_exhaustive]
    Gap {
        /// How many steps.
        missed: u64,
    },
    /// The plant is not getting the controller's values. Protocol 1 cannot tell.
    #[non_exhaustive]
    Control {
        /// Why not. When the alarm is cleared, why it had been raised.
        reason: ControlFault,
    },
    /// The residue, or under protocol 2 one of the plant's outputs, is past its limit.
    Saturation,
}

/// Why the plant is not getting the controller's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ControlFault {
    /// No fresh word comes from the actuator.
    Silent,
    /// Many steps get the held or the safe value.
    Fallback,
    /// The actuator has caught the controller sending a wrong reply.
    Refusing,
    /// The actuator was told to stop, and gave the safe value.
    Stopped,
}

/// The start or the end of an alarm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Alarm {
    cause: Cause,
    raised: bool,
    at: Option<(SessionId, u64)>,
}

/// An alarm that a listener has checked, and the time that the detector gave it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PublishedAlarm {
    alarm: Alarm,
    time: SystemTime,
}

impl PublishedAlarm {
    /// The alarm.
    pub fn alarm(&self) -> Alarm {
        self.alarm
    }

    /// When the detector wrote it, by the detector's calendar. A broker can repeat an old line.
    pub fn time(&self) -> SystemTime {
        self.time
    }
}

#[derive(Serialize)]
struct Line {
    version: u32,
    #[serde(rename = "loop")]
    name: String,
    #[serde(flatten)]
    cause: Cause,
    raised: bool,
    session: Option<String>,
    step: Option<u64>,
    unix_time: f64,
}

impl Alarm {
    pub(crate) fn new(cause: Cause, raised: bool, at: Option<(SessionId, u64)>) -> Self {
        Self { cause, raised, at }
    }

    /// What the alarm is about.
    pub fn cause(&self) -> Cause {
        self.cause
    }

    /// The alarm's name.
    pub fn kind(&self) -> AlarmKind {
        match self.cause {
            Cause::Residue { .. } => AlarmKind::Residue,
            Cause::Silence => AlarmKind::Silence,
            Cause::Gap { .. } => AlarmKind::Gap,
            Cause::Control { .. } => AlarmKind::Control,
            Cause::Saturation => AlarmKind::Saturation,
        }
    }

    /// Whether the alarm starts here. Otherwise it ends.
    pub fn is_raised(&self) -> bool {
        self.raised
    }

    /// The last step that the detector had seen, if any.
    pub fn step(&self) -> Option<u64> {
        self.at.map(|(_, step)| step)
    }

    /// The session of that step.
    pub fn session(&self) -> Option<SessionId> {
        self.at.map(|(session, _)| session)
    }

    pub(crate) fn seal(&self, name: &LoopName, time: SystemTime, key: &LinkKey) -> String {
        let since_1970 = time.duration_since(UNIX_EPOCH).unwrap_or_default();
        let line = Line {
            version: VERSION,
            name: name.to_string(),
            cause: self.cause,
            raised: self.raised,
            session: self.session().map(|session| session.to_string()),
            step: self.step(),
            unix_time: since_1970.as_millis() as f64 / 1e3,
        };
        let mut text = serde_json::to_string(&line).expect("every key is a string");
        text.pop();
        let tag = base16ct::lower::encode_string(&key.tag(text.as_bytes(), &[]));
        format!("{text}{BEFORE_TAG}{tag}{AFTER_TAG}")
    }
}

pub(crate) fn verify(line: &[u8], key: &LinkKey) -> Result<(), Refusal> {
    let split = || {
        let rest = line.trim_ascii_end().strip_suffix(AFTER_TAG.as_bytes())?;
        let (rest, digits) = rest.split_last_chunk::<{ 2 * TAG_BYTES }>()?;
        let mut tag = Tag::default();
        base16ct::lower::decode(digits, &mut tag).ok()?;
        Some((rest.strip_suffix(BEFORE_TAG.as_bytes())?, tag))
    };
    let (text, tag) = split().ok_or(Refusal::Malformed)?;
    key.verify(text, &[], &tag)
}

/// A line as a listener reads it. Each kind of alarm has only its own one of the optional fields.
#[derive(Deserialize)]
struct ReadLine {
    version: u32,
    alarm: String,
    statistic: Option<f64>,
    missed: Option<u64>,
    reason: Option<ControlFault>,
    raised: bool,
    session: Option<String>,
    step: Option<u64>,
    unix_time: f64,
}

/// Reads a line whose tag has been checked.
pub(crate) fn parse(line: &[u8]) -> Option<PublishedAlarm> {
    let line: ReadLine = serde_json::from_slice(line).ok()?;
    let is_named = |kind: &&AlarmKind| kind.to_string() == line.alarm;
    let cause = match AlarmKind::ALL.iter().find(is_named)? {
        // JSON has no infinity.
        AlarmKind::Residue => Cause::Residue {
            statistic: line.statistic.unwrap_or(f64::INFINITY),
        },
        AlarmKind::Silence => Cause::Silence,
        AlarmKind::Gap => Cause::Gap {
            missed: line.missed?,
        },
        AlarmKind::Control => Cause::Control {
            reason: line.reason?,
        },
        AlarmKind::Saturation => Cause::Saturation,
    };
    let session = match line.session {
        Some(digits) => Some(u32::from_str_radix(&digits, 16).ok()?),
        None => None,
    };
    let session = session.map(|number| SessionId(number.to_be_bytes()));
    // The line has whole milliseconds, which a double holds only nearly.
    let nearly = Duration::try_from_secs_f64(line.unix_time + 0.0005).ok()?;
    let since_1970 = Duration::from_millis(nearly.as_millis().try_into().ok()?);
    (line.version == VERSION).then_some(PublishedAlarm {
        alarm: Alarm::new(cause, line.raised, session.zip(line.step)),
        time: UNIX_EPOCH.checked_add(since_1970)?,
    })
}
