//! The results of a run, as `--json` prints them.

use std::collections::BTreeMap;

use encctrl::Plan;
use fp_linalg::{Field, WordField};
use serde::Serialize;

use super::Part;

/// The multiples of the usual size at which scaling is shown.
pub(super) const FACTORS: [usize; 4] = [1, 2, 5, 10];

/// Everything that a run found.
#[derive(Debug, Serialize)]
pub(super) struct Report {
    pub(super) backend: &'static str,
    pub(super) processor: String,
    #[serde(flatten)]
    pub(super) ratios: Ratios,
    pub(super) tfhe_rs: Option<PeerTimes>,
    /// The first release's step on each scenario file, if it was timed.
    pub(super) first_release_us: Vec<f64>,
    /// The time that the AES instructions of one block take, on a backend that names them.
    pub(super) aes_block_us: Option<f64>,
    /// Protocol 1.
    #[serde(flatten)]
    pub(super) full: ProtocolTimes,
    pub(super) protocol_2: ProtocolTimes,
    pub(super) kernels: Vec<KernelRow>,
    pub(super) planning_ms: f64,
}

/// Ratios of whole steps on full ciphertexts. The speedups are over TFHE-rs.
#[derive(Debug, Default, Serialize)]
pub(super) struct Ratios {
    speedup_at_prime: Option<f64>,
    speedup_at_native: Option<f64>,
    fir_speedup_at_prime: Option<f64>,
    fir_speedup_at_native: Option<f64>,
    pub(super) planned_over_paper: f64,
    pub(super) wide_over_word: f64,
}

impl Report {
    pub(super) fn derive_ratios(&mut self) {
        let [paper, planned, wide] = [0, 1, 2].map(|index| self.full.loops[index].step_us());
        let speedup = |time: fn(PeerTimes) -> f64| self.tfhe_rs.map(|peer| time(peer) / paper);
        self.ratios = Ratios {
            speedup_at_prime: speedup(|peer| peer.state_space_at_prime_us),
            speedup_at_native: speedup(|peer| peer.state_space_at_native_us),
            fir_speedup_at_prime: speedup(|peer| peer.fir_at_prime_us),
            fir_speedup_at_native: speedup(|peer| peer.fir_at_native_us),
            planned_over_paper: planned / paper,
            wide_over_word: wide / planned,
        };
    }
}

#[derive(Debug, Serialize)]
pub(super) struct ProtocolTimes {
    /// The standard workloads, and then the scenario files.
    pub(super) loops: Vec<LoopRow>,
    pub(super) latency: Vec<Latency>,
    /// Each direction of growth in turn, at each of the [`FACTORS`].
    pub(super) scaling: Vec<LoopRow>,
    /// The paper's loop, by backend.
    pub(super) backends: Vec<LoopRow>,
}

/// Another library's time for one step of the paper's loop.
#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct PeerTimes {
    /// The paper's 13 multiply-adds a column, at the paper's prime.
    pub(super) state_space_at_prime_us: f64,
    /// The same modulo 2^64.
    pub(super) state_space_at_native_us: f64,
    /// The 4 multiply-adds a column that encctrl does, at the paper's prime.
    pub(super) fir_at_prime_us: f64,
    /// The same modulo 2^64.
    pub(super) fir_at_native_us: f64,
}

impl PeerTimes {
    pub(super) fn min(self, other: Self) -> Self {
        Self {
            state_space_at_prime_us: self
                .state_space_at_prime_us
                .min(other.state_space_at_prime_us),
            state_space_at_native_us: self
                .state_space_at_native_us
                .min(other.state_space_at_native_us),
            fir_at_prime_us: self.fir_at_prime_us.min(other.fir_at_prime_us),
            fir_at_native_us: self.fir_at_native_us.min(other.fir_at_native_us),
        }
    }
}

#[derive(Debug, Serialize)]
pub(super) struct LoopRow {
    pub(super) name: String,
    pub(super) lwe_dimension: usize,
    pub(super) modulus_bits: u32,
    pub(super) window: usize,
    pub(super) inputs: usize,
    /// The non-zero ones, over all control inputs.
    pub(super) taps: usize,
    tap_bits: u32,
    /// By the name of the [`Part`].
    pub(super) times_us: BTreeMap<&'static str, f64>,
}

impl LoopRow {
    pub(super) fn new(name: &str, plan: &Plan) -> Self {
        let matrices = plan.control_taps();
        let tap_bits = matrices
            .iter()
            .flatten()
            .filter_map(|tap| tap.unsigned_abs().checked_ilog2().map(|log| log + 1));
        Self {
            name: name.into(),
            lwe_dimension: plan.lwe_dimension(),
            modulus_bits: plan.modulus_bits(),
            window: plan.window(),
            inputs: plan.channels().inputs(),
            taps: tap_bits.clone().count(),
            tap_bits: tap_bits.max().unwrap_or(0),
            times_us: BTreeMap::new(),
        }
    }

    pub(super) fn step_us(&self) -> f64 {
        self.times_us[Part::Step.name()]
    }

    /// The AES blocks in a step's rows. Two roles expand a row for each input, and a block is two words.
    pub(super) fn aes_blocks(&self) -> usize {
        let words = 1 + usize::from(self.modulus_bits > WordField::MAX_BITS);
        self.inputs * self.lwe_dimension * words
    }
}

#[derive(Debug, Serialize)]
pub(super) struct Latency {
    pub(super) part: &'static str,
    pub(super) samples: usize,
    pub(super) median_us: f64,
    pub(super) p99_us: f64,
    pub(super) p999_us: f64,
}

#[derive(Debug, Serialize)]
pub(super) struct KernelRow {
    pub(super) name: String,
    pub(super) entries: usize,
    pub(super) time_us: f64,
}
