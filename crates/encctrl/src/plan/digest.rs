//! A hash of everything in a plan that the roles compute with.

use sha2::{Digest, Sha256};

use super::{FeedbackPath, Plan};

/// Hashes each number as 16 little-endian bytes.
struct Numbers(Sha256);

impl Numbers {
    fn integers<T: Into<i128>>(&mut self, values: impl IntoIterator<Item = T>) {
        for value in values {
            self.0.update(value.into().to_le_bytes());
        }
    }

    fn counts<const LEN: usize>(&mut self, values: [usize; LEN]) {
        self.integers(values.map(|value| value as u64));
    }

    /// A double counts as its 64 bits. Adding zero turns -0 into 0, which equal plans may differ by.
    fn reals<'a>(&mut self, values: impl IntoIterator<Item = &'a f64>) {
        self.integers(values.into_iter().map(|value| (value + 0.0).to_bits()));
    }
}

impl Plan {
    /// SHA-256 of every number that decides what a role computes. Protocol 2 derives its keys from it.
    ///
    /// It does not depend on how the plan was stored, and leaves out the plan's claims: its security
    /// level, error bound and privacy verdict. docs/scheme.md gives the layout.
    pub fn digest(&self) -> [u8; 32] {
        let (law, wiring) = (self.law(), self.wiring());
        let states = law.startup.as_ref().map_or(0, |s| s.quantiser.len());
        let mut hash = Numbers(Sha256::new_with_prefix(b"encctrl plan"));
        hash.counts([
            self.lwe_dimension(),
            self.tags().into(),
            law.window,
            law.measurements,
            law.inputs.len(),
            law.controls.len(),
            law.residues.len(),
            states,
            (law.feedback == FeedbackPath::Modular).into(),
        ]);
        hash.integers([self.modulus().cast_signed(), law.noise_scale.get()]);
        hash.reals([&self.dt()]);
        for input in &law.inputs {
            hash.reals([&input.step, &input.limit]);
        }
        for output in law.outputs() {
            for list in [&output.taps, &output.feedback, &output.startup] {
                hash.integers(list.iter().copied());
            }
            hash.integers([output.fine.get(), output.divisor.get(), output.range.into()]);
            hash.reals([&output.step]);
        }
        for residue in &law.residues {
            hash.integers([residue.limit.into(), residue.dither]);
        }
        if let Some(startup) = &law.startup {
            hash.reals([&startup.limit]);
            hash.reals(startup.quantiser.iter().flatten());
        }
        hash.counts([
            wiring.readbacks(),
            wiring.disturbances(),
            wiring.delay_steps(),
        ]);
        hash.reals(wiring.input_point());
        hash.reals(wiring.control_point());
        hash.reals(wiring.control_min());
        hash.reals(wiring.control_max());
        hash.0.finalize().into()
    }
}
