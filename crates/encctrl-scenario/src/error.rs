//! Why a scenario was refused or a run could not go on.

use std::fmt::Display;

/// The result of this crate's fallible calls.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a scenario was refused or a run could not go on. Its message names the cause and the cure.
#[derive(Clone, Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<Cause>);

#[derive(Clone, Debug, thiserror::Error)]
enum Cause {
    #[error("{place}{cause}")]
    Refusal {
        /// Empty, or the file and line with a colon after them.
        place: String,
        cause: String,
        cure: Option<Cure>,
    },
    #[error(transparent)]
    File(encctrl_files::Error),
    #[error(
        "the plant ran away: its signals overflowed at step {step}. An unstable plant does that when \
         saturation or an attack breaks its feedback; raise [limits], or weaken or shorten the attack"
    )]
    Runaway { step: u64 },
    #[error("{0}")]
    Loop(String),
}

/// What a refusal knows of a way out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cure {
    /// The loop is unstable when sampled at this period, and may not be at a shorter one.
    MaybeFasterThan(f64),
    /// The scenario was tried with this period, and plans.
    Period(f64),
    /// The scenario was tried with this accuracy, and plans.
    Epsilon(f64),
}

impl Error {
    pub(crate) fn refusal(file: Option<&str>, line: Option<usize>, cause: impl Display) -> Self {
        let place = match (file, line) {
            (Some(file), Some(line)) => format!("{file}, line {line}: "),
            (Some(file), None) => format!("{file}: "),
            (None, _) => String::new(),
        };
        Self(Box::new(Cause::Refusal {
            place,
            cause: cause.to_string(),
            cure: None,
        }))
    }

    /// The same refusal, with `more` at the end of its message.
    pub(crate) fn with_cure(mut self, new: Cure, more: impl Display) -> Self {
        if let Cause::Refusal { cause, cure, .. } = &mut *self.0 {
            cause.push_str(&more.to_string());
            *cure = Some(new);
        }
        self
    }

    pub(crate) fn cure(&self) -> Option<Cure> {
        match *self.0 {
            Cause::Refusal { cure, .. } => cure,
            _ => None,
        }
    }

    pub(crate) fn file(error: encctrl_files::Error) -> Self {
        Self(Box::new(Cause::File(error)))
    }

    pub(crate) fn runaway(step: u64) -> Self {
        Self(Box::new(Cause::Runaway { step }))
    }

    pub(crate) fn in_loop(cause: impl Display) -> Self {
        Self(Box::new(Cause::Loop(cause.to_string())))
    }

    /// Whether the simulated plant's signals outgrew floating point. The steps before that are sound.
    pub fn is_runaway(&self) -> bool {
        matches!(*self.0, Cause::Runaway { .. })
    }

    /// The message without the scenario's name and line.
    pub fn cause(&self) -> String {
        match &*self.0 {
            Cause::Refusal { cause, .. } => cause.clone(),
            other => other.to_string(),
        }
    }

    /// The period that the message offers, in seconds. The scenario was tried with it, and has a plan.
    pub fn workable_period(&self) -> Option<f64> {
        match self.cure() {
            Some(Cure::Period(period)) => Some(period),
            _ => None,
        }
    }

    /// The `epsilon` that the message offers. The scenario was tried with it, and has a plan.
    pub fn workable_epsilon(&self) -> Option<f64> {
        match self.cure() {
            Some(Cure::Epsilon(epsilon)) => Some(epsilon),
            _ => None,
        }
    }
}
