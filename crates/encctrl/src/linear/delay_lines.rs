//! Finding dead time among a model's states.
//!
//! A *delay state* only copies another state, one step late. A chain of them is a *delay line*, and
//! every other state is a *core* state. A line holds the recent values of the core state at its head,
//! so it needs no arithmetic.

use crate::real::Mat;

/// The states of a discrete-time model, sorted into the core and the delay lines.
#[derive(Clone, Debug)]
pub(crate) struct DelayLines {
    pub(crate) core: Vec<usize>,
    pub(crate) lines: Vec<Line>,
}

/// One chain of delay states.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    /// The state that it delays, as an index into the core.
    pub(crate) head: usize,
    /// The states that hold the head's value from one step ago, two steps ago, and so on.
    pub(crate) states: Vec<usize>,
}

impl DelayLines {
    /// Sorts the states of `x' = A x + B u`.
    pub(crate) fn find(a: &Mat, b: &Mat) -> Self {
        let states = a.nrows();
        // For each row, how many terms it has and the column of the last.
        let mut terms = vec![(0_usize, 0); states];
        let columns = [a, b]
            .into_iter()
            .flat_map(|matrix| matrix.as_slice().chunks(states.max(1)));
        for (source, column) in columns.enumerate() {
            for (row, _) in column
                .iter()
                .enumerate()
                .filter(|(_, entry)| **entry != 0.0)
            {
                terms[row] = (terms[row].0 + 1, source);
            }
        }
        // A second copy of one state stays in the core, so that no line branches.
        let mut copies = vec![None; states];
        for (row, &(count, source)) in terms.iter().enumerate() {
            if count == 1 && source != row && a.get((row, source)) == Some(&1.0) {
                copies[source].get_or_insert(row);
            }
        }
        let mut is_copy = vec![false; states];
        for &copy in copies.iter().flatten() {
            is_copy[copy] = true;
        }

        let mut core: Vec<usize> = (0..states).filter(|&state| !is_copy[state]).collect();
        let lines: Vec<Line> = (core.iter().enumerate())
            .map(|(head, &state)| Line {
                head,
                states: std::iter::successors(copies[state], |&last| copies[last]).collect(),
            })
            .filter(|line| !line.states.is_empty())
            .collect();
        // Copies that go round in a ring have no head.
        for &state in lines.iter().flat_map(|line| &line.states) {
            is_copy[state] = false;
        }
        core.extend((0..states).filter(|&state| is_copy[state]));
        Self { core, lines }
    }

    /// Counts all of a model's `states` as core states.
    pub(crate) fn none(states: usize) -> Self {
        Self {
            core: (0..states).collect(),
            lines: Vec::new(),
        }
    }

    /// The number of delay states.
    pub(crate) fn delay_states(&self) -> usize {
        self.lines.iter().map(|line| line.states.len()).sum()
    }
}
