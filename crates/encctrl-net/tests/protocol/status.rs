//! What a holder of the listener's file can learn of a loop.

use std::time::Duration;

use encctrl::Protocol;
use encctrl_net::*;

use crate::files::text_of;
use crate::loops::{provision, provision_delayed};
use crate::sealed::{CONTROL, Seal};
use crate::testbed::{HOP, Packet, ROLES, Testbed, clean, distant, only, tap};

fn presences(status: &LoopStatus) -> [Presence; 4] {
    ROLES.map(|role| status.presence(role))
}

#[test]
fn it_gives_the_round_trip_and_the_steps_served_and_missed() {
    let files = provision_delayed(Protocol::V2, 3);
    let mut bed = Testbed::new(&files);
    (0..10).for_each(|_| drop(bed.idle(&mut distant(60))));
    let mut periods = bed.run(100, &mut |packet: Packet| {
        let is_lost = packet.bytes[1] == CONTROL && [20, 40, 60].contains(&packet.bytes[10]);
        distant(60)(packet)
            .into_iter()
            .filter(|_| !is_lost)
            .collect()
    });
    bed.start(Role::Status);
    while !bed.status().is_complete() {
        periods.push(bed.step(&mut distant(60)));
    }
    let (status, served) = (
        bed.status(),
        periods.iter().filter(|period| period.controlled).count(),
    );
    assert!(status.is_healthy() && periods.len() <= 102, "{status:?}");
    assert!(status.served().unwrap().abs_diff(served as u64) <= 1);
    assert_eq!(
        (status.missed(), status.output()),
        (Some(3), Some(Output::Controlled))
    );
    assert!(
        status
            .round_trip()
            .unwrap()
            .abs_diff(Duration::from_millis(124))
            < HOP
    );
}

#[test]
fn each_dead_role_is_the_one_that_is_silent() {
    let files = provision(Protocol::V2);
    for dead in ROLES {
        let mut bed = Testbed::new(&files);
        bed.start(Role::Status);
        bed.settle(12, &mut clean);
        assert!(bed.status().is_healthy());
        bed.kill(dead);
        bed.run(40, &mut clean);
        let status = bed.status();
        let expected = ROLES.map(|role| {
            if role == dead {
                Presence::Silent
            } else {
                Presence::Alive
            }
        });
        assert_eq!(presences(&status), expected);
        let is_raised = status
            .alarms()
            .map(|alarms| alarms.contains(&AlarmKind::Control));
        assert_eq!(is_raised, (dead != Role::Detector).then_some(true));
        assert!(!status.is_healthy());
    }
}

#[test]
fn spares_second_sensors_and_refusals_are_shown() {
    let files = provision(Protocol::V2);
    let mut bed = Testbed::new(&files);
    bed.settle(30, &mut clean);
    [Role::Controller, Role::Sensor, Role::Status]
        .into_iter()
        .for_each(|role| bed.start(role));
    bed.inject(Packet {
        from: Role::Sensor,
        to: Role::Actuator,
        bytes: vec![0],
        delay: HOP,
    });
    bed.run(50, &mut clean);
    let status = bed.status();
    assert_eq!(ROLES.map(|role| status.instances(role)), [2, 2, 1, 1]);
    assert_eq!(status.refusals(Role::Actuator)[0], (Refusal::Malformed, 1));
    assert!(status.has_two_sensors() && !status.is_healthy());
}

#[test]
fn answers_can_be_neither_replayed_nor_given_for_another_role() {
    let files = provision(Protocol::V2);
    let (mut bed, mut packets) = (Testbed::new(&files), Vec::new());
    bed.start(Role::Status);
    bed.settle(12, &mut tap(&mut packets));
    packets.retain(|packet| packet.to == Role::Status);
    for _ in 0..40 {
        packets.iter().for_each(|old| bed.inject(old.clone()));
        bed.step(&mut only(|packet| packet.to != Role::Status));
    }
    assert_eq!(presences(&bed.status()), [Presence::Silent; 4]);

    bed.kill(Role::Actuator);
    let seal = Seal::of(&text_of(files.controller()), "status");
    bed.run(20, &mut |mut packet: Packet| {
        if let Some(mut answer) = seal
            .open(&packet.bytes, &[])
            .filter(|_| packet.to == Role::Status)
        {
            answer.header[10] = 1;
            packet.bytes = seal.seal(&answer, &[]);
        }
        vec![packet]
    });
    assert_eq!(bed.status().presence(Role::Actuator), Presence::Silent);
    assert!(
        bed.refusals(Role::Status)
            .iter()
            .any(|(why, _)| *why == Refusal::NotAuthentic)
    );
}

#[test]
fn under_protocol_1_the_detector_speaks_and_the_others_are_left_in_peace() {
    use Presence::{Alive, Silent, Unknown};
    let files = provision(Protocol::V1);
    let mut bed = Testbed::new(&files);
    bed.settle(3, &mut clean);
    bed.start(Role::Status);
    assert!(
        bed.run(30, &mut clean)
            .iter()
            .all(|period| period.refusals.is_empty())
    );
    let status = bed.status();
    assert_eq!(presences(&status), [Alive, Unknown, Unknown, Alive]);
    assert!(status.is_complete() && status.is_healthy() && status.served().is_none());
    bed.kill(Role::Sensor);
    bed.run(30, &mut clean);
    assert_eq!(presences(&bed.status()), [Silent, Unknown, Unknown, Alive]);
    assert_eq!(bed.status().alarms(), Some(&[AlarmKind::Silence][..]));
}
