//! NumPy's `.npy` format: a Python dictionary that describes one array, then its bytes.

use super::foreign::NUMPY_CURE;
use crate::binary::{Cursor, Endian, Scalar, entry_count};
use crate::error::{printable, refusal};
use crate::value::{Order, Value};
use crate::{Error, Result};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

pub(crate) fn read(bytes: &[u8]) -> Result<Value> {
    let wrong = || Error::damaged("a NumPy header is wrong");
    let mut cursor = Cursor {
        rest: bytes.strip_prefix(MAGIC).ok_or_else(wrong)?,
        endian: Endian::Little,
    };
    let length = match cursor.take(2)? {
        [1, 0] => cursor.size(2)?,
        [2 | 3, 0] => cursor.size(4)?,
        _ => return Err(wrong()),
    };
    let header = String::from_utf8_lossy(cursor.take(length)?).replace('"', "'");
    let field = |key: &str| {
        Some(
            header
                .split_once(key)?
                .1
                .trim_start()
                .strip_prefix(':')?
                .trim_start(),
        )
    };

    let descr = field("'descr'").ok_or_else(wrong)?;
    if descr.starts_with('[') {
        return Ok(Value::other("a record array"));
    }
    let descr = between(descr, '\'', '\'').ok_or_else(wrong)?;
    let order = match field("'fortran_order'") {
        Some(word) if word.starts_with("True") => Order::ByColumns,
        Some(word) if word.starts_with("False") => Order::ByRows,
        _ => return Err(wrong()),
    };
    // Python 2 wrote long integers with an L.
    let sides = field("'shape'")
        .and_then(|shape| between(shape, '(', ')'))
        .ok_or_else(wrong)?;
    let sides = sides
        .split(',')
        .map(|side| side.trim().trim_end_matches('L'))
        .filter(|side| !side.is_empty());
    let shape: Vec<usize> = sides
        .map(str::parse)
        .collect::<Result<_, _>>()
        .map_err(|_| wrong())?;
    let count = entry_count(&shape);

    let code;
    (cursor.endian, code) = match descr.split_at_checked(1) {
        Some(("<" | "|", code)) => (Endian::Little, code),
        Some((">", code)) => (Endian::Big, code),
        _ => return Err(wrong()),
    };
    let (kind, width) = code.split_at_checked(1).ok_or_else(wrong)?;
    let scalar = match (kind, width.parse::<u8>()) {
        ("f", Ok(8)) => Scalar::Double,
        ("f", Ok(4)) => Scalar::Single,
        ("i", Ok(width @ (1 | 2 | 4 | 8))) => Scalar::Signed(width),
        ("u" | "b", Ok(width @ (1 | 2 | 4 | 8))) => Scalar::Unsigned(width),
        ("U" | "S", Ok(letters)) if count == 1 => {
            let letter = Scalar::Unsigned(if kind == "U" { 4 } else { 1 });
            return Ok(Value::Text(cursor.numbers(letter, letters.into())?.text()));
        }
        ("U" | "S", _) => return Ok(Value::Labels),
        ("c", _) => return Ok(Value::complex()),
        ("O", _) if shape.is_empty() && is_none(cursor.rest) => return Ok(Value::Empty),
        ("O", _) => {
            return Ok(Value::Pickled(refusal!(
                Unsupported,
                "it is a pickled object, which only Python can open; {NUMPY_CURE}"
            )));
        }
        _ => {
            let descr = printable(descr);
            return Ok(Value::Unusable(refusal!(
                Unsupported,
                "its type {descr} cannot be read; save it with .astype(float)"
            )));
        }
    };
    let numbers = cursor.numbers(scalar, count)?;
    if cursor.rest.starts_with(MAGIC) {
        return Err(refusal!(
            Ambiguous,
            "several arrays were saved into one .npy file; name them with numpy.savez"
        ));
    } else if !cursor.rest.is_empty() {
        return Err(Error::damaged("an array is longer than its shape"));
    }
    Ok(if kind == "b" && count == 1 {
        Value::Flag(numbers.iter().any(|bit| bit != 0.0))
    } else {
        Value::Dense {
            shape,
            order,
            numbers,
        }
    })
}

/// Whether a pickled array holds `None` alone, as python-control's `dt` may. Its list of elements comes
/// last: `]`, a note for the unpickler, then `N` for `None`, `a` to append it and `t` to end the state.
fn is_none(pickle: &[u8]) -> bool {
    matches!(
        pickle,
        [.., b']', b'q', _, b'N', b'a', b't', b'q', _, b'b', b'.']
            | [.., b']', 0x94, b'N', b'a', b't', 0x94, b'b', b'.']
    )
}

fn between(text: &str, open: char, close: char) -> Option<&str> {
    Some(text.strip_prefix(open)?.split_once(close)?.0)
}
