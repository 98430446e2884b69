//! MQTT packets over a socket, with or without TLS. Nothing here ever waits.

use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;

use bytes::{Buf, BytesMut};
use mio::net::TcpStream;
use rumqttc::mqttbytes::Error as CodecError;
use rumqttc::{Packet, PacketType, Publish, QoS};
use rustls::ClientConnection;

/// Room for MQTT's header and the longest topic.
pub(super) const PACKET_OVERHEAD: usize = 512;

/// A socket, and the packets that it has not yet taken.
#[derive(Debug)]
pub(super) struct Wire {
    socket: TcpStream,
    tls: Option<Box<ClientConnection>>,
    unsent: BytesMut,
}

impl Wire {
    pub(super) fn new(socket: TcpStream, tls: Option<ClientConnection>) -> Self {
        Self {
            socket,
            tls: tls.map(Box::new),
            unsent: BytesMut::new(),
        }
    }

    /// How many bytes wait for room in the socket.
    pub(super) fn backlog(&self) -> usize {
        self.unsent.len()
    }

    pub(super) fn is_handshaking(&self) -> bool {
        self.tls.as_ref().is_some_and(|tls| tls.is_handshaking())
    }

    /// Adds a packet for [`Wire::flush`] to send.
    pub(super) fn queue(&mut self, packet: &Packet) {
        let before = self.unsent.len();
        // Only a packet of over 256 MiB cannot be written. Half of one must not leave.
        if packet.write(&mut self.unsent, usize::MAX).is_err() {
            self.unsent.truncate(before);
        }
    }

    /// Sends as much as the socket takes, and says whether that was everything.
    pub(super) fn flush(&mut self) -> io::Result<bool> {
        loop {
            let written = match &mut self.tls {
                Some(tls) => {
                    let taken = tls.writer().write(&self.unsent)?;
                    self.unsent.advance(taken);
                    if !tls.wants_write() {
                        return Ok(self.unsent.is_empty());
                    }
                    tls.write_tls(&mut self.socket).map(drop)
                }
                None if self.unsent.is_empty() => return Ok(true),
                None => (self.socket.write(&self.unsent)).map(|count| self.unsent.advance(count)),
            };
            match written {
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
                Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
                _ => {}
            }
        }
    }

    /// Reads what has come: `None` if nothing has, and 0 bytes once the broker has closed.
    pub(super) fn read(&mut self, into: &mut [u8]) -> io::Result<Option<usize>> {
        match self.read_or_block(into) {
            Ok(count) => Ok(Some(count)),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn read_or_block(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let Some(tls) = &mut self.tls else {
            return self.socket.read(into);
        };
        loop {
            match tls.reader().read(into) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                other => return other,
            }
            tls.read_tls(&mut self.socket)?;
            if let Err(error) = tls.process_new_packets() {
                // The alert tells the broker's log why.
                let _ = tls.write_tls(&mut self.socket);
                return Err(io::Error::new(ErrorKind::InvalidData, error));
            }
        }
    }

    /// Says that nothing more will be sent.
    pub(super) fn finish(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Write);
    }
}

/// What the broker sent.
#[derive(Debug)]
pub(super) enum Arrival {
    Packet(Packet),
    /// The start of a message that is longer than any of ours, and its packet's whole length.
    Oversize(Publish, usize),
}

/// Cuts bytes into packets. A message of any length passes through a buffer of fixed size.
#[derive(Debug)]
pub(super) struct Packets {
    buffer: BytesMut,
    limit: usize,
    /// The bytes of an oversize message that are still to be thrown away.
    skipping: usize,
}

impl Packets {
    pub(super) fn new(longest_message: usize) -> Self {
        Self {
            buffer: BytesMut::new(),
            limit: longest_message + PACKET_OVERHEAD,
            skipping: 0,
        }
    }

    pub(super) fn feed(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    /// The next whole packet, if it has come.
    pub(super) fn next(&mut self) -> Result<Option<Arrival>, CodecError> {
        let skipped = self.skipping.min(self.buffer.len());
        self.buffer.advance(skipped);
        self.skipping -= skipped;
        match Packet::read(&mut self.buffer, self.limit) {
            Ok(packet) => Ok(Some(Arrival::Packet(packet))),
            Err(CodecError::InsufficientBytes(_)) => Ok(None),
            Err(CodecError::PayloadSizeLimitExceeded(length)) => self.cut_short(length),
            Err(error) => Err(error),
        }
    }

    /// Keeps the start of an oversize message, which is enough for a node to say why it is refused.
    fn cut_short(&mut self, length: usize) -> Result<Option<Arrival>, CodecError> {
        let flags = self.buffer[0];
        if flags >> 4 != PacketType::Publish as u8 {
            return Err(CodecError::MalformedPacket);
        }
        // The length takes one byte, and one more for each that has its top bit set.
        let continued = self.buffer[1..].iter().take_while(|byte| **byte >= 0x80);
        let header = 2 + continued.count();
        if self.buffer.len() < header + self.limit {
            return Ok(None);
        }
        let mut start = self.buffer.split_to(header + self.limit).split_off(header);
        self.skipping = length - self.limit;
        let topic_length = usize::from(start.get_u16()).min(start.len());
        let topic = String::from_utf8_lossy(&start.split_to(topic_length)).into_owned();
        let mut message = Publish::from_bytes(topic, QoS::AtMostOnce, start.freeze());
        message.retain = flags & 1 == 1;
        Ok(Some(Arrival::Oversize(message, header + length)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_message_is_cut_short_and_the_next_is_whole() {
        let mut bytes = BytesMut::new();
        for payload in [vec![7; 100_000], vec![1, 2, 3]] {
            let message = Publish::new("a/b", QoS::AtMostOnce, payload);
            message.write(&mut bytes).unwrap();
        }
        for piece in [1, 7, 4096, bytes.len()] {
            let (mut packets, mut seen) = (Packets::new(100), Vec::new());
            for chunk in bytes.chunks(piece) {
                packets.feed(chunk);
                seen.extend(std::iter::from_fn(|| packets.next().unwrap()));
                assert!(packets.buffer.len() < 1000);
            }
            let [
                Arrival::Oversize(long, 100_009),
                Arrival::Packet(Packet::Publish(short)),
            ] = &seen[..]
            else {
                panic!("{seen:?}");
            };
            assert_eq!((&*long.topic, &long.payload[..101]), ("a/b", &[7; 101][..]));
            assert_eq!(short.payload[..], [1, 2, 3]);
        }
    }
}
