//! The role that decrypts.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use fp_linalg::{Backend, Field};
use subtle::Choice;
use zeroize::{ZeroizeOnDrop, Zeroizing};

use super::EncryptedControl;
use crate::field::{ByField, either};
use crate::fixed::saturate;
use crate::{Error, Plan, Result, SecretKey};

/// Decrypts control inputs and rounds them to the plan's grid. The unrounded decryption, which would
/// reveal the key, never leaves it.
pub struct Actuator {
    plan: Plan,
    key: SecretKey,
    values: Zeroizing<Vec<f64>>,
}

/// One step's decrypted control inputs.
#[derive(Clone, Copy)]
pub struct Command<'a> {
    values: &'a [f64],
    out_of_range: Choice,
}

impl<'a> Command<'a> {
    /// The control input `u`.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] if any channel is past [`Plan::control_ranges`]. No honest
    /// controller asks for that. Passing this check does not show that the message is authentic.
    pub fn values(&self) -> Result<&'a [f64]> {
        if self.out_of_range.into() {
            Err(Error::OutOfRange)
        } else {
            Ok(self.values)
        }
    }
}

impl Actuator {
    /// An actuator for every session under this key.
    ///
    /// # Errors
    /// If the key's dimension is not the plan's, or `ENCCTRL_BACKEND` cannot be honoured.
    pub fn new(plan: &Plan, key: &SecretKey) -> Result<Self> {
        Backend::checked()?;
        plan.check_key(key)?;
        Ok(Self {
            plan: plan.clone(),
            key: key.duplicate(),
            values: Zeroizing::new(vec![0.0; plan.channels().controls]),
        })
    }

    /// Decrypts in constant time. The range check is read through [`Command::values`].
    ///
    /// # Errors
    /// If `control` is empty, or for another plan.
    pub fn decrypt(&mut self, control: &EncryptedControl) -> Result<Command<'_>> {
        self.plan.check_same(&control.plan)?;
        if !control.is_whole {
            return Err(Error::Malformed(
                "the control message is empty: fill it from the controller or the network first"
                    .into(),
            ));
        }
        let law = self.plan.law();
        let mut out_of_range = Choice::from(0);
        for (index, (value, output)) in self.values.iter_mut().zip(&law.controls).enumerate() {
            let noisy = either!(&control.ciphertexts, ciphertexts => {
                let ciphertext = &ciphertexts[index];
                ciphertext.row().field().centred(self.key.decrypt(ciphertext)?.expose())
            });
            let integer = law
                .noise_scale
                .round(noisy)
                .wrapping_add(control.clear[index]);
            let (level, outside) = saturate(output.divisor.round(integer), output.range);
            *value = self.plan.wiring().applied(index, output.value(level));
            out_of_range |= outside;
        }
        Ok(Command {
            values: &self.values,
            out_of_range,
        })
    }
}

impl ZeroizeOnDrop for Actuator {}

impl fmt::Debug for Actuator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Actuator")
            .field("plan", &self.plan)
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Command<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Command").finish_non_exhaustive()
    }
}
