//! A linear model in a section: matrices, polynomials or a file.

use encctrl::linear::StateSpace;
use encctrl::{MAX_CHANNELS, MAX_STATES};
use encctrl_files::{Array, Dynamics, Model};

use super::matrices::{self, Side, shaped, typed_or};
use crate::document::{Polynomials, Section};
use crate::model::ratio::{Flaw, Ratio};
use crate::note::Notes;
use crate::{Matrix, Result};

const MATRICES: [&str; 5] = ["A", "B", "C", "D", "E"];
/// A matrix with a larger condition number than this has no inverse worth using.
const SINGULAR: f64 = 1e12;

/// A model as it was given.
#[derive(Clone, Debug)]
pub(super) enum Form {
    /// `E x' = A x + B u`, `y = C x + D u`.
    Matrices(StateSpace, Option<Matrix>),
    /// By output and then input, with `num` and `den` if they were typed.
    Ratios(Vec<Vec<Ratio>>, Option<[Polynomials; 2]>),
}

/// What a model's ports are called, and the cure for one that is improper.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wording {
    pub(super) input: &'static str,
    pub(super) output: &'static str,
    pub(super) improper: &'static str,
}

impl Form {
    /// What the section leaves out comes from its file, or failing that from `base`.
    pub(super) fn read(
        section: &Section<'_>,
        file: Option<&Model>,
        base: Option<&Self>,
        wording: Wording,
        notes: &mut Notes,
    ) -> Result<Self> {
        let from_file = |function| {
            Ratio::from_file(function).map_err(|flaw| {
                section.refuse_key(
                    "file",
                    format_args!("holds a transfer function that {}", describe(flaw, wording)),
                )
            })
        };
        let form = if section.any(&["num", "den"]).is_some() {
            section.forbid(
                &["file"],
                "cannot be combined with `num` and `den`; give one or the other",
            )?;
            typed_ratios(section, base, wording)?
        } else {
            match (file.map(Model::dynamics), base) {
                (Some(Dynamics::TransferFunction(function)), _) => {
                    Self::Ratios(vec![vec![from_file(function)?]], None)
                }
                (Some(Dynamics::TransferMatrix(matrix)), _) => {
                    check_ports(section, "file", matrix.outputs(), matrix.inputs())?;
                    let row = |output| {
                        (0..matrix.inputs())
                            .map(|input| from_file(matrix.entry(output, input)))
                            .collect()
                    };
                    Self::Ratios((0..matrix.outputs()).map(row).collect::<Result<_>>()?, None)
                }
                (Some(Dynamics::StateSpace(file)), base) => {
                    let base = base.and_then(Self::own_states);
                    let c = file.c().or(base.as_ref().map(|(system, _)| system.c()));
                    return state_space(
                        section,
                        [Some(file.a()), Some(file.b()), c, file.d(), file.e()],
                        wording,
                        notes,
                    );
                }
                (Some(_), _) => {
                    return Err(section
                        .refuse_key("file", "holds a kind of model that cannot be used here"));
                }
                (None, Some(base)) if section.any(&MATRICES).is_none() => base.clone(),
                (None, base) => {
                    let base = base.and_then(Self::own_states);
                    let untyped = base.as_ref().map_or([None; 5], |(system, e)| {
                        let direct = Some(system.d()).filter(|d| d.amax() > 0.0);
                        [
                            Some(system.a()),
                            Some(system.b()),
                            Some(system.c()),
                            direct,
                            e.as_ref(),
                        ]
                    });
                    return state_space(section, untyped, wording, notes);
                }
            }
        };
        section.forbid(
            &MATRICES,
            "cannot be combined with a transfer function; give one or the other",
        )?;
        if let Self::Ratios(ratios, _) = &form
            && ratios.iter().flatten().all(Ratio::is_zero)
        {
            return Err(section.refuse_key("num", "needs a coefficient that is not zero"));
        }
        Ok(form)
    }

    /// The number of outputs and of inputs.
    pub(super) fn shape(&self) -> (usize, usize) {
        match self {
            Self::Matrices(system, _) => system.d().shape(),
            Self::Ratios(ratios, _) => (ratios.len(), ratios[0].len()),
        }
    }

    /// The matrices and the descriptor, if the model has states that a user can refer to. Those of one
    /// ratio of polynomials are `tf2ss`'s.
    pub(super) fn own_states(&self) -> Option<(StateSpace, Option<Matrix>)> {
        match self {
            Self::Matrices(system, descriptor) => Some((system.clone(), descriptor.clone())),
            Self::Ratios(ratios, _) if self.shape() == (1, 1) && !ratios[0][0].has_roots() => {
                Some((ratios[0][0].canonical().ok()?, None))
            }
            Self::Ratios(..) => None,
        }
    }
}

/// The same model with no descriptor, and the same states.
pub(super) fn explicit(
    section: &Section<'_>,
    system: StateSpace,
    descriptor: Option<Matrix>,
) -> Result<StateSpace> {
    let Some(mut e) = descriptor else {
        return Ok(system);
    };
    let (mut a, mut b, c, d) = system.into_parts();
    // Equations come in any units (picofarads beside henries), so each is scaled first.
    for row in 0..e.nrows() {
        let size = e.row(row).amax();
        for matrix in [&mut e, &mut a, &mut b] {
            matrix.row_mut(row).unscale_mut(size);
        }
    }
    let inverse = e
        .clone()
        .full_piv_lu()
        .try_inverse()
        .filter(|inverse| e.norm() * inverse.norm() < SINGULAR);
    inverse
        .and_then(|inverse| StateSpace::new(&inverse * a, &inverse * b, c, d).ok())
        .ok_or_else(|| {
            section.refuse_key(
            "E",
            "is singular, so the model has algebraic equations; eliminate them first (in MATLAB, \
             sys = ss(sys, 'explicit'))",
        )
        })
}

fn describe(flaw: Flaw, wording: Wording) -> String {
    match flaw {
        Flaw::ZeroDenominator => {
            "divides by zero: `den` needs a coefficient that is not zero".to_owned()
        }
        Flaw::Order(order) => {
            format!("has order {order}, and the limit is {MAX_STATES}; reduce the model")
        }
        Flaw::Improper {
            numerator,
            denominator,
        } => format!(
            "is improper: its numerator has degree {numerator} and its denominator degree {denominator}, \
             so it would need inputs from the future; {}",
            wording.improper
        ),
        Flaw::Overflow => {
            "has coefficients that overflow; give it in larger units of time".to_owned()
        }
    }
}

fn check_ports(
    section: &Section<'_>,
    key: &'static str,
    outputs: usize,
    inputs: usize,
) -> Result<()> {
    if [outputs, inputs]
        .iter()
        .all(|count| (1..=MAX_CHANNELS).contains(count))
    {
        return Ok(());
    }
    Err(section.refuse_key(key, format_args!("is a {outputs}x{inputs} transfer matrix, which must have from 1 to {MAX_CHANNELS} outputs and inputs")))
}

fn typed_ratios(section: &Section<'_>, base: Option<&Form>, wording: Wording) -> Result<Form> {
    let keys = ["num", "den"];
    let inherited = match base {
        Some(Form::Ratios(_, typed)) => typed.as_ref(),
        _ => None,
    };
    let is_matrix = |index: usize| match section.get(keys[index]) {
        Some(entry) => entry.is_three_deep(),
        None => inherited.is_some_and(|both| matches!(both[index], Polynomials::Grid(_))),
    };
    let read = |index: usize| match (section.get(keys[index]), inherited) {
        (None, Some(both)) => Ok(both[index].clone()),
        _ => section
            .require(keys[index], "the coefficients from the highest power down")?
            .polynomials(is_matrix(1 - index)),
    };
    let both = [read(0)?, read(1)?];
    let (outputs, inputs) = match both.each_ref().map(Polynomials::shape) {
        [Some(above), Some(below)] if above != below => {
            return Err(section.refuse_key("den", format_args!(
                "is a {}x{} matrix of polynomials but `num` is {}x{}; both go by output and then input",
                below.0, below.1, above.0, above.1
            )));
        }
        [above, below] => above.or(below).unwrap_or((1, 1)),
    };
    check_ports(section, "num", outputs, inputs)?;
    let ratio = |output: usize, input: usize| {
        Ratio::new(both[0].at(output, input), both[1].at(output, input)).map_err(|flaw| {
            let place = match outputs * inputs {
                1 => String::new(),
                _ => format!(", from input {} to output {},", input + 1, output + 1),
            };
            section.refuse_key(
                "num",
                format_args!("over `den`{place} {}", describe(flaw, wording)),
            )
        })
    };
    let ratios = (0..outputs).map(|output| (0..inputs).map(|input| ratio(output, input)).collect());
    Ok(Form::Ratios(ratios.collect::<Result<_>>()?, Some(both)))
}

fn state_space(
    section: &Section<'_>,
    untyped: [Option<&Matrix>; 5],
    wording: Wording,
    notes: &mut Notes,
) -> Result<Form> {
    let Wording { input, output, .. } = wording;
    let [a, b, c, d, e] = std::array::from_fn(|index| {
        typed_or(
            section,
            MATRICES[index],
            untyped[index].cloned().map(Array::from),
            notes,
        )
    });
    let needs = |what: &str| section.refuse(format_args!("needs {what}"));
    let a = a?.ok_or_else(|| {
        needs("a model: the matrices `A`, `B` and `C`, or `num` and `den`, or a `file`")
    })?;
    let b = b?.ok_or_else(|| {
        needs(&format!(
            "`B`, with a row for each state and a column for each {input}"
        ))
    })?;
    let c = c?.ok_or_else(|| {
        needs(&format!(
            "`C`, with a row for each {output} and a column for each state"
        ))
    })?;

    // A gain that was saved as a model has no states.
    let is_static = a.matrix().is_empty() && section.any(&MATRICES[..3]).is_none();
    let (a, b, c) = if is_static {
        (a.into_matrix(), b.into_matrix(), c.into_matrix())
    } else {
        let a = matrices::square(section, "A", a)?;
        let states = Side::Exactly(a.nrows(), "state");
        (
            a,
            shaped(section, "B", b, states, Side::Any(input))?,
            shaped(section, "C", c, Side::Any(output), states)?,
        )
    };
    let d = match d?.filter(|d| d.matrix().iter().any(|&entry| entry != 0.0)) {
        Some(d) => shaped(
            section,
            "D",
            d,
            Side::Exactly(c.nrows(), output),
            Side::Exactly(b.ncols(), input),
        )?,
        None => Matrix::zeros(c.nrows(), b.ncols()),
    };
    let states = Side::Exactly(a.nrows(), "state");
    let e = e?
        .map(|e| shaped(section, "E", e, states, states))
        .transpose()?;
    Ok(Form::Matrices(
        StateSpace::new(a, b, c, d).map_err(|error| section.unusable(error))?,
        e,
    ))
}
