//! What every node has: its place in a loop, a maker of frames, and a count of what it refused.

use std::time::Duration;

use crate::file::Shared;
use crate::key::LinkKey;
use crate::rate::RateLimit;
use crate::vitals::{RefusalCounts, Vitals};
use crate::wire::{Frame, FrameKey, Header, Kind, Sender, role_code};
use crate::{Error, Outbox, Refusal, Role};

#[derive(Debug)]
pub(crate) struct Station {
    pub(crate) shared: Shared,
    pub(crate) sender: Sender,
    pub(crate) refusals: RefusalCounts,
    status: Option<FrameKey>,
    probes: RateLimit,
}

impl Station {
    /// `status` is the key with which the role says how it is, if it has one.
    pub(crate) fn new(shared: &Shared, status: Option<&LinkKey>) -> Result<Self, Error> {
        Ok(Self {
            shared: shared.clone(),
            sender: Sender::new()?,
            refusals: RefusalCounts::default(),
            status: status.map(FrameKey::sealing),
            probes: RateLimit::new(Duration::from_millis(100), 10),
        })
    }

    pub(crate) fn key(&self, key: &LinkKey) -> FrameKey {
        FrameKey::new(key, self.shared.protocol)
    }

    pub(crate) fn header(&self, kind: Kind) -> Header {
        Header::new(kind, self.shared.id)
    }

    pub(crate) fn parse<'a>(&self, bytes: &'a [u8]) -> Result<Frame<'a>, Refusal> {
        Frame::parse(bytes, self.shared.id, self.shared.protocol)
    }

    pub(crate) fn answer_probe(
        &mut self,
        now: Duration,
        probe: &Frame<'_>,
        (role, vitals): (Role, Vitals),
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        let key = self.status.as_ref().ok_or(Refusal::Version)?;
        probe.open(key, None)?.finish()?;
        let asker = probe.sender().ok_or(Refusal::Malformed)?;
        if !self.probes.admit(now) {
            return Err(Refusal::TooFrequent);
        }
        let header = Header {
            step: role_code(role),
            ..self.header(Kind::Vitals).at(probe.header.clock)
        };
        let vitals = Vitals {
            refusals: self.refusals,
            ..vitals
        };
        let protocol = [self.shared.protocol.number()];
        let body = [&asker[..], &protocol, &vitals.to_bytes()];
        out.send(Role::Status, self.sender.frame(header, key, None, &body));
        Ok(())
    }
}
