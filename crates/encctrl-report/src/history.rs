//! What the plots need of a run.

use std::ops::Range;

use crate::envelope::Envelope;
use crate::{PlanSummary, Row};

/// The close-up shows this many steps before the attack's start, and three times as many after it.
const CLOSE_UP_LEAD: u64 = 50;

/// The detector's statistic and alarm over some steps.
#[derive(Debug)]
pub(crate) struct Watch {
    pub(crate) statistic: Envelope,
    pub(crate) alarm: Envelope,
    pub(crate) no_residue: Envelope,
}

impl Watch {
    fn starting_at(step: u64) -> Self {
        let empty = || Envelope::starting_at(step);
        Self {
            statistic: empty(),
            alarm: empty(),
            no_residue: empty(),
        }
    }

    fn push(&mut self, row: &Row<'_>) {
        self.statistic.push(row.statistic);
        self.alarm.push(f64::from(row.alarm == Some(true)));
        self.no_residue.push(f64::from(row.residue.is_none()));
    }
}

/// An envelope for each signal. Events are signals of zeros and ones.
#[derive(Debug)]
pub(crate) struct History {
    pub(crate) measurements: Vec<Envelope>,
    pub(crate) references: Vec<Envelope>,
    pub(crate) disturbances: Vec<Envelope>,
    pub(crate) controls: Vec<Envelope>,
    pub(crate) clipped: Vec<Envelope>,
    pub(crate) residues: Vec<Envelope>,
    pub(crate) control_error: Envelope,
    pub(crate) residue_error: Envelope,
    pub(crate) limit_event: Envelope,
    pub(crate) fallback: Envelope,
    pub(crate) watch: Watch,
    /// The steps around the attack's start, which a long run's plots cannot resolve.
    pub(crate) close_up: Watch,
    close_up_steps: Range<u64>,
}

impl History {
    pub(crate) fn new(plan: &PlanSummary, attack_start: Option<u64>) -> Self {
        let channels = plan.channels;
        let empty = || Envelope::starting_at(0);
        let close_up_steps = attack_start.map_or(0..0, |start| {
            start.saturating_sub(CLOSE_UP_LEAD)..start.saturating_add(3 * CLOSE_UP_LEAD)
        });
        Self {
            measurements: vec![empty(); channels.measurements],
            references: vec![empty(); channels.references],
            disturbances: vec![empty(); channels.disturbances],
            controls: vec![empty(); channels.controls],
            clipped: vec![empty(); channels.controls],
            residues: vec![empty(); channels.residues],
            control_error: empty(),
            residue_error: empty(),
            limit_event: empty(),
            fallback: empty(),
            watch: Watch::starting_at(0),
            close_up: Watch::starting_at(close_up_steps.start),
            close_up_steps,
        }
    }

    pub(crate) fn push(&mut self, plan: &PlanSummary, row: &Row<'_>) {
        for (envelopes, values) in [
            (&mut self.measurements, row.measurement),
            (&mut self.references, row.reference),
            (&mut self.disturbances, row.disturbance.unwrap_or_default()),
            (&mut self.controls, row.control),
            (&mut self.residues, row.residue.unwrap_or_default()),
        ] {
            for (i, envelope) in envelopes.iter_mut().enumerate() {
                envelope.push(values.get(i).copied().unwrap_or(f64::NAN));
            }
        }
        for (envelope, clipped) in self.clipped.iter_mut().zip(plan.clipped(row.control)) {
            envelope.push(f64::from(clipped));
        }
        self.control_error
            .push(row.control_errors().fold(f64::NAN, f64::max));
        self.residue_error
            .push(row.residue_errors().fold(f64::NAN, f64::max));
        self.limit_event.push(f64::from(row.limit_events > 0));
        self.fallback.push(f64::from(row.fallback));
        self.watch.push(row);
        if self.close_up_steps.contains(&row.step) {
            self.close_up.push(row);
        }
    }
}
