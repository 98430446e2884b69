//! Nodes and a plant on a network that a test controls. Every event is checked as it happens.

use std::collections::BTreeMap;
use std::time::Duration;

use encctrl::Wiring;
use encctrl_net::*;

use crate::truth::Truths;

pub(crate) const PERIOD: Duration = Duration::from_millis(100);
pub(crate) const HOP: Duration = Duration::from_millis(2);
pub(crate) const HOLD: u32 = 3;
pub(crate) const SAFE: f64 = 0.125;
pub(crate) const ROLES: [Role; 4] = Role::RUNNING;

#[derive(Clone)]
pub(crate) struct Packet {
    pub(crate) from: Role,
    pub(crate) to: Role,
    pub(crate) bytes: Vec<u8>,
    pub(crate) delay: Duration,
}

/// Turns a packet that was sent into those that arrive.
pub(crate) type Network<'a> = &'a mut dyn FnMut(Packet) -> Vec<Packet>;

pub(crate) fn clean(packet: Packet) -> Vec<Packet> {
    vec![packet]
}

/// A clean network that keeps a copy of everything.
pub(crate) fn tap(copies: &mut Vec<Packet>) -> impl FnMut(Packet) -> Vec<Packet> {
    |packet| {
        copies.push(packet.clone());
        clean(packet)
    }
}

pub(crate) fn only(passes: impl Fn(&Packet) -> bool) -> impl FnMut(Packet) -> Vec<Packet> {
    move |packet| passes(&packet).then_some(packet).into_iter().collect()
}

/// The plant's two roles are this many milliseconds from the broker, and the others are beside it.
pub(crate) fn distant(milliseconds: u64) -> impl Fn(Packet) -> Vec<Packet> {
    move |packet| {
        let is_far = |role| u64::from(matches!(role, Role::Sensor | Role::Actuator));
        let far = milliseconds * (is_far(packet.from) + is_far(packet.to));
        let delay = HOP + Duration::from_millis(far);
        vec![Packet { delay, ..packet }]
    }
}

/// What one period brought.
#[derive(Debug, Default)]
pub(crate) struct Period {
    /// Whether the actuator applied the control input that is due in this period.
    pub(crate) controlled: bool,
    /// Whether the detector saw this period's own residue.
    pub(crate) observed: bool,
    pub(crate) commands: Vec<Source>,
    pub(crate) alarms: Vec<Alarm>,
    pub(crate) refusals: Vec<(Role, Refusal)>,
    pub(crate) notices: Vec<(Role, Notice)>,
    pub(crate) start: Option<Start>,
}

pub(crate) enum AnyNode {
    Sensor(Box<SensorNode>),
    Controller(Box<ControllerNode>),
    Actuator(Box<ActuatorNode>),
    Detector(Box<DetectorNode>),
    Status(Box<StatusNode>),
}

/// Evaluates an expression on a node of any role.
macro_rules! on {
    ($any:expr, $node:ident => $call:expr) => {
        match $any {
            AnyNode::Sensor($node) => $call,
            AnyNode::Controller($node) => $call,
            AnyNode::Actuator($node) => $call,
            AnyNode::Detector($node) => $call,
            AnyNode::Status($node) => $call,
        }
    };
}

struct Process {
    role: Role,
    node: AnyNode,
    /// Its clock counts from then.
    started: Duration,
    is_connected: bool,
}

pub(crate) struct Testbed<'a> {
    files: &'a Provisioning,
    wiring: Wiring,
    /// For the nodes that are started from now on.
    pub(crate) actuator_options: ActuatorOptions,
    pub(crate) sensor_options: SensorOptions,
    /// The oldest first. The plant feeds the oldest sensor.
    processes: Vec<Process>,
    now: Duration,
    in_flight: BTreeMap<(Duration, u64), Packet>,
    sent: u64,
    truths: Truths,
    pub(crate) state: f64,
    /// `None` is a slow sine.
    pub(crate) setpoint: Option<f64>,
    /// Added to the measurement.
    pub(crate) attack: f64,
    pub(crate) applied: f64,
    /// How many of the values applied had no twin to be held to.
    pub(crate) unchecked: usize,
    last_applied_at: Duration,
    holds: u32,
    most_holds: u32,
    period: Period,
}

impl<'a> Testbed<'a> {
    pub(crate) fn new(files: &'a Provisioning) -> Self {
        Self::with(files, ActuatorOptions::default(), Some(HOLD))
    }

    /// With `None`, the actuator holds for as long as it does by default.
    pub(crate) fn with(
        files: &'a Provisioning,
        options: ActuatorOptions,
        hold: Option<u32>,
    ) -> Self {
        let (plan, options) = (files.sensor().plan(), options.safe(&[SAFE]));
        let mut bed = Self {
            files,
            wiring: plan.wiring().clone(),
            actuator_options: hold.map_or(options.clone(), |hold| options.hold(hold)),
            sensor_options: SensorOptions::default(),
            processes: Vec::new(),
            now: Duration::ZERO,
            in_flight: BTreeMap::new(),
            sent: 0,
            truths: Truths::new(plan),
            state: 0.0,
            setpoint: None,
            attack: 0.0,
            applied: SAFE,
            unchecked: 0,
            last_applied_at: Duration::ZERO,
            holds: 0,
            most_holds: hold.unwrap_or(u32::MAX),
            period: Period::default(),
        };
        ROLES.into_iter().for_each(|role| bed.start(role));
        bed
    }

    /// Starts one more process of a role. It remembers nothing, not even the time.
    pub(crate) fn start(&mut self, role: Role) {
        let (files, now) = (self.files, Duration::ZERO);
        let node = match role {
            Role::Sensor => SensorNode::with_options(files.sensor(), &self.sensor_options)
                .map(|node| AnyNode::Sensor(node.into())),
            Role::Controller => {
                ControllerNode::new(files.controller()).map(|node| AnyNode::Controller(node.into()))
            }
            Role::Actuator => ActuatorNode::new(files.actuator(), &self.actuator_options, now)
                .map(|node| AnyNode::Actuator(node.into())),
            Role::Detector => DetectorNode::new(files.detector(), &DetectorOptions::default(), now)
                .map(|node| AnyNode::Detector(node.into())),
            _ => StatusNode::new(files.listener()).map(|node| AnyNode::Status(node.into())),
        };
        self.adopt(role, node.unwrap());
    }

    pub(crate) fn adopt(&mut self, role: Role, node: AnyNode) {
        self.processes.push(Process {
            role,
            node,
            started: self.now,
            is_connected: false,
        });
    }

    /// Ends the oldest process of a role.
    pub(crate) fn kill(&mut self, role: Role) {
        self.processes.remove(self.oldest(role).unwrap());
    }

    pub(crate) fn restart(&mut self, role: Role) {
        self.kill(role);
        self.start(role);
    }

    fn oldest(&self, role: Role) -> Option<usize> {
        (self.processes.iter()).position(|process| process.role == role)
    }

    /// The oldest node of a role, and its clock.
    fn node(&mut self, role: Role) -> Option<(&mut AnyNode, Duration)> {
        let index = self.oldest(role)?;
        let process = &mut self.processes[index];
        Some((&mut process.node, self.now - process.started))
    }

    pub(crate) fn sensor(&mut self) -> &SensorNode {
        match self.node(Role::Sensor) {
            Some((AnyNode::Sensor(sensor), _)) => sensor,
            _ => panic!("no sensor runs"),
        }
    }

    pub(crate) fn detector(&mut self) -> &DetectorNode {
        match self.node(Role::Detector) {
            Some((AnyNode::Detector(detector), _)) => detector,
            _ => panic!("no detector runs"),
        }
    }

    pub(crate) fn status(&mut self) -> LoopStatus {
        match self.node(Role::Status) {
            Some((AnyNode::Status(node), now)) => node.status(now),
            _ => panic!("nobody asks"),
        }
    }

    pub(crate) fn refusals(&mut self, role: Role) -> Vec<(Refusal, u64)> {
        on!(self.node(role).unwrap().0, node => node.refusals().collect())
    }

    /// Tells the actuator to stop.
    pub(crate) fn stop(&mut self, network: Network<'_>) {
        let mut out = Outbox::default();
        if let Some((AnyNode::Actuator(actuator), now)) = self.node(Role::Actuator) {
            actuator.stop(now, &mut out);
        }
        self.dispatch(self.oldest(Role::Actuator).unwrap(), &mut out, network);
    }

    pub(crate) fn inject(&mut self, packet: Packet) {
        self.sent += 1;
        self.in_flight
            .insert((self.now + packet.delay, self.sent), packet);
    }

    /// Measures, if a sensor is ready, and runs for a period.
    pub(crate) fn step(&mut self, network: Network<'_>) -> Period {
        self.connect(network);
        let measured = [self.state + self.attack, self.applied];
        let y = &measured[..1 + self.wiring.readbacks()];
        let sine = 0.5 * (self.now.as_secs_f64() / 3.0).sin();
        let (s, mut out) = ([self.setpoint.unwrap_or(sine)], Outbox::default());
        if let Some((AnyNode::Sensor(sensor), now)) = self.node(Role::Sensor)
            && sensor.is_started()
        {
            sensor.measure(now, y, &s, &mut out).unwrap();
            let (session, index) = (sensor.session(), self.oldest(Role::Sensor).unwrap());
            // The last frame is the detector's, and its header has the step.
            let frames: Vec<_> = out.drain_frames().collect();
            let step = crate::sealed::step_of(&frames.last().unwrap().1);
            self.truths.measure(self.now, (session, step), y, &s);
            self.carry(Role::Sensor, frames, network);
            self.dispatch(index, &mut out, network);
        }
        self.idle(network)
    }

    pub(crate) fn run(&mut self, steps: usize, network: Network<'_>) -> Vec<Period> {
        (0..steps).map(|_| self.step(network)).collect()
    }

    /// Runs for a period without a measurement.
    pub(crate) fn idle(&mut self, network: Network<'_>) -> Period {
        self.connect(network);
        let (end, mut out) = (self.now + PERIOD, Outbox::default());
        loop {
            let wakes = self.processes.iter().enumerate().map(|(index, process)| {
                let due = on!(&process.node, node => node.wake_at());
                due.map(|due| (due + process.started, Some(index)))
            });
            let arrival = (self.in_flight.first_key_value()).map(|(key, _)| (key.0, None));
            let next = wakes.chain([arrival]).flatten().min();
            let Some((time, sleeper)) = next.filter(|next| next.0 < end) else {
                break;
            };
            self.now = self.now.max(time);
            if let Some(index) = sleeper {
                let process = &mut self.processes[index];
                on!(&mut process.node, node => node.wake(self.now - process.started, &mut out));
                self.dispatch(index, &mut out, network);
            } else {
                let (_, packet) = self.in_flight.pop_first().unwrap();
                self.deliver(&packet, network);
            }
        }
        self.now = end;
        self.state = 0.9 * self.state + 0.1 * self.applied;
        std::mem::take(&mut self.period)
    }

    /// Lets the nodes meet, then runs `steps` steps that must all go well.
    #[track_caller]
    pub(crate) fn settle(&mut self, steps: usize, network: Network<'_>) {
        self.idle(network);
        for step in 0..steps {
            let period = self.step(network);
            let is_due = step >= self.wiring.delay_steps();
            assert!(
                period.observed && (period.controlled || !is_due),
                "{period:?}"
            );
        }
    }

    fn deliver(&mut self, packet: &Packet, network: Network<'_>) {
        let mut out = Outbox::default();
        for index in 0..self.processes.len() {
            let process = &mut self.processes[index];
            if process.role == packet.to {
                let now = self.now - process.started;
                let taken =
                    on!(&mut process.node, node => node.receive(now, &packet.bytes, &mut out));
                let refusal = taken.err().map(|refusal| (packet.to, refusal));
                self.period.refusals.extend(refusal);
                self.dispatch(index, &mut out, network);
            }
        }
    }

    fn connect(&mut self, network: Network<'_>) {
        let mut out = Outbox::default();
        for index in 0..self.processes.len() {
            let process = &mut self.processes[index];
            if !std::mem::replace(&mut process.is_connected, true) {
                let now = self.now - process.started;
                on!(&mut process.node, node => node.connected(now, &mut out));
                self.dispatch(index, &mut out, network);
            }
        }
    }

    fn dispatch(&mut self, index: usize, out: &mut Outbox, network: Network<'_>) {
        let role = self.processes[index].role;
        self.carry(role, out.drain_frames().collect(), network);
        for event in out.drain_events() {
            self.check(index, event);
        }
    }

    fn carry(&mut self, from: Role, frames: Vec<(Role, Vec<u8>)>, network: Network<'_>) {
        for (to, bytes) in frames {
            let packet = Packet {
                from,
                to,
                bytes,
                delay: HOP,
            };
            for packet in network(packet) {
                self.inject(packet);
            }
        }
    }

    fn check(&mut self, index: usize, event: Event) {
        let (now, process) = (self.now, &self.processes[index]);
        match event {
            Event::Command { values, source, .. } => self.check_command(&values, source),
            Event::Residue {
                session,
                step,
                values,
                ..
            } => {
                let truth = self.truths.of(session, step);
                if let Some(twin) = &truth.twin {
                    assert_eq!(values, twin.residue(), "a wrong r at step {step}");
                }
                let is_new_detector = truth.observed.is_none_or(|at| at <= process.started);
                assert!(is_new_detector, "step {step} observed twice");
                truth.observed = Some(now);
                self.period.observed |= now - truth.measured < PERIOD;
            }
            Event::Started {
                start, position, ..
            } if self.oldest(Role::Sensor) == Some(index) => {
                self.truths.start(start, position);
                self.period.start = Some(start);
            }
            Event::Alarm(alarm) => self.period.alarms.push(alarm),
            Event::Notice(notice) => self.period.notices.push((process.role, notice)),
            _ => {}
        }
    }

    fn check_command(&mut self, values: &[f64], source: Source) {
        match source {
            Source::Controller { session, step, .. } => {
                let truth = self.truths.of(session, step);
                match &truth.twin {
                    Some(twin) => assert_eq!(values, twin.control(), "a wrong u at step {step}"),
                    None => self.unchecked += 1,
                }
                let was_applied = std::mem::replace(&mut truth.applied, true);
                assert!(!was_applied, "step {step} applied twice");
                let in_order = truth.measured >= self.last_applied_at;
                assert!(in_order, "step {step} is out of order");
                (self.last_applied_at, self.holds) = (truth.measured, 0);

                let age = self.now - truth.measured;
                let due = PERIOD * u32::try_from(self.wiring.delay_steps()).unwrap();
                let most = if due.is_zero() {
                    PERIOD
                } else {
                    2 * due + PERIOD * 5 / 4
                };
                assert!(age <= most, "step {step} is stale");
                self.period.controlled |= (due..due + PERIOD).contains(&age);
            }
            Source::Hold => {
                self.holds += 1;
                let is_right = self.holds <= self.most_holds && values[0] == self.applied;
                assert!(is_right, "a wrong hold");
            }
            Source::Safe => assert_eq!(values, [SAFE]),
            _ => {}
        }
        self.applied = values[0];
        self.period.commands.push(source);
    }
}

/// The alarms that were raised, each with the index of its period.
pub(crate) fn raised(periods: &[Period]) -> Vec<(usize, Cause)> {
    let each = periods.iter().enumerate().flat_map(|(index, period)| {
        let raised = period.alarms.iter().filter(|alarm| alarm.is_raised());
        raised.map(move |alarm| (index, alarm.cause()))
    });
    each.collect()
}
