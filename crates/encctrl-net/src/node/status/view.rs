//! A loop's state, put together from what its roles have said.

use std::fmt::{self, Display};
use std::time::Duration;

use encctrl::Protocol;
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::json;

use crate::vitals::Vitals;
use crate::{AlarmKind, LoopName, Output, Refusal, Role};

/// The version of the JSON form.
const VERSION: u32 = 1;

/// Whether a role is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Presence {
    /// It has answered in the last three seconds.
    Alive,
    /// It has not.
    Silent,
    /// Under protocol 1 it has no way to answer.
    Unknown,
}

impl Display for Presence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Alive => "alive",
            Self::Silent => "silent",
            Self::Unknown => "unknown",
        })
    }
}

/// One process's answer.
#[derive(Clone, Debug)]
pub(super) struct Answered {
    pub(super) role: Role,
    pub(super) vitals: Vitals,
}

#[derive(Clone, Debug)]
struct RoleStatus {
    role: Role,
    instances: usize,
    /// Of the process that answered last.
    vitals: Vitals,
    refusals: Vec<(Refusal, u64)>,
}

/// What the roles of one loop have said lately. Counts are since each role's own start.
#[derive(Clone, Debug)]
pub struct LoopStatus {
    name: LoopName,
    protocol: Option<Protocol>,
    /// Those that have answered.
    roles: Vec<RoleStatus>,
}

impl LoopStatus {
    /// `answers` has the most recent first.
    pub(super) fn new(name: &LoopName, protocol: Option<Protocol>, answers: &[&Answered]) -> Self {
        let of_role = |role: Role| {
            let mut own = answers.iter().filter(|answer| answer.role == role);
            let vitals = own.next()?.vitals.clone();
            Some(RoleStatus {
                role,
                instances: 1 + own.count(),
                refusals: vitals.refusals.iter().collect(),
                vitals,
            })
        };
        Self {
            name: name.clone(),
            protocol,
            roles: Role::RUNNING.into_iter().filter_map(of_role).collect(),
        }
    }

    fn role(&self, role: Role) -> Option<&RoleStatus> {
        self.roles.iter().find(|status| status.role == role)
    }

    fn vitals(&self, role: Role) -> Option<&Vitals> {
        self.role(role).map(|status| &status.vitals)
    }

    /// The loop's name.
    pub fn name(&self) -> &LoopName {
        &self.name
    }

    /// The loop's protocol, once a role has answered.
    pub fn protocol(&self) -> Option<Protocol> {
        self.protocol
    }

    /// Whether a role is running. Under protocol 1 only the detector answers, and it speaks for the
    /// sensor.
    pub fn presence(&self, role: Role) -> Presence {
        let detector = self.vitals(Role::Detector);
        match (role, detector.map(|vitals| vitals.hears_sensor)) {
            _ if self.role(role).is_some() => Presence::Alive,
            _ if self.protocol != Some(Protocol::V1) => Presence::Silent,
            (Role::Sensor, Some(true)) => Presence::Alive,
            (Role::Sensor, Some(false)) | (Role::Detector, _) => Presence::Silent,
            _ => Presence::Unknown,
        }
    }

    /// How many processes have answered for a role. One that has just restarted counts twice.
    pub fn instances(&self, role: Role) -> usize {
        self.role(role).map_or(0, |status| status.instances)
    }

    /// The frames that a role has dropped, by reason.
    pub fn refusals(&self, role: Role) -> &[(Refusal, u64)] {
        self.role(role).map_or(&[], |status| &status.refusals)
    }

    /// The time from a measurement until its reply reaches the actuator.
    pub fn round_trip(&self) -> Option<Duration> {
        self.vitals(Role::Actuator)?.round_trip
    }

    /// The steps at which the actuator has given the controller's value.
    pub fn served(&self) -> Option<u64> {
        self.vitals(Role::Actuator).map(|vitals| vitals.served)
    }

    /// The steps at which it has given a fallback, since the loop first ran.
    pub fn missed(&self) -> Option<u64> {
        self.vitals(Role::Actuator).map(|vitals| vitals.missed)
    }

    /// What the actuator is giving the plant.
    pub fn output(&self) -> Option<Output> {
        self.vitals(Role::Actuator).map(|vitals| vitals.output)
    }

    /// The alarms that are raised. `None` if the detector has not answered.
    pub fn alarms(&self) -> Option<&[AlarmKind]> {
        self.vitals(Role::Detector).map(|vitals| &vitals.alarms[..])
    }

    /// Whether two sensors are running this loop. The controller's word for it is not taken.
    pub fn has_two_sensors(&self) -> bool {
        let trusted = [Role::Actuator, Role::Detector].map(|role| self.vitals(role));
        trusted.into_iter().flatten().any(|said| said.two_sensors)
    }

    /// Whether every role that can answer has.
    pub fn is_complete(&self) -> bool {
        match self.protocol {
            Some(Protocol::V1) => self.role(Role::Detector).is_some(),
            _ => self.roles.len() == Role::RUNNING.len(),
        }
    }

    /// Whether every role runs, there is one sensor, no alarm is raised and the plant is controlled,
    /// as far as the protocol can tell.
    pub fn is_healthy(&self) -> bool {
        let is_silent = |role| self.presence(role) == Presence::Silent;
        !Role::RUNNING.into_iter().any(is_silent)
            && !self.has_two_sensors()
            && self.alarms().is_some_and(<[_]>::is_empty)
            && self
                .output()
                .is_none_or(|output| output == Output::Controlled)
    }
}

impl Serialize for LoopStatus {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let describe = |role: Role| {
            let refusals = self.refusals(role).iter();
            let refusals = refusals.map(|(why, count)| (why.name().to_owned(), json!(count)));
            let about = json!({
                "presence": self.presence(role),
                "instances": self.instances(role),
                "refused": serde_json::Map::from_iter(refusals),
            });
            (role.to_string(), about)
        };
        let roles = serde_json::Map::from_iter(Role::RUNNING.map(describe));
        let mut map = serializer.serialize_map(Some(11))?;
        map.serialize_entry("version", &VERSION)?;
        map.serialize_entry("loop", &self.name.to_string())?;
        map.serialize_entry("protocol", &self.protocol.map(Protocol::number))?;
        map.serialize_entry("healthy", &self.is_healthy())?;
        map.serialize_entry("roles", &roles)?;
        map.serialize_entry("output", &self.output())?;
        let round_trip = self.round_trip().map(|time| time.as_secs_f64());
        map.serialize_entry("round_trip", &round_trip)?;
        map.serialize_entry("served", &self.served())?;
        map.serialize_entry("missed", &self.missed())?;
        map.serialize_entry("alarms", &self.alarms())?;
        map.serialize_entry("two_sensors", &self.has_two_sensors())?;
        map.end()
    }
}
