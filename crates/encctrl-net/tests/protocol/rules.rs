//! One rule of the protocol at a time.

use std::collections::HashSet;
use std::time::Duration;

use encctrl::Protocol;
use encctrl_net::*;

use crate::loops::{PROTOCOLS, planner, provision, provision_plan};
use crate::testbed::{HOLD, HOP, PERIOD, Packet, ROLES, Testbed, clean, only, tap};

#[test]
fn a_one_channel_frame_has_at_most_160_bytes() {
    for (planner, is_wide) in [(planner(1e-2), false), (planner(1e-9), true)] {
        let files = provision_plan(Protocol::V1, &planner.plan().unwrap());
        let plan = files.sensor().plan();
        assert_eq!(plan.modulus_bits() > 64, is_wide);
        let (mut sensor, mut out) = (SensorNode::new(files.sensor()).unwrap(), Outbox::default());
        for _ in 0..plan.window() + 8 {
            sensor
                .measure(Duration::ZERO, &[0.1], &[0.2], &mut out)
                .unwrap();
        }
        let frames: Vec<_> = out.drain_frames().collect();
        assert!(frames.iter().all(|(_, frame)| frame.len() <= 160));
        let last = frames.iter().rfind(|(to, _)| *to == Role::Controller);
        assert_eq!(last.unwrap().1.len(), sample_frame_bytes(plan));
    }
}

#[test]
fn every_start_from_one_file_has_new_masks() {
    let files = provision(Protocol::V1);
    let mut seen = HashSet::new();
    for _ in 0..20 {
        let (mut sensor, mut out) = (SensorNode::new(files.sensor()).unwrap(), Outbox::default());
        sensor
            .measure(Duration::ZERO, &[0.1], &[0.2], &mut out)
            .unwrap();
        let (_, frame) = out
            .drain_frames()
            .find(|(to, _)| *to == Role::Detector)
            .unwrap();
        // The first column of the measurement, then that of the reference.
        let width = files.sensor().plan().modulus_bits().div_ceil(8) as usize;
        for column in frame[22..].chunks(width).take(2) {
            assert!(seen.insert(column.to_vec()));
        }
    }
}

#[test]
fn a_recording_is_refused_even_by_restarted_receivers() {
    for files in PROTOCOLS.map(provision) {
        let (mut bed, mut recording) = (Testbed::new(&files), Vec::new());
        bed.settle(12, &mut tap(&mut recording));
        for restarted in [&[][..], &ROLES[1..], &ROLES] {
            restarted.iter().for_each(|role| bed.restart(*role));
            for (packet, place) in recording.iter().zip(0..) {
                bed.inject(Packet {
                    delay: place * HOP,
                    ..packet.clone()
                });
            }
            for _ in 0..3 {
                // Without the live sensor, the replay is all that the receivers have.
                let period = bed.idle(&mut only(|packet| packet.to != Role::Sensor));
                let is_fallback = |source: &Source| matches!(source, Source::Hold | Source::Safe);
                assert!(period.commands.iter().all(is_fallback) && !period.observed);
            }
        }
        bed.restart(Role::Sensor);
        bed.settle(3, &mut clean);
    }
}

#[test]
fn a_held_back_answer_cannot_revive_an_ended_session() {
    for files in PROTOCOLS.map(provision) {
        let (mut now, mut out) = (Duration::ZERO, Outbox::default());
        let mut detector =
            DetectorNode::new(files.detector(), &DetectorOptions::default(), now).unwrap();
        let challenges = [0, 1].map(|_| {
            now += PERIOD;
            detector.connected(now, &mut out);
            out.drain_frames().next().unwrap().1
        });
        // The old sensor answers the later challenge, and stops. The new one is shown the earlier.
        let [old, new] = [1, 0].map(|which| {
            let mut sensor = SensorNode::new(files.sensor()).unwrap();
            sensor.receive(now, &challenges[which], &mut out).unwrap();
            out.drain_frames().next().unwrap().1
        });
        assert_eq!(detector.receive(now, &new, &mut out), Ok(()));
        assert_eq!(
            detector.receive(now, &old, &mut out),
            Err(Refusal::Replayed)
        );
    }
}

#[test]
fn a_frame_for_one_link_is_refused_on_another() {
    for files in PROTOCOLS.map(provision) {
        let mut bed = Testbed::new(&files);
        bed.settle(2, &mut clean);
        let period = bed.step(&mut |packet: Packet| {
            let to = match packet.to {
                Role::Detector => Role::Controller,
                _ => Role::Detector,
            };
            vec![Packet { to, ..packet }]
        });
        let refused = [Role::Detector, Role::Controller].map(|role| (role, Refusal::NotAuthentic));
        assert_eq!(period.refusals, refused);
    }
}

#[test]
fn an_outage_brings_the_hold_then_the_safe_value_and_an_alarm() {
    for files in PROTOCOLS.map(provision) {
        let mut bed = Testbed::new(&files);
        bed.settle(12, &mut clean);
        let outage: Vec<_> = (0..20).map(|_| bed.step(&mut only(|_| false))).collect();
        let commands: Vec<_> = outage.iter().flat_map(|period| &period.commands).collect();
        let (held, safe) = commands.split_at(HOLD as usize);
        assert_eq!(
            (held, safe),
            (&[&Source::Hold; 3][..], &[&Source::Safe; 17][..])
        );
        // The last measurement was a period before the outage, and the deadline is a second.
        let silent: Vec<_> = (0..20)
            .filter(|step| {
                outage[*step]
                    .alarms
                    .iter()
                    .any(|alarm| alarm.cause() == Cause::Silence)
            })
            .collect();
        assert_eq!(silent, [8]);

        let back = bed.step(&mut clean);
        assert!(back.controlled && back.observed);
        let is_gap = |alarm: &Alarm| {
            matches!(
                alarm.cause(),
                Cause::Gap {
                    missed: 13..=20,
                    ..
                }
            )
        };
        assert!(back.alarms.iter().any(is_gap));
        assert!(
            back.alarms
                .iter()
                .any(|alarm| alarm.cause() == Cause::Silence && !alarm.is_raised())
        );
    }
}

#[test]
fn without_repairs_the_loop_resumes_within_a_window() {
    for files in PROTOCOLS.map(provision) {
        let (mut bed, window) = (Testbed::new(&files), files.sensor().plan().window());
        bed.settle(12, &mut clean);
        for _ in 0..2 * window {
            bed.step(&mut only(|_| false));
        }
        let mut one_way = only(|packet| packet.to != Role::Sensor);
        let missed = (0..=window).position(|_| bed.step(&mut one_way).controlled);
        assert!(missed.is_some_and(|missed| missed > 0));
    }
}

#[test]
fn on_a_clean_network_a_restart_costs_one_step_at_most() {
    for files in PROTOCOLS.map(provision) {
        let mut bed = Testbed::new(&files);
        bed.settle(12, &mut clean);
        for role in ROLES {
            let session = bed.sensor().session();
            bed.restart(role);
            assert_eq!(bed.sensor().session() != session, role == Role::Sensor);
            bed.step(&mut clean);
            for _ in 0..12 {
                let period = bed.step(&mut clean);
                assert!(period.controlled && period.observed, "{role}: {period:?}");
            }
        }
    }
}

#[test]
fn a_broker_that_falls_ever_further_behind_is_found_out() {
    for files in PROTOCOLS.map(provision) {
        let mut bed = Testbed::new(&files);
        bed.settle(2, &mut clean);
        let (mut stale, mut silent) = (0, false);
        for step in 0..200 {
            let delay = step * Duration::from_millis(10);
            let period = bed.step(&mut |packet| vec![Packet { delay, ..packet }]);
            stale += usize::from(period.refusals.contains(&(Role::Actuator, Refusal::Stale)));
            silent |= period
                .alarms
                .iter()
                .any(|alarm| alarm.cause() == Cause::Silence);
        }
        assert!(stale > 100 && silent);
    }
}

#[test]
fn a_value_outside_the_users_range_brings_the_fallback() {
    for files in PROTOCOLS.map(provision) {
        let mut bed = Testbed::with(
            &files,
            ActuatorOptions::default().min(&[-0.2]).max(&[0.3]),
            Some(HOLD),
        );
        bed.idle(&mut clean);
        let (mut followed, mut refused) = (0, 0);
        for _ in 0..200 {
            let period = bed.step(&mut clean);
            assert!((-0.2..=0.3).contains(&bed.applied) && period.commands.len() == 1);
            followed += usize::from(period.controlled);
            refused += usize::from(period.refusals == [(Role::Actuator, Refusal::OutOfRange)]);
        }
        assert!(followed > 20 && refused > 20 && followed + refused == 200);
    }
}

#[test]
fn settings_that_do_not_fit_are_refused() {
    let (files, options) = (provision(Protocol::V1), ActuatorOptions::default);
    for (options, complaint) in [
        (options().safe(&[1.0, 2.0]), "has 2 numbers"),
        (options().safe(&[f64::INFINITY]), "give a finite one"),
        (options().min(&[1.0]), "safe value of u1 is 0"),
        (options().min(&[1.0]).max(&[-1.0]), "below the maximum"),
        (options().max(&[f64::NAN]), "below the maximum"),
        (options().manual(&[0.5]), "needs protocol 2"),
    ] {
        let error = ActuatorNode::new(files.actuator(), &options, Duration::ZERO).unwrap_err();
        assert!(error.to_string().contains(complaint), "{error}");
    }
    let options = DetectorOptions::default().deadline(PERIOD);
    assert!(DetectorNode::new(files.detector(), &options, Duration::ZERO).is_err());
}

#[test]
fn the_detector_alarms_with_no_controller_at_all() {
    for files in PROTOCOLS.map(provision) {
        let mut bed = Testbed::new(&files);
        bed.settle(12, &mut clean);
        bed.attack = 1.0;
        let period = bed.step(&mut only(|packet| packet.to == Role::Detector));
        let [alarm] = period.alarms[..] else {
            panic!("{period:?}")
        };
        assert!(matches!(alarm.cause(), Cause::Residue { .. }) && alarm.step() == Some(12));
    }
}

#[test]
fn a_value_that_is_not_finite_uses_up_no_step() {
    for files in PROTOCOLS.map(provision) {
        let (mut sensor, mut out) = (SensorNode::new(files.sensor()).unwrap(), Outbox::default());
        for (y, s, complaint) in [
            (f64::INFINITY, 0.0, "measurement is infinite"),
            (0.0, f64::NEG_INFINITY, "reference is infinite"),
            (f64::NAN, 0.0, "NaN"),
        ] {
            let error = sensor.measure(Duration::ZERO, &[y], &[s], &mut out);
            assert!(error.unwrap_err().to_string().contains(complaint));
        }
        assert_eq!((sensor.position(), out.drain_frames().count()), (0, 0));
    }
}

#[test]
fn the_stated_traffic_is_the_traffic() {
    for files in PROTOCOLS.map(provision) {
        let (mut bed, mut packets) = (Testbed::new(&files), Vec::new());
        bed.settle(20, &mut clean);
        bed.run(600, &mut tap(&mut packets));
        for role in ROLES {
            let traffic = Traffic::of(files.sensor().plan(), files.protocol(), role);
            let per_second = |is_counted: fn(&Packet, Role) -> bool| {
                let counted = packets.iter().filter(|packet| is_counted(packet, role));
                let bytes: usize = counted.clone().map(|packet| packet.bytes.len()).sum();
                [counted.count(), bytes].map(|total| total as f64 / 60.0)
            };
            let measured = [
                per_second(|packet, role| packet.from == role),
                per_second(|packet, role| packet.to == role),
            ];
            let stated = [
                traffic.publishes_per_second(),
                traffic.bytes_per_second(),
                traffic.received_per_second(),
                traffic.received_bytes_per_second(),
            ];
            for (measured, stated) in measured.as_flattened().iter().zip(stated) {
                assert!(
                    (measured / stated - 1.0).abs() < 0.04,
                    "{role}: {measured}, {stated}"
                );
            }
        }
    }
}

#[test]
fn no_frame_is_longer_than_its_nodes_say() {
    let long = planner(1e-2).window(60).plan().unwrap();
    let files = provision_plan(Protocol::V2, &long);
    let (now, mut out, mut packets) = (Duration::ZERO, Outbox::default(), Vec::new());
    let resuming = SensorOptions::default().resume(true);
    let mut sensor = SensorNode::new(files.sensor()).unwrap();
    let mut controller = ControllerNode::new(files.controller()).unwrap();
    let mut actuator = ActuatorNode::new(files.actuator(), &Default::default(), now).unwrap();
    let mut detector = DetectorNode::new(files.detector(), &Default::default(), now).unwrap();
    let mut status = StatusNode::new(files.listener()).unwrap();
    sensor.connected(now, &mut out);
    status.connected(now, &mut out);
    for step in 0..80 {
        let now = PERIOD * step;
        while let frames = out.drain_frames().collect::<Vec<_>>()
            && !frames.is_empty()
        {
            for (to, frame) in frames {
                let (most, _) = match to {
                    Role::Sensor => (
                        sensor.longest_received(),
                        sensor.receive(now, &frame, &mut out),
                    ),
                    Role::Controller => (
                        controller.longest_received(),
                        controller.receive(now, &frame, &mut out),
                    ),
                    Role::Actuator => (
                        actuator.longest_received(),
                        actuator.receive(now, &frame, &mut out),
                    ),
                    Role::Detector => (
                        detector.longest_received(),
                        detector.receive(now, &frame, &mut out),
                    ),
                    _ => (
                        status.longest_received(),
                        status.receive(now, &frame, &mut out),
                    ),
                };
                assert!(frame.len() <= most, "kind {}", frame[1]);
                packets.push(frame);
            }
        }
        if step == 70 {
            sensor = SensorNode::with_options(files.sensor(), &resuming).unwrap();
            sensor.connected(now, &mut out);
        } else {
            sensor
                .measure(now + PERIOD, &[0.1], &[0.2], &mut out)
                .unwrap();
        }
    }
    let longest = packets.iter().map(Vec::len).max();
    assert_eq!(
        (longest, sensor.position()),
        (Some(controller.longest_sent()), 79)
    );
}
