//! A linear system over a prime field.

use alloc::vec::Vec;

use fp_linalg::{Field, Matrix};
use zeroize::Zeroizing;

use crate::error::{Error, Result, check_length};
use crate::sparse::Sparse;

/// The public system `x(t+1) = F x(t) + G v(t)`, `r(t) = H x(t) + J v(t)`: equation (4).
///
/// `x` is the state, `v` the input and `r` the output. The matrix F has nothing to do with the type
/// parameter `F`, which is the field.
#[derive(Clone, Debug)]
pub struct System<F: Field> {
    pub(crate) transition: Sparse<F>,
    input_gain: Matrix<F>,
    output_gain: Matrix<F>,
    direct: Matrix<F>,
}

impl<F: Field> System<F> {
    /// The system with the matrices F, G, H and J.
    ///
    /// # Errors
    /// If their shapes or moduli differ, or an entry is from another field.
    pub fn new(
        transition: Matrix<F>,
        input_gain: Matrix<F>,
        output_gain: Matrix<F>,
        direct: Matrix<F>,
    ) -> Result<Self> {
        let (field, states) = (transition.field(), transition.rows());
        let (inputs, outputs) = (input_gain.cols(), output_gain.rows());
        check_matrix("F", &transition, field, (states, states))?;
        check_matrix("G", &input_gain, field, (states, inputs))?;
        check_matrix("H", &output_gain, field, (outputs, states))?;
        check_matrix("J", &direct, field, (outputs, inputs))?;
        let transition = Sparse::from_dense(&transition);
        Ok(Self {
            transition,
            input_gain,
            output_gain,
            direct,
        })
    }

    /// The finite response `r(t) = taps[0] v(t) + ... + taps[m] v(t-m)`, in memory linear in `m`.
    ///
    /// The state has `m` blocks of one entry per output, and block `j` of the initial state is
    /// added to `r(j)`: F is a block shift, `G = [taps[1]; ...; taps[m]]`, `H = [I 0 ... 0]` and
    /// `J = taps[0]`.
    ///
    /// # Errors
    /// If there are no taps, their shapes or moduli differ, or an entry is from another field.
    pub fn from_taps(taps: &[Matrix<F>]) -> Result<Self> {
        let (direct, delayed) = taps.split_first().ok_or(Error::NoTaps)?;
        let (field, outputs, inputs) = (direct.field(), direct.rows(), direct.cols());
        for tap in taps {
            check_matrix("a tap", tap, field, (outputs, inputs))?;
        }
        let states = delayed.len() * outputs;
        let mut transition = Sparse::new(field, states);
        for source in outputs..states + outputs {
            let entry = if source < states {
                field.one()
            } else {
                field.zero()
            };
            transition.push_row(source, &[entry]);
        }
        Ok(Self {
            transition,
            input_gain: Matrix::from_fn(field, states, inputs, |i, j| {
                delayed[i / outputs][(i % outputs, j)]
            }),
            output_gain: Matrix::from_fn(field, outputs, states, |i, j| {
                field.reduce((i == j).into())
            }),
            direct: direct.clone(),
        })
    }

    /// The field of the entries.
    pub fn field(&self) -> F {
        self.direct.field()
    }

    /// The number of states, n.
    pub fn states(&self) -> usize {
        self.transition.rows()
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.direct.cols()
    }

    /// The number of outputs, or residues.
    pub fn outputs(&self) -> usize {
        self.direct.rows()
    }

    /// A dense copy of the state matrix, F.
    pub fn transition(&self) -> Matrix<F> {
        self.transition.to_dense()
    }

    /// The input matrix, G.
    pub fn input_gain(&self) -> &Matrix<F> {
        &self.input_gain
    }

    /// The output matrix, H.
    pub fn output_gain(&self) -> &Matrix<F> {
        &self.output_gain
    }

    /// The direct term, J.
    pub fn direct(&self) -> &Matrix<F> {
        &self.direct
    }

    /// Returns the output for `state` and `input`, and moves `state` one step on.
    ///
    /// # Errors
    /// If a slice has the wrong length.
    pub fn step(&self, state: &mut [F::Element], input: &[F::Element]) -> Result<Vec<F::Element>> {
        check_length("states", state, self.states())?;
        check_length("inputs", input, self.inputs())?;
        let field = self.field();
        let before = Zeroizing::new(state.to_vec());
        for (i, next) in state.iter_mut().enumerate() {
            *next = self
                .transition
                .add_dot(field.dot(self.input_gain.row(i), input), i, &before);
        }
        let output = |i| {
            field.add(
                field.dot(self.output_gain.row(i), &before),
                field.dot(self.direct.row(i), input),
            )
        };
        Ok((0..self.outputs()).map(output).collect())
    }

    /// The *relative degree* ν: the number of steps that the input takes to reach the output.
    /// It is at most n.
    ///
    /// # Errors
    /// If there is not exactly one input and one output, or the input never reaches the output.
    pub fn relative_degree(&self) -> Result<usize> {
        let (field, inputs, outputs) = (self.field(), self.inputs(), self.outputs());
        if (inputs, outputs) != (1, 1) {
            return Err(Error::NotOneChannel { inputs, outputs });
        }
        if !self.direct.is_zero() {
            return Ok(0);
        }
        let input_gain = self.input_gain.transpose();
        let mut row = self.output_gain.row(0).to_vec();
        for degree in 1..=self.states() {
            if field.dot(&row, input_gain.row(0)) != field.zero() {
                return Ok(degree);
            }
            row = self.transition.left_product(&row);
        }
        Err(Error::NoRelativeDegree)
    }
}

fn check_matrix<F: Field>(
    name: &'static str,
    matrix: &Matrix<F>,
    field: F,
    expected: (usize, usize),
) -> Result<()> {
    let found = (matrix.rows(), matrix.cols());
    let is_foreign = |i| matrix.row(i).iter().any(|&entry| !field.contains(entry));
    if matrix.field() != field || (0..matrix.rows()).any(is_foreign) {
        Err(Error::MixedFields)
    } else if found != expected {
        Err(Error::Shape {
            matrix: name,
            expected,
            found,
        })
    } else {
        Ok(())
    }
}
