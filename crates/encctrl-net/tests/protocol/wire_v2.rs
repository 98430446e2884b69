//! Protocol 2's bytes on the wire, against the recorded session. `check_frames.py`, beside that
//! session, holds the same bytes to docs/protocol.md.

use std::fs;
use std::time::{Duration, UNIX_EPOCH};

use encctrl::Protocol;
use encctrl_net::*;

use crate::GOLDEN;
use crate::files::{field, golden_of};
use crate::sealed::{self, ANSWER, CHECKPOINT, CONTROL, Opened, REPORT, SAMPLES, Seal, WINDOW};
use crate::testbed::{PERIOD, ROLES};
use crate::wire::unhex;

const NOW: Duration = Duration::from_secs(1);
const VITALS: u8 = 13;

fn load<F: RoleFile>() -> F {
    F::read(golden_of(Protocol::V2, F::ROLE).as_bytes()).unwrap()
}

fn seal_between(one: Role, other: Role) -> Seal {
    let (first, second) = (one.min(other), one.max(other));
    if second != Role::Status {
        return Seal::of(
            &golden_of(Protocol::V2, first),
            &format!("{first}_{second}"),
        );
    }
    let listener = golden_of(Protocol::V2, Role::Listener);
    let key = unhex(field(&listener, "key_detector_listener").unwrap());
    Seal::new(&sealed::derive(&key, &format!("{first} status")))
}

fn recorded(name: &str) -> Vec<String> {
    let text = fs::read_to_string(format!("{GOLDEN}/v2/session.txt")).unwrap();
    let values = text.lines().filter_map(|line| field(line, name));
    values.map(str::to_owned).collect()
}

/// The recorded frames of one kind on one link.
fn frames(from: Role, to: Role, kind: u8) -> Vec<Vec<u8>> {
    let prefix = format!("{from} {to} ");
    let frame = |line: &String| Some(unhex(line.strip_prefix(&prefix)?.split(' ').next()?));
    let all: Vec<_> = recorded("frame").iter().filter_map(frame).collect();
    all.into_iter().filter(|frame| frame[1] == kind).collect()
}

fn seed() -> Vec<u8> {
    let answer = &frames(Role::Sensor, Role::Actuator, ANSWER)[0];
    (seal_between(Role::Sensor, Role::Actuator).seed_in(answer)).unwrap()
}

/// Connects a node, and gives the id in the nonce of its first frame.
fn connect(node: &mut impl Node, now: Duration) -> Vec<u8> {
    let mut out = Outbox::default();
    node.connected(now, &mut out);
    out.drain_frames().next().unwrap().1[22..38].to_vec()
}

/// A recorded answer, as it would be to the process with this id.
fn readdressed(from: Role, to: Role, kind: u8, id: &[u8]) -> Vec<u8> {
    let seal = seal_between(from, to);
    let mut answer = seal.open(&frames(from, to, kind)[0], &[]).unwrap();
    answer.body[..16].copy_from_slice(id);
    seal.seal(&answer, &[])
}

fn joined<N: Node>(mut node: N) -> N {
    let answer = readdressed(Role::Sensor, N::ROLE, ANSWER, &connect(&mut node, NOW));
    node.receive(NOW, &answer, &mut Outbox::default()).unwrap();
    node
}

fn receivers() -> (ControllerNode, ActuatorNode, DetectorNode) {
    (
        joined(ControllerNode::new(&load()).unwrap()),
        joined(ActuatorNode::new(&load(), &ActuatorOptions::default(), NOW).unwrap()),
        joined(DetectorNode::new(&load(), &DetectorOptions::default(), NOW).unwrap()),
    )
}

#[test]
fn a_session_of_version_2_gives_the_same_bytes_and_values() {
    let ((mut controller, mut actuator, mut detector), seed) = (receivers(), seed());
    let requests = frames(Role::Sensor, Role::Controller, SAMPLES);
    let disclosures = frames(Role::Sensor, Role::Detector, SAMPLES);
    let replies = frames(Role::Controller, Role::Actuator, CONTROL);
    let seal = seal_between(Role::Controller, Role::Actuator);
    let content = |frame: &[u8]| {
        seal.open(frame, &seed)
            .map(|Opened { header, body, .. }| (header, body))
    };
    let (mut out, mut now) = (Outbox::default(), NOW);
    let (mut u, mut r, mut alarms) = (Vec::new(), Vec::new(), Vec::new());
    for (step, request) in requests.iter().enumerate() {
        controller.receive(now, request, &mut out).unwrap();
        let (_, reply) = out.drain_frames().next().unwrap();
        assert!(content(&reply).is_some() && content(&reply) == content(&replies[step]));
        actuator.receive(now, &replies[step], &mut out).unwrap();
        detector.receive(now, &disclosures[step], &mut out).unwrap();
        out.drain_frames().for_each(drop);
        now += PERIOD * u32::from(step + 1 < requests.len());
        let time = UNIX_EPOCH + NOW + PERIOD * u32::try_from(step).unwrap();
        for event in out.drain_events() {
            match event {
                Event::Command { values, .. } => u.push(values[0].to_string()),
                Event::Residue { values, .. } => r.push(values[0].to_string()),
                Event::Alarm(alarm) => alarms.push(detector.alarm_line(&alarm, time)),
                _ => {}
            }
        }
    }
    now += Duration::from_millis(250);
    let stopped = frames(Role::Actuator, Role::Detector, REPORT)
        .pop()
        .unwrap();
    detector.receive(now, &stopped, &mut out).unwrap();
    if let Some(Event::Alarm(alarm)) = out.drain_events().next() {
        alarms.push(detector.alarm_line(&alarm, UNIX_EPOCH + now));
    }
    assert_eq!((u.len(), alarms.len()), (7, 3));
    assert_eq!([u, r, alarms], ["u", "r", "alarm"].map(recorded));
}

#[test]
fn a_sensor_resumes_from_the_recorded_window() {
    let options = SensorOptions::default().resume(true);
    let (mut sensor, mut out) = (
        SensorNode::with_options(&load(), &options).unwrap(),
        Outbox::default(),
    );
    let id = connect(&mut sensor, NOW);
    for (from, kind) in [(Role::Controller, WINDOW), (Role::Actuator, CHECKPOINT)] {
        let answer = readdressed(from, Role::Sensor, kind, &id);
        sensor.receive(NOW, &answer, &mut out).unwrap();
    }
    let started = out.drain_events().next();
    assert!(matches!(
        started,
        Some(Event::Started {
            start: Start::Resumed,
            position: 7,
            ..
        })
    ));
}

#[test]
fn the_recorded_answers_give_the_recorded_status() {
    let (mut node, now) = (StatusNode::new(&load()).unwrap(), 2 * NOW);
    let id = connect(&mut node, now);
    for role in ROLES {
        let answer = readdressed(role, Role::Status, VITALS, &id);
        node.receive(now, &answer, &mut Outbox::default()).unwrap();
    }
    let status = serde_json::to_string(&node.status(now)).unwrap();
    assert_eq!([status], recorded("status")[..]);
}

/// Gives `node` every cut of `frame`, with and without a right seal, and a change at every byte. Only
/// the whole frame may be taken.
fn only_whole<N: Node>(node: &mut N, from: Role, frame: &[u8], seed: &[u8]) {
    let (seal, mut out) = (seal_between(from, N::ROLE), Outbox::default());
    let whole = seal.open(frame, seed).unwrap();
    for length in (0..=whole.body.len() + 1).filter(|length| *length != whole.body.len()) {
        let mut other = whole.clone();
        other.body.resize(length, 0);
        assert!(
            node.receive(NOW, &seal.seal(&other, seed), &mut out)
                .is_err(),
            "{length}"
        );
    }
    for place in 0..frame.len() {
        let mut changed = frame.to_vec();
        changed[place] ^= 1 << (place % 8);
        for damaged in [&frame[..place], &changed] {
            let is_refused = node.receive(NOW, damaged, &mut out).is_err();
            // A report that names another session is passed over without complaint.
            assert!(
                is_refused || (frame[1] == REPORT && (6..10).contains(&place)),
                "byte {place}"
            );
        }
    }
    assert_eq!(out.drain_events().count(), 0);
    assert_eq!(node.receive(NOW, frame, &mut out), Ok(()));
}

#[test]
fn nodes_take_only_whole_frames() {
    use Role::{Actuator, Controller, Detector, Sensor};
    let ((mut controller, mut actuator, mut detector), seed) = (receivers(), seed());
    let first = |from, to, kind| frames(from, to, kind).remove(0);
    only_whole(
        &mut controller,
        Sensor,
        &first(Sensor, Controller, SAMPLES),
        &seed,
    );
    only_whole(
        &mut actuator,
        Controller,
        &first(Controller, Actuator, CONTROL),
        &seed,
    );
    only_whole(
        &mut detector,
        Sensor,
        &first(Sensor, Detector, SAMPLES),
        &seed,
    );
    only_whole(
        &mut detector,
        Actuator,
        &first(Actuator, Detector, REPORT),
        &seed,
    );
    only_whole(&mut actuator, Sensor, &first(Sensor, Actuator, 9), &[]);
    only_whole(
        &mut actuator,
        Role::Status,
        &first(Role::Status, Actuator, 12),
        &[],
    );

    let mut controller = ControllerNode::new(&load()).unwrap();
    let answer = readdressed(Sensor, Controller, ANSWER, &connect(&mut controller, NOW));
    only_whole(&mut controller, Sensor, &answer, &[]);
    let options = SensorOptions::default().resume(true);
    let mut sensor = SensorNode::with_options(&load(), &options).unwrap();
    let checkpoint = readdressed(Actuator, Sensor, CHECKPOINT, &connect(&mut sensor, NOW));
    only_whole(&mut sensor, Actuator, &checkpoint, &[]);
    only_whole(&mut sensor, Detector, &first(Detector, Sensor, 2), &[]);
}

#[test]
fn neither_protocol_takes_the_others_frames() {
    let text = golden_of(Protocol::V2, Role::Controller);
    let downgraded = sealed::with_field(&text, "encctrl_role_file", "1");
    let mut first =
        ControllerNode::new(&ControllerFile::read(downgraded.as_bytes()).unwrap()).unwrap();
    let (mut sensor, mut out) = (SensorNode::new(&load()).unwrap(), Outbox::default());
    first.connected(NOW, &mut out);
    let (_, challenge) = out.drain_frames().next().unwrap();
    assert_eq!(
        sensor.receive(NOW, &challenge, &mut out),
        Err(Refusal::Version)
    );
    let announcement = &frames(Role::Sensor, Role::Controller, 1)[0];
    assert_eq!(
        first.receive(NOW, announcement, &mut out),
        Err(Refusal::Version)
    );
}
