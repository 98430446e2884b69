//! Linear combinations of long rows with public coefficients.
//!
//! The kernels do one thing, a *pass*: `out = carry * out + sum of digit * row`, reduced once at
//! the end. The digits must be small, or the sum would overflow before it is reduced. So a large
//! coefficient is cut into digits, as 1234 is 12 * 100 + 34: one pass takes the 12, and the next has
//! a carry of 100 and takes the 34. Small coefficients cost less than large ones, and zeros nothing.

use alloc::vec::Vec;

use crate::backend::{Kernels, MAX_TERMS, Pass, Term};
use crate::error::{check_element, check_field};
use crate::field::{bit_length, split};
use crate::{Error, Field, Vector};

/// Roughly what the reduction that ends a pass costs, in terms.
const REDUCTION_COST: usize = 3;

/// All passes run over this many blocks (16 KiB of each row) before the next, so that the later
/// ones find their rows in the cache. It is even, to keep the two planes of a run together.
const TILE: usize = 32;

/// Public coefficients, prepared once for summing multiples of [`Vector`]s.
///
/// The cost is linear in the length of the rows and in the number of non-zero coefficients. It
/// is least when their centred representatives are small, whatever their signs.
///
/// ```
/// use fp_linalg::{Combination, Field, Vector, WordField};
///
/// let field = WordField::new(101)?;
/// let rows = [10, 7].map(|entry| Vector::from_fn(field, 2048, |_| field.reduce(entry)));
/// let mut out = Vector::zeros(field, 2048);
/// Combination::new(field, &[2, -3].map(|c| field.reduce(c))).apply(|j| &rows[j], &mut out)?;
/// assert!(out.iter().all(|entry| field.centred(entry) == -1));
/// # Ok::<(), fp_linalg::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Combination<F: Field> {
    field: F,
    kernels: Kernels,
    passes: Vec<PlannedPass>,
    /// A coefficient from another field, for `apply` to refuse.
    foreign: Option<F::Element>,
}

#[derive(Clone, Debug)]
struct PlannedPass {
    carry: u64,
    /// The negative ones come first.
    digits: Vec<Digit>,
}

#[derive(Clone, Copy, Debug)]
struct Digit {
    row: usize,
    negative: bool,
    magnitude: u64,
}

impl<F: Field> Combination<F> {
    /// Prepares these coefficients.
    #[must_use]
    pub fn new(field: F, coefficients: &[F::Element]) -> Self {
        Self::on(Kernels::active(), field, coefficients)
    }

    pub(crate) fn on(kernels: Kernels, field: F, coefficients: &[F::Element]) -> Self {
        let integers: Vec<i128> = coefficients.iter().map(|&c| field.centred(c)).collect();
        let bits = bit_length(integers.iter().fold(1, |all, c| all | c.unsigned_abs()));
        let capacity_bits = kernels.capacity_bits(field.modulus());
        // A digit and a carry, each at most 2^width, must fit in one pass.
        let fewest = bits.div_ceil(capacity_bits - 1);
        // One more level makes smaller digits, of which more fit in a pass. That may cost less.
        let plan = |levels| schedule(&integers, levels, bits.div_ceil(levels), 1 << capacity_bits);
        let passes = [fewest, fewest + 1]
            .map(plan)
            .into_iter()
            .min_by_key(|passes| cost(passes));
        Self {
            field,
            kernels,
            passes: passes.unwrap_or_default(),
            foreign: coefficients.iter().copied().find(|&c| !field.contains(c)),
        }
    }

    /// Sets `out` to the sum of `coefficients[j] * rows(j)`. Allocates nothing.
    ///
    /// `rows` may be asked for a row several times, and is never asked for one whose coefficient
    /// is zero.
    ///
    /// # Errors
    /// If a coefficient, a row or `out` has another field, or the lengths differ. `out` is then
    /// unchanged.
    pub fn apply<'a>(
        &self,
        rows: impl Fn(usize) -> &'a Vector<F>,
        out: &mut Vector<F>,
    ) -> Result<(), Error> {
        check_field(self.field, out.field())?;
        if let Some(coefficient) = self.foreign {
            check_element(self.field, coefficient)?;
        }
        for digit in self.passes.iter().flat_map(|pass| &pass.digits) {
            out.check_matches(rows(digit.row))?;
        }
        let mut terms = [Term {
            magnitude: 0,
            row: &[],
        }; MAX_TERMS];
        for (tile, out) in out.blocks_mut().chunks_mut(TILE).enumerate() {
            for PlannedPass { carry, digits } in &self.passes {
                for (term, digit) in terms.iter_mut().zip(digits) {
                    *term = Term {
                        magnitude: digit.magnitude,
                        row: &rows(digit.row).blocks()[tile * TILE..],
                    };
                }
                let (negative, positive) =
                    terms[..digits.len()].split_at(digits.partition_point(|d| d.negative));
                let pass = Pass {
                    carry: *carry,
                    negative,
                    positive,
                };
                self.kernels.combine(self.field, &pass, out);
            }
        }
        Ok(())
    }
}

/// Cuts each coefficient into `levels` digits in base `2^width`, most significant first, and packs
/// them into passes whose carry and magnitudes sum to at most `capacity`.
fn schedule(coefficients: &[i128], levels: u32, width: u32, capacity: u64) -> Vec<PlannedPass> {
    let mut rest = coefficients.to_vec();
    let mut passes = Vec::new();
    for level in (0..levels).rev() {
        let shift = level * width;
        let carry = if passes.is_empty() { 0 } else { 1 << width };
        let (mut pass, mut weight) = (
            PlannedPass {
                carry,
                digits: Vec::new(),
            },
            carry,
        );
        for (row, rest) in rest.iter_mut().enumerate() {
            // Rounding to nearest keeps the lower digits within half the base.
            let magnitude = (rest.unsigned_abs() + (1 << shift >> 1)) >> shift;
            let digit = Digit {
                row,
                negative: *rest < 0,
                magnitude: split(magnitude)[0],
            };
            *rest -= rest.signum() * (magnitude << shift).cast_signed();
            if digit.magnitude == 0 {
                continue;
            }
            if weight + digit.magnitude > capacity || pass.digits.len() == MAX_TERMS {
                passes.push(pass);
                (pass, weight) = (
                    PlannedPass {
                        carry: 1,
                        digits: Vec::new(),
                    },
                    1,
                );
            }
            weight += digit.magnitude;
            pass.digits.push(digit);
        }
        passes.push(pass);
    }
    for pass in &mut passes {
        pass.digits.sort_by_key(|digit| !digit.negative);
    }
    passes
}

fn cost(passes: &[PlannedPass]) -> usize {
    passes
        .iter()
        .map(|pass| pass.digits.len() + usize::from(pass.carry != 0) + REDUCTION_COST)
        .sum()
}
