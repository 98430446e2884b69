//! A bumpless start from manual operation.
//!
//! The window is the controller's whole state, so the sensor starts it from a past that it makes up:
//! one in which the loop has been at rest at the present measurement and the manual control input.
//! Two things are free in that past, the setpoints and the residues. They are chosen so that
//!
//! - the control inputs that the window gives are the manual ones, and
//! - the residues that it gives are the ones that it holds.
//!
//! For a PID, that makes the setpoint equal to the measurement and loads the integrator. The setpoints
//! then glide to the real ones. If no such past exists, as in a loop with no setpoint, the nearest is
//! taken, and an offset on the control inputs makes up the difference and fades over the same glide.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use subtle::Choice;
use zeroize::Zeroizing;

use crate::fixed::{MAX_LEVEL, level, saturate_real};
use crate::plan::{IntegerLaw, Output};
use crate::{Error, Plan, Result};

/// The weight that keeps the solution near the real setpoints and zero residues, where the equations
/// leave it free. It is far below any gain that matters.
const RIDGE: f64 = 1e-9;

/// The way from the made-up past to the real setpoints.
pub(super) struct Glide {
    steps_left: u32,
    share_per_step: f64,
    /// Which inputs are setpoints, and their levels in the made-up past.
    setpoints: Range<usize>,
    resting: Zeroizing<Vec<i64>>,
    /// What each control input's level needs at first to be the manual one.
    offsets: Zeroizing<Vec<f64>>,
}

impl Glide {
    /// Finds the rest at these input levels and this absolute control input.
    pub(super) fn new(plan: &Plan, inputs: &[i64], control: &[f64], steps: u32) -> Result<Self> {
        let (law, wiring) = (plan.law(), plan.wiring());
        let targets = manual_levels(plan, control)?;
        let setpoints = law.measurements..law.measurements + wiring.setpoints();
        let mut resting = Zeroizing::new(vec![0; inputs.len() + law.residues.len()]);
        resting[..inputs.len()].copy_from_slice(inputs);

        // Each equation is `gains . resting = target`, and its error is measured against `size`.
        let mut gains: Vec<_> = law.outputs().map(|out| steady_gains(law, out)).collect();
        for (residue, gains) in gains[law.controls.len()..].iter_mut().enumerate() {
            gains[inputs.len() + residue] -= 1.0;
        }
        let residue_limits = law.residues.iter().map(|residue| residue.limit as f64);
        let ranges = law.controls.iter().map(|control| control.range as f64);
        let weights: Vec<f64> = ranges
            .chain(residue_limits.clone())
            .map(f64::recip)
            .collect();
        let shortfall = |equation: usize, resting: &[i64]| {
            let terms = gains[equation].iter().zip(resting);
            let given: f64 = terms.map(|(gain, &level)| gain * level as f64).sum();
            targets.get(equation).unwrap_or(&0.0) - given
        };

        // Each unknown is a place in `resting`, and is measured against its limit.
        let setpoint_limits = law.inputs.iter().map(|input| input.limit / input.step);
        let unknowns: Vec<(usize, f64)> = (setpoint_limits.chain(residue_limits).enumerate())
            .filter(|(place, _)| setpoints.contains(place) || *place >= inputs.len())
            .collect();
        let columns = unknowns.iter().map(|&(place, limit)| {
            let rows = gains.iter().zip(&weights);
            rows.map(|(gains, weight)| gains[place] * limit * weight)
                .collect()
        });
        let errors = (0..weights.len()).map(|row| shortfall(row, &resting) * weights[row]);
        let errors = Zeroizing::new(errors.collect::<Vec<_>>());
        let changes = least_squares(columns.collect(), &errors);
        for (&(place, limit), change) in unknowns.iter().zip(changes.iter()) {
            resting[place] = level(saturate_real(resting[place] as f64 + change * limit, limit).0);
        }

        let offsets = (0..law.controls.len())
            .map(|control| saturate_real(shortfall(control, &resting), MAX_LEVEL as f64).0);
        Ok(Self {
            steps_left: steps,
            share_per_step: f64::from(steps.max(1)).recip(),
            setpoints,
            offsets: Zeroizing::new(offsets.collect()),
            resting,
        })
    }

    /// The levels of the inputs and then of the residues, at every step of the made-up past.
    pub(super) fn resting(&self) -> &[i64] {
        &self.resting
    }

    /// Moves one step's setpoints towards the past, and adds the offsets to the control inputs' `terms`.
    pub(super) fn apply(&mut self, law: &IntegerLaw, inputs: &mut [i64], terms: &mut [i128]) {
        if self.steps_left == 0 {
            return;
        }
        let share = f64::from(self.steps_left) * self.share_per_step;
        self.steps_left -= 1;
        for place in self.setpoints.clone() {
            let (real, resting) = (inputs[place] as f64, self.resting[place] as f64);
            inputs[place] = level(real + share * (resting - real));
        }
        for ((term, offset), control) in terms.iter_mut().zip(&*self.offsets).zip(&law.controls) {
            let offset = i128::from(level(share * offset)).wrapping_mul(control.divisor.get());
            *term = term.wrapping_add(offset);
        }
    }
}

/// Absolute control inputs as levels. The time shows only whether they are refused.
fn manual_levels(plan: &Plan, control: &[f64]) -> Result<Zeroizing<Vec<f64>>> {
    const NAME: &str = "the manual control input";
    let (outputs, points) = (&plan.law().controls, plan.wiring().control_point());
    crate::check::length(NAME, control, outputs.len())?;
    let mut is_outside = Choice::from(0);
    let levels = (control.iter().zip(points).zip(outputs)).map(|((value, point), output)| {
        // NaN counts as outside, since its bits are above those of every number.
        let (held, outside) = saturate_real((value - point) / output.step, output.range as f64);
        is_outside |= outside;
        held
    });
    let levels = Zeroizing::new(levels.collect());
    if is_outside.into() {
        return Err(Error::invalid(
            NAME,
            "is not a number within the plan's range: check its units, or plan again with wider limits",
        ));
    }
    Ok(levels)
}

/// The level of `output` for one level of each input, and then of each residue, held for a whole window.
fn steady_gains(law: &IntegerLaw, output: &Output) -> Vec<f64> {
    let total = |gains: &[i128], first: usize, stride: usize| {
        let column = gains[first..].iter().step_by(stride);
        column.fold(0_i128, |sum, &gain| sum.saturating_add(gain)) as f64
    };
    let (inputs, residues) = (law.inputs.len(), law.residues.len());
    let on_inputs = (0..inputs).map(|input| total(&output.taps, input, inputs));
    let on_residues = (0..residues)
        .map(|residue| total(&output.feedback, residue, 2 * residues) / output.fine.get() as f64);
    let divisor = output.divisor.get() as f64;
    on_inputs
        .chain(on_residues)
        .map(|gain| gain / divisor)
        .collect()
}

/// The `x` that minimises `|M x - wanted|² + |RIDGE x|²`, by modified Gram-Schmidt on the `columns` of
/// `M`. They are public; `wanted` is only added and multiplied.
fn least_squares(mut columns: Vec<Vec<f64>>, wanted: &[f64]) -> Zeroizing<Vec<f64>> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let subtract = |from: &mut [f64], times: f64, other: &[f64]| {
        from.iter_mut()
            .zip(other)
            .for_each(|(a, b)| *a -= times * b);
    };
    let (rows, unknowns) = (wanted.len(), columns.len());
    for (index, column) in columns.iter_mut().enumerate() {
        column.extend((0..unknowns).map(|row| f64::from(row == index) * RIDGE));
    }
    let mut rest = Zeroizing::new(vec![0.0; rows + unknowns]);
    rest[..rows].copy_from_slice(wanted);
    for index in 0..unknowns {
        let (done, later) = columns.split_at_mut(index + 1);
        let column = &done[index];
        let scale = dot(column, column).recip();
        for other in later
            .iter_mut()
            .map(|other| &mut other[..])
            .chain([&mut rest[..]])
        {
            subtract(other, dot(column, other) * scale, column);
        }
    }
    // What is left of `wanted` is `[wanted - M x; -RIDGE x]`.
    Zeroizing::new(rest[rows..].iter().map(|x| x * -RIDGE.recip()).collect())
}
