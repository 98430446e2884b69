//! The reference gain that makes outputs settle at their references.

use encctrl::linear::{above, beside};
use encctrl::{ControlLaw, Plant};

use crate::Matrix;

/// A steady-state response this far below the loop's own scale is rounding error.
const NEGLIGIBLE: f64 = 1e-9;

/// Goes through `candidates` and keeps each output that can be set independently of those before,
/// up to `most` of them.
///
/// Returns them, with the `Kr` of least norm for which they settle at the references under
/// `u = K x + Kr s`. Returns `None` if there are none.
pub(crate) fn unit_gain(
    plant: &Plant,
    feedback: &Matrix,
    candidates: &[usize],
    most: usize,
) -> Option<(Vec<usize>, Matrix)> {
    let settled_state = settled(&(plant.a() + plant.b() * feedback), plant.b())?;
    let settled_output = plant.c() * &settled_state;

    let mut tracked = Vec::new();
    let mut directions = Vec::new();
    for &output in candidates {
        let mut fresh = settled_output.row(output).into_owned();
        for direction in &directions {
            fresh -= direction * fresh.dot(direction);
        }
        let scale = plant.c().row(output).norm() * settled_state.norm();
        if tracked.len() < most && fresh.norm() > NEGLIGIBLE * scale {
            directions.push(fresh.normalize());
            tracked.push(output);
        }
    }
    if tracked.is_empty() {
        return None;
    }
    // With G' = Q R, the right inverse of G of least norm is Q (R')^-1.
    let (q, r) = settled_output
        .select_rows(&tracked)
        .transpose()
        .qr()
        .unpack();
    Some((
        tracked,
        r.solve_upper_triangular(&q.transpose())?.transpose(),
    ))
}

/// For each of a law's first `setpoints` references, the output that settles at about its value.
///
/// `plant` is the one that the law is planned for, and its first `outputs` outputs are candidates.
pub(crate) fn followers(
    plant: &Plant,
    law: &ControlLaw,
    outputs: usize,
    setpoints: usize,
) -> Vec<Option<usize>> {
    let from_state = |matrix: &Matrix| matrix.columns(0, plant.outputs()) * plant.c();
    let from_setpoints = |matrix: &Matrix| Matrix::from(matrix.columns(plant.outputs(), setpoints));
    let transition = above(
        &beside(
            &(plant.a() + plant.b() * from_state(law.cv())),
            &(plant.b() * law.c()),
        ),
        &beside(&from_state(law.b()), law.a()),
    );
    let drive = above(
        &(plant.b() * from_setpoints(law.cv())),
        &from_setpoints(law.b()),
    );
    let Some(settled) = settled(&transition, &drive) else {
        return vec![None; setpoints];
    };
    let gains = plant.c().rows(0, outputs) * settled.rows(0, plant.states());
    let nearest = |setpoint: usize| {
        let (output, miss) = gains
            .column(setpoint)
            .map(|gain| (gain - 1.0).abs())
            .argmin();
        (miss < 0.5).then_some(output)
    };
    (0..setpoints).map(nearest).collect()
}

/// The matrix that picks the `chosen` ones out of so many `channels`.
pub(crate) fn selection(chosen: &[usize], channels: usize) -> Matrix {
    Matrix::from_fn(chosen.len(), channels, |row, channel| {
        f64::from(chosen[row] == channel)
    })
}

/// Where `x' = transition x + drive w` comes to rest, with a column for each constant `w`.
///
/// At rest a state that only copies another equals it, so a delay line adds nothing to solve for.
fn settled(transition: &Matrix, drive: &Matrix) -> Option<Matrix> {
    let (states, rows) = (transition.nrows(), transition.transpose());
    let (mut unknowns, mut equals) = (Vec::new(), Vec::new());
    for (state, row) in rows.column_iter().enumerate() {
        let mut read = (0..states).filter(|&other| row[other] != 0.0);
        let copied = read
            .next()
            .filter(|&other| other < state && row[other] == 1.0 && read.next().is_none());
        match copied.filter(|_| drive.row(state).amax() == 0.0) {
            Some(other) => equals.push(equals[other]),
            None => {
                equals.push(unknowns.len());
                unknowns.push(state);
            }
        }
    }
    let spread = selection(&equals, unknowns.len());
    let reduced = Matrix::identity(unknowns.len(), unknowns.len())
        - transition.select_rows(&unknowns) * &spread;
    Some(spread * reduced.lu().solve(&drive.select_rows(&unknowns))?)
}
