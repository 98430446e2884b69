//! Protocol 1's bytes on the wire. This file plays the other end from docs/protocol.md, and shares no code with
//! the crate.

use std::fs;
use std::time::{Duration, UNIX_EPOCH};

use encctrl_net::*;
use hmac::{Hmac, KeyInit, Mac};

use crate::GOLDEN;
use crate::files::{field, golden};

const NOW: Duration = Duration::from_secs(1);
const HEADER: usize = 22;
const TAG: usize = 16;

pub(crate) fn unhex(digits: &str) -> Vec<u8> {
    base16ct::lower::decode_vec(digits).unwrap()
}

fn key(link: &str) -> Vec<u8> {
    let name = format!("key_{link}");
    let files = [Role::Sensor, Role::Controller].map(golden);
    unhex(files.iter().find_map(|text| field(text, &name)).unwrap())
}

fn tag(key: &[u8], text: &[u8], seed: &[u8]) -> Vec<u8> {
    let mac = Hmac::<sha2::Sha256>::new_from_slice(key).unwrap();
    mac.chain_update(text)
        .chain_update(seed)
        .finalize()
        .as_bytes()[..TAG]
        .to_vec()
}

fn seal(key: &[u8], text: &[u8], seed: &[u8]) -> Vec<u8> {
    [text, &tag(key, text, seed)].concat()
}

fn untagged(frame: &[u8]) -> &[u8] {
    &frame[..frame.len() - TAG]
}

fn header(kind: u8, seed: &[u8], step: u64, clock: Duration) -> Vec<u8> {
    let id = unhex(field(&golden(Role::Sensor), "loop_id").unwrap());
    let ticks = (clock.as_micros() / 10).to_le_bytes();
    [
        &[1, kind],
        &id[..],
        &seed[..4],
        &step.to_le_bytes()[..6],
        &ticks[..6],
    ]
    .concat()
}

fn load<F: RoleFile>() -> F {
    F::read(golden(F::ROLE).as_bytes()).unwrap()
}

fn one_frame(out: &mut Outbox, to: Role) -> Vec<u8> {
    let [(role, frame)] = out.drain_frames().collect::<Vec<_>>().try_into().unwrap();
    assert_eq!(role, to);
    frame
}

/// The values with this name in the recorded session, one for each step.
fn recorded(name: &str) -> Vec<String> {
    let text = fs::read_to_string(format!("{GOLDEN}/v1/session.txt")).unwrap();
    text.lines()
        .filter_map(|line| Some(field(line, name)?.to_owned()))
        .collect()
}

fn seed() -> Vec<u8> {
    unhex(&recorded("seed")[0])
}

/// Checks a receiver's challenge, and makes the answer of the recorded session's sensor.
fn answer<N: Node>(node: &mut N) -> Vec<u8> {
    let (key, mut out) = (key(&format!("sensor_{}", N::ROLE)), Outbox::default());
    node.connected(NOW, &mut out);
    let challenge = one_frame(&mut out, Role::Sensor);
    let (nonce, asked) = (&challenge[HEADER + 1..][..16], &challenge[16..HEADER]);
    let code = match N::ROLE {
        Role::Controller => 0,
        Role::Actuator => 1,
        _ => 2,
    };
    let expected = [&header(2, &[0; 4], 0, NOW), &[code][..], nonce].concat();
    assert_eq!(challenge, seal(&key, &expected, &[]));
    seal(
        &key,
        &[&header(3, &seed(), 0, NOW), nonce, asked, &seed()].concat(),
        &[],
    )
}

fn joined<N: Node>(mut node: N) -> N {
    let answer = answer(&mut node);
    node.receive(NOW, &answer, &mut Outbox::default()).unwrap();
    node
}

fn controller() -> ControllerNode {
    joined(ControllerNode::new(&load()).unwrap())
}

fn actuator() -> ActuatorNode {
    joined(ActuatorNode::new(&load(), &ActuatorOptions::default(), NOW).unwrap())
}

fn detector() -> DetectorNode {
    DetectorNode::new(&load(), &DetectorOptions::default(), NOW).unwrap()
}

fn first_control_frame() -> Vec<u8> {
    let mut out = Outbox::default();
    controller()
        .receive(NOW, &unhex(&recorded("to_controller")[0]), &mut out)
        .unwrap();
    one_frame(&mut out, Role::Actuator)
}

#[test]
fn a_session_of_version_1_gives_the_same_bytes_and_values() {
    let (mut controller, mut actuator, mut detector) =
        (controller(), actuator(), joined(detector()));
    let [to_controller, to_detector, control_tag, u, r] =
        ["to_controller", "to_detector", "control_tag", "u", "r"].map(recorded);
    let (mut out, mut alarms) = (Outbox::default(), Vec::new());
    assert_eq!(u.len(), 12);
    for step in 0..u.len() {
        let now = NOW + Duration::from_millis(100 * step as u64);
        controller
            .receive(now, &unhex(&to_controller[step]), &mut out)
            .unwrap();
        let control = one_frame(&mut out, Role::Actuator);
        let control_header = header(6, &seed(), step as u64, now);
        let ticket = tag(&key("sensor_actuator"), &control_header, &seed());
        assert_eq!(control[..HEADER + TAG], [control_header, ticket].concat());
        let control_tag = unhex(&control_tag[step]);
        assert_eq!(
            tag(&key("controller_actuator"), untagged(&control), &seed()),
            control_tag
        );

        actuator.receive(now, &control, &mut out).unwrap();
        detector
            .receive(now, &unhex(&to_detector[step]), &mut out)
            .unwrap();
        let mut values = Vec::new();
        for event in out.drain_events() {
            match event {
                Event::Command { values: u, .. } => values.push(u[0].to_string()),
                Event::Residue { values: r, .. } => values.push(r[0].to_string()),
                Event::Alarm(alarm) => alarms.push(detector.alarm_line(&alarm, UNIX_EPOCH + now)),
                _ => {}
            }
        }
        assert_eq!(values, [&u[step][..], &r[step]]);
    }
    assert_eq!((alarms.len(), &alarms), (1, &recorded("alarm")));
}

#[test]
fn an_alarm_cannot_be_cut_or_changed() {
    let (listener, line) = (
        load::<ListenerFile>(),
        recorded("alarm").remove(0).into_bytes(),
    );
    assert_eq!(listener.verify(&line), Ok(()));
    for place in 0..line.len() {
        let mut changed = line.clone();
        changed[place] ^= 1;
        assert!(listener.verify(&changed).is_err() && listener.verify(&line[..place]).is_err());
    }
}

/// Gives `node` every cut of `frame`, with and without a right tag, and a change at every byte. Only
/// the whole frame may be taken.
fn only_whole(node: &mut impl Node, frame: &[u8], link: &str, seed: &[u8]) {
    let (key, mut out) = (key(link), Outbox::default());
    let longer = seal(&key, &[untagged(frame), &[0]].concat(), seed);
    assert!(node.receive(NOW, &longer, &mut out).is_err());
    for place in 0..frame.len() {
        let mut changed = frame.to_vec();
        changed[place] ^= 1 << (place % 8);
        let retagged = seal(&key, &frame[..place.min(frame.len() - TAG - 1)], seed);
        for damaged in [&frame[..place], &changed, &retagged] {
            assert!(
                node.receive(NOW, damaged, &mut out).is_err(),
                "{link}, byte {place}"
            );
        }
    }
    assert_eq!(out.drain_events().count(), 0);
    assert_eq!(node.receive(NOW, frame, &mut out), Ok(()));
}

#[test]
fn receivers_take_only_whole_frames() {
    let first = |name| unhex(&recorded(name)[0]);
    only_whole(
        &mut controller(),
        &first("to_controller"),
        "sensor_controller",
        &seed(),
    );
    only_whole(
        &mut actuator(),
        &first_control_frame(),
        "controller_actuator",
        &seed(),
    );

    let mut detector = detector();
    let answer = answer(&mut detector);
    let announce = seal(&key("sensor_detector"), &header(1, &seed(), 0, NOW), &[]);
    only_whole(&mut detector, &announce, "sensor_detector", &[]);
    only_whole(&mut detector, &answer, "sensor_detector", &[]);
    only_whole(
        &mut detector,
        &first("to_detector"),
        "sensor_detector",
        &seed(),
    );
}

#[test]
fn a_sensor_answers_whole_challenges_and_repairs() {
    let (mut sensor, mut out) = (SensorNode::new(&load()).unwrap(), Outbox::default());
    let (key, nonce, asked) = (
        key("sensor_controller"),
        [7; 16],
        header(2, &[0; 4], 0, 5 * NOW),
    );
    sensor.measure(NOW, &[0.1], &[0.2], &mut out).unwrap();
    let (_, samples) = out
        .drain_frames()
        .find(|(to, _)| *to == Role::Controller)
        .unwrap();

    let challenge = seal(&key, &[&asked[..], &[0], &nonce].concat(), &[]);
    sensor.receive(NOW, &challenge, &mut out).unwrap();
    let answer = one_frame(&mut out, Role::Controller);
    let seed = &untagged(&answer)[HEADER + 22..];
    let expected = [&header(3, seed, 1, NOW), &nonce[..], &asked[16..], seed].concat();
    assert_eq!(answer, seal(&key, &expected, &[]));
    assert_eq!(samples[..HEADER], header(4, seed, 0, NOW));
    assert_eq!(samples, seal(&key, untagged(&samples), seed));

    let repair = seal(
        &key,
        &[header(5, seed, 0, Duration::ZERO), vec![1, 0, 0, 0]].concat(),
        seed,
    );
    sensor.receive(NOW, &repair, &mut out).unwrap();
    assert_eq!(one_frame(&mut out, Role::Controller), samples);

    only_whole(&mut sensor, &challenge, "sensor_controller", &[]);
    only_whole(&mut sensor, &repair, "sensor_controller", seed);
    let mut flood = (0..100).map(|_| sensor.receive(NOW, &repair, &mut out));
    assert!(flood.nth(4).is_some() && flood.all(|taken| taken == Err(Refusal::TooFrequent)));
}

#[test]
fn a_dishonest_controller_gets_one_try_for_each_measurement() {
    let (honest, key) = (first_control_frame(), key("controller_actuator"));
    let forged = |place: usize| {
        let mut text = untagged(&honest).to_vec();
        text[place] ^= 1;
        seal(&key, &text, &seed())
    };
    let (mut actuator, mut out) = (actuator(), Outbox::default());
    // It can invent neither a step nor a time.
    for place in [10, 16] {
        assert_eq!(
            actuator.receive(NOW, &forged(place), &mut out),
            Err(Refusal::NotAuthentic)
        );
    }
    let huge_clear_term = forged(honest.len() - TAG - 2);
    assert_eq!(
        actuator.receive(NOW, &huge_clear_term, &mut out),
        Err(Refusal::OutOfRange)
    );
    assert_eq!(
        actuator.receive(NOW, &honest, &mut out),
        Err(Refusal::Replayed)
    );
    let events: Vec<_> = out.drain_events().collect();
    assert!(matches!(
        events[..],
        [Event::Command {
            source: Source::Safe,
            ..
        }]
    ));
}
