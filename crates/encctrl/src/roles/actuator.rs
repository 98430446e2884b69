//! The role that decrypts.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use fp_linalg::{Backend, Field};
use subtle::Choice;
use zeroize::{ZeroizeOnDrop, Zeroizing};

use super::{EncryptedControl, KeyId, blank};
use crate::field::{ByField, either};
use crate::fixed::saturate;
use crate::{Error, Plan, Result, SecretKey};

/// Decrypts control inputs and rounds them to the plan's grid. The unrounded decryption, which would
/// reveal the key, never leaves it.
pub struct Actuator {
    plan: Plan,
    key: SecretKey,
    key_id: KeyId,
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
            key_id: KeyId::of(key),
            values: Zeroizing::new(vec![0.0; plan.channels().controls]),
        })
    }

    /// Decrypts in constant time. The range check is read through [`Command::values`].
    ///
    /// # Errors
    /// If `control` is blank, or for another plan or key. A wrong key is seen only if the messages were
    /// never turned into bytes: see [`KeyId`].
    pub fn decrypt(&mut self, control: &EncryptedControl) -> Result<Command<'_>> {
        self.plan.check_same(&control.plan)?;
        if control.is_blank() {
            return Err(blank("control message"));
        }
        if control.key != KeyId::UNKNOWN && control.key != self.key_id {
            return Err(Error::invalid(
                "the actuator's key",
                "is not the one that the sensor encrypted with: give both the same key",
            ));
        }
        let mut out_of_range = Choice::from(0);
        for (index, value) in self.values.iter_mut().enumerate() {
            let noisy = either!(&control.ciphertexts, ciphertexts => {
                let ciphertext = &ciphertexts[index];
                ciphertext.row().field().centred(self.key.decrypt(ciphertext)?.expose())
            });
            let outside;
            (*value, outside) = decode_control(&self.plan, index, noisy, control.clear[index]);
            out_of_range |= outside;
        }
        Ok(Command {
            values: &self.values,
            out_of_range,
        })
    }
}

/// The value of control input `index`, from its decryption and the term that is added in the clear, and
/// whether it was out of range. It is the paper's (42d), in constant time.
pub(crate) fn decode_control(plan: &Plan, index: usize, noisy: i128, clear: i128) -> (f64, Choice) {
    let (law, output) = (plan.law(), &plan.law().controls[index]);
    let integer = law.noise_scale.round(noisy).wrapping_add(clear);
    let (level, outside) = saturate(output.divisor.round(integer), output.range);
    (plan.wiring().applied(index, output.value(level)), outside)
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
