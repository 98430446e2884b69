//! Values as a scenario file spells them. Numbers read back exactly.

use std::path::Path;

use toml_writer::ToTomlValue;

use crate::Matrix;

/// A value that can stand after a key.
pub(crate) trait Spell {
    fn spell(&self) -> String;
}

impl Spell for f64 {
    fn spell(&self) -> String {
        // TOML has a word for NaN, so the reader gets to refuse it by its key.
        format!("{self:?}").to_lowercase()
    }
}

macro_rules! spell_as_displayed {
    ($($type:ty),*) => {$(
        impl Spell for $type {
            fn spell(&self) -> String {
                self.to_string()
            }
        }
    )*};
}
spell_as_displayed!(bool, u64, usize);

impl Spell for str {
    fn spell(&self) -> String {
        self.to_toml_value()
    }
}

impl Spell for Path {
    fn spell(&self) -> String {
        self.to_string_lossy().spell()
    }
}

impl<T: Spell> Spell for [T] {
    fn spell(&self) -> String {
        let items: Vec<_> = self.iter().map(Spell::spell).collect();
        format!("[{}]", items.join(", "))
    }
}

impl<T: Spell> Spell for Vec<T> {
    fn spell(&self) -> String {
        self[..].spell()
    }
}

impl<T: Spell + ?Sized> Spell for &T {
    fn spell(&self) -> String {
        T::spell(self)
    }
}

impl Spell for Matrix {
    fn spell(&self) -> String {
        rows(self.transpose().as_slice().chunks(self.ncols().max(1)))
    }
}

/// A list with a row on each line.
pub(crate) fn rows<'a>(rows: impl Iterator<Item = &'a [f64]>) -> String {
    let lines: String = rows.map(|row| format!("  {},\n", row.spell())).collect();
    format!("[\n{lines}]")
}
