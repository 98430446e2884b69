//! The session that version 1 recorded, and a new one on the caller's generator.

use encctrl::{
    Actuator, Controller, Detector, EncryptedControl, MaskSeed, Plan, Sample, SecretKey, Sensor,
};

use crate::{Counter, PLAN_1};

/// The seed, ten samples, the last step's control message, and the key.
const SESSION: &[u8] = include_bytes!("../golden/session-v1.bin");

/// Runs the receivers on the samples of ten steps with y = step / 10 and s = 0.5, and compares them with
/// the observer that the plan was made from. Returns the last control message.
fn check(
    plan: &Plan,
    key: &SecretKey,
    seed: MaskSeed,
    mut next: impl FnMut(u8, &mut Sample),
) -> Vec<u8> {
    let mut controller = Controller::new(plan, seed).unwrap();
    let (mut actuator, mut detector) = (
        Actuator::new(plan, key).unwrap(),
        Detector::new(plan).unwrap(),
    );
    let (mut sample, mut control) = (Sample::new(plan), EncryptedControl::new(plan).unwrap());
    let mut estimate = 0.25;
    for step in 0..10 {
        next(step, &mut sample);
        controller.receive(&sample).unwrap();
        controller.output(&mut control).unwrap();
        let (u, r) = (
            -3.0 * estimate + 4.0 * 0.5,
            f64::from(step) / 10.0 - estimate,
        );
        assert!((actuator.decrypt(&control).unwrap().values().unwrap()[0] - u).abs() < 1e-3);
        assert!((detector.observe(&sample).unwrap().values()[0] - r).abs() < 1e-3);
        estimate = 0.9 * estimate + 0.1 * u + 0.5 * r;
    }
    let mut bytes = Vec::new();
    control.write(&mut bytes);
    bytes
}

#[test]
fn the_recorded_session_gives_the_recorded_reply() {
    let plan = Plan::from_json(PLAN_1).unwrap();
    let (seed, rest) = SESSION.split_first_chunk().unwrap();
    let (mut samples, rest) = rest.split_at((0..10).map(|step| plan.sample_bytes(step)).sum());
    let (last_control, key) = rest.split_at(plan.control_bytes());
    let key = SecretKey::from_bytes(key).unwrap();
    let sent = check(&plan, &key, MaskSeed::from_bytes(*seed), |step, sample| {
        let bytes = samples.split_off(..plan.sample_bytes(step.into())).unwrap();
        sample.read(step.into(), bytes).unwrap();
    });
    assert!(sent == last_control);
}

#[test]
fn a_sensor_runs_on_the_callers_generator() {
    let plan = Plan::from_json(PLAN_1).unwrap();
    let key = plan.key_from_entropy(&mut Counter(0));
    let mut sensor = Sensor::from_entropy(&plan, &key, &[0.25], &mut Counter(100)).unwrap();
    check(&plan, &key, sensor.seed(), |step, sample| {
        sensor
            .encrypt(&[f64::from(step) / 10.0], &[0.5], sample)
            .unwrap();
    });
}
