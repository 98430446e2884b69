//! A model as it was saved, and its conversion to seconds.

use super::dynamics::Dynamics;
use super::matrices::is_zero;
use crate::error::{printable, refusal};
use crate::value::Value;
use crate::{Matrix, Result, units};

/// What a file says about time, in the convention of MATLAB and python-control.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum SampleTime {
    /// The file does not say whether the model is continuous or discrete.
    Unstated,
    /// Continuous time: `Ts = 0`.
    Continuous,
    /// Discrete time with this period, in seconds.
    Period(f64),
    /// Discrete time with no period: `Ts = -1` or `dt = True`.
    UnknownPeriod,
}

impl SampleTime {
    /// What a `Ts` or `dt` says.
    pub(super) fn read(name: &str, value: &Value) -> Result<Self> {
        if matches!(value, Value::Flag(true)) {
            return Ok(Self::UnknownPeriod);
        }
        match value
            .to_array()
            .map_err(|error| error.about(name))?
            .map(|array| array.scalar())
        {
            None => Ok(Self::Unstated),
            Some(Some(0.0)) => Ok(Self::Continuous),
            Some(Some(-1.0)) => Ok(Self::UnknownPeriod),
            Some(Some(period)) if period > 0.0 => Ok(Self::Period(period)),
            Some(_) => Err(refusal!(
                Invalid,
                "{name} must be one number: the sample time in seconds, or 0 for continuous time"
            )),
        }
    }

    pub(super) fn period(self) -> Option<f64> {
        match self {
            Self::Period(period) => Some(period),
            _ => None,
        }
    }

    pub(super) fn is_discrete(self) -> bool {
        matches!(self, Self::Period(_) | Self::UnknownPeriod)
    }
}

/// Where a delay acts, which gives it its shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Place {
    Inputs,
    Outputs,
    /// From each input to each output.
    Paths,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Saved {
    pub(super) dynamics: Dynamics,
    pub(super) sample_time: SampleTime,
    pub(super) period: Option<f64>,
    pub(super) initial_state: Option<Vec<f64>>,
    /// Outputs by inputs, in periods if the model is discrete; and the name of a delay that is not zero.
    pub(super) delay: Option<(Matrix, String)>,
    pub(super) notes: Vec<String>,
}

impl Saved {
    pub(super) fn new(dynamics: Dynamics, sample_time: SampleTime) -> Self {
        Self {
            dynamics,
            sample_time,
            period: sample_time.period(),
            initial_state: None,
            delay: None,
            notes: Vec::new(),
        }
    }

    /// Adds a delay that counts as MATLAB's do: in periods if the model is discrete.
    pub(super) fn add_delay(&mut self, name: &str, value: &Value, place: Place) -> Result<()> {
        let array = value.to_array().map_err(|error| error.about(name))?;
        let Some(array) = array.filter(|array| !is_zero(array.matrix())) else {
            return Ok(());
        };
        let (outputs, inputs) = self.dynamics.ports();
        if outputs.saturating_mul(inputs) > crate::limits::EXPANDED_NUMBERS {
            return Err(refusal!(
                TooLarge,
                "the model has too many inputs and outputs; reduce it"
            ));
        }
        let paths = array.with_rows(outputs);
        let delay = match (array.vector(), place) {
            (Some(&[all]), _) => Matrix::from_element(outputs, inputs, all),
            (_, Place::Paths) if paths.shape() == (outputs, inputs) => paths,
            (Some(each), Place::Inputs) if each.len() == inputs => {
                Matrix::from_fn(outputs, inputs, |_, j| each[j])
            }
            (Some(each), Place::Outputs) if each.len() == outputs => {
                Matrix::from_fn(outputs, inputs, |i, _| each[i])
            }
            _ => {
                let (rows, columns) = array.matrix().shape();
                return Err(refusal!(
                    Invalid,
                    "{name} is {rows} x {columns}, which does not fit a model with {outputs} output(s) and {inputs} input(s); correct it, or leave it out if it is no dead time"
                ));
            }
        };
        let is_whole = delay.iter().all(|delay| delay.fract() == 0.0);
        if delay.iter().any(|&delay| delay < 0.0) {
            return Err(refusal!(
                Invalid,
                "{name} is negative; a dead time is 0 or more"
            ));
        } else if self.sample_time.is_discrete() && !is_whole {
            return Err(refusal!(
                Invalid,
                "{name} must be a whole number of periods, since the model is discrete; if it is continuous, save it with Ts = 0"
            ));
        } else if self.sample_time == SampleTime::Unstated && is_whole {
            return Err(refusal!(
                Ambiguous,
                "{name} is in seconds if the model is continuous and in periods if it is discrete; save Ts beside it, with 0 for continuous time"
            ));
        }
        match &mut self.delay {
            Some((sum, _)) => *sum += delay,
            none => *none = Some((delay, name.to_owned())),
        }
        Ok(())
    }

    /// Heeds the model's `TimeUnit`, which is seconds if it is absent or empty, and checks the result.
    pub(super) fn in_seconds(mut self, unit: Option<&Value>) -> Result<Self> {
        let word = match unit {
            None | Some(Value::Empty) => String::new(),
            Some(Value::Text(word)) => printable(&word.trim().to_lowercase()),
            Some(_) => {
                return Err(refusal!(
                    Invalid,
                    "TimeUnit must be a word, such as 'minutes'"
                ));
            }
        };
        let Some(unit) = word
            .is_empty()
            .then_some(1.0)
            .or_else(|| units::seconds(&word))
        else {
            return Err(refusal!(
                Unsupported,
                "TimeUnit is \"{word}\", which is not known; convert the model in MATLAB with chgTimeUnit(sys, 'seconds')"
            ));
        };
        if unit != 1.0 {
            if self.sample_time == SampleTime::Unstated {
                return Err(refusal!(
                    Ambiguous,
                    "time is counted in {word}, but the file does not say whether the model is continuous; save Ts beside it, with 0 for continuous time"
                ));
            }
            let continuous = !self.sample_time.is_discrete();
            self.dynamics.count_seconds(unit, continuous);
            self.period = self.period.map(|period| period * unit);
            if let SampleTime::Period(period) = &mut self.sample_time {
                *period *= unit;
            }
            if let (Some((delay, _)), true) = (&mut self.delay, continuous) {
                *delay *= unit;
            }
            self.notes.push(format!(
                "the file's model counts time in {word}; it is converted to seconds, which dt and every other time in the scenario are in"
            ));
        }
        let mut times = self
            .delay
            .iter()
            .flat_map(|(delay, _)| delay)
            .chain(&self.period);
        if self.dynamics.is_finite() && times.all(|time| time.is_finite()) {
            Ok(self)
        } else {
            Err(refusal!(
                Invalid,
                "a coefficient of the model is infinite or not a number; correct or rescale it"
            ))
        }
    }
}
