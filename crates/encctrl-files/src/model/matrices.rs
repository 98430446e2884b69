//! A model's matrices.

use crate::error::refusal;
use crate::{Matrix, Result};

/// The matrices of `E x' = A x + B u`, `y = C x + D u` as a file has them, with shapes that agree.
///
/// A static gain has no states, so all but its `D` are empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrices {
    a: Matrix,
    b: Matrix,
    c: Option<Matrix>,
    d: Option<Matrix>,
    e: Option<Matrix>,
}

fn demand(letter: char, matrix: &Matrix, fits: bool, what: std::fmt::Arguments<'_>) -> Result<()> {
    let (rows, columns) = matrix.shape();
    if fits {
        Ok(())
    } else {
        Err(refusal!(
            Invalid,
            "{letter} is {rows} x {columns}, but must {what}"
        ))
    }
}

impl Matrices {
    /// `x' = A x + B u`, `y = C x`. With no `C`, the outputs are left open.
    pub(super) fn new(a: Matrix, b: Matrix, c: impl Into<Option<Matrix>>) -> Result<Self> {
        let (n, c) = (a.nrows(), c.into());
        demand('A', &a, a.is_square(), format_args!("be square"))?;
        demand(
            'B',
            &b,
            b.nrows() == n,
            format_args!("have a row for each of the {n} states"),
        )?;
        if let Some(c) = &c {
            demand(
                'C',
                c,
                c.ncols() == n,
                format_args!("have a column for each of the {n} states"),
            )?;
        }
        Ok(Self {
            a,
            b,
            c,
            d: None,
            e: None,
        })
    }

    /// Adds the direct term `D`. One of zeros is none, whatever its shape.
    pub(super) fn with_direct(mut self, d: Matrix) -> Result<Self> {
        self.d = Some(d).filter(|d| !is_zero(d));
        let (outputs, inputs) = self.ports();
        if let Some(d) = &self.d {
            demand(
                'D',
                d,
                d.shape() == (outputs, inputs),
                format_args!("be {outputs} x {inputs} as the direct term"),
            )?;
        }
        Ok(self)
    }

    /// Adds the descriptor matrix `E`. An identity is none, whatever its size.
    pub(super) fn with_descriptor(mut self, e: Matrix) -> Result<Self> {
        self.e = Some(e).filter(|e| !is_identity(e));
        let n = self.a.nrows();
        if let Some(e) = &self.e {
            demand(
                'E',
                e,
                e.shape() == (n, n),
                format_args!("be {n} x {n} as the descriptor matrix"),
            )?;
        }
        Ok(self)
    }

    /// The state matrix.
    pub fn a(&self) -> &Matrix {
        &self.a
    }

    /// The input matrix.
    pub fn b(&self) -> &Matrix {
        &self.b
    }

    /// The output matrix, if the file has one.
    pub fn c(&self) -> Option<&Matrix> {
        self.c.as_ref()
    }

    /// The direct term, unless it is absent or zero.
    pub fn d(&self) -> Option<&Matrix> {
        self.d.as_ref()
    }

    /// The descriptor matrix, unless it is absent or the identity.
    pub fn e(&self) -> Option<&Matrix> {
        self.e.as_ref()
    }

    /// The numbers of outputs and of inputs. With no `C`, every state counts as an output.
    pub(super) fn ports(&self) -> (usize, usize) {
        (self.c.as_ref().unwrap_or(&self.a).nrows(), self.b.ncols())
    }

    pub(super) fn slow_down(&mut self, factor: f64) {
        self.a /= factor;
        self.b /= factor;
    }

    /// From `[A B; C D]`.
    pub(super) fn unpack(packed: &Matrix, states: Option<f64>) -> Result<Self> {
        let (rows, columns) = packed.shape();
        let Some(n) = (1..columns.min(rows + 1)).find(|&n| Some(n as f64) == states) else {
            return Err(refusal!(
                Invalid,
                "ABCD is {rows} x {columns} and needs nx beside it: the number of states, from 1 to {}",
                rows.min(columns - 1)
            ));
        };
        let block = |start, shape| packed.view(start, shape).into_owned();
        let c = Some(block((n, 0), (rows - n, n))).filter(|c| !c.is_empty());
        Self::new(block((0, 0), (n, n)), block((0, n), (n, columns - n)), c)?
            .with_direct(block((n, n), (rows - n, columns - n)))
    }
}

pub(super) fn is_zero(matrix: &Matrix) -> bool {
    matrix.iter().all(|&entry| entry == 0.0)
}

pub(super) fn is_identity(matrix: &Matrix) -> bool {
    matrix.is_square() && *matrix == Matrix::identity(matrix.nrows(), matrix.nrows())
}
