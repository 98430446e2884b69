//! Version 7.3 MAT-files, which are HDF5. `hdf5-reader` reads that; this module knows the attributes
//! by which MATLAB says what each group and dataset is.

use std::collections::HashMap;
use std::rc::Rc;

use hdf5_reader::group::Group;
use hdf5_reader::{Attribute, ByteOrder, Dataset, Datatype, Hdf5File, OpenOptions};

use super::parts::{self, Level, Parts};
use super::subsystem::Store;
use super::workspace;
use crate::binary::{self, Allowance, Endian, Scalar, Stored, entry_count, whole};
use crate::error::{printable, refusal};
use crate::value::{Contents, Entries, Fields, Value};
use crate::{Error, Result, limits};

/// Deflate packs no better than this, so a dataset that claims more than its file can hold is damaged.
const BEST_RATIO: usize = 1032;

/// The values of `MATLAB_object_decode`.
const OLD_STYLE: usize = 2;
const OPAQUE: usize = 3;

const NUMERIC: [&str; 11] = [
    "double", "single", "logical", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32",
    "uint64",
];

enum Member {
    Group(Group),
    Dataset(Box<Dataset>),
}

struct Reader {
    root: Group,
    /// The elements of cells and of arrays of structs, by address. Listed when first needed.
    elements: Option<HashMap<u64, Rc<Member>>>,
    /// The most bytes that one dataset can have.
    largest: usize,
    allowance: Allowance,
    parts: Parts,
}

fn damaged(error: hdf5_reader::error::Error) -> Error {
    refusal!(
        Invalid,
        "its HDF5 is damaged or of a kind that is not known ({}); save it again with -v7",
        printable(&error.to_string())
    )
}

pub(crate) fn read(bytes: Vec<u8>) -> Result<Entries> {
    let largest = bytes
        .len()
        .saturating_mul(BEST_RATIO)
        .min(limits::UNPACKED_BYTES);
    let options = OpenOptions::default()
        .with_chunk_cache_bytes(0)
        .with_max_chunk_bytes(largest)
        .with_max_read_bytes(largest)
        .with_max_object_header_bytes(bytes.len());
    let file = Hdf5File::from_vec_with_options(bytes, options).map_err(damaged)?;
    let mut reader = Reader {
        root: file.root_group().map_err(damaged)?,
        elements: None,
        largest,
        allowance: Allowance::new(),
        parts: Parts::new(),
    };
    let mut variables = Fields::new();
    for (name, member) in members(&reader.root)? {
        if !name.starts_with('#') {
            let value = reader.value(&member, Level::default());
            variables.push((name, value.unwrap_or_else(Value::Unusable)));
        }
    }
    workspace::entries(variables, || {
        let subsystem = reader.root.group("#subsystem#");
        let cells = subsystem.and_then(|group| group.dataset("MCOS"));
        let addresses = reader.addresses(&cells.map_err(damaged)?)?;
        reader.parts = Parts::new();
        Ok(Cells { reader, addresses })
    })
}

/// A group's members, in the order of their names.
fn members(group: &Group) -> Result<Vec<(String, Member)>> {
    let (groups, datasets) = group.members().map_err(damaged)?;
    let groups = groups
        .into_iter()
        .map(|group| (printable(group.name()), Member::Group(group)));
    let datasets = datasets
        .into_iter()
        .map(|data| (printable(data.name()), Member::Dataset(Box::new(data))));
    let mut members: Vec<_> = groups.chain(datasets).collect();
    members.sort_by(|one, other| one.0.cmp(&other.0));
    Ok(members)
}

/// What MATLAB says of a member.
struct Marks(Vec<Attribute>);

impl Marks {
    fn of(member: &Member) -> Result<Self> {
        match member {
            Member::Group(group) => group.attributes().map(Self).map_err(damaged),
            Member::Dataset(dataset) => Ok(Self(dataset.attributes())),
        }
    }

    fn find(&self, name: &str) -> Option<&Attribute> {
        self.0.iter().find(|attribute| attribute.name == name)
    }

    fn class(&self) -> Option<String> {
        let class = self.find("MATLAB_class")?;
        Some(printable(
            &class
                .read_string()
                .unwrap_or_else(|_| binary::name(&class.raw_data)),
        ))
    }

    fn number(&self, name: &str) -> Result<Option<usize>> {
        let number = |mark: &Attribute| {
            whole(mark.read_as_f64().map_err(damaged)?)
                .ok_or_else(|| Error::damaged("a size is wrong"))
        };
        self.find(name).map(number).transpose()
    }
}

/// HDF5 lists dimensions slowest first, and MATLAB fastest first.
fn shape(dataset: &Dataset) -> Vec<usize> {
    let sides = dataset.shape().iter().rev();
    sides
        .map(|&side| usize::try_from(side).unwrap_or(usize::MAX))
        .collect()
}

fn scalar(datatype: &Datatype) -> Result<(Scalar, Endian)> {
    let (scalar, order) = match *datatype {
        Datatype::FloatingPoint {
            size: 8,
            byte_order,
        } => (Scalar::Double, byte_order),
        Datatype::FloatingPoint {
            size: 4,
            byte_order,
        } => (Scalar::Single, byte_order),
        Datatype::FixedPoint {
            size: size @ (1 | 2 | 4 | 8),
            signed,
            byte_order,
        } => (
            if signed {
                Scalar::Signed(size)
            } else {
                Scalar::Unsigned(size)
            },
            byte_order,
        ),
        _ => {
            return Err(refusal!(
                Unsupported,
                "its numbers are of a type that MATLAB does not write"
            ));
        }
    };
    Ok((
        scalar,
        if order == ByteOrder::BigEndian {
            Endian::Big
        } else {
            Endian::Little
        },
    ))
}

impl Reader {
    fn value(&mut self, member: &Member, level: Level) -> Result<Value> {
        let marks = Marks::of(member)?;
        let class = marks
            .class()
            .ok_or_else(|| Error::damaged("a variable has no class"))?;
        if marks
            .number("MATLAB_empty")?
            .is_some_and(|empty| empty != 0)
        {
            return Ok(Value::Empty);
        }
        if let (Some(rows), Member::Group(group)) = (marks.number("MATLAB_sparse")?, member) {
            return self.sparse(group, rows);
        }
        Ok(
            match (
                marks.number("MATLAB_object_decode")?,
                member,
                class.as_str(),
            ) {
                (Some(OLD_STYLE), ..) => Value::object(class, Contents::OldStyle),
                (Some(OPAQUE), Member::Dataset(words), _) => match self.numbers(words) {
                    Ok(words) => Value::object(class, Contents::Reference(words)),
                    Err(error) => Value::object(class, Contents::Unreadable(error)),
                },
                (None | Some(0), Member::Group(group), "struct") => self.structs(group, level)?,
                (None | Some(0), Member::Dataset(cells), "cell") => self.cells(cells, level)?,
                (None | Some(0), Member::Dataset(text), "char") => match shape(text)[..] {
                    [1, _] | [_] => Value::Text(self.numbers(text)?.text()),
                    _ => Value::Labels,
                },
                (None | Some(0), Member::Dataset(array), class) if NUMERIC.contains(&class) => {
                    self.array(array, class == "logical")?
                }
                _ => Value::other("a function handle or another special value"),
            },
        )
    }

    fn bytes(&mut self, dataset: &Dataset) -> Result<Vec<u8>> {
        let length = dataset.raw_byte_len().map_err(damaged)?;
        if length > self.largest && length <= limits::UNPACKED_BYTES {
            return Err(Error::damaged("an array is larger than its file"));
        }
        if !self.allowance.take(length) {
            return Err(Value::too_large_error());
        }
        dataset.read_raw_bytes().map_err(damaged)
    }

    fn numbers(&mut self, dataset: &Dataset) -> Result<Stored> {
        let (scalar, endian) = scalar(dataset.dtype())?;
        Ok(Stored::new(scalar, endian, self.bytes(dataset)?))
    }

    fn array(&mut self, dataset: &Dataset, logical: bool) -> Result<Value> {
        let Datatype::Compound { size, fields } = dataset.dtype() else {
            return parts::numbers(&shape(dataset), self.numbers(dataset)?, logical);
        };
        let bytes = self.bytes(dataset)?;
        let part = |name: &str| {
            let wrong = || Error::damaged("a complex array is wrong");
            let field = fields
                .iter()
                .find(|field| field.name == name)
                .ok_or_else(wrong)?;
            let (scalar, endian) = scalar(&field.datatype)?;
            let mut part = Vec::new();
            for pair in bytes.chunks((*size as usize).max(1)) {
                let number = pair
                    .get(field.byte_offset as usize..)
                    .and_then(|rest| rest.get(..scalar.width()));
                part.extend_from_slice(number.ok_or_else(wrong)?);
            }
            Ok(Stored::new(scalar, endian, part))
        };
        parts::complex(&shape(dataset), part("real")?, part("imag")?)
    }

    /// A matrix of zeros has neither `ir` nor `data`.
    fn sparse(&mut self, group: &Group, rows: usize) -> Result<Value> {
        let (mut row_of, mut starts, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for (name, member) in members(group)? {
            let Member::Dataset(dataset) = member else {
                return Err(parts::wrong_indices());
            };
            if matches!(dataset.dtype(), Datatype::Compound { .. }) {
                return Ok(Value::complex());
            }
            let numbers = self.numbers(&dataset)?;
            let indices = || {
                numbers
                    .iter()
                    .map(whole)
                    .collect::<Option<_>>()
                    .ok_or_else(parts::wrong_indices)
            };
            match name.as_str() {
                "ir" => row_of = indices()?,
                "jc" => starts = indices()?,
                "data" => values = numbers.iter().collect(),
                _ => return Err(parts::wrong_indices()),
            }
        }
        parts::sparse(rows, &row_of, &starts, values.into_iter())
    }

    fn addresses(&mut self, dataset: &Dataset) -> Result<Vec<u64>> {
        if !matches!(dataset.dtype(), Datatype::Reference { size: 8, .. }) {
            return Err(Error::damaged("a cell array is wrong"));
        }
        let bytes = self.bytes(dataset)?;
        Ok(bytes
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(u64::from_le_bytes)
            .collect())
    }

    fn element(&mut self, address: u64, level: Level) -> Result<Value> {
        if self.elements.is_none() {
            // Should the listing fail, it is not tried again for each cell.
            let elements = self.elements.insert(HashMap::new());
            for (_, member) in members(&self.root.group("#refs#").map_err(damaged)?)? {
                let address = match &member {
                    Member::Group(group) => group.address(),
                    Member::Dataset(dataset) => dataset.address(),
                };
                elements.insert(address, Rc::new(member));
            }
        }
        let member = self
            .elements
            .as_ref()
            .and_then(|elements| elements.get(&address));
        let member = Rc::clone(member.ok_or_else(|| Error::damaged("a cell is missing"))?);
        self.value(&member, level)
    }

    fn cells(&mut self, dataset: &Dataset, level: Level) -> Result<Value> {
        let shape = shape(dataset);
        let count = entry_count(&shape);
        let Some(inside) = level.inside(count) else {
            return Ok(Value::other("nested too deeply"));
        };
        if self.parts.take(count, inside).is_err() {
            return Ok(Value::other("a cell array"));
        }
        let addresses = self.addresses(dataset)?.into_iter();
        let items = addresses.map(|address| {
            self.element(address, inside)
                .unwrap_or_else(Value::Unusable)
        });
        Ok(Value::Cells {
            shape,
            items: items.collect(),
        })
    }

    /// One struct is a group of its fields. In an array of them, each field lists its elements, and has
    /// no class.
    fn structs(&mut self, group: &Group, level: Level) -> Result<Value> {
        let members = members(group)?;
        let count = match members.first() {
            Some((_, first @ Member::Dataset(list))) if Marks::of(first)?.class().is_none() => {
                Some(entry_count(&shape(list)))
            }
            _ => None,
        };
        let Some(inside) = level.inside(count.unwrap_or(1)) else {
            return Ok(Value::other("nested too deeply"));
        };
        self.parts
            .take(members.len().saturating_mul(count.unwrap_or(1)), inside)?;
        let mut structs = vec![Fields::new(); count.unwrap_or(1)];
        for (name, member) in members {
            match (&member, count) {
                (Member::Dataset(list), Some(count)) if entry_count(&shape(list)) == count => {
                    for (fields, address) in structs.iter_mut().zip(self.addresses(list)?) {
                        let value = self.element(address, inside);
                        fields.push((name.clone(), value.unwrap_or_else(Value::Unusable)));
                    }
                }
                (_, Some(_)) => return Err(Error::damaged("an array of structs is wrong")),
                (_, None) => {
                    let value = self.value(&member, inside);
                    structs[0].push((name, value.unwrap_or_else(Value::Unusable)));
                }
            }
        }
        Ok(Value::structs(structs))
    }
}

struct Cells {
    reader: Reader,
    addresses: Vec<u64>,
}

impl Store for Cells {
    fn endian(&self) -> Endian {
        Endian::Little
    }

    fn len(&self) -> usize {
        self.addresses.len()
    }

    fn cell(&mut self, index: usize) -> Result<Value> {
        let address = self
            .addresses
            .get(index)
            .ok_or_else(|| Error::damaged("a cell is missing"))?;
        self.reader.element(*address, Level::default())
    }
}
