//! The three messages, as reusable buffers of bytes.
//!
//! Field elements are little-endian, in the fewest bytes that hold the modulus. The step is not among
//! the bytes. Every length follows from the plan and the step, so none says anything about a signal.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use zeroize::Zeroizing;

use super::seals::{is_void, memo_len, ticket_len};
use super::wire::{Reader, Writer};
use crate::plan::LEVEL_BYTES;
use crate::roles::{blank, check_length};
use crate::{Plan, Result};

/// Defines a message, which is blank until a role or `read` has filled it.
macro_rules! message {
    ($(#[$doc:meta])* $name:ident, $words:literal, $len:expr) => {
        $(#[$doc])*
        #[derive(Clone)]
        pub struct $name {
            pub(super) plan: Plan,
            step: u64,
            /// As long as the longest message, which is that of step 0.
            buffer: Zeroizing<Vec<u8>>,
            /// Zero while blank.
            len: usize,
        }

        impl $name {
            /// A blank buffer, for a role or [`read`](Self::read) to fill.
            pub fn new(plan: &Plan) -> Self {
                Self {
                    plan: plan.clone(),
                    step: 0,
                    buffer: Zeroizing::new(vec![0; $len(plan, 0)]),
                    len: 0,
                }
            }

            /// The step within the sensor's session. Send it beside the bytes.
            pub fn step(&self) -> u64 {
                self.step
            }

            /// The encoding.
            ///
            /// # Errors
            /// If the buffer is blank: it is new, or the last attempt to fill it failed.
            pub fn as_bytes(&self) -> Result<&[u8]> {
                match self.len {
                    0 => Err(blank($words)),
                    len => Ok(&self.buffer[..len]),
                }
            }

            /// Becomes the message of `step` that `bytes` encode. The role that takes it checks its content.
            ///
            /// # Errors
            /// If the length is not [`encoded_len`](Self::encoded_len). The buffer is then blank.
            pub fn read(&mut self, step: u64, bytes: &[u8]) -> Result<()> {
                self.clear();
                check_length($words, bytes, $len(&self.plan, step))?;
                self.fill(step).bytes(bytes);
                Ok(())
            }

            pub(super) fn clear(&mut self) {
                self.len = 0;
            }

            /// Becomes the message of `step`. The caller writes all of it.
            pub(super) fn fill(&mut self, step: u64) -> Writer<'_> {
                (self.step, self.len) = (step, $len(&self.plan, step));
                Writer(&mut self.buffer[..self.len])
            }

            /// The content, for a role that runs `plan`.
            pub(super) fn open(&self, plan: &Plan) -> Result<Reader<'_>> {
                plan.check_same(&self.plan)?;
                self.as_bytes().map(Reader)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name))
                    .field("step", &(self.len > 0).then_some(self.step))
                    .finish_non_exhaustive()
            }
        }
    };
}

message! {
    /// One step, from the sensor to the controller. Without the key, it says nothing about any signal.
    ///
    /// # Encoding
    /// 1. The body of each input. For the first [`Plan::window`] steps, if the controller has an initial
    ///    state, the body of each control input's start-up term follows.
    /// 2. The first tag of each of those bodies, then the second of each, and so on for [`Plan::tags`].
    /// 3. The ticket, which the controller passes on to the actuator.
    /// 4. The memo, which the controller keeps for a restarted sensor.
    Request, "request", Request::encoded_len
}

message! {
    /// One step, from the sensor to the detector. **Whoever reads it learns the residue**, so keep it
    /// from the controller and the network. It is not authenticated either.
    ///
    /// # Encoding
    /// 1. The first column of each input. For the first [`Plan::window`] steps, the first column of
    ///    each residue's start-up term follows.
    /// 2. Each residue's level before saturation, as 7 bytes of two's complement.
    /// 3. A byte: 1 if an output of the plant was past its limit, or else 0.
    Disclosure, "disclosure", Disclosure::encoded_len
}

message! {
    /// One step, from the controller to the actuator.
    ///
    /// # Encoding
    /// 1. For each control input, the taps applied to the bodies, then to each of the [`Plan::tags`].
    /// 2. The step's ticket, as it came from the sensor.
    Reply, "reply", |plan, _| Reply::encoded_len(plan)
}

/// How many bodies the request of `step` carries.
pub(super) fn body_count(plan: &Plan, step: u64) -> usize {
    let law = plan.law();
    law.inputs.len()
        + law
            .startup_index(step)
            .map_or(0, |_| law.startup_controls())
}

/// The bytes of one body and its tags.
pub(super) fn tagged_len(plan: &Plan) -> usize {
    (1 + usize::from(plan.tags())) * plan.element_bytes()
}

impl Request {
    /// The length of the encoding at `step`.
    pub fn encoded_len(plan: &Plan, step: u64) -> usize {
        body_count(plan, step) * tagged_len(plan) + ticket_len(plan) + memo_len(plan)
    }

    /// Whether it is a step of the past, from [`Sensor::replay`](super::Sensor::replay), which fills
    /// the controller's window and is not answered.
    pub fn is_past(&self) -> bool {
        let end = self.len.saturating_sub(memo_len(&self.plan));
        end > 0 && is_void(&self.buffer[end - ticket_len(&self.plan)..end])
    }
}

impl Disclosure {
    /// The length of the encoding at `step`.
    pub fn encoded_len(plan: &Plan, step: u64) -> usize {
        let law = plan.law();
        let columns = law.inputs.len() + law.startup_index(step).map_or(0, |_| law.residues.len());
        columns * plan.element_bytes() + law.residues.len() * LEVEL_BYTES + 1
    }
}

impl Reply {
    /// The length of the encoding. It does not depend on the LWE dimension or the window.
    pub fn encoded_len(plan: &Plan) -> usize {
        plan.law().controls.len() * tagged_len(plan) + ticket_len(plan)
    }
}
