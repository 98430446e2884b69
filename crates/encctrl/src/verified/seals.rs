//! What the sensor sends through the controller unread: tickets for the actuator, and memos for a
//! later sensor. Both are sealed with AES-256-GCM, once for each step of a session.

use alloc::boxed::Box;

use aes_gcm::aead::{AeadInOut, KeyInit};
use aes_gcm::{Aes256Gcm, Nonce};

use super::keys::{Purpose, SessionKeys};
use super::wire::{Reader, Writer};
use crate::Plan;
use crate::plan::LEVEL_BYTES;
use crate::refusal::{Refusal, refuse_unless};

const PROOF_BYTES: usize = 16;

/// A ticket holds the sensor's stamp, then the term that the actuator adds to each control input.
pub(super) fn ticket_len(plan: &Plan) -> usize {
    size_of::<u64>() + plan.law().controls.len() * size_of::<i128>() + PROOF_BYTES
}

/// A memo holds the number of steps that the loop has measured, then the level of each input and of each residue.
pub(super) fn memo_len(plan: &Plan) -> usize {
    let law = plan.law();
    size_of::<u64>() + (law.inputs.len() + law.residues.len()) * LEVEL_BYTES + PROOF_BYTES
}

/// A step of a replayed past has zeros in place of a ticket, so that it is never applied.
pub(super) fn is_void(ticket: &[u8]) -> bool {
    ticket.iter().all(|&byte| byte == 0)
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Ticket = 0,
    Memo = 1,
}

pub(super) struct SealKey(Box<Aes256Gcm>);

impl SealKey {
    pub(super) fn new(keys: &SessionKeys) -> Self {
        let key = keys.derive(Purpose::Seals);
        Self(Box::new(Aes256Gcm::new((&*key).into())))
    }

    /// Fills `out` with what `write` writes, sealed. Call it once for each kind and step.
    pub(super) fn seal(
        &self,
        kind: Kind,
        step: u64,
        out: &mut [u8],
        write: impl FnOnce(&mut Writer<'_>),
    ) {
        let (content, proof) = out.split_at_mut(out.len() - PROOF_BYTES);
        write(&mut Writer(content));
        let made = self
            .0
            .encrypt_inout_detached(&nonce(kind, step), &[], content.into());
        proof.copy_from_slice(&made.expect("GCM takes up to 64 GiB"));
    }

    /// Opens `sealed` in place, unless it is not the sensor's for this kind and step.
    pub(super) fn open<'a>(
        &self,
        kind: Kind,
        step: u64,
        sealed: &'a mut [u8],
    ) -> Result<Reader<'a>, Refusal> {
        let (content, proof) = sealed
            .split_last_chunk_mut::<PROOF_BYTES>()
            .ok_or(Refusal::Malformed)?;
        let opened = self.0.decrypt_inout_detached(
            &nonce(kind, step),
            &[],
            content.into(),
            &(*proof).into(),
        );
        refuse_unless(u8::from(opened.is_ok()).into(), Refusal::BadTicket)?;
        Ok(Reader(content))
    }
}

fn nonce(kind: Kind, step: u64) -> Nonce<aes_gcm::aead::consts::U12> {
    let mut nonce = [0; 12];
    nonce[..8].copy_from_slice(&step.to_le_bytes());
    nonce[8] = kind as u8;
    nonce.into()
}
