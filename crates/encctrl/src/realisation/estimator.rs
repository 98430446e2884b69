//! The gains that make a window forget the controller's old state.
//!
//! They are the gains of a Kalman filter that estimates that state from the residues. With no process
//! noise and a wide prior, it does so with the smallest coefficients. Any gains would be correct, since
//! the window bounds whatever they fail to forget, so nothing here bears on the certificate.

use crate::allowance::Allowance;
use crate::linear::{DelayLines, Sparse};
use crate::model::ControlLaw;
use crate::real::{Col, Mat, flushed, scattered};

/// With up to this many delay states, the filter estimates them like any other.
const FEW_DELAY_STATES: usize = 24;

/// Where the filter starts.
///
/// Estimating a long delay line would cost its length cubed. But a line empties by itself. So the
/// oldest steps of the window, its *lead*, just wait for that, and only a few directions of the state
/// are unknown after them.
#[derive(Debug)]
pub(super) struct Start {
    pub(super) lead: usize,
    /// The gain during the lead.
    pub(super) lead_gain: Mat,
    /// A square root of the state's covariance after the lead, for a prior of width 1.
    root: Mat,
    /// What the lead leaves of one initial state that keeps the bounds.
    trial: Col,
    /// `A`, if it is mostly zeros.
    sparse: Option<Sparse>,
}

impl Start {
    /// `bounds` are on the states. The lead will be shorter than `longest`.
    pub(super) fn new(law: &ControlLaw, bounds: &Col, windup_gain: &Mat, longest: usize) -> Self {
        let layout = DelayLines::find(law.a(), law.b());
        let sparse = (layout.delay_states() > FEW_DELAY_STATES).then(|| Sparse::new(law.a()));
        let lines = layout.lines.iter().map(|line| line.states.len() + 1);
        let lead = lines
            .max()
            .filter(|&lead| sparse.is_some() && lead < longest);
        let no_gain = windup_gain * 0.0;
        // A line that feeds itself, as under predictor feedback, empties only once the residue is taken out.
        let waited = lead.and_then(|lead| {
            let ranks = [4, 32].map(|spare| layout.core.len() + spare);
            (ranks.into_iter().filter(|&rank| rank < law.states()))
                .flat_map(|rank| [(rank, &no_gain), (rank, windup_gain)])
                .find_map(|(rank, gain)| {
                    let transition = Sparse::new(&(law.a() - gain * law.d()));
                    Some((lead, gain.clone(), after(&transition, bounds, lead, rank)?))
                })
        });
        let (lead, lead_gain, root) =
            waited.unwrap_or_else(|| (0, no_gain.clone(), Mat::from_diagonal(bounds)));
        let trial = match lead {
            0 => bounds.map_with_location(|state, _, bound| scattered(state).signum() * bound),
            _ => root.column(0).into(),
        };
        Self {
            trial,
            lead,
            lead_gain,
            root,
            sparse,
        }
    }
}

/// A square root of the state's covariance after `steps`, if fewer than `rank` directions are left.
/// It follows that many scattered initial states, which then span all that is left.
fn after(transition: &Sparse, bounds: &Col, steps: usize, rank: usize) -> Option<Mat> {
    let mut root = Mat::from_fn(bounds.len(), rank, |state, column| {
        scattered(state * rank + column) * bounds[state] * (2.0 / rank as f64).sqrt()
    });
    let mut next = vec![0.0; bounds.len()];
    for column in root.as_mut_slice().chunks_mut(bounds.len()) {
        for _ in 0..steps {
            next.fill(0.0);
            transition.add_product(column, &mut next);
            for (state, &next) in column.iter_mut().zip(&next) {
                *state = flushed(next);
            }
        }
    }
    let shares = root.map_with_location(|state, _, x| x / bounds[state].max(f64::MIN_POSITIVE));
    (shares.iter().all(|share| share.abs() < 1e6)).then_some(())?;
    let sizes = shares.singular_values();
    (sizes.min() <= 1e-12 * sizes.max().max(1.0)).then_some(root)
}

/// The Kalman gains for one prior, oldest step first. A longer window extends those of a shorter one.
#[derive(Debug)]
pub(super) struct Estimator {
    /// A square root of the state's covariance, which keeps the filter accurate when `A` is unstable.
    root: Mat,
    pub(super) gains: Vec<Mat>,
    /// The estimate's error for the trial state.
    error: Col,
    /// What that error does to the outputs, after each step. It is the remainder for the trial state, so
    /// it shows that a window is too short at far less cost than making the window.
    pub(super) misses: Vec<Col>,
}

impl Estimator {
    /// The prior's deviation is `width` times each state's bound.
    pub(super) fn new(start: &Start, width: f64) -> Self {
        Self {
            root: &start.root * width,
            gains: Vec::new(),
            error: start.trial.clone(),
            misses: Vec::new(),
        }
    }

    /// Adds a step, taking `noise` as each residue's deviation. `None` if the filter breaks down.
    ///
    /// With `S` the square root and `N` the noise, reflections turn `[N, D S; 0, A S]` into
    /// `[X, 0; Y, S']`. The gain is then `Y X^-1`, and `S'` is the next square root.
    pub(super) fn extend(
        &mut self,
        law: &ControlLaw,
        start: &Start,
        noise: &Col,
        allowance: &mut Allowance,
    ) -> Option<()> {
        let (residues, (states, rank)) = (noise.len(), self.root.shape());
        let mut array = Mat::zeros(residues + states, residues + rank);
        (array.view_mut((0, 0), (residues, residues))).set_diagonal(noise);
        (array.view_mut((0, residues), (residues, rank))).gemm(1.0, law.d(), &self.root, 0.0);
        let mut moved = array.view_mut((residues, residues), (states, rank));
        match &start.sparse {
            None => moved.gemm(1.0, law.a(), &self.root, 0.0),
            Some(a) => {
                for (mut moved, column) in moved.column_iter_mut().zip(self.root.column_iter()) {
                    a.add_product(column.as_slice(), moved.as_mut_slice());
                }
            }
        }
        let product =
            (start.sparse.as_ref()).map_or(law.a().len(), |a| a.entries() * Allowance::THIN);
        allowance.spend(product * rank + (3 * residues + 3) * array.len() * Allowance::THIN);

        for residue in 0..residues {
            let mut rest = array.view_range_mut(residue.., residue..);
            let mut normal = rest.row(0).transpose();
            normal[0] += normal.norm().copysign(normal[0]);
            let along = &rest * &normal;
            rest.ger(-2.0 / normal.norm_squared(), &along, &normal, 1.0);
        }
        let gain = (array.view((0, 0), (residues, residues))).tr_solve_lower_triangular(
            &array.view((residues, 0), (states, residues)).transpose(),
        )?;
        let mut error = -gain.tr_mul(&(law.d() * &self.error));
        match &start.sparse {
            None => error.gemv(1.0, law.a(), &self.error, 1.0),
            Some(a) => a.add_product(self.error.as_slice(), error.as_mut_slice()),
        }
        self.error = error.map(flushed);
        let misses = [law.c(), law.d()].map(|rows| (rows * &self.error).abs());
        let outputs = law.channels().outputs();
        self.misses.push(Col::from_iterator(
            outputs,
            misses.iter().flatten().copied(),
        ));
        self.gains.push(gain.transpose());
        self.root = array
            .view((residues, residues), (states, rank))
            .map(flushed);
        Some(())
    }
}
