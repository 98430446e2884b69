//! What the binary formats share. No length in a file is trusted: it is checked against the bytes that
//! are there before anything is allocated for it.

use std::io::Read;

use crate::{Error, Result, limits};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Endian {
    Little,
    Big,
}

impl Endian {
    /// The unsigned integer in up to eight bytes.
    fn unsigned(self, bytes: &[u8]) -> u64 {
        let push = |high: u64, &low: &u8| high << 8 | u64::from(low);
        match self {
            Self::Little => bytes.iter().rev().fold(0, push),
            Self::Big => bytes.iter().fold(0, push),
        }
    }
}

/// A type of stored number. Integers carry their width: 1, 2, 4 or 8 bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scalar {
    Signed(u8),
    Unsigned(u8),
    Single,
    Double,
}

impl Scalar {
    pub(crate) fn width(self) -> usize {
        match self {
            Self::Signed(width) | Self::Unsigned(width) => width.into(),
            Self::Single => 4,
            Self::Double => 8,
        }
    }
}

/// Numbers as a file stores them.
#[derive(Clone, Debug)]
pub(crate) struct Stored {
    scalar: Scalar,
    endian: Endian,
    bytes: Vec<u8>,
}

impl Stored {
    pub(crate) fn new(scalar: Scalar, endian: Endian, bytes: impl Into<Vec<u8>>) -> Self {
        Self {
            scalar,
            endian,
            bytes: bytes.into(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.bytes.len() / self.scalar.width()
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The bits of each number, which keep the digits of a 64-bit integer.
    pub(crate) fn bits(&self) -> impl Iterator<Item = u64> + Clone {
        let numbers = self.bytes.chunks_exact(self.scalar.width());
        numbers.map(|bytes| self.endian.unsigned(bytes))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = f64> + Clone {
        self.bits().map(|bits| match self.scalar {
            Scalar::Signed(width) => {
                let unused = 64 - 8 * width;
                ((bits << unused).cast_signed() >> unused) as f64
            }
            Scalar::Unsigned(_) => bits as f64,
            Scalar::Single => {
                u32::try_from(bits).map_or(f64::NAN, |bits| f32::from_bits(bits).into())
            }
            Scalar::Double => f64::from_bits(bits),
        })
    }

    /// The numbers as character codes, up to the first zero.
    pub(crate) fn text(&self) -> String {
        let letter = |code| char::from_u32(u32::try_from(whole(code)?).ok()?);
        self.iter()
            .take_while(|&code| code != 0.0)
            .map(|code| letter(code).unwrap_or(char::REPLACEMENT_CHARACTER))
            .collect()
    }
}

/// The number as a size or an index, if it is one.
#[expect(
    clippy::cast_possible_truncation,
    clippy::cast_sign_loss,
    reason = "the cast is checked by casting back"
)]
pub(crate) fn whole(number: f64) -> Option<usize> {
    let whole = number as u32;
    (f64::from(whole) == number).then_some(whole as usize)
}

/// The number of entries in an array. An overflow gives more than any file holds.
pub(crate) fn entry_count(shape: &[usize]) -> usize {
    shape
        .iter()
        .fold(1, |count, &side| count.saturating_mul(side))
}

/// A name that ends at its first zero byte.
pub(crate) fn name(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

/// The unread part of a file.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    pub(crate) rest: &'a [u8],
    pub(crate) endian: Endian,
}

impl<'a> Cursor<'a> {
    pub(crate) fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        let taken;
        (taken, self.rest) = self
            .rest
            .split_at_checked(length)
            .ok_or_else(|| Error::damaged("an array ends early"))?;
        Ok(taken)
    }

    /// An unsigned integer of `width` bytes.
    pub(crate) fn size(&mut self, width: usize) -> Result<usize> {
        let bytes = self.take(width)?;
        usize::try_from(self.endian.unsigned(bytes)).map_err(Error::damaged)
    }

    pub(crate) fn numbers(&mut self, scalar: Scalar, count: usize) -> Result<Stored> {
        let bytes = self.take(count.saturating_mul(scalar.width()))?;
        Ok(Stored::new(scalar, self.endian, bytes))
    }
}

/// How much more of one file may be unpacked.
pub(crate) struct Allowance(usize);

impl Allowance {
    pub(crate) fn new() -> Self {
        Self(limits::UNPACKED_BYTES)
    }

    /// Sets `length` bytes aside, unless that is too many. Large variables cannot use the last
    /// sixteenth, so that long logs leave room for the matrices saved after them.
    pub(crate) fn take(&mut self, length: usize) -> bool {
        let reserve = if length > 1 << 20 {
            limits::UNPACKED_BYTES / 16
        } else {
            0
        };
        let fits = length.saturating_add(reserve) <= self.0;
        if fits {
            self.0 -= length;
        }
        fits
    }

    /// Unpacks a stream that claims `length` bytes, or gives `None` if that is too many.
    pub(crate) fn unpack(&mut self, stream: impl Read, length: usize) -> Result<Option<Vec<u8>>> {
        if !self.take(length) {
            return Ok(None);
        }
        // Asking for one byte more takes the stream to its end, where its checksum is verified.
        let mut bytes = Vec::new();
        stream
            .take(length as u64 + 1)
            .read_to_end(&mut bytes)
            .map_err(Error::damaged)?;
        if bytes.len() > length {
            return Err(Error::damaged("a packed array is longer than it says"));
        }
        Ok(Some(bytes))
    }
}
