//! The last few steps of a signal.

use alloc::vec;
use alloc::vec::Vec;

use zeroize::{Zeroize, Zeroizing};

/// A ring buffer that reads as one slice, newest step first. Each step is stored twice, one lap apart,
/// so a push costs one step's width whatever the length. It is wiped on drop.
#[derive(Clone, Debug)]
pub(crate) struct History<T: Zeroize> {
    laps: Zeroizing<Vec<T>>,
    start: usize,
    width: usize,
}

impl<T: Copy + Default + Zeroize> History<T> {
    /// `steps` steps of `width` zeros.
    pub(crate) fn new(steps: usize, width: usize) -> Self {
        Self {
            laps: Zeroizing::new(vec![T::default(); 2 * steps * width]),
            start: 0,
            width,
        }
    }

    /// Drops the oldest step and adds one of `width` values.
    pub(crate) fn push(&mut self, values: impl IntoIterator<Item = T>) {
        let lap = self.laps.len() / 2;
        self.start = if self.start == 0 { lap } else { self.start } - self.width;
        for (at, value) in (self.start..self.start + self.width).zip(values) {
            self.laps[at] = value;
            self.laps[at + lap] = value;
        }
    }

    pub(crate) fn as_slice(&self) -> &[T] {
        &self.laps[self.start..self.start + self.laps.len() / 2]
    }
}
