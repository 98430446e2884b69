//! V*, the states from which the output can be held at zero, and a complement of it.

use alloc::vec::Vec;

use fp_linalg::{Field, Matrix};

use crate::echelon::Echelon;
use crate::sparse::Sparse;
use crate::system::System;

/// The conditions that the input and state of a step must meet for the output to stay zero for ever.
/// Each is a row whose product with `[v(t); x(t)]` must be zero.
///
/// The first are `[J H]`, which say that the output is zero now. If the conditions imply one that no
/// input enters, `[0 w]`, the next state must meet it too, which adds `[wG wF]`. In the end, a row
/// with its pivot among the inputs fixes that input, and V* is the states that meet the other rows.
///
/// At most `outputs + states` rows are ever inserted, and only the first `outputs` when J has full
/// row rank.
pub(crate) fn nulling_conditions<F: Field>(system: &System<F>) -> Echelon<F> {
    let input_gain = Sparse::from_dense(system.input_gain());
    let inputs = system.inputs();
    let mut conditions = Echelon::new(system.field());
    for output in 0..system.outputs() {
        let mut next = [
            system.direct().row(output),
            system.output_gain().row(output),
        ]
        .concat();
        while let Some(row) = conditions.insert(next).filter(|row| row.pivot >= inputs) {
            let on_state = &row.entries[inputs..];
            next = input_gain.left_product(on_state);
            next.extend(system.transition.left_product(on_state));
        }
    }
    conditions
}

/// A complement of V*, with the map that gives a state's part in it.
#[derive(Clone, Debug)]
pub(crate) struct Complement<F: Field> {
    /// A basis, as columns.
    pub(crate) basis: Sparse<F>,
    /// Takes a state to its coordinates in `basis`. Its kernel is V*.
    pub(crate) coordinates: Sparse<F>,
}

impl<F: Field> Complement<F> {
    /// A complement of the states that the independent `rows` send to zero. Its basis is picked from
    /// the columns of G first, and then from the unit vectors. So with one input it holds G, as the
    /// normal form demands in equation (11).
    pub(crate) fn new<'a>(system: &System<F>, rows: impl Iterator<Item = &'a [F::Element]>) -> Self
    where
        F::Element: 'a,
    {
        let (field, states, inputs) = (system.field(), system.states(), system.inputs());
        let input_gain = Sparse::from_dense(system.input_gain());
        let mut images = Echelon::new(field);
        for row in rows {
            images.insert([&input_gain.left_product(row), row].concat());
        }
        let mut coordinates = Sparse::new(field, states);
        for row in images.rows() {
            coordinates.push_row(0, &row.entries[inputs..]);
        }
        let columns: Vec<usize> = images.rows().iter().map(|row| row.pivot).collect();
        let basis = Matrix::from_fn(field, states, columns.len(), |i, j| {
            match columns[j].checked_sub(inputs) {
                None => system.input_gain()[(i, columns[j])],
                Some(state) => field.reduce((state == i).into()),
            }
        });
        Self {
            basis: Sparse::from_dense(&basis),
            coordinates,
        }
    }

    /// Whether the public `row` times any state in V* is zero.
    pub(crate) fn ignores_remaining_states(&self, row: &[F::Element]) -> bool {
        self.coordinates.left_product(&self.basis.left_product(row)) == row
    }
}
