//! Seeded random plants, each with a controller that stabilises it.

use anyhow::Result;
use encctrl::nalgebra::DMatrix;
use encctrl::{Canonical, ControlLaw, Plant};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use crate::closed_loop::Experiment;

const STEPS: usize = 40;
const MAX_STATES: usize = 4;
/// The numbers of states, control inputs, measurements and references of the observers.
const OBSERVERS: [[usize; 4]; 5] = [
    [1, 1, 1, 1],
    [3, 1, 1, 1],
    [3, 1, 2, 1],
    [4, 2, 2, 2],
    [5, 2, 3, 1],
];

/// A family of loops. In each, the plant and the controller start away from zero, under attack.
#[derive(Clone, Copy, Debug)]
pub(super) enum Loops {
    /// Observers with private references, and up to three residues.
    Private,
    /// Those, and the paper's one-channel controllers with each relative degree from 0 to n − 1.
    All,
}

/// A seeded source of loops.
#[derive(Debug)]
pub(super) struct LoopDraw(ChaCha8Rng);

impl LoopDraw {
    pub(super) fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub(super) fn seed(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Numbers from −1 to 1.
    fn vector(&mut self, len: usize) -> Vec<f64> {
        (0..len)
            .map(|_| f64::from(self.0.next_u32()) / f64::from(1_u32 << 31) - 1.0)
            .collect()
    }

    fn matrix(&mut self, rows: usize, cols: usize) -> DMatrix<f64> {
        DMatrix::from_vec(rows, cols, self.vector(rows * cols))
    }

    /// A state matrix that is sometimes unstable.
    fn dynamics(&mut self, states: usize) -> DMatrix<f64> {
        self.matrix(states, states) * (1.5 / (states as f64).sqrt())
    }

    fn plant(&mut self, states: usize, inputs: usize, outputs: usize) -> Result<Plant> {
        Ok(Plant::discrete(
            self.dynamics(states),
            self.matrix(states, inputs),
            self.matrix(outputs, states),
            1.0,
        )?)
    }

    /// One loop of each shape in `family`.
    pub(super) fn loops(&mut self, family: Loops) -> Result<Vec<Experiment>> {
        let mut loops = Vec::new();
        for shape in OBSERVERS {
            loops.push(self.until_usable(|draw| draw.observer(shape))?);
        }
        if matches!(family, Loops::All) {
            for (states, degree) in
                (1..=MAX_STATES).flat_map(|n| (0..n).map(move |degree| (n, degree)))
            {
                loops.push(self.until_usable(|draw| draw.one_channel(states, degree))?);
            }
        }
        Ok(loops)
    }

    fn observer(
        &mut self,
        [states, controls, measurements, references]: [usize; 4],
    ) -> Result<Option<(Plant, ControlLaw)>> {
        let plant = self.plant(states, controls, measurements)?;
        let (k, l) = (
            self.matrix(controls, states) * 0.5,
            self.matrix(states, measurements) * 0.5,
        );
        let law = ControlLaw::observer(&plant, k, l, Some(self.matrix(controls, references)))?;
        Ok(Some((plant, law)))
    }

    /// A controller whose residue has this relative degree, unless its first response is so small
    /// that coarse scales would round it away.
    fn one_channel(&mut self, states: usize, degree: usize) -> Result<Option<(Plant, ControlLaw)>> {
        let (a, d) = (self.dynamics(states), self.matrix(1, states));
        let (mut b, mut e) = (self.matrix(states, 1), self.matrix(1, 1));
        let (mut first_response, mut row) = (e[0], d.clone());
        // Each further degree takes from B its part along one more of D, D A, ...
        let mut removed: Vec<DMatrix<f64>> = Vec::new();
        for _ in 0..degree {
            b = removed
                .last()
                .map_or(b.clone(), |unit| &b - unit * unit.dot(&b));
            (e[0], first_response) = (0.0, (&row * &b)[0]);
            let fresh = removed
                .iter()
                .fold(row.transpose(), |rest, unit| &rest - unit * unit.dot(&rest));
            removed.push(fresh.normalize());
            row *= &a;
        }
        let law = ControlLaw::builder(1)
            .state_matrix(a)
            .input_matrix(b)
            .control_matrix(self.matrix(1, states))
            .residue_matrix(d)
            .residue_direct(e)
            .build()?;
        let plant = self.plant(states, 1, 1)?;
        Ok((first_response.abs() > 0.2).then_some((plant, law)))
    }

    /// Draws until the loop is stable and (A, D) is well observable: the paper's two assumptions.
    fn until_usable(
        &mut self,
        draw: impl Fn(&mut Self) -> Result<Option<(Plant, ControlLaw)>>,
    ) -> Result<Experiment> {
        let is_observable = |form: Canonical| {
            let inverse = form.transform().clone().try_inverse();
            inverse.is_some_and(|inverse| inverse.amax().max(form.transform().amax()) < 8.0)
        };
        loop {
            let Some((plant, law)) = draw(self)? else {
                continue;
            };
            if law
                .check_stabilises(&plant)
                .is_ok_and(|radius| radius < 0.95)
                && Canonical::new(&law).is_ok_and(is_observable)
            {
                let (initial, channels) = (self.vector(law.states()), law.channels());
                return Ok(Experiment {
                    plant_state: self.vector(plant.states()),
                    attack: (0..STEPS)
                        .map(|_| self.vector(channels.measurements()))
                        .collect(),
                    reference: self.vector(channels.references()),
                    law: law.with_initial_state(&initial)?,
                    plant,
                });
            }
        }
    }
}
