//! Dense matrices.

mod elimination;
mod operators;

use alloc::vec::Vec;
use core::fmt;
use core::ops::{Index, IndexMut, Range};

use crate::error::{check_element, check_field, check_length};
use crate::field::power;
use crate::{Error, Field, Fp};

/// A product takes this many columns of its right factor at a time, so that they stay in the cache.
const COLUMNS_AT_A_TIME: usize = 32;

/// A dense matrix over a prime field. Either dimension may be zero.
///
/// ```
/// use fp_linalg::{Field, Fp, Matrix, WordField};
///
/// let field = WordField::new(101)?;
/// let a = Matrix::from_rows(field, &[[1, 2], [3, 4]]);
/// // A matrix satisfies its own characteristic equation.
/// let (trace, determinant) = (Fp::new(field, 5), a.determinant()?);
/// assert_eq!(&a * &a, &(trace * &a) - determinant * &Matrix::identity(field, 2));
/// assert_eq!((-&a).to_string(), "[100, 99]\n[98, 97]");
/// # Ok::<(), fp_linalg::Error>(())
/// ```
///
/// The operators take a reference on the left. They panic where the methods [`add`](Self::add),
/// [`sub`](Self::sub), [`mul`](Self::mul) and [`scale`](Self::scale) return an error. Indexing with
/// `matrix[(row, column)]` gives a bare element, and panics outside the matrix.
///
/// A matrix is for public data: elimination branches on its entries, and they are not wiped.
///
/// # Elements of another field
///
/// [`from_fn`](Self::from_fn) and indexing can store an element that is not below the modulus.
/// All arithmetic on such a matrix is refused with [`Error::ForeignElement`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matrix<F: Field> {
    field: F,
    rows: usize,
    cols: usize,
    /// Row by row.
    entries: Vec<F::Element>,
}

impl<F: Field> Matrix<F> {
    /// The zero matrix.
    #[must_use]
    pub fn zeros(field: F, rows: usize, cols: usize) -> Self {
        Self::from_fn(field, rows, cols, |_, _| field.zero())
    }

    /// The identity matrix.
    #[must_use]
    pub fn identity(field: F, size: usize) -> Self {
        Self::from_fn(field, size, size, |i, j| {
            if i == j { field.one() } else { field.zero() }
        })
    }

    /// The matrix with entries `entry(row, column)`, called row by row.
    #[must_use]
    pub fn from_fn(
        field: F,
        rows: usize,
        cols: usize,
        mut entry: impl FnMut(usize, usize) -> F::Element,
    ) -> Self {
        let mut entries = Vec::with_capacity(rows.saturating_mul(cols));
        for i in 0..rows {
            entries.extend((0..cols).map(|j| entry(i, j)));
        }
        Self {
            field,
            rows,
            cols,
            entries,
        }
    }

    /// The matrix of these integers, given row by row, reduced into the field.
    ///
    /// # Errors
    /// Unless there are `rows * cols` of them.
    pub fn from_integers(
        field: F,
        rows: usize,
        cols: usize,
        integers: &[i128],
    ) -> Result<Self, Error> {
        check_length(rows.saturating_mul(cols), integers.len())?;
        Ok(Self::from_fn(field, rows, cols, |i, j| {
            field.reduce(integers[i * cols + j])
        }))
    }

    /// The matrix with these rows of integers, reduced into the field.
    #[must_use]
    pub fn from_rows<const COLS: usize>(field: F, rows: &[[i128; COLS]]) -> Self {
        Self::from_fn(field, rows.len(), COLS, |i, j| field.reduce(rows[i][j]))
    }

    /// The field of the entries.
    #[must_use]
    pub fn field(&self) -> F {
        self.field
    }

    /// The number of rows.
    #[must_use]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    #[must_use]
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// One row.
    ///
    /// # Panics
    /// If there is no such row.
    #[must_use]
    pub fn row(&self, row: usize) -> &[F::Element] {
        assert!(
            row < self.rows,
            "row {row} is outside a matrix of {} rows",
            self.rows
        );
        &self.entries[row * self.cols..][..self.cols]
    }

    /// One entry, as a number with operators.
    ///
    /// # Errors
    /// If there is no such entry.
    pub fn get(&self, row: usize, col: usize) -> Result<Fp<F>, Error> {
        if row >= self.rows || col >= self.cols {
            return Err(Error::BlockOutOfRange(self.rows, self.cols));
        }
        Fp::from_element(self.field, self[(row, col)])
    }

    /// Whether every entry is zero.
    #[must_use]
    pub fn is_zero(&self) -> bool {
        self.entries.iter().all(|&entry| entry == self.field.zero())
    }

    /// The transpose.
    #[must_use]
    pub fn transpose(&self) -> Self {
        Self::from_fn(self.field, self.cols, self.rows, |i, j| self[(j, i)])
    }

    /// `self + other`.
    ///
    /// # Errors
    /// If the shapes or fields differ.
    pub fn add(&self, other: &Self) -> Result<Self, Error> {
        self.check("add", other, self.shape() == other.shape())?;
        Ok(Self::from_fn(self.field, self.rows, self.cols, |i, j| {
            self.field.add(self[(i, j)], other[(i, j)])
        }))
    }

    /// `self - other`.
    ///
    /// # Errors
    /// If the shapes or fields differ.
    pub fn sub(&self, other: &Self) -> Result<Self, Error> {
        self.check("subtract", other, self.shape() == other.shape())?;
        Ok(Self::from_fn(self.field, self.rows, self.cols, |i, j| {
            self.field.sub(self[(i, j)], other[(i, j)])
        }))
    }

    /// `self * other`.
    ///
    /// # Errors
    /// If the inner dimensions or the fields differ.
    pub fn mul(&self, other: &Self) -> Result<Self, Error> {
        self.check("multiply", other, self.cols == other.rows)?;
        Ok(self.product(other))
    }

    /// Every entry times `factor`.
    ///
    /// # Errors
    /// If the fields differ.
    pub fn scale(&self, factor: Fp<F>) -> Result<Self, Error> {
        self.check_entries()?;
        let factor = factor.to_element(self.field)?;
        Ok(Self::from_fn(self.field, self.rows, self.cols, |i, j| {
            self.field.mul(self[(i, j)], factor)
        }))
    }

    /// `self * vector`, in time independent of the vector's values. The caller wipes a secret result.
    ///
    /// # Errors
    /// Unless the vector has one entry for each column.
    pub fn mul_vec(&self, vector: &[F::Element]) -> Result<Vec<F::Element>, Error> {
        check_length(self.cols, vector.len())?;
        self.check_entries()?;
        Ok((0..self.rows)
            .map(|i| self.field.dot(self.row(i), vector))
            .collect())
    }

    /// `self` to a power.
    ///
    /// # Errors
    /// If the matrix is not square.
    pub fn pow(&self, exponent: usize) -> Result<Self, Error> {
        self.check_square()?;
        self.check_entries()?;
        Ok(power(
            Self::identity(self.field, self.rows),
            self.clone(),
            exponent as u128,
            Self::product,
        ))
    }

    /// `[self, right]`, side by side.
    ///
    /// # Errors
    /// If the heights or fields differ.
    pub fn hstack(&self, right: &Self) -> Result<Self, Error> {
        self.check("join", right, self.rows == right.rows)?;
        Ok(Self::from_fn(
            self.field,
            self.rows,
            self.cols + right.cols,
            |i, j| {
                if j < self.cols {
                    self[(i, j)]
                } else {
                    right[(i, j - self.cols)]
                }
            },
        ))
    }

    /// `[self; below]`, one above the other.
    ///
    /// # Errors
    /// If the widths or fields differ.
    pub fn vstack(&self, below: &Self) -> Result<Self, Error> {
        self.check("stack", below, self.cols == below.cols)?;
        let entries = [&self.entries[..], &below.entries[..]].concat();
        Ok(Self {
            rows: self.rows + below.rows,
            entries,
            ..*self
        })
    }

    /// A copy of the given rows and columns.
    ///
    /// # Errors
    /// If a range runs backwards or past the matrix.
    pub fn block(&self, rows: Range<usize>, cols: Range<usize>) -> Result<Self, Error> {
        let fits = |range: &Range<usize>, size| range.start <= range.end && range.end <= size;
        if !(fits(&rows, self.rows) && fits(&cols, self.cols)) {
            return Err(Error::BlockOutOfRange(self.rows, self.cols));
        }
        Ok(Self::from_fn(self.field, rows.len(), cols.len(), |i, j| {
            self[(rows.start + i, cols.start + j)]
        }))
    }

    fn product(&self, other: &Self) -> Self {
        let columns = other.transpose();
        let mut product = Self::zeros(self.field, self.rows, other.cols);
        for first in (0..other.cols).step_by(COLUMNS_AT_A_TIME) {
            for i in 0..self.rows {
                for j in first..other.cols.min(first + COLUMNS_AT_A_TIME) {
                    product[(i, j)] = self.field.dot(self.row(i), columns.row(j));
                }
            }
        }
        product
    }

    fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    fn check(&self, operation: &'static str, other: &Self, shapes_fit: bool) -> Result<(), Error> {
        check_field(self.field, other.field)?;
        self.check_entries()?;
        other.check_entries()?;
        if shapes_fit {
            Ok(())
        } else {
            Err(Error::Shape {
                operation,
                left: self.shape(),
                right: other.shape(),
            })
        }
    }

    pub(crate) fn check_entries(&self) -> Result<(), Error> {
        let mut entries = self.entries.iter();
        entries.try_for_each(|&entry| check_element(self.field, entry))
    }

    fn check_square(&self) -> Result<(), Error> {
        if self.rows == self.cols {
            Ok(())
        } else {
            Err(Error::NotSquare(self.rows, self.cols))
        }
    }

    fn offset(&self, (row, col): (usize, usize)) -> usize {
        assert!(
            row < self.rows && col < self.cols,
            "({row}, {col}) is outside a {}x{} matrix",
            self.rows,
            self.cols
        );
        row * self.cols + col
    }
}

/// Shows a row to a line. A width, as in `{:4}`, applies to each entry.
impl<F: Field> fmt::Display for Matrix<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for i in 0..self.rows {
            f.write_str(if i == 0 { "[" } else { "\n[" })?;
            for (j, entry) in self.row(i).iter().enumerate() {
                f.write_str(if j == 0 { "" } else { ", " })?;
                fmt::Display::fmt(entry, f)?;
            }
            f.write_str("]")?;
        }
        Ok(())
    }
}

impl<F: Field> Index<(usize, usize)> for Matrix<F> {
    type Output = F::Element;

    fn index(&self, position: (usize, usize)) -> &F::Element {
        &self.entries[self.offset(position)]
    }
}

impl<F: Field> IndexMut<(usize, usize)> for Matrix<F> {
    fn index_mut(&mut self, position: (usize, usize)) -> &mut F::Element {
        let offset = self.offset(position);
        &mut self.entries[offset]
    }
}
