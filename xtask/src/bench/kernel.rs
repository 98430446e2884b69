//! The vector kernels on their own.

use std::fmt;
use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use fp_linalg::{Combination, Field, Vector, WideField, WordField, prime_below};
use lwe_core::{MaskExpander, MaskSeed, SecretKey, SecretRng};

/// One kernel, ready to run.
pub struct Kernel {
    name: String,
    entries: usize,
    run: Box<dyn FnMut() -> Result<()>>,
}

impl Kernel {
    /// Every kernel on rows of this length, at a 53-bit and a 106-bit prime.
    pub fn all(entries: usize) -> Result<Vec<Self>> {
        let mut kernels = Self::at::<WordField>(entries, 53, [(4, 53), (16, 24)])?;
        kernels.extend(Self::at::<WideField>(entries, 106, [(16, 24), (16, 60)])?);
        Ok(kernels)
    }

    /// `combinations` gives the number of taps and their bits.
    fn at<F: Field>(entries: usize, bits: u32, combinations: [(u64, u32); 2]) -> Result<Vec<Self>> {
        let field = F::new(prime_below(1 << bits).context("no prime")?)?;
        let kernel = |name: &str, run| Self {
            name: format!("{bits}-bit {name}"),
            entries,
            run,
        };
        let mut rng = SecretRng::insecure_from_seed(1);
        let (key, expander) = (
            SecretKey::generate(entries, &mut rng),
            MaskExpander::new(MaskSeed::generate(&mut rng)),
        );
        let row = |step| {
            let mut row = Vector::zeros(field, entries);
            expander.expand(step, 0, &mut row);
            row
        };

        let mut kernels = Vec::new();
        for (count, tap_bits) in combinations {
            let tap =
                |_| field.reduce(rng.below(1 << tap_bits).cast_signed() - (1 << (tap_bits - 1)));
            let combination = Combination::new(field, &(0..count).map(tap).collect::<Vec<_>>());
            let (rows, mut out): (Vec<_>, _) = ((0..count).map(row).collect(), row(0));
            let run = move || Ok(combination.apply(|j| &rows[j], black_box(&mut out))?);
            kernels.push(kernel(
                &format!("combine {count} taps of {tap_bits} bits"),
                Box::new(run) as Box<dyn FnMut() -> _>,
            ));
        }
        let (input, mut out) = (row(0), row(0));
        let (same_key, same_rows) = (key.duplicate(), expander.clone());
        let fused = move || {
            black_box(same_key.product_at(field, &same_rows, black_box(1), 0));
            Ok(())
        };
        let mask = move || {
            black_box(key.mask(&input, &mut rng)?);
            Ok(())
        };
        let expand = move || {
            expander.expand(1, 0, black_box(&mut out));
            Ok(())
        };
        kernels.extend([
            kernel("dot with the key, plus error", Box::new(mask)),
            kernel("expand", Box::new(expand)),
            kernel("expand and dot, fused", Box::new(fused)),
        ]);
        Ok(kernels)
    }

    /// The field and the operation.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn entries(&self) -> usize {
        self.entries
    }

    /// The total time of some runs.
    pub fn time(&mut self, runs: u64) -> Result<Duration> {
        let start = Instant::now();
        for _ in 0..runs {
            (self.run)()?;
        }
        Ok(start.elapsed())
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Kernel").field(&self.name).finish()
    }
}
