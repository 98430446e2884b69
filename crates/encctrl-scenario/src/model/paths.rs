//! A model with dead time, before and after it is sampled.

use encctrl::linear::{StateSpace, above, beside};
use encctrl::{MAX_DELAY_STATES, MAX_STATES};
use rand_distr::{Distribution, StandardUniform};

use super::hidden::drop_hidden;
use super::ratio::{self, Ratio};
use super::sampling::{Method, Time, in_periods};
use crate::Matrix;
use crate::stream::Stream;

/// A model whose inputs are *paths*: each is one of the real inputs, some seconds ago.
#[derive(Clone, Debug)]
pub(crate) struct Paths {
    pub(crate) system: StateSpace,
    /// For each of the system's inputs, the real input and its delay.
    paths: Vec<(usize, f64)>,
    inputs: usize,
    /// Whether it was put together from parts, which may have modes in common.
    is_assembled: bool,
}

/// A discrete model whose dead time has become states.
#[derive(Clone, Debug)]
pub(crate) struct Sampled {
    /// Its own states, then a delay line for each input, newest value first.
    pub(crate) system: StateSpace,
    pub(crate) own: usize,
    /// How each input moves its own states, whatever the delay.
    pub(crate) undelayed: Matrix,
}

/// Why a model cannot be sampled.
#[derive(Debug)]
pub(crate) enum Obstacle {
    /// The delay lines would have this many states.
    LongDelay(usize),
    /// A discrete model has this delay, which is no whole number of periods.
    Fraction(f64),
    /// The parts have this many states between them.
    Large(usize),
    Other(encctrl::Error),
}

impl From<encctrl::Error> for Obstacle {
    fn from(error: encctrl::Error) -> Self {
        Self::Other(error)
    }
}

impl Paths {
    fn empty(outputs: usize, inputs: usize) -> encctrl::Result<Self> {
        let none = |rows| Matrix::zeros(rows, 0);
        let system = StateSpace::new(none(0), none(0), none(outputs), none(outputs))?;
        Ok(Self {
            system,
            paths: Vec::new(),
            inputs,
            is_assembled: false,
        })
    }

    /// Adds a model beside those so far. Its outputs add to those that `outputs` lists.
    fn add(
        &mut self,
        part: &StateSpace,
        outputs: &[usize],
        paths: impl IntoIterator<Item = (usize, f64)>,
    ) -> Result<(), Obstacle> {
        let states = self.system.states() + part.states();
        // Hidden modes may still go, but the work must stay bounded.
        if states > 2 * MAX_STATES {
            return Err(Obstacle::Large(states));
        }
        let spread = Matrix::from_fn(self.system.outputs(), outputs.len(), |i, j| {
            f64::from(outputs[j] == i)
        });
        self.system = StateSpace::new(
            diagonal(self.system.a(), part.a()),
            diagonal(self.system.b(), part.b()),
            beside(self.system.c(), &(&spread * part.c())),
            beside(self.system.d(), &(&spread * part.d())),
        )?;
        self.is_assembled = !self.paths.is_empty();
        self.paths.extend(paths);
        Ok(())
    }

    /// `delay` is by output and then input. Outputs whose delays differ each get a copy of the states.
    pub(crate) fn of_system(system: &StateSpace, delay: &Matrix) -> Result<Self, Obstacle> {
        let mut whole = Self::empty(system.outputs(), system.inputs())?;
        let outputs: Vec<_> = (0..system.outputs()).collect();
        for group in groups(outputs, |one, other| delay.row(one) == delay.row(other)) {
            let (c, d) = (
                system.c().select_rows(&group),
                system.d().select_rows(&group),
            );
            let part = StateSpace::new(system.a().clone(), system.b().clone(), c, d)?;
            whole.add(
                &part,
                &group,
                delay.row(group[0]).iter().copied().enumerate(),
            )?;
        }
        Ok(whole)
    }

    /// `ratios` and `delay` are by output and then input.
    pub(crate) fn of_ratios(
        ratios: &[Vec<Ratio>],
        delay: &Matrix,
        time: Time,
    ) -> Result<Self, Obstacle> {
        let mut whole = Self::empty(delay.nrows(), delay.ncols())?;
        for (input, delays) in delay.column_iter().enumerate() {
            let ratio = |output: usize| &ratios[output][input];
            let outputs = (0..ratios.len())
                .filter(|&output| !ratio(output).is_zero())
                .collect();
            let alike = |one, other| {
                ratio(one).shares_poles_with(ratio(other)) && delays[one] == delays[other]
            };
            for group in groups(outputs, alike) {
                let members: Vec<_> = group.iter().map(|&output| ratio(output)).collect();
                whole.add(
                    &ratio::realise(&members, time)?,
                    &group,
                    [(input, delays[group[0]])],
                )?;
            }
        }
        Ok(whole)
    }

    /// The model as a controller, which has no delay. `None` if `method` cannot sample it.
    pub(crate) fn as_controller(&self, method: Option<Method>, dt: f64) -> Option<StateSpace> {
        let gather = Matrix::from_fn(self.paths.len(), self.inputs, |path, input| {
            f64::from(self.paths[path].0 == input)
        });
        let (a, b, c, d) = self.system.clone().into_parts();
        let mut system = StateSpace::new(a, b * &gather, c, d * &gather).ok()?;
        if let Some(method) = method {
            system = method.sample(&system, dt)?;
        }
        let own = if self.is_assembled {
            system.states()
        } else {
            0
        };
        Some(drop_hidden(system, own).ok()?.0)
    }

    /// The model as a plant, whose input is held between samples.
    pub(crate) fn as_plant(&self, time: Time, dt: f64) -> Result<Sampled, Obstacle> {
        let system = &self.system;
        let held = |seconds: f64| match time {
            Time::Continuous if system.states() > 0 => system.zero_order_hold(seconds),
            _ => Ok(system.clone()),
        };
        let whole_period = held(dt)?;

        // Each term says how an input of so many steps ago adds to the next state, then to the output.
        let mut terms = Vec::new();
        for (path, &(input, delay)) in self.paths.iter().enumerate() {
            let (lag, share) = in_periods(delay, dt);
            if share > 0.0 && time == Time::Discrete {
                return Err(Obstacle::Fraction(delay));
            }
            let column = |matrix: &Matrix| Matrix::from(matrix.columns(path, 1));
            let (total, direct) = (column(whole_period.b()), column(system.d()));
            let (no_state, no_output) = (&total * 0.0, &direct * 0.0);
            // The older value still acts for `share` of the period, and the newer for the rest.
            let newer = if share > 0.0 {
                column(held((1.0 - share) * dt)?.b())
            } else {
                total.clone()
            };
            terms.push((input, lag + 1, above(&(total - &newer), &no_output)));
            terms.push((input, lag, above(&newer, &no_output)));
            // A continuous plant is measured just before its input changes.
            terms.push((
                input,
                lag + usize::from(time == Time::Continuous),
                above(&no_state, &direct),
            ));
        }
        terms.retain(|(_, _, effect)| effect.iter().any(|&entry| entry != 0.0));

        let mut lengths = vec![0; self.inputs];
        for &(input, lag, _) in &terms {
            lengths[input] = lengths[input].max(lag);
        }
        let (own, lines) = (system.states(), lengths.iter().sum());
        if lines > MAX_DELAY_STATES {
            return Err(Obstacle::LongDelay(lines));
        }
        // In [A B; C D], the column of each input at each lag.
        let states = own + lines;
        let column = |input: usize, lag: usize| match lag {
            0 => states + input,
            _ => own + lengths[..input].iter().sum::<usize>() + lag - 1,
        };
        let mut all = Matrix::zeros(states + system.outputs(), states + self.inputs);
        all.view_mut((0, 0), (own, own)).copy_from(whole_period.a());
        all.view_mut((states, 0), (system.outputs(), own))
            .copy_from(system.c());
        for (input, lag, effect) in &terms {
            for (row, entry) in (0..own).chain(states..).zip(effect) {
                all[(row, column(*input, *lag))] += entry;
            }
        }
        let mut by_input = Matrix::zeros(states + self.inputs, self.inputs);
        for (input, &length) in lengths.iter().enumerate() {
            for lag in 0..=length {
                by_input[(column(input, lag), input)] = 1.0;
                if lag > 0 {
                    all[(column(input, lag), column(input, lag - 1))] = 1.0;
                }
            }
        }
        let block = |rows, columns| Matrix::from(all.view_range(rows, columns));
        let (outputs, inputs) = (states..all.nrows(), states..all.ncols());
        let mut system = StateSpace::new(
            block(0..states, 0..states),
            block(0..states, inputs.clone()),
            block(outputs.clone(), 0..states),
            block(outputs, inputs),
        )?;
        let mut left = own;
        if self.is_assembled {
            (system, left) = drop_hidden(system, own)?;
        }
        let undelayed = beside(
            &system.a().rows(0, left).into(),
            &system.b().rows(0, left).into(),
        ) * by_input.remove_rows(0, own - left);
        Ok(Sampled {
            system,
            own: left,
            undelayed,
        })
    }
}

/// Sorts `items` into groups of those that are alike.
fn groups(items: Vec<usize>, alike: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for item in items {
        match groups.iter_mut().find(|group| alike(group[0], item)) {
            Some(group) => group.push(item),
            None => groups.push(vec![item]),
        }
    }
    groups
}

/// `[first 0; 0 second]`.
pub(crate) fn diagonal(first: &Matrix, second: &Matrix) -> Matrix {
    let (rows, columns) = first.shape();
    let mut both = first
        .clone()
        .resize(rows + second.nrows(), columns + second.ncols(), 0.0);
    both.view_mut((rows, columns), second.shape())
        .copy_from(second);
    both
}

/// Moves each entry of `B` and of the dynamics, in the first `rows` rows, by up to `fraction` of itself.
/// It does so the same way each time.
///
/// The dynamics of a discrete plant are `A - I`, so that the effect does not grow with the sample rate.
pub(crate) fn perturb(a: &mut Matrix, b: &mut Matrix, rows: usize, fraction: f64, time: Time) {
    let mut rng = Stream::Mismatch.rng(0);
    for (matrix, rest) in [(a, time.integrator()), (b, 0.0)] {
        for (index, mut column) in matrix.column_iter_mut().enumerate() {
            for row in 0..rows {
                let uniform: f64 = StandardUniform.sample(&mut rng);
                column[row] += (column[row] - rest * f64::from(row == index))
                    * (fraction * (2.0 * uniform - 1.0));
            }
        }
    }
}
