//! The streaming mask canceller.

use alloc::{vec, vec::Vec};
use core::fmt;

use fp_linalg::Field;
use zeroize::{ZeroizeOnDrop, Zeroizing};

use crate::cancellation::Cancellation;
use crate::error::{Error, Result, check_length};

/// Edits masks, step by step, so that a system's output has none: Algorithm 1, for any number of
/// channels.
///
/// Each mask is replaced by the part that stays in the ciphertext's first column. The part taken
/// out, the old value less the new, belongs in the last column.
///
/// The state is secret. It is wiped on drop, hidden from `Debug`, and cannot be cloned, since two
/// copies would give two messages the same mask.
pub struct Canceller<F: Field> {
    cancellation: Cancellation<F>,
    /// The mask on the system's state, which stays in V*.
    state: Zeroizing<Vec<F::Element>>,
    scratch: Zeroizing<Vec<F::Element>>,
}

impl<F: Field> Canceller<F> {
    /// Starts a session, and edits the masks of the initial state in place. With one channel they lose
    /// V₂ times the term of equation (19a).
    ///
    /// # Errors
    /// If there is not one mask for each state.
    pub fn start(cancellation: &Cancellation<F>, initial_masks: &mut [F::Element]) -> Result<Self> {
        let Cancellation {
            field,
            complement,
            transition,
            ..
        } = cancellation;
        check_length("initial masks", initial_masks, transition.rows())?;
        let mut scratch = Zeroizing::new(vec![field.zero(); initial_masks.len()]);
        let cancelled = &mut scratch[..complement.coordinates.rows()];
        for (i, coordinate) in cancelled.iter_mut().enumerate() {
            *coordinate = complement
                .coordinates
                .add_dot(field.zero(), i, initial_masks);
        }
        for (i, mask) in initial_masks.iter_mut().enumerate() {
            *mask = field.sub(*mask, complement.basis.add_dot(field.zero(), i, cancelled));
        }
        let state = Zeroizing::new(initial_masks.to_vec());
        Ok(Self {
            cancellation: cancellation.clone(),
            state,
            scratch,
        })
    }

    /// Edits the masks of the next step's inputs in place, so that the output's mask at that step
    /// is `dither`, or zero without one. With one channel the mask loses the term of equation (19b).
    ///
    /// The time does not depend on the masks or the dither, and nothing is allocated. The cost is a
    /// multiplication for each non-zero entry of F and G, and at most one for each pair of a
    /// cancelling input and a state, input or dither.
    ///
    /// # Errors
    /// If there is not one mask for each input and one dither for each output, or a dither is given
    /// but [not supported](Cancellation::supports_dither). Nothing has changed then.
    pub fn step(&mut self, masks: &mut [F::Element], dither: Option<&[F::Element]>) -> Result<()> {
        let rule = &self.cancellation;
        let zero = rule.field.zero();
        check_length("masks", masks, rule.input_gain.cols())?;
        let dither = match dither {
            Some(dither) => {
                let gain = rule.from_dither.as_ref().ok_or(Error::DitherUnsupported)?;
                check_length("dithers", dither, gain.cols())?;
                Some((gain, dither))
            }
            None => None,
        };
        for (row, &input) in rule.cancelling.iter().enumerate() {
            let mask = dither.map_or(zero, |(gain, dither)| gain.add_dot(zero, row, dither));
            let mask = rule.from_state.add_dot(mask, row, &self.state);
            masks[input] = rule.from_fresh.add_dot(mask, row, masks);
        }
        // The masks move through the system as a message would: equation (9).
        for (row, next) in self.scratch.iter_mut().enumerate() {
            let driven = rule.input_gain.add_dot(zero, row, masks);
            *next = rule.transition.add_dot(driven, row, &self.state);
        }
        core::mem::swap(&mut self.state, &mut self.scratch);
        Ok(())
    }
}

impl<F: Field> ZeroizeOnDrop for Canceller<F> {}

impl<F: Field> fmt::Debug for Canceller<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Canceller").finish_non_exhaustive()
    }
}
