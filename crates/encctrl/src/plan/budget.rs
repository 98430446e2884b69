//! The certified error, by source.

use alloc::vec::Vec;
use core::fmt;

use serde::{Deserialize, Serialize};

use crate::Accuracy;

/// One reason why the encrypted loop differs from the unencrypted one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorSource {
    /// Measurements and references are rounded to their steps.
    Quantisation,
    /// The controller's coefficients are rounded to integers.
    Coefficients,
    /// The LWE noise, and the rounding of the outputs that covers it.
    Noise,
    /// The secret dither on the residue.
    Dither,
    /// The part of the controller's state that is older than the window.
    Remainder,
    /// The coefficients are computed in double precision.
    FloatingPoint,
}

impl ErrorSource {
    /// What a user can do when this source is too large.
    pub(crate) fn cure(self) -> &'static str {
        match self {
            Self::Quantisation | Self::Coefficients | Self::Noise | Self::FloatingPoint => {
                "ask for less accuracy, tighten the limits, or lower the loop's gains"
            }
            Self::Dither => {
                "it must span the sensor's resolution, so ask for less accuracy or use a finer sensor"
            }
            Self::Remainder => {
                "ask for less accuracy, leave the window to the planner, sample more slowly, or \
                 speed up the controller's modes that barely show in the residue"
            }
        }
    }
}

impl fmt::Display for ErrorSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Quantisation => "the quantisation of the signals",
            Self::Coefficients => "the rounding of the coefficients",
            Self::Noise => "the encryption noise",
            Self::Dither => "the dither on the residue",
            Self::Remainder => "the state older than the window",
            Self::FloatingPoint => "double-precision arithmetic",
        })
    }
}

/// A plan's certified error: a bound for each signal, and the sources of the largest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Stored", from = "Stored")]
pub struct Budget {
    epsilon: f64,
    sources: Vec<(ErrorSource, f64)>,
    /// Both are empty if every signal has the same accuracy, as in format 1.
    controls: Signals,
    residues: Signals,
    covers_clipping: bool,
}

/// The accuracy and the bound of each control input, or of each residue.
#[derive(Clone, Debug, Default, PartialEq)]
struct Signals {
    accuracies: Vec<f64>,
    bounds: Vec<f64>,
}

impl Budget {
    /// `outputs` has the accuracy and the bound of each of the `controls`, then of each residue.
    pub(crate) fn new(
        sources: Vec<(ErrorSource, f64)>,
        mut outputs: Vec<(f64, f64)>,
        controls: usize,
        covers_clipping: bool,
    ) -> Self {
        let epsilon = outputs.iter().map(|output| output.0).fold(0.0, f64::max);
        if outputs.iter().all(|output| output.0 == epsilon) {
            outputs.clear();
        }
        let (controls, residues) = outputs.split_at(controls.min(outputs.len()));
        let [controls, residues] = [controls, residues].map(|outputs| {
            let (accuracies, bounds) = outputs.iter().copied().unzip();
            Signals { accuracies, bounds }
        });
        Self {
            epsilon,
            sources,
            controls,
            residues,
            covers_clipping,
        }
    }

    /// The accuracy that the plan was made for, or the loosest if each signal has its own.
    pub fn epsilon(&self) -> f64 {
        self.epsilon
    }

    /// The accuracy that the plan was made for.
    pub fn accuracy(&self) -> Accuracy {
        if self.controls.accuracies.is_empty() {
            Accuracy::uniform(self.epsilon)
        } else {
            Accuracy::new(&self.controls.accuracies, &self.residues.accuracies)
        }
    }

    /// The bound on every control input and residue: the largest of their own bounds.
    pub fn total(&self) -> f64 {
        self.sources().map(|(_, bound)| bound).sum()
    }

    /// The bound on control input `index`, from 0. Signals that share one epsilon share the
    /// [`total`](Self::total) too.
    pub fn control_bound(&self, index: usize) -> f64 {
        (self.controls.bounds.get(index).copied()).unwrap_or_else(|| self.total())
    }

    /// The bound on residue `index`, from 0, as [`control_bound`](Self::control_bound) is for a control input.
    pub fn residue_bound(&self, index: usize) -> f64 {
        (self.residues.bounds.get(index).copied()).unwrap_or_else(|| self.total())
    }

    /// Each source with its part of the [`total`](Self::total).
    pub fn sources(&self) -> impl Iterator<Item = (ErrorSource, f64)> + '_ {
        self.sources.iter().copied()
    }

    /// Whether the bounds say anything once the actuator has clipped.
    ///
    /// The bounds compare two closed loops, and that comparison is proved only until either is first
    /// clipped. If this is true, the same bounds also hold at every step, clipped or not, against the
    /// unencrypted controller *fed the same measurements, references and read-back*.
    pub fn covers_clipping(&self) -> bool {
        self.covers_clipping
    }

    /// Whether it holds something that format 1 has no words for.
    pub(crate) fn needs_format_2(&self) -> bool {
        self.covers_clipping || !self.controls.accuracies.is_empty()
    }

    pub(crate) fn is_consistent(&self) -> bool {
        let is_met = |Signals { accuracies, bounds }: &Signals| {
            let mut pairs = accuracies.iter().zip(bounds);
            accuracies.len() == bounds.len()
                && pairs.all(|(&accuracy, bound)| {
                    accuracy <= self.epsilon && (0.0..=accuracy).contains(bound)
                })
        };
        self.epsilon.is_finite()
            && self.sources().all(|(_, bound)| bound >= 0.0)
            && self.total() <= self.epsilon
            && self.controls.bounds.is_empty() == self.residues.bounds.is_empty()
            && is_met(&self.controls)
            && is_met(&self.residues)
    }
}

/// A budget as it is stored. Format 2 adds kinds of entry and no field, so that a format without field
/// names, such as bincode, reads both.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Budget", deny_unknown_fields)]
struct Stored {
    epsilon: f64,
    sources: Vec<(Entry, f64)>,
}

/// What a stored number is. The order is part of the format.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Entry {
    Quantisation,
    Coefficients,
    Noise,
    Dither,
    Remainder,
    FloatingPoint,
    // These four come once for each channel, in order.
    ControlAccuracy,
    ControlBound,
    ResidueAccuracy,
    ResidueBound,
    /// Its number is 1.
    CoversClipping,
}

const SOURCES: [(Entry, ErrorSource); 6] = [
    (Entry::Quantisation, ErrorSource::Quantisation),
    (Entry::Coefficients, ErrorSource::Coefficients),
    (Entry::Noise, ErrorSource::Noise),
    (Entry::Dither, ErrorSource::Dither),
    (Entry::Remainder, ErrorSource::Remainder),
    (Entry::FloatingPoint, ErrorSource::FloatingPoint),
];

impl From<Budget> for Stored {
    fn from(budget: Budget) -> Self {
        let entry_of = |source| SOURCES.into_iter().find(|pair| pair.1 == source);
        let mut sources: Vec<(Entry, f64)> = (budget.sources())
            .filter_map(|(source, bound)| Some((entry_of(source)?.0, bound)))
            .collect();
        for (entry, values) in [
            (Entry::ControlAccuracy, budget.controls.accuracies),
            (Entry::ControlBound, budget.controls.bounds),
            (Entry::ResidueAccuracy, budget.residues.accuracies),
            (Entry::ResidueBound, budget.residues.bounds),
        ] {
            sources.extend(values.into_iter().map(|value| (entry, value)));
        }
        sources.extend(
            budget
                .covers_clipping
                .then_some((Entry::CoversClipping, 1.0)),
        );
        Self {
            epsilon: budget.epsilon,
            sources,
        }
    }
}

impl From<Stored> for Budget {
    fn from(stored: Stored) -> Self {
        let all = |wanted: Entry| -> Vec<f64> {
            let entries = stored.sources.iter().filter(|(entry, _)| *entry == wanted);
            entries.map(|(_, value)| *value).collect()
        };
        let channels = |accuracy, bound| Signals {
            accuracies: all(accuracy),
            bounds: all(bound),
        };
        let source_of = |entry| SOURCES.into_iter().find(|pair| pair.0 == entry);
        Self {
            epsilon: stored.epsilon,
            sources: (stored.sources.iter())
                .filter_map(|&(entry, bound)| Some((source_of(entry)?.1, bound)))
                .collect(),
            controls: channels(Entry::ControlAccuracy, Entry::ControlBound),
            residues: channels(Entry::ResidueAccuracy, Entry::ResidueBound),
            covers_clipping: all(Entry::CoversClipping) == [1.0],
        }
    }
}
