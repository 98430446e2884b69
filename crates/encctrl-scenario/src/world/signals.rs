//! References and attacks, as functions of the step.

use std::f64::consts::TAU;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::rows::Rows;

/// One term of the setpoints or the disturbances, from their operating point. Every `Vec` has a number for each channel.
#[derive(Clone)]
pub(crate) enum Reference {
    /// Holds its last row after the file ends.
    Recorded(Arc<Rows>),
    Step {
        span: Range<u64>,
        value: Vec<f64>,
    },
    /// Holds its last value after the span.
    Ramp {
        span: Range<u64>,
        slope: Vec<f64>,
    },
    Sine {
        span: Range<u64>,
        amplitude: Vec<f64>,
        period: f64,
    },
}

/// Leaves out the values, which are private.
impl fmt::Debug for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reference").finish_non_exhaustive()
    }
}

impl Reference {
    pub(crate) fn add_to(&self, reference: &mut [f64], step: u64) {
        let (levels, factor) = match self {
            Self::Recorded(rows) => (rows.held_at(step), 1.0),
            Self::Step { span, value } => (&value[..], f64::from(span.contains(&step))),
            Self::Ramp { span, slope } => (
                &slope[..],
                (step.clamp(span.start, span.end) - span.start) as f64,
            ),
            Self::Sine {
                span,
                amplitude,
                period,
            } if span.contains(&step) => (
                &amplitude[..],
                (TAU * ((step - span.start) as f64 % period) / period).sin(),
            ),
            Self::Sine { .. } => return,
        };
        add_scaled(reference, levels, factor);
    }
}

/// One attack, which acts during `span`.
#[derive(Clone, Debug)]
pub(crate) struct Attack {
    pub(crate) span: Range<u64>,
    pub(crate) effect: Effect,
}

/// What an attack does. Every `Vec<f64>` has a number for each channel.
#[derive(Clone, Debug)]
pub(crate) enum Effect {
    /// Added to the measurements, and zero after the file ends.
    Recorded(Arc<Rows>),
    Bias(Vec<f64>),
    Ramp(Vec<f64>),
    /// Uniform between plus and minus the amplitude.
    Random(Vec<f64>),
    /// Plays the last `length` readings over and over. A frozen sensor is a replay of one.
    Replay {
        channels: Vec<usize>,
        length: usize,
    },
    ActuatorBias(Vec<f64>),
}

impl Attack {
    /// Whether it replaces measurements with earlier ones, which cuts the feedback.
    pub(crate) fn opens_the_loop(&self) -> bool {
        matches!(self.effect, Effect::Replay { .. })
    }
}

/// The readings that a replay attack has recorded, as a ring.
#[derive(Clone, Debug, Default)]
pub(super) struct Tape {
    values: Vec<f64>,
    position: usize,
}

impl Tape {
    /// Records the `channels` of a measurement or, if `play`, overwrites them with those of `length` steps ago.
    pub(super) fn pass(
        &mut self,
        measurement: &mut [f64],
        channels: &[usize],
        length: usize,
        play: bool,
    ) {
        for &channel in channels {
            match self.values.get_mut(self.position) {
                None => self.values.push(measurement[channel]),
                Some(recorded) if play => measurement[channel] = *recorded,
                Some(recorded) => *recorded = measurement[channel],
            }
            self.position = (self.position + 1) % (length * channels.len());
        }
    }
}

pub(crate) fn add_scaled(target: &mut [f64], levels: &[f64], factor: f64) {
    for (value, level) in target.iter_mut().zip(levels) {
        *value += factor * level;
    }
}
