//! Role files: what `encctrl provision` gives each party to a loop.

mod provision;
mod roles;
mod text;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encctrl::{Plan, Protocol};
use zeroize::Zeroizing;

pub use provision::Provisioning;
pub use roles::{ActuatorFile, ControllerFile, DetectorFile, ListenerFile, SensorFile};
use text::{Fields, Writer};

use crate::name::LoopId;
use crate::{Error, LoopName, Role};

/// The public part, which is the same for every role that runs the loop.
#[derive(Clone, Debug)]
pub(crate) struct Shared {
    pub(crate) name: LoopName,
    pub(crate) id: LoopId,
    pub(crate) plan: Plan,
    pub(crate) protocol: Protocol,
}

/// The part that differs by role.
trait Contents: Sized {
    fn shared(&self) -> &Shared;
    fn write_fields(&self, out: &mut Writer);
    fn from_fields(shared: Shared, fields: &Fields<'_>) -> Result<Self, Error>;
}

/// One role's file. Its secrets are wiped on drop and hidden from `Debug`.
#[expect(private_bounds, reason = "the private bound seals the trait")]
pub trait RoleFile: Contents {
    /// Whose file this is.
    const ROLE: Role;

    /// The loop's name.
    fn name(&self) -> &LoopName {
        &self.shared().name
    }

    /// The protocol that the role runs. The listener's file is the same under both, and says 1.
    fn protocol(&self) -> Protocol {
        self.shared().protocol
    }

    /// The loop's public plan. The listener's has the plain [wiring](Plan::wiring), which is
    /// all that version 1 of the file can hold.
    fn plan(&self) -> &Plan {
        &self.shared().plan
    }

    /// Reads the file at `path`.
    ///
    /// # Errors
    /// If it cannot be read, is damaged or of a later version, or is another role's.
    fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        parse(&text::read(File::open(path)?, 1 << 12)?)
    }

    /// Reads a file from a stream, and not a byte past its last line.
    ///
    /// # Errors
    /// As [`RoleFile::load`].
    fn read(source: impl Read) -> Result<Self, Error> {
        parse(&text::read(source, 1)?)
    }

    /// The file's text, secrets and all.
    fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let (role, shared) = (Self::ROLE, self.shared());
        let comment = format!("It holds secrets: give it to the {role} alone.");
        let mut out = Writer::new(&comment, shared.protocol);
        out.text("role", role.to_string());
        out.text("loop", shared.name.escaped());
        out.bytes("loop_id", &shared.id.0);
        out.json("plan", &shared.plan);
        self.write_fields(&mut out);
        out.finish()
    }
}

fn parse<F: RoleFile>(text: &[u8]) -> Result<F, Error> {
    let fields = Fields::parse(text)?;
    let found = fields.text("role", |name| {
        let is_named = |role: &Role| role.to_string().as_bytes() == name;
        Role::WITH_A_FILE.into_iter().find(is_named)
    })?;
    if found != F::ROLE {
        return Err(Error::WrongRole {
            expected: F::ROLE,
            found,
        });
    }
    let shared = Shared {
        name: fields.text("loop", |name| {
            LoopName::from_escaped(str::from_utf8(name).ok()?)
        })?,
        id: fields.bytes("loop_id", |id| id.as_slice().try_into().ok().map(LoopId))?,
        plan: fields.json("plan")?,
        protocol: fields.protocol,
    };
    F::from_fields(shared, &fields)
}
