//! `[controller]` as a PID.

use encctrl::Plant;
use encctrl_files::Formula;

use super::feedback::{self, Feedback, Integrals};
use crate::design::pid::{Pid, sample};
use crate::document::{Section, Sign};
use crate::note::Notes;
use crate::wording::two_digits;
use crate::{Method, Result, Time};

pub(super) fn typed(section: &Section<'_>, plant: &Plant, notes: &mut Notes) -> Result<Feedback> {
    if section.read("time", |entry| entry.choice(&Time::NAMES))? == Some(Time::Discrete) {
        return Err(section.refuse_key("time", "is \"discrete\", but a PID's gains and times always count in seconds; delete it, and say with `method` how the PID is sampled"));
    }
    let loops = plant.inputs();
    let read =
        |key, sign| section.read(key, |entry| entry.per_channel(loops, "control input", sign));
    let or =
        |values: Option<Vec<f64>>, default: f64| values.unwrap_or_else(|| vec![default; loops]);
    let proportional = read("Kp", Sign::Any)?;
    if proportional.is_none() {
        section.forbid(&["Ti", "Td", "b"], "goes with `Kp`, which is missing")?;
    }
    let proportional = or(proportional, 0.0);
    let from_time = |gain: &'static str,
                     time: &'static str,
                     times: Option<Vec<f64>>,
                     combine: fn(f64, f64) -> f64| {
        let Some(times) = times else {
            return read(gain, Sign::Any);
        };
        section.forbid(
            &[gain],
            format_args!("and `{time}` set the same term; keep one of them"),
        )?;
        Ok(Some(
            proportional
                .iter()
                .zip(times)
                .map(|(&gain, time)| combine(gain, time))
                .collect(),
        ))
    };
    let integral_time = section.read("Ti", |entry| {
        entry.per_channel_or(f64::INFINITY, loops, "control input", Sign::Positive)
    })?;
    let integral = or(
        from_time("Ki", "Ti", integral_time, |gain, time| gain / time)?,
        0.0,
    );
    let derivative = from_time("Kd", "Td", read("Td", Sign::NotNegative)?, |gain, time| {
        gain * time
    })?;
    if derivative.is_none() {
        section.forbid(
            &["Tf", "c"],
            "is for the derivative, but there is no `Kd` or `Td`",
        )?;
    }
    let derivative = or(derivative, 0.0);
    let filter_time = or(read("Tf", Sign::NotNegative)?, 0.0);
    let (b, c) = (
        or(read("b", Sign::Any)?, 1.0),
        or(read("c", Sign::Any)?, 1.0),
    );
    let method = feedback::method(section)?;
    let pids: Vec<_> = (0..loops)
        .map(|index| Pid {
            proportional: proportional[index],
            integral: integral[index],
            derivative: derivative[index],
            filter_time: filter_time[index],
            proportional_weight: b[index],
            derivative_weight: c[index],
            integral_method: method,
            derivative_method: method,
        })
        .collect();
    let first = |keys: &[&'static str]| section.any(keys).map_or("Kp", |entry| entry.key());
    if let Some(pid) = pids
        .iter()
        .find(|pid| pid.derivative != 0.0 && pid.filter_time == 0.0)
    {
        return Err(section.refuse_key(first(&["Kd", "Td"]), format_args!(
            "has no filter, which makes the controller improper; add its time constant, such as `Tf = {}`",
            usual_filter(pid, plant.dt())
        )));
    }
    finish(section, &pids, first(&["Kp", "Ki", "Kd"]), plant, notes)
}

/// A `pid` object from a file.
pub(super) fn object(
    section: &Section<'_>,
    object: &encctrl_files::Pid,
    plant: &Plant,
    notes: &mut Notes,
) -> Result<Feedback> {
    if plant.inputs() != 1 {
        return Err(section.refuse_key("file", format_args!(
            "holds one PID, but the plant has {} control inputs; type the gains as lists, with one for each", plant.inputs()
        )));
    }
    let as_method = |formula| match formula {
        Formula::ForwardEuler => Method::ForwardEuler,
        Formula::BackwardEuler => Method::BackwardEuler,
        _ => Method::Tustin,
    };
    let (integral_method, derivative_method) = match object.formulas() {
        Some((integral, derivative)) => {
            feedback::forbid_method(section)?;
            (as_method(integral), as_method(derivative))
        }
        None => feedback::method(section).map(|method| (method, method))?,
    };
    let typed_filter = section.read("Tf", |entry| entry.number(Sign::Positive))?;
    if typed_filter.is_some() && object.tf() > 0.0 {
        notes.add("`Tf` is both in the scenario and in its `file`; the scenario's is used");
    }
    let mut pid = Pid {
        proportional: object.kp(),
        integral: object.ki(),
        derivative: object.kd(),
        filter_time: typed_filter.unwrap_or(object.tf()),
        proportional_weight: object.b(),
        derivative_weight: object.c(),
        integral_method,
        derivative_method,
    };
    // A discrete PID may take a plain difference, which needs no filter.
    let is_difference = object.formulas().is_some() && derivative_method == Method::BackwardEuler;
    if pid.derivative == 0.0 {
        pid.filter_time = 0.0;
    } else if pid.filter_time == 0.0 && !is_difference {
        return Err(section.refuse_key("file", format_args!(
            "holds a PID whose derivative has no filter, which makes it improper; add its time constant beside `file`, such as `Tf = {}`",
            usual_filter(&pid, plant.dt())
        )));
    }
    Ok(Feedback {
        is_continuous: object.formulas().is_none(),
        ..finish(section, &[pid], "file", plant, notes)?
    })
}

/// A tenth of the derivative time, and at least a period.
fn usual_filter(pid: &Pid, dt: f64) -> f64 {
    let tenth = (pid.derivative / pid.proportional).abs() / 10.0;
    two_digits(if tenth.is_finite() { tenth.max(dt) } else { dt })
}

fn finish(
    section: &Section<'_>,
    pids: &[Pid],
    key: &'static str,
    plant: &Plant,
    notes: &mut Notes,
) -> Result<Feedback> {
    let dt = plant.dt();
    if let Some(pid) = pids
        .iter()
        .find(|pid| pid.derivative != 0.0 && pid.sampled_derivative(dt).1 <= -1.0)
    {
        return Err(section.refuse_key("Tf", format_args!(
            "is {} s, and the forward Euler method makes a filter of under half a period unstable; make it more than {} s, or use another method",
            pid.filter_time, dt / 2.0
        )));
    }
    let tracked = feedback::tracked(section, key, pids.len(), plant, notes)?;
    let (system, direction) = sample(pids, dt).map_err(|error| section.unusable(error))?;
    Ok(Feedback {
        dynamic: feedback::widened(section, system, &tracked, plant)?,
        tracked: Some(tracked),
        integrals: Integrals::Known {
            direction,
            usual_time: pids.iter().map(Pid::usual_tracking_time).collect(),
        },
        initial_state: Vec::new(),
        key,
        is_continuous: true,
    })
}
