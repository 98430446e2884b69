//! A plan: everything public that the roles of one loop must agree on.

mod budget;
mod cancellation;
mod digest;
mod format;
mod integer;
mod privacy;
mod tags;
#[cfg(feature = "planner")]
mod taps;

use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

pub use budget::{Budget, ErrorSource};
use format::Contents;
use fp_linalg::Field;
pub(crate) use integer::{
    FeedbackPath, Input, IntegerLaw, LARGEST_SUM, Output, ResidueOutput, Startup, longest_window,
    noise_bound,
};
use lwe_core::{Parameters, SecretRng};
pub use privacy::Privacy;
use rand_core::CryptoRng;

use crate::field::{ByField, by_field};
use crate::{Channels, Error, Limits, Result, SecretKey, SecurityLevel, Wiring, check};

/// Bytes of a residue's level, which stays within 2^50.
pub(crate) const LEVEL_BYTES: usize = 7;

/// Caps the memory that a stored plan can ask for. Only an insecure plan can pass the security table, which ends at half this.
const MAX_DIMENSION: usize = 32768;

/// The integer controller, its scales and the encryption parameters of one loop.
///
/// A plan holds no secret, and clones share their data. It is stored through serde, with a format
/// version. Reading one checks its shapes, its security level and that nothing can wrap; its error
/// bound and privacy verdict depend on the plant, which it does not hold, and are taken on trust.
#[derive(Clone)]
pub struct Plan(Arc<Contents>);

impl Plan {
    /// A plan from its parts. `size` is the LWE dimension and the modulus.
    pub(crate) fn assemble(
        law: IntegerLaw,
        dt: f64,
        size: (usize, u128),
        security: Option<SecurityLevel>,
        privacy: Privacy,
        budget: Option<Budget>,
    ) -> Result<Self> {
        let (lwe_dimension, modulus) = size;
        let plan = Self::checked(Contents {
            wiring: Wiring::new(law.channels()),
            tags: tags::enough_tags(modulus),
            dt,
            lwe_dimension,
            modulus,
            security_bits: security,
            privacy,
            budget,
            law,
        })?;
        // Refuse here what the sensor would refuse later.
        let _: ByField<_, _> = by_field!(plan, F => plan.cancellation::<F>()?);
        Ok(plan)
    }

    fn checked(stored: Contents) -> Result<Self> {
        stored.law.check()?;
        stored.wiring.check_fits(stored.law.channels())?;
        check::positive("the sample time dt", stored.dt)?;
        if stored.lwe_dimension > MAX_DIMENSION {
            return Err(Error::invalid(
                "the LWE dimension",
                format!(
                    "is {}, but must be at most {MAX_DIMENSION}",
                    stored.lwe_dimension
                ),
            ));
        }
        let plan = Self(Arc::new(stored));
        let _: ByField<_, _> = by_field!(plan, F => plan.parameters::<F>()?);
        if plan.law().noise_scale.get().unsigned_abs() >= plan.modulus() {
            return Err(Error::invalid(
                "the noise scale 1/L",
                "must be below the modulus",
            ));
        }
        let overclaims = plan
            .budget()
            .is_some_and(|budget| !budget.is_consistent() || plan.can_wrap());
        if overclaims || (plan.privacy().is_private() && !plan.is_dithered()) {
            return Err(Error::Malformed(
                "the plan claims more than its numbers allow, so it was \
                 damaged or edited: make a new one"
                    .into(),
            ));
        }
        Ok(plan)
    }

    /// The same plan for a loop with an operating point, actuator limits, a read-back, measured
    /// disturbances or a network delay. The roles then take and give absolute values.
    ///
    /// # Errors
    /// If the wiring was made for other channels.
    pub fn with_wiring(&self, wiring: Wiring) -> Result<Self> {
        Self::checked(Contents {
            wiring,
            ..Contents::clone(&self.0)
        })
    }

    /// How the plan meets its plant.
    pub fn wiring(&self) -> &Wiring {
        &self.0.wiring
    }

    pub(crate) fn law(&self) -> &IntegerLaw {
        &self.0.law
    }

    pub(crate) fn parameters<F: Field>(&self) -> Result<Parameters<F>> {
        let field = F::new(self.modulus())?;
        Ok(match self.security() {
            Some(level) => Parameters::new(field, self.lwe_dimension(), level)?,
            None => Parameters::insecure(field, self.lwe_dimension())?,
        })
    }

    pub(crate) fn check_same(&self, other: &Self) -> Result<()> {
        if self == other {
            Ok(())
        } else {
            Err(Error::Malformed(
                "the message was made for another plan: give every role the same one".into(),
            ))
        }
    }

    pub(crate) fn check_key(&self, key: &SecretKey) -> Result<()> {
        if key.dimension() == self.lwe_dimension() {
            return Ok(());
        }
        Err(Error::invalid(
            "the key",
            format!(
                "has dimension {}, and the plan {}: generate a key for this plan",
                key.dimension(),
                self.lwe_dimension()
            ),
        ))
    }

    /// A new key for the sensor and the actuator, from the operating system's randomness.
    ///
    /// # Errors
    /// If the operating system has no randomness to give.
    #[cfg(feature = "std")]
    pub fn generate_key(&self) -> Result<SecretKey> {
        Ok(SecretKey::generate(
            self.lwe_dimension(),
            &mut SecretRng::from_os()?,
        ))
    }

    /// A new key from `entropy`, such as a device's hardware generator.
    pub fn key_from_entropy(&self, entropy: &mut (impl CryptoRng + ?Sized)) -> SecretKey {
        SecretKey::generate(self.lwe_dimension(), &mut SecretRng::from_entropy(entropy))
    }

    /// The length of the key, the paper's `N`.
    pub fn lwe_dimension(&self) -> usize {
        self.0.lwe_dimension
    }

    /// The prime `q`.
    pub fn modulus(&self) -> u128 {
        self.0.modulus
    }

    /// The number of bits in the modulus.
    pub fn modulus_bits(&self) -> u32 {
        u128::BITS - self.modulus().leading_zeros()
    }

    /// The security level, or `None` if insecure parameters were asked for.
    pub fn security(&self) -> Option<SecurityLevel> {
        self.0.security_bits
    }

    /// How many past samples the controller keeps.
    pub fn window(&self) -> usize {
        self.law().window
    }

    /// The number of signals of each kind.
    pub fn channels(&self) -> Channels {
        self.law().channels()
    }

    /// The sample time in seconds.
    pub fn dt(&self) -> f64 {
        self.0.dt
    }

    /// While the signals keep their limits, every control input and residue stays this close to the
    /// unencrypted loop's, for all time. `None` if the plan is not certified.
    pub fn error_bound(&self) -> Option<f64> {
        self.budget().map(Budget::total)
    }

    /// The error bound by source.
    pub fn budget(&self) -> Option<&Budget> {
        self.0.budget.as_ref()
    }

    /// What the disclosed residue leaves hidden.
    pub fn privacy(&self) -> Privacy {
        self.0.privacy
    }

    /// Whether the residue carries a secret dither.
    pub fn is_dithered(&self) -> bool {
        self.law().residues.iter().any(|residue| residue.dither > 0)
    }

    /// Whether rounding removes all encryption noise, so that the loop equals its
    /// [`Twin`](crate::Twin) bit for bit as long as nothing wraps.
    pub fn is_exact(&self) -> bool {
        self.law().is_exact()
    }

    /// Whether some signals could make an output wrap round the modulus. Never so for a certified plan.
    pub fn can_wrap(&self) -> bool {
        self.law().can_wrap(self.modulus())
    }

    /// The limit of each channel, counted from its operating point. Past it the channel is saturated.
    pub fn limits(&self) -> Limits {
        let law = self.law();
        let inputs: Vec<f64> = law.inputs.iter().map(|input| input.limit).collect();
        let residues: Vec<f64> = law
            .residues
            .iter()
            .map(|residue| residue.output.value(residue.limit))
            .collect();
        let (measurements, references) = inputs.split_at(law.measurements);
        Limits::new(measurements, &residues).with_reference(references)
    }

    /// The largest magnitude of each control input that the actuator accepts.
    pub fn control_ranges(&self) -> Vec<f64> {
        self.law()
            .controls
            .iter()
            .map(|control| control.value(control.range))
            .collect()
    }

    /// The quantisation step of each measurement, then of each reference.
    pub fn input_steps(&self) -> Vec<f64> {
        self.law().inputs.iter().map(|input| input.step).collect()
    }

    /// The length of the encoded [`Sample`](crate::Sample) of `step`. Those of the first
    /// [`window`](Self::window) steps are longer, since they carry the controller's initial state.
    pub fn sample_bytes(&self, step: u64) -> usize {
        self.sample_elements(step) * self.element_bytes() + self.channels().residues * LEVEL_BYTES
    }

    /// How many field elements the sample of `step` carries.
    pub(crate) fn sample_elements(&self, step: u64) -> usize {
        let law = self.law();
        let startup = law
            .startup_index(step)
            .map_or(0, |_| law.residues.len() + law.startup_controls());
        2 * law.inputs.len() + startup
    }

    /// The length of an encoded [`EncryptedControl`](crate::EncryptedControl).
    pub fn control_bytes(&self) -> usize {
        self.channels().controls
            * ((self.lwe_dimension() + 1) * self.element_bytes() + size_of::<i128>())
    }

    pub(crate) fn element_bytes(&self) -> usize {
        self.modulus_bits().div_ceil(8) as usize
    }
}

impl PartialEq for Plan {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("lwe_dimension", &self.lwe_dimension())
            .field("modulus", &self.modulus())
            .field("window", &self.window())
            .field("channels", &self.channels())
            .finish_non_exhaustive()
    }
}
