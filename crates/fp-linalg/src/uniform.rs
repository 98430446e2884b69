//! Uniformly random rows, expanded from a public seed with AES.

use core::fmt;

use crate::backend::{BLOCK, Block, Cipher, Kernels, planes};
use crate::error::or_panic;
use crate::field::{join, split};
use crate::ternary::from_planes;
use crate::{Field, TernaryVector, Vector};

/// Draws per entry. Each is accepted with probability at least one half.
const ATTEMPTS: u32 = 128;

/// A product that cannot use the fused kernel expands this many runs at a time: 2 or 4 KiB.
const BUFFERED_RUNS: usize = 4;

/// A family of public pseudorandom rows, each named by a step and a channel.
///
/// # The expansion
///
/// This definition is fixed: it gives the same rows in every release, on every backend and for
/// either field type. Let the prime `q` have `b` bits, and let `AES` be AES-128 encryption of one
/// block, with the 16 seed bytes as its key. The 64-bit `word(lane, i)` comes from encrypting
///
/// | bytes | content, little-endian |
/// |---|---|
/// | 0 to 2 | `floor(i / 2)` |
/// | 3 | `lane` |
/// | 4 to 7 | `channel` |
/// | 8 to 15 | `step` |
///
/// and reading, little-endian, bytes 0 to 7 of the result if `i` is even, or 8 to 15 if it is odd.
/// Attempt `a` for entry `i`, both counted from 0, is
///
/// ```text
/// (word(2a, i) + 2^64 * word(2a + 1, i)) mod 2^b
/// ```
///
/// and the entry is its first attempt that is less than `q`. The second word does not matter when
/// `b <= 64`. Should all 128 attempts fail, which has probability at most 2^-128, the entry is 0.
///
/// Rejection leaves no bias. For a prime just under a power of two it almost never happens, and
/// expansion runs at the speed of AES; other primes are slower.
#[derive(Clone)]
pub struct UniformRows {
    kernels: Kernels,
    cipher: Cipher,
}

impl UniformRows {
    /// The family with this seed.
    #[must_use]
    pub fn new(seed: [u8; 16]) -> Self {
        Self::on(Kernels::active(), seed)
    }

    pub(crate) fn on(kernels: Kernels, seed: [u8; 16]) -> Self {
        Self {
            kernels,
            cipher: Cipher::new(kernels, seed),
        }
    }

    /// Overwrites `out` with the first `out.len()` entries of a row. Allocates nothing.
    pub fn expand<F: Field>(&self, step: u64, channel: u32, out: &mut Vector<F>) {
        let (modulus, len) = (out.field().modulus(), out.len());
        let row = first_counter(step, channel);
        if out.is_wide() {
            self.fill::<2>(row, modulus, out.blocks_mut().as_chunks_mut().0);
        } else {
            self.fill::<1>(row, modulus, out.blocks_mut().as_chunks_mut().0);
        }
        for padding in len..len.next_multiple_of(BLOCK) {
            out.store(padding, 0);
        }
    }

    /// The product of a row with a secret vector: what [`expand`](Self::expand) and then
    /// [`TernaryVector::dot`] give, but faster, and with no room needed for the row.
    ///
    /// It allocates nothing, and its time does not depend on the secret.
    ///
    /// # Panics
    /// If the secret is longer than [`Vector::MAX_LEN`].
    #[must_use]
    pub fn dot<F: Field>(
        &self,
        field: F,
        step: u64,
        channel: u32,
        secret: &TernaryVector,
    ) -> F::Element {
        or_panic(Vector::<F>::check_len(secret.expose().len()));
        let (row, modulus) = (first_counter(step, channel), field.modulus());
        if planes(modulus) == 1 {
            from_planes(field, self.plane_sums::<1>(row, modulus, secret))
        } else {
            from_planes(field, self.plane_sums::<2>(row, modulus, secret))
        }
    }

    /// For this workspace's benchmarks, and no part of the interface: runs the AES instructions of so
    /// many blocks and nothing else. Returns `false`, at once, on the portable backend.
    #[doc(hidden)]
    pub fn run_bare_aes(&self, blocks: usize) -> bool {
        self.cipher.rounds_only(blocks)
    }

    fn plane_sums<const PLANES: usize>(
        &self,
        row: u128,
        modulus: u128,
        secret: &TernaryVector,
    ) -> [i128; PLANES] {
        if let Some(sums) = self
            .cipher
            .fused_dot(row, modulus, secret.runs(), secret.sum())
        {
            return sums;
        }
        let mut sums = [0_i128; PLANES];
        let mut buffer = [[Block::ZERO; PLANES]; BUFFERED_RUNS];
        for (chunk, signs) in secret.runs().chunks(BUFFERED_RUNS).enumerate() {
            let (first_run, runs) = (chunk * BUFFERED_RUNS, &mut buffer[..signs.len()]);
            if self.cipher.fill_from(row, modulus, first_run, runs) {
                self.redraw_rejected(row, modulus, first_run, runs);
            }
            for (sum, part) in sums.iter_mut().zip(self.kernels.dot(signs, runs)) {
                *sum = sum.wrapping_add(part);
            }
        }
        sums
    }

    fn fill<const PLANES: usize>(&self, row: u128, modulus: u128, runs: &mut [[Block; PLANES]]) {
        if self.cipher.fill(row, modulus, runs) {
            self.redraw_rejected(row, modulus, 0, runs);
        }
    }

    /// Replaces each first attempt that is not below the modulus.
    fn redraw_rejected<const PLANES: usize>(
        &self,
        row: u128,
        modulus: u128,
        first_run: usize,
        runs: &mut [[Block; PLANES]],
    ) {
        for (run, blocks) in (first_run..).zip(runs) {
            for lane in 0..BLOCK {
                let word = |plane: usize| blocks.get(plane).map_or(0, |block| block.0[lane]);
                if join([word(0), word(1)]) >= modulus {
                    let entry = self.redraw(row, run * BLOCK + lane, modulus);
                    for (block, word) in blocks.iter_mut().zip(split(entry)) {
                        block.0[lane] = word;
                    }
                }
            }
        }
    }

    fn redraw(&self, row: u128, index: usize, modulus: u128) -> u128 {
        let mask = u128::MAX >> modulus.leading_zeros();
        let word = |lane: u32| {
            self.cipher
                .block(row | u128::from(lane) << 24 | (index / 2) as u128)[index % 2]
        };
        (1..ATTEMPTS)
            .map(|attempt| {
                let high = if mask >> 64 == 0 {
                    0
                } else {
                    word(2 * attempt + 1)
                };
                join([word(2 * attempt), high]) & mask
            })
            .find(|&candidate| candidate < modulus)
            .unwrap_or(0)
    }
}

/// The AES block that gives a row's first two words.
fn first_counter(step: u64, channel: u32) -> u128 {
    join([u64::from(channel) << 32, step])
}

impl fmt::Debug for UniformRows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UniformRows").finish_non_exhaustive()
    }
}
