//! What is asked of the encryption and of the detector.

use cusum::{Design, Test};
use encctrl::{Dither, SecurityLevel};

use super::keys::{Keys, section};
use crate::Matrix;
use crate::text::Spell;

impl Spell for SecurityLevel {
    fn spell(&self) -> String {
        self.bits().to_string()
    }
}

impl Spell for Dither {
    fn spell(&self) -> String {
        if *self == Self::Off { "off" } else { "auto" }.spell()
    }
}

section! {
    /// `[limits]`: how far each signal goes from its operating point in normal operation. Those left
    /// out are proposed.
    #[derive(Default)]
    Limits {
        /// For the plant's outputs.
        measurement("measurement"): &[f64],
        /// For the residues.
        residue("residue"): &[f64],
        /// For the setpoints.
        reference("reference"): &[f64],
        /// For the measured disturbances.
        disturbance("disturbance"): &[f64],
        /// For the applied inputs that are read back.
        readback("readback"): &[f64],
    }
}

section! {
    /// `[accuracy]`: how far the encrypted loop may stray from the unencrypted one.
    #[derive(Default)]
    Accuracy {
        /// For every control input and residue that has no accuracy of its own.
        epsilon("epsilon"): f64,
        /// For the control inputs.
        control("control"): &[f64],
        /// For the residues.
        residue("residue"): &[f64],
        /// How many past samples the controller keeps.
        window("window"): usize,
        /// Whether decryption is exact.
        exact("exact"): bool,
    }
}

section! {
    /// `[security]`.
    #[derive(Default)]
    Security {
        /// The security level.
        level("bits"): SecurityLevel,
        /// Whether the residue is dithered.
        dither("dither"): Dither,
    }
}

section! {
    /// `[detector]`. Without a threshold, one is tuned.
    #[derive(Default)]
    Detector {
        /// The alarm threshold.
        threshold("eta"): f64,
        /// The energy that a CUSUM forgives at each step.
        allowance("alpha"): f64,
        /// The residue's covariance, which whitens it.
        covariance("covariance"): &Matrix,
        /// The share of steps in alarm with no attack, to tune the threshold to.
        false_alarm_rate("false_alarm_rate"): f64,
        /// The steps ignored at the start.
        warm_up("warm_up"): u64,
        /// Whether the statistic starts again after an alarm.
        reset("reset"): bool,
    }
}

impl Detector {
    /// A detector with this test.
    pub fn new(test: Test) -> Self {
        let keys = Keys::default();
        Self(match test {
            Test::WindowedChiSquared(window) => keys
                .with("kind", "windowed_chi_squared")
                .with("window", window),
            Test::ChiSquared => keys.with("kind", "chi_squared"),
            _ => keys.with("kind", "cusum"),
        })
    }
}

impl From<&Design> for Detector {
    fn from(design: &Design) -> Self {
        let mut detector = Self::new(design.test());
        if let Some(alpha) = design.alpha() {
            detector = detector.allowance(alpha);
        }
        detector = detector
            .threshold(design.threshold())
            .warm_up(design.warm_up())
            .reset(design.resets());
        if let Some(covariance) = design.covariance() {
            let (size, entries) = (covariance.channels(), covariance.rows().flatten().copied());
            detector = detector.covariance(&Matrix::from_row_iterator(size, size, entries));
        }
        detector
    }
}

/// The section, to paste into a scenario file.
impl std::fmt::Display for Detector {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "[detector]\n{}", self.0.to_string().trim_end())
    }
}
