//! Which plots a run gets.

use crate::Summary;
use crate::envelope::{Envelope, MAX_BUCKETS};
use crate::history::{History, Watch};
use crate::plot::{Ink, Panel, Scale, Series};
use crate::text::number;

/// A reference shares its output's axes unless one is this many times larger than the other.
const COMPARABLE: f64 = 10.0;
/// The statistic gets a logarithmic axis when its peak is this many times the threshold.
const TOWERING: f64 = 8.0;

pub(crate) struct Charts<'a> {
    pub(crate) summary: &'a Summary,
    pub(crate) history: &'a History,
}

impl<'a> Charts<'a> {
    fn panel(&self, name: impl Into<String>, ink: Ink, values: &'a Envelope) -> Panel<'a> {
        Panel {
            curves: vec![Series {
                name: name.into(),
                ink,
                values,
            }],
            events: Vec::new(),
            levels: Vec::new(),
            attack_start: self.summary.attack_start(),
            scale: Scale::Linear,
            dt: self.summary.plan.dt,
            wide: false,
        }
    }

    /// A panel for each channel, since channels may be in different units.
    fn channels(
        &self,
        (kind, letter): (&str, char),
        names: &[String],
        ink: Ink,
        signals: &'a [Envelope],
    ) -> impl Iterator<Item = Panel<'a>> {
        signals.iter().enumerate().map(move |(index, values)| {
            let symbol = format!("{letter}{}", index + 1);
            let name = names.get(index).filter(|&name| *name != symbol);
            let name = name.map_or(kind, String::as_str);
            self.panel(format!("{name} {symbol}"), ink, values)
        })
    }

    pub(crate) fn outputs(&self) -> Vec<Panel<'a>> {
        let (history, legends) = (self.history, &self.summary.legends);
        let (outputs, setpoints) = (&history.measurements, &history.references);
        let mut panels: Vec<_> = self
            .channels(
                ("measurement", 'y'),
                &legends.outputs,
                Ink::Measurement,
                outputs,
            )
            .collect();
        let size = |signal: &Envelope| signal.finite.low.abs().max(signal.finite.high.abs());
        let comparable = |y: &Envelope, s: &Envelope| {
            size(s) == 0.0 || (1.0 / COMPARABLE..=COMPARABLE).contains(&(size(y) / size(s)))
        };
        let references = self.channels(("reference", 's'), &[], Ink::Reference, setpoints);
        for (index, reference) in references.enumerate() {
            let in_order = (outputs.len() == setpoints.len()).then_some(index);
            let tracked = legends.tracked.get(index).copied().flatten().or(in_order);
            let beside = tracked.filter(|&output| {
                outputs
                    .get(output)
                    .is_some_and(|y| comparable(y, &setpoints[index]))
            });
            match beside {
                Some(output) => panels[output].curves.extend(reference.curves),
                None => panels.push(reference),
            }
        }
        panels.extend(self.channels(
            ("disturbance", 'd'),
            &legends.disturbances,
            Ink::Reference,
            &history.disturbances,
        ));
        panels
    }

    pub(crate) fn controls(&self) -> Vec<Panel<'a>> {
        let (names, controls) = (&self.summary.legends.controls, &self.history.controls);
        let panels = self.channels(("control input", 'u'), names, Ink::Control, controls);
        let limits = self.summary.plan.control_limits();
        let each = panels.zip(limits).zip(&self.history.clipped);
        each.map(|((mut panel, (min, max)), clipped)| {
            // A limit that was never reached could be far off, and would flatten the curve.
            let seen = panel.curves[0].values.finite;
            for (name, limit, reached) in [
                ("min", min, seen.low <= min),
                ("max", max, seen.high >= max),
            ] {
                if reached && limit.is_finite() {
                    panel
                        .levels
                        .push((format!("{name} {}", number(limit, 6)), limit));
                }
            }
            panel
                .with_event("clipped", Ink::LimitEvent, clipped)
                .with_event("fallback", Ink::Fallback, &self.history.fallback)
        })
        .collect()
    }

    pub(crate) fn residues(&self) -> Vec<Panel<'a>> {
        let panels = self.channels(("residue", 'r'), &[], Ink::Residue, &self.history.residues);
        panels
            .map(|panel| {
                panel.with_event("no residue", Ink::NoResidue, &self.history.watch.no_residue)
            })
            .collect()
    }

    /// The control error, then the residue error.
    pub(crate) fn errors(&self) -> Vec<Panel<'a>> {
        let History {
            control_error,
            residue_error,
            limit_event,
            fallback,
            ..
        } = self.history;
        let panel = |(name, values, bounds): (_, _, &[f64])| {
            let largest = bounds.iter().copied().reduce(f64::max);
            let level = largest.map(|bound| (format!("bound {}", number(bound, 3)), bound));
            Panel {
                levels: level.into_iter().collect(),
                scale: Scale::Logarithmic,
                ..self.panel(name, Ink::Error, values)
            }
            .with_event("limit event", Ink::LimitEvent, limit_event)
            .with_event("fallback", Ink::Fallback, fallback)
        };
        let plan = &self.summary.plan;
        let errors = [
            ("error in u", control_error, &plan.control_bounds[..]),
            ("error in r", residue_error, &plan.residue_bounds[..]),
        ];
        self.summary
            .max_error()
            .map_or_else(Vec::new, |_| errors.map(panel).into())
    }

    pub(crate) fn statistic(&self) -> Panel<'a> {
        self.watch(
            self.summary.detector.test().to_string(),
            &self.history.watch,
        )
    }

    /// The statistic around the attack's start, if the run is too long for single steps to show.
    pub(crate) fn close_up(&self) -> Option<Panel<'a>> {
        let name = format!("{} as the attack starts", self.summary.detector.test());
        (self.summary.attack_start().is_some() && self.summary.steps > MAX_BUCKETS as u64)
            .then(|| self.watch(name, &self.history.close_up))
    }

    fn watch(&self, name: String, watch: &'a Watch) -> Panel<'a> {
        let threshold = self.summary.detector.threshold();
        let towering = threshold > 0.0 && watch.statistic.finite.high > TOWERING * threshold;
        Panel {
            levels: vec![(format!("threshold {}", number(threshold, 3)), threshold)],
            scale: if towering {
                Scale::Logarithmic
            } else {
                Scale::Linear
            },
            ..self.panel(name, Ink::Residue, &watch.statistic)
        }
        .with_event("alarm", Ink::Alarm, &watch.alarm)
        .with_event("no residue", Ink::NoResidue, &watch.no_residue)
    }
}
