//! `[controller]` as any discrete linear controller, by its matrices.

use encctrl::linear::StateSpace;
use encctrl::{ControlLaw, Plant};

use super::feedback::{self, Feedback, Integrals};
use super::matrices::{self, Side, shaped};
use super::sources::Sources;
use crate::Result;
use crate::document::Sign;
use crate::note::Notes;
use crate::wording::count;

pub(super) const FORM: &str = "x' = A x + B v, u = C x + Cv v, r = D x + E v, where v is \
    the measurements and then the references";

/// The controller, and the whole law if it brings its own residue.
pub(super) fn read(
    sources: &Sources<'_>,
    plant: &Plant,
    notes: &mut Notes,
) -> Result<(Feedback, Option<ControlLaw>)> {
    let section = &sources.section;
    sources.check_period(sources.period(), plant.dt())?;
    if sources.period() == Some(0.0) {
        return Err(section.refuse_key("file", format_args!(
            "holds a continuous controller (its sample time is 0); discretise it first, with c2d(sys, {})", plant.dt()
        )));
    }
    let missing = |key: &str| section.refuse(format_args!("needs `{key}` of {FORM}"));
    let e = sources.array("E", notes)?;
    let has = |key| Ok(section.get(key).is_some() || sources.in_file(key)?.is_some());
    if e.is_none() && (has("D")? || !has("Cv")?) {
        return Err(section.refuse(format_args!(
            "needs `input = \"error\"` and `time` if it is a state-space model from s - y to u. Otherwise \
             it is {FORM}: the direct term is `Cv` there, and `D` and `E` are given together or not at all"
        )));
    }
    let a = matrices::square(
        section,
        "A",
        sources.array("A", notes)?.ok_or_else(|| missing("A"))?,
    )?;
    let states = Side::Exactly(a.nrows(), "controller state");
    let controls = Side::Exactly(plant.inputs(), "plant input");
    let mut required = |key, rows, columns| {
        sources
            .matrix(key, rows, columns, notes)?
            .ok_or_else(|| missing(key))
    };
    let b = required("B", states, Side::Any("measurement and reference"))?;
    let c = required("C", controls, states)?;
    if b.ncols() < plant.outputs() + plant.disturbances() {
        return Err(section.refuse_key("B", format_args!(
            "has {}, but needs one for each of the {}, then one for each reference, and last one for each of the {}",
            count(b.ncols(), "column"), count(plant.outputs(), "measurement"), count(plant.disturbances(), "measured disturbance")
        )));
    }
    let inputs = Side::Exactly(b.ncols(), "column of B");
    let residue = e
        .map(|e| {
            let d = required("D", Side::Any("residue"), states)?;
            Ok((
                shaped(
                    section,
                    "E",
                    e,
                    Side::Exactly(d.nrows(), "row of D"),
                    inputs,
                )?,
                d,
            ))
        })
        .transpose()?;
    let mut direct = sources
        .matrix("Cv", controls, inputs, notes)?
        .unwrap_or_else(|| &c * &b * 0.0);
    let mut on_disturbances = direct.columns_range_mut(b.ncols() - plant.disturbances()..);
    on_disturbances += feedback::feedforward(section, plant)?;

    let initial_state = match section.get("x0") {
        Some(entry) => entry.per_channel(a.nrows(), "controller state", Sign::Any)?,
        None => sources.in_file("x0")?.map_or_else(
            || vec![0.0; a.nrows()],
            |array| array.matrix().as_slice().to_vec(),
        ),
    };
    if initial_state.len() != a.nrows() {
        return Err(section.refuse_key(
            "x0",
            format_args!(
                "has {} for {}",
                count(initial_state.len(), "number"),
                count(a.nrows(), "controller state")
            ),
        ));
    }
    let dynamic = StateSpace::new(a, b, c, direct).map_err(|error| section.unusable(error))?;
    let law = residue.map(|(e, d)| {
        let (a, b, c, direct) = dynamic.clone().into_parts();
        ControlLaw::builder(plant.outputs())
            .state_matrix(a)
            .input_matrix(b)
            .control_matrix(c)
            .control_direct(direct)
            .residue_matrix(d)
            .residue_direct(e)
            .build()?
            .with_initial_state(&initial_state)
    });
    let feedback = Feedback {
        dynamic,
        tracked: None,
        integrals: Integrals::Unknown,
        initial_state,
        key: "A",
        is_continuous: false,
    };
    Ok((
        feedback,
        law.transpose().map_err(|error| section.unusable(error))?,
    ))
}
