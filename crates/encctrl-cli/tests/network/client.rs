//! A bare MQTT client, as a user's listener would be.

use std::io::Write;
use std::net::TcpStream;

use crate::link::{self, Packet};
use crate::process::PATIENCE;

pub(crate) struct Client(pub(crate) TcpStream);

/// A string after its length.
pub(crate) fn string(text: &str) -> Vec<u8> {
    let length = u16::try_from(text.len()).unwrap();
    [&length.to_be_bytes(), text.as_bytes()].concat()
}

impl Client {
    pub(crate) fn connect(url: &str) -> Self {
        let mut client = Self(link::connect(url).unwrap());
        client.0.set_read_timeout(Some(PATIENCE)).unwrap();
        client.ask(0x10, &[b"\0\x04MQTT\x04\x02\0\0\0\0"], 0x20);
        client
    }

    pub(crate) fn subscribed(url: &str, filter: &str) -> Self {
        let mut client = Self::connect(url);
        client.subscribe(filter);
        client
    }

    pub(crate) fn subscribe(&mut self, filter: &str) {
        self.ask(0x82, &[b"\0\x01", &string(filter), b"\0"], 0x90);
    }

    pub(crate) fn unsubscribe(&mut self, filter: &str) {
        self.ask(0xa2, &[b"\0\x01", &string(filter)], 0xb0);
    }

    /// Returns once the broker has the message.
    pub(crate) fn publish(&mut self, topic: &str, payload: &[u8], retain: bool) {
        let parts = [&string(topic)[..], b"\0\x01", payload];
        self.ask(0x32 | u8::from(retain), &parts, 0x40);
    }

    /// The next message's topic and text.
    pub(crate) fn message(&mut self) -> (String, String) {
        let packet = Packet::read(&mut self.0).expect("a message");
        let (topic, payload) = packet.message();
        (
            topic.to_owned(),
            String::from_utf8_lossy(payload).into_owned(),
        )
    }

    fn ask(&mut self, first: u8, parts: &[&[u8]], answer: u8) {
        let body = parts.concat();
        self.0.write_all(&Packet { first, body }.bytes()).unwrap();
        assert_eq!(Packet::read(&mut self.0).expect("an answer").first, answer);
    }
}
