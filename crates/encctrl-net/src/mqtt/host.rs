//! Gives nodes a connection and a clock.

use std::collections::{HashMap, VecDeque};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::{Duration, Instant, SystemTime};

use super::broker::Broker;
use super::connection::{Connection, Sizes, queue_length};
use super::news::{News, Trouble};
use super::schedule::Schedule;
use crate::{Alarm, DetectorNode, Error, Event, Node, Outbox, Refusal, Role};

/// A busy host sends the frames of this many calls in one write.
const BATCH: u32 = 32;

/// What a [`Host`] has to tell its owner. Nodes are numbered in the order they were given.
#[derive(Debug)]
#[non_exhaustive]
pub enum Activity<T> {
    /// The broker has taken the connection and the subscriptions.
    Connected,
    /// The broker is out of reach, for this reason. The host keeps trying.
    Disconnected(String),
    /// The broker is in reach, but something about it is amiss.
    Trouble(Trouble),
    /// A node has something to tell.
    Event(usize, Event),
    /// A node dropped a frame.
    Refused(usize, Refusal),
    /// Another thread sent this through a [`Remote`].
    Message(T),
}

#[derive(Debug)]
enum Incoming<T> {
    News(News),
    Message(T),
}

impl<T> From<News> for Incoming<T> {
    fn from(news: News) -> Self {
        Self::News(news)
    }
}

/// Lets another thread wake a [`Host`] with a message, such as a measurement.
#[derive(Debug)]
pub struct Remote<T>(SyncSender<Incoming<T>>);

impl<T> Remote<T> {
    /// Waits for room in the host's queue. Returns false if the host is gone.
    pub fn send(&self, message: T) -> bool {
        self.0.send(Incoming::Message(message)).is_ok()
    }
}

/// Runs one role of one loop, or of many, over one connection. Every queue in it is bounded.
#[derive(Debug)]
pub struct Host<N, T = ()> {
    nodes: Vec<N>,
    broker: String,
    // Dropped before the connection, whose thread may be waiting for room in it.
    inbox: Receiver<Incoming<T>>,
    sender: SyncSender<Incoming<T>>,
    connection: Connection,
    origin: Instant,
    schedule: Schedule,
    /// When each node last took a frame.
    heard_at: Vec<Option<Duration>>,
    outbox: Outbox,
    pending: VecDeque<Activity<T>>,
    /// The node that last had work, and can now get ready for its next step.
    unprepared: Option<usize>,
    /// The calls to nodes whose frames have not been written.
    unflushed: u32,
}

impl<N: Node, T: Send + 'static> Host<N, T> {
    /// Starts to connect, and returns at once. The nodes' clock reads zero now.
    ///
    /// # Errors
    /// If there is no node, two have one name, or the broker's settings do not fit together.
    pub fn connect(broker: &Broker, nodes: Vec<N>) -> Result<Self, Error> {
        let mut topics = HashMap::new();
        for (index, node) in nodes.iter().enumerate() {
            if topics.insert(node.name().topic(N::ROLE), index).is_some() {
                return Err(Error::Setting(format!(
                    "two loops are named {}: provision each under its own name",
                    node.name()
                )));
            }
        }
        let longest = |size: fn(&N) -> usize| {
            let longest = nodes.iter().map(size).max();
            longest.ok_or_else(|| Error::Setting("there is no loop to serve".to_owned()))
        };
        let sizes = Sizes {
            received: longest(N::longest_received)?,
            sent: longest(N::longest_sent)?,
        };
        let (sender, inbox) = mpsc::sync_channel(queue_length(sizes.received, nodes.len()));
        Ok(Self {
            connection: Connection::open(broker, topics, sizes, sender.clone())?,
            schedule: Schedule::new(nodes.len()),
            heard_at: vec![None; nodes.len()],
            nodes,
            broker: broker.to_string(),
            inbox,
            sender,
            origin: Instant::now(),
            outbox: Outbox::default(),
            pending: VecDeque::new(),
            unprepared: None,
            unflushed: 0,
        })
    }

    /// The nodes.
    pub fn nodes(&self) -> &[N] {
        &self.nodes
    }

    /// What the nodes' clock read at `instant`.
    pub fn clock(&self, instant: Instant) -> Duration {
        instant.saturating_duration_since(self.origin)
    }

    /// When a node last took a frame, by the nodes' clock. A broker that drops frames does so in
    /// silence, and this is how to find out.
    ///
    /// # Panics
    /// If there is no node with this number.
    pub fn heard_at(&self, index: usize) -> Option<Duration> {
        self.heard_at[index]
    }

    /// A handle for another thread.
    pub fn remote(&self) -> Remote<T> {
        Remote(self.sender.clone())
    }

    /// Calls a node, then sends its frames and queues its events for [`Host::wait`].
    ///
    /// # Panics
    /// If there is no node with this number.
    pub fn with_node<R>(&mut self, index: usize, call: impl FnOnce(&mut N, &mut Outbox) -> R) -> R {
        let result = self.call(index, call);
        self.flush();
        result
    }

    /// Runs the nodes until there is something to tell.
    ///
    /// # Errors
    /// If the broker refuses the first connection for good, as for a wrong password. After one
    /// connection has worked, the host retries for ever.
    pub fn wait(&mut self) -> Result<Activity<T>, Error> {
        loop {
            if let Some(activity) = self.run_until(Duration::MAX)? {
                return Ok(activity);
            }
        }
    }

    /// As [`Host::wait`], but gives up at `deadline`.
    ///
    /// # Errors
    /// As [`Host::wait`].
    pub fn wait_until(&mut self, deadline: Instant) -> Result<Option<Activity<T>>, Error> {
        self.run_until(self.clock(deadline))
    }

    fn run_until(&mut self, deadline: Duration) -> Result<Option<Activity<T>>, Error> {
        while self.pending.is_empty() {
            let now = self.clock(Instant::now());
            if deadline <= now {
                break;
            }
            // Waking and receiving take turns, so that neither can starve the other.
            if let Some(index) = self.schedule.pop(now) {
                self.call(index, |node, out| {
                    if node.wake_at().is_some_and(|due| due <= now) {
                        node.wake(now, out);
                    }
                });
            }
            if let Some(incoming) = self.next_incoming(deadline) {
                self.take(incoming)?;
            }
            if self.unflushed >= BATCH {
                self.flush();
            }
        }
        self.flush();
        Ok(self.pending.pop_front())
    }

    fn call<R>(&mut self, index: usize, call: impl FnOnce(&mut N, &mut Outbox) -> R) -> R {
        let node = &mut self.nodes[index];
        let result = call(node, &mut self.outbox);
        for (to, frame) in self.outbox.drain_frames() {
            self.connection.publish(node.name().topic(to), frame);
        }
        let events = self.outbox.drain_events();
        self.pending
            .extend(events.map(|event| Activity::Event(index, event)));
        (self.schedule).wake_by(index, node.wake_at().unwrap_or(Duration::MAX));
        self.unprepared = Some(index);
        self.unflushed += 1;
        result
    }

    fn flush(&mut self) {
        if std::mem::take(&mut self.unflushed) > 0 {
            self.connection.flush();
        }
    }

    fn next_incoming(&mut self, deadline: Duration) -> Option<Incoming<T>> {
        let waiting = self.inbox.try_recv().ok();
        if waiting.is_some() || !self.pending.is_empty() {
            return waiting;
        }
        self.flush();
        if let Some(index) = self.unprepared.take() {
            self.nodes[index].prepare();
        }
        let until = self.schedule.next().min(deadline);
        let idle = until.saturating_sub(self.clock(Instant::now()));
        self.inbox.recv_timeout(idle).ok()
    }

    fn take(&mut self, incoming: Incoming<T>) -> Result<(), Error> {
        let now = self.clock(Instant::now());
        match incoming {
            Incoming::Message(message) => self.pending.push_back(Activity::Message(message)),
            Incoming::News(News::Message(index, frame)) => {
                match self.call(index, |node, out| node.receive(now, &frame, out)) {
                    Ok(()) => self.heard_at[index] = Some(now),
                    Err(refusal) => self.pending.push_back(Activity::Refused(index, refusal)),
                }
            }
            Incoming::News(News::Up) => {
                self.pending.push_back(Activity::Connected);
                for index in 0..self.nodes.len() {
                    self.call(index, |node, out| node.connected(now, out));
                }
            }
            Incoming::News(News::Trouble(trouble)) => {
                self.pending.push_back(Activity::Trouble(trouble));
            }
            Incoming::News(News::Down(reason)) => {
                self.pending.push_back(Activity::Disconnected(reason));
            }
            Incoming::News(News::Failed(reason)) => {
                return Err(Error::Broker(format!(
                    "cannot use {}: {reason}",
                    self.broker
                )));
            }
        }
        Ok(())
    }
}

impl<T: Send + 'static> Host<DetectorNode, T> {
    /// Publishes a node's alarm on its loop's topic, now or when the broker is back, and returns
    /// the line. The broker also retains it on [its kind's topic], for listeners that come later.
    ///
    /// [its kind's topic]: crate::LoopName::alarm_topic
    ///
    /// # Panics
    /// If there is no node with this number.
    pub fn publish_alarm(&mut self, index: usize, alarm: &Alarm) -> String {
        let node = &self.nodes[index];
        let line = node.alarm_line(alarm, SystemTime::now());
        self.connection.reliably(|queue| {
            queue.push(node.name().topic(Role::Listener), line.clone());
            if alarm.kind().lasts() {
                queue.retain(node.name().alarm_topic(alarm.kind()), line.clone());
            }
        });
        line
    }

    /// Has the broker retain the present state of every alarm. Call it at the start, to replace what
    /// an earlier detector left raised.
    pub fn retain_alarm_states(&mut self) {
        let now = SystemTime::now();
        self.connection.reliably(|queue| {
            for node in &self.nodes {
                for alarm in node.states() {
                    let topic = node.name().alarm_topic(alarm.kind());
                    queue.retain(topic, node.alarm_line(&alarm, now));
                }
            }
        });
    }
}
