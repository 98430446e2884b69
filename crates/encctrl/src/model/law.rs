//! The controller over the real numbers.

use std::fmt;

use nalgebra::DMatrix;
use zeroize::Zeroizing;

use super::{Plant, check};
use crate::linear::{is_stable, largest_pole};
use crate::real::{Mat, above, beside};
use crate::{Channels, Error, Pole, Result, SignHint};

/// A linear controller with a residue, on the inputs `v = (y, s)`:
///
/// ```text
/// x' = A x + B v      u = C x + Cv v      r = D x + E v
/// ```
///
/// Make one with [`observer`](Self::observer) or [`builder`](Self::builder). Its matrices are public.
/// Its initial state is not: it is wiped on drop and hidden from `Debug`.
#[derive(Clone)]
pub struct ControlLaw {
    a: Mat,
    b: Mat,
    c: Mat,
    cv: Mat,
    d: Mat,
    e: Mat,
    channels: Channels,
    initial_state: Zeroizing<Vec<f64>>,
    is_observer: bool,
}

/// The six matrices of a [`ControlLaw`], not yet checked.
pub(super) struct Matrices {
    pub(super) a: Mat,
    pub(super) b: Mat,
    pub(super) c: Mat,
    pub(super) cv: Mat,
    pub(super) d: Mat,
    pub(super) e: Mat,
}

impl ControlLaw {
    /// An observer with state feedback: `u = K x + Kr s`, `r = y - Cp x`, `x' = Ap x + Bp u + L r`.
    ///
    /// The sign is `u = +K x`, the opposite of MATLAB's. Without `kr` there is no reference.
    ///
    /// # Errors
    /// If a gain's shape does not fit the plant, or an entry is not finite.
    pub fn observer(
        plant: &Plant,
        k: DMatrix<f64>,
        l: DMatrix<f64>,
        kr: Option<DMatrix<f64>>,
    ) -> Result<Self> {
        let (states, controls, measurements) = (plant.states(), plant.inputs(), plant.outputs());
        let kr = kr.unwrap_or_else(|| Mat::zeros(controls, 0));
        check::matrix("K", &k, (controls, states), "plant inputs x states")?;
        check::matrix("L", &l, (states, measurements), "states x plant outputs")?;
        check::matrix(
            "Kr",
            &kr,
            (controls, kr.ncols()),
            "plant inputs x references",
        )?;
        let a = plant.a() + plant.b() * &k - &l * plant.c();
        let b = beside(&l, &(plant.b() * &kr));
        let cv = beside(&Mat::zeros(controls, measurements), &kr);
        let e = Mat::identity(measurements, b.ncols());
        let (c, d) = (k, -plant.c());
        Ok(Self {
            is_observer: true,
            ..Self::checked(measurements, Matrices { a, b, c, cv, d, e })?
        })
    }

    /// Any controller, from its matrices. The first `measurements` columns of `b`, `cv` and `e`
    /// take the measurements, and the others the private references.
    ///
    /// # Errors
    /// If the shapes disagree, an entry is not finite or the model is past the size limits.
    #[deprecated(note = "use `ControlLaw::builder`, which takes the matrices by name")]
    pub fn general(
        measurements: usize,
        a: DMatrix<f64>,
        b: DMatrix<f64>,
        c: DMatrix<f64>,
        cv: DMatrix<f64>,
        d: DMatrix<f64>,
        e: DMatrix<f64>,
    ) -> Result<Self> {
        Self::checked(measurements, Matrices { a, b, c, cv, d, e })
    }

    pub(super) fn checked(measurements: usize, matrices: Matrices) -> Result<Self> {
        let Matrices { a, b, c, cv, d, e } = matrices;
        let (states, controls, residues) = (a.nrows(), c.nrows(), d.nrows());
        let inputs = b.ncols().max(measurements);
        check::channels("the controller's measurement", measurements)?;
        check::channels("the controller's B", inputs)?;
        check::channels("the controller's C", controls)?;
        check::channels("the controller's D", residues)?;
        check::matrix(
            "the controller's A",
            &a,
            (states, states),
            "states x states",
        )?;
        check::matrix(
            "the controller's B",
            &b,
            (states, inputs),
            "states x measurements and references",
        )?;
        check::matrix(
            "the controller's C",
            &c,
            (controls, states),
            "controls x states",
        )?;
        check::matrix(
            "the controller's Cv",
            &cv,
            (controls, inputs),
            "controls x measurements and references",
        )?;
        check::matrix(
            "the controller's D",
            &d,
            (residues, states),
            "residues x states",
        )?;
        check::matrix(
            "the controller's E",
            &e,
            (residues, inputs),
            "residues x measurements and references",
        )?;
        check::delayed_states("the controller's A", &a, &b)?;
        let channels = Channels {
            measurements,
            references: inputs - measurements,
            controls,
            residues,
        };
        Ok(Self {
            a,
            b,
            c,
            cv,
            d,
            e,
            channels,
            initial_state: Zeroizing::new(vec![0.0; states]),
            is_observer: false,
        })
    }

    /// Starts the controller from `state` instead of zero.
    ///
    /// # Errors
    /// If the length is not the number of states, or an entry is not finite.
    pub fn with_initial_state(mut self, state: &[f64]) -> Result<Self> {
        check::state("the controller's initial state", state, self.states())?;
        self.initial_state.copy_from_slice(state);
        Ok(self)
    }

    /// Checks that this law closes a stable loop around `plant`, and returns the magnitude of the
    /// loop's largest pole.
    ///
    /// # Errors
    /// [`Error::Unstable`], which says so if `-K` or `-L` would be stable, or a mismatch of channels.
    pub fn check_stabilises(&self, plant: &Plant) -> Result<f64> {
        check::shape(
            "the controller",
            (self.channels.controls, self.channels.measurements),
            (plant.inputs(), plant.outputs()),
            "plant inputs x plant outputs",
        )?;
        if plant.disturbances() > self.channels.references {
            return Err(Error::invalid(
                "the controller",
                format!(
                    "has {} references, but needs one for each of the plant's {} measured disturbances",
                    self.channels.references,
                    plant.disturbances()
                ),
            ));
        }
        let pole = self.worst_pole(plant);
        let radius = pole.magnitude();
        if is_stable(pole) {
            return Ok(radius);
        }
        let hint = [SignHint::Feedback, SignHint::Observer, SignHint::Both]
            .into_iter()
            .find(|&hint| {
                self.flipped(plant, hint)
                    .is_some_and(|law| is_stable(law.worst_pole(plant)))
            });
        Err(Error::Unstable { radius, pole, hint })
    }

    /// The closed loop's pole of largest magnitude.
    pub(crate) fn worst_pole(&self, plant: &Plant) -> Pole {
        if !self.observes(plant) {
            return largest_pole(&self.closed_loop(plant));
        }
        // The separation principle gives the same poles from two better conditioned halves.
        let regulator = largest_pole(&(plant.a() + plant.b() * &self.c));
        let observer = largest_pole(&(plant.a() - self.measured(&self.b) * plant.c()));
        std::cmp::max_by(regulator, observer, |a, b| {
            a.magnitude().total_cmp(&b.magnitude())
        })
    }

    /// Whether this is an observer built on exactly this plant.
    pub(crate) fn observes(&self, plant: &Plant) -> bool {
        self.is_observer
            && plant.disturbances() == 0
            && self.d == -plant.c()
            && self.a == plant.a() + plant.b() * &self.c - self.measured(&self.b) * plant.c()
            && self.private(&self.b) == plant.b() * self.private(&self.cv)
    }

    fn flipped(&self, plant: &Plant, hint: SignHint) -> Option<Self> {
        if !self.observes(plant) {
            return (hint == SignHint::Feedback).then(|| Self {
                c: -&self.c,
                cv: -&self.cv,
                ..self.clone()
            });
        }
        let sign = |kept: SignHint| if hint == kept { 1.0 } else { -1.0 };
        let (k, l) = (
            &self.c * sign(SignHint::Observer),
            self.measured(&self.b) * sign(SignHint::Feedback),
        );
        Self::observer(plant, k, l, None).ok()
    }

    /// The state matrix of the loop, on the plant's state followed by the controller's.
    pub(crate) fn closed_loop(&self, plant: &Plant) -> Mat {
        let direct = plant.a() + plant.b() * self.measured(&self.cv) * plant.c();
        above(
            &beside(&direct, &(plant.b() * &self.c)),
            &beside(&(self.measured(&self.b) * plant.c()), &self.a),
        )
    }

    /// The columns of `matrix` that take the measurements.
    pub(crate) fn measured(&self, matrix: &Mat) -> Mat {
        matrix.columns(0, self.channels.measurements).into()
    }

    /// The columns of `matrix` that take the references.
    pub(crate) fn private(&self, matrix: &Mat) -> Mat {
        matrix
            .columns(self.channels.measurements, self.channels.references)
            .into()
    }

    /// `[C; D]`.
    pub(crate) fn output_matrix(&self) -> Mat {
        above(&self.c, &self.d)
    }

    /// `[Cv; E]`.
    pub(crate) fn direct_matrix(&self) -> Mat {
        above(&self.cv, &self.e)
    }

    /// The state matrix.
    pub fn a(&self) -> &DMatrix<f64> {
        &self.a
    }

    /// From the inputs to the state.
    pub fn b(&self) -> &DMatrix<f64> {
        &self.b
    }

    /// From the state to the control input.
    pub fn c(&self) -> &DMatrix<f64> {
        &self.c
    }

    /// From the inputs straight to the control input.
    pub fn cv(&self) -> &DMatrix<f64> {
        &self.cv
    }

    /// From the state to the residue.
    pub fn d(&self) -> &DMatrix<f64> {
        &self.d
    }

    /// From the inputs straight to the residue.
    pub fn e(&self) -> &DMatrix<f64> {
        &self.e
    }

    /// The state at step 0.
    pub fn initial_state(&self) -> &[f64] {
        &self.initial_state
    }

    /// A power of two at or above every entry of the initial state, or `None` if that is zero.
    /// It is all that a plan reveals of the initial state.
    pub(crate) fn initial_limit(&self) -> Option<f64> {
        let largest = self
            .initial_state
            .iter()
            .fold(0.0, |most: f64, x| most.max(x.abs()));
        (largest > 0.0).then(|| largest.max(1e-20).log2().floor().exp2() * 2.0)
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.a.nrows()
    }

    /// The number of signals of each kind.
    pub fn channels(&self) -> Channels {
        self.channels
    }
}

impl fmt::Debug for ControlLaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ControlLaw")
            .field("states", &self.states())
            .field("channels", &self.channels)
            .finish_non_exhaustive()
    }
}
