//! Rows as UDP packets of doubles.

use zeroize::Zeroizing;

use super::row::{Received, Row};
use crate::console;

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
pub(crate) enum ByteOrder {
    /// Least significant byte first, as a PC stores a double
    #[default]
    Little,
    /// Most significant byte first, as LabVIEW flattens one
    Big,
}

impl ByteOrder {
    /// Turns bytes in this order into little-endian ones, or back.
    fn arrange<const N: usize>(self, mut bytes: [u8; N]) -> [u8; N] {
        if let Self::Big = self {
            bytes.reverse();
        }
        bytes
    }
}

/// How a row is laid out in a packet that we send.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub(crate) order: ByteOrder,
    /// Whether the number of doubles comes first, in 4 bytes, as LabVIEW flattens an array.
    pub(crate) has_length: bool,
}

impl Layout {
    pub(super) fn packet(self, row: &[f64]) -> Zeroizing<Vec<u8>> {
        let mut packet = Zeroizing::new(Vec::with_capacity(4 + 8 * row.len()));
        if self.has_length {
            let count = u32::try_from(row.len()).unwrap_or(u32::MAX);
            packet.extend(self.order.arrange(count.to_le_bytes()));
        }
        for value in row {
            packet.extend(self.order.arrange(value.to_le_bytes()));
        }
        packet
    }
}

/// Reads packets, with or without a length before their doubles.
pub(super) struct Packets {
    order: ByteOrder,
    columns: Vec<String>,
    order_checked: bool,
}

impl Packets {
    pub(super) fn new(order: ByteOrder, columns: Vec<String>) -> Self {
        Self {
            order,
            columns,
            order_checked: false,
        }
    }

    pub(super) fn read(&mut self, packet: &[u8]) -> Received {
        let doubles = match self.doubles(packet) {
            Ok(doubles) => doubles.as_chunks().0.iter(),
            Err(problem) => return Received::Bad(problem),
        };
        let values = doubles.map(|bytes| f64::from_le_bytes(self.order.arrange(*bytes)));
        let row = Row::new(values.collect());
        if !self.order_checked && row.iter().any(|value| *value != 0.0) {
            self.order_checked = true;
            if row.iter().any(|value| looks_swapped(*value)) {
                let text =
                    "the numbers make more sense with their bytes reversed: check --byte-order";
                console::remark("warning", text);
            }
        }
        match row.iter().position(|value| !value.is_finite()) {
            Some(place) => Received::Bad(format!(
                "{} in a packet is {}",
                self.columns[place],
                if row[place].is_nan() {
                    "not a number"
                } else {
                    "infinite"
                }
            )),
            None => Received::Row(row),
        }
    }

    fn doubles<'a>(&self, packet: &'a [u8]) -> Result<&'a [u8], String> {
        let count = self.columns.len();
        if packet.len() == 8 * count {
            return Ok(packet);
        }
        let hint = match packet.split_first_chunk() {
            Some((length, rest)) if rest.len() == 8 * count => {
                let length = u32::from_le_bytes(self.order.arrange(*length));
                if length as usize == count {
                    return Ok(rest);
                }
                match length.swap_bytes() as usize == count {
                    true => {
                        ". It begins with its length in the other byte order: change \
                             --byte-order, which is big for LabVIEW"
                    }
                    false => "",
                }
            }
            _ if packet.len() == 4 * count => ". Are they singles?",
            _ => "",
        };
        Err(format!(
            "a packet has {} bytes, and must have 8 for each of these doubles: {}{hint}",
            packet.len(),
            self.columns.join(" ")
        ))
    }
}

fn looks_swapped(value: f64) -> bool {
    let plausible = |value: f64| (1e-15..1e15).contains(&value.abs());
    !plausible(value) && plausible(f64::from_bits(value.to_bits().swap_bytes()))
}
