//! A linear model from a file.

mod choice;
mod dynamics;
mod matrices;
mod object;
mod polynomials;
mod saved;
mod scope;
mod timing;

use std::path::Path;

use choice::{Candidate, Workspace};
pub use dynamics::{Dynamics, Formula, Pid, Roots, TransferFunction, TransferMatrix};
pub use matrices::Matrices;
pub use saved::SampleTime;
use saved::Saved;

use crate::error::refusal;
use crate::{Matrix, Result, Variables};

/// A linear model as MATLAB, Octave, Modelica or python-control users save it, with time in seconds.
///
/// It is one of MATLAB's `ss`, `tf`, `zpk` and PID objects, or plain variables at the top of the file or
/// in a struct: `A`, `B` and optionally `C`, `D` and `E` (or `Ad`, `Bd`, ... or `Ap`, `Bp`, ...); or a
/// packed `ABCD` with `nx`; or `num` and `den`. Beside them may stand `Ts` or `dt`, `time`, `TimeUnit`,
/// `x0` and delays.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    saved: Saved,
    name: Option<String>,
}

impl Model {
    /// Reads the plant in a file, which must have no delay.
    ///
    /// # Errors
    /// As for [`Variables::read`] and [`from_variables`](Self::from_variables).
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_variables(&Variables::read(path)?)
    }

    /// As [`plant`](Self::plant), for a caller that cannot use a delay.
    ///
    /// # Errors
    /// As for `plant`, and if the model has a delay.
    pub fn from_variables(variables: &Variables) -> Result<Self> {
        let model = Self::plant(variables)?;
        match &model.saved.delay {
            None => Ok(model),
            Some((_, name)) => Err(variables.locate(refusal!(
                Unsupported,
                "{name} is not zero; turn the delay into states first, in MATLAB with absorbDelay(c2d(sys, Ts))"
            ))),
        }
    }

    /// Finds the plant among some variables: the plain ones at the top, or else the object or struct that
    /// [`Variables::plant_name`] gives. The caller must heed its [`delay`](Self::delay).
    ///
    /// # Errors
    /// If there is no plant or there may be several, or if it has anything that cannot be used.
    pub fn plant(variables: &Variables) -> Result<Self> {
        let workspace = Workspace::new(variables);
        workspace
            .plant()
            .and_then(|found| Self::new(variables, found, workspace.note("plant", found)))
            .map_err(|error| variables.locate(error))
    }

    /// Finds a controller that acts on the error: an object, or `num` and `den`. It is the one that
    /// [`Variables::controller_name`] gives, or else the only model. `None` means that the variables are
    /// plain gains or matrices, if anything.
    ///
    /// # Errors
    /// If there may be several controllers, or the one has anything that cannot be used.
    pub fn controller(variables: &Variables) -> Result<Option<Self>> {
        let workspace = Workspace::new(variables);
        let read = |found| Self::new(variables, found, workspace.note("controller", found));
        workspace
            .controller()
            .and_then(|found| found.map(read).transpose())
            .map_err(|error| variables.locate(error))
    }

    fn new(variables: &Variables, found: &Candidate<'_>, note: Option<String>) -> Result<Self> {
        let mut saved = found.read()?;
        saved.notes.splice(..0, note);
        let name = match (found, variables.selected()) {
            (Candidate::Object(_, object), _) => Some(object.name.clone()),
            (_, outer) if found.name().is_empty() => outer.map(str::to_owned),
            (_, Some(outer)) => Some(format!("{outer}.{}", found.name())),
            (_, None) => Some(found.name().to_owned()),
        };
        Ok(Self { saved, name })
    }

    /// The object or struct that the model came from, unless it is in plain variables at the top.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// What the user should be told of how the model was read.
    pub fn notes(&self) -> &[String] {
        &self.saved.notes
    }

    /// The matrices, polynomials or gains.
    pub fn dynamics(&self) -> &Dynamics {
        &self.saved.dynamics
    }

    /// Whether the model is continuous or discrete.
    pub fn sample_time(&self) -> SampleTime {
        self.saved.sample_time
    }

    /// The file's positive `Ts` or `dt`. A continuous model may have one too, to be sampled at.
    pub fn period(&self) -> Option<f64> {
        self.saved.period
    }

    /// The file's `x0`.
    pub fn initial_state(&self) -> Option<&[f64]> {
        self.saved.initial_state.as_deref()
    }

    /// The dead time in seconds, with a row for each output and a column for each input; `None` if there
    /// is none. A discrete model counts its delays in periods, which are `dt` seconds long.
    pub fn delay(&self, dt: f64) -> Option<Matrix> {
        let (delay, _) = self.saved.delay.as_ref()?;
        Some(
            delay
                * if self.sample_time().is_discrete() {
                    dt
                } else {
                    1.0
                },
        )
    }

    /// The [`delay`](Self::delay) as one number for each input, or `None` if it differs by output.
    pub fn input_delay(&self, dt: f64) -> Option<Vec<f64>> {
        let Some(delay) = self.delay(dt) else {
            return Some(vec![0.0; self.dynamics().ports().1]);
        };
        let first = delay.row_iter().next()?;
        delay
            .row_iter()
            .all(|row| row == first)
            .then(|| first.iter().copied().collect())
    }
}

impl Variables {
    /// The object or struct that is the plant: the one called `plant`, else the one with a customary name
    /// such as `G`, `P` or `sys`, else the only model that is no controller.
    ///
    /// # Errors
    /// If several fit equally well.
    pub fn plant_name(&self) -> Result<Option<&str>> {
        let found = Workspace::new(self)
            .named_plant()
            .map(|found| found.map(Candidate::name));
        found.map_err(|error| self.locate(error))
    }

    /// The object or struct that is the controller: a PID, or one with a customary name such as `C`, `K`
    /// or `controller`.
    ///
    /// # Errors
    /// If several fit equally well.
    pub fn controller_name(&self) -> Result<Option<&str>> {
        let found = Workspace::new(self)
            .named_controller()
            .map(|found| found.map(Candidate::name));
        found.map_err(|error| self.locate(error))
    }
}
