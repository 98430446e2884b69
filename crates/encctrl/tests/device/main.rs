//! Known answers that every processor must give. They need no feature of the crate:
//!
//! ```text
//! cargo test -p encctrl --no-default-features --test device
//! ```
//!
//! The files never change: a later format adds its own. `golden/check_v2.py` checks those of protocol 2
//! with none of this code.
#![allow(clippy::unwrap_used, reason = "a failed test should panic")]

mod protocol_1;
mod protocol_2;

use std::convert::Infallible;

use encctrl::Plan;
use encctrl::rand_core::{TryCryptoRng, TryRng};
use serde_json::{Value, json};

const PLAN_1: &str = include_str!("../golden/plan-v1.json");
const PLAN_2: &str = include_str!("../golden/plan-v2.json");

/// Stands in for a device's generator. It gives the bytes that follow this one.
struct Counter(u8);

impl TryRng for Counter {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        rand_core::utils::next_word_via_fill(self)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        rand_core::utils::next_word_via_fill(self)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        for byte in bytes {
            self.0 = self.0.wrapping_add(1);
            *byte = self.0;
        }
        Ok(())
    }
}

impl TryCryptoRng for Counter {}

#[test]
fn stored_plans_read_and_write_back_unchanged() {
    for text in [PLAN_1, PLAN_2] {
        let written = Plan::from_json(text).unwrap().to_json().unwrap();
        let [read, written] =
            [text, &written].map(|text| serde_json::from_str::<Value>(text).unwrap());
        assert_eq!(read, written);
    }
}

#[test]
fn format_2_gives_its_wiring() {
    let plan = Plan::from_json(PLAN_2).unwrap();
    let wiring = plan.wiring();
    assert_eq!(
        (wiring.measurement_point(), wiring.reference_point()),
        (&[20.0][..], &[20.0][..])
    );
    assert_eq!(wiring.control_point(), [50.0]);
    assert_eq!(
        (wiring.control_min(), wiring.control_max()),
        (&[f64::NEG_INFINITY][..], &[51.0][..])
    );
    assert_eq!(
        (
            wiring.delay_steps(),
            wiring.has_readback(),
            wiring.disturbances()
        ),
        (2, false, 0)
    );
}

#[test]
fn a_newer_or_edited_plan_of_format_2_is_refused() {
    for (pointer, value, phrase) in [
        ("/version", json!(3), "has format version 3"),
        ("/version", json!(1), "not those of its format version"),
        ("/wiring", Value::Null, "not those of its format version"),
        ("/wiring/control_max/0", json!(49.0), "which rests at 50"),
        (
            "/wiring/output_point",
            json!([1.0, 2.0]),
            "the wiring's list of measurements",
        ),
        (
            "/wiring/output_point",
            json!(vec![0.0; 40]),
            "too many channels",
        ),
        (
            "/wiring/readback",
            json!(true),
            "the wiring's list of measurements",
        ),
        ("/wiring/disturbances", json!(2), "only 1 references"),
        ("/wiring/delay_steps", json!(1 << 30), "at most 1024"),
    ] {
        let mut plan: Value = serde_json::from_str(PLAN_2).unwrap();
        *plan.pointer_mut(pointer).unwrap() = value;
        let message = Plan::from_json(&plan.to_string()).unwrap_err().to_string();
        assert!(message.contains(phrase), "{pointer}: {message}");
    }
}
