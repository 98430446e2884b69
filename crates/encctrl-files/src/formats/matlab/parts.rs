//! What the two layouts share: arrays made from their parts, and the limit on how many are opened.

use crate::binary::{Stored, entry_count};
use crate::value::{Order, Value, too_many_variables};
use crate::{Error, Result, limits};

/// Where a value sits inside its variable.
#[derive(Clone, Copy, Default)]
pub(super) struct Level {
    depth: usize,
    /// It is inside an array of cells or structs, which is most often clutter.
    in_list: bool,
}

impl Level {
    /// The level of the elements of an array of `count` cells or structs, unless that is too deep.
    pub(super) fn inside(self, count: usize) -> Option<Self> {
        (self.depth < limits::DEPTH).then_some(Self {
            depth: self.depth + 1,
            in_list: self.in_list || count > 1,
        })
    }

    /// A list that is damaged or too long troubles only those who ask for it.
    pub(super) fn contain(self, result: Result<Value>) -> Result<Value> {
        result.or_else(|error| {
            if self.in_list {
                Ok(Value::Unusable(error))
            } else {
                Err(error)
            }
        })
    }
}

/// How many more cells and fields of one file may be opened.
pub(super) struct Parts(usize);

impl Parts {
    pub(super) fn new() -> Self {
        Self(limits::PARTS)
    }

    /// Lists cannot use the last half, so that they leave room for the structs saved after them.
    pub(super) fn take(&mut self, count: usize, level: Level) -> Result<()> {
        let reserve = if level.in_list { limits::PARTS / 2 } else { 0 };
        if count.saturating_add(reserve) > self.0 {
            return Err(too_many_variables());
        }
        self.0 -= count;
        Ok(())
    }
}

pub(super) fn numbers(shape: &[usize], numbers: Stored, logical: bool) -> Result<Value> {
    if numbers.len() != entry_count(shape) {
        return Err(Error::damaged("an array does not fit its shape"));
    }
    Ok(if logical && numbers.len() == 1 {
        Value::Flag(numbers.iter().any(|bit| bit != 0.0))
    } else {
        Value::Dense {
            shape: shape.to_vec(),
            order: Order::ByColumns,
            numbers,
        }
    })
}

pub(super) fn complex(shape: &[usize], real: Stored, imaginary: Stored) -> Result<Value> {
    if [real.len(), imaginary.len()] != [entry_count(shape); 2] {
        return Err(Error::damaged("an array does not fit its shape"));
    }
    Ok(Value::Complex { real, imaginary })
}

/// Compressed sparse columns: each entry's row, each column's first entry, and the values.
pub(super) fn sparse(
    rows: usize,
    row_of: &[usize],
    starts: &[usize],
    mut numbers: impl Iterator<Item = f64>,
) -> Result<Value> {
    if starts.first() != Some(&0) {
        return Err(wrong_indices());
    }
    let mut entries = Vec::new();
    for (column, span) in starts.windows(2).enumerate() {
        for &row in row_of.get(span[0]..span[1]).ok_or_else(wrong_indices)? {
            let number = numbers.next().filter(|_| row < rows);
            entries.push((row, column, number.ok_or_else(wrong_indices)?));
        }
    }
    Ok(Value::Sparse {
        rows,
        columns: starts.len() - 1,
        entries,
    })
}

pub(super) fn wrong_indices() -> Error {
    Error::damaged("a sparse matrix has wrong indices")
}
