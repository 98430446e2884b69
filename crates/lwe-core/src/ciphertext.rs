//! Ciphertexts, and what can be computed on them without the key.

use alloc::vec::Vec;

use fp_linalg::{Combination, Field, Fp, Matrix, Vector};

use crate::{Error, Parameters, Plaintext};

/// The encryption `[m + A·sk + e, A]` of one number: a body and a row. It is the paper's equation (1).
///
/// On references, `+` and `-` are [`add`](Self::add) and [`sub`](Self::sub), and panic where those
/// return an error. `*` with an integer is [`scale`](Self::scale).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ciphertext<F: Field> {
    body: F::Element,
    row: Vector<F>,
}

impl<F: Field> Ciphertext<F> {
    /// The ciphertext with these parts.
    #[must_use]
    pub fn new(body: F::Element, row: Vector<F>) -> Self {
        Self { body, row }
    }

    /// All zeros: it decrypts to zero under any key, and hides nothing.
    #[must_use]
    pub fn zeros(parameters: &Parameters<F>) -> Self {
        let field = parameters.field();
        Self::new(field.zero(), Vector::zeros(field, parameters.dimension()))
    }

    /// The first column: the masked message.
    #[must_use]
    pub fn body(&self) -> F::Element {
        self.body
    }

    /// The first column, to overwrite.
    pub fn body_mut(&mut self) -> &mut F::Element {
        &mut self.body
    }

    /// The random row.
    #[must_use]
    pub fn row(&self) -> &Vector<F> {
        &self.row
    }

    /// The random row, to overwrite.
    pub fn row_mut(&mut self) -> &mut Vector<F> {
        &mut self.row
    }

    /// An encryption of the sum. The errors add too.
    ///
    /// # Errors
    /// If the fields or dimensions differ.
    pub fn add(&self, other: &Self) -> Result<Self, Error> {
        let field = self.row.field();
        Self::combine(field, &[field.one(); 2], |j| [self, other][j])
    }

    /// An encryption of the difference. The errors subtract too.
    ///
    /// # Errors
    /// If the fields or dimensions differ.
    pub fn sub(&self, other: &Self) -> Result<Self, Error> {
        let field = self.row.field();
        Self::combine(field, &[field.one(), field.reduce(-1)], |j| {
            [self, other][j]
        })
    }

    /// An encryption of the message times a public integer. The error is multiplied too.
    ///
    /// # Panics
    /// If the body is from another field than the row, and not below the modulus.
    #[must_use]
    pub fn scale(&self, factor: i128) -> Self {
        let field = self.row.field();
        Self::combine(field, &[field.reduce(factor)], |_| self)
            .expect("a ciphertext's body and row have one field")
    }

    /// An encryption of the message plus a known one, with the same error. Whoever sees both
    /// ciphertexts learns what was added.
    #[must_use]
    pub fn add_plaintext(&self, plaintext: &Plaintext<F>) -> Self {
        let body = self.row.field().add(self.body, plaintext.expose());
        Self::new(body, self.row.clone())
    }

    /// An encryption of the sum of each public factor times its input's message. The errors combine
    /// likewise. It is much faster than scaling and adding one at a time.
    ///
    /// # Errors
    /// Unless there is an input for each factor, at least one, all of one field and dimension.
    pub fn dot(factors: &[i128], inputs: &[Self]) -> Result<Self, Error> {
        if factors.len() != inputs.len() || inputs.is_empty() {
            return Err(Error::FactorCount(factors.len(), inputs.len()));
        }
        let field = inputs[0].row.field();
        let coefficients: Vec<_> = factors.iter().map(|&it| field.reduce(it)).collect();
        Self::combine(field, &coefficients, |j| &inputs[j])
    }

    /// Encryptions of `matrix` times the inputs' messages: the paper's equation (2). The errors are
    /// multiplied likewise.
    ///
    /// This allocates its result. A loop that must not can apply a [`Combination`] to the rows.
    ///
    /// # Errors
    /// Unless there is an input for each column, at least one, all with the matrix's field and the
    /// same dimension.
    pub fn multiply(matrix: &Matrix<F>, inputs: &[Self]) -> Result<Vec<Self>, Error> {
        check_count(matrix, inputs.len())?;
        (0..matrix.rows())
            .map(|i| Self::combine(matrix.field(), matrix.row(i), |j| &inputs[j]))
            .collect()
    }

    /// There must be at least one coefficient.
    fn combine<'a>(
        field: F,
        coefficients: &[F::Element],
        input: impl Fn(usize) -> &'a Self,
    ) -> Result<Self, Error> {
        let mut row = Vector::zeros(field, input(0).row.len());
        let mut body = field.zero();
        for (j, &coefficient) in coefficients.iter().enumerate() {
            row.check_matches(&input(j).row)?;
            Fp::from_element(input(j).row.field(), input(j).body)?;
            body = field.add(body, field.mul(coefficient, input(j).body));
        }
        Combination::new(field, coefficients).apply(|j| &input(j).row, &mut row)?;
        Ok(Self { body, row })
    }
}

/// A ciphertext `[m + b - b', A, b']`, with a part `b'` of its mask `b` moved to an extra last
/// column. It is the paper's equation (26), and has the operators of a [`Ciphertext`].
///
/// The crate `zerodyn` chooses the parts `b'`. The masks that stay in the first columns then cancel
/// in one linear function of the messages, the residue, which can be read there without the key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DisclosingCiphertext<F: Field> {
    /// The first column and the row.
    front: Ciphertext<F>,
    last: F::Element,
}

impl<F: Field> DisclosingCiphertext<F> {
    /// The ciphertext with these columns.
    #[must_use]
    pub fn new(first: F::Element, row: Vector<F>, last: F::Element) -> Self {
        Self {
            front: Ciphertext::new(first, row),
            last,
        }
    }

    /// Moves `last` out of a standard ciphertext's body and into the extra column.
    #[must_use]
    pub fn split(ciphertext: Ciphertext<F>, last: F::Element) -> Self {
        Self::new(
            ciphertext.row.field().sub(ciphertext.body, last),
            ciphertext.row,
            last,
        )
    }

    /// The standard ciphertext of the same message, with the same error. Decrypting that is the
    /// paper's equation (27).
    #[must_use]
    pub fn merge(self) -> Ciphertext<F> {
        let Ciphertext { body, row } = self.front;
        Ciphertext::new(row.field().add(body, self.last), row)
    }

    /// The first column, where a residue is disclosed.
    #[must_use]
    pub fn first(&self) -> F::Element {
        self.front.body
    }

    /// The random row.
    #[must_use]
    pub fn row(&self) -> &Vector<F> {
        &self.front.row
    }

    /// The extra column.
    #[must_use]
    pub fn last(&self) -> F::Element {
        self.last
    }

    /// As [`Ciphertext::add`], column by column.
    ///
    /// # Errors
    /// If the fields or dimensions differ.
    pub fn add(&self, other: &Self) -> Result<Self, Error> {
        Ok(Self {
            front: self.front.add(&other.front)?,
            last: self.row().field().add(self.last, other.last),
        })
    }

    /// As [`Ciphertext::sub`], column by column.
    ///
    /// # Errors
    /// If the fields or dimensions differ.
    pub fn sub(&self, other: &Self) -> Result<Self, Error> {
        Ok(Self {
            front: self.front.sub(&other.front)?,
            last: self.row().field().sub(self.last, other.last),
        })
    }

    /// As [`Ciphertext::scale`], column by column.
    ///
    /// # Panics
    /// As [`Ciphertext::scale`].
    #[must_use]
    pub fn scale(&self, factor: i128) -> Self {
        let field = self.row().field();
        Self {
            front: self.front.scale(factor),
            last: field.mul(self.last, field.reduce(factor)),
        }
    }

    /// As [`Ciphertext::multiply`], column by column.
    ///
    /// # Errors
    /// As [`Ciphertext::multiply`].
    pub fn multiply(matrix: &Matrix<F>, inputs: &[Self]) -> Result<Vec<Self>, Error> {
        check_count(matrix, inputs.len())?;
        let (field, lasts) = (
            matrix.field(),
            inputs.iter().map(Self::last).collect::<Vec<_>>(),
        );
        (0..matrix.rows())
            .map(|i| {
                let front = Ciphertext::combine(field, matrix.row(i), |j| &inputs[j].front)?;
                Ok(Self {
                    front,
                    last: field.dot(matrix.row(i), &lasts),
                })
            })
            .collect()
    }
}

fn check_count<F: Field>(matrix: &Matrix<F>, inputs: usize) -> Result<(), Error> {
    if inputs == matrix.cols() && inputs > 0 {
        Ok(())
    } else {
        Err(Error::CiphertextCount(matrix.cols(), inputs))
    }
}
