//! Transfer functions from saved numerators and denominators.

use super::dynamics::{Dynamics, TransferFunction};
use crate::Result;
use crate::error::{printable, refusal};
use crate::value::{Order, Value};

/// A list for each output and input, by columns.
pub(super) struct Grid<T> {
    pub(super) outputs: usize,
    pub(super) lists: Vec<Vec<T>>,
}

impl<T> Grid<T> {
    /// Reads each cell of a cell array. Any other value is a grid of one.
    pub(super) fn of_cells(value: &Value, list: impl Fn(&Value) -> Result<Vec<T>>) -> Result<Self> {
        let (outputs, items) = match value {
            Value::Cells { shape, items } if shape.len() == 2 => (shape[0], &items[..]),
            value => (1, std::slice::from_ref(value)),
        };
        if items.is_empty() {
            return Err(refusal!(Missing, "it is empty"));
        }
        Ok(Self {
            outputs,
            lists: items.iter().map(list).collect::<Result<_>>()?,
        })
    }

    pub(super) fn shape(&self) -> (usize, usize) {
        (self.outputs, self.lists.len() / self.outputs)
    }
}

fn coefficients(value: &Value) -> Result<Vec<f64>> {
    let array = value
        .to_array()?
        .ok_or_else(|| refusal!(Missing, "it is empty"))?;
    let (rows, columns) = array.matrix().shape();
    array.vector().map(Vec::from).ok_or_else(|| {
        refusal!(
            Invalid,
            "it is {rows} x {columns}, but must be one row or one column"
        )
    })
}

fn grid(value: &Value) -> Result<Grid<f64>> {
    // NumPy and JSON index by output, input and power.
    if let Value::Dense {
        shape,
        order: Order::ByRows,
        numbers,
    } = value
        && let [outputs, inputs, length] = shape[..]
        && numbers.len() > 0
    {
        let numbers: Vec<_> = numbers.iter().collect();
        let list = |at: usize| {
            numbers[(at % outputs * inputs + at / outputs) * length..][..length].to_vec()
        };
        return Ok(Grid {
            outputs,
            lists: (0..outputs * inputs).map(list).collect(),
        });
    }
    Grid::of_cells(value, coefficients)
}

/// Each of the two comes with its name. `variable` is MATLAB's, which says which way the powers run.
pub(super) fn read(
    [numerators, denominators]: [(&str, &Value); 2],
    variable: Option<&Value>,
) -> Result<Dynamics> {
    let inverse_powers = match variable {
        Some(Value::Text(variable)) => match variable.trim() {
            "z^-1" | "q^-1" => true,
            "s" | "p" | "z" | "q" | "" => false,
            other => {
                return Err(refusal!(
                    Unsupported,
                    "the polynomials' variable is \"{}\"; use s, z or z^-1",
                    printable(other)
                ));
            }
        },
        _ => false,
    };
    let named = |(name, value): (&str, &Value)| grid(value).map_err(|error| error.about(name));
    let (above, below) = (named(numerators)?, named(denominators)?);
    if above.shape() != below.shape() {
        let ((a, b), (c, d)) = (above.shape(), below.shape());
        return Err(refusal!(
            Invalid,
            "{} has {a} x {b} polynomials but {} has {c} x {d}; give one of each for every output and input",
            numerators.0,
            denominators.0
        ));
    }
    let ratio = |(mut numerator, mut denominator): (Vec<f64>, Vec<f64>)| {
        if inverse_powers {
            let length = numerator.len().max(denominator.len());
            numerator.resize(length, 0.0);
            denominator.resize(length, 0.0);
        }
        TransferFunction {
            numerator,
            denominator,
            roots: None,
        }
    };
    let entries = above.lists.into_iter().zip(below.lists).map(ratio);
    Ok(Dynamics::of_entries(above.outputs, entries.collect()))
}
