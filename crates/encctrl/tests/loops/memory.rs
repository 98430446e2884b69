//! The heap that each role needs. `--nocapture` prints the table of docs/devices.md.

use std::hint::black_box;

use allocation_counter::measure;
use encctrl::verified::{self, Disclosure, Reply, Request, SharedKey};
use encctrl::{Actuator, EncryptedControl, Limits, MaskSeed, Plan, Sample, Sensor};

use crate::Case;

/// The plan of examples/two_mass_private_setpoint.
pub(crate) fn two_masses() -> Plan {
    let case = Case {
        limits: Limits::new(&[1.9], &[1.9]).with_reference(&[1.0]),
        ..Case::two_masses(Some(3.5113))
    };
    case.planner(1e-3).plan().unwrap()
}

/// Loads the plan from its text and builds a role. Returns the bytes then held, and the most on the way.
fn heap<T>(name: &str, text: &str, build: impl FnOnce(&Plan) -> T) -> (u64, u64) {
    let mut kept = None;
    let used = measure(|| kept = Some(black_box(Box::new(build(&Plan::from_json(text).unwrap())))));
    println!(
        "{name:<22} holds {:>7} B, at most {:>7} B",
        used.bytes_current, used.bytes_max
    );
    (used.bytes_current.unsigned_abs(), used.bytes_max)
}

#[test]
fn the_roles_fit_a_small_device() {
    let plan = two_masses();
    let (text, seed) = (plan.to_json().unwrap(), MaskSeed::from_bytes([1; 16]));
    let key = |plan: &Plan| SharedKey::generate(plan).unwrap();
    println!("{plan:?}, {} B of JSON", text.len());
    let at_the_plant = [
        heap("protocol 2 sensor", &text, |plan| {
            let mut sensor = verified::Sensor::new(plan, &key(plan), &[]).unwrap();
            sensor.take_over(&[0.1], &[0.1], &[0.0], 10).unwrap();
            (sensor, Request::new(plan), Disclosure::new(plan))
        }),
        heap("protocol 2 actuator", &text, |plan| {
            (
                verified::Actuator::new(plan, &key(plan), seed).unwrap(),
                Reply::new(plan),
            )
        }),
        heap("protocol 1 sensor", &text, |plan| {
            (
                Sensor::new(plan, key(plan).lwe_key(), &[]).unwrap(),
                Sample::new(plan),
            )
        }),
        heap("protocol 1 actuator", &text, |plan| {
            let actuator = Actuator::new(plan, key(plan).lwe_key()).unwrap();
            (
                actuator,
                EncryptedControl::new(plan).unwrap(),
                vec![0_u8; plan.control_bytes()],
            )
        }),
    ];
    for (held, most) in at_the_plant {
        // Each holds the key, at a byte an entry.
        assert!(
            held > plan.lwe_dimension() as u64 && most < 64_000,
            "{held}, {most}"
        );
    }
    let (held, _) = heap("protocol 2 controller", &text, |plan| {
        let controller = verified::Controller::new(plan, seed).unwrap();
        (controller, Request::new(plan), Reply::new(plan))
    });
    assert!(held < 30_000, "{held}");
}

#[test]
fn a_step_of_the_past_or_of_a_glide_allocates_nothing() {
    let plan = two_masses();
    let key = SharedKey::generate(&plan).unwrap();
    let mut sensor = verified::Sensor::new(&plan, &key, &[]).unwrap();
    sensor.take_over(&[0.1], &[0.1], &[0.0], 10).unwrap();
    let (mut request, mut disclosure) = (Request::new(&plan), Disclosure::new(&plan));
    let used = measure(|| {
        while sensor.replay(&mut request).unwrap() {}
        sensor
            .encrypt(&[0.1], &[0.1], &mut request, &mut disclosure)
            .unwrap();
    });
    assert_eq!(
        (used.count_total, sensor.next_step()),
        (0, plan.window() as u64 + 1)
    );
}
