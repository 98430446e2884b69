//! A running loop whose frames the fuzzer repeats, misdirects and edits. It may also put the tag
//! right again, as a party that holds the link's key could, so that the bodies are read.
#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use arbitrary::Arbitrary;
use encctrl_net::*;
use encctrl_net_fuzz::{GOLDEN, golden, within_memory};
use hmac::{Hmac, KeyInit, Mac};

const TAG_BYTES: usize = 16;
const ROLES: [Role; 4] = [
    Role::Sensor,
    Role::Controller,
    Role::Actuator,
    Role::Detector,
];

/// No frame may cost more. Joining a session costs the controller most: a window of rows.
const MEMORY: u64 = 1 << 20;

static FILES: LazyLock<(SensorFile, ControllerFile, ActuatorFile, DetectorFile)> =
    LazyLock::new(|| (golden(), golden(), golden(), golden()));

static LINK_KEYS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let lines = GOLDEN.iter().flat_map(|text| text.lines());
    let digits = lines.filter_map(|line| Some(line.strip_prefix("key_")?.split_once(" = ")?.1));
    let keys = digits.filter_map(|digits| base16ct::lower::decode_vec(digits).ok());
    keys.collect()
});

#[derive(Arbitrary, Debug)]
enum Move {
    Measure {
        y: f64,
        s: f64,
    },
    Wait {
        milliseconds: u16,
    },
    /// Delivers what has been sent and not yet delivered.
    Flush,
    Lose,
    Noise {
        to: u8,
        bytes: Vec<u8>,
    },
    Edit {
        /// Counted back from the newest frame.
        age: u8,
        to: Option<u8>,
        cut: Option<u16>,
        flips: Vec<(u16, u8)>,
        more: Vec<u8>,
        retag: bool,
    },
}

struct Network {
    sensor: SensorNode,
    controller: ControllerNode,
    actuator: ActuatorNode,
    detector: DetectorNode,
    now: Duration,
    out: Outbox,
    sent: Vec<(Role, Vec<u8>)>,
    delivered: usize,
}

impl Network {
    fn joined() -> Result<Self, Error> {
        let (now, files) = (Duration::ZERO, &*FILES);
        let mut network = Self {
            sensor: SensorNode::new(&files.0)?,
            controller: ControllerNode::new(&files.1)?,
            actuator: ActuatorNode::new(&files.2, &ActuatorOptions::default(), now)?,
            detector: DetectorNode::new(&files.3, &DetectorOptions::default(), now)?,
            now,
            out: Outbox::default(),
            sent: Vec::new(),
            delivered: 0,
        };
        network.sensor.connected(now, &mut network.out);
        network.flush();
        Ok(network)
    }

    fn deliver(&mut self, to: Role, frame: &[u8]) -> Result<(), Refusal> {
        let (now, out) = (self.now, &mut self.out);
        within_memory(MEMORY, || match to {
            Role::Sensor => self.sensor.receive(now, frame, out),
            Role::Controller => self.controller.receive(now, frame, out),
            Role::Actuator => self.actuator.receive(now, frame, out),
            _ => self.detector.receive(now, frame, out),
        })
    }

    fn flush(&mut self) {
        self.sent.extend(self.out.drain_frames());
        while let Some((to, frame)) = self.sent.get(self.delivered).cloned() {
            let _ = self.deliver(to, &frame);
            self.delivered += 1;
            self.sent.extend(self.out.drain_frames());
        }
    }

    /// Tags `text` with the key, and the session's seed if any, that made `original`'s tag.
    fn tag_like(&self, original: &[u8], text: &[u8]) -> Vec<u8> {
        const ANSWER: u8 = 3;
        let answer = self.sent.iter().find(|(_, frame)| frame[1] == ANSWER);
        let seed = &answer.expect("the roles have joined").1[44..60];
        let tag = |key: &[u8], text: &[u8], seed: &[u8]| {
            let mac = Hmac::<sha2::Sha256>::new_from_slice(key).expect("any length will do");
            let mac = mac.chain_update(text).chain_update(seed).finalize();
            mac.as_bytes()[..TAG_BYTES].to_vec()
        };
        let (old_text, old_tag) = original.split_at(original.len() - TAG_BYTES);
        let mut candidates = LINK_KEYS.iter().flat_map(|key| [(key, seed), (key, &[])]);
        let found = candidates.find(|(key, seed)| tag(key, old_text, seed) == old_tag);
        found.map_or(old_tag.to_vec(), |(key, seed)| tag(key, text, seed))
    }

    fn play(&mut self, next: Move) {
        let role = |code: u8| ROLES[usize::from(code) % ROLES.len()];
        match next {
            Move::Measure { y, s } => {
                let sent = self.sensor.measure(self.now, &[y], &[s], &mut self.out);
                assert_eq!(sent.is_err(), y.is_nan() || s.is_nan());
            }
            Move::Wait { milliseconds } => {
                self.now += Duration::from_millis(milliseconds.into());
                self.controller.wake(self.now, &mut self.out);
                self.actuator.wake(self.now, &mut self.out);
                self.detector.wake(self.now, &mut self.out);
            }
            Move::Flush => self.flush(),
            Move::Lose => self.delivered = self.sent.len(),
            Move::Noise { to, bytes } => assert!(self.deliver(role(to), &bytes).is_err()),
            Move::Edit {
                age,
                to,
                cut,
                flips,
                more,
                retag,
            } => {
                let (meant_for, original) = self.sent.iter().rev().cycle().nth(age.into()).unwrap();
                let (old_text, old_tag) = original.split_at(original.len() - TAG_BYTES);
                let mut text = old_text.to_vec();
                for (place, bits) in flips {
                    text[usize::from(place) % old_text.len()] ^= bits;
                }
                text.truncate(cut.map_or(usize::MAX, usize::from));
                text.extend(more);
                let tag = match retag {
                    true => self.tag_like(original, &text),
                    false => old_tag.to_vec(),
                };
                let frame = [text, tag].concat();
                let is_forged = !retag && self.sent.iter().all(|(_, sent)| *sent != frame);
                let taken = self.deliver(to.map_or(*meant_for, role), &frame);
                assert!(!is_forged || taken.is_err(), "a forged frame was taken");
            }
        }
        self.sent.extend(self.out.drain_frames());
        self.out.drain_events().for_each(drop);
    }
}

libfuzzer_sys::fuzz_target!(|moves: Vec<Move>| {
    let mut network = Network::joined().expect("the golden files start their roles");
    moves.into_iter().for_each(|next| network.play(next));
});
