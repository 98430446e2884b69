//! Little-endian numbers in buffers whose length has been checked.

use crate::plan::LEVEL_BYTES;
use crate::roles::{read_element, read_level};

pub(super) struct Writer<'a>(pub(super) &'a mut [u8]);

impl<'a> Writer<'a> {
    /// The next `len` bytes, to fill.
    pub(super) fn take(&mut self, len: usize) -> &'a mut [u8] {
        let (taken, rest) = core::mem::take(&mut self.0).split_at_mut(len);
        self.0 = rest;
        taken
    }

    pub(super) fn bytes(&mut self, bytes: &[u8]) {
        self.take(bytes.len()).copy_from_slice(bytes);
    }

    pub(super) fn element(&mut self, element: u128, width: usize) {
        self.bytes(&element.to_le_bytes()[..width]);
    }

    pub(super) fn levels(&mut self, levels: &[i64]) {
        for level in levels {
            self.bytes(&level.to_le_bytes()[..LEVEL_BYTES]);
        }
    }
}

pub(super) struct Reader<'a>(pub(super) &'a [u8]);

impl<'a> Reader<'a> {
    pub(super) fn take(&mut self, len: usize) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(len);
        self.0 = rest;
        taken
    }

    pub(super) fn array<const LEN: usize>(&mut self) -> [u8; LEN] {
        let mut array = [0; LEN];
        array.copy_from_slice(self.take(LEN));
        array
    }

    pub(super) fn element(&mut self, width: usize) -> u128 {
        read_element(self.take(width))
    }

    pub(super) fn level(&mut self) -> i64 {
        read_level(self.take(LEVEL_BYTES))
    }
}
