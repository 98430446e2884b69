//! Four nodes and a plant on a network that a test controls. Every event is checked as it happens.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use encctrl::{Twin, TwinStep};
use encctrl_net::*;

use crate::INITIAL_STATE;

pub(crate) const PERIOD: Duration = Duration::from_millis(100);
pub(crate) const HOP: Duration = Duration::from_millis(2);
pub(crate) const HOLD: u32 = 3;
pub(crate) const SAFE: f64 = 0.125;
pub(crate) const ROLES: [Role; 4] = [
    Role::Sensor,
    Role::Controller,
    Role::Actuator,
    Role::Detector,
];

#[derive(Clone)]
pub(crate) struct Packet {
    pub(crate) to: Role,
    pub(crate) bytes: Vec<u8>,
    pub(crate) delay: Duration,
}

/// Turns a packet that was sent into those that arrive.
pub(crate) type Network<'a> = &'a mut dyn FnMut(Packet) -> Vec<Packet>;

pub(crate) fn clean(packet: Packet) -> Vec<Packet> {
    vec![packet]
}

/// What one period brought.
#[derive(Debug, Default)]
pub(crate) struct Period {
    /// Whether the actuator applied this period's own control input.
    pub(crate) controlled: bool,
    /// Whether the detector saw this period's own residue.
    pub(crate) observed: bool,
    pub(crate) commands: Vec<Source>,
    pub(crate) alarms: Vec<Alarm>,
    pub(crate) refusals: Vec<(Role, Refusal)>,
}

/// What the integer twin makes of one step, and what has become of it.
struct Truth {
    measured: Duration,
    twin: TwinStep,
    applied: bool,
    observed: Option<Duration>,
}

pub(crate) struct Testbed<'a> {
    files: &'a Provisioning,
    options: ActuatorOptions,
    sensor: SensorNode,
    controller: ControllerNode,
    actuator: ActuatorNode,
    detector: DetectorNode,
    now: Duration,
    /// When each of [`ROLES`] last started. Its clock counts from then.
    started: [Duration; 4],
    in_flight: BTreeMap<(Duration, u64), Packet>,
    sent: u64,
    twin: Twin,
    truths: HashMap<SessionId, Vec<Truth>>,
    state: f64,
    /// Added to the measurement.
    pub(crate) attack: f64,
    pub(crate) applied: f64,
    last_applied_at: Duration,
    holds: u32,
    period: Period,
    to_connect: Vec<Role>,
}

/// Evaluates an expression on the node of a role.
macro_rules! on {
    ($bed:expr, $role:expr, $node:ident => $call:expr) => {
        match (
            $role,
            &mut $bed.sensor,
            &mut $bed.controller,
            &mut $bed.actuator,
            &mut $bed.detector,
        ) {
            (Role::Sensor, $node, ..) => $call,
            (Role::Controller, _, $node, ..) => $call,
            (Role::Actuator, .., $node, _) => $call,
            (.., $node) => $call,
        }
    };
}

impl<'a> Testbed<'a> {
    pub(crate) fn new(files: &'a Provisioning) -> Self {
        Self::with(files, ActuatorOptions::default())
    }

    pub(crate) fn with(files: &'a Provisioning, options: ActuatorOptions) -> Self {
        let (now, options) = (Duration::ZERO, options.hold(HOLD).safe(&[SAFE]));
        Self {
            sensor: SensorNode::new(files.sensor()).unwrap(),
            controller: ControllerNode::new(files.controller()).unwrap(),
            actuator: ActuatorNode::new(files.actuator(), &options, now).unwrap(),
            detector: DetectorNode::new(files.detector(), &DetectorOptions::default(), now)
                .unwrap(),
            twin: Twin::new(files.sensor().plan(), &INITIAL_STATE).unwrap(),
            files,
            options,
            now,
            started: [now; 4],
            in_flight: BTreeMap::new(),
            sent: 0,
            truths: HashMap::new(),
            state: 0.0,
            attack: 0.0,
            applied: SAFE,
            last_applied_at: now,
            holds: 0,
            period: Period::default(),
            to_connect: ROLES.to_vec(),
        }
    }

    /// Replaces a node with a new one that remembers nothing, not even the time.
    pub(crate) fn restart(&mut self, role: Role) {
        let new = Self::with(self.files, self.options.clone());
        match role {
            Role::Sensor => (self.sensor, self.twin) = (new.sensor, new.twin),
            Role::Controller => self.controller = new.controller,
            Role::Actuator => self.actuator = new.actuator,
            _ => self.detector = new.detector,
        }
        self.started[index(role)] = self.now;
        self.to_connect.push(role);
    }

    pub(crate) fn session(&self) -> SessionId {
        self.sensor.session()
    }

    pub(crate) fn inject(&mut self, packet: Packet) {
        self.sent += 1;
        self.in_flight
            .insert((self.now + packet.delay, self.sent), packet);
    }

    /// Measures, and runs for a period.
    pub(crate) fn step(&mut self, network: Network<'_>) -> Period {
        self.connect(network);
        let y = [self.state + self.attack];
        let s = [0.5 * (self.now.as_secs_f64() / 3.0).sin()];
        let truth = Truth {
            measured: self.now,
            twin: self.twin.step(&y, &s).unwrap(),
            applied: false,
            observed: None,
        };
        self.truths
            .entry(self.sensor.session())
            .or_default()
            .push(truth);
        let mut out = Outbox::default();
        self.sensor
            .measure(self.clock(Role::Sensor), &y, &s, &mut out)
            .unwrap();
        self.dispatch(&mut out, network);
        self.idle(network)
    }

    /// Runs for a period without a measurement.
    pub(crate) fn idle(&mut self, network: Network<'_>) -> Period {
        self.connect(network);
        let (end, mut out) = (self.now + PERIOD, Outbox::default());
        loop {
            let wakes = ROLES.map(|role| {
                let due = on!(self, role, node => node.wake_at());
                due.map(|due| (due + self.started[index(role)], Some(role)))
            });
            let arrival = self
                .in_flight
                .first_key_value()
                .map(|(key, _)| (key.0, None));
            let next = wakes.into_iter().chain([arrival]).flatten().min();
            let Some((time, sleeper)) = next.filter(|next| next.0 < end) else {
                break;
            };
            self.now = self.now.max(time);
            if let Some(role) = sleeper {
                let clock = self.clock(role);
                on!(self, role, node => node.wake(clock, &mut out));
            } else {
                let (_, Packet { to, bytes, .. }) = self.in_flight.pop_first().unwrap();
                let clock = self.clock(to);
                let taken = on!(self, to, node => node.receive(clock, &bytes, &mut out));
                self.period
                    .refusals
                    .extend(taken.err().map(|refusal| (to, refusal)));
            }
            self.dispatch(&mut out, network);
        }
        self.now = end;
        self.state = 0.9 * self.state + 0.1 * self.applied;
        std::mem::take(&mut self.period)
    }

    /// Lets the nodes meet, then runs `steps` steps that must all go well.
    pub(crate) fn settle(&mut self, steps: usize, network: Network<'_>) {
        self.idle(network);
        for _ in 0..steps {
            let period = self.step(network);
            assert!(period.controlled && period.observed, "{period:?}");
        }
    }

    fn connect(&mut self, network: Network<'_>) {
        let mut out = Outbox::default();
        for role in std::mem::take(&mut self.to_connect) {
            let clock = self.clock(role);
            on!(self, role, node => node.connected(clock, &mut out));
        }
        self.dispatch(&mut out, network);
    }

    fn clock(&self, role: Role) -> Duration {
        self.now - self.started[index(role)]
    }

    fn dispatch(&mut self, out: &mut Outbox, network: Network<'_>) {
        for (to, bytes) in out.drain_frames() {
            for packet in network(Packet {
                to,
                bytes,
                delay: HOP,
            }) {
                self.inject(packet);
            }
        }
        out.drain_events().for_each(|event| self.check(event));
    }

    fn check(&mut self, event: Event) {
        let now = self.now;
        match event {
            Event::Command { values, source, .. } => {
                match source {
                    Source::Controller { session, step, .. } => {
                        let truth = find(&mut self.truths, session, step);
                        assert_eq!(*values, *truth.twin.control(), "a wrong u at step {step}");
                        assert!(
                            !std::mem::replace(&mut truth.applied, true),
                            "step {step} applied twice"
                        );
                        assert!(now - truth.measured <= PERIOD, "step {step} is stale");
                        assert!(
                            truth.measured >= self.last_applied_at,
                            "step {step} is out of order"
                        );
                        (self.last_applied_at, self.holds) = (truth.measured, 0);
                        self.period.controlled |= now - truth.measured < PERIOD;
                    }
                    Source::Hold => {
                        self.holds += 1;
                        assert!(
                            self.holds <= HOLD && values[0] == self.applied,
                            "a wrong hold"
                        );
                    }
                    _ => assert_eq!(*values, [SAFE]),
                }
                self.applied = values[0];
                self.period.commands.push(source);
            }
            Event::Residue {
                session,
                step,
                values,
                ..
            } => {
                let truth = find(&mut self.truths, session, step);
                assert_eq!(values, truth.twin.residue(), "a wrong r at step {step}");
                let is_new_detector = truth
                    .observed
                    .is_none_or(|at| at <= self.started[index(Role::Detector)]);
                assert!(is_new_detector, "step {step} observed twice");
                truth.observed = Some(now);
                self.period.observed |= now - truth.measured < PERIOD;
            }
            Event::Alarm(alarm) => self.period.alarms.push(alarm),
            _ => {}
        }
    }
}

fn index(role: Role) -> usize {
    ROLES.iter().position(|known| *known == role).unwrap()
}

fn find(truths: &mut HashMap<SessionId, Vec<Truth>>, session: SessionId, step: u64) -> &mut Truth {
    &mut truths.get_mut(&session).unwrap()[usize::try_from(step).unwrap()]
}
