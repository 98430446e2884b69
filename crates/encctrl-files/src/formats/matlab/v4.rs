//! Level 4 MAT-files: a 20-byte header, a name and the numbers, for each variable.

use crate::binary::{self, Cursor, Endian, Scalar, Stored, whole};
use crate::value::{Entries, Order, Value, field_name};
use crate::{Error, Result};

#[derive(Clone, Copy)]
enum Class {
    Full,
    Text,
    Sparse,
}

/// Decodes the first word of a header, whose decimal digits give the byte order, zero, the precision
/// and the class.
fn type_word(bytes: &[u8]) -> Option<(Endian, Scalar, Class)> {
    let word = *bytes.first_chunk()?;
    let (endian, code) = match (u32::from_le_bytes(word), u32::from_be_bytes(word)) {
        (code @ ..100, _) => (Endian::Little, code),
        (_, code @ 1000..1100) => (Endian::Big, code - 1000),
        _ => return None,
    };
    use Scalar::{Double, Signed, Single, Unsigned};
    let scalar = *[
        Double,
        Single,
        Signed(4),
        Signed(2),
        Unsigned(2),
        Unsigned(1),
    ]
    .get(code as usize / 10)?;
    let class = *[Class::Full, Class::Text, Class::Sparse].get(code as usize % 10)?;
    Some((endian, scalar, class))
}

pub(crate) fn recognise(bytes: &[u8]) -> bool {
    type_word(bytes).is_some()
}

pub(crate) fn read(mut bytes: &[u8]) -> Result<Entries> {
    let mut entries = Entries::default();
    while !bytes.is_empty() {
        let (endian, scalar, class) =
            type_word(bytes).ok_or_else(|| Error::damaged("a variable has no header"))?;
        let mut cursor = Cursor {
            rest: &bytes[4..],
            endian,
        };
        let (rows, columns) = (cursor.size(4)?, cursor.size(4)?);
        let (imaginary, name_length) = (cursor.size(4)?, cursor.size(4)?);
        if imaginary > 1 || name_length == 0 {
            return Err(Error::damaged("a variable's header is wrong"));
        }
        let name = field_name("", &binary::name(cursor.take(name_length)?));
        let count = rows.saturating_mul(columns);
        let numbers = cursor.numbers(scalar, count)?;
        let value = match class {
            Class::Sparse if columns == 4 => Value::complex(),
            Class::Sparse => sparse(&numbers, rows)
                .ok_or_else(|| Error::damaged("a sparse matrix has wrong indices"))?,
            _ if imaginary == 1 => cursor.numbers(scalar, count).map(|_| Value::complex())?,
            Class::Full => Value::Dense {
                shape: vec![rows, columns],
                order: Order::ByColumns,
                numbers,
            },
            Class::Text if rows > 1 => Value::Labels,
            Class::Text => Value::Text(numbers.text()),
        };
        entries.push(name, value)?;
        bytes = cursor.rest;
    }
    Ok(entries)
}

/// A sparse matrix is stored as three columns: row and column from 1, and value. The last row is its shape.
fn sparse(numbers: &Stored, height: usize) -> Option<Value> {
    if numbers.len() != height.checked_mul(3)? {
        return None;
    }
    let column = |index| numbers.iter().skip(index * height).take(height);
    let (rows, columns) = (whole(column(0).last()?)?, whole(column(1).last()?)?);
    let index = |number, side| whole(number)?.checked_sub(1).filter(|&index| index < side);
    let entries = (column(0).zip(column(1)).zip(column(2)).take(height - 1))
        .map(|((row, column), number)| Some((index(row, rows)?, index(column, columns)?, number)))
        .collect::<Option<_>>()?;
    Some(Value::Sparse {
        rows,
        columns,
        entries,
    })
}
