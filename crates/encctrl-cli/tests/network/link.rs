//! A link to a broker that can be slow, lose packets or break.

use std::io::{BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

/// The bytes of IP and TCP headers that go with each packet.
const HEADERS: usize = 52;

/// An MQTT 3.1.1 packet.
pub(crate) struct Packet {
    /// Its type and its flags.
    pub(crate) first: u8,
    pub(crate) body: Vec<u8>,
}

impl Packet {
    pub(crate) const PUBLISH: u8 = 3;

    pub(crate) fn read(from: &mut impl Read) -> Option<Self> {
        let mut byte = || {
            let mut byte = [0];
            from.read_exact(&mut byte).ok().map(|()| byte[0])
        };
        let (first, mut length) = (byte()?, 0);
        for shift in [0, 7, 14, 21] {
            let digit = byte()?;
            length |= usize::from(digit & 0x7f) << shift;
            if digit < 0x80 {
                break;
            }
        }
        let mut body = vec![0; length];
        from.read_exact(&mut body).ok()?;
        Some(Self { first, body })
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        let (mut bytes, mut length) = (vec![self.first], self.body.len());
        while length >= 0x80 {
            bytes.push(length.to_le_bytes()[0] | 0x80);
            length >>= 7;
        }
        bytes.push(length.to_le_bytes()[0]);
        [&bytes[..], &self.body].concat()
    }

    /// The topic and the payload of a message at QoS 0.
    pub(crate) fn message(&self) -> (&str, &[u8]) {
        assert_eq!(self.kind(), Self::PUBLISH);
        let (length, rest) = self.body.split_first_chunk().unwrap();
        let (topic, payload) = rest.split_at(u16::from_be_bytes(*length).into());
        (str::from_utf8(topic).unwrap(), payload)
    }

    pub(crate) fn kind(&self) -> u8 {
        self.first >> 4
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Fate {
    Pass,
    Lose,
    /// The connection is closed.
    Close,
}

/// How a link carries packets, each way.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shape {
    pub(crate) delay: Duration,
    pub(crate) bits_per_second: Option<u32>,
}

struct Shared {
    shape: Shape,
    rule: Box<dyn Fn(&Packet) -> Fate + Send + Sync>,
    connections: AtomicUsize,
    stopped: AtomicBool,
}

/// Stands between roles and their broker, on loopback.
pub(crate) struct Link {
    pub(crate) url: String,
    shared: Arc<Shared>,
}

pub(crate) fn connect(url: &str) -> std::io::Result<TcpStream> {
    let socket = TcpStream::connect(url.trim_start_matches("mqtt://"))?;
    socket.set_nodelay(true).map(|()| socket)
}

impl Link {
    /// `rule` decides the fate of each packet, either way.
    pub(crate) fn start(
        broker: &str,
        shape: Shape,
        rule: impl Fn(&Packet) -> Fate + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let link = Self {
            url: format!("mqtt://{}", listener.local_addr().unwrap()),
            shared: Arc::new(Shared {
                shape,
                rule: Box::new(rule),
                connections: AtomicUsize::new(0),
                stopped: AtomicBool::new(false),
            }),
        };
        let (shared, broker) = (Arc::clone(&link.shared), broker.to_owned());
        thread::spawn(move || {
            for near in listener.incoming().flatten() {
                if shared.stopped.load(Ordering::SeqCst) {
                    return;
                }
                shared.connections.fetch_add(1, Ordering::SeqCst);
                if let (Ok(far), Ok(())) = (connect(&broker), near.set_nodelay(true)) {
                    carry(near.try_clone().unwrap(), far.try_clone().unwrap(), &shared);
                    carry(far, near, &shared);
                }
            }
        });
        link
    }

    /// How many connections it has been asked for.
    pub(crate) fn connections(&self) -> usize {
        self.shared.connections.load(Ordering::SeqCst)
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.shared.stopped.store(true, Ordering::SeqCst);
        let _ = connect(&self.url);
    }
}

fn carry(from: TcpStream, mut to: TcpStream, shared: &Arc<Shared>) {
    let (shared, (queue, queued)) = (Arc::clone(shared), mpsc::sync_channel(256));
    thread::spawn(move || {
        let (mut from, mut free_at) = (BufReader::new(from), Instant::now());
        while let Some(packet) = Packet::read(&mut from) {
            let bytes = match (shared.rule)(&packet) {
                Fate::Pass => packet.bytes(),
                Fate::Lose => continue,
                Fate::Close => return,
            };
            let bits = 8.0 * (bytes.len() + HEADERS) as f64;
            let rate = shared
                .shape
                .bits_per_second
                .map_or(f64::INFINITY, f64::from);
            free_at = free_at.max(Instant::now()) + Duration::from_secs_f64(bits / rate);
            if queue.send((free_at + shared.shape.delay, bytes)).is_err() {
                return;
            }
        }
    });
    thread::spawn(move || {
        let _ = queued
            .iter()
            .try_for_each(|(due, bytes): (Instant, Vec<u8>)| {
                thread::sleep(due.saturating_duration_since(Instant::now()));
                to.write_all(&bytes)
            });
        to.shutdown(Shutdown::Both)
    });
}
