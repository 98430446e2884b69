//! A run of the encrypted loop, split into what crosses the network and what is to be kept secret.

use encctrl::{LocalLoop, Plan, Plant, Protocol};
use encctrl_scenario::Scenario;
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use crate::closed_loop::ClosedLoop;
use crate::{Column, Error, Matrix};

/// The sensor's encoded messages, from step 0: all that the controller and the detector get between them.
pub(crate) struct Traffic(pub(crate) Vec<Vec<u8>>);

/// What the eavesdropper is after, with a column for each step.
pub(crate) struct Secrets {
    /// The measurements, the control inputs, then the references, each counted from its operating
    /// point and held within its limit.
    pub(crate) signals: Matrix,
    pub(crate) limit_events: usize,
}

/// The references of a run, counted from their operating point, with a column for each step.
pub(crate) struct References {
    pub(crate) values: Matrix,
    /// The setpoints that the scenario leaves at rest, which carry a test signal instead.
    pub(crate) replaced: Vec<usize>,
}

impl References {
    /// How many steps a test signal holds each value.
    const HOLD: usize = 40;
    /// The share of the limits on `y` and `r` that the test signals may use, so that they saturate nothing.
    const HEADROOM: f64 = 0.2;

    /// The scenario's references. One that rests for the first `judged` steps could not be seen to leak.
    pub(crate) fn new(scenario: &Scenario, plan: &Plan, steps: usize, judged: usize) -> Self {
        let (channels, limits) = (plan.channels(), plan.limits());
        let point = Column::from_column_slice(plan.wiring().reference_point());
        let mut values = Matrix::zeros(channels.references(), steps);
        for (step, mut column) in (0..).zip(values.column_iter_mut()) {
            column.copy_from_slice(&scenario.reference_at(step));
            column -= &point;
        }
        let input_steps = &plan.input_steps()[channels.measurements()..];
        // A disturbance drives the plant too, so only the scenario can set it.
        let replaced: Vec<usize> = (0..plan.wiring().setpoints())
            .filter(|&channel| values.view((channel, 0), (1, judged)).amax() < input_steps[channel])
            .collect();
        if replaced.is_empty() {
            return Self { values, replaced };
        }

        let closed = ClosedLoop::new(scenario.plant(), scenario.law());
        let load = |outputs: &Matrix, limits: &[f64]| {
            let reach = closed.reach(outputs, plan).select_columns(&replaced);
            let shares = reach.row_iter().zip(limits).map(|(row, l)| row.sum() / l);
            shares.fold(0.0, f64::max)
        };
        let load = load(&closed.signals, limits.measurement())
            .max(load(&closed.residues, limits.residue()));
        let share = (Self::HEADROOM / load).min(1.0);
        let mut rng = ChaCha8Rng::seed_from_u64(scenario.seed());
        for &channel in &replaced {
            let amplitude = share * limits.reference()[channel];
            for start in (0..steps).step_by(Self::HOLD) {
                let unit = f64::from(rng.next_u32().cast_signed()) / f64::from(i32::MAX);
                values
                    .view_mut((channel, start), (1, Self::HOLD.min(steps - start)))
                    .fill(amplitude * unit);
            }
        }
        Self { values, replaced }
    }
}

/// Runs the encrypted loop round `plant`, with the scenario's noise and attacks.
pub(crate) fn record(
    scenario: &Scenario,
    plan: &Plan,
    plant: &Plant,
    references: &Matrix,
) -> Result<(Traffic, Secrets), Error> {
    let (channels, limits, wiring) = (plan.channels(), plan.limits(), plan.wiring());
    let mut world = scenario.world_with(plant)?;
    // Both protocols disclose the same residue, and this one's step does not grow with the window.
    let (start, seed) = (scenario.law().initial_state(), scenario.seed());
    let mut encrypted = LocalLoop::seeded_for(plan, start, seed, Protocol::V2)?;
    let point = [
        wiring.measurement_point(),
        wiring.control_point(),
        wiring.reference_point(),
    ]
    .concat();
    let unlimited = vec![f64::INFINITY; channels.controls()];
    let limits = [limits.measurement(), &unlimited, limits.reference()].concat();
    let reference_point = Column::from_column_slice(wiring.reference_point());
    let (mut messages, mut signals, mut limit_events) = (Vec::new(), Vec::new(), 0);
    for reference in references.column_iter() {
        let (measurement, reference) = (world.sense().measurement(), reference + &reference_point);
        let step = encrypted.step(measurement, reference.as_slice())?;
        let mut message = Vec::new();
        step.sample().write(&mut message);
        messages.push(message);
        let values = measurement.iter().chain(step.control()).chain(&reference);
        let each = values.zip(&point).zip(&limits);
        signals.extend(each.map(|((value, point), &limit)| (value - point).clamp(-limit, limit)));
        limit_events += step.limit_events();
        world.actuate(step.control())?;
    }
    let rows = channels.inputs() + channels.controls();
    let secrets = Secrets {
        signals: Matrix::from_vec(rows, messages.len(), signals),
        limit_events,
    };
    Ok((Traffic(messages), secrets))
}
