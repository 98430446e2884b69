//! Level 5 MAT-files, which MATLAB writes for `-v6` and, with each variable compressed, for `-v7`.
//! The layout is that of MathWorks' "MAT-File Format"; the constants keep its names.

use std::io::Read;
use std::ops::Range;

use flate2::bufread::ZlibDecoder;

use super::parts::{self, Level, Parts};
use super::subsystem::Store;
use super::workspace;
use crate::binary::{self, Allowance, Cursor, Endian, Scalar, Stored, entry_count, whole};
use crate::error::{printable, refusal};
use crate::value::{Contents, Entries, Fields, Value, too_many_variables};
use crate::{Error, Result, limits};

const HEADER_BYTES: usize = 128;

const MI_MATRIX: usize = 14;
const MI_COMPRESSED: usize = 15;
const MI_UTF8: usize = 16;

const MX_CELL: usize = 1;
const MX_STRUCT: usize = 2;
const MX_OBJECT: usize = 3;
const MX_CHAR: usize = 4;
const MX_SPARSE: usize = 5;
const MX_DOUBLE: usize = 6;
const MX_UINT64: usize = 15;
const MX_OPAQUE: usize = 17;

const COMPLEX_FLAG: usize = 0x800;
const LOGICAL_FLAG: usize = 0x200;

fn version(bytes: &[u8]) -> Option<(u8, Endian)> {
    match *bytes.get(HEADER_BYTES - 4..HEADER_BYTES)? {
        [0, version, b'I', b'M'] => Some((version, Endian::Little)),
        [version, 0, b'M', b'I'] => Some((version, Endian::Big)),
        _ => None,
    }
}

pub(crate) fn recognise(bytes: &[u8]) -> bool {
    matches!(version(bytes), Some((1, _))) || bytes.starts_with(b"MATLAB 5.0 MAT-file")
}

pub(crate) fn is_hdf5(bytes: &[u8]) -> bool {
    matches!(version(bytes), Some((2, _))) || bytes.starts_with(b"MATLAB 7.3 MAT-file")
}

pub(crate) fn read(bytes: &[u8]) -> Result<Entries> {
    let (_, endian) = version(bytes).ok_or_else(|| Error::damaged("its header is incomplete"))?;
    let mut file = Cursor {
        rest: &bytes[HEADER_BYTES..],
        endian,
    };
    let mut variables = Fields::new();
    let (mut allowance, mut parts) = (Allowance::new(), Parts::new());
    for _ in 0..=limits::VARIABLES {
        if file.rest.is_empty() {
            // The contents of MATLAB's objects come last, in a variable with no name.
            let subsystem = variables.extract_if(.., |(name, _)| name.is_empty()).last();
            return workspace::entries(variables, || Cells::new(subsystem, endian));
        }
        let element = Element::read(&mut file)?;
        if element.kind != MI_COMPRESSED {
            variables.extend(variable(element, &mut parts)?);
            continue;
        }
        // The start of the stream gives the variable's size and name.
        let stream = || ZlibDecoder::new(element.data.rest);
        let mut start = Vec::new();
        stream()
            .take(512)
            .read_to_end(&mut start)
            .map_err(Error::damaged)?;
        let mut start = Cursor {
            rest: &start,
            endian,
        };
        let (_, length) = (start.size(4)?, start.size(4)?);
        match allowance.unpack(stream(), length.saturating_add(16))? {
            Some(rest) => {
                let element = Element::read(&mut Cursor {
                    rest: &rest,
                    endian,
                })?;
                variables.extend(variable(element, &mut parts)?);
            }
            None => variables.push((Header::read(&mut start)?.name, Value::too_large())),
        }
    }
    Err(too_many_variables())
}

fn variable(element: Element<'_>, parts: &mut Parts) -> Result<Option<(String, Value)>> {
    let Some((header, body)) = element.array()? else {
        return Ok(None);
    };
    let value = value(&header, body, Level::default(), parts)?;
    Ok(Some((header.name, value)))
}

/// A tagged run of bytes.
#[derive(Clone, Copy)]
struct Element<'a> {
    kind: usize,
    data: Cursor<'a>,
}

impl<'a> Element<'a> {
    fn read(cursor: &mut Cursor<'a>) -> Result<Self> {
        let word = cursor.size(4)?;
        // An element of up to four bytes keeps its length in the upper half of the first word.
        let (kind, rest) = match word >> 16 {
            0 => {
                let length = cursor.size(4)?;
                let data = cursor.take(length)?;
                if word != MI_COMPRESSED {
                    cursor.take((length.next_multiple_of(8) - length).min(cursor.rest.len()))?;
                }
                (word, data)
            }
            length => (
                word & 0xffff,
                cursor
                    .take(4)?
                    .get(..length)
                    .ok_or_else(|| Error::damaged("a tag is wrong"))?,
            ),
        };
        Ok(Self {
            kind,
            data: Cursor {
                rest,
                endian: cursor.endian,
            },
        })
    }

    fn numbers(self) -> Result<Stored> {
        let scalar = match self.kind {
            1 => Scalar::Signed(1),
            2 | MI_UTF8 => Scalar::Unsigned(1),
            3 => Scalar::Signed(2),
            4 | 17 => Scalar::Unsigned(2),
            5 => Scalar::Signed(4),
            6 | 18 => Scalar::Unsigned(4),
            7 => Scalar::Single,
            9 => Scalar::Double,
            12 => Scalar::Signed(8),
            13 => Scalar::Unsigned(8),
            kind => return Err(Error::damaged(format_args!("{kind} is no type of number"))),
        };
        Ok(Stored::new(scalar, self.data.endian, self.data.rest))
    }

    /// Sizes or indices, which are always 32-bit integers.
    fn sizes(self) -> Result<Vec<usize>> {
        let sizes = if matches!(self.kind, 5 | 6) {
            self.numbers()?.iter().map(whole).collect()
        } else {
            None
        };
        sizes.ok_or_else(|| Error::damaged("a size is wrong"))
    }

    fn name(self) -> String {
        printable(&binary::name(self.data.rest))
    }

    /// An array's header and what follows it. An empty array may have neither.
    fn array(mut self) -> Result<Option<(Header, Cursor<'a>)>> {
        if self.kind != MI_MATRIX {
            return Err(Error::damaged("an array is missing"));
        }
        if self.data.rest.is_empty() {
            Ok(None)
        } else {
            Ok(Some((Header::read(&mut self.data)?, self.data)))
        }
    }

    fn value(self, level: Level, parts: &mut Parts) -> Result<Value> {
        match self.array()? {
            Some((header, body)) => value(&header, body, level, parts),
            None => Ok(Value::Empty),
        }
    }
}

struct Header {
    class: usize,
    flags: usize,
    shape: Vec<usize>,
    name: String,
}

impl Header {
    fn read(cursor: &mut Cursor<'_>) -> Result<Self> {
        let flags = Element::read(cursor)?.data.size(4)?;
        let class = flags & 0xff;
        let shape = if class == MX_OPAQUE {
            Vec::new()
        } else {
            Element::read(cursor)?.sizes()?
        };
        Ok(Self {
            class,
            flags,
            shape,
            name: Element::read(cursor)?.name(),
        })
    }
}

fn value(header: &Header, mut body: Cursor<'_>, level: Level, parts: &mut Parts) -> Result<Value> {
    let count = entry_count(&header.shape);
    let (logical, complex) = (
        header.flags & LOGICAL_FLAG != 0,
        header.flags & COMPLEX_FLAG != 0,
    );
    let mut next = || Element::read(&mut body);
    Ok(match header.class {
        MX_CELL | MX_STRUCT | MX_CHAR | MX_DOUBLE..=MX_UINT64 if count == 0 => Value::Empty,
        MX_CELL | MX_STRUCT => match level.inside(count) {
            None => Value::other("nested too deeply"),
            Some(inside) if header.class == MX_CELL => {
                inside.contain(cells(header, body, inside, parts))?
            }
            Some(inside) => inside.contain(structs(count, body, inside, parts))?,
        },
        MX_OBJECT => Value::object(next()?.name(), Contents::OldStyle),
        MX_OPAQUE => {
            let (_type_system, class) = (next()?, next()?.name());
            let words = next()
                .and_then(Element::array)
                .and_then(|array| match array {
                    Some((header, mut body)) if (MX_DOUBLE..=MX_UINT64).contains(&header.class) => {
                        Element::read(&mut body)?.numbers()
                    }
                    _ => Err(refusal!(Unsupported, "its layout is not known")),
                });
            Value::object(
                class,
                words.map_or_else(Contents::Unreadable, Contents::Reference),
            )
        }
        MX_CHAR if header.shape.first() != Some(&1) => Value::Labels,
        MX_CHAR => match next()? {
            text if text.kind == MI_UTF8 => Value::Text(binary::name(text.data.rest)),
            text => Value::Text(text.numbers()?.text()),
        },
        MX_SPARSE if complex => Value::complex(),
        MX_SPARSE => {
            let (row_of, starts, numbers) =
                (next()?.sizes()?, next()?.sizes()?, next()?.numbers()?);
            let rows = match header.shape[..] {
                [rows, columns] if starts.len() == columns.saturating_add(1) => rows,
                _ => return Err(parts::wrong_indices()),
            };
            if logical {
                // MATLAB tags a logical matrix's one-byte values as doubles. All of them are 1.
                parts::sparse(rows, &row_of, &starts, std::iter::repeat(1.0))?
            } else {
                parts::sparse(rows, &row_of, &starts, numbers.iter())?
            }
        }
        // Whatever the class, the numbers may be stored in the smallest type that holds them.
        MX_DOUBLE..=MX_UINT64 if complex => {
            parts::complex(&header.shape, next()?.numbers()?, next()?.numbers()?)?
        }
        MX_DOUBLE..=MX_UINT64 => parts::numbers(&header.shape, next()?.numbers()?, logical)?,
        _ => Value::other("a function handle or another special value"),
    })
}

fn cells(header: &Header, mut body: Cursor<'_>, inside: Level, parts: &mut Parts) -> Result<Value> {
    let count = entry_count(&header.shape);
    if parts.take(count, inside).is_err() {
        return Ok(Value::other("a cell array"));
    }
    let items = (0..count).map(|_| Element::read(&mut body)?.value(inside, parts));
    Ok(Value::Cells {
        shape: header.shape.clone(),
        items: items.collect::<Result<_>>()?,
    })
}

fn field_names<'a>(body: &mut Cursor<'a>) -> Result<std::slice::Chunks<'a, u8>> {
    let width = Element::read(body)?.data.size(4)?;
    Ok(Element::read(body)?.data.rest.chunks(width.max(1)))
}

fn structs(count: usize, mut body: Cursor<'_>, inside: Level, parts: &mut Parts) -> Result<Value> {
    let names = field_names(&mut body)?;
    if names.len() == 0 {
        return Ok(Value::Struct(Fields::new()));
    }
    parts.take(count.saturating_mul(names.len()), inside)?;
    let names: Vec<_> = names.map(|name| printable(&binary::name(name))).collect();
    let mut field = |name: &String| {
        Ok((
            name.clone(),
            Element::read(&mut body)?.value(inside, parts)?,
        ))
    };
    let structs = (0..count).map(|_| names.iter().map(&mut field).collect());
    structs.collect::<Result<_>>().map(Value::structs)
}

/// The subsystem. Its bytes are a small MAT-file of their own: an 8-byte header and a struct, whose field
/// `MCOS` is an object that wraps the cells.
struct Cells {
    bytes: Stored,
    endian: Endian,
    cells: Vec<Range<usize>>,
    parts: Parts,
}

impl Cells {
    fn new(variable: Option<(String, Value)>, endian: Endian) -> Result<Self> {
        let absent = || refusal!(Missing, "the file lacks its contents");
        let bytes = match variable {
            Some((_, Value::Dense { numbers, .. })) => numbers,
            Some((_, Value::Unusable(error))) => return Err(error),
            _ => return Err(absent()),
        };
        let rest = bytes.bytes().get(8..).ok_or_else(absent)?;
        let (_, mut fields) = Element::read(&mut Cursor { rest, endian })?
            .array()?
            .ok_or_else(absent)?;
        let place = field_names(&mut fields)?.position(|name| binary::name(name) == "MCOS");
        for _ in 0..place.ok_or_else(absent)? {
            Element::read(&mut fields)?;
        }
        let (_, mut wrapper) = Element::read(&mut fields)?.array()?.ok_or_else(absent)?;
        let (_type_system, _class) = (Element::read(&mut wrapper)?, Element::read(&mut wrapper)?);
        let (header, mut body) = Element::read(&mut wrapper)?.array()?.ok_or_else(absent)?;
        let offset =
            |cursor: &Cursor<'_>| cursor.rest.as_ptr().addr() - bytes.bytes().as_ptr().addr();
        let cell = |_| {
            let start = offset(&body);
            Element::read(&mut body).map(|_| start..offset(&body))
        };
        let cells = (0..entry_count(&header.shape))
            .map(cell)
            .collect::<Result<_>>()?;
        Ok(Self {
            bytes,
            endian,
            cells,
            parts: Parts::new(),
        })
    }
}

impl Store for Cells {
    fn endian(&self) -> Endian {
        self.endian
    }

    fn len(&self) -> usize {
        self.cells.len()
    }

    fn cell(&mut self, index: usize) -> Result<Value> {
        let span = self
            .cells
            .get(index)
            .ok_or_else(|| Error::damaged("a cell is missing"))?;
        let mut cursor = Cursor {
            rest: &self.bytes.bytes()[span.clone()],
            endian: self.endian,
        };
        Element::read(&mut cursor)?.value(Level::default(), &mut self.parts)
    }
}
