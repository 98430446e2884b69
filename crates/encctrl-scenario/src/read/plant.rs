//! `[plant]` and `[true_plant]`.

use encctrl::linear::StateSpace;
use encctrl::{MAX_DELAY_STATES, MAX_STATES, Plant};
use encctrl_files::Model;

use super::clock;
use super::dynamics::{Form, Wording, explicit};
use super::matrices::{self, Side, shaped};
use crate::document::{Document, Entry, Section, Sign, schema};
use crate::model::basis::{Basis, conditioned};
use crate::model::paths::{Obstacle, Paths, diagonal, perturb};
use crate::model::sampling::{Time, same_period};
use crate::model::sketch::Sketch;
use crate::note::Notes;
use crate::wording::count;
use crate::{Error, Matrix, Result};

const WORDING: Wording = Wording {
    input: "input",
    output: "measurement",
    improper: "add the sensor's or the actuator's lag to `den`",
};

/// A sampled plant, with what `[true_plant]` inherits from it.
#[derive(Clone, Debug)]
pub(crate) struct Described {
    /// Its states are the model's, in the working basis, and then those of its dead time.
    pub(crate) plant: Plant,
    pub(crate) basis: Basis,
    /// The state at step 0, in the model's own states.
    pub(crate) initial_state: Vec<f64>,
    /// How each input, controlled or not, moves the model's states whatever its delay.
    pub(crate) undelayed: Matrix,
    /// Whether its states are those of a canonical form, and so have no meaningful scale.
    pub(crate) is_transfer_function: bool,
    pub(crate) time: Time,
    /// Which of the model's inputs are the controls, and which the measured disturbances.
    pub(crate) controls: Vec<usize>,
    pub(crate) disturbances: Vec<usize>,
    /// What its `file` holds.
    pub(crate) in_file: Option<Model>,
    form: Form,
    /// In seconds, by output and then input.
    delay: Matrix,
}

impl Described {
    /// The number of states that are not dead time.
    pub(crate) fn own_states(&self) -> usize {
        self.basis.states()
    }

    /// `A` and `C` for those states.
    pub(crate) fn own_matrices(&self) -> (Matrix, Matrix) {
        let own = self.own_states();
        (
            self.plant.a().view((0, 0), (own, own)).into(),
            self.plant.c().columns(0, own).into(),
        )
    }
}

pub(crate) fn model(section: &Section<'_>, notes: &mut Notes) -> Result<Described> {
    describe(section, None, notes)
}

/// The plant that is simulated: the model, but for what the section changes.
pub(crate) fn true_plant(
    section: &Section<'_>,
    model: &Described,
    notes: &mut Notes,
) -> Result<Described> {
    if section.is_empty() {
        return Ok(model.clone());
    }
    describe(section, Some(model), notes)
}

/// What can be told of `[plant]` before its time and period are known.
pub(crate) fn sketch(document: &Document<'_>) -> Result<Sketch> {
    let (section, notes) = (&document.section(schema::PLANT), &mut Notes::default());
    let file = file(section, notes)?;
    let form = Form::read(section, file.as_ref(), None, WORDING, notes)?;
    let delay = delay(section, &form, file.as_ref(), None, 1.0, notes)?.amax();
    let a = match form {
        Form::Matrices(system, descriptor) => explicit(section, system, descriptor)?.into_parts().0,
        Form::Ratios(ratios, _) => {
            let parts = ratios
                .iter()
                .flatten()
                .filter_map(|ratio| ratio.canonical().ok());
            parts.fold(Matrix::zeros(0, 0), |all, part| {
                if all.nrows() < MAX_STATES {
                    diagonal(&all, part.a())
                } else {
                    all
                }
            })
        }
    };
    Ok(Sketch::new(&a, delay))
}

fn file(section: &Section<'_>, notes: &mut Notes) -> Result<Option<Model>> {
    let Some((entry, variables)) = matrices::file(section)? else {
        return Ok(None);
    };
    let model = Model::plant(&variables).map_err(|error| entry.unreadable(error))?;
    model.notes().iter().for_each(|note| notes.add(note));
    Ok(Some(model))
}

fn describe(
    section: &Section<'_>,
    base: Option<&Described>,
    notes: &mut Notes,
) -> Result<Described> {
    let file = file(section, notes)?;
    let mut form = Form::read(
        section,
        file.as_ref(),
        base.map(|base| &base.form),
        WORDING,
        notes,
    )?;
    let (time, dt) = clock::read(
        section,
        file.as_ref(),
        base.map(|base| (base.time, base.plant.dt())),
        notes,
    )?;
    if let Some(base) = base {
        check_like(section, &form, dt, base)?;
    } else if matches!(form, Form::Matrices(_, Some(_))) {
        notes.add("the plant's descriptor E is folded in: A and B stand for E\\A and E\\B, with the same states");
    }
    if let Form::Ratios(ratios, _) = &mut form {
        ratios
            .iter_mut()
            .flatten()
            .for_each(|ratio| ratio.cancel_integrators(time));
    }
    let delay = delay(section, &form, file.as_ref(), base, dt, notes)?;
    let mismatch = match base {
        Some(_) => section.read("mismatch", |entry| entry.number(Sign::NotNegative))?,
        None => None,
    };

    let (paths, basis) = realise(section, &form, &delay, time, mismatch)?;
    let sampled = paths
        .as_plant(time, dt)
        .map_err(|obstacle| unsampled(section, obstacle, dt))?;

    let inputs = 0..sampled.system.inputs();
    let disturbances = match base {
        Some(base) => base.disturbances.clone(),
        None => section
            .read("disturbances", |entry| entry.channels(inputs.len()))?
            .unwrap_or_default(),
    };
    let controls: Vec<_> = inputs
        .filter(|input| !disturbances.contains(input))
        .collect();
    if controls.is_empty() {
        return Err(section.refuse_key(
            "disturbances",
            "names every input, which leaves none to control",
        ));
    }
    let (a, b, c, direct) = sampled.system.into_parts();
    check_no_direct_term(section, &form, &direct, &controls, dt)?;
    let plant = Plant::discrete(a, b.select_columns(&controls), c, dt)
        .and_then(|plant| plant.with_disturbances(b.select_columns(&disturbances)))
        .map_err(|error| section.unusable(error))?;

    let inherited = base.map(|base| base.initial_state.as_slice());
    let untyped = file.as_ref().and_then(Model::initial_state).or(inherited);
    let initial_state = initial_state(section, untyped, sampled.own, basis.is_some())?;
    let is_canonical = basis.as_ref().is_none_or(Basis::is_far_from_companion);
    Ok(Described {
        plant,
        basis: basis.unwrap_or_else(|| Basis::identity(sampled.own)),
        initial_state,
        undelayed: sampled.undelayed,
        is_transfer_function: is_canonical || matches!(form, Form::Ratios(..)),
        time,
        controls,
        disturbances,
        in_file: file,
        form,
        delay,
    })
}

fn check_like(section: &Section<'_>, form: &Form, dt: f64, model: &Described) -> Result<()> {
    let ports = |form: &Form| {
        let (outputs, inputs) = form.shape();
        format!(
            "{} and {}",
            count(inputs, "input"),
            count(outputs, "output")
        )
    };
    let (found, wanted) = (ports(form), ports(&model.form));
    if found != wanted {
        return Err(section.refuse(format_args!(
            "has {found} but [plant] has {wanted}; only the states may differ"
        )));
    }
    let wanted = model.plant.dt();
    if !same_period(dt, wanted) {
        return Err(section.refuse_key(
            "dt",
            format_args!("is {dt} s but must be the loop's period, {wanted} s"),
        ));
    }
    Ok(())
}

/// The dead time in seconds, by output and then input.
fn delay(
    section: &Section<'_>,
    form: &Form,
    file: Option<&Model>,
    base: Option<&Described>,
    dt: f64,
    notes: &mut Notes,
) -> Result<Matrix> {
    let (outputs, inputs) = form.shape();
    let in_file = file.and_then(|file| file.delay(dt));
    if let Some(entry) = section.get("delay") {
        if in_file.is_some() {
            notes.add("`delay` is both in the scenario and in its `file`; the scenario's is used");
        }
        return typed_delay(section, &entry, outputs, inputs);
    }
    match in_file.or(base.map(|base| base.delay.clone())) {
        None => Ok(Matrix::zeros(outputs, inputs)),
        Some(delay) if delay.shape() == (outputs, inputs) => Ok(delay),
        // A `C` that is typed beside the file may have other outputs.
        Some(delay) if delay.ncols() == inputs && delay.row_iter().all(|row| row == delay.row(0)) => {
            Ok(Matrix::from_fn(outputs, inputs, |_, input| delay[(0, input)]))
        }
        Some(_) => Err(section.refuse("needs `delay`: the file's delays are for other inputs or outputs than those typed here")),
    }
}

fn typed_delay(
    section: &Section<'_>,
    entry: &Entry<'_>,
    outputs: usize,
    inputs: usize,
) -> Result<Matrix> {
    let array = entry.array()?;
    if let Some(negative) = array.matrix().iter().find(|&&delay| delay < 0.0) {
        return Err(entry.refuse(format_args!("is {negative} s, but a dead time cannot be negative: the plant would answer before it is driven")));
    }
    let (rows, columns) = array.matrix().shape();
    if (rows, columns) != (outputs, inputs) && rows.min(columns) == 1 {
        let each = entry.per_channel(inputs, "input", Sign::Any)?;
        return Ok(Matrix::from_fn(outputs, inputs, |_, input| each[input]));
    }
    shaped(
        section,
        "delay",
        array,
        Side::Exactly(outputs, "output"),
        Side::Exactly(inputs, "input"),
    )
}

/// The model in states that are safe to compute with, and their basis if they stand for the model's own.
fn realise(
    section: &Section<'_>,
    form: &Form,
    delay: &Matrix,
    time: Time,
    mismatch: Option<f64>,
) -> Result<(Paths, Option<Basis>)> {
    let perturbed = |system: StateSpace, now: bool| {
        let Some(fraction) = mismatch.filter(|_| now) else {
            return Ok(system);
        };
        let (states, (mut a, mut b, c, d)) = (system.states(), system.into_parts());
        perturb(&mut a, &mut b, states, fraction, time);
        StateSpace::new(a, b, c, d).map_err(|error| section.unusable(error))
    };
    let refuse = |obstacle| unsampled(section, obstacle, 1.0);
    if let (None, Form::Ratios(ratios, _)) = (form.own_states(), form) {
        let mut paths = Paths::of_ratios(ratios, delay, time).map_err(refuse)?;
        paths.system = perturbed(paths.system, true)?;
        return Ok((paths, None));
    }
    let (system, descriptor) = form
        .own_states()
        .ok_or_else(|| section.refuse("needs a model"))?;
    // A small change in the coefficients of a polynomial in z moves its roots a long way.
    let system = perturbed(
        explicit(section, system, descriptor)?,
        time == Time::Continuous,
    )?;
    let (system, basis) = conditioned(&system, time);
    let paths =
        Paths::of_system(&perturbed(system, time == Time::Discrete)?, delay).map_err(refuse)?;
    let is_whole = paths.system.states() == basis.states();
    Ok((paths, is_whole.then_some(basis)))
}

fn unsampled(section: &Section<'_>, obstacle: Obstacle, dt: f64) -> Error {
    match obstacle {
        Obstacle::LongDelay(steps) => section.refuse_key("delay", format_args!(
            "comes to {steps} periods of {dt} s over all inputs, and the limit is {MAX_DELAY_STATES}; \
             check that it is in seconds, or sample more slowly"
        )),
        Obstacle::Fraction(delay) => section.refuse_key("delay", format_args!(
            "is {delay} s, but a discrete model's must be a whole number of its periods of {dt} s; \
             round it, or give the continuous model"
        )),
        Obstacle::Large(states) => section.refuse(format_args!(
            "needs at least {states} states for its paths, and the limit is {MAX_STATES}; reduce the \
             model, or give it as `A`, `B` and `C` with a delay for each input"
        )),
        Obstacle::Other(error) => section.unusable(error),
    }
}

fn check_no_direct_term(
    section: &Section<'_>,
    form: &Form,
    direct: &Matrix,
    controls: &[usize],
    dt: f64,
) -> Result<()> {
    let (key, fact) = match form {
        _ if direct.amax() == 0.0 => return Ok(()),
        Form::Matrices(..) => ("D", "is not zero"),
        Form::Ratios(..) => ("num", "has the degree of `den`"),
    };
    let trouble = match direct.select_columns(controls).amax() {
        0.0 => "so y(t) would depend on d(t), but a disturbance can act only from the next step on",
        _ => "so y(t) would depend on u(t), which is computed from it: an algebraic loop",
    };
    Err(section.refuse_key(key, format_args!(
        "{fact} in a discrete plant, {trouble}. Add the sensor's or the actuator's lag to the model, or \
         `delay = {dt}`, or give the continuous model, whose direct term acts on the input held from the \
         step before"
    )))
}

fn initial_state(
    section: &Section<'_>,
    untyped: Option<&[f64]>,
    states: usize,
    are_own: bool,
) -> Result<Vec<f64>> {
    let moves = |state: &[f64]| state.iter().any(|&value| value != 0.0);
    let typed = section.read("x0", Entry::list)?;
    if !are_own && typed.as_deref().or(untyped).is_some_and(moves) {
        return Err(section.refuse_key("x0", "has no meaning for a model that is put together from roots or from several paths; use `y0` and `u0` to say where it rests"));
    }
    match (section.get("x0"), untyped) {
        (Some(entry), _) if are_own => entry.per_channel(states, "state", Sign::Any),
        (None, Some(state)) if state.len() == states => Ok(state.to_vec()),
        (None, Some(state)) if moves(state) => Err(section.refuse(format_args!(
            "has {} and needs an `x0` of its own",
            count(states, "state")
        ))),
        _ => Ok(vec![0.0; states]),
    }
}
