//! What the variables beside a model's matrices say about time. One that should say something and is not
//! understood is refused, since the model would be read wrongly without it.

use super::matrices::is_zero;
use super::object::internal_delay;
use super::saved::{Place, SampleTime, Saved};
use crate::Result;
use crate::error::{printable, refusal};
use crate::value::Value;
use crate::variables::Entry;

/// Finds a variable beside the model by its name.
pub(super) trait Lookup<'a>: Fn(&str) -> Result<Option<&'a Entry>> {}
impl<'a, F: Fn(&str) -> Result<Option<&'a Entry>>> Lookup<'a> for F {}

/// What `Ts` and `dt` say together, and the period that either gives.
pub(super) fn sample_time<'a>(entry: impl Lookup<'a>) -> Result<(SampleTime, Option<f64>)> {
    let mut stated = SampleTime::Unstated;
    let mut period = None;
    for field in ["Ts", "dt"] {
        let Some((name, value)) = entry(field)? else {
            continue;
        };
        let said = SampleTime::read(name, value)?;
        stated = match (stated, said) {
            (known, SampleTime::Unstated) | (SampleTime::Unstated, known) => known,
            (SampleTime::Period(first), SampleTime::Period(second)) if first != second => {
                return Err(refusal!(
                    Ambiguous,
                    "Ts is {first} but dt is {second}; keep only the model's sample time"
                ));
            }
            (SampleTime::Continuous, _) | (_, SampleTime::Continuous) => SampleTime::Continuous,
            (SampleTime::UnknownPeriod, known) | (known, _) => known,
        };
        period = said.period().or(period);
    }
    Ok((stated, period))
}

/// Whether the model is continuous, if `time` says so, or a switch called `continuous` or `discrete`.
pub(super) fn is_continuous<'a>(entry: impl Lookup<'a>) -> Result<Option<bool>> {
    let mut said = Vec::new();
    if let Some((name, value)) = entry("time")? {
        said.extend(word(value).map_err(|error| error.about(name))?);
    }
    for (switch, continuous) in [("continuous", true), ("discrete", false)] {
        let number = entry(switch)?.and_then(|(_, value)| value.to_array().ok()??.scalar());
        said.extend(number.map(|number| (number != 0.0) == continuous));
    }
    if said.contains(&true) && said.contains(&false) {
        return Err(refusal!(
            Ambiguous,
            "the file calls its model both continuous and discrete; keep only `time`"
        ));
    }
    Ok(said.pop())
}

fn word(time: &Value) -> Result<Option<bool>> {
    let cure = "make it the text 'continuous' or 'discrete', or rename it if it is something else";
    match time {
        Value::Text(text) => {
            let word = text.trim().to_ascii_lowercase();
            match word
                .trim_end_matches("time")
                .trim_end_matches([' ', '-', '_'])
            {
                "continuous" => Ok(Some(true)),
                "discrete" => Ok(Some(false)),
                "" => Ok(None),
                _ => Err(refusal!(
                    Invalid,
                    "\"{}\" is not understood; {cure}",
                    printable(text)
                )),
            }
        }
        // Numbers are the times of a log, and so are these classes.
        Value::Empty | Value::Array(_) | Value::Dense { .. } | Value::Sparse { .. } => Ok(None),
        Value::Object(object) if ["datetime", "duration"].contains(&object.class.as_str()) => {
            Ok(None)
        }
        other => {
            let error = other.to_array().err();
            let cause = error
                .as_ref()
                .map_or("it is true or false", |error| error.cause());
            Err(refusal!(
                Unsupported,
                "it is not understood ({cause}); {cure}"
            ))
        }
    }
}

/// Adds every variable among `beside` that is named as a delay, in any case and with or without
/// underscores. Each comes with its name inside the model's struct.
pub(super) fn add_delays<'a>(
    saved: &mut Saved,
    beside: impl Iterator<Item = (&'a str, &'a Entry)>,
) -> Result<()> {
    let mut loose = Vec::new();
    for (field, entry @ (name, value)) in beside {
        let word = field.to_ascii_lowercase().replace('_', "");
        if let Some((outer, _)) = word.split_once('.')
            && ["delay", "deadtime", "inputdelay", "outputdelay", "iodelay"].contains(&outer)
            && !is_absent(entry)?
        {
            return Err(refusal!(
                Unsupported,
                "{name} is in a struct, and seems to be a delay; save it as a plain InputDelay, or leave it out"
            ));
        }
        match word.as_str() {
            "inputdelay" => saved.add_delay(name, value, Place::Inputs)?,
            "outputdelay" => saved.add_delay(name, value, Place::Outputs)?,
            "iodelay" | "iodelaymatrix" => saved.add_delay(name, value, Place::Paths)?,
            "internaldelay" if !is_absent(entry)? => {
                return Err(internal_delay("sys", saved.sample_time)
                    .about(format_args!("{name} is not zero")));
            }
            "delay" | "deadtime" | "timedelay" if !is_absent(entry)? => loose.push(entry),
            _ => {}
        }
    }
    // These names have no convention behind them, so only a plain reading is taken.
    let (name, value) = match loose[..] {
        [] => return Ok(()),
        [entry] if saved.delay.is_none() && !saved.sample_time.is_discrete() => entry,
        [(name, _), ..] => {
            return Err(refusal!(
                Ambiguous,
                "{name} may be a dead time to add, in seconds or in periods; keep one delay and call it InputDelay, which counts periods in a discrete model, or leave it out"
            ));
        }
    };
    let is_matrix = value
        .to_array()?
        .is_some_and(|array| array.vector().is_none());
    saved.add_delay(
        name,
        value,
        if is_matrix {
            Place::Paths
        } else {
            Place::Inputs
        },
    )?;
    saved.notes.push(format!(
        "the file's `{name}` is taken as the model's dead time"
    ));
    Ok(())
}

fn is_absent((name, value): &Entry) -> Result<bool> {
    let array = value.to_array().map_err(|error| error.about(name))?;
    Ok(array.is_none_or(|array| is_zero(array.matrix())))
}
