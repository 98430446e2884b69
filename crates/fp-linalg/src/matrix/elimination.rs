//! Gaussian elimination, and all that follows from it.

use alloc::vec::Vec;

use super::Matrix;
use crate::error::or_panic;
use crate::{Error, Field, Fp};

/// A matrix in row echelon form: each non-zero row starts with a 1, its *pivot*, further right than
/// that of the row above.
struct Echelon<F: Field> {
    /// The transpose, so that each column is one slice.
    columns: Matrix<F>,
    /// The column of each pivot, in increasing order.
    pivots: Vec<usize>,
    /// The product of the numbers that rows were divided by, negated for each exchange of rows.
    scale: F::Element,
}

impl<F: Field> Echelon<F> {
    /// Crout's order of elimination: an entry is left alone until its turn, and then gets all its
    /// updates as one dot product. That takes one reduction an entry, not one for each update.
    fn of(mut work: Matrix<F>) -> Self {
        let (field, rows, cols) = (work.field, work.rows, work.cols);
        let mut columns = Matrix::zeros(field, cols, rows.min(cols));
        let (mut pivots, mut scale) = (Vec::new(), field.one());
        for col in 0..cols {
            // Each row of `work` starts with the `rank` multiples of finished rows that it owes.
            let rank = pivots.len();
            let updated = |row: &[F::Element], columns: &Matrix<F>, j: usize| {
                field.sub(row[j], field.dot(&row[..rank], &columns.row(j)[..rank]))
            };
            for i in rank..rows {
                work[(i, rank)] = updated(work.row(i), &columns, col);
            }
            let Some((found, inverse)) =
                (rank..rows).find_map(|i| Some((i, public_inverse(field, work[(i, rank)])?)))
            else {
                continue;
            };
            if found != rank {
                let (above, below) = work.entries.split_at_mut(found * cols);
                above[rank * cols..][..cols].swap_with_slice(&mut below[..cols]);
                scale = field.neg(scale);
            }
            scale = field.mul(scale, work[(rank, rank)]);
            columns[(col, rank)] = field.one();
            for j in col + 1..cols {
                columns[(j, rank)] = field.mul(updated(work.row(rank), &columns, j), inverse);
            }
            pivots.push(col);
        }
        Self {
            columns,
            pivots,
            scale,
        }
    }

    /// Writes each of the given columns as a combination of the pivots' columns, by back
    /// substitution. Row `k` of the result has the weights for `targets[k]`, one for each pivot.
    fn express(&self, targets: &[usize]) -> Matrix<F> {
        let (field, rank) = (self.columns.field, self.pivots.len());
        let mut weights = Matrix::from_fn(field, targets.len(), rank, |k, i| {
            self.columns[(targets[k], i)]
        });
        for i in (0..rank).rev() {
            let later = self.pivots[i + 1..].iter();
            let row: Vec<_> = later.map(|&col| self.columns[(col, i)]).collect();
            for weights in weights.entries.chunks_exact_mut(rank) {
                weights[i] = field.sub(weights[i], field.dot(&row, &weights[i + 1..]));
            }
        }
        weights
    }

    fn row_with_pivot(&self, col: usize) -> Option<usize> {
        self.pivots.binary_search(&col).ok()
    }

    fn free_columns(&self) -> Vec<usize> {
        (0..self.columns.rows)
            .filter(|&col| self.row_with_pivot(col).is_none())
            .collect()
    }
}

/// [`Field::inv`] by Euclid's algorithm, which is faster for a word. Its time shows the value.
fn public_inverse<F: Field>(field: F, value: F::Element) -> Option<F::Element> {
    let (Ok(mut larger), Ok(mut smaller)) = (
        i64::try_from(field.modulus()),
        i64::try_from(field.canonical(value)),
    ) else {
        return field.inv(value);
    };
    // Modulo q, each remainder is its factor times the value. No factor is larger than q.
    let (mut larger_factor, mut smaller_factor) = (0, 1);
    while smaller != 0 {
        let quotient = larger / smaller;
        (larger, smaller) = (smaller, larger - quotient * smaller);
        (larger_factor, smaller_factor) =
            (smaller_factor, larger_factor - quotient * smaller_factor);
    }
    (larger == 1).then(|| field.reduce(larger_factor.into()))
}

impl<F: Field> Matrix<F> {
    /// The number of independent rows.
    ///
    /// # Panics
    /// If an entry is [from another field](Self#elements-of-another-field).
    #[must_use]
    pub fn rank(&self) -> usize {
        or_panic(self.echelon()).pivots.len()
    }

    /// The determinant. That of a matrix with no rows is 1.
    ///
    /// # Errors
    /// If the matrix is not square.
    pub fn determinant(&self) -> Result<Fp<F>, Error> {
        self.check_square()?;
        let echelon = self.echelon()?;
        if echelon.pivots.len() == self.rows {
            Fp::from_element(self.field, echelon.scale)
        } else {
            Ok(Fp::new(self.field, 0))
        }
    }

    /// The inverse.
    ///
    /// # Errors
    /// If the matrix is not square, or is singular.
    pub fn inverse(&self) -> Result<Self, Error> {
        self.check_square()?;
        match self.solve(&Self::identity(self.field, self.rows)) {
            Err(Error::Inconsistent) => Err(Error::Singular),
            result => result,
        }
    }

    /// A solution `x` of `self * x = rhs`: the one whose free variables are zero.
    ///
    /// # Errors
    /// If the heights or fields differ, or there is no solution.
    pub fn solve(&self, rhs: &Self) -> Result<Self, Error> {
        self.check("solve with", rhs, self.rows == rhs.rows)?;
        let echelon = Echelon::of(self.hstack(rhs)?);
        if echelon.pivots.last().is_some_and(|&col| col >= self.cols) {
            return Err(Error::Inconsistent);
        }
        let weights = echelon.express(&(self.cols..self.cols + rhs.cols).collect::<Vec<_>>());
        let mut solution = Self::zeros(self.field, self.cols, rhs.cols);
        for (i, &unknown) in echelon.pivots.iter().enumerate() {
            for j in 0..rhs.cols {
                solution[(unknown, j)] = weights[(j, i)];
            }
        }
        Ok(solution)
    }

    /// A matrix whose columns are a basis of the solutions of `self * x = 0`.
    ///
    /// # Panics
    /// As [`rank`](Self::rank).
    #[must_use]
    pub fn null_space(&self) -> Self {
        let echelon = or_panic(self.echelon());
        let free = echelon.free_columns();
        let weights = echelon.express(&free);
        Self::from_fn(self.field, self.cols, free.len(), |i, j| {
            match echelon.row_with_pivot(i) {
                Some(row) => self.field.neg(weights[(j, row)]),
                None => self.field.reduce((i == free[j]).into()),
            }
        })
    }

    /// The `cols - rank` unit rows that, with this matrix's rows, span the whole space.
    ///
    /// # Panics
    /// As [`rank`](Self::rank).
    #[must_use]
    pub fn complete_basis(&self) -> Self {
        let free = or_panic(self.echelon()).free_columns();
        Self::from_fn(self.field, free.len(), self.cols, |i, j| {
            self.field.reduce((j == free[i]).into())
        })
    }

    fn echelon(&self) -> Result<Echelon<F>, Error> {
        self.check_entries()?;
        Ok(Echelon::of(self.clone()))
    }
}
