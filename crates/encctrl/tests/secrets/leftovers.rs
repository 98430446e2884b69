//! A value's unused bytes keep whatever was on the stack, where ciphers leave their keys. Moving the value
//! to the heap takes those bytes along, and nothing wipes them. So a role must have no room for a key.

use std::hint::black_box;

use encctrl::verified::{self, SharedKey};
use encctrl::{Actuator, Controller, Detector, MaskSeed, Sensor};

use crate::heap::remains;
use crate::{INITIAL_STATE, plan};

/// It stands for half of an AES key.
const MARK: [u8; 16] = [0xa5; 16];

#[inline(never)]
fn mark_the_stack() {
    black_box(&mut [MARK; 4096]);
}

/// Whether a mark on the stack ends up in freed memory when the value is made, boxed and dropped.
fn carries_a_mark<T>(make: impl Fn() -> T) -> bool {
    // An opaque call gets a frame of its own, among the marks.
    let boxed: &dyn Fn() -> Box<T> = &|| Box::new(make());
    let heap = remains(|| {
        mark_the_stack();
        black_box(boxed)()
    });
    heap.freed.windows(MARK.len()).any(|bytes| bytes == MARK)
}

#[test]
fn no_role_carries_the_stacks_leftovers_to_the_heap() {
    for plan in [1e-3, 1e-9].map(|epsilon| plan(epsilon).unwrap()) {
        let shared = SharedKey::generate(&plan).unwrap();
        let (key, seed) = (shared.lwe_key(), MaskSeed::from_bytes([1; 16]));
        let carried = [
            carries_a_mark(|| Sensor::new(&plan, key, &INITIAL_STATE).unwrap()),
            carries_a_mark(|| Controller::new(&plan, seed).unwrap()),
            carries_a_mark(|| Actuator::new(&plan, key).unwrap()),
            carries_a_mark(|| Detector::new(&plan).unwrap()),
            carries_a_mark(|| verified::Sensor::new(&plan, &shared, &INITIAL_STATE).unwrap()),
            carries_a_mark(|| verified::Controller::new(&plan, seed).unwrap()),
            carries_a_mark(|| verified::Actuator::new(&plan, &shared, seed).unwrap()),
            carries_a_mark(|| verified::Detector::new(&plan).unwrap()),
        ];
        assert_eq!(carried, [false; 8], "at {} bits", plan.modulus_bits());
    }
}
