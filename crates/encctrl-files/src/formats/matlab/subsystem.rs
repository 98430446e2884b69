//! MATLAB's objects. A variable holds only a reference, and the properties of every object are in one
//! cell array at the end of the file, the subsystem. MathWorks does not document it; the layout here is
//! the one that the documentation of `matio` (foreverallama/matio) gives.
//!
//! Cell 0 is an index, the property values start at cell 2, and the last cell has each class's defaults.
//! Only models and strings are opened, and only to a fixed depth, so references cannot lead in a circle.

use crate::binary::{Cursor, Endian, Stored};
use crate::error::{printable, refusal};
use crate::value::{Contents, Fields, Object, Value, field};
use crate::{Array, Error, Result, classes, limits};

/// The first word of a reference.
const REFERENCE: u64 = 0xdd00_0000;
const FIRST_VALUE: usize = 2;

/// The properties of a model that bear on its dynamics. Names, notes and user data are left unread.
const OUTER: &[&str] = &["TimeUnit_", "TimeUnit", "Variable_", "Variable", "Data_"];
const DATA: &[&str] = &[
    "Ts", "Delay", "Offsets", "a", "b", "c", "d", "e", "num", "den", "z", "p", "k", "Kp", "Ki",
    "Kd", "Tf", "Ti", "Td", "N", "IFormula", "DFormula",
];

/// The subsystem's cells, which are read only on demand.
pub(super) trait Store {
    fn endian(&self) -> Endian;
    fn len(&self) -> usize;
    fn cell(&mut self, index: usize) -> Result<Value>;
}

/// A property in the index: the number of its name, how it is stored, and its value or its cell.
type Property = [usize; 3];

pub(super) struct Subsystem<S> {
    store: S,
    index: Index,
    defaults: Vec<Value>,
    /// How many more bytes may be searched or copied out. Objects can share a value, so the file's size is no bound.
    allowance: usize,
}

struct Index {
    names: Vec<String>,
    /// Six words an object: its class, two unused, its list in `saved` or else in `plain`, one unused.
    objects: Vec<usize>,
    /// The properties of objects whose class chooses what to save, and those of the others.
    saved: Vec<Vec<Property>>,
    plain: Vec<Vec<Property>>,
}

fn wrong() -> Error {
    Error::damaged("the index of its objects is wrong")
}

impl<S: Store> Subsystem<S> {
    pub(super) fn new(mut store: S) -> Result<Self> {
        if store.len() <= FIRST_VALUE {
            return Err(wrong());
        }
        let Value::Dense { numbers, .. } = store.cell(0)? else {
            return Err(wrong());
        };
        let index = Index::read(numbers.bytes(), store.endian())?;
        let defaults = match store.cell(store.len() - 1)? {
            Value::Cells { items, .. } => items,
            Value::Unusable(error) => return Err(error),
            _ => return Err(wrong()),
        };
        Ok(Self {
            store,
            index,
            defaults,
            allowance: limits::UNPACKED_BYTES,
        })
    }

    pub(super) fn opens(object: &Object) -> bool {
        matches!(object.contents, Contents::Reference(_))
            && (object.class == "string" || classes::is_readable(&object.class))
    }

    /// A string as text, or a model with the properties of its `Data_` beside its own.
    pub(super) fn open(&mut self, object: &Object) -> Result<Value> {
        let Contents::Reference(reference) = &object.contents else {
            return Err(wrong());
        };
        let id = only_object(reference).ok_or_else(wrong)?;
        let id = id.ok_or_else(wrong)?;
        if object.class == "string" {
            return self.string(id);
        }
        let mut properties = self.properties(id, OUTER)?;
        let data = field(&properties, "Data_")
            .and_then(reference_in)
            .and_then(only_object);
        let contents = match data {
            None => return Err(refusal!(Unsupported, "its layout is not known")),
            Some(None) => Contents::Several,
            Some(Some(data)) => {
                properties.retain(|(name, _)| name != "Data_");
                properties.extend(self.properties(data, DATA)?);
                for (name, value) in &mut properties {
                    if let Some(id) = reference_in(value).and_then(only_object).flatten() {
                        // An object that is no string stays in the way, so that it is not passed over.
                        *value = self
                            .string(id)
                            .unwrap_or_else(|_| Value::other(&format!("the object {name}")));
                    }
                }
                Contents::Properties(properties)
            }
        };
        Ok(Value::Object(Box::new(Object {
            name: object.name.clone(),
            class: object.class.clone(),
            contents,
        })))
    }

    /// Those of an object's properties that are `wanted`. MATLAB leaves out any that has its default.
    fn properties(&mut self, id: usize, wanted: &[&str]) -> Result<Fields> {
        let record = self.index.objects.as_chunks().0.get(id);
        let &[class, _, _, saved, plain, _] = record.ok_or_else(wrong)?;
        let list = match saved {
            0 => self.index.plain.get(plain),
            _ => self.index.saved.get(saved),
        };
        let list = list.ok_or_else(wrong)?;
        let defaults = match self.defaults.get(class) {
            Some(Value::Struct(defaults)) => defaults.len(),
            _ => 0,
        };
        charge(&mut self.allowance, (list.len() + defaults) * wanted.len())?;
        let mut properties = Fields::new();
        for &name in wanted {
            let listed = list
                .iter()
                .find(|&&[number, ..]| self.index.name(number) == Some(name));
            let value = match (listed, self.defaults.get(class)) {
                (Some(&[_, 0, number]), _) => {
                    Value::Text(self.index.name(number).ok_or_else(wrong)?.to_owned())
                }
                (Some(&[_, 1, cell]), _) => self.store.cell(cell.saturating_add(FIRST_VALUE))?,
                (Some(&[_, 2, number]), _) => Value::Array(Array::flat(vec![number as f64])),
                (Some(_), _) => return Err(wrong()),
                (None, Some(Value::Struct(defaults))) => match field(defaults, name) {
                    Some(value) => value.clone(),
                    None => continue,
                },
                (None, Some(Value::Unusable(error))) => return Err(error.clone()),
                (None, _) => continue,
            };
            charge(&mut self.allowance, value.weight())?;
            properties.push((name.to_owned(), value));
        }
        Ok(properties)
    }

    /// A string is saved as 64-bit words: 1, its number of dimensions, those, the length of each
    /// element, and then UTF-16 text.
    fn string(&mut self, id: usize) -> Result<Value> {
        let properties = self.properties(id, &["any"])?;
        let Some(Value::Dense { numbers, .. }) = field(&properties, "any") else {
            return Err(wrong());
        };
        let mut words = numbers.bits();
        let (Some(1), Some(dimensions)) = (words.next(), words.next()) else {
            return Err(wrong());
        };
        let shape = words
            .by_ref()
            .take(usize::try_from(dimensions).map_err(|_| wrong())?);
        match shape.fold(1, u64::saturating_mul) {
            0 => return Ok(Value::Empty),
            1 => {}
            _ => return Ok(Value::Labels),
        }
        let length = match words.next().ok_or_else(wrong)? {
            u64::MAX => return Ok(Value::other("a missing string")),
            length => usize::try_from(length).map_err(|_| wrong())?,
        };
        let units = words.flat_map(|word| {
            let bytes = word.to_le_bytes();
            [0, 2, 4, 6].map(|at| u16::from_le_bytes([bytes[at], bytes[at + 1]]))
        });
        let units: Vec<_> = units.take(length).collect();
        if units.len() < length {
            return Err(wrong());
        }
        Ok(Value::Text(String::from_utf16_lossy(&units)))
    }
}

fn charge(allowance: &mut usize, cost: usize) -> Result<()> {
    let left = allowance.checked_sub(cost);
    *allowance = left.unwrap_or(0);
    left.map(drop).ok_or_else(Value::too_large_error)
}

/// Inside the subsystem a reference is a plain array, known by its first word.
fn reference_in(value: &Value) -> Option<&Stored> {
    match value {
        Value::Dense { numbers, .. } => Some(numbers),
        Value::Object(object) => match &object.contents {
            Contents::Reference(numbers) => Some(numbers),
            _ => None,
        },
        _ => None,
    }
}

/// The object that a reference names, or `Some(None)` for an array of more or fewer than one. The words
/// are the mark, the number of dimensions, those, each object, and the class.
fn only_object(reference: &Stored) -> Option<Option<usize>> {
    let mut words = reference.bits();
    words.next().filter(|&mark| mark == REFERENCE)?;
    let dimensions = usize::try_from(words.next()?).ok()?;
    if words.by_ref().take(dimensions).fold(1, u64::saturating_mul) != 1 {
        return Some(None);
    }
    usize::try_from(words.next()?).ok().map(Some)
}

impl Index {
    /// A version, a count of names and the offsets of eight regions; then the names, and the regions.
    fn read(bytes: &[u8], endian: Endian) -> Result<Self> {
        const HEADER_BYTES: usize = 40;
        if bytes.len() > limits::INDEX_BYTES {
            return Err(refusal!(TooLarge, "the file has too many objects"));
        }
        let words = |start: usize, end: usize| -> Result<Vec<usize>> {
            let rest = bytes.get(start..end).ok_or_else(wrong)?;
            let mut cursor = Cursor { rest, endian };
            (0..rest.len() / 4).map(|_| cursor.size(4)).collect()
        };
        let &[version, count, classes, saved, objects, plain, end, ..] =
            &words(0, HEADER_BYTES)?[..]
        else {
            return Err(wrong());
        };
        if !(2..=4).contains(&version) {
            return Err(refusal!(
                Unsupported,
                "the file's objects are in layout {version}, and only 2 to 4 are known"
            ));
        }
        let names = bytes.get(HEADER_BYTES..classes).ok_or_else(wrong)?;
        let names = names
            .split(|&byte| byte == 0)
            .take(count.min(limits::PARTS));
        Ok(Self {
            names: names
                .map(|name| printable(&String::from_utf8_lossy(name)))
                .collect(),
            objects: words(objects, plain)?,
            saved: property_lists(&words(saved, objects)?)?,
            plain: property_lists(&words(plain, end)?)?,
        })
    }

    /// Names count from 1.
    fn name(&self, number: usize) -> Option<&str> {
        Some(self.names.get(number.checked_sub(1)?)?)
    }
}

/// Each list is a count and three words a property, padded to an even number of words.
fn property_lists(mut words: &[usize]) -> Result<Vec<Vec<Property>>> {
    let mut lists = Vec::new();
    while let Some((&count, rest)) = words.split_first() {
        let (list, rest) = rest
            .split_at_checked(count.saturating_mul(3))
            .ok_or_else(wrong)?;
        lists.push(list.as_chunks().0.to_vec());
        words = rest.get(1 - count % 2..).unwrap_or_default();
    }
    Ok(lists)
}
