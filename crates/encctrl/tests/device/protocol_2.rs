//! Every byte of three sessions under one key: a start, a resumption and a take-over.

use encctrl::Plan;
use encctrl::verified::{
    Actuator, Controller, Detector, Disclosure, Reply, Request, Sensor, SharedKey,
};
use serde_json::{Value, json};

use crate::{Counter, PLAN_2};

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Runs the sessions, and records what is sent in the layout of the golden files.
fn record(plan: &Plan) -> Value {
    let mut entropy = Counter(0);
    let key = SharedKey::from_entropy(plan, &mut entropy);
    let (mut request, mut disclosure) = (Request::new(plan), Disclosure::new(plan));
    let (mut reply, mut window) = (Reply::new(plan), Vec::new());
    let (mut sessions, mut checkpoint) = (Vec::new(), None);
    let point = plan.wiring().measurement_point()[0];
    let manual = plan.wiring().control_point()[0] + 0.125;
    for start in ["initial_state", "resume", "take_over"] {
        let mut sensor = Sensor::from_entropy(plan, &key, &[0.25], &mut entropy).unwrap();
        let mut controller = Controller::new(plan, sensor.seed()).unwrap();
        let mut actuator = Actuator::new(plan, &key, sensor.seed()).unwrap();
        let mut detector = Detector::new(plan).unwrap();
        match start {
            "resume" => sensor.resume(&key, checkpoint.unwrap(), &window).unwrap(),
            "take_over" => sensor
                .take_over(&[point], &[point + 0.5], &[manual], 2)
                .unwrap(),
            _ => {}
        }
        let mut steps = Vec::new();
        while sensor.replay(&mut request).unwrap() {
            controller.receive(&request).unwrap();
            steps.push(json!({ "request": hex(request.as_bytes().unwrap()) }));
        }
        for _ in 0..5 {
            // The last measurement of the resumed session is past its limit.
            let (y, s) = (point + (sensor.elapsed() as f64).powi(2) / 8.0, point + 0.5);
            let stamp = 1000 + sensor.elapsed();
            sensor
                .encrypt_stamped(&[y], &[s], stamp, &mut request, &mut disclosure)
                .unwrap();
            controller.receive(&request).unwrap();
            controller.output(&mut reply).unwrap();
            steps.push(json!({
                "request": hex(request.as_bytes().unwrap()),
                "disclosure": hex(disclosure.as_bytes().unwrap()),
                "reply": hex(reply.as_bytes().unwrap()),
                "y": y,
                "s": s,
                "stamp": stamp,
                "u": actuator.decrypt(&reply).unwrap().values(),
                "r": detector.observe(&disclosure).unwrap().values(),
            }));
        }
        window.clear();
        controller.write_window(&mut window).unwrap();
        checkpoint = actuator.checkpoint();
        let seed = hex(&sensor.seed().to_bytes());
        sessions
            .push(json!({ "start": start, "seed": seed, "steps": steps, "window": hex(&window) }));
    }
    json!({
        "digest": hex(&plan.digest()),
        "lwe_key": hex(&key.lwe_key().to_bytes()),
        "link_key": hex(key.expose_link_key()),
        "sessions": sessions,
    })
}

#[test]
fn the_roles_send_the_recorded_bytes_in_both_fields() {
    for (plan, recorded, is_wide) in [
        (PLAN_2, include_str!("../golden/session-v2.json"), false),
        (
            include_str!("../golden/plan-wide.json"),
            include_str!("../golden/session-v2-wide.json"),
            true,
        ),
    ] {
        let plan = Plan::from_json(plan).unwrap();
        assert_eq!(plan.modulus_bits() > 62, is_wide);
        assert_eq!(
            record(&plan),
            serde_json::from_str::<Value>(recorded).unwrap()
        );
    }
}
