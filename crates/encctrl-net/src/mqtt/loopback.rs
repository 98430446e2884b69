//! A broker for demonstrations and tests, on rumqttc's packet codec.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{self, BufWriter, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use bytes::{Bytes, BytesMut};
use rumqttc::mqttbytes::Error as CodecError;
use rumqttc::{
    ConnAck, ConnectReturnCode, Packet, PubAck, Publish, QoS, SubAck, Subscribe,
    SubscribeReasonCode, UnsubAck,
};

use crate::Error;

const MOST_CLIENTS: usize = 64;
const LONGEST_PACKET: usize = 16 << 20;
const MOST_TOPICS: usize = 1 << 14;

/// The longest message that is retained. With [`MOST_TOPICS`] it bounds the memory for them.
const LONGEST_RETAINED: usize = 2048;

/// A client that is this far behind loses further messages.
const QUEUE_PACKETS: usize = 1 << 14;
const QUEUE_BYTES: usize = 16 << 20;

/// The part of MQTT 3.1.1 that the roles use, on 127.0.0.1 only: no login, and delivery at
/// most once. It stops when dropped.
#[derive(Debug)]
pub struct LoopbackBroker {
    address: SocketAddr,
    state: Arc<State>,
    acceptor: Option<JoinHandle<()>>,
}

#[derive(Debug, Default)]
struct State {
    stopped: AtomicBool,
    clients: Mutex<HashMap<SocketAddr, Client>>,
    /// Each topic's packet. Locked only while `clients` is.
    retained: Mutex<BTreeMap<String, Bytes>>,
}

#[derive(Debug)]
struct Client {
    socket: TcpStream,
    topics: HashSet<String>,
    /// The filters that have wildcards.
    patterns: HashSet<String>,
    queue: SyncSender<Bytes>,
    queued_bytes: Arc<AtomicUsize>,
}

impl LoopbackBroker {
    /// Listens on `port`, or on a free one if that is 0.
    ///
    /// # Errors
    /// If the port is taken.
    pub fn start(port: u16) -> Result<Self, Error> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
        let address = listener.local_addr()?;
        let state = Arc::<State>::default();
        let shared = Arc::clone(&state);
        let acceptor = thread::Builder::new().spawn(move || {
            for socket in listener.incoming() {
                if shared.stopped.load(Ordering::SeqCst) {
                    return;
                }
                // A client that cannot be taken on finds its socket closed, and tries again.
                let _ = socket.and_then(|socket| shared.admit(socket));
            }
        })?;
        Ok(Self {
            address,
            state,
            acceptor: Some(acceptor),
        })
    }

    /// The port that it listens on.
    pub fn port(&self) -> u16 {
        self.address.port()
    }

    /// The URL to give the roles.
    pub fn url(&self) -> String {
        format!("mqtt://{}", self.address)
    }
}

impl Drop for LoopbackBroker {
    fn drop(&mut self) {
        self.state.stopped.store(true, Ordering::SeqCst);
        // One last connection wakes the acceptor.
        if TcpStream::connect(self.address).is_ok() {
            self.acceptor.take().map(JoinHandle::join);
        }
        self.state.clients().clear();
    }
}

impl State {
    fn clients(&self) -> MutexGuard<'_, HashMap<SocketAddr, Client>> {
        self.clients.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn retained(&self) -> MutexGuard<'_, BTreeMap<String, Bytes>> {
        self.retained.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn admit(self: &Arc<Self>, socket: TcpStream) -> io::Result<()> {
        let mut clients = self.clients();
        if clients.len() >= MOST_CLIENTS {
            return Ok(());
        }
        socket.set_nodelay(true)?;
        let (peer, reading, writing) = (
            socket.peer_addr()?,
            socket.try_clone()?,
            socket.try_clone()?,
        );
        let (queue, queued) = mpsc::sync_channel(QUEUE_PACKETS);
        let client = Client {
            socket,
            topics: HashSet::new(),
            patterns: HashSet::new(),
            queue,
            queued_bytes: Arc::default(),
        };
        let (state, queued_bytes) = (Arc::clone(self), Arc::clone(&client.queued_bytes));
        thread::Builder::new().spawn(move || write_queue(writing, &queued, &queued_bytes))?;
        thread::Builder::new().spawn(move || {
            state.serve(peer, reading);
            state.clients().remove(&peer);
        })?;
        clients.insert(peer, client);
        Ok(())
    }

    /// Ends when the client leaves or breaks the protocol.
    fn serve(&self, peer: SocketAddr, mut socket: TcpStream) -> Option<()> {
        let mut buffer = BytesMut::new();
        let mut piece = vec![0; 1 << 16];
        loop {
            match Packet::read(&mut buffer, LONGEST_PACKET) {
                Ok(packet) => self.handle(peer, packet)?,
                Err(CodecError::InsufficientBytes(_)) => {
                    let count = socket.read(&mut piece).ok().filter(|count| *count > 0)?;
                    buffer.extend_from_slice(&piece[..count]);
                }
                Err(_) => return None,
            }
        }
    }

    fn handle(&self, peer: SocketAddr, packet: Packet) -> Option<()> {
        let mut clients = self.clients();
        let reply = match packet {
            Packet::Connect(_) => Packet::ConnAck(ConnAck::new(ConnectReturnCode::Success, false)),
            Packet::PingReq => Packet::PingResp,
            Packet::Subscribe(request) => return self.subscribe(clients.get_mut(&peer)?, &request),
            Packet::Unsubscribe(request) => {
                let client = clients.get_mut(&peer)?;
                for filter in &request.topics {
                    client.filters_like(filter).remove(filter);
                }
                Packet::UnsubAck(UnsubAck::new(request.pkid))
            }
            Packet::Publish(message) => {
                if message.retain {
                    self.retain(&message)?;
                }
                let copy = Publish::from_bytes(&message.topic, QoS::AtMostOnce, message.payload);
                let bytes = encode(&Packet::Publish(copy))?;
                let subscribed = |client: &&Client| client.wants(&message.topic);
                for client in clients.values().filter(subscribed) {
                    client.send(bytes.clone());
                }
                match message.qos {
                    QoS::AtMostOnce => return Some(()),
                    QoS::AtLeastOnce => Packet::PubAck(PubAck::new(message.pkid)),
                    QoS::ExactlyOnce => return None,
                }
            }
            _ => return None,
        };
        clients.get(&peer)?.send(encode(&reply)?);
        Some(())
    }

    fn subscribe(&self, client: &mut Client, request: &Subscribe) -> Option<()> {
        let filters = || request.filters.iter().map(|filter| &filter.path);
        let codes = filters().map(|filter| {
            let known = client.filters_like(filter);
            if known.len() >= MOST_TOPICS {
                return SubscribeReasonCode::Failure;
            }
            known.insert(filter.clone());
            SubscribeReasonCode::Success(QoS::AtMostOnce)
        });
        let answer = SubAck::new(request.pkid, codes.collect());
        client.send(encode(&Packet::SubAck(answer))?);
        let retained = self.retained();
        for filter in filters() {
            // Only topics that begin as the filter does can fit it.
            let stem = filter.split(['+', '#']).next()?.trim_end_matches('/');
            (retained.range(stem.to_owned()..))
                .take_while(|(topic, _)| topic.starts_with(stem))
                .filter(|(topic, _)| fits(topic, filter))
                .for_each(|(_, packet)| client.send(packet.clone()));
        }
        Some(())
    }

    /// Keeps a message for later subscribers. An empty one only removes the last.
    fn retain(&self, message: &Publish) -> Option<()> {
        let mut retained = self.retained();
        retained.remove(&message.topic);
        let has_room = retained.len() < MOST_TOPICS && message.size() <= LONGEST_RETAINED;
        if has_room && !message.payload.is_empty() {
            let mut copy = message.clone();
            (copy.qos, copy.pkid, copy.dup) = (QoS::AtMostOnce, 0, false);
            retained.insert(message.topic.clone(), encode(&Packet::Publish(copy))?);
        }
        Some(())
    }
}

fn fits(topic: &str, filter: &str) -> bool {
    // `matches` slices the first byte off a topic, and would panic inside a character.
    topic == filter || (topic.is_char_boundary(1) && rumqttc::matches(topic, filter))
}

impl Client {
    /// The set in which this filter belongs.
    fn filters_like(&mut self, filter: &str) -> &mut HashSet<String> {
        match rumqttc::has_wildcards(filter) {
            true => &mut self.patterns,
            false => &mut self.topics,
        }
    }

    fn wants(&self, topic: &str) -> bool {
        self.topics.contains(topic) || self.patterns.iter().any(|pattern| fits(topic, pattern))
    }

    fn send(&self, bytes: Bytes) {
        let size = bytes.len();
        let before = self.queued_bytes.fetch_add(size, Ordering::Relaxed);
        if before >= QUEUE_BYTES || self.queue.try_send(bytes).is_err() {
            self.queued_bytes.fetch_sub(size, Ordering::Relaxed);
        }
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}

fn encode(packet: &Packet) -> Option<Bytes> {
    let mut bytes = BytesMut::with_capacity(packet.size());
    packet.write(&mut bytes, usize::MAX).ok()?;
    Some(bytes.freeze())
}

/// Packets that wait together leave in one write.
fn write_queue(socket: TcpStream, queue: &Receiver<Bytes>, queued: &AtomicUsize) -> io::Result<()> {
    let mut socket = BufWriter::with_capacity(1 << 16, socket);
    for first in queue {
        for bytes in [first].into_iter().chain(queue.try_iter()) {
            socket.write_all(&bytes)?;
            queued.fetch_sub(bytes.len(), Ordering::Relaxed);
        }
        socket.flush()?;
    }
    Ok(())
}
