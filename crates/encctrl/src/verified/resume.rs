//! Reading back the window that a controller kept for a restarted sensor.

use alloc::format;
use alloc::vec;
use alloc::vec::Vec;

use zeroize::Zeroizing;

use super::SharedKey;
use super::seals::{Kind, SealKey, memo_len};
use crate::{Error, MaskSeed, Plan, Result};

/// How far the loop has got, by the [actuator's word](super::Actuator::checkpoint). It holds no secret.
///
/// A restarted sensor remembers nothing, so by itself it cannot tell the latest window from an old
/// one. It refuses any that does not reach the checkpoint. So fetch the checkpoint over an
/// authenticated link, in answer to a fresh challenge, and never from the controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Checkpoint {
    seed: MaskSeed,
    step: u64,
}

impl Checkpoint {
    /// The checkpoint with these parts.
    pub fn new(seed: MaskSeed, step: u64) -> Self {
        Self { seed, step }
    }

    /// The seed of the session.
    pub fn seed(self) -> MaskSeed {
        self.seed
    }

    /// A step that the session's sensor is known to have measured.
    pub fn step(self) -> u64 {
        self.step
    }
}

/// The steps that a session repeats before its first measurement.
#[derive(Default)]
pub(super) struct Past {
    /// For each step, oldest first: the level of each input, then of each residue.
    pub(super) levels: Zeroizing<Vec<i64>>,
    /// How many steps the loop had measured by the last of them.
    pub(super) elapsed: u64,
}

impl Past {
    /// Opens what [`Controller::write_window`](super::Controller::write_window) wrote.
    pub(super) fn open(
        plan: &Plan,
        key: &SharedKey,
        checkpoint: Checkpoint,
        window: &[u8],
    ) -> Result<Self> {
        let refuse = |why: &str| {
            Error::Malformed(format!(
                "the controller's window {why}: ask for it again, or start without it"
            ))
        };
        let (last, memos) = window
            .split_first_chunk()
            .ok_or_else(|| refuse("is cut short"))?;
        let last = u64::from_le_bytes(*last);
        if last < checkpoint.step {
            return Err(refuse(&format!(
                "is an old one, since it ends at step {last} and the actuator has seen step {}",
                checkpoint.step
            )));
        }
        let steps = plan
            .law()
            .startup_index(last)
            .map_or(plan.window(), |last| last + 1);
        if memos.len() != steps * memo_len(plan) {
            return Err(refuse("has the wrong length for this plan"));
        }

        let seals = SealKey::new(&key.session(plan, checkpoint.seed)?);
        let width = plan.channels().inputs() + plan.channels().residues();
        let mut past = Self {
            levels: Zeroizing::new(vec![0; steps * width]),
            elapsed: 0,
        };
        let mut opened = Zeroizing::new(vec![0; memo_len(plan)]);
        let each = memos
            .chunks(opened.len())
            .zip(past.levels.chunks_mut(width));
        for (step, (memo, levels)) in (last - (steps as u64 - 1)..=last).zip(each) {
            opened.copy_from_slice(memo);
            let mut memo = seals.open(Kind::Memo, step, &mut opened).map_err(|_| {
                refuse("was altered, or is not of the actuator's session, key and plan")
            })?;
            past.elapsed = u64::from_le_bytes(memo.array());
            levels.fill_with(|| memo.level());
        }
        Ok(past)
    }
}
