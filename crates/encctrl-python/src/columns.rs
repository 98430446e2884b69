//! A simulation's step as a row of doubles, and back.

use std::time::Duration;

use encctrl::Plan;

/// The signals in a row, in order, each with its number of channels.
#[derive(Clone, Copy)]
pub(crate) struct Columns(pub(crate) [(&'static str, usize); 12]);

impl Columns {
    pub(crate) fn of(plan: &Plan) -> Self {
        let (wiring, residues) = (plan.wiring(), plan.channels().residues());
        Self([
            ("y", wiring.outputs()),
            ("s", wiring.setpoints()),
            ("d", wiring.disturbances()),
            ("u", wiring.controls()),
            ("r", residues),
            ("y_nominal", wiring.outputs()),
            ("u_nominal", wiring.controls()),
            ("r_nominal", residues),
            ("statistic", 1),
            ("alarm", 1),
            ("limit_events", 1),
            ("seconds", 1),
        ])
    }

    pub(crate) fn width(&self) -> usize {
        self.0.iter().map(|(_, channels)| channels).sum()
    }

    /// Appends a step's doubles, in this machine's byte order.
    pub(crate) fn write(row: &encctrl_scenario::Row<'_>, out: &mut Vec<u8>) {
        let (encrypted, nominal) = (row.encrypted(), row.nominal());
        let signals = [
            encrypted.output(),
            encrypted.setpoint(),
            encrypted.disturbance(),
            encrypted.control(),
            encrypted.residue(),
            nominal.output(),
            nominal.control(),
            nominal.residue(),
            &[
                row.statistic(),
                f64::from(row.alarm()),
                row.limit_events() as f64,
                row.elapsed().as_secs_f64(),
            ],
        ];
        for value in signals.into_iter().flatten() {
            out.extend_from_slice(&value.to_ne_bytes());
        }
    }

    /// The report's view of `values`, which must be [`width`](Self::width) long.
    pub(crate) fn read<'a>(&self, step: u64, mut values: &'a [f64]) -> encctrl_report::Row<'a> {
        let parts = self.0.map(|(_, channels)| {
            let (part, rest) = values.split_at(channels);
            values = rest;
            part
        });
        let [y, s, d, u, r, _, u_nominal, r_nominal, singles @ ..] = parts;
        let [statistic, alarm, limit_events, seconds] = singles.map(|part| part[0]);
        #[expect(
            clippy::cast_possible_truncation,
            clippy::cast_sign_loss,
            reason = "it was written from a count"
        )]
        let limit_events = limit_events as usize;
        encctrl_report::Row::new(step, y, s, u)
            .with_disturbance(d)
            .with_residue(r, statistic, alarm != 0.0)
            .with_nominal(u_nominal, r_nominal)
            .with_limit_events(limit_events)
            .with_time(Duration::try_from_secs_f64(seconds).unwrap_or_default())
    }
}
