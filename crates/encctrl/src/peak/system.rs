//! The peak gains of a state-space model.

use super::{Bounds, Impulses, TAIL_SHARE, Totals, bound};
use crate::allowance::Allowance;
use crate::linear::{DelayLines, Leftover, Motion, Recursion, StateSpace};
use crate::real::{Col, Mat, beside, flushed};

/// The work after which a model counts as slow, and is followed in strides instead of steps.
const STEPPING: Allowance = Allowance::millions(400);
/// Strides treat delay states like any other, so they pay only if there are at most this many.
const FEW_DELAY_STATES: usize = 64;
/// The steps in a stride.
const STRIDE: usize = 128;
const SQUARINGS: u32 = 2;

/// Upper bounds on a model's responses, with a row for each output.
#[derive(Debug)]
pub(crate) struct SystemGains {
    pub(crate) layout: DelayLines,
    /// The peak gain from each input.
    pub(crate) from_input: Mat,
    /// The sum of the magnitudes of the response to each of the layout's core states.
    pub(crate) from_state: Mat,
    /// The largest output from an initial state with no entry above 1.
    pub(crate) from_start: Col,
}

/// Bounds the responses of a discrete-time model, or gives `None` if they diverge or outlast the allowance.
pub(crate) fn system_gains(system: &StateSpace, allowance: &mut Allowance) -> Option<SystemGains> {
    let model = Recursion::new(system);
    let by_steps = |allowance: &mut Allowance| {
        bound(&mut Steps::new(&model), model.core(), TAIL_SHARE, allowance)
    };
    let bounds = if model.layout.delay_states() > FEW_DELAY_STATES {
        Some(by_steps(allowance)?)
    } else {
        (allowance.lend(STEPPING, by_steps)).filter(|bounds| bounds.is_tight)
    };
    match bounds {
        Some(bounds) => {
            let full = model.largest_leftover();
            Some(SystemGains::new(model.layout, &bounds, &full))
        }
        None => {
            let states = system.states();
            let bounds = bound(&mut Strides::new(system), states, TAIL_SHARE, allowance)?;
            let full = Leftover {
                impulses: Mat::repeat(states, 1, 1.0),
                outputs: Mat::zeros(system.outputs(), 1),
            };
            Some(SystemGains::new(DelayLines::none(states), &bounds, &full))
        }
    }
}

impl SystemGains {
    /// `full` is what the model holds when every state is 1.
    fn new(layout: DelayLines, bounds: &Bounds, full: &Leftover) -> Self {
        let (core, Totals { sum, peak }) = (layout.core.len(), &bounds.totals);
        Self {
            layout,
            from_input: sum.columns_range(core..).into(),
            from_state: sum.columns(0, core).into(),
            from_start: (peak.columns(0, core) * &full.impulses + &full.outputs)
                .column(0)
                .into(),
        }
    }
}

/// The responses to each core state and then to each input, a step at a time.
struct Steps<'a> {
    motion: Motion<'a>,
    /// The impulses on the inputs, until they have been given.
    impulses: Option<Mat>,
}

impl<'a> Steps<'a> {
    fn new(model: &'a Recursion) -> Self {
        let columns = model.core() + model.inputs();
        let units = Mat::identity(columns, columns);
        Self {
            motion: model.start(&units.rows(0, model.core()).into()),
            impulses: Some(units.rows_range(model.core()..).into()),
        }
    }
}

impl Impulses for Steps<'_> {
    fn advance(&mut self, totals: &mut Totals) {
        let outputs = self.motion.advance(self.impulses.take().as_ref());
        for (index, column) in outputs.column_iter().enumerate() {
            totals.add(index, column.as_slice());
        }
    }

    fn leftover(&self) -> Leftover {
        self.motion.leftover()
    }

    fn work(&self) -> usize {
        self.motion.work()
    }
}

/// The same responses, a stride at a time. Those to the inputs are still exact. Those to the states,
/// which are most of the work, are only bounded.
struct Strides<'a> {
    system: &'a StateSpace,
    /// `A` to the power of the stride.
    leap: Mat,
    /// `C`, `C A`, `C A^2` and so on, one above the other: a whole stride's outputs from its first state.
    outlook: Mat,
    /// The magnitudes of those blocks, over the stride.
    reach: Totals,
    /// A column for each state, then for each input.
    state: Mat,
    has_started: bool,
}

impl<'a> Strides<'a> {
    fn new(system: &'a StateSpace) -> Self {
        let (outputs, states) = system.c().shape();
        let (mut leap, mut block) = (Mat::identity(states, states), system.c().clone());
        let mut outlook = Mat::zeros(STRIDE * outputs, states);
        let mut reach = Totals {
            sum: Mat::zeros(outputs, states),
            peak: Mat::zeros(outputs, states),
        };
        // The first powers are taken one factor at a time: they may grow, and squaring would then lose digits.
        for _ in 0..STRIDE >> SQUARINGS {
            leap = (system.a() * leap).map(flushed);
        }
        for _ in 0..SQUARINGS {
            leap = (&leap * &leap).map(flushed);
        }
        for step in 0..STRIDE {
            outlook.rows_mut(step * outputs, outputs).copy_from(&block);
            reach.sum += block.abs();
            reach.peak = reach.peak.sup(&block.abs());
            block = (block * system.a()).map(flushed);
        }
        Self {
            system,
            leap,
            outlook,
            reach,
            state: beside(&Mat::identity(states, states), system.b()),
            has_started: false,
        }
    }
}

impl Impulses for Strides<'_> {
    fn advance(&mut self, totals: &mut Totals) {
        let (outputs, states) = self.system.c().shape();
        if !std::mem::replace(&mut self.has_started, true) {
            for (input, direct) in self.system.d().column_iter().enumerate() {
                totals.add(states + input, direct.as_slice());
            }
        }
        let magnitudes = self.state.columns(0, states).abs();
        (totals.sum.columns_mut(0, states)).gemm(1.0, &self.reach.sum, &magnitudes, 1.0);
        (totals.peak.columns_mut(0, states)).zip_apply(
            &(&self.reach.peak * magnitudes),
            |peak, new| {
                *peak = peak.max(new);
            },
        );
        let responses = &self.outlook * self.state.columns_range(states..);
        for (input, response) in responses.column_iter().enumerate() {
            for step in response.as_slice().chunks(outputs) {
                totals.add(states + input, step);
            }
        }
        self.state = (&self.leap * &self.state).map(flushed);
    }

    fn leftover(&self) -> Leftover {
        Leftover {
            impulses: self.state.abs(),
            outputs: Mat::zeros(self.system.outputs(), self.state.ncols()),
        }
    }

    fn work(&self) -> usize {
        let responses = self.outlook.nrows() * self.system.inputs();
        (self.leap.len() + 2 * self.reach.sum.len()) * self.state.ncols()
            + responses * (self.system.states() + 4 * Allowance::THIN)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;

    fn system(a: Mat) -> StateSpace {
        let states = a.nrows();
        let (b, c) = (Mat::identity(states, 2), Mat::identity(1, states));
        StateSpace::new(a, b * dmatrix![1.0; 1.0], c, dmatrix![0.0]).unwrap()
    }

    fn gain(system: &StateSpace) -> Option<f64> {
        system_gains(system, &mut Allowance::millions(2000)).map(|gains| gains.from_input[0])
    }

    #[track_caller]
    fn check(system: &StateSpace, exact: f64) {
        let found = gain(system).unwrap();
        assert!(
            found >= exact * (1.0 - 1e-9) && found <= exact * 1.03,
            "{found} for {exact}"
        );
    }

    #[test]
    fn bounds_a_geometric_series_from_above_and_closely() {
        for pole in [0.0, -0.5, 0.9, 0.9999] {
            let exact = 1.0 / (1.0 - f64::abs(pole));
            check(&system(dmatrix![pole, 0.0; 0.0, 0.3]), exact);
        }
    }

    #[test]
    fn sees_a_slow_mode_behind_a_fast_one() {
        // Nearly all of the sum arrives long after the first steps have died down.
        let exact = (1.0 + 1e-2 / (1.0 - 0.9999)) / (1.0 - 0.1);
        check(&system(dmatrix![0.1, 1e-2; 0.0, 0.9999]), exact);
    }

    #[test]
    fn strides_follow_an_oscillation_that_outlasts_the_steps() {
        let (radius, angle) = (1.0 - 1e-5, 0.01_f64);
        let (sin, cos) = angle.sin_cos();
        let terms = (0..4_000_000).map(|step| {
            let (sin, cos) = (f64::from(step) * angle).sin_cos();
            (f64::powi(radius, step) * (cos - sin)).abs()
        });
        let slow = system(dmatrix![cos, -sin; sin, cos] * radius);
        let stepped = bound(
            &mut Steps::new(&Recursion::new(&slow)),
            2,
            TAIL_SHARE,
            &mut { STEPPING },
        );
        assert!(stepped.is_none_or(|bounds| !bounds.is_tight));
        check(&slow, terms.sum());
    }

    #[test]
    fn counts_what_is_still_in_a_delay_line() {
        // State 1 goes down a line of 300 steps, and half of it comes back. State 0 reads the line's middle.
        let mut a = Mat::from_fn(302, 302, |i, j| f64::from(i == j + 1 && j > 0));
        (a[(1, 301)], a[(0, 150)]) = (0.5, 3.0);
        check(&system(a), 1.0 + 3.0 / (1.0 - 0.5));
    }

    #[test]
    fn refuses_what_is_not_stable() {
        assert_eq!(gain(&system(dmatrix![1.01, 0.0; 0.0, 0.3])), None);
        assert_eq!(gain(&system(dmatrix![0.5, 0.0; 0.0, 1.0])), None);
    }
}
