//! The text of a role file: `name = value` lines, closed by their checksum.
//!
//! Values may be secret. They are only borrowed from a buffer that is wiped, their digits are
//! converted in constant time, and no message quotes them.

use std::io::{ErrorKind, Read};

use encctrl::Protocol;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::Error;

const FORMAT: &str = "encctrl_role_file";
const PROTOCOL: &str = "protocol";
const CHECKSUM: &str = "sha256";

const LONGEST_FILE: usize = 16 << 20;
const MOST_FIELDS: usize = 32;

pub(super) type Secret = Zeroizing<Vec<u8>>;

pub(super) fn damaged(problem: impl std::fmt::Display) -> Error {
    Error::RoleFile(format!(
        "{problem}: copy the file again from where `encctrl provision` wrote it"
    ))
}

/// Appends without letting the vector move itself, which would leave its old bytes behind.
fn append(buffer: &mut Secret, bytes: &[u8]) {
    if buffer.capacity() - buffer.len() < bytes.len() {
        let mut larger = Zeroizing::new(Vec::with_capacity(2 * (buffer.len() + bytes.len())));
        larger.extend_from_slice(buffer);
        *buffer = larger;
    }
    buffer.extend_from_slice(bytes);
}

fn absorb(digest: &mut Sha256, name: &[u8], value: &[u8]) {
    for part in [name, b"=", value, b"\n"] {
        digest.update(part);
    }
}

/// Reads to the end of the checksum's line, `chunk` bytes at a time. With 1, it reads no further.
pub(super) fn read(mut source: impl Read, chunk: usize) -> Result<Secret, Error> {
    let mut text = Secret::default();
    let mut piece = Zeroizing::new(vec![0; chunk]);
    let (mut line_start, mut total) = (0, 0);
    loop {
        let count = match source.read(&mut piece) {
            Ok(0) => return Ok(text),
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            other => other?,
        };
        total += count;
        if total > LONGEST_FILE {
            return Err(damaged("this is longer than any role file (16 MiB)"));
        }
        // Fields are ASCII, so this is all it takes to read past a byte-order mark or UTF-16.
        for &byte in piece[..count]
            .iter()
            .filter(|byte| (1..0x80).contains(*byte))
        {
            append(&mut text, &[byte]);
            if byte == b'\n' {
                if text[line_start..]
                    .trim_ascii()
                    .starts_with(CHECKSUM.as_bytes())
                {
                    return Ok(text);
                }
                line_start = text.len();
            }
        }
    }
}

pub(super) struct Writer {
    text: Secret,
    digest: Sha256,
}

impl Writer {
    pub(super) fn new(comment: &str, protocol: Protocol) -> Self {
        let mut writer = Self {
            text: format!("# {comment}\n").into_bytes().into(),
            digest: Sha256::new(),
        };
        if protocol == Protocol::V1 {
            writer.text(FORMAT, "1");
        } else {
            writer.text(FORMAT, "2");
            writer.text(PROTOCOL, protocol.to_string());
        }
        writer
    }

    pub(super) fn text(&mut self, name: &str, value: impl AsRef<[u8]>) {
        absorb(&mut self.digest, name.as_bytes(), value.as_ref());
        for part in [name.as_bytes(), b" = ", value.as_ref(), b"\n"] {
            append(&mut self.text, part);
        }
    }

    pub(super) fn bytes(&mut self, name: &str, value: &[u8]) {
        let mut digits = Zeroizing::new(vec![0; 2 * value.len()]);
        let digits = base16ct::lower::encode(value, &mut digits).expect("two digits a byte");
        self.text(name, digits);
    }

    pub(super) fn json(&mut self, name: &str, value: &impl serde::Serialize) {
        self.text(
            name,
            serde_json::to_vec(value).expect("every key is a string"),
        );
    }

    pub(super) fn finish(mut self) -> Secret {
        let checksum = self.digest.finalize_reset();
        self.bytes(CHECKSUM, &checksum);
        self.text
    }
}

/// A name and its value.
type Field<'a> = (&'a [u8], &'a [u8]);

/// The protocol that a file's first lines name. They are read before the checksum, which a later
/// release may compute in another way.
fn protocol_of(fields: &[Field<'_>]) -> Result<Protocol, Error> {
    let Some((_, version)) = fields.first().filter(|line| line.0 == FORMAT.as_bytes()) else {
        let problem = "this is not a role file: `encctrl provision` writes them";
        return Err(Error::RoleFile(problem.to_owned()));
    };
    match (*version, &fields[1..]) {
        (b"1", _) => Ok(Protocol::V1),
        (b"2", [(name, b"2"), ..]) if *name == PROTOCOL.as_bytes() => Ok(Protocol::V2),
        (b"", _) | (b"2", [] | [_]) => Err(damaged("the role file was cut short")),
        _ => Err(Error::RoleFile(
            "this release reads role files of versions 1 and 2, for protocols 1 and 2, and this \
             one is of another: upgrade encctrl"
                .to_owned(),
        )),
    }
}

/// The fields of a file whose version and checksum are right.
pub(super) struct Fields<'a> {
    pub(super) protocol: Protocol,
    fields: Vec<Field<'a>>,
}

impl<'a> Fields<'a> {
    pub(super) fn parse(text: &'a [u8]) -> Result<Self, Error> {
        let lines: Vec<_> = text
            .split(|byte| matches!(byte, b'\n' | b'\r'))
            .map(<[u8]>::trim_ascii)
            .filter(|line| !line.is_empty() && !line.starts_with(b"#"))
            .take(MOST_FIELDS)
            .map(|line| {
                let mut parts = line.splitn(2, |byte| *byte == b'=').map(<[u8]>::trim_ascii);
                (
                    parts.next().unwrap_or_default(),
                    parts.next().unwrap_or_default(),
                )
            })
            .collect();
        let protocol = protocol_of(&lines)?;
        let mut digest = Sha256::new();
        let mut fields = Vec::new();
        for (name, value) in lines {
            if name == CHECKSUM.as_bytes() {
                let checksum = base16ct::lower::encode_string(&digest.finalize_reset());
                if value != checksum.as_bytes() {
                    return Err(damaged("the role file was changed or cut short"));
                }
                return Ok(Self { protocol, fields });
            }
            absorb(&mut digest, name, value);
            fields.push((name, value));
        }
        Err(damaged("the role file was cut short"))
    }

    /// The field `name`, as `convert` understands it.
    pub(super) fn text<T>(
        &self,
        name: &str,
        convert: impl FnOnce(&'a [u8]) -> Option<T>,
    ) -> Result<T, Error> {
        let field = self.fields.iter().find(|field| field.0 == name.as_bytes());
        field
            .and_then(|field| convert(field.1))
            .ok_or_else(|| damaged(format_args!("the role file has no valid `{name}`")))
    }

    /// The bytes that the field `name` gives in hexadecimal, as `convert` understands them.
    pub(super) fn bytes<T>(
        &self,
        name: &str,
        convert: impl FnOnce(Secret) -> Option<T>,
    ) -> Result<T, Error> {
        self.text(name, |digits| {
            let mut bytes = Zeroizing::new(vec![0; digits.len() / 2]);
            base16ct::lower::decode(digits, &mut bytes).ok()?;
            convert(bytes)
        })
    }

    /// A field of public JSON.
    pub(super) fn json<T: serde::de::DeserializeOwned>(&self, name: &str) -> Result<T, Error> {
        serde_json::from_slice(self.text(name, Some)?).map_err(|error| {
            Error::RoleFile(format!("the role file's `{name}` is refused: {error}"))
        })
    }
}
