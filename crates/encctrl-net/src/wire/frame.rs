//! Whole frames: tagged under protocol 1, and sealed with XChaCha20-Poly1305 under protocol 2.

use std::borrow::Cow;
use std::{fmt, io};

use chacha20poly1305::{AeadInOut, KeyInit, XChaCha20Poly1305, XNonce};
use encctrl::Protocol;
use zeroize::Zeroize;

use super::header::{Clock, HEADER_BYTES, Header, Kind, Receiver, Session, read_u48};
use crate::Refusal;
use crate::key::{LinkKey, TAG_BYTES, Tag, random};
use crate::name::LoopId;

/// Drawn each time that a role starts. It tells two processes with one file apart.
pub(crate) type SenderId = [u8; 16];

/// The sender, and then how many frames it has sealed before.
pub(super) const NONCE_BYTES: usize = size_of::<SenderId>() + size_of::<u64>();

/// A link's key, ready for the frames of one protocol.
pub(crate) enum FrameKey {
    Tags(LinkKey),
    // Boxed, so that a move leaves no copy behind.
    Seals(Box<XChaCha20Poly1305>),
}

impl FrameKey {
    pub(crate) fn new(key: &LinkKey, protocol: Protocol) -> Self {
        match protocol {
            Protocol::V1 => Self::Tags(key.clone()),
            _ => Self::sealing(key),
        }
    }

    pub(crate) fn sealing(key: &LinkKey) -> Self {
        let key = key.derive("frames");
        Self::Seals(Box::new(XChaCha20Poly1305::new(key.expose().into())))
    }

    /// Protocol 1's ticket: the sensor's word to the actuator that it measured this step at this
    /// time. Under protocol 2 the ticket is part of the request.
    pub(crate) fn ticket(&self, header: Header, session: &Session) -> Option<Tag> {
        let Self::Tags(key) = self else { return None };
        let text = header.for_control().to_bytes(Protocol::V1);
        Some(key.tag(&text, &session.seed.to_bytes()))
    }

    pub(crate) fn verify_ticket(
        &self,
        header: Header,
        session: &Session,
        ticket: &Tag,
    ) -> Result<(), Refusal> {
        let Self::Tags(key) = self else {
            return Err(Refusal::Version);
        };
        let text = header.to_bytes(Protocol::V1);
        key.verify(&text, &session.seed.to_bytes(), ticket)
    }
}

impl fmt::Debug for FrameKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("FrameKey(..)")
    }
}

/// The header, and then the session's seed if the frame is bound to one. The seed is never sent.
struct Context {
    bytes: [u8; HEADER_BYTES + 16],
    len: usize,
}

impl Context {
    fn new(header: &[u8], session: Option<&Session>) -> Self {
        let mut bytes = [0; _];
        bytes[..HEADER_BYTES].copy_from_slice(header);
        if let Some(session) = session {
            bytes[HEADER_BYTES..].copy_from_slice(&session.seed.to_bytes());
        }
        let len = session.map_or(HEADER_BYTES, |_| bytes.len());
        Self { bytes, len }
    }

    fn whole(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    fn seed(&self) -> &[u8] {
        &self.whole()[HEADER_BYTES..]
    }
}

/// Makes one process's frames. It cannot be cloned, so no nonce is used twice: the count never
/// repeats within a run, and the id is new at every start.
#[derive(Debug)]
pub(crate) struct Sender {
    id: SenderId,
    sealed: u64,
}

impl Sender {
    pub(crate) fn new() -> io::Result<Self> {
        Ok(Self {
            id: random()?,
            sealed: 0,
        })
    }

    pub(crate) fn id(&self) -> SenderId {
        self.id
    }

    /// A whole frame, whose body is `parts` joined.
    pub(crate) fn frame(
        &mut self,
        header: Header,
        key: &FrameKey,
        session: Option<&Session>,
        parts: &[&[u8]],
    ) -> Vec<u8> {
        // A vector that grew would leave a copy of the body in the clear.
        let body: usize = parts.iter().map(|part| part.len()).sum();
        let mut frame = Vec::with_capacity(HEADER_BYTES + NONCE_BYTES + body + TAG_BYTES);
        let tag = match key {
            FrameKey::Tags(key) => {
                frame.extend(header.to_bytes(Protocol::V1));
                let context = Context::new(&frame, session);
                parts.iter().for_each(|part| frame.extend(*part));
                key.tag(&frame, context.seed())
            }
            FrameKey::Seals(cipher) => {
                frame.extend(header.to_bytes(Protocol::V2));
                let context = Context::new(&frame, session);
                let nonce = self.next_nonce();
                frame.extend(nonce);
                parts.iter().for_each(|part| frame.extend(*part));
                let body = &mut frame[HEADER_BYTES + NONCE_BYTES..];
                let tag = cipher.encrypt_inout_detached(&nonce, context.whole(), body.into());
                tag.expect("the cipher takes up to 256 GiB").into()
            }
        };
        frame.extend(tag);
        frame
    }

    fn next_nonce(&mut self) -> XNonce {
        let mut nonce = XNonce::default();
        let (id, count) = nonce.split_at_mut(size_of::<SenderId>());
        id.copy_from_slice(&self.id);
        count.copy_from_slice(&self.sealed.to_le_bytes());
        self.sealed += 1;
        nonce
    }
}

/// A received frame of this loop. Nothing in it can be believed before [`Frame::open`].
#[derive(Debug)]
pub(crate) struct Frame<'a> {
    pub(crate) header: Header,
    /// All but the tag.
    text: &'a [u8],
    /// Protocol 1 has none.
    nonce: Option<&'a [u8; NONCE_BYTES]>,
    body: &'a [u8],
    tag: &'a Tag,
}

impl<'a> Frame<'a> {
    pub(crate) fn parse(
        bytes: &'a [u8],
        loop_id: LoopId,
        protocol: Protocol,
    ) -> Result<Self, Refusal> {
        let (text, tag) = bytes.split_last_chunk().ok_or(Refusal::Malformed)?;
        let (header, rest) = text.split_first_chunk().ok_or(Refusal::Malformed)?;
        let (version, header) = Header::read(header)?;
        // A probe is always sealed, since whoever asks does not know the loop's protocol.
        if version != protocol && header.kind != Kind::Probe {
            return Err(Refusal::Version);
        }
        if header.loop_id != loop_id {
            return Err(Refusal::OtherProvisioning);
        }
        let (nonce, body) = match (version, rest.split_first_chunk()) {
            (Protocol::V1, _) => (None, rest),
            (_, Some((nonce, body))) => (Some(nonce), body),
            (_, None) => return Err(Refusal::Malformed),
        };
        Ok(Self {
            header,
            text,
            nonce,
            body,
            tag,
        })
    }

    /// Which process made the frame. Protocol 1 does not say.
    pub(crate) fn sender(&self) -> Option<SenderId> {
        self.nonce?.first_chunk().copied()
    }

    /// Who a challenge claims to be from, which says which key to open it with.
    pub(crate) fn challenger(&self) -> Result<Receiver, Refusal> {
        let code = match self.nonce {
            Some(_) => Some(self.header.step),
            None => self.body.first().map(|code| u64::from(*code)),
        };
        let is_named = |known: &Receiver| Some(*known as u64) == code;
        (Receiver::ALL.into_iter().find(is_named)).ok_or(Refusal::Malformed)
    }

    /// Checks the tag and gives the body.
    pub(crate) fn open(
        &self,
        key: &FrameKey,
        session: Option<&Session>,
    ) -> Result<Body<'a>, Refusal> {
        let context = Context::new(&self.text[..HEADER_BYTES], session);
        let bytes = match (key, self.nonce) {
            (FrameKey::Tags(key), None) => {
                key.verify(self.text, context.seed(), self.tag)?;
                Cow::Borrowed(self.body)
            }
            (FrameKey::Seals(cipher), Some(nonce)) => {
                let mut body = self.body.to_vec();
                let (nonce, buffer, tag) = (nonce.into(), (&mut body[..]).into(), self.tag.into());
                let opened = cipher.decrypt_inout_detached(nonce, context.whole(), buffer, tag);
                opened.map_err(|_| Refusal::NotAuthentic)?;
                Cow::Owned(body)
            }
            _ => return Err(Refusal::Version),
        };
        Ok(Body { bytes, read: 0 })
    }
}

/// The body of an authentic frame, read from its start. If it was sealed, it is wiped on drop.
pub(crate) struct Body<'a> {
    bytes: Cow<'a, [u8]>,
    read: usize,
}

impl Body<'_> {
    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N], Refusal> {
        let first = *self.rest().first_chunk().ok_or(Refusal::Malformed)?;
        self.read += N;
        Ok(first)
    }

    pub(crate) fn u48(&mut self) -> Result<u64, Refusal> {
        self.array().map(read_u48)
    }

    pub(crate) fn clock(&mut self) -> Result<Clock, Refusal> {
        self.u48().map(Clock::from_ticks)
    }

    pub(crate) fn rest(&self) -> &[u8] {
        &self.bytes[self.read..]
    }

    pub(crate) fn finish(self) -> Result<(), Refusal> {
        (self.rest().is_empty().then_some(())).ok_or(Refusal::Malformed)
    }

    /// Splits the rest into the messages of steps `newest`, `newest - 1` and so on: one at least.
    pub(crate) fn steps(
        &self,
        newest: u64,
        length: impl Fn(u64) -> usize,
    ) -> Result<Vec<(u64, &[u8])>, Refusal> {
        let mut rest = self.rest();
        let mut messages = Vec::new();
        for step in (0..=newest).rev() {
            let message = rest.split_off(..length(step));
            messages.push((step, message.ok_or(Refusal::Malformed)?));
            if rest.is_empty() {
                return Ok(messages);
            }
        }
        Err(Refusal::Malformed)
    }
}

impl Drop for Body<'_> {
    fn drop(&mut self) {
        if let Cow::Owned(bytes) = &mut self.bytes {
            bytes.as_mut_slice().zeroize();
        }
    }
}
