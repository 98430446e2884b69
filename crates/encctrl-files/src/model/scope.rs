//! A model that is saved as plain variables, at the top of a file or in a struct.

use std::collections::BTreeSet;

use super::dynamics::Dynamics;
use super::matrices::{Matrices, is_identity, is_zero};
use super::saved::{SampleTime, Saved};
use super::{polynomials, timing};
use crate::error::refusal;
use crate::value::field_name;
use crate::variables::Entry;
use crate::{Array, Matrix, Result, Variables};

/// The names under which a model is saved.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    /// `A`, `B`, ... with this after each letter.
    Matrices(&'static str),
    Packed,
    Polynomials(&'static str, &'static str),
}

const DISCRETISED: Form = Form::Matrices("d");
const FORMS: [Form; 6] = [
    Form::Matrices(""),
    Form::Packed,
    DISCRETISED,
    Form::Matrices("p"),
    Form::Polynomials("num", "den"),
    Form::Polynomials("numerator", "denominator"),
];

/// The top of a file or one struct. All of a model comes from one scope, so that a controller's `D`
/// is never taken for the plant's.
pub(super) struct Scope<'a> {
    variables: &'a Variables,
    name: &'a str,
    form: Form,
    /// The scope has a discretised model beside `form`, so its period says nothing about `form`.
    also_discretised: bool,
}

impl<'a> Scope<'a> {
    /// Every scope that holds a model.
    pub(super) fn all(variables: &'a Variables) -> Vec<Self> {
        let present: BTreeSet<_> = variables.names().map(str::to_ascii_lowercase).collect();
        let holds = |scope: &str, form: Form| {
            let has =
                |field: &str| present.contains(&field_name(scope, field).to_ascii_lowercase());
            match form {
                Form::Matrices(suffix) => has(&format!("a{suffix}")) && has(&format!("b{suffix}")),
                Form::Packed => has("abcd"),
                Form::Polynomials(numerator, denominator) => has(numerator) && has(denominator),
            }
        };
        let names: BTreeSet<_> = variables
            .names()
            .map(|name| name.rsplit_once('.').map_or("", |(outer, _)| outer))
            .collect();
        names
            .into_iter()
            .filter_map(|name| {
                let form = FORMS.into_iter().find(|&form| holds(name, form))?;
                let also_discretised = form != DISCRETISED && holds(name, DISCRETISED);
                Some(Self {
                    variables,
                    name,
                    form,
                    also_discretised,
                })
            })
            .collect()
    }

    /// Empty at the top of the file.
    pub(super) fn name(&self) -> &'a str {
        self.name
    }

    pub(super) fn has_polynomials(&self) -> bool {
        matches!(self.form, Form::Polynomials(..))
    }

    /// Whether these are more likely the single numbers `a` and `b` of a formula than a model.
    pub(super) fn may_be_parameters(&self) -> bool {
        let is_lower = matches!(self.entry("A"), Ok(Some((name, _))) if name == "a");
        is_lower && matches!(self.get("A"), Ok(Some(a)) if a.scalar().is_some())
    }

    fn entry(&self, field: &str) -> Result<Option<&'a Entry>> {
        self.variables.find_full(&field_name(self.name, field))
    }

    fn get(&self, field: &str) -> Result<Option<Array>> {
        self.entry(field)?
            .map_or(Ok(None), |entry| self.variables.convert(entry))
    }

    fn require(&self, field: &str) -> Result<Array> {
        self.get(field)?
            .ok_or_else(|| refusal!(Missing, "{} is empty", field_name(self.name, field)))
    }

    fn vector(&self, field: &str, array: &Array) -> Result<Vec<f64>> {
        let (rows, columns) = array.matrix().shape();
        let name = field_name(self.name, field);
        array.vector().map(Vec::from).ok_or_else(|| {
            refusal!(
                Invalid,
                "{name} is {rows} x {columns}, but must be one row or one column"
            )
        })
    }

    pub(super) fn model(&self) -> Result<Saved> {
        let value = |field| self.entry(field).map(|entry| entry.map(|(_, value)| value));
        let dynamics = match self.form {
            Form::Matrices(suffix) => Dynamics::StateSpace(self.matrices(suffix)?),
            Form::Packed => {
                let states = self.get("nx")?.and_then(|nx| nx.scalar());
                Dynamics::StateSpace(Matrices::unpack(self.require("ABCD")?.matrix(), states)?)
            }
            Form::Polynomials(numerator, denominator) => {
                let named = |field| match self.entry(field)? {
                    Some((name, value)) => Ok((name.as_str(), value)),
                    None => Err(self.variables.missing(&format!("no {field}"))),
                };
                polynomials::read([named(numerator)?, named(denominator)?], value("Variable")?)?
            }
        };
        let (sample_time, period) = self.timing()?;
        let mut saved = Saved::new(dynamics, sample_time);
        saved.period = period;
        saved.initial_state = self
            .get("x0")?
            .map(|x0| self.vector("x0", &x0))
            .transpose()?;
        let prefix = field_name(self.name, "");
        let beside = (self.variables.entries().iter())
            .filter_map(|entry| Some((entry.0.strip_prefix(&prefix)?, entry)));
        timing::add_delays(&mut saved, beside)?;
        saved.in_seconds(value("TimeUnit")?.or(value("time_unit")?))
    }

    fn matrices(&self, suffix: &str) -> Result<Matrices> {
        // A saved workspace may have a damping d or an error e beside A, B and C: A's case comes first.
        let is_lower = |full: &str| {
            full.rsplit('.')
                .next()
                .is_some_and(|field| field.starts_with(char::is_lowercase))
        };
        let lower = self
            .entry(&format!("A{suffix}"))?
            .is_some_and(|(full, _)| is_lower(full));
        let spell = |letter: char, suffix: &str| {
            format!(
                "{}{suffix}",
                if lower {
                    letter.to_ascii_lowercase()
                } else {
                    letter
                }
            )
        };
        // Discretising leaves C and D alone, so they often keep their plain names.
        let name = |letter: char| -> Result<String> {
            let own = spell(letter, suffix);
            let plain = self.form == DISCRETISED
                && matches!(letter, 'C' | 'D')
                && self.entry(&own)?.is_none();
            Ok(if plain { spell(letter, "") } else { own })
        };
        let mismatch = |letter: &str, matrix: &Matrix, demand: String| {
            let (rows, columns) = matrix.shape();
            refusal!(
                Invalid,
                "{} is {rows} x {columns}, but must {demand}",
                field_name(self.name, letter)
            )
        };

        let a = self.require(&name('A')?)?.into_matrix();
        let n = a.nrows();
        if !a.is_square() {
            return Err(mismatch(&name('A')?, &a, "be square".to_owned()));
        }
        let b = self.require(&name('B')?)?.with_rows(n);
        if b.nrows() != n {
            return Err(mismatch(
                &name('B')?,
                &b,
                format!("have a row for each of the {n} states"),
            ));
        }
        let c = self.get(&name('C')?)?.map(|c| c.with_columns(n));
        if let Some(c) = c.as_ref().filter(|c| c.ncols() != n) {
            return Err(mismatch(
                &name('C')?,
                c,
                format!("have a column for each of the {n} states"),
            ));
        }
        let extra =
            |letter: char, role: &str, shape: (usize, usize), trivial: fn(&Matrix) -> bool| {
                let field = name(letter)?;
                let Some(entry) = self.entry(&field)? else {
                    return Ok(None);
                };
                let found = self
                    .variables
                    .convert(entry)
                    .map(|array| array.map(|array| array.with_rows(shape.0)));
                if is_lower(&entry.0) != lower {
                    return match found {
                        Ok(Some(matrix)) if matrix.shape() == shape && !trivial(&matrix) => {
                            Err(refusal!(
                                Ambiguous,
                                "{} may be the {role} or something else; rename it \
                                 {field} if it is, or leave it out",
                                entry.0
                            ))
                        }
                        _ => Ok(None),
                    };
                }
                match found?.filter(|matrix| !trivial(matrix)) {
                    Some(matrix) if matrix.shape() != shape => {
                        let demand = format!(
                            "be {} x {} as the {role}; leave it out if it is something else",
                            shape.0, shape.1
                        );
                        Err(mismatch(&field, &matrix, demand))
                    }
                    matrix => Ok(matrix),
                }
            };
        let outputs = c.as_ref().map_or(n, Matrix::nrows);
        let d = extra('D', "direct term", (outputs, b.ncols()), is_zero)?;
        let e = extra('E', "descriptor matrix", (n, n), is_identity)?;
        let none = || Matrix::zeros(0, 0);
        Matrices::new(a, b, c)?
            .with_direct(d.unwrap_or_else(none))?
            .with_descriptor(e.unwrap_or_else(none))
    }

    fn timing(&self) -> Result<(SampleTime, Option<f64>)> {
        let entry = |field: &str| self.entry(field);
        let (stated, period) = timing::sample_time(entry)?;
        let discrete = period.map_or(SampleTime::UnknownPeriod, SampleTime::Period);
        let sample_time = match (timing::is_continuous(entry)?, stated) {
            (Some(true), SampleTime::UnknownPeriod) => {
                return Err(refusal!(
                    Ambiguous,
                    "time is \"continuous\" but the sample time marks the model as discrete; correct one of them"
                ));
            }
            (Some(true), _) => SampleTime::Continuous,
            (Some(false), SampleTime::Continuous) => {
                return Err(refusal!(
                    Ambiguous,
                    "time is \"discrete\" but the sample time is 0; correct one of them"
                ));
            }
            (Some(false), _) => discrete,
            _ if self.form == DISCRETISED => discrete,
            (_, SampleTime::Period(_)) if self.also_discretised => SampleTime::Unstated,
            _ => stated,
        };
        Ok((sample_time, period))
    }
}
