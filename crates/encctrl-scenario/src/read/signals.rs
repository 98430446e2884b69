//! The references and the attacks: the files of `[simulation]`, `[[reference]]` and `[[attack]]`.

use std::ops::Range;
use std::sync::Arc;

use encctrl::Plant;

use super::recordings::{noise_until, onset, recorded};
use crate::Result;
use crate::document::{Document, Section, Sign, schema};
use crate::note::Notes;
use crate::wording::count;
use crate::world::signals::{Attack, Effect, Reference};

/// The longest recording of a replay attack, in steps.
const MAX_DELAY: usize = 1_000_000;
/// The most `[[reference]]` or `[[attack]]` sections.
const MAX_TERMS: usize = 1000;
const LEVELS: [&str; 3] = ["value", "slope", "amplitude"];

#[derive(Clone, Copy, Debug)]
enum ReferenceKind {
    Step,
    Ramp,
    Sine,
}

#[derive(Clone, Copy, Debug)]
enum AttackKind {
    Bias,
    Ramp,
    Random,
    Replay,
    Frozen,
    ActuatorBias,
}

/// Whether the scenario gives a reference, before it is known how many channels one has.
pub(crate) fn has_reference(document: &Document<'_>) -> bool {
    given(document, "reference") || !document.sections(schema::REFERENCE).is_empty()
}

/// Whether `[simulation]` has this signal, or there is one in memory in its place.
fn given(document: &Document<'_>, key: &'static str) -> bool {
    document.section(schema::SIMULATION).get(key).is_some()
        || document.source().signal(key).is_some()
}

/// The setpoints or the measured disturbances, which are written alike.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Drive {
    layout: schema::Layout,
    /// The letter of its columns in a trace.
    letter: &'static str,
    /// What to do about a loop that has none.
    absent: &'static str,
}

pub(crate) const SETPOINTS: Drive = Drive {
    layout: schema::REFERENCE,
    letter: "s",
    absent: "is given, but the controller takes no reference; give it a Kr (or B and E a column for each reference)",
};

pub(crate) const DISTURBANCES: Drive = Drive {
    layout: schema::DISTURBANCE,
    letter: "d",
    absent: "is given, but the plant has no measured disturbance; say which inputs they are with [plant] \
        disturbances. For a load that nobody measures, use an [[attack]] of kind \"actuator_bias\"",
};

impl Drive {
    /// Its terms, for channels that rest at `point`.
    pub(crate) fn read(
        self,
        document: &Document<'_>,
        point: &[f64],
        dt: f64,
        steps: u64,
        notes: &mut Notes,
    ) -> Result<Vec<Reference>> {
        let (key, sections) = (self.layout.name, terms(document, self.layout)?);
        if point.is_empty() {
            return match sections.first() {
                _ if given(document, key) => Err(document
                    .section(schema::SIMULATION)
                    .refuse_key(key, self.absent)),
                Some(section) => Err(section.refuse(self.absent)),
                None => Ok(Vec::new()),
            };
        }
        let mut terms = sections
            .iter()
            .map(|section| reference(section, point.len()))
            .collect::<Result<Vec<_>>>()?;
        if let Some(mut rows) = recorded(document, key, point.len(), self.letter, dt)? {
            if (rows.len() as u64) < steps {
                notes.add(format_args!(
                    "the {key} file has {} for {steps} steps; its last row is held after that",
                    count(rows.len(), "row")
                ));
            }
            if point.iter().any(|&rest| rest != 0.0) {
                for (value, rest) in Arc::make_mut(&mut rows)
                    .values
                    .iter_mut()
                    .zip(point.iter().cycle())
                {
                    *value -= rest;
                }
            }
            terms.push(Reference::Recorded(rows));
        }
        if terms.is_empty() {
            let rest = if point.iter().all(|&rest| rest == 0.0) {
                "zero"
            } else {
                "its operating point"
            };
            notes.add(format_args!(
                "no {key} is given, so it stays at {rest}; add a [[{key}]] to move it"
            ));
        }
        Ok(terms)
    }
}

fn reference(section: &Section<'_>, channels: usize) -> Result<Reference> {
    use ReferenceKind::{Ramp, Sine, Step};
    let kind = section.require("kind", "one of \"step\", \"ramp\" and \"sine\"")?;
    let kind = kind.choice(&[("step", Step), ("ramp", Ramp), ("sine", Sine)])?;
    if !matches!(kind, Sine) {
        section.forbid(&["period"], "is only for a sine")?;
    }
    let span = span(section, 0)?;
    let levels = |key| levels(section, key, channels);
    Ok(match kind {
        Step => Reference::Step {
            span,
            value: levels("value")?,
        },
        Ramp => Reference::Ramp {
            span,
            slope: levels("slope")?,
        },
        Sine => {
            let entry = section.require("period", "in steps")?;
            let period = entry.number(Sign::Positive)?;
            if period <= 2.0 {
                return Err(entry.refuse(format_args!(
                    "counts steps, not seconds, so it must be above 2, not {period}"
                )));
            }
            Reference::Sine {
                span,
                amplitude: levels("amplitude")?,
                period,
            }
        }
    })
}

/// A scenario's attacks.
#[derive(Debug)]
pub(crate) struct Attacks {
    pub(crate) terms: Vec<Attack>,
    /// The step at which the first begins, if that is within the run.
    pub(crate) start: Option<u64>,
    /// The root mean square, by channel, of what the attack file holds before its attack begins.
    pub(crate) noise_before: Option<Vec<f64>>,
}

pub(crate) fn attacks(
    document: &Document<'_>,
    plant: &Plant,
    steps: u64,
    notes: &mut Notes,
) -> Result<Attacks> {
    let simulation = document.section(schema::SIMULATION);
    let sections = terms(document, schema::ATTACK)?;
    let mut terms = sections
        .iter()
        .map(|section| attack(section, plant, steps, notes))
        .collect::<Result<Vec<_>>>()?;
    let stated = simulation.read("attack_start", |entry| entry.whole(0..=u64::MAX))?;
    let mut starts: Vec<u64> = terms.iter().map(|attack| attack.span.start).collect();
    let mut noise_before = None;

    if let Some(signal) = recorded(document, "attack", plant.outputs(), "a", plant.dt())? {
        if (signal.len() as u64) < steps {
            notes.add(format_args!(
                "the attack file has {} for {steps} steps; the attack is zero after that",
                count(signal.len(), "row")
            ));
        }
        let start = stated.or_else(|| onset(&signal, notes));
        noise_before = start.and_then(|start| noise_until(&signal, start));
        starts.extend(start);
        terms.push(Attack {
            span: 0..u64::MAX,
            effect: Effect::Recorded(signal),
        });
    }
    if terms.is_empty() {
        simulation.forbid(
            &["attack_start"],
            "is given, but there is no `attack` file and no [[attack]]",
        )?;
    }
    let start = stated.or(starts.into_iter().min());
    if let Some(late) = start.filter(|&start| start >= steps) {
        notes.add(format_args!(
            "the attack starts at step {late}, after the run's {steps} steps have ended"
        ));
    }
    Ok(Attacks {
        terms,
        start: start.filter(|&start| start < steps),
        noise_before,
    })
}

fn attack(section: &Section<'_>, plant: &Plant, steps: u64, notes: &mut Notes) -> Result<Attack> {
    use AttackKind::{ActuatorBias, Bias, Frozen, Ramp, Random, Replay};
    let kind = section.require(
        "kind",
        "one of \"bias\", \"ramp\", \"random\", \"replay\", \"frozen\" and \"actuator_bias\"",
    )?;
    let kind = kind.choice(&[
        ("bias", Bias),
        ("ramp", Ramp),
        ("random", Random),
        ("replay", Replay),
        ("frozen", Frozen),
        ("actuator_bias", ActuatorBias),
    ])?;
    if !matches!(kind, Replay) {
        section.forbid(&["delay"], "is only for a replay")?;
    }
    let span = span(section, steps / 2)?;
    if section.get("start").is_none() {
        notes.add(format_args!(
            "an [[attack]] has no `start`, so it begins halfway, at step {}",
            span.start
        ));
    }
    let replay = |length| {
        section.forbid(
            &LEVELS,
            "has no meaning for an attack that repeats old measurements",
        )?;
        Ok(Effect::Replay {
            channels: chosen_channels(section, plant.outputs())?,
            length,
        })
    };
    let effect = match kind {
        Bias => Effect::Bias(levels(section, "value", plant.outputs())?),
        Ramp => Effect::Ramp(levels(section, "slope", plant.outputs())?),
        Random => Effect::Random(levels(section, "amplitude", plant.outputs())?),
        ActuatorBias => Effect::ActuatorBias(levels(section, "value", plant.inputs())?),
        Frozen => replay(1)?,
        Replay => {
            let recorded =
                usize::try_from(span.start).map_or(MAX_DELAY, |start| start.min(MAX_DELAY));
            if recorded == 0 {
                return Err(section.refuse_key(
                    "start",
                    "is 0, which leaves a replay no time to record; start later",
                ));
            }
            replay(
                section
                    .read("delay", |entry| entry.size(recorded))?
                    .unwrap_or(recorded),
            )?
        }
    };
    Ok(Attack { span, effect })
}

fn terms<'a>(document: &'a Document<'a>, layout: schema::Layout) -> Result<Vec<Section<'a>>> {
    let sections = document.sections(layout);
    match sections.get(MAX_TERMS) {
        Some(extra) => Err(extra.refuse(format_args!(
            "stands more than {MAX_TERMS} times; put the signal in a file"
        ))),
        None => Ok(sections),
    }
}

fn span(section: &Section<'_>, default_start: u64) -> Result<Range<u64>> {
    let start = section
        .read("start", |entry| entry.whole(0..=u64::MAX))?
        .unwrap_or(default_start);
    let end = section.read("end", |entry| {
        entry.whole(start.saturating_add(1)..=u64::MAX)
    })?;
    Ok(start..end.unwrap_or(u64::MAX))
}

fn chosen_channels(section: &Section<'_>, available: usize) -> Result<Vec<usize>> {
    let chosen = section.read("channels", |entry| entry.channels(available))?;
    if chosen.as_ref().is_some_and(Vec::is_empty) {
        return Err(section.refuse_key("channels", "is empty; leave it out to mean every channel"));
    }
    Ok(chosen.unwrap_or_else(|| (0..available).collect()))
}

/// The size of a signal on every channel: `key` on the chosen ones, and zero on the rest.
fn levels(section: &Section<'_>, key: &'static str, available: usize) -> Result<Vec<f64>> {
    let others: Vec<_> = LEVELS.into_iter().filter(|&other| other != key).collect();
    section.forbid(
        &others,
        format_args!("is not for this kind, whose size is `{key}`"),
    )?;
    let chosen = chosen_channels(section, available)?;
    let entry = section.require(key, "one number or one for each channel")?;
    let mut levels = vec![0.0; available];
    for (&channel, level) in
        chosen
            .iter()
            .zip(entry.per_channel(chosen.len(), "channel", Sign::Any)?)
    {
        levels[channel] = level;
    }
    Ok(levels)
}
