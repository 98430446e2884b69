//! Finds a signal among the variables of a MAT, NumPy or JSON file.

use super::columns::Columns;
use crate::error::refusal;
use crate::table::{Axis, Heading};
use crate::value::{Value, field};
use crate::{Array, Matrix, Result, Variables};

/// The arrays of a signal, each with its name, and the variable that gives their time.
pub(super) struct Found {
    pub(super) arrays: Vec<(String, Matrix)>,
    /// The arrays were picked by their names.
    pub(super) is_chosen: bool,
    /// The arrays are known to have a row for each step.
    pub(super) is_upright: bool,
    pub(super) time: Option<(String, Axis, Array)>,
}

fn last_part(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or(name)
}

pub(super) fn find(variables: &Variables, wanted: &Columns) -> Result<Found> {
    let is_name = |choice: &String| choice.parse::<usize>().is_err();
    let is_stem = |name: &str| {
        wanted
            .stem
            .as_ref()
            .is_some_and(|stem| name.eq_ignore_ascii_case(stem))
    };
    let by_name = wanted.chosen.iter().any(is_name);
    let has_stem = variables.names().any(is_stem);
    if !by_name
        && !has_stem
        && let Some(log) = simulink(variables)?
    {
        return Ok(log);
    }
    let is_chosen = |name: &str| wanted.chosen.iter().any(|choice| choice == name);
    let axes = || {
        let axis = |name| Some((name, Heading::new(last_part(name)).axis()?));
        variables
            .names()
            .filter(|name| !is_chosen(name))
            .filter_map(axis)
    };
    let time = (axes()
        .find(|(_, axis)| matches!(axis, Axis::Time(_)))
        .or_else(|| axes().next()))
    .filter(|_| variables.names().count() > 1);
    let arrays = if by_name {
        let array = |name: &String| Ok((name.clone(), variables.require(name)?.into_matrix()));
        wanted.chosen.iter().map(array).collect::<Result<_>>()?
    } else if has_stem {
        vec![(String::new(), variables.only(is_stem)?.into_matrix())]
    } else {
        let array = variables.only(|name| time.is_none_or(|(time, _)| name != time))?;
        vec![(String::new(), array.into_matrix())]
    };
    let time = time.map(|(name, axis)| {
        variables
            .require(name)
            .map(|readings| (name.to_owned(), axis, readings))
    });
    Ok(Found {
        arrays,
        is_chosen: by_name || (has_stem && wanted.chosen.is_empty()),
        is_upright: false,
        time: time.transpose()?,
    })
}

/// The "structure" or "structure with time" that Simulink's To Workspace blocks and scopes save: `time`,
/// and `signals`, each of which has `values`. A `tout` beside it is the solver's time, not the signal's.
fn simulink(variables: &Variables) -> Result<Option<Found>> {
    let logs: Vec<_> = (variables.entries().iter())
        .filter_map(|(name, value)| {
            let (outer, values) = match value {
                Value::Structs(signals) => {
                    let values = signals.iter().map(|signal| field(signal, "values"));
                    (
                        name.strip_suffix("signals")?,
                        values.collect::<Option<_>>()?,
                    )
                }
                value => (name.strip_suffix("signals.values")?, vec![value]),
            };
            (outer.is_empty() || outer.ends_with('.')).then_some((outer, name, values))
        })
        .collect();
    let Some((outer, name, values)) = logs.first() else {
        return Ok(None);
    };
    let is_rival = |(other, value): &&(String, Value)| {
        let is_number = value
            .to_array()
            .is_ok_and(|array| array.is_some_and(|array| array.scalar().is_some()));
        !other.starts_with(outer) && !value.is_remark() && !is_number && last_part(other) != "tout"
    };
    if let Some((other, _)) = variables.entries().iter().find(is_rival) {
        return Err(refusal!(
            Ambiguous,
            "several signals ({name}, {other}) where one is needed; save it alone"
        ));
    }
    let time_name = format!("{outer}time");
    let time = variables
        .find_full(&time_name)?
        .map_or(Ok(None), |entry| variables.convert(entry))?;
    let upright = |value: &&Value| {
        let array = value.to_array().map_err(|error| error.about(name))?;
        let matrix = array
            .ok_or_else(|| refusal!(Missing, "{name} is empty"))?
            .into_matrix();
        // A signal that is a matrix at each step has the steps last.
        let steps_last =
            matches!(value, Value::Dense { shape, .. } if shape.len() > 2 && shape[..2] != [1, 1]);
        Ok((
            String::new(),
            if steps_last {
                matrix.transpose()
            } else {
                matrix
            },
        ))
    };
    Ok(Some(Found {
        arrays: values.iter().map(upright).collect::<Result<_>>()?,
        is_chosen: false,
        is_upright: true,
        time: time.map(|readings| (time_name, Axis::Time(1.0), readings)),
    }))
}
