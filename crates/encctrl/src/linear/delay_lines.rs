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
        let mut terms = vec![0_usize; states];
        for column in a.column_iter().chain(b.column_iter()) {
            for (terms, &entry) in terms.iter_mut().zip(&column) {
                *terms += usize::from(entry != 0.0);
            }
        }
        // A second copy of one state stays in the core, so that no line branches.
        let copies: Vec<Option<usize>> = (0..states)
            .map(|source| {
                (0..states).find(|&row| row != source && terms[row] == 1 && a[(row, source)] == 1.0)
            })
            .collect();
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
