//! `[controller]` as a transfer function or a state-space model on the error `s - y`.

use encctrl::Plant;
use encctrl::linear::{StateSpace, beside};
use encctrl_files::Model;

use super::clock::stated_time;
use super::dynamics::{Form, Wording, explicit};
use super::feedback::{self, Feedback, Integrals};
use super::sources::Sources;
use crate::document::{Section, Sign};
use crate::model::basis::{Basis, conditioned, without_cancellation};
use crate::model::paths::Paths;
use crate::note::Notes;
use crate::wording::count;
use crate::{Matrix, Result, Time};

const WORDING: Wording = Wording {
    input: "error",
    output: "control input",
    improper: "give it a filter, by multiplying `den` by [Tf, 1] for a short time Tf",
};

pub(super) fn read(
    sources: &Sources<'_>,
    file: Option<&Model>,
    plant: &Plant,
    notes: &mut Notes,
) -> Result<Feedback> {
    let section = &sources.section;
    let key = section
        .any(&["num", "A", "file"])
        .map_or("input", |entry| entry.key());
    section.read("input", |entry| entry.choice(&[("error", ())]))?;
    let form = Form::read(section, file, None, WORDING, notes)?;
    let (controls, errors) = form.shape();
    if controls != plant.inputs() {
        return Err(section.refuse_key(
            key,
            format_args!(
                "gives {}, but the plant has {}",
                count(controls, "output"),
                count(plant.inputs(), "control input")
            ),
        ));
    }
    let tracked = feedback::tracked(section, key, errors, plant, notes)?;
    let time = time(section, file)?;
    let method = match time {
        Time::Continuous => Some(feedback::method(section)?),
        Time::Discrete => {
            sources.check_period(file.and_then(Model::period), plant.dt())?;
            feedback::forbid_method(section).map(|()| None)?
        }
    };

    let no_delay = Matrix::zeros(controls, errors);
    let (paths, mut basis) = match form {
        Form::Ratios(mut ratios, _) => {
            section.forbid(
                &["x0"],
                "has no meaning for a transfer function; [plant] u0 says where u starts",
            )?;
            ratios
                .iter_mut()
                .flatten()
                .for_each(|ratio| ratio.cancel_integrators(time));
            (
                Paths::of_ratios(&ratios, &no_delay, time),
                Basis::identity(0),
            )
        }
        Form::Matrices(system, descriptor) => {
            let (system, basis) = conditioned(&explicit(section, system, descriptor)?, time);
            (Paths::of_system(&system, &no_delay), basis)
        }
    };
    let paths = paths.map_err(|_| {
        section.refuse_key(key, "needs too many states; reduce the controller's order")
    })?;
    let mut sampled = paths.as_controller(method, plant.dt()).ok_or_else(|| {
        section.refuse_key(key, format_args!("cannot be sampled every {} s by this method, which sends one of its poles to infinity; choose another `method` or dt", plant.dt()))
    })?;
    if basis.states() > 0 {
        (sampled, basis) =
            without_cancellation(sampled, basis).map_err(|error| section.unusable(error))?;
    }
    let (a, b, c, d) = sampled.into_parts();
    let on_error = |matrix: Matrix| beside(&-&matrix, &matrix);
    let system =
        StateSpace::new(a, on_error(b), c, on_error(d)).map_err(|error| section.unusable(error))?;
    let initial_state = section.read("x0", |entry| {
        entry.per_channel(basis.states(), "controller state", Sign::Any)
    })?;
    Ok(Feedback {
        dynamic: feedback::widened(section, system, &tracked, plant)?,
        tracked: Some(tracked),
        integrals: Integrals::Unknown,
        initial_state: initial_state
            .map(|state| basis.working_state(&state))
            .unwrap_or_default(),
        key,
        is_continuous: time == Time::Continuous,
    })
}

fn time(section: &Section<'_>, file: Option<&Model>) -> Result<Time> {
    match (section.read("time", |entry| entry.choice(&Time::NAMES))?, file.and_then(stated_time)) {
        (Some(typed), Some(stated)) if typed != stated => Err(section.refuse_key("time", "contradicts the sample time in the controller's file; delete it if the file is right")),
        (typed, stated) => typed.or(stated).ok_or_else(|| {
            section.refuse("needs `time`: \"continuous\" if the controller is in the Laplace variable or A gives a derivative, \"discrete\" if it is in z or A gives the next state")
        }),
    }
}
