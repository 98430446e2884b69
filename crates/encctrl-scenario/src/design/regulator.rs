//! The optimal state feedback for a plant with delays.

use encctrl::linear::{Obstacle, optimal_gain};

use crate::Matrix;

/// As [`optimal_gain`], without its cubic cost for the delay that all inputs share.
///
/// Nothing can act sooner than that delay, so the best gain is that of the plant without it, applied to
/// the state that is predicted that far ahead. Only states after the first `own` count as delays.
pub(crate) fn gain_with_delays(
    a: &Matrix,
    b: &Matrix,
    own: usize,
    q: &Matrix,
    r: &Matrix,
) -> Result<Matrix, Obstacle> {
    let mut kept: Vec<usize> = (0..a.nrows()).collect();
    let (mut feed, mut delay) = (b.clone(), 0);
    while let Some(heads) = heads(a, &feed, q, &kept, own) {
        kept.retain(|state| !heads.contains(state));
        feed = a.select_columns(&heads);
        delay += 1;
    }
    let part = |matrix: &Matrix| matrix.select_rows(&kept).select_columns(&kept);
    let shorter = optimal_gain(&part(a), &feed.select_rows(&kept), &part(q), r)?;
    let mut gain = Matrix::zeros(b.ncols(), a.nrows());
    for (&state, column) in kept.iter().zip(shorter.column_iter()) {
        gain.set_column(state, &column);
    }
    let entries: Vec<_> = (0..a.len())
        .filter(|&index| a[index] != 0.0)
        .map(|index| (index % a.nrows(), index / a.nrows()))
        .collect();
    Ok((0..delay).fold(gain, |gain, _| {
        let mut ahead = &gain * 0.0;
        for &(row, column) in &entries {
            ahead
                .column_mut(column)
                .axpy(a[(row, column)], &gain.column(row), 1.0);
        }
        ahead
    }))
}

/// For each input, the state that does nothing but store it, if every input has one and goes nowhere else.
fn heads(a: &Matrix, feed: &Matrix, q: &Matrix, kept: &[usize], own: usize) -> Option<Vec<usize>> {
    let head = |input: usize| {
        let mut fed = kept
            .iter()
            .copied()
            .filter(|&state| feed[(state, input)] != 0.0);
        let state = fed
            .next()
            .filter(|&state| state >= own && fed.next().is_none())?;
        let only_stores =
            feed[(state, input)] == 1.0 && kept.iter().all(|&other| a[(state, other)] == 0.0);
        (only_stores && q[(state, state)] == 0.0).then_some(state)
    };
    (0..feed.ncols())
        .map(head)
        .collect::<Option<Vec<_>>>()
        .filter(|heads| heads.len() < kept.len())
}
