//! The sending side of a connection, which its thread and its owner share.
//!
//! The owner writes to the socket itself, so a frame leaves without waiting for another thread.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use rumqttc::{Packet, Publish};

use super::reliable::Reliable;
use super::wire::Wire;

#[derive(Debug)]
pub(super) struct Outlet {
    pub(super) wire: Option<Wire>,
    /// Whether the broker has taken the login and the subscriptions.
    pub(super) is_up: bool,
    /// When the owner let go of the connection.
    pub(super) closed_at: Option<Instant>,
    pub(super) reliable: Reliable,
    /// The topic and the length of the longest packet on this connection.
    pub(super) longest: (String, usize),
    /// With this many bytes unsent, further frames are dropped.
    most_backlog: usize,
}

impl Outlet {
    pub(super) fn new(most_backlog: usize, reliable: Reliable) -> Self {
        Self {
            wire: None,
            is_up: false,
            closed_at: None,
            reliable,
            longest: Default::default(),
            most_backlog,
        }
    }

    pub(super) fn lock(shared: &Mutex<Self>) -> MutexGuard<'_, Self> {
        shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Queues a message, unless the broker is away or behind.
    pub(super) fn publish(&mut self, message: Publish) {
        let has_room = |wire: &&mut Wire| self.is_up && wire.backlog() < self.most_backlog;
        if let Some(wire) = self.wire.as_mut().filter(has_room) {
            queue(wire, &mut self.longest, message);
        }
    }

    /// Queues the messages that must arrive and are due.
    pub(super) fn publish_reliable(&mut self, now: Instant) {
        let has_room = |wire: &&mut Wire| self.is_up && wire.backlog() < self.most_backlog;
        if let Some(wire) = self.wire.as_mut().filter(has_room) {
            (self.reliable).send(now, |message| queue(wire, &mut self.longest, message));
        }
    }

    /// Sends what the socket takes. The connection's thread sends the rest, and meets any error too.
    pub(super) fn flush(&mut self) {
        if let Some(wire) = &mut self.wire {
            let _ = wire.flush();
        }
    }
}

fn queue(wire: &mut Wire, longest: &mut (String, usize), message: Publish) {
    if message.size() > longest.1 {
        *longest = (message.topic.clone(), message.size());
    }
    wire.queue(&Packet::Publish(message));
}
