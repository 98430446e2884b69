//! `[controller]` with its file.

use encctrl_files::{Array, Variables};

use super::matrices::{self, Side, shaped, typed_or};
use crate::document::{Entry, Section};
use crate::model::sampling::same_period;
use crate::note::Notes;
use crate::{Error, Matrix, Result};

/// The two places where a controller's numbers may stand.
#[derive(Debug)]
pub(super) struct Sources<'a> {
    pub(super) section: Section<'a>,
    pub(super) file: Option<(Entry<'a>, Variables)>,
}

impl<'a> Sources<'a> {
    pub(super) fn new(section: Section<'a>) -> Result<Self> {
        let own_struct =
            |(entry, all): (_, Variables)| (entry, all.select("controller").unwrap_or(all));
        Ok(Self {
            file: matrices::file(&section)?.map(own_struct),
            section,
        })
    }

    pub(super) fn in_file(&self, name: &str) -> Result<Option<Array>> {
        let Some((entry, variables)) = &self.file else {
            return Ok(None);
        };
        variables.get(name).map_err(|error| entry.unreadable(error))
    }

    /// Whether the file has a variable with exactly this name, perhaps in a struct.
    pub(super) fn file_names(&self, name: &str) -> bool {
        let mut names = self
            .file
            .iter()
            .flat_map(|(_, variables)| variables.names());
        names.any(|full| full.rsplit('.').next() == Some(name))
    }

    pub(super) fn array(&self, key: &'static str, notes: &mut Notes) -> Result<Option<Array>> {
        typed_or(&self.section, key, self.in_file(key)?, notes)
    }

    pub(super) fn matrix(
        &self,
        key: &'static str,
        rows: Side,
        columns: Side,
        notes: &mut Notes,
    ) -> Result<Option<Matrix>> {
        let array = self.array(key, notes)?;
        array
            .map(|array| shaped(&self.section, key, array, rows, columns))
            .transpose()
    }

    /// As [`matrix`](Self::matrix), but never from the file.
    pub(super) fn typed(
        &self,
        key: &'static str,
        rows: Side,
        columns: Side,
    ) -> Result<Option<Matrix>> {
        self.section.read(key, |entry| {
            shaped(&self.section, key, entry.array()?, rows, columns)
        })
    }

    /// The file's sample time. `dt = True`, or one in each of several structs, states none.
    pub(super) fn period(&self) -> Option<f64> {
        ["Ts", "dt"]
            .into_iter()
            .find_map(|name| self.in_file(name).ok()??.scalar())
    }

    /// Refuses a controller that was sampled at another period than the plant's `dt`.
    pub(super) fn check_period(&self, period: Option<f64>, dt: f64) -> Result<(), Error> {
        match period {
            Some(period) if period > 0.0 && !same_period(period, dt) => Err(self.section.refuse_key(
                "file",
                format_args!("holds a controller for a period of {period} s, but the plant's dt is {dt} s; make them agree"),
            )),
            _ => Ok(()),
        }
    }
}
