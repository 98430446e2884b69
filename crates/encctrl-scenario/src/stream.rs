//! The randomness of a simulation.

use rand_chacha::ChaCha8Rng;
use rand_core::SeedableRng;

/// Each use of randomness has a stream to itself, so that adding an attack leaves the noise as it was.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stream {
    ProcessNoise = 1,
    SensorNoise = 2,
    Attack = 3,
    Mismatch = 4,
}

impl Stream {
    pub(crate) fn rng(self, seed: u64) -> ChaCha8Rng {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(self as u64);
        rng
    }
}
