//! One step's numbers, as a plant gives and takes them.

use std::fmt::{self, Display};

use encctrl::Wiring;
use zeroize::Zeroizing;

/// The numbers may be private, so they are wiped.
pub(crate) type Row = Zeroizing<Vec<f64>>;

pub(crate) enum Received {
    Row(Row),
    /// A line or a packet that is not a row, and why. Reading can go on.
    Bad(String),
    End,
}

/// The names of `count` columns, such as `y1` and `y2`.
pub(crate) fn names(letter: char, count: usize) -> impl Iterator<Item = String> {
    (1..=count).map(move |index| format!("{letter}{index}"))
}

/// The names of the columns of a plant's row. The last ones, `u`, are the read-back.
pub(crate) fn columns(wiring: &Wiring) -> Vec<String> {
    let groups = [
        ('y', wiring.outputs()),
        ('s', wiring.setpoints()),
        ('d', wiring.disturbances()),
        ('u', wiring.readbacks()),
    ];
    let named = groups.map(|(letter, count)| names(letter, count));
    named.into_iter().flatten().collect()
}

/// The columns in a line, for a person.
pub(crate) fn explain_columns(wiring: &Wiring) -> String {
    let names = columns(wiring).join(" ");
    match wiring.has_readback() {
        true => format!("{names} (u is the read-back: what the plant got in the step before)"),
        false => names,
    }
}

/// Numbers with spaces between, each in the fewest digits that read back exactly.
pub(crate) struct Spaced<'a>(pub(crate) &'a [f64]);

impl Display for Spaced<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (place, value) in self.0.iter().enumerate() {
            write!(f, "{}{value:?}", if place == 0 { "" } else { " " })?;
        }
        Ok(())
    }
}
