//! The sensors and actuators of many loops, which in a plant would each have a processor of their own.
//!
//! Here they would take most of the machine from the controller and the broker. So the sensors' frames
//! are made beforehand, and the actuators get theirs afterwards, with the times at which they came.

use std::fs;
use std::time::{Duration, Instant};

use encctrl::{Protocol, Twin};
use encctrl_net::{
    ActuatorNode, ActuatorOptions, Event, Node, Outbox, Provisioning, Role, RoleFile, SensorNode,
    Source,
};

use crate::client;
use crate::link::Packet;
use crate::site::Site;

/// The measurement and the reference of every step.
const INPUTS: [&[f64]; 2] = [&[0.1], &[0.5]];

/// What the nodes' clocks read when the run starts. Before that they meet the controllers.
const START: Duration = Duration::from_secs(3600);

/// Loop i is named by its number, and so is its controller's file.
pub(crate) struct Fleet {
    sensors: Vec<SensorNode>,
    actuators: Vec<ActuatorNode>,
    /// The twin's control input at each step.
    expected: Vec<f64>,
    epsilon: f64,
    made: Instant,
    out: Outbox,
}

impl Fleet {
    pub(crate) fn new(site: &Site, loops: usize, steps: usize) -> Self {
        let (plan, monitor) = (
            site.scenario.plan().unwrap(),
            site.scenario.detector().unwrap(),
        );
        let provision = |index: usize| {
            let name = index.to_string();
            let files = Provisioning::for_protocol(
                Protocol::V2,
                name.parse().unwrap(),
                &plan,
                &[],
                &monitor,
            );
            let (files, options) = (files.unwrap(), ActuatorOptions::default());
            fs::write(site.folder().join(name), files.controller().to_bytes()).unwrap();
            let actuator = ActuatorNode::new(files.actuator(), &options, START);
            (SensorNode::new(files.sensor()).unwrap(), actuator.unwrap())
        };
        let (sensors, actuators) = (0..loops).map(provision).unzip();
        let mut twin = Twin::new(&plan, &[]).unwrap();
        let control = |_| twin.step(INPUTS[0], INPUTS[1]).unwrap().control()[0];
        Self {
            sensors,
            actuators,
            expected: (0..steps).map(control).collect(),
            epsilon: site.scenario.epsilon(),
            made: Instant::now(),
            out: Outbox::default(),
        }
    }

    /// Gives a sensor a controller's challenge. Returns the loop, and the answer as MQTT packets.
    pub(crate) fn answer(&mut self, challenge: &Packet) -> (usize, Vec<u8>) {
        let ((index, frame), mut packets) = (addressed(challenge), Vec::new());
        // One that is refused comes again.
        let _ = self.sensors[index].receive(self.made.elapsed(), frame, &mut self.out);
        self.publish(index, &mut packets);
        (index, packets)
    }

    /// Lets each actuator join its sensor's session.
    pub(crate) fn introduce(&mut self) {
        let out = &mut self.out;
        for (sensor, actuator) in self.sensors.iter_mut().zip(&mut self.actuators) {
            actuator.connected(START, out);
            while let Some((to, frame)) = { out.drain_frames().next() } {
                match to {
                    Role::Sensor => sensor.receive(START, &frame, out).unwrap(),
                    Role::Actuator => actuator.receive(START, &frame, out).unwrap(),
                    _ => {}
                }
            }
            out.drain_events().count();
        }
    }

    /// Adds the packets of a loop's next step, measured at this time of the run.
    pub(crate) fn measure(&mut self, index: usize, at: Duration, packets: &mut Vec<u8>) {
        let [y, s] = INPUTS;
        self.sensors[index]
            .measure(START + at, y, s, &mut self.out)
            .unwrap();
        self.publish(index, packets);
    }

    /// Gives an actuator a reply that came at this time of the run. Returns the loop and the step if
    /// the value is applied, and checks the value.
    pub(crate) fn apply(&mut self, reply: &Packet, at: Duration) -> Option<(usize, usize)> {
        let (index, frame) = addressed(reply);
        let _ = self.actuators[index].receive(START + at, frame, &mut self.out);
        self.out.drain_frames().count();
        self.out.drain_events().find_map(|event| match event {
            Event::Command {
                values,
                source: Source::Controller { step, .. },
                ..
            } => {
                let step = usize::try_from(step).unwrap();
                assert!((values[0] - self.expected[step]).abs() < self.epsilon);
                Some((index, step))
            }
            _ => None,
        })
    }

    fn publish(&mut self, index: usize, packets: &mut Vec<u8>) {
        for (to, frame) in self.out.drain_frames() {
            let body = [client::string(&self.sensors[index].name().topic(to)), frame].concat();
            packets.extend(
                Packet {
                    first: Packet::PUBLISH << 4,
                    body,
                }
                .bytes(),
            );
        }
    }
}

/// The loop that a message is for, and its frame.
fn addressed(packet: &Packet) -> (usize, &[u8]) {
    let (topic, frame) = packet.message();
    (topic.split('/').nth(1).unwrap().parse().unwrap(), frame)
}
