//! What every container format is read into. Numbers stay as stored until they are asked for, so a
//! variable that cannot be used troubles nobody who does not want it.

use crate::binary::Stored;
use crate::error::{printable, refusal};
use crate::{Array, Error, Matrix, Result, classes, limits, parse_matrix};

/// How the entries of a dense array follow one another.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Order {
    ByRows,
    ByColumns,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Empty,
    Flag(bool),
    Text(String),
    Array(Array),
    /// `numbers` has as many entries as `shape` says.
    Dense {
        shape: Vec<usize>,
        order: Order,
        numbers: Stored,
    },
    /// Rows and columns count from 0 and lie inside the shape. Repeated entries add up.
    Sparse {
        rows: usize,
        columns: usize,
        entries: Vec<(usize, usize, f64)>,
    },
    /// The two parts have the same length.
    Complex {
        real: Stored,
        imaginary: Stored,
    },
    /// Several pieces of text, such as the names of states.
    Labels,
    /// A cell array, by columns.
    Cells {
        shape: Vec<usize>,
        items: Vec<Value>,
    },
    /// One struct inside a cell or an object. Elsewhere its fields become entries of their own.
    Struct(Fields),
    /// An array of two or more structs.
    Structs(Vec<Fields>),
    Object(Box<Object>),
    /// Something that only Python can open.
    Pickled(Error),
    /// Anything else, with the reason why it is no matrix.
    Unusable(Error),
}

pub(crate) type Fields = Vec<(String, Value)>;

pub(crate) fn field<'a>(fields: &'a Fields, name: &str) -> Option<&'a Value> {
    let (_, value) = fields.iter().find(|(field, _)| field == name)?;
    Some(value)
}

/// A MATLAB object.
#[derive(Clone, Debug)]
pub(crate) struct Object {
    /// What MATLAB calls it once the file is loaded.
    pub(crate) name: String,
    pub(crate) class: String,
    pub(crate) contents: Contents,
}

#[derive(Clone, Debug)]
pub(crate) enum Contents {
    /// Not opened: the words that find it in the file's subsystem.
    Reference(Stored),
    Properties(Fields),
    /// An array of models.
    Several,
    /// Of a class from before MATLAB had `classdef`, or from Octave.
    OldStyle,
    Unreadable(Error),
}

impl Object {
    /// Why this cannot be used as it is, with the lines of MATLAB that convert it.
    pub(crate) fn refusal(&self) -> Error {
        let Self { name, class, .. } = self;
        let cure = classes::cure(name, class);
        match &self.contents {
            Contents::Reference(_) => refusal!(
                Unsupported,
                "it is a MATLAB `{class}` object, which cannot be used here; {cure}"
            ),
            Contents::Properties(_) => refusal!(
                Unsupported,
                "it is a MATLAB `{class}` object, not a matrix of numbers; name it with `variable` to use it as a model"
            ),
            Contents::Several => refusal!(
                Unsupported,
                "it is an array of `{class}` models; take one of them in MATLAB with{}",
                classes::save_model(&format!("{name}(:, :, 1)"))
            ),
            Contents::OldStyle => refusal!(
                Unsupported,
                "it is an old-style `{class}` object, from Octave or an early MATLAB; {cure}"
            ),
            Contents::Unreadable(cause) => refusal!(
                Unsupported,
                "it is a MATLAB `{class}` object that cannot be opened ({}); {cure}",
                cause.cause()
            ),
        }
    }
}

fn no_matrix(what: &str) -> Error {
    refusal!(Unsupported, "it is {what}, not a matrix of numbers")
}

fn complex_error() -> Error {
    refusal!(
        Unsupported,
        "it is complex; use a real realisation, or save its real part if the rest is only rounding"
    )
}

impl Value {
    pub(crate) fn other(what: &str) -> Self {
        Self::Unusable(no_matrix(what))
    }

    pub(crate) fn object(class: String, contents: Contents) -> Self {
        Self::Object(Box::new(Object {
            name: String::new(),
            class,
            contents,
        }))
    }

    pub(crate) fn structs(mut structs: Vec<Fields>) -> Self {
        match structs.len() {
            0 => Self::Empty,
            1 => Self::Struct(structs.remove(0)),
            _ => Self::Structs(structs),
        }
    }

    pub(crate) fn complex() -> Self {
        Self::Unusable(complex_error())
    }

    pub(crate) fn too_large() -> Self {
        Self::Unusable(Self::too_large_error())
    }

    pub(crate) fn too_large_error() -> Error {
        refusal!(
            TooLarge,
            "it would take the file past {} MiB unpacked; save only what is needed",
            limits::UNPACKED_BYTES >> 20
        )
    }

    /// Whether this is surely no array that a user meant to give: a name, a switch, or nothing.
    pub(crate) fn is_remark(&self) -> bool {
        match self {
            Self::Empty | Self::Flag(_) | Self::Text(_) | Self::Labels => true,
            Self::Dense { numbers, .. } => numbers.len() == 0,
            Self::Cells { items, .. } => items.iter().all(|item| {
                item.is_remark() || matches!(item, Self::Object(object) if object.class == "string")
            }),
            _ => false,
        }
    }

    /// Roughly the bytes that this takes.
    pub(crate) fn weight(&self) -> usize {
        let fields = |fields: &Fields| -> usize {
            fields
                .iter()
                .map(|(name, value)| name.len() + value.weight())
                .sum()
        };
        size_of::<Self>()
            + match self {
                Self::Text(text) => text.len(),
                Self::Dense { shape, numbers, .. } => {
                    size_of_val(&shape[..]) + numbers.bytes().len()
                }
                Self::Complex { real, imaginary } => real.bytes().len() + imaginary.bytes().len(),
                Self::Sparse { entries, .. } => size_of_val(&entries[..]),
                Self::Cells { items, .. } => items.iter().map(Self::weight).sum(),
                Self::Struct(one) => fields(one),
                Self::Structs(many) => many.iter().map(fields).sum(),
                Self::Object(object) => match &object.contents {
                    Contents::Reference(words) => words.bytes().len(),
                    _ => 0,
                },
                _ => 0,
            }
    }

    /// The numbers, or `None` if there are none.
    pub(crate) fn to_array(&self) -> Result<Option<Array>> {
        let array = match self {
            Self::Empty => return Ok(None),
            Self::Flag(flag) => Array::flat(vec![f64::from(*flag)]),
            Self::Text(text) if text.trim().is_empty() => return Ok(None),
            Self::Text(text) => parse_matrix(text)
                .map_err(|error| {
                    refusal!(
                        Invalid,
                        "its text \"{}\" is no matrix: {error}",
                        printable(text)
                    )
                })?
                .into(),
            Self::Array(array) => array.clone(),
            Self::Dense { numbers, .. } if numbers.len() == 0 => return Ok(None),
            Self::Dense {
                shape,
                order,
                numbers,
            } => dense(shape, *order, numbers)?,
            Self::Sparse {
                rows,
                columns,
                entries,
            } => sparse(*rows, *columns, entries)?,
            Self::Complex { .. } => return Err(complex_error()),
            Self::Labels => return Err(no_matrix("several pieces of text")),
            Self::Cells { items, .. } if items.len() == 1 => return items[0].to_array(),
            Self::Cells { .. } => return Err(no_matrix("a cell array or a ragged list")),
            Self::Struct(_) => return Err(no_matrix("a struct")),
            Self::Structs(_) => return Err(no_matrix("an array of structs")),
            Self::Object(object) => return Err(object.refusal()),
            Self::Pickled(error) | Self::Unusable(error) => return Err(error.clone()),
        };
        let matrix = array.matrix();
        match matrix.iter().position(|number| !number.is_finite()) {
            None => Ok((!matrix.is_empty()).then_some(array)),
            Some(at) => Err(refusal!(
                Invalid,
                "row {}, column {} is {}; every entry must be a finite number",
                at % matrix.nrows() + 1,
                at / matrix.nrows() + 1,
                matrix[at]
            )),
        }
    }
}

fn dense(shape: &[usize], order: Order, numbers: &Stored) -> Result<Array> {
    if numbers.len() > limits::NUMBERS {
        return Err(too_many_numbers());
    }
    // Simulink logs a signal as 1 x 1 x N, and python-control a response as outputs x 1 x N.
    let mut sides = shape.to_vec();
    if sides.len() > 2 {
        sides.retain(|&side| side != 1);
    }
    Ok(match (&sides[..], order) {
        ([] | [_], _) => Array::flat(numbers.iter().collect()),
        (&[rows, columns], Order::ByRows) => {
            Matrix::from_row_iterator(rows, columns, numbers.iter()).into()
        }
        (&[rows, columns], Order::ByColumns) => {
            Matrix::from_iterator(rows, columns, numbers.iter()).into()
        }
        _ => {
            return Err(refusal!(
                Unsupported,
                "it has {} dimensions; save one matrix of it",
                shape.len()
            ));
        }
    })
}

fn sparse(rows: usize, columns: usize, entries: &[(usize, usize, f64)]) -> Result<Array> {
    if rows.saturating_mul(columns) > limits::EXPANDED_NUMBERS {
        let most = limits::EXPANDED_NUMBERS;
        return Err(refusal!(
            TooLarge,
            "a sparse {rows} x {columns} matrix has more than {most} \
             entries when full; reduce the model"
        ));
    }
    let mut matrix = Matrix::zeros(rows, columns);
    for &(row, column, number) in entries {
        matrix[(row, column)] += number;
    }
    Ok(matrix.into())
}

pub(crate) fn too_many_numbers() -> Error {
    refusal!(
        TooLarge,
        "more than {} numbers; save a shorter part",
        limits::NUMBERS
    )
}

/// The values of a file in its own order. A struct's fields are named `outer.inner`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Entries(pub(crate) Vec<(String, Value)>);

impl Entries {
    pub(crate) fn unnamed(value: Value) -> Self {
        Self(vec![(String::new(), value)])
    }

    pub(crate) fn push(&mut self, name: String, value: Value) -> Result<()> {
        if self.0.len() == limits::VARIABLES {
            return Err(too_many_variables());
        }
        self.0.push((name, value));
        Ok(())
    }
}

pub(crate) fn too_many_variables() -> Error {
    refusal!(
        TooLarge,
        "more than {} variables and fields; save only what is needed",
        limits::VARIABLES
    )
}

/// The name of `field` inside `parent`, which is empty at the top of a file.
pub(crate) fn field_name(parent: &str, field: &str) -> String {
    let field = printable(field.trim());
    if parent.is_empty() {
        field
    } else {
        format!("{parent}.{field}")
    }
}
