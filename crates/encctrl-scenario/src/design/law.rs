//! Every form of controller, put together as the one law that the planner knows.
//!
//! The law's states are the controller's own, then a predictor's of the plant, then the control inputs
//! that were asked for in the last few steps. Its inputs are `y`, the read-back, `s` and `d`.

use std::ops::Range;

use encctrl::linear::{StateSpace, above, beside, largest_pole, predictor_gain};
use encctrl::{ControlLaw, Plant};

use crate::Matrix;
use crate::model::wired::Link;

/// A controller and its predictor: `u` is the sum of what `dynamic` gives and the gains below.
#[derive(Clone, Debug)]
pub(crate) struct Parts {
    /// The controller's own states, from `y`, `s` and `d` to `u`.
    pub(crate) dynamic: StateSpace,
    /// On the predicted state, and then on the control inputs that are still in the network.
    pub(crate) feedback: Option<Matrix>,
    /// On the residue.
    pub(crate) correction: Option<Matrix>,
    /// The predictor's gain, for as many of the plant's first states as it has rows.
    pub(crate) estimator: Matrix,
    /// The initial values of the law's first states.
    pub(crate) initial_state: Vec<f64>,
}

/// A law that is being put together. Each signal is a matrix, with a column for each state and input.
pub(crate) struct Assembly<'a> {
    parts: &'a Parts,
    plant: &'a Plant,
    link: Link,
    /// What the controller's own states, and then the asked inputs, gather of `applied - asked`.
    windup: Matrix,
}

impl<'a> Assembly<'a> {
    pub(crate) fn new(parts: &'a Parts, plant: &'a Plant, link: Link) -> Self {
        let steered = parts.dynamic.states() + link.stages() * plant.inputs();
        Self {
            parts,
            plant,
            link,
            windup: Matrix::zeros(steered, plant.inputs()),
        }
    }

    /// Sets what the controller's own states gather of `applied - asked` at each step.
    pub(crate) fn back_calculate(&mut self, gain: &Matrix) {
        self.windup.rows_mut(0, gain.nrows()).copy_from(gain);
    }

    /// Makes the controller follow the actuator within about `periods`, and says whether it did not already.
    /// `None` if it cannot be made to.
    ///
    /// While the actuator is held, the controller runs with no feedback, and its slow modes wind up.
    /// They do not show in the residue either, since the predictor runs on the read-back. Those slower
    /// than a circle are mirrored in it, by a Kalman filter with no process noise. That leaves the other
    /// modes alone, and for an integrator it is back-calculation.
    pub(crate) fn follow_within(&mut self, periods: f64) -> Option<bool> {
        let radius = (1.0 - 1.0 / periods).max(0.25).sqrt();
        let steered = self.steered();
        let free = Self::new(self.parts, self.plant, self.link)
            .equations()
            .0
            .select_rows(&steered)
            .select_columns(&steered);
        let next_asked = Matrix::from(free.rows_range(steered.len() - self.plant.inputs()..));
        let held = free - &self.windup * &next_asked;
        if largest_pole(&held).magnitude() <= radius {
            return Some(false);
        }
        let (no_noise, unit) = (
            &held * 0.0,
            Matrix::identity(next_asked.nrows(), next_asked.nrows()),
        );
        // A stable mode that does not show in u cannot be moved, and need not be: try nearer the unit circle.
        let gain = [1.0, 0.1, 0.01].into_iter().find_map(|share| {
            let radius = 1.0 - share * (1.0 - radius);
            predictor_gain(&(&held / radius), &(&next_asked / radius), &no_noise, &unit).ok()
        });
        self.windup += gain?;
        Some(true)
    }

    fn predicted(&self) -> Range<usize> {
        let start = self.parts.dynamic.states();
        start..start + self.plant.states()
    }

    fn states(&self) -> usize {
        self.predicted().end + self.link.stages() * self.plant.inputs()
    }

    /// The states that anti-windup may move.
    fn steered(&self) -> Vec<usize> {
        (0..self.predicted().start)
            .chain(self.predicted().end..self.states())
            .collect()
    }

    fn readbacks(&self) -> usize {
        usize::from(self.link.readback) * self.plant.inputs()
    }

    /// The next state, the control input and the residue.
    fn equations(&self) -> (Matrix, Matrix, Matrix) {
        let Self {
            parts, plant, link, ..
        } = *self;
        let (own, controls, outputs) = (parts.dynamic.states(), plant.inputs(), plant.outputs());
        let width = self.states() + self.readbacks() + parts.dynamic.inputs();
        let pick = |start: usize, count: usize| {
            Matrix::from_fn(count, width, |i, j| f64::from(j == start + i))
        };
        let output = pick(self.states(), outputs);
        let readback = pick(self.states() + outputs, self.readbacks());
        let references = pick(
            self.states() + outputs + self.readbacks(),
            parts.dynamic.inputs() - outputs,
        );
        let disturbance = pick(width - plant.disturbances(), plant.disturbances());

        // The read-back tells of the step before, so it completes the state that was kept from then.
        let mut steered = above(
            &pick(0, own),
            &pick(self.predicted().end, link.stages() * controls),
        );
        let mut estimate = pick(own, plant.states());
        if link.readback {
            steered += &self.windup * (&readback - pick(self.states() - controls, controls));
            estimate += plant.b() * &readback;
        }
        let (state, in_network) = (
            steered.rows(0, own),
            Matrix::from(steered.rows(own, link.delay * controls)),
        );
        let inputs = above(&output, &references);
        let residue = output - plant.c() * &estimate;

        let mut control = parts.dynamic.c() * state + parts.dynamic.d() * &inputs;
        if let Some(gain) = &parts.feedback {
            control += gain * above(&estimate, &in_network);
        }
        if let Some(gain) = &parts.correction {
            control += gain * &residue;
        }
        let asked = above(&control, &in_network);

        // A times the estimate, without a product that would cost the cube of a long delay.
        let mut prediction =
            beside(&Matrix::zeros(plant.states(), own), plant.a()).resize_horizontally(width, 0.0);
        prediction += match link.readback {
            true => plant.a() * plant.b() * readback,
            false => plant.b() * asked.rows(link.delay * controls, controls),
        };
        prediction += parts
            .estimator
            .clone()
            .resize_vertically(plant.states(), 0.0)
            * &residue
            + plant.disturbance_matrix() * disturbance;
        let next = above(
            &(parts.dynamic.a() * state + parts.dynamic.b() * inputs),
            &prediction,
        );
        (
            above(&next, &asked.rows(0, link.stages() * controls).into()),
            control,
            residue,
        )
    }

    pub(crate) fn law(&self) -> encctrl::Result<ControlLaw> {
        let (next, control, residue) = self.equations();
        let mut initial = self.parts.initial_state.clone();
        initial.resize(self.states(), 0.0);
        let kept = needed(&next, &above(&control, &residue), &initial);
        let next = next.select_rows(&kept);
        let on_inputs = |signal: &Matrix| Matrix::from(signal.columns_range(self.states()..));
        let initial: Vec<_> = kept.iter().map(|&state| initial[state]).collect();
        ControlLaw::builder(self.plant.outputs() + self.readbacks())
            .state_matrix(next.select_columns(&kept))
            .input_matrix(on_inputs(&next))
            .control_matrix(control.select_columns(&kept))
            .control_direct(on_inputs(&control))
            .residue_matrix(residue.select_columns(&kept))
            .residue_direct(on_inputs(&residue))
            .build()?
            .with_initial_state(&initial)
    }
}

/// The states that are ever other than zero and have a way to an output. A law has at least one.
fn needed(next: &Matrix, outputs: &Matrix, initial: &[f64]) -> Vec<usize> {
    let states = next.nrows();
    let moves =
        |state: usize| initial[state] != 0.0 || next.row(state).iter().any(|&entry| entry != 0.0);
    let mut kept: Vec<usize> = (0..states)
        .filter(|&state| outputs.column(state).amax() > 0.0)
        .collect();
    let mut is_kept: Vec<bool> = (0..states).map(|state| kept.contains(&state)).collect();
    let mut visited = 0;
    while let Some(&reader) = kept.get(visited) {
        for state in (0..states).filter(|&state| next[(reader, state)] != 0.0) {
            if !std::mem::replace(&mut is_kept[state], true) {
                kept.push(state);
            }
        }
        visited += 1;
    }
    kept.retain(|&state| moves(state));
    kept.sort_unstable();
    if kept.is_empty() { vec![0] } else { kept }
}

/// The state matrix of the loop in which `parts` knows the plant's state exactly.
///
/// With the predictor's, its poles are the whole loop's. `plant` has the network's delay in it.
pub(crate) fn regulator_loop(parts: &Parts, plant: &Plant) -> Matrix {
    let dynamic = &parts.dynamic;
    let from_state = |matrix: &Matrix| matrix.columns(0, plant.outputs()) * plant.c();
    let mut feedback = from_state(dynamic.d());
    if let Some(gain) = &parts.feedback {
        feedback += gain;
    }
    above(
        &beside(
            &(plant.a() + plant.b() * feedback),
            &(plant.b() * dynamic.c()),
        ),
        &beside(&from_state(dynamic.b()), dynamic.a()),
    )
}
