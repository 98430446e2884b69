//! What version 1 stored and sent. The files never change: a later format adds its own.

use encctrl::{
    Actuator, Controller, Detector, EncryptedControl, LawState, MaskSeed, Plan, Sample, SecretKey,
};
use serde_json::{Value, json};

use crate::Case;

const PLAN: &str = include_str!("../golden/plan-v1.json");
/// The seed, ten samples, the last step's control message, and the key.
const SESSION: &[u8] = include_bytes!("../golden/session-v1.bin");

#[test]
fn a_recorded_session_gives_the_unencrypted_controllers_outputs() {
    let plan: Plan = serde_json::from_str(PLAN).unwrap();
    let (seed, mut rest) = SESSION.split_first_chunk().unwrap();
    let samples: Vec<&[u8]> = (0..10)
        .map(|step| rest.split_off(..plan.sample_bytes(step)).unwrap())
        .collect();
    let (last_control, key) = rest.split_at(plan.control_bytes());

    let mut controller = Controller::new(&plan, MaskSeed::from_bytes(*seed)).unwrap();
    let mut actuator = Actuator::new(&plan, &SecretKey::from_bytes(key).unwrap()).unwrap();
    let mut detector = Detector::new(&plan).unwrap();
    let (mut sample, mut control) = (Sample::new(&plan), EncryptedControl::new(&plan).unwrap());
    let mut nominal = LawState::new(&Case::tank().starting_at(&[0.25]).law);
    for (step, bytes) in (0..).zip(samples) {
        sample.read(step, bytes).unwrap();
        controller.receive(&sample).unwrap();
        controller.output(&mut control).unwrap();
        let want = nominal.step(&[step as f64 / 10.0], &[0.5]).unwrap();
        let u = actuator.decrypt(&control).unwrap().values().unwrap()[0];
        let r = detector.observe(&sample).unwrap().values()[0];
        assert!(
            (u - want.control()[0]).abs() < 1e-3 && (r - want.residue()[0]).abs() < 1e-3,
            "step {step}"
        );
    }
    let mut bytes = Vec::new();
    control.write(&mut bytes);
    assert!(bytes == last_control);
}

#[test]
fn a_newer_or_edited_plan_is_refused() {
    for (pointer, value, phrase) in [
        ("/version", json!(3), "has format version 3"),
        ("/lwe_dimension", json!(1024), "128"),
        ("/lwe_dimension", json!(1_u64 << 40), "at most"),
        ("/modulus", json!("1000003"), "damaged or edited"),
        ("/modulus", json!("9007199254740880"), "prime"),
        ("/law/window", json!(1_000_000), "window"),
        (
            "/law/controls/0/taps/1",
            json!("9007199254740881"),
            "damaged or edited",
        ),
        ("/law/residues/0/dither", json!("0"), "damaged or edited"),
    ] {
        let mut plan: Value = serde_json::from_str(PLAN).unwrap();
        *plan.pointer_mut(pointer).unwrap() = value;
        let message = serde_json::from_value::<Plan>(plan)
            .unwrap_err()
            .to_string();
        assert!(message.contains(phrase), "{pointer}: {message}");
    }
}
