//! Restarts and first starts that must not kick the plant.

use std::time::Duration;

use encctrl::Protocol;
use encctrl_net::*;

use crate::files::text_of;
use crate::loops::{PROTOCOLS, provision, provision_delayed, provision_long};
use crate::sealed::{CHECKPOINT, Seal, WINDOW};
use crate::testbed::{Network, Packet, Period, SAFE, Testbed, clean, distant, only, raised, tap};

fn resuming() -> SensorOptions {
    SensorOptions::default().resume(true)
}

/// A loop at rest at 0.8, with the default hold. Its later sensors resume.
fn at_rest<'a>(files: &'a Provisioning, network: Network<'_>) -> Testbed<'a> {
    let mut bed = Testbed::with(files, ActuatorOptions::default(), None);
    (bed.setpoint, bed.sensor_options) = (Some(0.8), resuming());
    bed.run(150, network);
    assert!((bed.state - 0.8).abs() < 1e-3);
    bed
}

/// Runs for six seconds. It gives how the sensor started, and how far y moved, as a share of itself.
fn watch(bed: &mut Testbed<'_>, network: Network<'_>) -> (Option<Start>, f64, Vec<Period>) {
    let (before, mut moved, mut periods) = (bed.state, 0.0_f64, Vec::new());
    for _ in 0..60 {
        periods.push(bed.step(network));
        moved = moved.max((bed.state / before - 1.0).abs());
    }
    assert!(periods[59].controlled);
    (
        periods.iter().find_map(|period| period.start),
        moved,
        periods,
    )
}

#[test]
fn a_restarted_sensor_goes_on_where_the_loop_was() {
    for (files, distance) in [
        (provision(Protocol::V2), 0),
        // The window takes many frames, and the first session is shorter than it.
        (provision_long(200), 0),
        (provision_delayed(Protocol::V2, 3), 60),
    ] {
        let mut network = distant(distance);
        let mut bed = at_rest(&files, &mut network);
        for _ in 0..3 {
            let (session, position) = (bed.sensor().session(), bed.sensor().position());
            bed.kill(Role::Sensor);
            bed.run(3, &mut network);
            bed.start(Role::Sensor);
            let (start, moved, periods) = watch(&mut bed, &mut network);
            assert!(
                start == Some(Start::Resumed) && moved < 1e-4,
                "{start:?}, {moved}"
            );
            assert_eq!(raised(&periods), []);
            let waited = 1 + periods
                .iter()
                .position(|period| period.start.is_some())
                .unwrap();
            assert_eq!(bed.sensor().position(), position + 60 - waited as u64);
            assert_ne!(bed.sensor().session(), session);
        }
    }
}

#[test]
fn a_sensor_that_starts_afresh_kicks_the_plant() {
    let files = provision(Protocol::V2);
    let mut bed = at_rest(&files, &mut clean);
    bed.sensor_options = SensorOptions::default();
    bed.restart(Role::Sensor);
    bed.idle(&mut clean);
    assert!(watch(&mut bed, &mut clean).1 > 0.05);
}

#[test]
fn a_sensor_that_restarts_again_before_its_first_step_still_resumes() {
    let files = provision(Protocol::V2);
    let mut bed = at_rest(&files, &mut clean);
    for _ in 0..3 {
        bed.restart(Role::Sensor);
        assert_eq!(bed.idle(&mut clean).start, Some(Start::Resumed));
    }
    assert_eq!(bed.sensor().position(), 150);
    assert!(watch(&mut bed, &mut clean).1 < 1e-4);
}

#[test]
fn with_no_window_it_takes_over_from_the_actuator_and_keeps_its_position() {
    let files = provision(Protocol::V2);
    let mut bed = at_rest(&files, &mut clean);
    bed.restart(Role::Controller);
    bed.restart(Role::Sensor);
    let (start, moved, periods) = watch(&mut bed, &mut clean);
    assert!(
        start == Some(Start::FromActuator) && moved < 0.01,
        "{start:?}, {moved}"
    );
    assert_eq!(raised(&periods), []);
    let position = bed.sensor().position();
    assert!(position > 200);
    bed.restart(Role::Sensor);
    assert_eq!(bed.idle(&mut clean).start, Some(Start::Resumed));
    assert_eq!(bed.sensor().position(), position);
}

#[test]
fn an_old_window_is_refused() {
    let files = provision(Protocol::V2);
    let seal = Seal::of(&text_of(files.controller()), "sensor_controller");
    for is_of_earlier_session in [false, true] {
        let (mut bed, mut packets) = (at_rest(&files, &mut clean), Vec::new());
        // A sensor that the others never follow gets the controller to write out its window.
        let mut probe = SensorNode::with_options(files.sensor(), &resuming()).unwrap();
        let mut out = Outbox::default();
        probe.connected(Duration::ZERO, &mut out);
        for (to, bytes) in out.drain_frames().take(2) {
            bed.inject(Packet {
                from: Role::Sensor,
                to,
                bytes,
                delay: Duration::ZERO,
            });
        }
        bed.step(&mut tap(&mut packets));
        let kind = |kind: u8| {
            packets
                .iter()
                .find(|packet| packet.bytes[1] == kind)
                .unwrap()
        };
        let (old_window, old_checkpoint) = (
            seal.open(&kind(WINDOW).bytes, &[]).unwrap(),
            kind(CHECKPOINT),
        );

        if is_of_earlier_session {
            bed.restart(Role::Sensor);
        }
        bed.setpoint = Some(0.4);
        bed.run(100, &mut clean);
        bed.restart(Role::Sensor);
        // The broker helps, with the actuator's true word of that time.
        bed.inject(Packet {
            delay: Duration::ZERO,
            ..old_checkpoint.clone()
        });
        let (start, moved, periods) = watch(&mut bed, &mut |mut packet: Packet| {
            if let Some(mut window) = seal
                .open(&packet.bytes, &[])
                .filter(|_| packet.bytes[1] == WINDOW)
            {
                window
                    .body
                    .splice(16.., old_window.body[16..].iter().copied());
                packet.bytes = seal.seal(&window, &[]);
            }
            vec![packet]
        });
        assert!(
            start == Some(Start::FromActuator) && moved < 0.01,
            "{start:?}, {moved}"
        );
        assert!(
            periods[0]
                .refusals
                .contains(&(Role::Sensor, Refusal::Replayed))
        );
        assert!(
            bed.refusals(Role::Sensor)
                .iter()
                .any(|(why, _)| *why == Refusal::OldWindow)
        );
    }
}

#[test]
fn a_sensor_says_why_it_does_not_resume() {
    let files = PROTOCOLS.map(provision);
    type Meanwhile = fn(&mut Testbed<'_>);
    let cases: [(usize, Meanwhile, NotResumed); 5] = [
        (0, |_| {}, NotResumed::Protocol1),
        (
            1,
            |bed| bed.sensor_options = SensorOptions::default(),
            NotResumed::NotAsked,
        ),
        (1, |bed| bed.kill(Role::Actuator), NotResumed::NoActuator),
        (
            1,
            |bed| bed.restart(Role::Actuator),
            NotResumed::NoEarlierRun,
        ),
        (
            1,
            |bed| drop(bed.run(601, &mut clean)),
            NotResumed::TooLongAgo,
        ),
    ];
    for (protocol, meanwhile, why) in cases {
        let mut bed = at_rest(&files[protocol], &mut clean);
        bed.kill(Role::Sensor);
        meanwhile(&mut bed);
        bed.start(Role::Sensor);
        let start = (0..21).find_map(|_| bed.idle(&mut clean).start);
        assert_eq!(
            (start, bed.sensor().position()),
            (Some(Start::Initial(why)), 0)
        );
    }
    let mut sensor = SensorNode::with_options(files[1].sensor(), &resuming()).unwrap();
    let early = sensor.measure(Duration::ZERO, &[0.0], &[0.0], &mut Outbox::default());
    assert!(matches!(early, Err(Error::NotStarted)));
}

#[test]
fn a_restarted_actuator_on_a_slow_link_does_not_open_with_the_safe_value() {
    for files in PROTOCOLS.map(|protocol| provision_delayed(protocol, 3)) {
        let mut bed = at_rest(&files, &mut distant(60));
        bed.restart(Role::Actuator);
        // Its connection takes a while to come up.
        bed.run(8, &mut |packet: Packet| {
            let is_down = [packet.from, packet.to].contains(&Role::Actuator);
            distant(60)(packet)
                .into_iter()
                .filter(|_| !is_down)
                .collect()
        });
        let (_, moved, periods) = watch(&mut bed, &mut distant(60));
        let mut commands = periods.iter().flat_map(|period| &period.commands);
        assert!(moved < 1e-4 && commands.all(|source| matches!(source, Source::Controller { .. })));
    }
}

#[test]
fn an_actuator_opens_with_the_safe_value_once_it_knows_that_no_loop_runs() {
    let files = provision(Protocol::V2);
    let first_safe = |bed: &mut Testbed<'_>, measures: bool, network: Network<'_>| {
        let mut period = || {
            if measures {
                bed.step(network)
            } else {
                bed.idle(network)
            }
        };
        (0..50).position(|_| period().commands == [Source::Safe])
    };
    assert_eq!(
        first_safe(&mut Testbed::new(&files), false, &mut clean),
        Some(2)
    );
    assert_eq!(
        first_safe(&mut Testbed::new(&files), false, &mut only(|_| false)),
        Some(20)
    );
    let mut bed = at_rest(&files, &mut clean);
    bed.kill(Role::Controller);
    bed.restart(Role::Actuator);
    assert_eq!(first_safe(&mut bed, true, &mut clean), Some(12));
}

#[test]
fn a_start_from_manual_operation_has_no_bump() {
    const MANUAL: f64 = 0.6;
    for files in [provision(Protocol::V2), provision_delayed(Protocol::V2, 3)] {
        for setpoint in [MANUAL, 0.2] {
            let mut bed = Testbed::with(&files, ActuatorOptions::default().manual(&[MANUAL]), None);
            (bed.state, bed.applied, bed.setpoint) = (MANUAL, MANUAL, Some(setpoint));
            bed.sensor_options = resuming();
            bed.restart(Role::Sensor);
            let waiting: Vec<_> = (0..8).map(|_| bed.idle(&mut clean)).collect();
            assert_eq!(
                (waiting[0].start, &waiting[7].commands[..]),
                (Some(Start::Manual), &[Source::Manual][..])
            );
            for _ in 0..100 {
                let (before, period) = (bed.applied, bed.step(&mut clean));
                let most = 1e-3 + 0.3 * (MANUAL - setpoint);
                assert!((bed.applied - before).abs() < most && period.alarms.is_empty());
            }
            assert!((bed.state - setpoint).abs() < 1e-3);
            // Once the loop has run, the manual value is no longer the fallback.
            bed.run(40, &mut only(|_| false));
            assert_eq!(bed.applied, SAFE);
        }
    }
}

#[test]
fn a_manual_value_that_cannot_be_used_is_refused() {
    let files = PROTOCOLS.map(provision);
    let start = |protocol: usize, values: &[f64]| {
        let options = SensorOptions::default().manual(values);
        let mut sensor = SensorNode::with_options(files[protocol].sensor(), &options)?;
        sensor.measure(Duration::ZERO, &[0.1], &[0.1], &mut Outbox::default())
    };
    assert!(start(1, &[0.1]).is_ok());
    for (protocol, values, complaint) in [
        (0, &[0.1][..], "needs protocol 2"),
        (1, &[0.1, 0.2], "has 2 numbers"),
        (1, &[f64::NAN], "give a finite one"),
        (1, &[1e9], "within the plan's range"),
    ] {
        let error = start(protocol, values).unwrap_err().to_string();
        assert!(error.contains(complaint), "{error}");
    }
}
