//! What a caller asks of the planner.

use crate::model::{ControlLaw, Plant};
use crate::{Accuracy, Limits, SecurityLevel, Wiring};

/// Whether the disclosed residue carries a secret dither.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dither {
    /// On whenever there is a private reference.
    #[default]
    Auto,
    /// Off, as in the paper. The low digits of the exact residue then give the references away.
    Off,
}

/// Finds the cheapest window, scales, prime and LWE dimension for which it can show three things:
///
/// 1. The loop with the rounded coefficients is stable.
/// 2. While the signals keep their limits, `u` and `r` stay within the accuracy of the unencrypted
///    loop, for all time. This is the paper's Lemma 3, with its constants worked out.
/// 3. Nothing can wrap round the modulus, whatever the signals do.
///
/// The search counts its work instead of watching a clock, so a loaded machine finds the same plan.
#[derive(Clone, Debug)]
#[must_use]
pub struct Planner {
    pub(super) plant: Plant,
    pub(super) law: ControlLaw,
    pub(super) limits: Limits,
    pub(super) accuracy: Accuracy,
    pub(super) wiring: Option<Wiring>,
    pub(super) security: SecurityLevel,
    pub(super) resolution: Option<Vec<f64>>,
    pub(super) dither: Dither,
    pub(super) window: Option<usize>,
    pub(super) exact: bool,
}

impl Planner {
    /// Plans for an accuracy of `epsilon`, in the units of `u` and `r`, at 128-bit security.
    pub fn new(plant: &Plant, law: &ControlLaw, limits: Limits, epsilon: f64) -> Self {
        Self {
            plant: plant.clone(),
            law: law.clone(),
            limits,
            accuracy: Accuracy::uniform(epsilon),
            wiring: None,
            security: SecurityLevel::Bits128,
            resolution: None,
            dither: Dither::Auto,
            window: None,
            exact: false,
        }
    }

    /// Gives each signal an accuracy of its own, in place of epsilon.
    pub fn accuracy(self, accuracy: Accuracy) -> Self {
        Self { accuracy, ..self }
    }

    /// Says how the plan meets its plant. With actuator limits and a read-back, the bound then
    /// [covers clipping](crate::Budget::covers_clipping) if the law is stable on its own.
    pub fn wiring(self, wiring: Wiring) -> Self {
        Self {
            wiring: Some(wiring),
            ..self
        }
    }

    /// Sets the security level.
    pub fn security(self, security: SecurityLevel) -> Self {
        Self { security, ..self }
    }

    /// Gives the sensor's real resolution, as one number or one for each measurement. The dither must
    /// span it, or the gaps between the sensor's readings would show the references. A read-back that
    /// the [`wiring`](Self::wiring) names may be left out.
    pub fn resolution(self, resolution: &[f64]) -> Self {
        Self {
            resolution: Some(resolution.to_vec()),
            ..self
        }
    }

    /// Chooses whether to dither the residue.
    pub fn dither(self, dither: Dither) -> Self {
        Self { dither, ..self }
    }

    /// Fixes the window instead of searching for one.
    pub fn window(self, window: usize) -> Self {
        Self {
            window: Some(window),
            ..self
        }
    }

    /// Asks for the conditions of the paper's Theorem 3: rounding removes all encryption noise, so the
    /// loop equals its integer [`Twin`](crate::Twin) bit for bit. It takes a larger modulus.
    pub fn exact(self, exact: bool) -> Self {
        Self { exact, ..self }
    }
}
