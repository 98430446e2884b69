//! A matrix, or a flat list that may be a row or a column.

use crate::Matrix;

/// Real, finite numbers from a file.
///
/// NumPy's one-dimensional arrays and JSON's flat lists do not say whether they are rows or columns.
/// [`with_rows`](Self::with_rows) and [`with_columns`](Self::with_columns) turn them to fit. An array
/// with two dimensions is never turned.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    matrix: Matrix,
    flat: bool,
}

impl Array {
    /// A list with no orientation.
    pub fn flat(values: Vec<f64>) -> Self {
        Self {
            matrix: Matrix::from_vec(values.len(), 1, values),
            flat: true,
        }
    }

    /// Whether this is a list with no orientation.
    pub fn is_flat(&self) -> bool {
        self.flat
    }

    /// The numbers, with a flat list as a column.
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// The numbers, with a flat list as a column.
    pub fn into_matrix(self) -> Matrix {
        self.matrix
    }

    /// The matrix, where `rows` rows are expected: a flat list is a row if that is 1, else a column.
    /// The caller still checks the shape.
    pub fn with_rows(&self, rows: usize) -> Matrix {
        self.turned_if(rows == 1)
    }

    /// The matrix, where `columns` columns are expected: a flat list is a column if that is 1, else a
    /// row. The caller still checks the shape.
    pub fn with_columns(&self, columns: usize) -> Matrix {
        self.turned_if(columns != 1)
    }

    /// The number, if there is exactly one.
    pub fn scalar(&self) -> Option<f64> {
        (self.matrix.len() == 1).then(|| self.matrix[0])
    }

    /// The numbers, if they form one row or one column.
    pub(crate) fn vector(&self) -> Option<&[f64]> {
        (self.matrix.nrows() == 1 || self.matrix.ncols() == 1).then(|| self.matrix.as_slice())
    }

    fn turned_if(&self, row: bool) -> Matrix {
        if self.flat && row {
            self.matrix.transpose()
        } else {
            self.matrix.clone()
        }
    }
}

impl From<Matrix> for Array {
    fn from(matrix: Matrix) -> Self {
        Self {
            matrix,
            flat: false,
        }
    }
}
