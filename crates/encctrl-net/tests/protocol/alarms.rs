//! The alarms `control` and `saturation`, two sensors, and what a listener reads.

use std::time::{Duration, UNIX_EPOCH};

use encctrl::{Dither, Protocol};
use encctrl_net::*;

use crate::loops::{INITIAL_STATE, PROTOCOLS, planner, provision, provision_delayed};
use crate::sealed::REPORT;
use crate::testbed::{Packet, Period, Testbed, clean, distant, only, raised, tap};

/// Three seconds.
const SOON: usize = 30;

/// The reasons for which the control alarm was raised.
fn faults(periods: &[Period]) -> Vec<ControlFault> {
    let fault = |(_, cause)| match cause {
        Cause::Control { reason, .. } => Some(reason),
        _ => None,
    };
    raised(periods).into_iter().filter_map(fault).collect()
}

fn raised_now(bed: &mut Testbed<'_>) -> Vec<AlarmKind> {
    let raised = bed.detector().states().filter(Alarm::is_raised);
    raised.map(|alarm| alarm.kind()).collect()
}

#[test]
fn a_dead_controller_or_actuator_is_told_within_three_seconds_and_so_is_its_return() {
    for (delay, distance) in [(0, 0), (3, 60)] {
        let (files, mut network) = (provision_delayed(Protocol::V2, delay), distant(distance));
        let mut bed = Testbed::with(&files, ActuatorOptions::default(), None);
        (0..5).for_each(|_| drop(bed.idle(&mut network)));
        assert_eq!(raised(&bed.run(100, &mut network)), []);
        for (role, fault) in [
            (Role::Controller, ControlFault::Fallback),
            (Role::Actuator, ControlFault::Silent),
        ] {
            bed.kill(role);
            assert_eq!(faults(&bed.run(SOON, &mut network)), [fault]);
            assert_eq!(faults(&bed.run(SOON, &mut network)), []);
            assert_eq!(raised_now(&mut bed), [AlarmKind::Control]);
            bed.start(role);
            bed.run(SOON + 10, &mut network);
            assert_eq!(raised_now(&mut bed), []);
        }
    }
}

#[test]
fn a_role_that_never_came_is_told_too() {
    let files = provision(Protocol::V2);
    for (role, fault) in [
        (Role::Controller, ControlFault::Fallback),
        (Role::Actuator, ControlFault::Silent),
    ] {
        let mut bed = Testbed::new(&files);
        bed.kill(role);
        bed.idle(&mut clean);
        assert_eq!(faults(&bed.run(SOON, &mut clean)), [fault]);
    }
}

#[test]
fn a_stopped_actuator_gives_the_safe_value_once_and_says_so() {
    let files = provision_delayed(Protocol::V2, 2);
    let mut bed = Testbed::new(&files);
    bed.settle(12, &mut clean);
    bed.stop(&mut clean);
    let periods = bed.run(SOON, &mut clean);
    let commands: Vec<_> = periods.iter().flat_map(|period| &period.commands).collect();
    assert_eq!(commands, [&Source::Safe]);
    assert_eq!(faults(&periods[..1]), [ControlFault::Stopped]);
}

#[test]
fn a_broker_cannot_keep_the_control_alarm_down() {
    let files = provision(Protocol::V2);
    let is_report = |packet: &Packet| packet.bytes[1] == REPORT;
    // It replays the good reports of a minute that the detector has seen, or that it held back.
    for is_held_back in [false, true] {
        let (mut bed, mut packets) = (Testbed::new(&files), Vec::new());
        bed.settle(12, &mut clean);
        bed.run(100, &mut |packet| {
            let passes = !(is_held_back && is_report(&packet));
            tap(&mut packets)(packet)
                .into_iter()
                .filter(|_| passes)
                .collect()
        });
        packets.retain(is_report);
        bed.kill(Role::Controller);
        for (step, old) in packets.into_iter().enumerate() {
            bed.inject(old);
            bed.run(4, &mut only(|packet| !is_report(packet)));
            assert!(4 * step < SOON || raised_now(&mut bed).contains(&AlarmKind::Control));
        }
    }
}

#[test]
fn losing_every_second_step_raises_the_control_alarm() {
    let files = provision_delayed(Protocol::V2, 0);
    let mut bed = Testbed::new(&files);
    bed.settle(12, &mut clean);
    let is_lost =
        |packet: &Packet| packet.from == Role::Controller && packet.bytes[10].is_multiple_of(2);
    assert_eq!(
        faults(&bed.run(50, &mut only(|packet| !is_lost(packet)))),
        [ControlFault::Fallback]
    );
}

/// A monitor that forgives more than the residue's limit, so that only saturation can alarm.
fn forgiving(protocol: Protocol, warm_up: u64) -> Provisioning {
    let plan = planner(1e-2)
        .dither(Dither::Off)
        .exact(true)
        .plan()
        .unwrap();
    let monitor = cusum::Design::cusum(100.0, 1.0)
        .unwrap()
        .with_warm_up(warm_up);
    let name = "tank".parse().unwrap();
    Provisioning::for_protocol(protocol, name, &plan, &INITIAL_STATE, &monitor).unwrap()
}

#[test]
fn a_saturated_residue_alarms_whatever_the_monitor_forgives() {
    for files in PROTOCOLS.map(|protocol| forgiving(protocol, 0)) {
        let mut bed = Testbed::new(&files);
        bed.setpoint = Some(-0.5);
        bed.settle(40, &mut clean);
        // The measurement stays within its limit of 2, and the residue does not.
        bed.attack = 2.3;
        let first = bed.step(&mut clean);
        let kinds: Vec<_> = first.alarms.iter().map(Alarm::kind).collect();
        assert_eq!(kinds, [AlarmKind::Residue, AlarmKind::Saturation]);
        bed.attack = 0.0;
        assert_eq!(raised(&bed.run(SOON, &mut clean)), []);
        assert_eq!(raised_now(&mut bed), []);
    }
}

#[test]
fn a_saturated_measurement_alarms_for_as_long_as_it_lasts_even_in_the_warm_up() {
    let files = forgiving(Protocol::V2, 1000);
    let mut bed = Testbed::new(&files);
    bed.settle(12, &mut clean);
    bed.attack = 1e6;
    assert_eq!(raised(&bed.run(100, &mut clean)), [(0, Cause::Saturation)]);
    assert_eq!(raised_now(&mut bed), [AlarmKind::Saturation]);
}

#[test]
fn two_sensors_are_named_and_the_older_is_followed() {
    for files in PROTOCOLS.map(provision) {
        let mut bed = Testbed::new(&files);
        bed.settle(30, &mut clean);
        let older = bed.sensor().session();
        bed.start(Role::Sensor);
        // The newer one answers first, so nothing but the rule keeps the older one in charge.
        let mut network = |packet: Packet| {
            let is_older =
                base16ct::lower::encode_string(&packet.bytes[6..10]) == older.to_string();
            let delay = packet.delay * (1 + u32::from(is_older));
            vec![Packet { delay, ..packet }]
        };
        let first = bed.run(SOON, &mut network);
        let mut told = Vec::new();
        for (role, notice) in first.into_iter().flat_map(|period| period.notices) {
            assert!(matches!(notice, Notice::TwoSensors { sessions, .. } if sessions[0] == older));
            assert!(notice.to_string().contains("two sensors"));
            told.push(role);
        }
        told.sort();
        told.dedup();
        assert_eq!(
            told,
            Role::RUNNING[usize::from(files.protocol() == Protocol::V1)..]
        );
        assert!(
            bed.run(100, &mut network)
                .iter()
                .all(|period| period.controlled)
        );
    }
}

#[test]
fn a_restarted_sensor_is_not_taken_for_two() {
    let files = provision_delayed(Protocol::V2, 3);
    let mut bed = Testbed::new(&files);
    for pause in 0..30 {
        bed.restart(Role::Sensor);
        let periods = bed.run(1 + pause, &mut distant(60));
        assert!(periods.iter().all(|period| period.notices.is_empty()));
    }
}

#[test]
fn a_listener_reads_back_every_kind_of_alarm() {
    let files = provision(Protocol::V2);
    let mut bed = Testbed::new(&files);
    bed.settle(12, &mut clean);
    let mut periods = bed.run(SOON, &mut only(|_| false));
    bed.attack = 3.0;
    periods.extend(bed.run(2, &mut clean));
    bed.attack = 0.0;
    periods.extend(bed.run(200, &mut clean));

    let mut alarms: Vec<_> = periods
        .into_iter()
        .flat_map(|period| period.alarms)
        .collect();
    for kind in AlarmKind::ALL {
        let states = alarms
            .iter()
            .filter(|alarm| alarm.kind() == *kind)
            .map(Alarm::is_raised);
        // The control alarm is raised anew when its reason changes.
        let mut states: Vec<_> = states.collect();
        states.dedup();
        assert_eq!(
            states,
            [true, false][..1 + usize::from(kind.lasts())],
            "{kind}"
        );
    }
    bed.restart(Role::Detector);
    alarms.extend(bed.detector().states());
    let time = UNIX_EPOCH + Duration::from_millis(1_797_866_790_123);
    for alarm in alarms {
        let line = bed.detector().alarm_line(&alarm, time);
        assert!(line.contains(&format!("\"alarm\":\"{}\"", alarm.kind())));
        let read = files.listener().read_alarm(line.as_bytes()).unwrap();
        assert_eq!((read.alarm(), read.time()), (alarm, time));
        let forged = line.replace("\"raised\":", "\"raised\": ");
        assert_eq!(
            files.listener().read_alarm(forged.as_bytes()),
            Err(Refusal::NotAuthentic)
        );
    }
}
