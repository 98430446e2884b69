//! A plant's `time` and `dt`.

use encctrl_files::{Model, SampleTime};

use crate::Result;
use crate::document::{Section, Sign};
use crate::model::sampling::{Time, same_period};
use crate::note::Notes;

pub(super) fn stated_time(file: &Model) -> Option<Time> {
    match file.sample_time() {
        SampleTime::Continuous => Some(Time::Continuous),
        SampleTime::Period(_) | SampleTime::UnknownPeriod => Some(Time::Discrete),
        _ => None,
    }
}

/// Reconciles the section's `time` and `dt` with what its file says of them. `base` fills what both leave open.
pub(super) fn read(
    section: &Section<'_>,
    file: Option<&Model>,
    base: Option<(Time, f64)>,
    notes: &mut Notes,
) -> Result<(Time, f64)> {
    let time = section.read("time", |entry| entry.choice(&Time::NAMES))?;
    let dt = section.read("dt", |entry| entry.number(Sign::Positive))?;
    let dt = section.trial_period().or(dt);
    let file_dt = file.and_then(Model::period);
    let file_time = file.and_then(stated_time);
    let conflict = match (time, file_time) {
        (Some(Time::Discrete), Some(Time::Continuous)) => {
            Some("\"discrete\", but the file marks its model as continuous")
        }
        (Some(Time::Continuous), Some(Time::Discrete)) => Some(
            "\"continuous\", but the file marks its model as discrete, as a Ts or dt above 0 does",
        ),
        _ => None,
    };
    if let Some(conflict) = conflict {
        let cure =
            "delete `time` if the file is right, or save the file without Ts or dt if it is not";
        return Err(section.refuse_key("time", format_args!("is {conflict}; {cure}")));
    }
    if let (Some(dt), Some(period)) = (dt, file_dt)
        && !same_period(dt, period)
    {
        if file_time == Some(Time::Discrete) {
            return Err(section.refuse_key(
                "dt",
                format_args!(
                    "is {dt} s, but the file's model was sampled every {period} s; \
                     delete `dt`, or resample the model (d2d in MATLAB)"
                ),
            ));
        }
        notes.add(format_args!(
            "the plant's file gives a period of {period} s; the scenario's dt, {dt} s, is used"
        ));
    }

    let time = time
        .or(file_time)
        .or(base.map(|(time, _)| time))
        .ok_or_else(|| {
            section.refuse(
                "needs `time`: \"continuous\" if A gives the state's derivative, \
                 \"discrete\" if it gives the next state",
            )
        })?;
    match (dt.or(file_dt).or(base.map(|(_, dt)| dt)), time) {
        (Some(dt), _) => Ok((time, dt)),
        (None, Time::Continuous) => {
            Err(section.refuse("needs `dt`, the loop's sample period in seconds"))
        }
        (None, Time::Discrete) => {
            notes.add("no `dt` is given for the discrete plant, so a step counts as 1 s");
            Ok((time, 1.0))
        }
    }
}
