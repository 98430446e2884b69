//! `[controller]` as state feedback on an estimate, with gains that are given or designed.

use encctrl::Plant;
use encctrl::linear::{StateSpace, beside};

use super::feedback::{self, Feedback, Integrals};
use super::matrices::{Side, shaped};
use super::plant::Described;
use super::riccati::{self, ESTIMATOR, REGULATOR};
use super::sources::Sources;
use crate::design::tracking::unit_gain;
use crate::document::{Section, Sign};
use crate::model::paths::diagonal;
use crate::note::Notes;
use crate::{Gains, Matrix, Result};

/// An observer, with its gains in the working states.
#[derive(Debug)]
pub(super) struct Observer {
    pub(super) feedback: Matrix,
    pub(super) estimator: Matrix,
    /// What a current estimator adds to `u` for the residue.
    pub(super) correction: Option<Matrix>,
    /// The gains as the user would write them.
    pub(super) gains: Gains,
}

/// The integrals with the gains on the references and disturbances, and then the rest.
///
/// `delayed` is the model behind the network's delay, and a row has `room` for so many setpoints.
pub(super) fn read(
    sources: &Sources<'_>,
    model: &Described,
    delayed: &Plant,
    has_reference: bool,
    room: usize,
    notes: &mut Notes,
) -> Result<(Feedback, Observer)> {
    let (section, basis, own) = (&sources.section, &model.basis, model.own_states());
    sources.check_period(sources.period(), delayed.dt())?;
    let given_feedback = given_feedback(sources, own, delayed, notes)?;
    let (states, outputs) = (
        Side::Exactly(own, "state"),
        Side::Exactly(delayed.outputs(), "measurement"),
    );
    let given_estimator = sources.matrix("L", states, outputs, notes)?;
    let current = current_estimator(sources, given_estimator.is_some(), [states, outputs], notes)?;
    let inputs = Side::Exactly(delayed.inputs(), "input");
    let reference = sources.matrix("Kr", inputs, Side::Any("reference"), notes)?;
    let integral = match sources.file_names("Ki") && reference.is_none() {
        true => sources.matrix("Ki", inputs, Side::Any("reference"), notes)?,
        false => sources.typed("Ki", inputs, Side::Any("reference"))?,
    };
    if integral.is_some() && reference.is_some() {
        return Err(section.refuse_key("Kr", "cannot be combined with `Ki`, whose integral brings the reference in; keep one of them"));
    }
    if integral.is_some() && given_feedback.is_none() {
        return Err(section.refuse_key(
            "Ki",
            "goes with `K` in an observer, and with `Kp` in a PID; give one of them",
        ));
    }
    let wants_reference =
        has_reference || given_feedback.is_none() || section.get("track").is_some();
    let designs_reference = wants_reference && reference.is_none() && integral.is_none();
    let designed = given_feedback.is_none()
        || (given_estimator.is_none() && current.is_none())
        || designs_reference;

    let with_delays = |change: &Matrix| {
        diagonal(
            change,
            &Matrix::identity(delayed.states() - own, delayed.states() - own),
        )
    };
    let feedback = match &given_feedback {
        Some(given) => REGULATOR
            .forbid_weights(section, "K")
            .map(|()| given * with_delays(&basis.to_own))?,
        None => riccati::regulator(section, model, delayed, notes)?,
    };
    let filter = current.as_ref().map(|gain| &basis.to_working * gain);
    let estimator = match (&given_estimator, &filter) {
        (Some(given), _) => ESTIMATOR
            .forbid_weights(section, "L")
            .map(|()| &basis.to_working * given)?,
        (None, Some(filter)) => ESTIMATOR
            .forbid_weights(section, "M")
            .map(|()| model.own_matrices().0 * filter)?,
        (None, None) => riccati::estimator(section, model, notes)?,
    };
    if reference.is_some() {
        section.forbid(
            &["track"],
            "is for designing Kr, but Kr is given; keep one of them",
        )?;
    }
    let (tracked, reference) = match (&integral, designs_reference) {
        (Some(gain), _) => (
            Some(feedback::tracked(
                section,
                "Ki",
                gain.ncols(),
                delayed,
                notes,
            )?),
            None,
        ),
        (None, true) => reference_gain(section, delayed, &feedback, room, notes)?.unzip(),
        (None, false) => (None, reference),
    };

    let (dynamic, direction) = dynamics(
        section,
        delayed,
        integral.as_ref().zip(tracked.as_deref()),
        reference.as_ref(),
    )?;
    let start = section.read("x0", |entry| {
        entry.per_channel(own, "controller state", Sign::Any)
    })?;
    let gains = Gains {
        feedback: given_feedback.unwrap_or_else(|| &feedback * with_delays(&basis.to_working)),
        estimator: given_estimator.unwrap_or_else(|| &basis.to_own * &estimator),
        current,
        reference,
        integral: integral.zip(tracked.clone()),
        feedforward: section.read("Kff", |_| feedback::feedforward(section, delayed))?,
        designed,
    };
    let rest = Feedback {
        initial_state: [
            vec![0.0; dynamic.states()],
            basis.working_state(&start.unwrap_or_else(|| vec![0.0; own])),
        ]
        .concat(),
        dynamic,
        tracked,
        integrals: Integrals::Known {
            direction,
            usual_time: Vec::new(),
        },
        key: "K",
        is_continuous: section.any(&["K", "L", "M", "Kr", "file"]).is_none(),
    };
    let correction = filter.map(|filter| feedback.columns(0, own) * filter);
    Ok((
        rest,
        Observer {
            feedback,
            estimator,
            correction,
            gains,
        },
    ))
}

/// `K`, with a column for each state and delay. One for the model's states alone is filled with zeros.
fn given_feedback(
    sources: &Sources<'_>,
    own: usize,
    delayed: &Plant,
    notes: &mut Notes,
) -> Result<Option<Matrix>> {
    let Some(array) = sources.array("K", notes)? else {
        return Ok(None);
    };
    let (inputs, states) = (delayed.inputs(), delayed.states());
    let columns = if array.matrix().len() == inputs * states {
        states
    } else {
        own
    };
    let gain = shaped(
        &sources.section,
        "K",
        array,
        Side::Exactly(inputs, "input"),
        Side::Exactly(columns, "state"),
    )?;
    if columns < states {
        notes.add("K acts on the estimate of the present state, and does not make up for the delay; a designed K would");
    }
    Ok(Some(gain.resize_horizontally(states, 0.0)))
}

/// `M`. In a file that is also the name of a mass, so it counts only where it fits and there is no `L`.
fn current_estimator(
    sources: &Sources<'_>,
    has_predictor: bool,
    [states, outputs]: [Side; 2],
    notes: &mut Notes,
) -> Result<Option<Matrix>> {
    if has_predictor {
        sources.section.forbid(
            &["M"],
            "and `L` are two kinds of estimator; keep one of them",
        )?;
        return Ok(None);
    }
    let typed = sources.typed("M", states, outputs)?;
    if typed.is_some() || !sources.file_names("M") {
        return Ok(typed);
    }
    let in_file = sources
        .matrix("M", states, outputs, notes)
        .ok()
        .flatten()
        .filter(|_| sources.section.any(&["Qn", "Rn"]).is_none());
    notes.add(match in_file {
        Some(_) => "the file's M is taken as a current estimator's gain; give L, Qn or Rn if it is something else",
        None => "the file's M is not used as an estimator's gain",
    });
    Ok(in_file)
}

/// All of `u` but the state feedback, and how its integrals move `u`.
fn dynamics(
    section: &Section<'_>,
    plant: &Plant,
    integral: Option<(&Matrix, &[usize])>,
    reference: Option<&Matrix>,
) -> Result<(StateSpace, Matrix)> {
    let none = Matrix::zeros(plant.inputs(), 0);
    let (gain, tracked) = integral.unwrap_or((&none, &[]));
    let identity = Matrix::identity(tracked.len(), tracked.len());
    let (b, d) = match reference {
        Some(direct) => (Matrix::zeros(0, direct.ncols()), direct.clone()),
        None => (
            beside(&-&identity, &identity) * plant.dt(),
            Matrix::zeros(plant.inputs(), 2 * tracked.len()),
        ),
    };
    let system =
        StateSpace::new(identity, b, gain.clone(), d).map_err(|error| section.unusable(error))?;
    let inverse = (!gain.is_empty()).then(|| gain.clone().pseudo_inverse(1e-12 * gain.amax()).ok());
    Ok((
        feedback::widened(section, system, tracked, plant)?,
        inverse.flatten().unwrap_or_else(|| gain.transpose()),
    ))
}

/// The measurements that settle at the references, and the `Kr` that makes them.
fn reference_gain(
    section: &Section<'_>,
    plant: &Plant,
    feedback: &Matrix,
    room: usize,
    notes: &mut Notes,
) -> Result<Option<(Vec<usize>, Matrix)>> {
    let chosen = section.read("track", |entry| entry.channels(plant.outputs()))?;
    let candidates = chosen
        .clone()
        .unwrap_or_else(|| (0..plant.outputs()).collect());
    let most = if chosen.is_some() {
        plant.inputs()
    } else {
        plant.inputs().min(room)
    };
    let (tracked, gain) = unit_gain(plant, feedback, &candidates, most).unzip();
    let tracked = tracked.unwrap_or_default();
    if let Some(lost) = chosen
        .iter()
        .flatten()
        .find(|output| !tracked.contains(output))
    {
        let others = if tracked.is_empty() {
            ""
        } else {
            " while the others are held"
        };
        return Err(section.refuse_key(
            "track",
            format_args!(
                "names measurement {}, but no constant input can set \
                 it{others}; leave it out, or give Kr",
                lost + 1
            ),
        ));
    }
    if gain.is_some() {
        let pairs: Vec<_> = tracked
            .iter()
            .zip(1..)
            .map(|(y, s)| format!("y{} settles at s{s}", y + 1))
            .collect();
        notes.add(format_args!(
            "Kr is designed for unit gain: {}",
            pairs.join(", ")
        ));
    } else if most == 0 {
        notes.add(
            "the measurements fill a row, so the loop has no reference; measure fewer to have one",
        );
    } else if chosen.is_none() {
        notes.add(
            "no Kr gives unit gain, since no constant input moves a \
             measurement; the loop has no reference unless you give Kr",
        );
    }
    Ok(gain.map(|gain| (tracked, gain)))
}
