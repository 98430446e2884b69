//! Protocol 2's controller: dishonest, doubled, on a thin link, and what it and the broker can see.

use std::collections::HashSet;
use std::time::Duration;

use encctrl::Protocol;
use encctrl_net::*;
use serde_json::Value;

use crate::files::{field, text_of};
use crate::loops::{provision, provision_delayed, provision_long};
use crate::sealed::{self, CONTROL, Opened, SAMPLES, Seal};
use crate::testbed::{AnyNode, HOP, PERIOD, Packet, Period, ROLES, Testbed, clean, raised, tap};

/// The length of a body or of a tag in a reply.
fn width(files: &Provisioning) -> usize {
    files.sensor().plan().modulus_bits().div_ceil(8) as usize
}

/// Runs a loop for a while, and gives its session's seed and its replies, as its controller knows them.
fn eavesdrop(files: &Provisioning, bed: &mut Testbed<'_>) -> (Vec<u8>, Vec<Opened>) {
    let (text, mut packets) = (text_of(files.controller()), Vec::new());
    bed.settle(12, &mut tap(&mut packets));
    let [sensor, actuator] =
        ["sensor_controller", "controller_actuator"].map(|link| Seal::of(&text, link));
    let frames = packets.iter().map(|packet| &packet.bytes[..]);
    let seed = frames
        .clone()
        .rev()
        .find_map(|frame| sensor.seed_in(frame))
        .unwrap();
    let replies = frames
        .filter_map(|frame| actuator.open(frame, &seed))
        .collect();
    (seed, replies)
}

fn is_refusing(cause: Cause) -> bool {
    matches!(
        cause,
        Cause::Control {
            reason: ControlFault::Refusing,
            ..
        }
    )
}

#[track_caller]
fn assert_all_refused(periods: &[Period], refusal: Refusal) {
    for period in periods {
        assert_eq!(period.refusals, [(Role::Actuator, refusal)]);
        assert!(!period.controlled && period.commands.len() <= 1);
    }
    assert!(
        raised(&periods[..1])
            .iter()
            .any(|(_, cause)| is_refusing(*cause))
    );
}

#[test]
fn a_controller_with_halved_taps_is_refused_counted_and_named() {
    let files = provision(Protocol::V2);
    let text = text_of(files.controller());
    let mut plan: Value = serde_json::from_str(field(&text, "plan").unwrap()).unwrap();
    for tap in plan["law"]["controls"][0]["taps"].as_array_mut().unwrap() {
        *tap = (tap.as_str().unwrap().parse::<i128>().unwrap() / 2)
            .to_string()
            .into();
    }
    let halved = sealed::with_field(&text, "plan", &plan.to_string());
    let halved = ControllerNode::new(&ControllerFile::read(halved.as_bytes()).unwrap());

    let mut bed = Testbed::new(&files);
    bed.settle(12, &mut clean);
    bed.kill(Role::Controller);
    bed.adopt(
        Role::Controller,
        AnyNode::Controller(halved.unwrap().into()),
    );
    bed.idle(&mut clean);
    assert_all_refused(&bed.run(60, &mut clean), Refusal::WrongSum);
    assert_eq!(bed.refusals(Role::Actuator), [(Refusal::WrongSum, 60)]);
    assert_eq!(Refusal::WrongSum.name(), "wrong_sum");
}

#[test]
fn no_edit_of_a_reply_is_applied() {
    let (files, other_loop) = (provision(Protocol::V2), provision(Protocol::V2));
    let (width, sums) = (width(&files), 2 * width(&files));
    let (_, of_other_loop) = eavesdrop(&other_loop, &mut Testbed::new(&other_loop));
    let (_, of_other_session) = eavesdrop(&files, &mut Testbed::new(&files));
    let (other_loop, other_session) = (&of_other_loop[11].body, &of_other_session[11].body);

    // Each edit is given the reply, and the true reply to an earlier step.
    type Edit<'a> = &'a dyn Fn(&mut Vec<u8>, &[u8]);
    let edits: [(Edit<'_>, Refusal); 10] = [
        (&|reply, _| reply[0] ^= 1, Refusal::WrongSum),
        (&|reply, _| reply[width] ^= 1, Refusal::WrongSum),
        (
            &|reply, _| reply[..sums].rotate_left(width),
            Refusal::WrongSum,
        ),
        (&|reply, _| reply[..sums].fill(0), Refusal::WrongSum),
        (
            &|reply, earlier| reply[..sums].copy_from_slice(&earlier[..sums]),
            Refusal::WrongSum,
        ),
        (
            &|reply, _| reply[..sums].copy_from_slice(&other_session[..sums]),
            Refusal::WrongSum,
        ),
        (
            &|reply, earlier| *reply = earlier.to_vec(),
            Refusal::BadTicket,
        ),
        (
            &|reply, _| *reply = other_session.clone(),
            Refusal::BadTicket,
        ),
        (&|reply, _| *reply = other_loop.clone(), Refusal::BadTicket),
        (&|reply, _| reply.push(0), Refusal::Malformed),
    ];
    let seal = Seal::of(&text_of(files.controller()), "controller_actuator");
    for (edit, refusal) in edits {
        let mut bed = Testbed::new(&files);
        let (seed, replies) = eavesdrop(&files, &mut bed);
        let periods = bed.run(8, &mut |mut packet: Packet| {
            if let Some(mut reply) = seal.open(&packet.bytes, &seed) {
                edit(&mut reply.body, &replies[11].body);
                packet.bytes = seal.seal(&reply, &seed);
            }
            vec![packet]
        });
        assert_all_refused(&periods, refusal);
        assert!(bed.step(&mut clean).controlled);
    }
}

#[test]
fn a_step_has_one_try_and_a_late_reply_cannot_be_made_young() {
    let files = provision(Protocol::V2);
    let (mut bed, text) = (Testbed::new(&files), text_of(files.controller()));
    let ((seed, _), seal) = (
        eavesdrop(&files, &mut bed),
        Seal::of(&text, "controller_actuator"),
    );
    let period = bed.step(&mut |packet: Packet| {
        let forged = seal.open(&packet.bytes, &seed).map(|mut reply| {
            reply.body[0] ^= 1;
            let bytes = seal.seal(&reply, &seed);
            Packet {
                bytes,
                ..packet.clone()
            }
        });
        forged.into_iter().chain([packet]).collect()
    });
    let refusals = [Refusal::WrongSum, Refusal::Replayed].map(|why| (Role::Actuator, why));
    assert_eq!(period.refusals, refusals);

    bed.step(&mut |mut packet: Packet| {
        if let Some(mut reply) = seal.open(&packet.bytes, &seed) {
            reply.header[16..].fill(0x7f);
            (packet.bytes, packet.delay) = (seal.seal(&reply, &seed), PERIOD + HOP);
        }
        vec![packet]
    });
    assert_eq!(
        bed.idle(&mut clean).refusals,
        [(Role::Actuator, Refusal::Stale)]
    );
}

#[test]
fn a_second_controller_takes_over_with_no_step_lost_and_no_complaint() {
    for files in [provision(Protocol::V2), provision_delayed(Protocol::V2, 2)] {
        let mut bed = Testbed::new(&files);
        bed.settle(30, &mut clean);
        for _ in 0..3 {
            bed.start(Role::Controller);
            bed.step(&mut clean);
            let mut periods = bed.run(30, &mut clean);
            bed.kill(Role::Controller);
            periods.extend(bed.run(30, &mut clean));
            for period in periods {
                let is_quiet = period.refusals.is_empty() && period.alarms.is_empty();
                assert!(
                    period.controlled && period.commands.len() == 1 && is_quiet,
                    "{period:?}"
                );
            }
        }
    }
}

#[test]
fn a_controller_on_64_kilobits_serves_every_step_and_recovers_from_a_restart() {
    // A frame comes with about this much of topic, MQTT, TLS and TCP.
    const WRAPPING: usize = 120;
    let files = provision_long(60);
    assert!(
        Traffic::of(files.sensor().plan(), Protocol::V2, Role::Controller).step_frame_bytes()
            <= 128
    );
    let mut bed = Testbed::new(&files);
    // How long the queue towards the controller, and the one from it, still need.
    let mut busy = [Duration::ZERO; 2];
    let mut served = Vec::new();
    bed.idle(&mut clean);
    for step in 0..300 {
        if step == 200 {
            bed.restart(Role::Controller);
        }
        let period = bed.step(&mut |mut packet: Packet| {
            if let Some(way) = [packet.to, packet.from]
                .iter()
                .position(|end| *end == Role::Controller)
            {
                busy[way] +=
                    Duration::from_secs_f64((packet.bytes.len() + WRAPPING) as f64 / 8000.0);
                packet.delay += busy[way];
            }
            vec![packet]
        });
        busy = busy.map(|busy| busy.saturating_sub(PERIOD));
        served.push(period.controlled);
    }
    let missed: Vec<_> = (0..300).filter(|step| !served[*step]).collect();
    // The window is 7 kB, and the link has 5 kB/s to spare.
    assert!(
        missed.iter().all(|step| (200..220).contains(step)),
        "{missed:?}"
    );
}

#[test]
fn a_controller_holds_under_30_kilobytes_a_loop() {
    let files = provision_long(60);
    let mut bed = Testbed::new(&files);
    bed.kill(Role::Controller);
    // Read from its text, so that it has a copy of the plan to itself.
    let file = ControllerFile::read(&files.controller().to_bytes()[..]);
    let node = ControllerNode::new(&file.unwrap()).unwrap();
    bed.adopt(Role::Controller, AnyNode::Controller(node.into()));
    bed.settle(100, &mut clean);
    let held = -allocation_counter::measure(|| bed.kill(Role::Controller)).bytes_current;
    assert!((5_000..30_000).contains(&held), "{held}");
}

#[test]
fn no_nonce_repeats_across_restarts() {
    let files = provision(Protocol::V2);
    let (mut bed, mut packets) = (Testbed::new(&files), Vec::new());
    bed.start(Role::Status);
    for role in ROLES.into_iter().chain([Role::Status]).cycle().take(20) {
        bed.restart(role);
        bed.run(5, &mut tap(&mut packets));
    }
    let nonces: HashSet<_> = packets.iter().map(|packet| &packet.bytes[22..46]).collect();
    assert!(nonces.len() == packets.len() && packets.len() > 400);
}

#[test]
fn the_controllers_keys_open_no_other_link_and_sizes_say_nothing() {
    let files = provision(Protocol::V2);
    let text = text_of(files.controller());
    let links = ["sensor_controller", "controller_actuator", "status"];
    let secrets: Vec<_> = text.lines().filter(|line| line.contains("key")).collect();
    assert_eq!(secrets.len(), links.len());
    let seals = links.map(|link| Seal::of(&text, link));

    let [calm, attacked] = [0.0, 5.0].map(|attack| {
        let (mut bed, mut packets) = (Testbed::new(&files), Vec::new());
        let (seed, _) = eavesdrop(&files, &mut bed);
        bed.start(Role::Status);
        bed.attack = attack;
        bed.run(30, &mut tap(&mut packets));
        for Packet {
            from, to, bytes, ..
        } in &packets
        {
            let opens = |seal: &Seal| seal.open(bytes, &seed).or(seal.open(bytes, &[])).is_some();
            assert_eq!(
                seals.iter().any(opens),
                [*from, *to].contains(&Role::Controller)
            );
        }
        let steps = packets
            .iter()
            .filter(|packet| [SAMPLES, CONTROL].contains(&packet.bytes[1]));
        steps
            .map(|packet| (packet.to, packet.bytes.len()))
            .collect::<Vec<_>>()
    });
    assert_eq!(calm, attacked);
}
