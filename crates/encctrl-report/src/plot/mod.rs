//! Plots against time, as SVG.
//!
//! Plotters chooses the ticks and draws the grid, curves and marks. Its picture is stretched to fill
//! whatever space the page gives it, and the labels are set over it at percentages. So a plot fits any
//! window without a script, and its text stays the same size.

mod axis;
mod draw;

pub(crate) use axis::Scale;
pub(crate) use draw::draw;

use crate::envelope::{Envelope, MAX_BUCKETS};

/// The colours and strokes of every [`Ink`], chosen to show on both white and black.
pub(crate) const STYLE: &str = include_str!("plot.css");

/// What something in a plot stands for. Each is a class in [`STYLE`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ink {
    Grid,
    Measurement,
    Reference,
    Control,
    Residue,
    Error,
    Level,
    Attack,
    Alarm,
    Fallback,
    LimitEvent,
    NoResidue,
}

impl Ink {
    pub(crate) fn class(self) -> &'static str {
        match self {
            Self::Grid => "grid",
            Self::Measurement => "measurement",
            Self::Reference => "reference",
            Self::Control => "control",
            Self::Residue => "residue",
            Self::Error => "error",
            Self::Level => "level",
            Self::Attack => "attack",
            Self::Alarm => "alarm",
            Self::Fallback => "fallback",
            Self::LimitEvent => "limit",
            Self::NoResidue => "blind",
        }
    }
}

/// A signal with its name in the legend.
pub(crate) struct Series<'a> {
    pub(crate) name: String,
    pub(crate) ink: Ink,
    pub(crate) values: &'a Envelope,
}

/// One set of axes and what is on it.
pub(crate) struct Panel<'a> {
    /// At least one. The first gives the span of time.
    pub(crate) curves: Vec<Series<'a>>,
    /// Signals of zeros and ones, each shown as a strip along the top.
    pub(crate) events: Vec<Series<'a>>,
    /// Thresholds, bounds or limits, each with its name.
    pub(crate) levels: Vec<(String, f64)>,
    pub(crate) attack_start: Option<u64>,
    pub(crate) scale: Scale,
    pub(crate) dt: f64,
    /// Whether the panel spans the page, and so has room for more detail.
    pub(crate) wide: bool,
}

impl<'a> Panel<'a> {
    /// Adds a strip for an event, if it ever happened.
    pub(crate) fn with_event(mut self, name: &str, ink: Ink, values: &'a Envelope) -> Self {
        if values.finite.high > 0.0 {
            self.events.push(Series {
                name: name.to_owned(),
                ink,
                values,
            });
        }
        self
    }

    /// The name and ink of the curves, the levels and the events.
    pub(crate) fn legend(&self) -> Vec<(&str, Ink)> {
        let curves = self
            .curves
            .iter()
            .map(|series| (series.name.as_str(), series.ink));
        let levels = self
            .levels
            .iter()
            .map(|(name, _)| (name.as_str(), Ink::Level));
        curves
            .chain(levels)
            .chain(
                self.events
                    .iter()
                    .map(|series| (series.name.as_str(), series.ink)),
            )
            .collect()
    }

    fn stretches(&self) -> usize {
        if self.wide {
            MAX_BUCKETS
        } else {
            MAX_BUCKETS / 2
        }
    }
}
