//! The encryption sizes on offer, and what a step costs at each.

use crate::field::WORD_BITS;
use crate::{Channels, SecurityLevel};

/// The most bits in any modulus.
const WIDE_BITS: u32 = 127;

/// How much protocol 1's time counts beside protocol 2's. It also keeps windows from growing for a small
/// gain, which matters since a controller needs a whole window again after a loss that is not repaired.
const PROTOCOL_1_WEIGHT: f64 = 1.0 / 8.0;

/// An LWE dimension and the bits of its modulus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Size {
    pub(super) dimension: usize,
    pub(super) bits: u32,
}

impl Size {
    /// The secure sizes, with the modulus growing. Each has all the bits that its dimension and
    /// field allow, because those cost nothing more and only add accuracy.
    ///
    /// Nothing is offered between 1024 and 2048, where the table's interpolation is unchecked.
    pub(super) fn ladder(security: SecurityLevel) -> Vec<Self> {
        let mut ladder: Vec<Self> = Vec::new();
        for dimension in [1024].into_iter().chain((2048..=16384).step_by(256)) {
            let Some(most) = security.max_modulus_bits(dimension) else {
                continue;
            };
            for bits in [most.min(WORD_BITS), most.min(WIDE_BITS)] {
                if ladder.last().is_none_or(|last| last.bits < bits) {
                    ladder.push(Self { dimension, bits });
                }
            }
        }
        ladder
    }

    /// What the planner minimises: the time of a step in microseconds, less a constant.
    ///
    /// One plan serves both protocols, so that they give the same control inputs. Protocol 2, the default,
    /// counts in full. Protocol 1, in which every tap costs a whole row, counts a little.
    ///
    /// The times are those of the AVX-512 kernels whatever the backend, so that a plan does not depend on
    /// the machine that made it. The AVX2 kernels are slower in much the same proportions.
    pub(super) fn cost(self, window: usize, channels: Channels) -> f64 {
        self.protocol_2(window, channels) + PROTOCOL_1_WEIGHT * self.protocol_1(window, channels)
    }

    fn kernels(self) -> RowCost {
        if self.bits <= WORD_BITS { WORD } else { WIDE }
    }

    fn protocol_2(self, window: usize, channels: Channels) -> f64 {
        let row = self.kernels();
        // The sensor and the actuator each expand every input's row and multiply it by the key.
        let rows = 2.0 * (row.expand + row.dot) * self.dimension as f64 / 2048.0;
        // The controller and the actuator sum a control input's taps over bodies and tags. The sensor
        // sums a residue's for its masks and its value, and the detector for its value.
        let sums = window * (4 * channels.controls() + 3 * channels.residues());
        channels.inputs() as f64 * (rows + sums as f64 * row.scalar)
    }

    fn protocol_1(self, window: usize, channels: Channels) -> f64 {
        let (inputs, controls) = (channels.inputs() as f64, channels.controls() as f64);
        let row = self.kernels();
        // An observer has a direct term from its references, and none from its measurements.
        let taps = window * channels.inputs() + channels.references();
        let passes = taps.div_ceil(TAPS_PER_PASS) as f64;
        let digits = if self.bits < TWO_DIGIT_BITS { 1.0 } else { 2.0 };
        // Sensor and controller each expand every input's row, and the sensor masks it.
        let each_input = 2.0 * row.expand + row.dot;
        // The controller combines the rows for each control input, and the actuator unmasks it.
        let each_control = digits * (taps as f64 * row.tap + passes * row.reduce) + row.dot;
        (inputs * each_input + controls * each_control) * self.dimension as f64 / 2048.0
    }
}

/// The kernels' times on a row of 2,048 entries, in microseconds, from `cargo xtask bench`.
struct RowCost {
    expand: f64,
    dot: f64,
    /// One digit of one tap.
    tap: f64,
    /// The reduction that ends a pass.
    reduce: f64,
    /// One tap on a single field element, in place of a row.
    scalar: f64,
}

const WORD: RowCost = RowCost {
    expand: 0.93,
    dot: 0.3,
    tap: 0.22,
    reduce: 0.4,
    scalar: 0.001,
};
const WIDE: RowCost = RowCost {
    expand: 1.75,
    dot: 0.55,
    tap: 0.45,
    reduce: 1.3,
    scalar: 0.004,
};

/// The most taps that the kernels sum before they reduce.
const TAPS_PER_PASS: usize = 32;

/// Taps have a little under half the modulus's bits, so from here on they outgrow the kernels' 48.
const TWO_DIGIT_BITS: u32 = 100;
