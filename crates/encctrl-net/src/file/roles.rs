//! What each role is given. Only two of these types have a field for the LWE key.

use std::fmt;

use cusum::{Design, Monitor};
use encctrl::{Protocol, SecretKey};
use zeroize::Zeroizing;

use super::text::{Fields, Writer, damaged};
use super::{Contents, RoleFile, Shared};
use crate::key::LinkKey;
use crate::{Error, PublishedAlarm, Refusal, Role, alarm};

// A link key's field is named for the two ends of its link.
const SENSOR_CONTROLLER: &str = "key_sensor_controller";
const SENSOR_ACTUATOR: &str = "key_sensor_actuator";
const SENSOR_DETECTOR: &str = "key_sensor_detector";
const CONTROLLER_ACTUATOR: &str = "key_controller_actuator";
const DETECTOR_LISTENER: &str = "key_detector_listener";
const ACTUATOR_DETECTOR: &str = "key_actuator_detector";
const STATUS_KEY: &str = "status_key";
const LWE_KEY: &str = "lwe_key";
const INITIAL_STATE: &str = "initial_state";
const MONITOR: &str = "monitor";

/// The key of a link that protocol 1 does not have.
type LaterKey = Option<LinkKey>;

/// The sensor's file: the LWE key, the controller's initial state and its link keys.
pub struct SensorFile {
    pub(crate) shared: Shared,
    pub(crate) lwe_key: SecretKey,
    pub(crate) initial_state: Zeroizing<Vec<f64>>,
    pub(crate) controller: LinkKey,
    pub(crate) actuator: LinkKey,
    pub(crate) detector: LinkKey,
    pub(crate) status: LaterKey,
}

/// The controller's file. Its link keys are its only secrets.
#[derive(Debug)]
pub struct ControllerFile {
    pub(crate) shared: Shared,
    pub(crate) sensor: LinkKey,
    pub(crate) actuator: LinkKey,
    pub(crate) status: LaterKey,
}

/// The actuator's file: the LWE key and its link keys.
#[derive(Debug)]
pub struct ActuatorFile {
    pub(crate) shared: Shared,
    pub(crate) lwe_key: SecretKey,
    pub(crate) sensor: LinkKey,
    pub(crate) controller: LinkKey,
    pub(crate) detector: LaterKey,
    pub(crate) status: LaterKey,
}

/// The detector's file: its monitor and its link keys.
#[derive(Debug)]
pub struct DetectorFile {
    pub(crate) shared: Shared,
    pub(crate) design: Design,
    pub(crate) sensor: LinkKey,
    pub(crate) listener: LinkKey,
    pub(crate) actuator: LaterKey,
}

/// The file of whoever acts on the published alarms: the key that they are tagged with.
#[derive(Debug)]
pub struct ListenerFile {
    pub(crate) shared: Shared,
    pub(crate) detector: LinkKey,
}

impl fmt::Debug for SensorFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SensorFile")
            .field("shared", &self.shared)
            .finish_non_exhaustive()
    }
}

impl DetectorFile {
    pub(crate) fn monitor(&self) -> Result<Monitor, Error> {
        Monitor::new(&self.design, self.shared.plan.channels().residues())
            .map_err(|error| Error::Setting(format!("the monitor does not fit the loop: {error}")))
    }
}

impl ListenerFile {
    /// Checks that the detector wrote this line. Its `unix_time` says when: a broker can repeat an
    /// old line, and withhold a new one.
    ///
    /// # Errors
    /// If the line is not an alarm, or its tag is wrong.
    pub fn verify(&self, line: &[u8]) -> Result<(), Refusal> {
        alarm::verify(line, &self.detector)
    }

    /// As [`verify`](Self::verify), and gives the alarm that it checked.
    ///
    /// # Errors
    /// As `verify`, or [`Refusal::Version`] for a true alarm of a kind that this release does not know.
    pub fn read_alarm(&self, line: &[u8]) -> Result<PublishedAlarm, Refusal> {
        self.verify(line)?;
        alarm::parse(line).ok_or(Refusal::Version)
    }
}

fn link_key(fields: &Fields<'_>, name: &str) -> Result<LinkKey, Error> {
    fields.bytes(name, LinkKey::from_bytes)
}

fn later_key(fields: &Fields<'_>, name: &str) -> Result<LaterKey, Error> {
    let is_needed = fields.protocol != Protocol::V1;
    is_needed.then(|| link_key(fields, name)).transpose()
}

fn write_later_key(out: &mut Writer, name: &str, key: &LaterKey) {
    if let Some(key) = key {
        out.bytes(name, key.expose());
    }
}

fn lwe_key(fields: &Fields<'_>, shared: &Shared) -> Result<SecretKey, Error> {
    let key = fields.bytes(LWE_KEY, |bytes| SecretKey::from_bytes(&bytes).ok())?;
    if key.dimension() != shared.plan.lwe_dimension() {
        return Err(damaged("the role file's LWE key does not fit its plan"));
    }
    Ok(key)
}

impl RoleFile for SensorFile {
    const ROLE: Role = Role::Sensor;
}

impl Contents for SensorFile {
    fn shared(&self) -> &Shared {
        &self.shared
    }

    fn write_fields(&self, out: &mut Writer) {
        let mut state = Zeroizing::new(Vec::with_capacity(8 * self.initial_state.len()));
        state.extend(self.initial_state.iter().flat_map(|x| x.to_le_bytes()));
        out.bytes(INITIAL_STATE, &state);
        out.bytes(LWE_KEY, &self.lwe_key.to_bytes());
        out.bytes(SENSOR_CONTROLLER, self.controller.expose());
        out.bytes(SENSOR_ACTUATOR, self.actuator.expose());
        out.bytes(SENSOR_DETECTOR, self.detector.expose());
        write_later_key(out, STATUS_KEY, &self.status);
    }

    fn from_fields(shared: Shared, fields: &Fields<'_>) -> Result<Self, Error> {
        Ok(Self {
            initial_state: fields.bytes(INITIAL_STATE, |bytes| {
                let (numbers, rest) = bytes.as_chunks();
                let numbers = numbers.iter().map(|number| f64::from_le_bytes(*number));
                rest.is_empty().then(|| Zeroizing::new(numbers.collect()))
            })?,
            lwe_key: lwe_key(fields, &shared)?,
            controller: link_key(fields, SENSOR_CONTROLLER)?,
            actuator: link_key(fields, SENSOR_ACTUATOR)?,
            detector: link_key(fields, SENSOR_DETECTOR)?,
            status: later_key(fields, STATUS_KEY)?,
            shared,
        })
    }
}

impl RoleFile for ControllerFile {
    const ROLE: Role = Role::Controller;
}

impl Contents for ControllerFile {
    fn shared(&self) -> &Shared {
        &self.shared
    }

    fn write_fields(&self, out: &mut Writer) {
        out.bytes(SENSOR_CONTROLLER, self.sensor.expose());
        out.bytes(CONTROLLER_ACTUATOR, self.actuator.expose());
        write_later_key(out, STATUS_KEY, &self.status);
    }

    fn from_fields(shared: Shared, fields: &Fields<'_>) -> Result<Self, Error> {
        Ok(Self {
            sensor: link_key(fields, SENSOR_CONTROLLER)?,
            actuator: link_key(fields, CONTROLLER_ACTUATOR)?,
            status: later_key(fields, STATUS_KEY)?,
            shared,
        })
    }
}

impl RoleFile for ActuatorFile {
    const ROLE: Role = Role::Actuator;
}

impl Contents for ActuatorFile {
    fn shared(&self) -> &Shared {
        &self.shared
    }

    fn write_fields(&self, out: &mut Writer) {
        out.bytes(LWE_KEY, &self.lwe_key.to_bytes());
        out.bytes(SENSOR_ACTUATOR, self.sensor.expose());
        out.bytes(CONTROLLER_ACTUATOR, self.controller.expose());
        write_later_key(out, ACTUATOR_DETECTOR, &self.detector);
        write_later_key(out, STATUS_KEY, &self.status);
    }

    fn from_fields(shared: Shared, fields: &Fields<'_>) -> Result<Self, Error> {
        Ok(Self {
            lwe_key: lwe_key(fields, &shared)?,
            sensor: link_key(fields, SENSOR_ACTUATOR)?,
            controller: link_key(fields, CONTROLLER_ACTUATOR)?,
            detector: later_key(fields, ACTUATOR_DETECTOR)?,
            status: later_key(fields, STATUS_KEY)?,
            shared,
        })
    }
}

impl RoleFile for DetectorFile {
    const ROLE: Role = Role::Detector;
}

impl Contents for DetectorFile {
    fn shared(&self) -> &Shared {
        &self.shared
    }

    fn write_fields(&self, out: &mut Writer) {
        out.json(MONITOR, &self.design);
        out.bytes(SENSOR_DETECTOR, self.sensor.expose());
        out.bytes(DETECTOR_LISTENER, self.listener.expose());
        write_later_key(out, ACTUATOR_DETECTOR, &self.actuator);
    }

    fn from_fields(shared: Shared, fields: &Fields<'_>) -> Result<Self, Error> {
        Ok(Self {
            design: fields.json(MONITOR)?,
            sensor: link_key(fields, SENSOR_DETECTOR)?,
            listener: link_key(fields, DETECTOR_LISTENER)?,
            actuator: later_key(fields, ACTUATOR_DETECTOR)?,
            shared,
        })
    }
}

impl RoleFile for ListenerFile {
    const ROLE: Role = Role::Listener;
}

impl Contents for ListenerFile {
    fn shared(&self) -> &Shared {
        &self.shared
    }

    fn write_fields(&self, out: &mut Writer) {
        out.bytes(DETECTOR_LISTENER, self.detector.expose());
    }

    fn from_fields(shared: Shared, fields: &Fields<'_>) -> Result<Self, Error> {
        Ok(Self {
            detector: link_key(fields, DETECTOR_LISTENER)?,
            shared,
        })
    }
}
