//! The paper's realisation: deadbeat pole placement and the observable canonical form.

use nalgebra::DMatrix;

use crate::fixed::{Divisor, MAX_LEVEL};
use crate::model::{ControlLaw, Plant, check};
use crate::plan::{FeedbackPath, Input, IntegerLaw, Output, Plan, Privacy, ResidueOutput, Startup};
use crate::real::{Col, Mat, nearest};
use crate::{Error, Limits, Result, SecurityLevel};

/// A control law in the paper's coordinates `z = T x`, in which feeding the residue back through `Q`
/// leaves the state matrix `F = T (A - Q D) T^-1` a shift. With several residues `F` has one shift
/// for each.
///
/// This form is badly conditioned, and hopeless for fast sampling or high order. It is here to
/// reproduce the paper; the [`Planner`](crate::Planner) uses the windowed form.
#[derive(Clone, Debug)]
pub struct Canonical {
    law: ControlLaw,
    gain: Mat,
    transform: Mat,
    basis: Mat,
    shift: DMatrix<i128>,
    window: usize,
}

/// The paper's three scales, as their integer reciprocals where it asks for integers.
#[derive(Clone, Copy, Debug)]
pub struct CanonicalScales {
    coefficient: u64,
    step: f64,
    noise: u128,
}

impl CanonicalScales {
    /// `coefficient` is `1/s1`, `step` is `s2` and `noise` is `1/L`. The paper's example has
    /// `10_000`, `1e-4` and `10_000`.
    pub fn new(coefficient: u64, step: f64, noise: u128) -> Self {
        Self {
            coefficient,
            step,
            noise,
        }
    }
}

impl Canonical {
    /// Places every pole of `A - Q D` at the origin.
    ///
    /// # Errors
    /// If `(A, D)` is not observable, or so nearly so that the result would be wrong.
    pub fn new(law: &ControlLaw) -> Result<Self> {
        Self::place(law).ok_or_else(|| {
            Error::Unrealisable(
                "the canonical form needs (A, D) observable, and not \
                 barely so. Use the planner's windowed form"
                    .into(),
            )
        })
    }

    fn place(law: &ControlLaw) -> Option<Self> {
        let (a, states) = (law.a(), law.states());
        let chains = observability_chains(law);
        let rows: Vec<_> = chains.iter().flatten().map(Col::transpose).collect();
        let dual = (rows.len() == states)
            .then(|| Mat::from_rows(&rows))?
            .try_inverse()?;

        // Each chain's basis is the orbit under A of the vector dual to the chain's last row.
        let (mut basis, mut ends, mut overflow) = (Vec::new(), Vec::new(), Vec::new());
        for chain in chains.iter().filter(|chain| !chain.is_empty()) {
            let mut vector: Col = dual.column(basis.len() + chain.len() - 1).into();
            for _ in chain {
                let next = a * &vector;
                basis.push(std::mem::replace(&mut vector, next));
            }
            ends.push(basis.len() - 1);
            overflow.push(vector);
        }
        let basis = Mat::from_columns(&basis);
        let seen = law.d() * basis.select_columns(&ends);
        let gain = Mat::from_columns(&overflow)
            * (seen.transpose() * &seen).try_inverse()?
            * seen.transpose();
        let transform = basis.clone().try_inverse()?;

        let shift = DMatrix::from_fn(states, states, |i, j| {
            i128::from(i == j + 1 && !ends.contains(&j))
        });
        let miss = &transform * (a - &gain * law.d()) * &basis - shift.map(|x| x as f64);
        let window = chains.iter().map(Vec::len).max()?;
        miss.iter().all(|x| x.abs() < 1e-6).then(|| Self {
            law: law.clone(),
            gain,
            transform,
            basis,
            shift,
            window,
        })
    }

    /// The deadbeat gain `Q`.
    pub fn deadbeat_gain(&self) -> &DMatrix<f64> {
        &self.gain
    }

    /// The change of coordinates `T`, signed so that the last entry of `D T^-1` is 1.
    pub fn transform(&self) -> &DMatrix<f64> {
        &self.transform
    }

    /// The state matrix `F`.
    pub fn state_matrix(&self) -> &DMatrix<i128> {
        &self.shift
    }

    /// Scales and rounds every other matrix, as the paper does.
    ///
    /// # Errors
    /// If a scale is not positive, or makes a coefficient pass 2^120.
    pub fn integerise(&self, scales: CanonicalScales) -> Result<IntegerCanonical> {
        let scale = scales.coefficient as f64;
        check::positive("the coefficient scale 1/s1", scale)?;
        check::positive("the step s2", scales.step)?;
        let round = |matrix: Mat| {
            matrix
                .iter()
                .all(|x| x.abs() < 1e36)
                .then(|| matrix.map(nearest))
                .ok_or_else(scales_too_fine)
        };
        let law = &self.law;
        Ok(IntegerCanonical {
            input_gain: round(&self.transform * (law.b() - &self.gain * law.e()) * scale)?,
            feedback_gain: round(&self.transform * &self.gain * scale)?,
            control_gain: round(law.c() * &self.basis * scale)?,
            residue_gain: round(law.d() * &self.basis * scale)?,
            control_direct: round(law.cv() * (scale * scale))?,
            residue_direct: round(law.e() * (scale * scale))?,
            canonical: self.clone(),
            scales,
        })
    }
}

/// For each residue the rows `d, d A, d A^2, ..` that are independent of all rows before them, taken
/// by power first.
fn observability_chains(law: &ControlLaw) -> Vec<Vec<Col>> {
    let mut chains = vec![Vec::new(); law.d().nrows()];
    let mut orthonormal: Vec<Col> = Vec::new();
    let mut rows = law.d().clone();
    for power in 0..law.states() {
        for (chain, row) in chains
            .iter_mut()
            .zip(rows.row_iter())
            .filter(|(chain, _)| chain.len() == power)
        {
            let row = row.transpose();
            // Two passes keep the basis orthogonal when the rows are nearly parallel.
            let fresh = orthonormal
                .iter()
                .chain(&orthonormal)
                .fold(row.clone(), |rest, unit| &rest - unit * unit.dot(&rest));
            if fresh.norm() > 1e-11 * row.norm() {
                orthonormal.push(fresh.normalize());
                chain.push(row);
            }
        }
        rows *= law.a();
    }
    chains
}

fn scales_too_fine() -> Error {
    Error::invalid(
        "the canonical form's scales",
        "make its integers pass 126 bits: choose coarser scales, or use the planner",
    )
}

/// The paper's integer controller: `z' = F z + G v + R r`, `u = P z`, `r = H z + J v`.
#[derive(Clone, Debug)]
pub struct IntegerCanonical {
    canonical: Canonical,
    scales: CanonicalScales,
    input_gain: DMatrix<i128>,
    feedback_gain: DMatrix<i128>,
    control_gain: DMatrix<i128>,
    residue_gain: DMatrix<i128>,
    control_direct: DMatrix<i128>,
    residue_direct: DMatrix<i128>,
}

impl IntegerCanonical {
    /// `G`.
    pub fn input_gain(&self) -> &DMatrix<i128> {
        &self.input_gain
    }

    /// `R`.
    pub fn feedback_gain(&self) -> &DMatrix<i128> {
        &self.feedback_gain
    }

    /// `P`.
    pub fn control_gain(&self) -> &DMatrix<i128> {
        &self.control_gain
    }

    /// `H`.
    pub fn residue_gain(&self) -> &DMatrix<i128> {
        &self.residue_gain
    }

    /// The direct term of `u`, which the paper does not have, at the scale of `J`.
    pub fn control_direct(&self) -> &DMatrix<i128> {
        &self.control_direct
    }

    /// `J`.
    pub fn residue_direct(&self) -> &DMatrix<i128> {
        &self.residue_direct
    }

    /// A plan that runs this controller at a dimension and a prime picked by hand, as the paper does.
    ///
    /// Nothing is certified: the plan has no error bound and no dither, and its control input may
    /// wrap in silence ([`Plan::can_wrap`]).
    ///
    /// # Errors
    /// If the loop is unstable, the modulus is not a prime, the parameters miss `security`, or the
    /// integers pass 126 bits.
    pub fn uncertified_plan(
        &self,
        plant: &Plant,
        limits: &Limits,
        dimension: usize,
        modulus: u128,
        security: SecurityLevel,
    ) -> Result<Plan> {
        self.plan(plant, limits, (dimension, modulus), Some(security))
    }

    /// As [`uncertified_plan`](Self::uncertified_plan), but at parameters that need not be secure,
    /// such as the paper's own.
    ///
    /// # Errors
    /// If the loop is unstable, the modulus is not a prime, or the integers pass 126 bits.
    pub fn insecure_plan(
        &self,
        plant: &Plant,
        limits: &Limits,
        dimension: usize,
        modulus: u128,
    ) -> Result<Plan> {
        self.plan(plant, limits, (dimension, modulus), None)
    }

    fn plan(
        &self,
        plant: &Plant,
        limits: &Limits,
        (dimension, modulus): (usize, u128),
        security: Option<SecurityLevel>,
    ) -> Result<Plan> {
        let Canonical {
            law,
            transform,
            window,
            ..
        } = &self.canonical;
        let radius = law.check_stabilises(plant)?;
        let limits = limits.resolve(law.channels())?;
        let CanonicalScales {
            coefficient,
            step,
            noise,
        } = self.scales;
        let outputs = |state: &DMatrix<i128>, direct: &DMatrix<i128>| {
            (0..state.nrows())
                .map(|row| {
                    self.unrolled(
                        state.rows(row, 1).into(),
                        direct.row(row).iter().copied().collect(),
                    )
                })
                .collect::<Option<Vec<_>>>()
                .ok_or_else(scales_too_fine)
        };
        let residues = outputs(&self.residue_gain, &self.residue_direct)?
            .into_iter()
            .zip(&limits.residues)
            .map(|(output, limit)| {
                let limit = i64::try_from(nearest(limit / step)).unwrap_or(i64::MAX);
                ResidueOutput {
                    output: Output {
                        range: limit,
                        ..output
                    },
                    limit,
                    dither: 0,
                }
            });
        let integer = IntegerLaw {
            window: *window,
            feedback: FeedbackPath::Modular,
            measurements: law.channels().measurements,
            noise_scale: i128::try_from(noise)
                .ok()
                .and_then(Divisor::new)
                .ok_or_else(|| Error::invalid("the noise scale 1/L", "must be from 1 to 2^125"))?,
            inputs: limits
                .inputs
                .iter()
                .map(|&limit| Input { step, limit })
                .collect(),
            controls: outputs(&self.control_gain, &self.control_direct)?,
            residues: residues.collect(),
            startup: law.initial_limit().map(|limit| Startup {
                limit,
                quantiser: transform
                    .row_iter()
                    .map(|row| row.iter().map(|x| x * coefficient as f64 / step).collect())
                    .collect(),
            }),
        };
        let privacy = Privacy::of_model(plant, law, &limits, radius)?.without_dither();
        Plan::assemble(
            integer,
            plant.dt(),
            (dimension, modulus),
            security,
            privacy,
            None,
        )
    }

    /// One output as a finite sum: since `F` is nilpotent, `P z` is the sum of `P F^(j-1) G v(t-j)`
    /// and so on, exactly.
    fn unrolled(&self, mut weight: DMatrix<i128>, mut taps: Vec<i128>) -> Option<Output> {
        let Canonical {
            law, shift, window, ..
        } = &self.canonical;
        let (mut feedback, mut startup) = (Vec::new(), Vec::new());
        for _ in 0..*window {
            taps.extend(product(&weight, &self.input_gain)?);
            feedback.extend(product(&weight, &self.feedback_gain)?);
            // The paper has no anti-windup.
            feedback.extend(vec![0; self.feedback_gain.ncols()]);
            startup.extend(law.initial_limit().iter().flat_map(|_| weight.iter()));
            weight *= shift;
        }
        let divisor = Divisor::new(i128::from(self.scales.coefficient).checked_pow(2)?)?;
        Some(Output {
            taps,
            feedback,
            startup,
            fine: Divisor::ONE,
            divisor,
            step: self.scales.step,
            range: MAX_LEVEL,
        })
    }
}

/// `row * matrix`, unless it overflows.
fn product(row: &DMatrix<i128>, matrix: &DMatrix<i128>) -> Option<Vec<i128>> {
    matrix
        .column_iter()
        .map(|column| {
            row.iter()
                .zip(&column)
                .try_fold(0_i128, |sum, (a, b)| sum.checked_add(a.checked_mul(*b)?))
        })
        .collect()
}
