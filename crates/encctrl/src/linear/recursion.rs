//! Running a discrete-time model on several signals at once, at no cost for its delay lines.

use nalgebra::DMatrixView;

use super::{DelayLines, StateSpace};
use crate::allowance::Allowance;
use crate::real::{Col, Mat, above, flushed};

/// The model `x' = A x + B w`, `z = C x + D w`, arranged round its [`DelayLines`].
///
/// Its matrices have the core states' next values, then the outputs, as rows.
#[derive(Debug)]
pub(crate) struct Recursion {
    pub(crate) layout: DelayLines,
    /// The delay states that a core state or an output reads, each as its line and its place in it.
    read: Vec<(usize, usize)>,
    /// On the core states, then on the delay states that are read.
    from_state: Mat,
    from_input: Mat,
}

impl Recursion {
    pub(crate) fn new(system: &StateSpace) -> Self {
        Self::with_layout(system, DelayLines::find(system.a(), system.b()))
    }

    pub(crate) fn with_layout(system: &StateSpace, layout: DelayLines) -> Self {
        Self::arrange([system.a(), system.b(), system.c(), system.d()], layout)
    }

    /// The model `x' = A x`.
    pub(super) fn unforced(a: &Mat) -> Self {
        let (b, c) = (Mat::zeros(a.nrows(), 0), Mat::zeros(0, a.nrows()));
        Self::arrange([a, &b, &c, &Mat::zeros(0, 0)], DelayLines::find(a, &b))
    }

    fn arrange([a, b, c, d]: [&Mat; 4], layout: DelayLines) -> Self {
        let rows = above(&a.select_rows(&layout.core), c);
        let (mut read, mut columns) = (Vec::new(), layout.core.clone());
        for (index, line) in layout.lines.iter().enumerate() {
            for (place, &state) in line.states.iter().enumerate() {
                if rows.column(state).iter().any(|&entry| entry != 0.0) {
                    read.push((index, place));
                    columns.push(state);
                }
            }
        }
        Self {
            from_state: rows.select_columns(&columns),
            from_input: above(&b.select_rows(&layout.core), d),
            read,
            layout,
        }
    }

    /// The number of core states.
    pub(crate) fn core(&self) -> usize {
        self.layout.core.len()
    }

    pub(crate) fn inputs(&self) -> usize {
        self.from_input.ncols()
    }

    /// The most that can be inside the model when no state is larger than 1.
    pub(crate) fn largest_leftover(&self) -> Leftover {
        let mut full = self.start(&Mat::repeat(self.core(), 1, 1.0));
        full.rings.iter_mut().for_each(|ring| ring.fill(1.0));
        full.leftover()
    }

    /// Sets the model moving from `start`, which has a row for each core state and a column for each
    /// signal. The delay lines start empty.
    pub(crate) fn start(&self, start: &Mat) -> Motion<'_> {
        let (rows, operands) = self.from_state.shape();
        let signals = start.ncols();
        let lines = self.layout.lines.iter();
        Motion {
            model: self,
            operands: start.clone().resize_vertically(operands, 0.0),
            results: Mat::zeros(rows, signals),
            rings: lines
                .map(|line| Mat::zeros(signals, line.states.len()))
                .collect(),
            steps: 0,
        }
    }
}

/// What is still inside a recursion, with a column for each signal. The rest of its response is at most
/// `outputs` plus the responses to `impulses`, whenever they come.
#[derive(Debug)]
pub(crate) struct Leftover {
    /// The total magnitude of the impulses of each kind. In a [`Recursion`] a kind is a core state.
    pub(crate) impulses: Mat,
    /// The total magnitude of what is on its way straight to each output.
    pub(crate) outputs: Mat,
}

/// A [`Recursion`] in motion, with a column for each signal.
#[derive(Debug)]
pub(crate) struct Motion<'a> {
    model: &'a Recursion,
    /// The core states, then the delay states that are read.
    operands: Mat,
    results: Mat,
    /// Each line's contents, in a ring of columns, so that nothing has to move along it.
    rings: Vec<Mat>,
    steps: usize,
}

impl Motion<'_> {
    /// Moves on one step under `input`, or under none, and returns that step's outputs.
    pub(crate) fn advance(&mut self, input: Option<&Mat>) -> DMatrixView<'_, f64> {
        let (model, core) = (self.model, self.model.core());
        self.results
            .gemm(1.0, &model.from_state, &self.operands, 0.0);
        if let Some(input) = input {
            self.results.gemm(1.0, &model.from_input, input, 1.0);
        }
        for (line, ring) in model.layout.lines.iter().zip(&mut self.rings) {
            ring.column_mut(self.steps % line.states.len())
                .tr_copy_from(&self.operands.row(line.head));
        }
        self.steps += 1;
        self.operands
            .rows_mut(0, core)
            .zip_apply(&self.results.rows(0, core), |state, next| {
                *state = flushed(next);
            });
        for (row, &(line, place)) in (core..).zip(&model.read) {
            let slot = self.slot(line, place);
            self.operands
                .row_mut(row)
                .tr_copy_from(&self.rings[line].column(slot));
        }
        self.results.rows_range(core..)
    }

    /// What is still inside the model.
    pub(crate) fn leftover(&self) -> Leftover {
        let (model, core) = (self.model, self.model.core());
        // Everything in a line up to a place that is read will pass that place once.
        let passing: Vec<Mat> = (self.rings.iter().enumerate())
            .map(|(line, ring)| {
                let mut totals = Mat::zeros(ring.nrows(), ring.ncols());
                let mut total = Col::zeros(ring.nrows());
                for (place, mut column) in totals.column_iter_mut().enumerate() {
                    total.zip_apply(&ring.column(self.slot(line, place)), |sum, x| {
                        *sum += x.abs()
                    });
                    column.copy_from(&total);
                }
                totals
            })
            .collect();
        let read = Mat::from_fn(model.read.len(), self.operands.ncols(), |row, signal| {
            let (line, place) = model.read[row];
            passing[line][(signal, place)]
        });
        let coming = model.from_state.columns_range(core..).abs() * read;
        Leftover {
            impulses: self.operands.rows(0, core).abs() + coming.rows(0, core),
            outputs: coming.rows_range(core..).into(),
        }
    }

    /// The work of one step.
    pub(crate) fn work(&self) -> usize {
        let signals = self.operands.ncols();
        let each = if signals < 8 { Allowance::THIN } else { 1 };
        (self.model.from_state.len() * each + self.results.nrows() * 4 * Allowance::THIN) * signals
    }

    /// The column of its ring in which a line keeps the value at `place`.
    fn slot(&self, line: usize, place: usize) -> usize {
        let length = self.rings[line].ncols();
        (self.steps + length - 1 - place) % length
    }

    /// The core states, then the delay states that are read.
    pub(super) fn operands(&self) -> &Mat {
        &self.operands
    }

    /// Divides every state by the largest magnitude among them, and returns that.
    pub(super) fn normalise(&mut self) -> f64 {
        let largest = (self.rings.iter().map(Mat::amax)).fold(self.operands.amax(), f64::max);
        for states in self.rings.iter_mut().chain([&mut self.operands]) {
            states.unscale_mut(largest);
        }
        largest
    }
}
