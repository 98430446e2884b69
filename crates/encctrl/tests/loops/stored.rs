//! Every type that can be stored, through JSON and through a format that does not describe itself.

use std::fmt::Debug;

use encctrl::{Accuracy, Canonical, CanonicalScales, Plan, SecurityLevel, Wiring};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::Case;

#[track_caller]
fn check<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: &T) {
    let text = serde_json::to_string(value).unwrap();
    assert_eq!(&serde_json::from_str::<T>(&text).unwrap(), value);
    // A second value after it shows that the reader stops where the first one ends.
    let bytes = postcard::to_allocvec(&(value, 77_u8)).unwrap();
    let (read, after) = postcard::from_bytes::<(T, u8)>(&bytes).unwrap();
    assert_eq!((&read, after), (value, 77));
}

fn plans() -> Vec<Plan> {
    let masses = Case::two_masses(None);
    let scales = CanonicalScales::new(10_000, 1e-4, 10_000);
    let integer = Canonical::new(&masses.law)
        .unwrap()
        .integerise(scales)
        .unwrap();
    let pi = Case::read_back_pi().planner(1e-3).plan().unwrap();
    let wiring = Wiring::new(pi.channels())
        .with_readback()
        .and_then(|wiring| wiring.with_operating_point(&[0.1 + 0.2], &[1e-7 / 3.0], &[-7.7]))
        .and_then(|wiring| wiring.with_control_limits(&[f64::NEG_INFINITY], &[100.0 / 3.0]))
        .and_then(|wiring| wiring.with_delay_steps(3));
    let several = Case::random(2, 3, 0, 2).starting_at(&[0.3, -0.2, 0.1]);
    vec![
        integer
            .insecure_plan(&masses.plant, &masses.limits, 64, (1 << 56) - 5)
            .unwrap(),
        masses
            .planner(1e-3)
            .security(SecurityLevel::Bits256)
            .plan()
            .unwrap(),
        several.planner(1e-7).plan().unwrap(),
        pi.with_wiring(wiring.unwrap()).unwrap(),
        pi,
        several
            .planner(1e-3)
            .accuracy(Accuracy::new(&[1e-2, 1e-3], &[0.1]))
            .plan()
            .unwrap(),
    ]
}

#[test]
fn a_plan_and_its_parts_come_back_the_same() {
    for plan in plans() {
        check(&plan);
        check(plan.wiring());
        check(&plan.privacy());
        if let Some(budget) = plan.budget() {
            check(budget);
            budget.sources().for_each(|(source, _)| check(&source));
        }
        let read = Plan::from_json(&format!("\u{feff}{}\r\n", plan.to_json().unwrap())).unwrap();
        assert_eq!((&read, read.digest()), (&plan, plan.digest()));
    }
}

#[test]
fn only_a_plan_that_needs_format_2_is_stored_in_it() {
    let version = |plan: &Plan| {
        serde_json::to_value(plan).unwrap()["version"]
            .as_u64()
            .unwrap()
    };
    assert_eq!(
        plans().iter().map(version).collect::<Vec<_>>(),
        [1, 1, 1, 2, 1, 2]
    );

    let plain = Case::tank().planner(1e-3).plan().unwrap();
    let at_zero = Wiring::new(plain.channels()).with_operating_point(&[-0.0], &[0.0], &[-0.0]);
    let same = plain.with_wiring(at_zero.unwrap()).unwrap();
    assert_eq!((version(&same), same.digest()), (1, plain.digest()));
}

/// The JSON pointer of every number under `value`, whether it is stored as one or as a string.
fn numbers(value: &Value, pointer: &str, out: &mut Vec<String>) {
    match value {
        Value::Object(fields) => {
            fields
                .iter()
                .for_each(|(name, value)| numbers(value, &format!("{pointer}/{name}"), out));
        }
        Value::Array(items) => {
            items
                .iter()
                .enumerate()
                .for_each(|(at, item)| numbers(item, &format!("{pointer}/{at}"), out));
        }
        Value::Number(_) | Value::String(_) => out.push(pointer.into()),
        Value::Null | Value::Bool(_) => {}
    }
}

#[test]
fn every_number_that_a_role_uses_changes_the_digest() {
    let mut stored: Value = serde_json::from_str(include_str!("../golden/plan-v2.json")).unwrap();
    stored["budget"] = Value::Null;
    let digest = serde_json::from_value::<Plan>(stored.clone())
        .unwrap()
        .digest();
    let (mut pointers, mut changed) = (Vec::new(), 0);
    numbers(&stored, "", &mut pointers);
    for pointer in &pointers {
        let mut edited = stored.clone();
        let value = edited.pointer_mut(pointer).unwrap();
        *value = match (
            value.as_u64(),
            value.as_f64(),
            value.as_str().map(str::parse::<i128>),
        ) {
            (Some(count), ..) => (count + 1).into(),
            (_, Some(real), _) => real.next_up().into(),
            (.., Some(Ok(integer))) => (integer + 1).to_string().into(),
            _ => continue,
        };
        // Some edits, such as of the window, leave no plan at all.
        if let Ok(plan) = serde_json::from_value::<Plan>(edited) {
            assert_ne!(plan.digest(), digest, "{pointer}");
            changed += 1;
        }
    }
    assert!(
        changed + 10 > pointers.len(),
        "{changed} of {}",
        pointers.len()
    );
}
