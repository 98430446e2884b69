//! What the forms of `[controller]` have in common once they are read.

use encctrl::Plant;
use encctrl::linear::{StateSpace, beside};

use super::matrices::{Side, shaped};
use crate::design::tracking::selection;
use crate::document::Section;
use crate::note::Notes;
use crate::wording::count;
use crate::{Matrix, Method, Result};

/// A controller's own dynamics, sampled.
#[derive(Debug)]
pub(super) struct Feedback {
    /// From `y`, `s` and `d` to `u`.
    pub(super) dynamic: StateSpace,
    /// For each setpoint, the measurement that follows it, where the form says so.
    pub(super) tracked: Option<Vec<usize>>,
    pub(super) integrals: Integrals,
    pub(super) initial_state: Vec<f64>,
    /// The key at whose line the controller as a whole is refused.
    pub(super) key: &'static str,
    /// Whether the same controller can be had at another period.
    pub(super) is_continuous: bool,
}

/// What is known of the states that wind up.
#[derive(Debug)]
pub(super) enum Integrals {
    /// Any of the states may.
    Unknown,
    Known {
        /// The change of the states that moves each control input by 1 through its integral alone.
        direction: Matrix,
        /// The time for back-calculation that a textbook would choose, for each control input.
        usual_time: Vec<f64>,
    },
}

/// The measurements that `loops` loops act on: those in `track`, or else the first ones.
pub(super) fn tracked(
    section: &Section<'_>,
    key: &'static str,
    loops: usize,
    plant: &Plant,
    notes: &mut Notes,
) -> Result<Vec<usize>> {
    let (outputs, errors) = (plant.outputs(), count(loops, "error"));
    match section.read("track", |entry| entry.channels(outputs))? {
        Some(chosen) if chosen.len() == loops => Ok(chosen),
        Some(chosen) => Err(section.refuse_key("track", format_args!("names {}, but the controller acts on {errors}", count(chosen.len(), "measurement")))),
        None if loops > outputs => Err(section.refuse_key(key, format_args!(
            "acts on {errors}, but the plant has {}; if some of its inputs are measured and not controlled, list them in [plant] disturbances",
            count(outputs, "measurement")
        ))),
        None => {
            if loops < outputs {
                notes.add(format_args!("the controller acts on the first {loops} of the {outputs} measurements; choose others with [controller] track"));
            }
            Ok((0..loops).collect())
        }
    }
}

/// `system`, whose inputs are the `tracked` measurements and then the setpoints, as one that takes all
/// the measurements, the setpoints and the disturbances.
pub(super) fn widened(
    section: &Section<'_>,
    system: StateSpace,
    tracked: &[usize],
    plant: &Plant,
) -> Result<StateSpace> {
    let (a, b, c, d) = system.into_parts();
    let widen = |matrix: &Matrix, on_disturbances: Matrix| {
        let on_outputs = matrix.columns(0, tracked.len()) * selection(tracked, plant.outputs());
        beside(
            &beside(&on_outputs, &matrix.columns_range(tracked.len()..).into()),
            &on_disturbances,
        )
    };
    let (b, d) = (
        widen(&b, Matrix::zeros(a.nrows(), plant.disturbances())),
        widen(&d, feedforward(section, plant)?),
    );
    StateSpace::new(a, b, c, d).map_err(|error| section.unusable(error))
}

/// `Kff`, which is zero if it is left out.
pub(super) fn feedforward(section: &Section<'_>, plant: &Plant) -> Result<Matrix> {
    let (controls, disturbances) = (plant.inputs(), plant.disturbances());
    if disturbances == 0 {
        section.forbid(&["Kff"], "acts on measured disturbances, but the plant has none; say which inputs they are with [plant] disturbances")?;
    }
    let (rows, columns) = (
        Side::Exactly(controls, "control input"),
        Side::Exactly(disturbances, "disturbance"),
    );
    let given = section.read("Kff", |entry| {
        shaped(section, "Kff", entry.array()?, rows, columns)
    })?;
    Ok(given.unwrap_or_else(|| Matrix::zeros(controls, disturbances)))
}

/// How a continuous controller is sampled.
pub(super) fn method(section: &Section<'_>) -> Result<Method> {
    Ok(section
        .read("method", |entry| entry.choice(&Method::NAMES))?
        .unwrap_or_default())
}

/// Refuses a `method` for a controller that is sampled already.
pub(super) fn forbid_method(section: &Section<'_>) -> Result<()> {
    section.forbid(
        &["method"],
        "says how to sample a continuous controller, but this one is discrete; delete it",
    )
}
