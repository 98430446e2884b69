//! Turns a MAT-file's nested values into named entries.

use super::subsystem::{Store, Subsystem};
use crate::value::{Contents, Entries, Fields, Object, Value, field_name};
use crate::{Error, Result};

/// `load` finds the contents of the file's objects. It is called only if there is one to open.
pub(super) fn entries<S: Store>(
    variables: Fields,
    load: impl FnOnce() -> Result<S>,
) -> Result<Entries> {
    let mut entries = Entries::default();
    for (name, value) in variables {
        flatten(name, value, &mut entries)?;
    }
    let is_wanted =
        |value: &Value| matches!(value, Value::Object(object) if Subsystem::<S>::opens(object));
    if !entries.0.iter().any(|(_, value)| is_wanted(value)) {
        return Ok(entries);
    }
    let mut subsystem = load().and_then(Subsystem::new);
    for (_, value) in entries.0.iter_mut().filter(|(_, value)| is_wanted(value)) {
        let Value::Object(object) = value else {
            continue;
        };
        let opened = match &mut subsystem {
            Ok(subsystem) => subsystem.open(object),
            Err(error) => Err(Error::clone(error)),
        };
        match opened {
            Ok(opened) => *value = opened,
            Err(error) => object.contents = Contents::Unreadable(error),
        }
    }
    Ok(entries)
}

fn flatten(name: String, value: Value, entries: &mut Entries) -> Result<()> {
    match value {
        Value::Struct(fields) => fields
            .into_iter()
            .try_for_each(|(field, value)| flatten(field_name(&name, &field), value, entries)),
        // tfdata gives each polynomial in a cell of its own.
        Value::Cells { mut items, .. } if items.len() == 1 => {
            flatten(name, items.remove(0), entries)
        }
        Value::Object(object) => entries.push(
            name.clone(),
            Value::Object(Box::new(Object { name, ..*object })),
        ),
        value => entries.push(name, value),
    }
}
