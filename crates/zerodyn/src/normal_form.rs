//! The normal form of a one-channel system, and the terms that null its output.

use alloc::{vec, vec::Vec};
use core::fmt;

use fp_linalg::{Field, Matrix};
use zeroize::{ZeroizeOnDrop, Zeroizing};

use crate::error::{Error, Result, check_length};
use crate::subspace::Complement;
use crate::system::System;

/// The Byrnes–Isidori normal form of a system with one input and one output (Proposition 1).
///
/// It splits the state in two. The *chain* `w = T₂ x` is the next ν outputs, which the input is too
/// late to change. The *internal state* `z = T₁ x` is the rest. They obey equation (15):
///
/// ```text
/// z(t+1) = F₁ z(t) + F₂ w(t)
/// r(t+ν) = ψ z(t) + φ w(t) + g v(t)
/// ```
///
/// For ν = 0 equation (24) holds: the chain is empty, `z = x`, `F₁ = F − G H / J`, `ψ = H` and
/// `g = J`. The first line then has the further term `G r(t) / J`.
///
/// ```
/// use fp_linalg::{Field, Matrix, WordField};
/// use zerodyn::{NormalForm, System};
///
/// // r(t) = v(t-1) - 3 v(t-2) has one zero, at 3.
/// let field = WordField::new(101)?;
/// let taps = [0, 1, -3].map(|tap| Matrix::from_fn(field, 1, 1, |_, _| field.reduce(tap)));
/// let form = NormalForm::new(&System::from_taps(&taps)?)?;
/// assert_eq!(form.relative_degree(), 1);
/// assert_eq!(field.centred(form.zero_dynamics()[(0, 0)]), 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct NormalForm<F: Field> {
    to_internal: Matrix<F>,
    to_chain: Matrix<F>,
    from_internal: Matrix<F>,
    from_chain: Matrix<F>,
    zero_dynamics: Matrix<F>,
    coupling: Matrix<F>,
    internal_gain: Matrix<F>,
    chain_gain: Matrix<F>,
    input_gain: F::Element,
    inverse_input_gain: F::Element,
    /// How `r(t), ..., r(t+ν)` drive `z(t+1)`: `[F₂ 0]`, or `G / J` for ν = 0.
    from_outputs: Matrix<F>,
}

/// What is taken from the masks so that the output is zero. Wiped on drop.
pub struct CancelledTerms<F: Field> {
    chain: Zeroizing<Vec<F::Element>>,
    inputs: Zeroizing<Vec<F::Element>>,
}

impl<F: Field> CancelledTerms<F> {
    /// The initial chain, b_w′ of equation (19a). The initial state loses V₂ times this.
    pub fn chain(&self) -> &[F::Element] {
        &self.chain
    }

    /// What the input loses at each step, b_y′(t) of equation (19b).
    pub fn inputs(&self) -> &[F::Element] {
        &self.inputs
    }
}

impl<F: Field> ZeroizeOnDrop for CancelledTerms<F> {}

impl<F: Field> fmt::Debug for CancelledTerms<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("CancelledTerms")
            .finish_non_exhaustive()
    }
}

impl<F: Field> NormalForm<F> {
    /// Puts `system` in normal form. T₁ is not unique: this is the choice that
    /// [`Canceller`](crate::Canceller) makes.
    ///
    /// # Errors
    /// If the system has no [relative degree](System::relative_degree).
    pub fn new(system: &System<F>) -> Result<Self> {
        let (field, states, degree) = (system.field(), system.states(), system.relative_degree()?);
        let internal = states - degree;
        // The rows H, H F, H F², and so on.
        let mut rows = vec![system.output_gain().row(0).to_vec()];
        for i in 0..degree {
            rows.push(system.transition.left_product(&rows[i]));
        }
        let to_chain = Matrix::from_fn(field, degree, states, |i, j| rows[i][j]);
        let last_row = Matrix::from_fn(field, 1, states, |_, j| rows[degree][j]);
        let input_gain = match degree.checked_sub(1) {
            Some(last) => field.dot(&rows[last], system.input_gain().transpose().row(0)),
            None => system.direct()[(0, 0)],
        };
        let inverse_input_gain = field.inv(input_gain).ok_or(Error::NoRelativeDegree)?;

        let complement = Complement::new(system, rows[..degree].iter().map(Vec::as_slice));
        let to_internal = complement
            .basis
            .to_dense()
            .transpose()
            .null_space()
            .transpose();
        let inverse = to_internal.vstack(&to_chain)?.inverse()?;
        let from_internal = inverse.block(0..states, 0..internal)?;
        let from_chain = inverse.block(0..states, internal..states)?;

        // T₁ G is zero unless ν = 0.
        let scale = Matrix::from_fn(field, 1, 1, |_, _| inverse_input_gain);
        let from_output = to_internal.mul(system.input_gain())?.mul(&scale)?;
        let next_internal = to_internal
            .mul(&system.transition())?
            .sub(&from_output.mul(&last_row)?)?;
        let coupling = next_internal.mul(&from_chain)?;
        Ok(Self {
            zero_dynamics: next_internal.mul(&from_internal)?,
            internal_gain: last_row.mul(&from_internal)?,
            chain_gain: last_row.mul(&from_chain)?,
            from_outputs: coupling.hstack(&from_output)?,
            coupling,
            to_internal,
            to_chain,
            from_internal,
            from_chain,
            input_gain,
            inverse_input_gain,
        })
    }

    /// The relative degree, ν.
    pub fn relative_degree(&self) -> usize {
        self.to_chain.rows()
    }

    /// The map from the state to the internal state, T₁.
    pub fn to_internal(&self) -> &Matrix<F> {
        &self.to_internal
    }

    /// The map from the state to the chain, T₂ of equation (10).
    pub fn to_chain(&self) -> &Matrix<F> {
        &self.to_chain
    }

    /// The internal state's share of the state, V₁.
    pub fn internal_basis(&self) -> &Matrix<F> {
        &self.from_internal
    }

    /// The chain's share of the state, V₂.
    pub fn chain_basis(&self) -> &Matrix<F> {
        &self.from_chain
    }

    /// The internal state's matrix while the output is held at zero, F₁ of equation (16).
    pub fn zero_dynamics(&self) -> &Matrix<F> {
        &self.zero_dynamics
    }

    /// How the chain drives the internal state, F₂.
    pub fn coupling(&self) -> &Matrix<F> {
        &self.coupling
    }

    /// How the internal state drives the end of the chain, ψ.
    pub fn internal_gain(&self) -> &Matrix<F> {
        &self.internal_gain
    }

    /// How the chain drives its own end, φ.
    pub fn chain_gain(&self) -> &Matrix<F> {
        &self.chain_gain
    }

    /// How the input drives the end of the chain, g of equation (12). It is never zero.
    pub fn input_gain(&self) -> F::Element {
        self.input_gain
    }

    /// The only terms whose removal from `initial` and `inputs` makes the output zero (Lemma 1, or
    /// Lemma 2 for ν = 0).
    ///
    /// # Errors
    /// If `initial` does not have one entry for each state.
    pub fn cancelled_terms(
        &self,
        initial: &[F::Element],
        inputs: &[F::Element],
    ) -> Result<CancelledTerms<F>> {
        check_length("initial masks", initial, self.to_chain.cols())?;
        let field = self.to_chain.field();
        let mut internal = product(&self.to_internal, initial);
        let cancelled = inputs.iter().map(|&input| {
            let drift = field.dot(self.internal_gain.row(0), &internal);
            internal = product(&self.zero_dynamics, &internal);
            field.add(input, field.mul(self.inverse_input_gain, drift))
        });
        let inputs = Zeroizing::new(cancelled.collect());
        Ok(CancelledTerms {
            chain: product(&self.to_chain, initial),
            inputs,
        })
    }

    /// The same terms, from nothing but the `outputs` that the uncancelled masks give: equation (25),
    /// on which Theorem 2 rests. It looks ν steps ahead, so it yields ν fewer inputs than `outputs`.
    ///
    /// # Errors
    /// If there are fewer than ν outputs.
    pub fn cancelled_terms_from_outputs(
        &self,
        outputs: &[F::Element],
    ) -> Result<CancelledTerms<F>> {
        let (field, degree) = (self.to_chain.field(), self.relative_degree());
        let chain = &outputs[..degree.min(outputs.len())];
        check_length("outputs or more", chain, degree)?;
        let mut internal = Zeroizing::new(vec![field.zero(); self.zero_dynamics.rows()]);
        let cancelled = outputs.windows(degree + 1).map(|ahead| {
            let unforced = field.add(
                field.dot(self.internal_gain.row(0), &internal),
                field.dot(self.chain_gain.row(0), &ahead[..degree]),
            );
            internal = product(&self.zero_dynamics, &internal);
            for (i, entry) in internal.iter_mut().enumerate() {
                *entry = field.add(*entry, field.dot(self.from_outputs.row(i), ahead));
            }
            field.mul(self.inverse_input_gain, field.sub(ahead[degree], unforced))
        });
        let inputs = Zeroizing::new(cancelled.collect());
        Ok(CancelledTerms {
            chain: Zeroizing::new(chain.to_vec()),
            inputs,
        })
    }
}

/// A public matrix times a secret vector.
fn product<F: Field>(matrix: &Matrix<F>, vector: &[F::Element]) -> Zeroizing<Vec<F::Element>> {
    let entries = (0..matrix.rows()).map(|i| matrix.field().dot(matrix.row(i), vector));
    Zeroizing::new(entries.collect())
}
