//! A running loop, of either protocol, whose frames the fuzzer repeats, misdirects and edits. It may
//! also close a frame again, as a party that holds the link's key could, so that the bodies are read.
//! Under protocol 2, no edit may make the actuator give a wrong value.
#![no_main]

use std::collections::HashMap;
use std::sync::LazyLock;
use std::time::Duration;

use arbitrary::Arbitrary;
use encctrl::{Protocol, Twin};
use encctrl_net::*;
use encctrl_net_fuzz::{Keys, golden, within_memory};

const ANSWER: u8 = 3;
const ROLES: [Role; 5] = [
    Role::Sensor,
    Role::Controller,
    Role::Actuator,
    Role::Detector,
    Role::Status,
];

/// The initial state in the golden sensors' files.
const INITIAL_STATE: [f64; 1] = [0.25];

/// No frame may cost more. Joining a session costs protocol 1's controller most: a window of rows.
const MEMORY: u64 = 1 << 20;

struct Files {
    sensor: SensorFile,
    controller: ControllerFile,
    actuator: ActuatorFile,
    detector: DetectorFile,
    listener: ListenerFile,
    keys: Keys,
}

static FILES: LazyLock<[Files; 2]> = LazyLock::new(|| {
    [Protocol::V1, Protocol::V2].map(|protocol| Files {
        sensor: golden(protocol),
        controller: golden(protocol),
        actuator: golden(protocol),
        detector: golden(protocol),
        listener: golden(protocol),
        keys: Keys::of(protocol),
    })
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
    RestartSensor {
        resume: bool,
    },
    RestartController,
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
        has_key: bool,
    },
}

struct Network {
    files: &'static Files,
    sensor: SensorNode,
    controller: ControllerNode,
    actuator: ActuatorNode,
    detector: DetectorNode,
    status: StatusNode,
    now: Duration,
    out: Outbox,
    sent: Vec<(Role, Vec<u8>)>,
    delivered: usize,
    seeds: Vec<Vec<u8>>,
    /// The twin of a session that began from the initial state, and every value that such twins gave.
    twin: Option<Twin>,
    truths: HashMap<(SessionId, u64), f64>,
}

impl Network {
    fn joined(files: &'static Files) -> Result<Self, Error> {
        let now = Duration::ZERO;
        let mut network = Self {
            files,
            sensor: SensorNode::new(&files.sensor)?,
            controller: ControllerNode::new(&files.controller)?,
            actuator: ActuatorNode::new(&files.actuator, &ActuatorOptions::default(), now)?,
            detector: DetectorNode::new(&files.detector, &DetectorOptions::default(), now)?,
            status: StatusNode::new(&files.listener)?,
            now,
            out: Outbox::default(),
            sent: Vec::new(),
            delivered: 0,
            seeds: Vec::new(),
            twin: None,
            truths: HashMap::new(),
        };
        network.sensor.connected(now, &mut network.out);
        network.status.connected(now, &mut network.out);
        network.flush();
        Ok(network)
    }

    fn deliver(&mut self, to: Role, frame: &[u8]) -> Result<(), Refusal> {
        let (now, out) = (self.now, &mut self.out);
        within_memory(MEMORY, || match to {
            Role::Sensor => self.sensor.receive(now, frame, out),
            Role::Controller => self.controller.receive(now, frame, out),
            Role::Actuator => self.actuator.receive(now, frame, out),
            Role::Detector => self.detector.receive(now, frame, out),
            _ => self.status.receive(now, frame, out),
        })
    }

    /// Takes what the nodes have sent and told.
    fn collect(&mut self) {
        for (to, frame) in self.out.drain_frames() {
            if frame[1] == ANSWER
                && let Some((clear, _)) = self.files.keys.open(&frame, &[])
            {
                let after = if frame[0] == 1 { 0 } else { 6 };
                let seed = clear[clear.len() - after - 16..][..16].to_vec();
                self.seeds.retain(|known| *known != seed);
                self.seeds.insert(0, seed);
            }
            self.sent.push((to, frame));
        }
        for event in self.out.drain_events() {
            match event {
                Event::Started { start, .. } => {
                    let twin = Twin::new(self.files.sensor.plan(), &INITIAL_STATE).ok();
                    self.twin = twin.filter(|_| matches!(start, Start::Initial(_)));
                }
                Event::Command {
                    values,
                    source: Source::Controller { session, step, .. },
                    ..
                } if self.actuator.protocol() != Protocol::V1 => {
                    // The golden plan is not exact: encryption noise moves u, within the bound.
                    let bound = self.files.sensor.plan().error_bound().unwrap();
                    if let Some(u) = self.truths.get(&(session, step)) {
                        assert!((u - values[0]).abs() <= bound, "{values:?} for {u}");
                    }
                }
                _ => {}
            }
        }
    }

    fn flush(&mut self) {
        self.collect();
        while let Some((to, frame)) = self.sent.get(self.delivered).cloned() {
            let _ = self.deliver(to, &frame);
            self.delivered += 1;
            self.collect();
        }
    }

    fn measure(&mut self, y: f64, s: f64) {
        let at = (self.sensor.session(), self.sensor.position());
        let sent = self.sensor.measure(self.now, &[y], &[s], &mut self.out);
        let is_sound = y.is_finite() && s.is_finite() && self.sensor.is_started();
        assert_eq!(sent.is_ok(), is_sound);
        if let Some(twin) = self.twin.as_mut().filter(|_| is_sound) {
            let truth = twin.step(&[y], &[s]).expect("the row is sound");
            self.truths.insert(at, truth.control()[0]);
        }
    }

    fn play(&mut self, next: Move) -> Result<(), Error> {
        let role = |code: u8| ROLES[usize::from(code) % ROLES.len()];
        match next {
            Move::Measure { y, s } => self.measure(y, s),
            Move::Wait { milliseconds } => {
                self.now += Duration::from_millis(milliseconds.into());
                self.sensor.wake(self.now, &mut self.out);
                self.controller.wake(self.now, &mut self.out);
                self.actuator.wake(self.now, &mut self.out);
                self.detector.wake(self.now, &mut self.out);
                self.status.wake(self.now, &mut self.out);
                self.status.status(self.now).is_healthy();
            }
            Move::Flush => self.flush(),
            Move::Lose => self.delivered = self.sent.len(),
            Move::RestartSensor { resume } => {
                let options = SensorOptions::default().resume(resume);
                self.sensor = SensorNode::with_options(&self.files.sensor, &options)?;
                self.sensor.connected(self.now, &mut self.out);
            }
            Move::RestartController => {
                self.controller = ControllerNode::new(&self.files.controller)?;
                self.controller.connected(self.now, &mut self.out);
            }
            Move::Noise { to, bytes } => assert!(self.deliver(role(to), &bytes).is_err()),
            Move::Edit {
                age,
                to,
                cut,
                flips,
                more,
                has_key,
            } => {
                let edit = |mut text: Vec<u8>| {
                    let length = text.len();
                    for (place, bits) in flips {
                        text[usize::from(place) % length] ^= bits;
                    }
                    text.truncate(cut.map_or(usize::MAX, usize::from));
                    [text, more].concat()
                };
                let (meant_for, original) = self.sent.iter().rev().cycle().nth(age.into()).unwrap();
                let opened = has_key.then(|| self.files.keys.open(original, &self.seeds));
                let frame = match opened.flatten() {
                    Some((clear, close)) => close(&edit(clear)),
                    None => edit(original.clone()),
                };
                let is_forged = !has_key && self.sent.iter().all(|(_, sent)| *sent != frame);
                let to = to.map_or(*meant_for, role);
                let is_taken = self.deliver(to, &frame).is_ok();
                // A report of a session that the detector has not joined is passed over quietly.
                let is_passed_over = to == Role::Detector && frame.starts_with(&[2, 8]);
                assert!(
                    !(is_forged && is_taken) || is_passed_over,
                    "a forged frame was taken"
                );
                assert!(!is_forged || self.out.drain_events().count() == 0);
            }
        }
        self.collect();
        Ok(())
    }
}

libfuzzer_sys::fuzz_target!(|game: (bool, Vec<Move>)| {
    let network = Network::joined(&FILES[usize::from(game.0)]);
    let mut network = network.expect("the golden files start their roles");
    let played = game.1.into_iter().try_for_each(|next| network.play(next));
    played.expect("and start them again");
});
