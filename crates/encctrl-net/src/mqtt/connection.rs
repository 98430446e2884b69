//! The thread that talks to the broker. It reconnects for ever, and drops what no queue has room for.
//!
//! Packets are rumqttc's, but its client is not used: that stops sending when one acknowledgement
//! is missing, and cannot pass over a long message.

use std::collections::HashMap;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;
use std::time::Instant;

use rumqttc::{Publish, QoS};

use super::broker::Broker;
use super::failure::{Backoff, Failure, Suspect};
use super::news::{News, Trouble};
use super::outlet::Outlet;
use super::reliable::Reliable;
use super::session::{Context, LINGER, Session};
use super::wire::PACKET_OVERHEAD;
use crate::Error;

/// Alarms kept while the broker is away: this many, and more for each loop. Then the oldest go.
const UNSENT_ALARMS: usize = 4096;
const UNSENT_ALARMS_A_LOOP: usize = 64;

/// The longest frames that a connection carries.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sizes {
    pub(super) received: usize,
    pub(super) sent: usize,
}

/// How many frames of this size a queue holds: 2 MiB of them and at most 2,048, but four for each loop.
pub(super) fn queue_length(frame: usize, loops: usize) -> usize {
    ((2 << 20) / frame.max(1)).min(2048).max(4 * loops + 8)
}

#[derive(Debug)]
pub(super) struct Connection {
    outlet: Arc<Mutex<Outlet>>,
    /// Its other end is dropped when the thread ends.
    ended: Receiver<()>,
}

impl Connection {
    /// Starts connecting, and subscribing to `topics`. What happens goes to `inbox`.
    pub(super) fn open<M: From<News> + Send + 'static>(
        broker: &Broker,
        topics: HashMap<String, usize>,
        sizes: Sizes,
        inbox: SyncSender<M>,
    ) -> Result<Self, Error> {
        let dialler = broker.dialler()?;
        let packet = sizes.sent + PACKET_OVERHEAD;
        let reliable = Reliable::new(UNSENT_ALARMS + UNSENT_ALARMS_A_LOOP * topics.len());
        let outlet = Outlet::new(packet * queue_length(packet, topics.len()), reliable);
        let outlet = Arc::new(Mutex::new(outlet));
        let (shared, (running, ended)) = (Arc::clone(&outlet), mpsc::channel());
        thread::Builder::new().name("mqtt".into()).spawn(move || {
            let context = Context {
                dialler: &dialler,
                outlet: &shared,
                topics: &topics,
                longest_message: sizes.received,
            };
            stay_connected(&context, &inbox);
            drop(running);
        })?;
        Ok(Self { outlet, ended })
    }

    fn outlet(&self) -> MutexGuard<'_, Outlet> {
        Outlet::lock(&self.outlet)
    }

    /// Queues a frame for [`Connection::flush`], unless the broker is away or behind.
    pub(super) fn publish(&self, topic: String, frame: Vec<u8>) {
        (self.outlet()).publish(Publish::new(topic, QoS::AtMostOnce, frame));
    }

    /// Adds to the messages that must arrive, and sends those that can go now.
    pub(super) fn reliably(&self, add: impl FnOnce(&mut Reliable)) {
        let mut outlet = self.outlet();
        add(&mut outlet.reliable);
        outlet.publish_reliable(Instant::now());
        outlet.flush();
    }

    pub(super) fn flush(&self) {
        self.outlet().flush();
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let mut outlet = self.outlet();
        outlet.closed_at = Some(Instant::now());
        if outlet.is_up {
            drop(outlet);
            let _ = self.ended.recv_timeout(LINGER);
        }
    }
}

fn stay_connected<M: From<News>>(context: &Context<'_>, inbox: &SyncSender<M>) {
    // Frames may be lost, but news of the connection waits for room.
    let tell = |news: News| match news {
        News::Message(..) => drop(inbox.try_send(news.into())),
        _ => drop(inbox.send(news.into())),
    };
    let (mut backoff, mut ever_up, mut told) = (Backoff::default(), false, None);
    while Outlet::lock(context.outlet).closed_at.is_none() {
        let mut session = Session::new(context);
        let outcome = session.run(&tell);
        let suspect = session.suspect();
        let mut outlet = Outlet::lock(context.outlet);
        outlet.wire = None;
        if std::mem::take(&mut outlet.is_up) {
            (ever_up, told) = (true, None);
            backoff.reached();
        }
        let (Err(failure), None) = (outcome, outlet.closed_at) else {
            return;
        };
        drop(outlet);

        if let (Failure::Lasting(reason), false) = (&failure, ever_up) {
            return tell(News::Failed(reason.clone()));
        }
        // Alarms that are not retained are far better than none.
        if matches!(
            (&failure, &suspect),
            (Failure::Closed, Some(Suspect::Retention))
        ) && backoff.rejections() >= 2
        {
            Outlet::lock(context.outlet).reliable.stop_retaining();
            tell(News::Trouble(Trouble::NoRetention));
        }
        let (reason, pause) = backoff.after(failure, suspect);
        if told.as_ref() != Some(&reason) {
            tell(News::Down(told.insert(reason).clone()));
        }
        thread::sleep(pause);
    }
}
