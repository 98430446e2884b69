//! The public analysis: which part of the masks has to go, and what is left.

use alloc::{boxed::Box, vec, vec::Vec};

use fp_linalg::{Field, Matrix};

use crate::error::{Error, Result};
use crate::sparse::Sparse;
use crate::subspace::{Complement, nulling_conditions};
use crate::system::System;

/// How the masks of a [`System`] are edited so that its output has none.
///
/// Two things are edited. The masks of the initial state lose the part that lies outside V*, the
/// states from which the output can be held at zero. Then, at each step, a few *cancelling* inputs
/// get the masks that do hold it at zero. They are as few as possible, and inputs with lower numbers
/// are preferred. Every other input keeps its own *fresh* mask.
///
/// What is taken from the masks is a public function of the mask that the output would have had.
/// So the edited ciphertexts tell an observer the output, and nothing else that the standard ones
/// would not.
#[derive(Clone, Debug)]
pub struct Cancellation<F: Field> {
    pub(crate) field: F,
    pub(crate) transition: Sparse<F>,
    pub(crate) input_gain: Sparse<F>,
    pub(crate) complement: Complement<F>,
    pub(crate) cancelling: Vec<usize>,
    /// A cancelling input's mask is `from_state * state + from_fresh * masks + from_dither * dither`.
    /// Each of the three has a row for each cancelling input.
    pub(crate) from_state: Sparse<F>,
    /// Zero in the columns of the cancelling inputs.
    pub(crate) from_fresh: Sparse<F>,
    /// Boxed, or `None` would leave unused bytes that can carry a secret from the stack to the heap.
    pub(crate) from_dither: Option<Box<Sparse<F>>>,
}

/// What hides an input once its mask has been through a [`Canceller`](crate::Canceller).
///
/// A dither is not counted: it is small. A mask that remains does not make an input private, since
/// the disclosed output may determine the input all the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RemainingMask {
    /// The input keeps its own mask at every step.
    Fresh,
    /// From some step on, the mask mixes in the fresh masks of other inputs.
    Borrowed,
    /// The mask is a public function of the initial masks alone, and does not die out.
    Inherited,
    /// The mask is zero from this step on, so the input then travels in the clear. This is the fate
    /// of every input if none is fresh and the zero-dynamics is nilpotent.
    GoneFrom(usize),
}

impl<F: Field> Cancellation<F> {
    /// Analyses `system`.
    ///
    /// If the direct term J has full row rank, the time is linear in the states. At worst it is cubic.
    ///
    /// # Errors
    /// [`Error::NoMaskRemains`] if neither the initial state nor any input would keep any mask. A
    /// system whose masks die out later is accepted: see [`remaining_masks`](Self::remaining_masks).
    pub fn new(system: &System<F>) -> Result<Self> {
        let (field, states, inputs) = (system.field(), system.states(), system.inputs());
        let conditions = nulling_conditions(system);
        let rows = conditions.rows();
        if rows.len() == inputs + states {
            return Err(Error::NoMaskRemains);
        }
        let (on_inputs, on_state) = rows.split_at(rows.partition_point(|row| row.pivot < inputs));

        // Each condition on the inputs reads `mask + rest = 0`, so that input's mask is `-rest`.
        let mut from_state = Sparse::new(field, states);
        let mut from_fresh = Sparse::new(field, inputs);
        for row in on_inputs {
            let mut solved: Vec<_> = row.entries.iter().map(|&entry| field.neg(entry)).collect();
            solved[row.pivot] = field.zero();
            from_fresh.push_row(0, &solved[..inputs]);
            from_state.push_row(0, &solved[inputs..]);
        }

        let cancelling: Vec<usize> = on_inputs.iter().map(|row| row.pivot).collect();
        let (direct, outputs) = (system.direct(), system.outputs());
        let from_dither = if direct.rank() == outputs {
            let square =
                Matrix::from_fn(field, outputs, outputs, |i, j| direct[(i, cancelling[j])]);
            Some(Box::new(Sparse::from_dense(&square.inverse()?)))
        } else {
            None
        };

        Ok(Self {
            field,
            transition: system.transition.clone(),
            input_gain: Sparse::from_dense(system.input_gain()),
            complement: Complement::new(system, on_state.iter().map(|row| &row.entries[inputs..])),
            cancelling,
            from_state,
            from_fresh,
            from_dither,
        })
    }

    /// The inputs whose masks are replaced, in increasing order.
    pub fn cancelling_inputs(&self) -> &[usize] {
        &self.cancelling
    }

    /// The number of inputs that keep their own mask at each step.
    pub fn fresh_masks(&self) -> usize {
        self.input_gain.cols() - self.cancelling.len()
    }

    /// The dimension of what is left of the initial masks: that of V*, or n − ν with one channel.
    pub fn initial_masks(&self) -> usize {
        self.transition.rows() - self.complement.coordinates.rows()
    }

    /// A basis, as columns, of the space in which the part taken from the initial masks lies. With
    /// one channel it spans the same space as the normal form's V₂.
    pub fn cancelled_directions(&self) -> Matrix<F> {
        self.complement.basis.to_dense()
    }

    /// Whether the output's mask can be set to a *dither*, a small chosen number that blurs the
    /// output, in place of zero. It can when the direct term J has full row rank.
    pub fn supports_dither(&self) -> bool {
        self.from_dither.is_some()
    }

    /// What is left of each input's mask.
    ///
    /// For an input that is neither fresh nor borrowing, this costs as much as n + 1 steps.
    pub fn remaining_masks(&self) -> Vec<RemainingMask> {
        let mut masks = vec![RemainingMask::Fresh; self.input_gain.cols()];
        for &input in &self.cancelling {
            masks[input] = self.trace_back(input);
        }
        masks
    }

    /// Writes the mask of `input` in terms of the state and the fresh masks of ever earlier steps.
    /// By Cayley–Hamilton, what has not happened within n steps never does.
    fn trace_back(&self, input: usize) -> RemainingMask {
        let (zero, states) = (self.field.zero(), self.transition.rows());
        let mut on_state = vec![zero; states];
        let mut on_inputs = vec![zero; self.input_gain.cols()];
        on_inputs[input] = self.field.one();
        for steps in 0..=states {
            let on_cancelling: Vec<_> = self
                .cancelling
                .iter()
                .map(|&i| core::mem::take(&mut on_inputs[i]))
                .collect();
            self.from_state.add_rows(&on_cancelling, &mut on_state);
            self.from_fresh.add_rows(&on_cancelling, &mut on_inputs);
            if on_inputs.iter().any(|&weight| weight != zero) {
                return RemainingMask::Borrowed;
            }
            if self.complement.ignores_remaining_states(&on_state) {
                return RemainingMask::GoneFrom(steps);
            }
            on_inputs = self.input_gain.left_product(&on_state);
            on_state = self.transition.left_product(&on_state);
        }
        RemainingMask::Inherited
    }
}
