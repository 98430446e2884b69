//! `[controller]`: which form it has, and the law that it comes to.

use encctrl::{ControlLaw, MAX_CHANNELS, Plant};
use encctrl_files::{Dynamics, Model};

use super::feedback::Feedback;
use super::hardware::Hardware;
use super::plant::Described;
use super::sources::Sources;
use super::{compensator, general, observer, pid, riccati, stability, windup};
use crate::design::law::{Assembly, Parts};
use crate::design::tracking::followers;
use crate::document::{Entry, Section};
use crate::model::wired::Link;
use crate::note::Notes;
use crate::{Gains, Matrix, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    Pid,
    PidObject,
    Compensator,
    General,
    Observer,
}

impl Form {
    fn name(self) -> &'static str {
        match self {
            Self::Pid => "a PID",
            Self::PidObject => "the PID in a file",
            Self::Compensator => "a model from s - y to u",
            Self::General => "a general discrete controller",
            Self::Observer => "an observer",
        }
    }

    /// The keys that it takes, beside [`SHARED`].
    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Pid => &[
                "Kp", "Ki", "Ti", "Kd", "Td", "Tf", "b", "c", "time", "method", "track",
            ],
            Self::PidObject => &["file", "variable", "Tf", "method", "track"],
            Self::Compensator => &[
                "num", "den", "input", "A", "B", "C", "D", "E", "time", "method", "file",
                "variable", "track", "x0",
            ],
            Self::General => &["A", "B", "C", "Cv", "D", "E", "file", "variable", "x0"],
            Self::Observer => &[
                "K", "M", "Kr", "Ki", "Q", "R", "file", "variable", "track", "x0",
            ],
        }
    }
}

/// The keys of the predictor, the feedforward and the anti-windup, which go with every form.
const SHARED: [&str; 5] = ["L", "Qn", "Rn", "Kff", "Tt"];

/// The keys that tell each form. The first that a section has decides.
const TELLING: [(Form, &[&str]); 4] = [
    (Form::Compensator, &["num", "den", "input"]),
    (Form::Pid, &["Kp", "Ti", "Kd", "Td"]),
    (Form::General, &["A", "B", "C", "Cv", "D", "E"]),
    (Form::Observer, &["K", "M", "Kr", "Q", "R"]),
];

/// A control law that stabilises the model.
#[derive(Debug)]
pub(crate) struct Controller {
    pub(crate) law: ControlLaw,
    /// If it is an observer.
    pub(crate) gains: Option<Gains>,
    /// The model as the law meets it.
    pub(crate) plant: Plant,
    pub(crate) link: Link,
    /// For each setpoint, the measurement that follows it, if one does.
    pub(crate) tracked: Vec<Option<usize>>,
    /// The gain of the predictor that gives the residue, unless the controller brought its own.
    pub(crate) estimator: Option<Matrix>,
    /// Whether that predictor is there for the residue alone.
    pub(crate) is_appended: bool,
    /// Whether the same scenario makes sense at another period.
    pub(crate) is_continuous: bool,
}

pub(crate) fn read(
    section: Section<'_>,
    model: &Described,
    hardware: &Hardware<'_>,
    has_reference: bool,
    notes: &mut Notes,
) -> Result<Controller> {
    let sources = Sources::new(section)?;
    let (form, in_file) = form(&sources, model, notes)?;
    let (plant, unusable) = (&model.plant, |error| section.unusable(error));
    let delayed = hardware.one_way().wire(plant).map_err(unusable)?;

    let (mut observer, mut own_law) = (None, None);
    let feedback = match (form, in_file.as_ref().map(Model::dynamics)) {
        (Form::PidObject, Some(Dynamics::Pid(object))) => {
            sources.check_period(
                object
                    .formulas()
                    .and(in_file.as_ref().and_then(Model::period)),
                plant.dt(),
            )?;
            pid::object(&section, object, plant, notes)?
        }
        (Form::Pid | Form::PidObject, _) => pid::typed(&section, plant, notes)?,
        (Form::Compensator, _) => compensator::read(&sources, in_file.as_ref(), plant, notes)?,
        (Form::General, _) => general::read(&sources, plant, notes).map(|(feedback, law)| {
            own_law = law;
            feedback
        })?,
        (Form::Observer, _) => observer::read(
            &sources,
            model,
            &delayed,
            has_reference,
            MAX_CHANNELS.saturating_sub(hardware.measured_values()),
            notes,
        )
        .map(|(feedback, gains)| {
            observer = Some(gains);
            feedback
        })?,
    };

    let (law, link, estimator) = match own_law {
        Some(law) => {
            section.forbid(&["L", "Qn", "Rn", "Tt"], "is for a residue of ours, but `D` and `E` give the controller its own; keep one form")?;
            law.check_stabilises(&delayed).map_err(unusable)?;
            (law, hardware.link_without_readback(notes)?, None)
        }
        None => {
            let link = hardware.link(notes);
            let (law, estimator) =
                with_predictor(&section, &feedback, observer.as_ref(), model, link, notes)?;
            (law, link, Some(estimator))
        }
    };
    let wired = link.wire(plant).map_err(unusable)?;
    let setpoints = law.channels().references() - plant.disturbances();
    let tracked = match feedback.tracked {
        Some(tracked) => tracked.into_iter().map(Some).collect(),
        None if setpoints == 0 => Vec::new(),
        None => followers(&wired, &law, plant.outputs(), setpoints),
    };
    Ok(Controller {
        law,
        is_appended: estimator.is_some() && observer.is_none(),
        gains: observer.map(|observer| observer.gains),
        plant: wired,
        link,
        tracked,
        estimator,
        is_continuous: feedback.is_continuous,
    })
}

/// The law whose residue is a predictor's error, and that predictor's gain.
fn with_predictor(
    section: &Section<'_>,
    feedback: &Feedback,
    observer: Option<&observer::Observer>,
    model: &Described,
    link: Link,
    notes: &mut Notes,
) -> Result<(ControlLaw, Matrix)> {
    let (plant, unusable) = (&model.plant, |error| section.unusable(error));
    let row = feedback.dynamic.inputs() + usize::from(link.readback) * plant.inputs();
    if row > MAX_CHANNELS {
        return Err(section.refuse(format_args!(
            "takes {row} values at each step, counting measurements, setpoints, disturbances and any \
             read-back, and the limit is {MAX_CHANNELS}; measure or track fewer"
        )));
    }
    let parts = Parts {
        dynamic: feedback.dynamic.clone(),
        feedback: observer.map(|observer| observer.feedback.clone()),
        correction: observer.and_then(|observer| observer.correction.clone()),
        estimator: match observer {
            Some(observer) => observer.estimator.clone(),
            None => riccati::appended_estimator(section, model, notes)?,
        },
        initial_state: feedback.initial_state.clone(),
    };
    let has_extras =
        link != Link::default() || plant.disturbances() > 0 || section.get("Tt").is_some();
    let law = match observer.filter(|observer| observer.gains.is_plain() && !has_extras) {
        // The planner knows this law for what it is, and can say more about it.
        Some(observer) => plain_observer(observer, &parts, plant),
        None => {
            let delayed = Link {
                readback: false,
                ..link
            }
            .wire(plant)
            .map_err(unusable)?;
            stability::check(section, feedback, &parts, model, &delayed)?;
            let mut assembly = Assembly::new(&parts, plant, link);
            windup::apply(
                section,
                &mut assembly,
                &feedback.integrals,
                plant,
                link,
                notes,
            )?;
            assembly.law()
        }
    };
    Ok((law.map_err(unusable)?, parts.estimator))
}

fn plain_observer(
    observer: &observer::Observer,
    parts: &Parts,
    plant: &Plant,
) -> encctrl::Result<ControlLaw> {
    let estimator = observer
        .estimator
        .clone()
        .resize_vertically(plant.states(), 0.0);
    let law = ControlLaw::observer(
        plant,
        observer.feedback.clone(),
        estimator,
        observer.gains.reference().cloned(),
    )?;
    law.check_stabilises(plant)?;
    let mut start = parts.initial_state.clone();
    start.resize(plant.states(), 0.0);
    law.with_initial_state(&start)
}

/// The form, and the model in the file if the controller is one. Keys of any other form are refused.
fn form(
    sources: &Sources<'_>,
    plant: &Described,
    notes: &mut Notes,
) -> Result<(Form, Option<Model>)> {
    let section = &sources.section;
    let typed = TELLING
        .iter()
        .find_map(|&(form, keys)| Some((form, section.any(keys)?.key())));
    let (form, because, model) = match (typed, &sources.file) {
        (Some((Form::Compensator, "input")) | None, Some((entry, _))) => {
            let (form, model) = in_file(sources, entry, plant, notes)?;
            (form, "file", model)
        }
        (Some((form, key)), _) => (form, key, None),
        (None, None) if section.get("Ki").is_some() => (Form::Pid, "Ki", None),
        (None, None) => (Form::Observer, "", None),
    };
    let keys = section.as_typed();
    let foreign = keys
        .iter()
        .map(|&(key, _)| key)
        .find(|key| !form.keys().contains(key) && !SHARED.contains(key));
    let Some(key) = foreign else {
        return Ok((form, model));
    };
    let all = [Form::Pid, Form::Compensator, Form::General, Form::Observer];
    let homes: Vec<_> = all
        .into_iter()
        .filter(|form| form.keys().contains(&key))
        .map(Form::name)
        .collect();
    let this = match because {
        "" => "nothing else here makes this controller one".to_owned(),
        _ => format!("`{because}` makes this controller {}", form.name()),
    };
    let hint = match (form, key) {
        (Form::General, "time" | "method") => {
            ", and add `input = \"error\"` if these matrices act on s - y"
        }
        _ => "",
    };
    Err(section.refuse_key(
        key,
        format_args!(
            "is for {}, but {this}; keep one form{hint}",
            homes.join(" or ")
        ),
    ))
}

/// A file with gains may hold the plant's A, B and C as well, so gains take precedence over matrices.
fn in_file(
    sources: &Sources<'_>,
    entry: &Entry<'_>,
    plant: &Described,
    notes: &mut Notes,
) -> Result<(Form, Option<Model>)> {
    let Some((_, variables)) = &sources.file else {
        return Ok((Form::Observer, None));
    };
    let on_error = sources.section.get("input").is_some();
    let has = |name| sources.in_file(name).map(|array| array.is_some());
    let model = match Model::controller(variables) {
        Ok(None) if on_error => Model::plant(variables).map(Some),
        found => found,
    };
    let Some(model) = model.map_err(|error| entry.unreadable(error))? else {
        if has("K")? || has("L")? {
            return Ok((Form::Observer, None));
        }
        if !has("A")? || !(has("E")? || has("Cv")?) {
            return Err(entry.refuse(format_args!(
                "holds neither a MATLAB object, nor `num` and `den`, nor an observer's gains K and L, nor the \
                 matrices of {}. If its A, B, C and D act on s - y, add `input = \"error\"`", general::FORM
            )));
        }
        return Ok((Form::General, None));
    };
    if plant
        .in_file
        .as_ref()
        .is_some_and(|own| own.dynamics() == model.dynamics())
    {
        return Err(
            entry.refuse("gives the plant's own model; name the controller in it with `variable`")
        );
    }
    if model.delay(plant.plant.dt()).is_some() {
        return Err(entry.refuse("holds a controller with a delay; save it without, and give the delay as [network] delay"));
    }
    model.notes().iter().for_each(|note| notes.add(note));
    let is_pid = matches!(model.dynamics(), Dynamics::Pid(_));
    Ok((
        if is_pid {
            Form::PidObject
        } else {
            Form::Compensator
        },
        Some(model),
    ))
}
