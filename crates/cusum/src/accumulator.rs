//! The statistics themselves: from a stream of energies to a stream of values.

use alloc::vec;
use alloc::vec::Vec;

use crate::Test;

/// One step of Page's CUSUM, the detector of Jang and others: S ← max(S + z − α, 0).
pub(crate) fn cusum_step(sum: f64, energy: f64, alpha: f64) -> f64 {
    (sum + energy - alpha).max(0.0)
}

/// The memory of a test. Monitors and tuning share it, so a tuned threshold meets the same arithmetic.
#[derive(Clone, Debug)]
pub(crate) enum Accumulator {
    Cusum { alpha: f64, sum: f64 },
    Memoryless,
    Window(SlidingSum),
}

impl Accumulator {
    pub(crate) fn new(test: Test, alpha: f64) -> Self {
        match test {
            Test::Cusum => Self::Cusum { alpha, sum: 0.0 },
            Test::ChiSquared => Self::Memoryless,
            Test::WindowedChiSquared(window) => Self::Window(SlidingSum {
                slots: vec![0.0; window],
                next: 0,
                recent: 0.0,
                wrapped: false,
            }),
        }
    }

    /// Takes a finite, non-negative energy and returns the statistic, which is then never NaN.
    #[inline]
    pub(crate) fn add(&mut self, energy: f64) -> f64 {
        match self {
            Self::Cusum { alpha, sum } => {
                *sum = cusum_step(*sum, energy, *alpha);
                *sum
            }
            Self::Memoryless => energy,
            Self::Window(window) => window.add(energy),
        }
    }

    pub(crate) fn clear(&mut self) {
        match self {
            Self::Cusum { sum, .. } => *sum = 0.0,
            Self::Memoryless => {}
            Self::Window(window) => (window.next, window.recent, window.wrapped) = (0, 0.0, false),
        }
    }
}

/// The sum of the last few numbers, in constant amortised time and without subtraction.
///
/// Subtracting the oldest number from a running sum would let one huge residue wipe out the digits of
/// all the others, and an attacker could use that to leave the sum too low for good.
#[derive(Clone, Debug)]
pub(crate) struct SlidingSum {
    /// Before `next`, this lap's numbers. From `next` on, the sums of the last lap's tails.
    slots: Vec<f64>,
    next: usize,
    /// The sum of this lap's numbers.
    recent: f64,
    /// Whether there has been a last lap.
    wrapped: bool,
}

impl SlidingSum {
    fn add(&mut self, value: f64) -> f64 {
        self.slots[self.next] = value;
        self.recent += value;
        self.next += 1;
        if let Some(older) = self.slots.get(self.next) {
            return if self.wrapped {
                older + self.recent
            } else {
                self.recent
            };
        }
        let mut tail = 0.0;
        for slot in self.slots.iter_mut().rev() {
            tail += *slot;
            *slot = tail;
        }
        (self.next, self.wrapped) = (0, true);
        core::mem::take(&mut self.recent)
    }
}
