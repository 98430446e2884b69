//! Links with delay, jitter and late frames.

use std::time::Duration;

use encctrl::{Protocol, Twin};
use encctrl_net::*;
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use crate::loops::{INITIAL_STATE, PROTOCOLS, provision, provision_delayed};
use crate::sealed::{ANSWER, CONTROL, SAMPLES};
use crate::testbed::{PERIOD, Packet, Period, SAFE, Testbed, clean, distant, raised};

fn notices(periods: Vec<Period>) -> Vec<Notice> {
    let notices = periods.into_iter().flat_map(|period| period.notices);
    notices.map(|(_, notice)| notice).collect()
}

#[test]
fn each_value_is_applied_at_its_own_step_whatever_the_jitter() {
    // The least delay of each of the plant's two links, and the most that is added to a frame.
    for (protocol, distance, jitter) in [
        (Protocol::V1, 60, 40),
        (Protocol::V2, 0, 1),
        (Protocol::V2, 60, 1),
        (Protocol::V2, 60, 100),
        (Protocol::V2, 0, 150),
    ] {
        let (files, mut rng) = (
            provision_delayed(protocol, 3),
            ChaCha8Rng::seed_from_u64(jitter),
        );
        let mut network = |packet| {
            let mut packets = distant(distance)(packet);
            packets[0].delay += Duration::from_micros(rng.next_u64() % (1000 * jitter));
            packets
        };
        let mut bed = Testbed::new(&files);
        bed.setpoint = Some(0.5);
        (0..50).for_each(|_| drop(bed.idle(&mut network)));

        // The same loop with no network: a line of three values between the twin and the plant.
        let mut twin = Twin::new(files.sensor().plan(), &INITIAL_STATE).unwrap();
        let (mut state, mut line) = (bed.state, vec![SAFE; 4]);
        for step in 0..600 {
            line.push(twin.step(&[state, line[step]], &[0.5]).unwrap().control()[0]);
            state = 0.9 * state + 0.1 * line[step + 1];
            let period = bed.step(&mut network);
            assert_eq!(
                bed.state, state,
                "protocol {protocol}, {jitter} ms, step {step}"
            );
            assert!(period.commands.len() == 1 || step < 4, "{period:?}");
        }
    }
}

#[test]
fn a_link_that_is_too_slow_is_told_with_its_time_and_a_delay_that_serves() {
    for (protocol, delay, distance) in [
        (Protocol::V1, 0, 40),
        (Protocol::V2, 0, 40),
        (Protocol::V2, 1, 150),
    ] {
        let files = provision_delayed(protocol, delay);
        let periods = Testbed::new(&files).run(100, &mut distant(distance));
        assert!(!periods.iter().any(|period| period.controlled));
        let [
            notice @ Notice::SlowLink {
                measured, delay, ..
            },
        ] = &notices(periods)[..]
        else {
            panic!("one notice was due")
        };
        assert!(measured.abs_diff(Duration::from_millis(2 * distance + 4)) < PERIOD / 20);
        let seconds = delay.as_millis() as f64 / 1000.0;
        assert!(
            notice
                .to_string()
                .contains(&format!("`[network] delay = {seconds}`"))
        );

        let files = provision_delayed(protocol, usize::try_from(delay.as_millis() / 100).unwrap());
        let periods = Testbed::new(&files).run(100, &mut distant(distance));
        assert!(periods[20..].iter().all(|period| period.controlled));
        assert_eq!(notices(periods), []);
    }
}

#[test]
fn the_backlog_after_a_stall_is_not_called_a_slow_link() {
    let files = provision(Protocol::V2);
    let mut bed = Testbed::new(&files);
    bed.settle(12, &mut clean);
    for left in (0..30).rev() {
        let period = bed.step(&mut |mut packet: Packet| {
            packet.delay += PERIOD * left * u32::from(packet.to == Role::Actuator);
            vec![packet]
        });
        assert_eq!(period.notices, []);
    }
    assert_eq!(notices(bed.run(50, &mut clean)), []);
    assert!(
        bed.refusals(Role::Actuator)
            .iter()
            .any(|&(why, count)| why == Refusal::Stale && count > 20)
    );
}

#[test]
fn a_broker_that_skews_the_clock_gains_a_bounded_time() {
    let files = provision_delayed(Protocol::V2, 3);
    for late in [0, 3, 6, 9, 12, 30] {
        // Slow answers make the sensor's clock seem behind, and so values seem young.
        let periods = Testbed::new(&files).run(150, &mut |mut packet: Packet| {
            packet.delay += match packet.bytes[1] {
                ANSWER if packet.to == Role::Actuator => PERIOD * 50,
                CONTROL => PERIOD * late,
                _ => Duration::ZERO,
            };
            vec![packet]
        });
        let mut commands = periods.iter().flat_map(|period| &period.commands);
        let is_applied = commands.any(|source| matches!(source, Source::Controller { .. }));
        assert_eq!(is_applied, late <= 7, "{late}");
    }
}

/// Runs 5,600 steps with 5% of the frames late, and gives the alarms. The attack begins at 5,000.
fn alarms_with_late_frames(files: &Provisioning) -> Vec<(usize, Cause)> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut network = |mut packet: Packet| {
        let is_late = rng.next_u32() % 20 == 0 && [SAMPLES, CONTROL].contains(&packet.bytes[1]);
        packet.delay += 5 * PERIOD * u32::from(is_late);
        vec![packet]
    };
    // With no hold, every fallback is far from what the controller asked for.
    let mut bed = Testbed::with(files, ActuatorOptions::default(), Some(0));
    bed.settle(12, &mut clean);
    let step = |step: usize| {
        bed.setpoint = Some([1.0, -1.0][step / 10 % 2]);
        bed.attack = 1.0 * f64::from(step >= 5000);
        bed.step(&mut network)
    };
    raised(&(0..5600).map(step).collect::<Vec<_>>())
}

#[test]
fn with_a_readback_fallbacks_neither_look_like_an_attack_nor_hide_one() {
    let without = alarms_with_late_frames(&provision(Protocol::V2));
    assert!(without.iter().filter(|(step, _)| *step < 5000).count() > 10);
    for delay in [0, 3] {
        let with = alarms_with_late_frames(&provision_delayed(Protocol::V2, delay));
        assert!(
            matches!(with[0], (5000..5003, Cause::Residue { .. })),
            "{with:?}"
        );
    }
}

#[test]
fn in_lockstep_each_row_gets_one_command_and_the_delay_is_counted_in_rows() {
    for files in PROTOCOLS.map(|protocol| provision_delayed(protocol, 2)) {
        let (now, mut out) = (Duration::ZERO, Outbox::default());
        let options = ActuatorOptions::default().lockstep();
        let mut sensor = SensorNode::new(files.sensor()).unwrap().lockstep(true);
        let mut controller = ControllerNode::new(files.controller()).unwrap();
        let mut actuator = ActuatorNode::new(files.actuator(), &options, now).unwrap();
        let (mut twin, mut asked) = (
            Twin::new(files.sensor().plan(), &INITIAL_STATE).unwrap(),
            Vec::new(),
        );
        sensor.connected(now, &mut out);
        for row in 0..20 {
            let now = 10 * PERIOD * row;
            if row == 10 {
                actuator = ActuatorNode::new(files.actuator(), &options, now).unwrap();
                actuator.connected(now, &mut out);
            }
            if row > 0 {
                let y = [f64::from(row).sin(), 0.0];
                asked.push(twin.step(&y, &[0.5]).unwrap().control()[0]);
                sensor.measure(now, &y, &[0.5], &mut out).unwrap();
            }
            for _hop in 0..4 {
                for (to, frame) in out.drain_frames().collect::<Vec<_>>() {
                    let _ = match to {
                        Role::Sensor => sensor.receive(now, &frame, &mut out),
                        Role::Controller => controller.receive(now, &frame, &mut out),
                        Role::Actuator => actuator.receive(now, &frame, &mut out),
                        _ => Ok(()),
                    };
                }
            }
            let given = out.drain_events().filter_map(|event| match event {
                Event::Command { values, .. } => Some(values[0]),
                _ => None,
            });
            let expected = match row as usize {
                0 => None,
                1 | 2 => Some(0.0),
                // The two values that were on their way went with the old actuator.
                10 | 11 => Some(asked[9]),
                row => Some(asked[row - 3]),
            };
            assert_eq!(
                given.collect::<Vec<_>>(),
                Vec::from_iter(expected),
                "row {row}"
            );
        }
    }
}

#[test]
fn a_maximum_age_below_the_delay_is_refused() {
    let (files, options) = (
        provision_delayed(Protocol::V2, 3),
        ActuatorOptions::default(),
    );
    let node = ActuatorNode::new(files.actuator(), &options.max_age(PERIOD), Duration::ZERO);
    assert!(
        node.unwrap_err()
            .to_string()
            .contains("network delay of 300ms")
    );
}
