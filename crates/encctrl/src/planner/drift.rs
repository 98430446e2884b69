//! The peak gains from an error in a residue, which a window feeds back as its drift.
//!
//! [`gains`](super::gains) defines the drift, and shows why it is all that depends on the window.

use nalgebra::DMatrixView;

use crate::Channels;
use crate::allowance::Allowance;
use crate::linear::{Leftover, Motion, Recursion, StateSpace};
use crate::peak::{self, Impulses, SystemGains, TAIL_SHARE, Totals, system_gains};
use crate::real::{Mat, flushed, nearest};
use crate::realisation::Window;

/// The drift is followed further than other responses, since cutting it short spoils the cancellation
/// between its two ways into the loop.
const DRIFT_TAIL_SHARE: f64 = 1e-3;
/// A drift that outlasts this many windows and time constants is taken not to die out.
const PATIENCE: f64 = 100.0;
/// Taking fewer steps at a time than this saves nothing.
const LEAST_BLOCK: usize = 4;
/// The fixed cost of a step is about that of this many more states.
const OVERHEAD_STATES: usize = 16;

/// The unencrypted loop, or the law on its own, ready to be driven by a drift.
#[derive(Debug)]
pub(super) struct ExactLoop {
    pub(super) gains: SystemGains,
    /// The same model with only the drift's inputs, taking `block` steps at a time.
    blocks: Recursion,
    block: usize,
}

impl ExactLoop {
    /// The first `outputs` inputs of `system` take the drift. `None` if its gains cannot be bounded.
    pub(super) fn new(
        system: StateSpace,
        outputs: usize,
        allowance: &mut Allowance,
    ) -> Option<Self> {
        let gains = system_gains(&system, allowance)?;
        let (a, b, c, d) = system.into_parts();
        let (b, d) = (b.columns(0, outputs).into(), d.columns(0, outputs).into());
        let driven = StateSpace::new(a, b, c, d).ok()?;
        // A block shares one product with the state matrix among its steps, but its direct term grows.
        let block = (driven.states() + OVERHEAD_STATES) / (outputs * driven.outputs()).isqrt();
        let layout = gains.layout.clone();
        let (blocks, block) = if layout.lines.is_empty() && block >= LEAST_BLOCK {
            (Recursion::with_layout(&driven.lifted(block), layout), block)
        } else {
            (Recursion::with_layout(&driven, layout), 1)
        };
        Some(Self {
            gains,
            blocks,
            block,
        })
    }
}

/// For each of `loops`, upper bounds on the gains from an error in each residue. `None` if the drift
/// cannot be shown to die out. `settling` is its expected time constant, in steps.
pub(super) fn gains(
    window: &Window,
    channels: Channels,
    loops: &[ExactLoop],
    settling: f64,
    allowance: &mut Allowance,
) -> Option<Vec<Mat>> {
    let mut drift = Drift::new(window, channels, loops);
    let steps = nearest(PATIENCE * (settling + window.length as f64));
    let patience = Allowance::steps(u64::try_from(steps).unwrap_or(u64::MAX), drift.work());
    let bounds = allowance.lend(patience, |allowance| {
        peak::bound(&mut drift, 0, DRIFT_TAIL_SHARE, allowance)
    })?;
    let each = drift.driven.into_iter().map(|mut driven| {
        let onward = driven.exact.gains.from_input.columns(0, channels.outputs());
        // The product of two peak gains is a bound too, but it misses what cancels between them.
        let product = onward * &bounds.totals.sum;
        driven.sum += onward * &bounds.tail;
        driven.finish(&product, allowance).inf(&product)
    });
    Some(each.collect())
}

/// One of the exact loops, driven by the drift from each residue.
struct Driven<'a> {
    exact: &'a ExactLoop,
    motion: Motion<'a>,
    /// The inputs of the next block, of which so many rows have come.
    inputs: Mat,
    filled: usize,
    /// The sum of its signals' magnitudes so far.
    sum: Mat,
}

impl<'a> Driven<'a> {
    fn new(exact: &'a ExactLoop, residues: usize) -> Self {
        Self {
            exact,
            motion: (exact.blocks).start(&Mat::zeros(exact.blocks.core(), residues)),
            inputs: Mat::zeros(exact.blocks.inputs(), residues),
            filled: 0,
            sum: Mat::zeros(exact.gains.from_input.nrows(), residues),
        }
    }

    /// Takes one step's input.
    fn push(&mut self, input: DMatrixView<'_, f64>) {
        self.inputs
            .rows_mut(self.filled, input.nrows())
            .copy_from(&input);
        self.filled += input.nrows();
        if self.filled == self.inputs.nrows() {
            self.advance();
        }
    }

    /// Moves on one block. Inputs that have not come are zero.
    fn advance(&mut self) {
        self.inputs.rows_range_mut(self.filled..).fill(0.0);
        let signals = self
            .motion
            .advance((self.filled > 0).then_some(&self.inputs));
        for (mut sum, signals) in self.sum.column_iter_mut().zip(signals.column_iter()) {
            for step in signals.as_slice().chunks(sum.len()) {
                (sum.as_mut_slice().iter_mut().zip(step)).for_each(|(sum, x)| *sum += x.abs());
            }
        }
        self.filled = 0;
    }

    /// Lets the loop run down, and bounds the whole sum. Parts far below `scale` need not be tight.
    fn finish(mut self, scale: &Mat, allowance: &mut Allowance) -> Mat {
        let mut stride = 1;
        loop {
            for _ in 0..stride {
                self.advance();
                allowance.spend(self.motion.work());
            }
            let leftover = self.motion.leftover();
            // Only a delay line holds anything for the outputs, and a loop with one takes single steps.
            let on_the_way = leftover.outputs.rows(0, self.sum.nrows());
            let tail = &self.exact.gains.from_state * &leftover.impulses + on_the_way;
            if tail <= &self.sum * TAIL_SHARE + scale * 1e-6 || allowance.is_spent() {
                return self.sum + tail;
            }
            stride = 16.max(stride + stride / 8);
        }
    }
}

/// What an impulse in each residue's error adds to the outputs of a window, step after step.
struct Drift<'a> {
    channels: Channels,
    /// A column for each residue, with the coefficients on its drift: by lag from 1, then by output.
    echoes: Mat,
    /// A column for each impulse, with what it has added so far to the coming steps: by step from the
    /// row `head`, then by output. There is room to spare, so that it seldom has to be moved back.
    coming: Mat,
    head: usize,
    driven: Vec<Driven<'a>>,
}

impl<'a> Drift<'a> {
    fn new(window: &Window, channels: Channels, loops: &'a [ExactLoop]) -> Self {
        let (outputs, residues) = (channels.outputs(), channels.residues);
        let echoes = Mat::from_fn(window.length * outputs, residues, |row, residue| {
            window.outputs[row % outputs].excess[row / outputs * residues + residue]
        });
        let coming = Mat::from_fn(2 * (echoes.nrows() + outputs), residues, |row, residue| {
            f64::from(row == channels.controls + residue)
        });
        let driven = loops.iter().map(|exact| Driven::new(exact, residues));
        Self {
            channels,
            echoes,
            coming,
            head: 0,
            driven: driven.collect(),
        }
    }
}

impl Impulses for Drift<'_> {
    fn advance(&mut self, totals: &mut Totals) {
        let (outputs, span, room) = (
            self.channels.outputs(),
            self.echoes.nrows(),
            self.coming.nrows(),
        );
        if self.head + outputs + span > room {
            for coming in self.coming.as_mut_slice().chunks_mut(room) {
                coming.copy_within(self.head.., 0);
                coming[room - self.head..].fill(0.0);
            }
            self.head = 0;
        }
        for (impulse, coming) in self.coming.as_mut_slice().chunks_mut(room).enumerate() {
            let (now, later) = coming[self.head..].split_at_mut(outputs);
            totals.add(impulse, now);
            let drifts = now[self.channels.controls..].iter().copied().map(flushed);
            for (drift, echoes) in drifts.zip(self.echoes.as_slice().chunks(span)) {
                for (later, echo) in later.iter_mut().zip(echoes) {
                    *later += echo * drift;
                }
            }
        }
        for driven in &mut self.driven {
            driven.push(self.coming.rows(self.head, outputs));
        }
        self.head += outputs;
    }

    fn leftover(&self) -> Leftover {
        let Channels {
            controls, residues, ..
        } = self.channels;
        let mut totals = Mat::zeros(controls + residues, residues);
        for (mut totals, coming) in totals.column_iter_mut().zip(self.coming.column_iter()) {
            for step in coming.as_slice()[self.head..].chunks(controls + residues) {
                (totals.iter_mut().zip(step)).for_each(|(total, x)| *total += x.abs());
            }
        }
        // What is coming to a residue is a new impulse. What is coming to a control input ends there.
        let impulses = totals.rows(controls, residues).into();
        totals.rows_mut(controls, residues).fill(0.0);
        Leftover {
            impulses,
            outputs: totals,
        }
    }

    fn work(&self) -> usize {
        let driven = self
            .driven
            .iter()
            .map(|driven| driven.motion.work() / driven.exact.block);
        self.echoes.len() * self.channels.residues * Allowance::THIN + driven.sum::<usize>()
    }
}
