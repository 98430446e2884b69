//! Drawing a loop's keys, and writing its role files.

use std::fs::{self, DirBuilder};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use cusum::Design;
use encctrl::{Plan, Protocol, Sensor, Wiring};
use tempfile::NamedTempFile;

use super::{
    ActuatorFile, ControllerFile, DetectorFile, ListenerFile, RoleFile, SensorFile, Shared,
};
use crate::key::{LinkKey, random};
use crate::name::LoopId;
use crate::{Error, LoopName, Role};

/// The role files of one loop. They work with each other and with no others.
#[derive(Debug)]
pub struct Provisioning {
    sensor: SensorFile,
    controller: ControllerFile,
    actuator: ActuatorFile,
    detector: DetectorFile,
    listener: ListenerFile,
}

impl Provisioning {
    /// As [`for_protocol`](Self::for_protocol) with protocol 1, whose controller must be honest and
    /// sees the residue.
    ///
    /// # Errors
    /// As `for_protocol`.
    pub fn new(
        name: LoopName,
        plan: &Plan,
        initial_state: &[f64],
        monitor: &Design,
    ) -> Result<Self, Error> {
        Self::for_protocol(Protocol::V1, name, plan, initial_state, monitor)
    }

    /// Draws every key from the operating system. The controller's `initial_state` is secret, and
    /// goes only to the sensor.
    ///
    /// # Errors
    /// If the initial state or the monitor does not fit the plan, or there is no randomness.
    pub fn for_protocol(
        protocol: Protocol,
        name: LoopName,
        plan: &Plan,
        initial_state: &[f64],
        monitor: &Design,
    ) -> Result<Self, Error> {
        let shared = Shared {
            name,
            id: LoopId(random()?),
            plan: plan.clone(),
            protocol,
        };
        let listener = ListenerFile {
            shared: Shared {
                plan: plan.with_wiring(Wiring::new(plan.channels()))?,
                protocol: Protocol::V1,
                ..shared.clone()
            },
            detector: LinkKey::generate()?,
        };
        let has_later_links = protocol != Protocol::V1;
        let status = |role| has_later_links.then(|| listener.detector.status_key(role));
        let sensor = SensorFile {
            shared: shared.clone(),
            lwe_key: plan.generate_key()?,
            initial_state: initial_state.to_vec().into(),
            controller: LinkKey::generate()?,
            actuator: LinkKey::generate()?,
            detector: LinkKey::generate()?,
            status: status(Role::Sensor),
        };
        let controller = ControllerFile {
            shared: shared.clone(),
            sensor: sensor.controller.clone(),
            actuator: LinkKey::generate()?,
            status: status(Role::Controller),
        };
        let actuator = ActuatorFile {
            shared: shared.clone(),
            lwe_key: sensor.lwe_key.duplicate(),
            sensor: sensor.actuator.clone(),
            controller: controller.actuator.clone(),
            detector: has_later_links.then(LinkKey::generate).transpose()?,
            status: status(Role::Actuator),
        };
        let detector = DetectorFile {
            shared,
            design: monitor.clone(),
            sensor: sensor.detector.clone(),
            listener: listener.detector.clone(),
            actuator: actuator.detector.clone(),
        };
        // What a role would refuse on its own machine is refused here, where it can be mended.
        Sensor::new(plan, &sensor.lwe_key, initial_state)?;
        detector.monitor()?;
        Ok(Self {
            sensor,
            controller,
            actuator,
            detector,
            listener,
        })
    }

    /// The protocol that the roles run.
    pub fn protocol(&self) -> Protocol {
        self.sensor.protocol()
    }

    /// The sensor's file.
    pub fn sensor(&self) -> &SensorFile {
        &self.sensor
    }

    /// The controller's file.
    pub fn controller(&self) -> &ControllerFile {
        &self.controller
    }

    /// The actuator's file.
    pub fn actuator(&self) -> &ActuatorFile {
        &self.actuator
    }

    /// The detector's file.
    pub fn detector(&self) -> &DetectorFile {
        &self.detector
    }

    /// The file for whoever listens to the alarms.
    pub fn listener(&self) -> &ListenerFile {
        &self.listener
    }

    /// Writes `sensor.role` and the others into `dir`: all of them, or none. On Unix only their owner
    /// can read them. Elsewhere they get the folder's permissions.
    ///
    /// # Errors
    /// [`Error::Exists`] if any is there already, or if the folder cannot be written.
    pub fn save(&self, dir: impl AsRef<Path>) -> Result<(), Error> {
        let mut saved = Vec::new();
        for (draft, path) in self.drafts(dir.as_ref())? {
            if let Err(failure) = draft.persist_noclobber(&path) {
                saved.iter().try_for_each(fs::remove_file)?;
                return Err(match failure.error.kind() {
                    ErrorKind::AlreadyExists => Error::Exists(path),
                    _ => failure.error.into(),
                });
            }
            saved.push(path);
        }
        sync_folder(dir.as_ref())
    }

    /// As [`Provisioning::save`], but replaces earlier files once every new one is on the disk.
    ///
    /// # Errors
    /// If the folder cannot be written.
    pub fn save_replacing(&self, dir: impl AsRef<Path>) -> Result<(), Error> {
        let drafts = self.drafts(dir.as_ref())?;
        if let Some((_, path)) = drafts.iter().find(|(_, path)| path.is_dir()) {
            return Err(Error::Setting(format!("{} is a folder", path.display())));
        }
        for (draft, path) in drafts {
            draft.persist(path).map_err(|failure| failure.error)?;
        }
        sync_folder(dir.as_ref())
    }

    fn drafts(&self, dir: &Path) -> Result<[(NamedTempFile, PathBuf); 5], Error> {
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(dir)?;
        Ok([
            draft(dir, &self.sensor)?,
            draft(dir, &self.controller)?,
            draft(dir, &self.actuator)?,
            draft(dir, &self.detector)?,
            draft(dir, &self.listener)?,
        ])
    }
}

/// The whole file under a temporary name, and the name that it is to have.
fn draft<F: RoleFile>(dir: &Path, file: &F) -> Result<(NamedTempFile, PathBuf), Error> {
    // It is created with mode 0600, so there is no moment at which others could open it.
    let mut draft = NamedTempFile::new_in(dir)?;
    draft.write_all(&file.to_bytes())?;
    draft.as_file().sync_all()?;
    Ok((draft, dir.join(F::ROLE.file_name())))
}

fn sync_folder(dir: &Path) -> Result<(), Error> {
    if cfg!(unix) {
        fs::File::open(dir.join("."))?.sync_all()?;
    }
    Ok(())
}
