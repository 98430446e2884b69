//! What a model's file may leave open: from the flags, the file, or an assumption.

use anyhow::{Result, anyhow};
use encctrl::MAX_STATES;
use encctrl_files::{Dynamics, Formula, Model, SampleTime, Variables};
use encctrl_scenario::Time;

use crate::exit::{OrRefuse, refuse};

/// A value, and the reason for it if nobody gave it.
#[derive(Clone, Debug)]
pub(super) struct Choice<T> {
    pub(super) value: T,
    pub(super) assumed: Option<String>,
}

impl<T> Choice<T> {
    pub(super) fn given(value: T) -> Self {
        Self {
            value,
            assumed: None,
        }
    }

    pub(super) fn assumed(value: T, reason: impl Into<String>) -> Self {
        Self {
            value,
            assumed: Some(reason.into()),
        }
    }
}

pub(super) fn word(time: Time) -> &'static str {
    if time == Time::Continuous {
        "continuous"
    } else {
        "discrete"
    }
}

/// The reader's messages speak of a scenario's key, where the command has a flag.
fn with_flag<T>(result: encctrl_files::Result<T>, flag: &str) -> Result<T> {
    result
        .map_err(|error| anyhow!("{}", error.to_string().replace("`variable`", flag)))
        .or_refuse()
}

/// The plant. An object comes before plain variables, which may be only its parts.
pub(super) fn plant(variables: &Variables, asked: Option<&str>) -> Result<Model> {
    let name = asked.or_else(|| variables.plant_name().ok().flatten());
    let found = match name {
        Some(name) => variables
            .select(name)
            .and_then(|selected| Model::plant(&selected)),
        None => Model::plant(variables),
    };
    with_flag(found, "--plant")
}

/// The file's controller, if it has one beside `plant`.
pub(super) fn controller(
    variables: &Variables,
    asked: Option<&str>,
    plant: &Model,
) -> Result<Option<Model>> {
    let name = match asked {
        Some(name) => Some(name),
        None => with_flag(variables.controller_name(), "--controller")?
            .filter(|&name| Some(name) != plant.name()),
    };
    let Some(name) = name else { return Ok(None) };
    let found = variables
        .select(name)
        .and_then(|selected| Model::controller(&selected));
    match with_flag(found, "--controller")? {
        None => refuse(format_args!(
            "{name} is no ss, tf, zpk or pid object, and has no num and den; leave out --controller, and name it under [controller] in the scenario"
        )),
        found => Ok(found),
    }
}

/// Whether the model is continuous, if the flag or the file says.
pub(super) fn time(model: &Model, asked: Option<Time>) -> Result<Option<Time>> {
    let stated = match model.sample_time() {
        SampleTime::Continuous => Some(Time::Continuous),
        SampleTime::Period(_) | SampleTime::UnknownPeriod => Some(Time::Discrete),
        _ => None,
    };
    match (asked, stated) {
        (Some(asked), Some(stated)) if asked != stated => refuse(format_args!(
            "the file marks its model as {}: a Ts or dt of 0 means continuous, any other discrete; \
             leave out --time, or save the file without Ts or dt",
            word(stated)
        )),
        _ => Ok(asked.or(stated)),
    }
}

/// The filter for a PID that needs one and has none, as `pidtune(G, 'PID')` gives it.
pub(super) fn filter_time(controller: &Model) -> Option<Choice<f64>> {
    let Dynamics::Pid(pid) = controller.dynamics() else {
        return None;
    };
    let is_difference = matches!(pid.formulas(), Some((_, Formula::BackwardEuler)));
    if pid.kd() == 0.0 || pid.tf() > 0.0 || is_difference {
        return None;
    }
    // A discrete filter is no faster than its period.
    let tenth = ((pid.kd() / pid.kp()).abs() / 10.0).max(controller.period().unwrap_or(0.0));
    let round = format!("{tenth:.1e}")
        .parse()
        .ok()
        .filter(|time: &f64| time.is_finite())?;
    Some(Choice::assumed(
        round,
        "the PID's derivative has no filter, and this is about a tenth of its derivative time",
    ))
}

/// The rows of a `C` that picks states, unless the file's own is used.
pub(super) fn output_matrix(
    dynamics: &Dynamics,
    measured: &[usize],
) -> Result<Option<Choice<Vec<Vec<u8>>>>> {
    let Dynamics::StateSpace(matrices) = dynamics else {
        return if measured.is_empty() {
            Ok(None)
        } else {
            refuse("a transfer function has no states to measure; leave out --measure")
        };
    };
    let states = matrices.a().nrows();
    if states > MAX_STATES {
        return refuse(format_args!(
            "the model has {states} states, and the limit is {MAX_STATES}; reduce it"
        ));
    }
    let row = |state: usize| {
        (1..=states)
            .map(|column| u8::from(column == state))
            .collect()
    };
    if let Some(state) = measured.iter().find(|state| !(1..=states).contains(state)) {
        return refuse(format_args!(
            "--measure names state {state}, but the model's states are 1 to {states}"
        ));
    }
    Ok(match (measured, matrices.c()) {
        ([], Some(_)) => None,
        ([], None) => Some(Choice::assumed(
            (1..=states).map(row).collect(),
            "the file has no C, so every state is measured",
        )),
        _ => Some(Choice::given(measured.iter().copied().map(row).collect())),
    })
}
