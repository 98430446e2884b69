//! The keys of one section, and the macro that gives each a typed setter.

use std::fmt;

use crate::text::Spell;

/// Keys with their values as a file spells them, in the order in which they were first set.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Keys(pub(super) Vec<(&'static str, String)>);

impl Keys {
    pub(super) fn set(&mut self, key: &'static str, value: impl Spell) {
        match self.0.iter_mut().find(|(name, _)| *name == key) {
            Some((_, old)) => *old = value.spell(),
            None => self.0.push((key, value.spell())),
        }
    }

    pub(super) fn with(mut self, key: &'static str, value: impl Spell) -> Self {
        self.set(key, value);
        self
    }
}

/// Leaves out the values, which may be private.
impl fmt::Debug for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.0.iter().map(|(key, _)| key))
            .finish()
    }
}

impl fmt::Display for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .try_for_each(|(key, value)| writeln!(f, "{key} = {value}"))
    }
}

/// Declares a section's type, with a setter for each `name("key"): Type`.
macro_rules! section {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $setter:ident($key:literal): $type:ty,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq)]
        #[must_use]
        pub struct $name(pub(super) $crate::draft::keys::Keys);

        impl $name {$(
            $(#[$doc])*
            #[doc = concat!("\n\nThe key `", $key, "`.")]
            pub fn $setter(self, value: $type) -> Self {
                Self(self.0.with($key, value))
            }
        )*}
    };
}
pub(super) use section;
