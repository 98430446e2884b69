//! A scenario's TOML, with each value tied to its line so that a refusal can point at it.

mod entry;
pub(crate) mod schema;
mod source;

use std::fmt::Display;
use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub(crate) use entry::{Entry, Polynomials, Sign};
use schema::{Layout, SECTIONS, TOP};
pub(crate) use source::Source;

use crate::{Error, Result};

/// The newest format this release reads. A file that names none is version 1.
const VERSION: u64 = 1;

/// A parsed scenario of a known version, in which every key is a known one.
#[derive(Debug)]
pub(crate) struct Document<'a> {
    source: &'a Source,
    root: DeTable<'a>,
}

impl<'a> Document<'a> {
    pub(crate) fn parse(source: &'a Source) -> Result<Self> {
        let root = DeTable::parse(&source.text).map_err(|error| source.syntax_error(&error))?;
        let document = Self {
            source,
            root: root.into_inner(),
        };
        // A newer file has keys we do not know, so its version is the better complaint.
        if let Some(entry) = document.top().get("version") {
            let version = entry.whole(1..=u64::MAX)?;
            if version > VERSION {
                return Err(entry.refuse(format_args!(
                    "is {version}, but this release reads scenarios up to \
                     version {VERSION}; upgrade encctrl"
                )));
            }
        }
        document.check_keys()?;
        Ok(document)
    }

    fn check_keys(&self) -> Result<()> {
        for (key, value) in &self.root {
            let (name, offset) = (key.get_ref().as_ref(), Some(key.span().start));
            let Some(&layout) = SECTIONS.iter().find(|section| section.name == name) else {
                if TOP.keys.contains(&name) {
                    continue;
                }
                let cause = if tables(value).is_some() {
                    let advice = schema::suggestion(name, &SECTIONS.map(|section| section.name));
                    format!("unknown section [{name}]; {advice}")
                } else {
                    format!(
                        "unknown key `{name}` above the first section; {}",
                        TOP.advice(name)
                    )
                };
                return Err(self.source.refuse(offset, cause));
            };
            if tables(value).is_none() || (value.get_ref().is_array() && !layout.repeats) {
                let cause = format!("`{name}` must be a section, headed {}", layout.heading());
                return Err(self.source.refuse(offset, cause));
            }
            self.sections(layout)
                .iter()
                .try_for_each(Section::check_keys)?;
        }
        Ok(())
    }

    pub(crate) fn source(&self) -> &'a Source {
        self.source
    }

    /// The keys above the first section.
    pub(crate) fn top(&self) -> Section<'_> {
        Section {
            source: self.source,
            layout: TOP,
            table: Some(&self.root),
            offset: None,
        }
    }

    /// A section, which reads as empty if the file leaves it out.
    pub(crate) fn section(&self, layout: Layout) -> Section<'_> {
        let absent = Section {
            source: self.source,
            layout,
            table: None,
            offset: None,
        };
        self.sections(layout).pop().unwrap_or(absent)
    }

    /// Every instance of a section, in the file's order.
    pub(crate) fn sections(&self, layout: Layout) -> Vec<Section<'_>> {
        let found = self
            .root
            .get(layout.name)
            .and_then(tables)
            .unwrap_or_default();
        found
            .into_iter()
            .map(|(offset, table)| Section {
                source: self.source,
                layout,
                table: Some(table),
                offset: Some(offset),
            })
            .collect()
    }
}

/// The tables of `[name]` or `[[name]]`, each with its place in the text.
fn tables<'a>(value: &'a Spanned<DeValue<'a>>) -> Option<Vec<(usize, &'a DeTable<'a>)>> {
    let table =
        |item: &'a Spanned<DeValue<'a>>| Some((item.span().start, item.get_ref().as_table()?));
    match value.get_ref() {
        DeValue::Array(items) if !items.is_empty() => items.iter().map(table).collect(),
        _ => Some(vec![table(value)?]),
    }
}

/// One section of a [`Document`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Section<'a> {
    source: &'a Source,
    layout: Layout,
    table: Option<&'a DeTable<'a>>,
    offset: Option<usize>,
}

impl<'a> Section<'a> {
    fn check_keys(&self) -> Result<()> {
        let keys = self.table.into_iter().flat_map(DeTable::keys);
        let unknown = keys.filter(|key| !self.layout.keys.contains(&key.get_ref().as_ref()));
        match unknown.min_by_key(|key| key.span().start) {
            None => Ok(()),
            Some(key) => {
                let (name, heading) = (key.get_ref(), self.layout.heading());
                let cause = format!(
                    "unknown key `{name}` in {heading}; {}",
                    self.layout.advice(name)
                );
                Err(self.source.refuse(Some(key.span().start), cause))
            }
        }
    }

    /// The period that stands in for the text's, if the scenario is being tried at another.
    pub(crate) fn trial_period(&self) -> Option<f64> {
        self.source.period
    }

    /// The keys that the section has, each with its value as it was typed.
    pub(crate) fn as_typed(&self) -> Vec<(&'static str, String)> {
        let mut entries: Vec<_> = self
            .layout
            .keys
            .iter()
            .filter_map(|&key| Some((key, self.table?.get(key)?.span())))
            .collect();
        entries.sort_by_key(|(_, span)| span.start);
        let typed = |span: Range<usize>| self.source.text.get(span).unwrap_or_default().to_owned();
        entries
            .into_iter()
            .map(|(key, span)| (key, typed(span)))
            .collect()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.table.is_none_or(DeTable::is_empty)
    }

    pub(crate) fn get(&self, key: &'static str) -> Option<Entry<'a>> {
        debug_assert!(
            self.layout.keys.contains(&key),
            "{key} is not in the schema"
        );
        Some(Entry::new(
            self.source,
            self.layout,
            key,
            self.table?.get(key)?,
        ))
    }

    /// Reads `key` with `read`, if the section has it.
    pub(crate) fn read<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(&Entry<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// A key that must be there; `meaning` tells the user what to write.
    pub(crate) fn require(&self, key: &'static str, meaning: &str) -> Result<Entry<'a>> {
        self.get(key)
            .ok_or_else(|| self.refuse(format_args!("needs `{key}`, {meaning}")))
    }

    /// The first of `keys` that the section has.
    pub(crate) fn any(&self, keys: &[&'static str]) -> Option<Entry<'a>> {
        keys.iter().find_map(|key| self.get(key))
    }

    /// Refuses any of `keys`, which would otherwise be ignored.
    pub(crate) fn forbid(&self, keys: &[&'static str], why: impl Display) -> Result<()> {
        self.any(keys)
            .map_or(Ok(()), |entry| Err(entry.refuse(why)))
    }

    /// A refusal at the section's heading. `cause` goes on from that heading.
    pub(crate) fn refuse(&self, cause: impl Display) -> Error {
        self.source.refuse(
            self.offset,
            format_args!("{} {cause}", self.layout.heading()),
        )
    }

    /// A refusal that passes on what a model's own checks found wrong with this section.
    pub(crate) fn unusable(&self, cause: impl Display) -> Error {
        self.refuse(format_args!("cannot be used: {cause}"))
    }

    /// A refusal at `key` if the section has it, and at the heading if its value came from elsewhere.
    pub(crate) fn refuse_key(&self, key: &'static str, cause: impl Display) -> Error {
        match self.get(key) {
            Some(entry) => entry.refuse(cause),
            None => self.refuse(format_args!("{key} {cause}")),
        }
    }
}
