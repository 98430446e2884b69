//! `[controller] Tt`: how the controller follows an actuator that does not do as it is asked.

use encctrl::Plant;

use super::feedback::Integrals;
use crate::design::law::Assembly;
use crate::document::{Section, Sign};
use crate::model::wired::Link;
use crate::note::Notes;
use crate::wording::{per_channel, tidy, two_digits};
use crate::{Matrix, Result};

/// The longest tracking time that is chosen, in periods, because the window is about 16 times as long.
/// A shorter one would take more out of the integral for each value that comes too late.
const MOST_PERIODS: f64 = 20.0;
const FEWEST_PERIODS: f64 = 2.0;

pub(super) fn apply(
    section: &Section<'_>,
    assembly: &mut Assembly<'_>,
    integrals: &Integrals,
    plant: &Plant,
    link: Link,
    notes: &mut Notes,
) -> Result<()> {
    if !link.readback {
        return section.forbid(&["Tt"], "is for anti-windup, which needs the applied input; give [actuator] min or max, and leave its read-back on");
    }
    let (dt, controls) = (plant.dt(), plant.inputs());
    let given = section.read("Tt", |entry| {
        entry.per_channel(controls, "control input", Sign::Positive)
    })?;
    if let Some(short) = given.iter().flatten().find(|&&time| time <= dt / 2.0) {
        return Err(section.refuse_key("Tt", format_args!("is {short} s, which makes the integral swing ever wider; make it at least a period, {dt} s")));
    }
    let chosen = |control: usize| {
        let usual = match integrals {
            Integrals::Known { usual_time, .. } => usual_time
                .get(control)
                .map_or(MOST_PERIODS, |time| time / dt),
            Integrals::Unknown => MOST_PERIODS,
        };
        // The news of clipping comes late by the network's delay, and a quicker answer would ring.
        let least = FEWEST_PERIODS + 3.0 * link.delay as f64;
        tidy(
            two_digits(if usual.is_nan() {
                least
            } else {
                usual.min(MOST_PERIODS).max(least)
            }) * dt,
        )
    };
    let times = given
        .clone()
        .unwrap_or_else(|| (0..controls).map(chosen).collect());
    let longest = times
        .iter()
        .fold(0.0, |longest: f64, time| longest.max(time / dt));

    let acts = match integrals {
        Integrals::Known { direction, .. } => {
            let rates =
                Matrix::from_fn(controls, controls, |i, j| f64::from(i == j) * dt / times[i]);
            assembly.back_calculate(&(direction * rates));
            // Behind a delay, what the controller asked for feeds back on itself, and may not settle.
            if link.delay > 0 {
                assembly.follow_within(longest.max(MOST_PERIODS));
            }
            !direction.is_empty() && direction.amax() > 0.0
        }
        Integrals::Unknown => assembly.follow_within(longest).unwrap_or_else(|| {
            notes.add("a slow mode of the controller barely shows in u, so there is no anti-windup; remove that mode");
            false
        }),
    };
    match (acts, given, integrals) {
        (true, None, _) => notes.add(format_args!(
            "no Tt is given, so anti-windup makes the controller follow the applied input with Tt = {} s", per_channel(&times)
        )),
        (false, Some(_), Integrals::Known { .. }) => return Err(section.refuse_key("Tt", "is for anti-windup, but the controller has no integral; delete it")),
        (false, Some(_), Integrals::Unknown) => notes.add("Tt changes nothing: the controller has no slower mode that anti-windup could move"),
        _ => {}
    }
    Ok(())
}
