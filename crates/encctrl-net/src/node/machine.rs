//! What a transport needs of a node, and the part of it that is the same for every role.

use std::time::Duration;

use encctrl::Protocol;

use crate::station::Station;
use crate::vitals::Vitals;
use crate::wire::{Frame, Kind};
use crate::{LoopName, Outbox, Refusal, Role, Traffic};

/// The part of a node that differs by role, and that only this crate calls.
pub(super) trait Machine {
    fn station(&self) -> &Station;
    fn station_mut(&mut self) -> &mut Station;
    fn take(&mut self, now: Duration, frame: &Frame<'_>, out: &mut Outbox) -> Result<(), Refusal>;
    fn vitals(&self, now: Duration) -> Vitals;
}

/// One role of one loop, for any transport to drive.
///
/// `now` is the caller's monotonic clock, counted from any moment before the node was made. The
/// clocks of different nodes need not agree, but their rates must, to one part in a thousand.
#[expect(private_bounds, reason = "the private bound seals the trait")]
pub trait Node: Machine {
    /// The role that this node plays.
    const ROLE: Role;

    /// The loop's name.
    fn name(&self) -> &LoopName {
        &self.station().shared.name
    }

    /// The protocol of its frames.
    fn protocol(&self) -> Protocol {
        self.station().shared.protocol
    }

    /// The most bytes in a frame that this node takes.
    fn longest_received(&self) -> usize {
        traffic(self).longest_received()
    }

    /// The most bytes in a frame that this node sends.
    fn longest_sent(&self) -> usize {
        traffic(self).longest_frame()
    }

    /// How many frames it has dropped, for each reason that it has had.
    fn refusals(&self) -> impl Iterator<Item = (Refusal, u64)> {
        self.station().refusals.iter()
    }

    /// Says that the transport has come up, for the first time or again.
    fn connected(&mut self, now: Duration, out: &mut Outbox);

    /// Takes bytes from the network.
    ///
    /// # Errors
    /// Says why the frame was dropped. `out` may have gained something all the same.
    fn receive(&mut self, now: Duration, frame: &[u8], out: &mut Outbox) -> Result<(), Refusal> {
        let taken = self.station().parse(frame).and_then(|frame| {
            if frame.header.kind != Kind::Probe {
                return self.take(now, &frame, out);
            }
            let answer = (Self::ROLE, self.vitals(now));
            self.station_mut().answer_probe(now, &frame, answer, out)
        });
        taken.inspect_err(|refusal| self.station_mut().refusals.add(*refusal))
    }

    /// When [`Node::wake`] next has something to do. Any other call may change it.
    fn wake_at(&self) -> Option<Duration>;

    /// Does what is due by `now`: retries, delayed values, fallbacks and alarms for silence.
    fn wake(&mut self, now: Duration, out: &mut Outbox);

    /// Does part of the next step's work early. Call it once the outbox has been sent, or never.
    fn prepare(&mut self) {}
}

fn traffic<N: Node + ?Sized>(node: &N) -> Traffic {
    Traffic::of(&node.station().shared.plan, node.protocol(), N::ROLE)
}
