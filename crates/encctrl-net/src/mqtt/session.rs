//! One connection to the broker, from its login to its end.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use mio::{Events, Interest, Poll, Token};
use rumqttc::{
    ConnectReturnCode, Packet, Publish, QoS, SubAck, Subscribe, SubscribeFilter,
    SubscribeReasonCode,
};

use super::broker::Dialler;
use super::failure::{Failure, Suspect};
use super::news::{News, Trouble};
use super::outlet::Outlet;
use super::wire::{Arrival, Packets, Wire};

/// How often the timers below are looked at.
const TICK: Duration = Duration::from_millis(100);

/// A broker that has said nothing for this long is pinged...
const QUIET: Duration = Duration::from_millis(500);

/// ...and is given up when it then says nothing for this long: under 3 s in all.
const SILENCE: Duration = Duration::from_secs(2);

const _: () = assert!(QUIET.as_millis() + SILENCE.as_millis() + 2 * TICK.as_millis() < 3000);

/// A busy broker is pinged too, since it drops a client that it does not hear from.
const PING_EVERY: Duration = Duration::from_secs(5);

/// How long the login, a subscription or a ping may wait behind other traffic.
const SLOWEST_ANSWER: Duration = Duration::from_secs(30);

/// How long the broker may take to answer the login, handshake included.
const LOGIN: Duration = Duration::from_secs(5);

/// A connection that the broker ends sooner than this was not welcome.
const SHORT_LIFE: Duration = Duration::from_secs(2);

/// How long closing waits for queued messages to leave.
pub(super) const LINGER: Duration = Duration::from_secs(2);

/// AWS IoT Core disconnects a client that asks for more in one packet.
const FILTERS_A_PACKET: usize = 8;

/// Subscriptions that await their answer at one time.
const OPEN_SUBSCRIPTIONS: usize = 16;

/// What stays the same from one connection to the next.
pub(super) struct Context<'a> {
    pub(super) dialler: &'a Dialler,
    pub(super) outlet: &'a Mutex<Outlet>,
    pub(super) topics: &'a HashMap<String, usize>,
    pub(super) longest_message: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Login,
    Subscribing {
        open: usize,
    },
    Up,
    /// The disconnect packet is queued, and the broker is to close its end.
    Leaving,
}

#[derive(Clone, Copy, Debug)]
struct Ping {
    sent: Instant,
    /// The longest packet that went before it.
    longest: usize,
}

pub(super) struct Session<'a> {
    context: &'a Context<'a>,
    stage: Stage,
    unsubscribed: Vec<&'a String>,
    last_id: u16,
    began: Instant,
    heard: Instant,
    pinged: Instant,
    ping: Option<Ping>,
    /// The longest packet after which the broker still answered.
    survived: usize,
}

impl<'a> Session<'a> {
    pub(super) fn new(context: &'a Context<'a>) -> Self {
        let now = Instant::now();
        Self {
            context,
            stage: Stage::Login,
            unsubscribed: context.topics.keys().collect(),
            last_id: 0,
            began: now,
            heard: now,
            pinged: now,
            ping: None,
            survived: 0,
        }
    }

    /// Runs until the connection fails, or its owner has closed it.
    pub(super) fn run(&mut self, tell: &impl Fn(News)) -> Result<(), Failure> {
        let (mut socket, tls) = self.context.dialler.dial()?;
        let (mut poll, mut events) = (Poll::new()?, Events::with_capacity(4));
        let interest = Interest::READABLE | Interest::WRITABLE;
        poll.registry().register(&mut socket, Token(0), interest)?;
        self.outlet().wire = Some(Wire::new(socket, tls));
        self.outlet().longest = Default::default();
        self.queue(&self.context.dialler.login());
        self.began = Instant::now();

        let mut packets = Packets::new(self.context.longest_message);
        let mut piece = vec![0; 1 << 15];
        let mut is_drained = true;
        loop {
            let flushed = self.flush();
            if is_drained && flushed.is_ok() {
                match poll.poll(&mut events, Some(TICK)) {
                    Err(error) if error.kind() != ErrorKind::Interrupted => Err(error)?,
                    _ => {}
                }
            }
            // Read before judging, as this process may have been asleep. A failed write may also
            // have its reason waiting here, in a TLS alert.
            let now = Instant::now();
            let read = self.with_wire(|wire| wire.read(&mut piece))??;
            is_drained = read.is_none();
            match read {
                Some(0) => return Err(Failure::Closed),
                Some(count) => {
                    self.heard = now;
                    packets.feed(&piece[..count]);
                }
                None => flushed?,
            }
            while let Some(arrival) = packets.next().map_err(|_| not_mqtt())? {
                self.take(arrival, tell)?;
            }
            self.keep_time(now)?;
            let mut outlet = self.outlet();
            outlet.publish_reliable(now);
            if let Some(closed_at) = outlet.closed_at {
                if now >= closed_at + LINGER || !matches!(self.stage, Stage::Up | Stage::Leaving) {
                    return Ok(());
                }
                if self.stage == Stage::Up && outlet.reliable.is_settled() {
                    drop(outlet);
                    self.queue(&Packet::Disconnect);
                    self.stage = Stage::Leaving;
                }
            } else if let lost @ 1.. = outlet.reliable.take_lost() {
                drop(outlet);
                tell(News::Trouble(Trouble::AlarmsLost(lost)));
            }
        }
    }

    /// What may have made the broker close this connection.
    pub(super) fn suspect(&self) -> Option<Suspect> {
        let outlet = self.outlet();
        let (topic, bytes) = outlet.longest.clone();
        Some(match self.stage {
            Stage::Login if outlet.wire.as_ref()?.is_handshaking() => Suspect::Handshake,
            Stage::Login => Suspect::Login,
            Stage::Subscribing { .. } => Suspect::Subscription,
            _ if outlet.reliable.retention_is_in_doubt() => Suspect::Retention,
            _ if bytes > self.survived => Suspect::Message { topic, bytes },
            _ if self.began.elapsed() < SHORT_LIFE => Suspect::Haste,
            _ => return None,
        })
    }

    fn outlet(&self) -> MutexGuard<'a, Outlet> {
        Outlet::lock(self.context.outlet)
    }

    fn with_wire<R>(&self, call: impl FnOnce(&mut Wire) -> R) -> Result<R, Failure> {
        self.outlet().wire.as_mut().map(call).ok_or(Failure::Closed)
    }

    fn queue(&self, packet: &Packet) {
        let _ = self.with_wire(|wire| wire.queue(packet));
    }

    fn flush(&self) -> Result<(), Failure> {
        self.with_wire(|wire| {
            if wire.flush()? && self.stage == Stage::Leaving {
                wire.finish();
            }
            Ok(())
        })?
    }

    fn take(&mut self, arrival: Arrival, tell: &impl Fn(News)) -> Result<(), Failure> {
        let packet = match arrival {
            Arrival::Packet(packet) => packet,
            Arrival::Oversize(message, bytes) => {
                if message.retain && self.context.topics.contains_key(&message.topic) {
                    let topic = message.topic.clone();
                    tell(News::Trouble(Trouble::LargeRetained { topic, bytes }));
                }
                Packet::Publish(message)
            }
        };
        match (self.stage, packet) {
            (Stage::Login, Packet::ConnAck(answer)) => match answer.code {
                ConnectReturnCode::Success => self.subscribe(0, tell),
                code => return Err(Failure::of_login(code)),
            },
            (Stage::Login, _) => return Err(not_mqtt()),
            (Stage::Subscribing { open }, Packet::SubAck(SubAck { return_codes, .. })) => {
                if return_codes.contains(&SubscribeReasonCode::Failure) {
                    let reason = "it refuses the subscription: check its access rules";
                    return Err(Failure::Lasting(reason.to_owned()));
                }
                self.subscribe(open - 1, tell);
            }
            (_, Packet::Publish(message)) => self.deliver(&message, tell),
            (_, Packet::PubAck(answer)) => self.outlet().reliable.acknowledge(answer.pkid),
            (_, Packet::PingResp) => {
                self.survived = self.ping.take().map_or(self.survived, |ping| ping.longest);
            }
            _ => {}
        }
        Ok(())
    }

    fn deliver(&self, message: &Publish, tell: &impl Fn(News)) {
        if let Some(&index) = self.context.topics.get(&message.topic) {
            // One byte too many is enough for a node to refuse it.
            let kept = message.payload.len().min(self.context.longest_message + 1);
            tell(News::Message(index, message.payload[..kept].to_vec()));
        }
    }

    /// Asks for more topics, while `open` requests await their answer.
    fn subscribe(&mut self, mut open: usize, tell: &impl Fn(News)) {
        while open < OPEN_SUBSCRIPTIONS && !self.unsubscribed.is_empty() {
            let rest = self.unsubscribed.len().saturating_sub(FILTERS_A_PACKET);
            let filter = |topic: &String| SubscribeFilter::new(topic.clone(), QoS::AtMostOnce);
            let mut request = Subscribe::new_many(self.unsubscribed.drain(rest..).map(filter));
            self.last_id = self.last_id % u16::MAX + 1;
            request.pkid = self.last_id;
            self.queue(&Packet::Subscribe(request));
            open += 1;
        }
        self.stage = Stage::Subscribing { open };
        if open == 0 {
            self.stage = Stage::Up;
            let mut outlet = self.outlet();
            outlet.is_up = true;
            outlet.reliable.reconnected();
            drop(outlet);
            tell(News::Up);
        }
    }

    fn keep_time(&mut self, now: Instant) -> Result<(), Failure> {
        let since = |then: Instant| now.saturating_duration_since(then);
        match (self.stage, self.ping) {
            (Stage::Login, _) if since(self.began) >= LOGIN => {
                Err(Failure::passing("it does not answer the login"))
            }
            (Stage::Login | Stage::Leaving, _) => Ok(()),
            (Stage::Subscribing { .. }, _) if since(self.began) >= SLOWEST_ANSWER => {
                Err(Failure::passing("it does not answer a subscription"))
            }
            (_, Some(ping)) if since(ping.sent.max(self.heard)) >= SILENCE => {
                Err(Failure::passing("the connection went silent"))
            }
            (_, Some(ping)) if since(ping.sent) >= SLOWEST_ANSWER => Err(Failure::passing(
                "it does not answer a ping: the link may be too slow for these frames",
            )),
            (_, None) if since(self.heard) >= QUIET || since(self.pinged) >= PING_EVERY => {
                let longest = self.outlet().longest.1;
                (self.ping, self.pinged) = (Some(Ping { sent: now, longest }), now);
                self.queue(&Packet::PingReq);
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

/// The codec's own message would print whatever the broker sent.
fn not_mqtt() -> Failure {
    Failure::passing("it does not speak MQTT: check the port, and whether it wants mqtts://")
}
