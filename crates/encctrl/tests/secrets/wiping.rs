//! No secret is left in freed memory. Each is first found in the live heap, which shows that the
//! search would see it.

use std::collections::{BTreeSet, HashMap};

use encctrl::{Actuator, LocalLoop, Plan, Result, SecretKey, Sensor};
use lwe_core::{ERROR_BOUND, SecretRng};
use rand_chacha::ChaCha20Rng;
use rand_core::{Rng, SeedableRng};

use crate::heap::remains;
use crate::{INITIAL_STATE, plan};

const SEED: u64 = 7;
const STEPS: usize = 20;
pub(crate) const INPUTS: [f64; 2] = [1.234_567, -0.765_432];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Secret {
    Key,
    GeneratorState,
    /// The words that keys, errors and dithers are made from.
    GeneratorOutput,
    Mask,
    /// Within the error's bound of a mask, so that their difference is the error.
    MaskWithoutError,
    KeptMask,
    Dither,
    Input,
    Control,
    InitialState,
    // The rest are protocol 2's.
    LinkKey,
    TagKey,
    SealKey,
    Multiplier,
    Pad,
    FirstColumn,
    Residue,
}

/// Byte strings of at least 8 bytes, by their first 8.
#[derive(Default)]
pub(crate) struct Needles(HashMap<Vec<u8>, (Secret, Vec<u8>)>);

impl Needles {
    pub(crate) fn add(&mut self, secret: Secret, bytes: &[u8]) {
        self.0.insert(bytes[..8].into(), (secret, bytes.into()));
    }

    /// Its low word, which is all of it in a word-sized field.
    pub(crate) fn add_integer(&mut self, secret: Secret, value: u128) {
        self.add(secret, &value.to_le_bytes()[..8]);
    }

    pub(crate) fn add_key(&mut self, key: &SecretKey) {
        let bytes = key.to_bytes();
        for entries in bytes.rchunks_exact(64) {
            self.add(Secret::Key, entries);
        }
    }

    pub(crate) fn add_inputs(&mut self, plan: &Plan) {
        for (input, step) in INPUTS.iter().zip(plan.input_steps()) {
            #[expect(clippy::cast_possible_truncation, reason = "a level fits 50 bits")]
            let level = (input / step).round() as i64;
            self.add(Secret::Input, &level.to_le_bytes());
        }
    }

    pub(crate) fn found_in(&self, memory: &[u8]) -> BTreeSet<Secret> {
        let found = memory.windows(8).enumerate().filter_map(|(at, start)| {
            let (secret, bytes) = self.0.get(start)?;
            memory[at..].starts_with(bytes).then_some(*secret)
        });
        found.collect()
    }
}

/// The secrets of a loop with [`SEED`], worked out from other runs with that seed.
fn secrets(plan: &Plan) -> Result<Needles> {
    let mut needles = Needles::default();
    let mut rng = SecretRng::insecure_from_seed(SEED);
    needles.add_key(&SecretKey::generate(plan.lwe_dimension(), &mut rng));
    let mut stream = ChaCha20Rng::seed_from_u64(SEED);
    needles.add(Secret::GeneratorState, &stream.get_seed()[..16]);

    let mut real = LocalLoop::seeded(plan, &INITIAL_STATE, SEED)?;
    // With no plaintext, the first column is the mask that is kept, and both add up to the whole.
    let mut blank = LocalLoop::seeded(plan, &INITIAL_STATE, SEED)?;
    let public = blank.seed().to_bytes();
    for _ in 0..2 * plan.lwe_dimension() {
        let word = stream.next_u64().to_le_bytes();
        if !public.as_chunks().0.contains(&word) {
            needles.add(Secret::GeneratorOutput, &word);
        }
    }
    for _ in 0..=STEPS {
        let sample = blank.step(&[0.0], &[0.0])?.sample();
        for (&first, last) in sample.first_columns().iter().zip(sample.last_columns()) {
            needles.add_integer(Secret::KeptMask, first);
            let mask = (first + last) % plan.modulus();
            for near in mask - u128::from(ERROR_BOUND)..=mask + u128::from(ERROR_BOUND) {
                needles.add_integer(Secret::MaskWithoutError, near);
            }
            needles.add_integer(Secret::Mask, mask);
        }
        let step = real.step(&INPUTS[..1], &INPUTS[1..])?;
        needles.add(Secret::Dither, &step.dither()[0].to_le_bytes());
        needles.add(Secret::Control, &step.control()[0].to_le_bytes());
    }
    needles.add_inputs(plan);
    Ok(needles)
}

#[test]
fn a_loop_leaves_no_secret_in_freed_memory() {
    let plans = [1e-3, 1e-9].map(|epsilon| plan(epsilon).unwrap());
    assert!(plans[0].modulus_bits() <= 62 && plans[1].modulus_bits() > 62);
    for plan in plans {
        let needles = secrets(&plan).unwrap();
        let heap = remains(|| {
            let mut whole = LocalLoop::seeded(&plan, &INITIAL_STATE, SEED).unwrap();
            for _ in 0..STEPS {
                whole.step(&INPUTS[..1], &INPUTS[1..]).unwrap();
            }
            whole.prepare().unwrap();
            Box::new(whole)
        });
        use Secret::*;
        // An error exists only on its way into a mask, so is never on the heap by itself.
        let held = [
            Key,
            GeneratorState,
            GeneratorOutput,
            Mask,
            KeptMask,
            Dither,
            Input,
            Control,
        ];
        assert_eq!(needles.found_in(&heap.alive), held.into());
        assert_eq!(needles.found_in(&heap.freed), [].into());
    }
}

#[test]
fn storing_a_key_and_starting_roles_leave_no_copy() {
    let plan = plan(1e-3).unwrap();
    let key = plan.generate_key().unwrap();
    let mut needles = Needles::default();
    needles.add_key(&key);
    needles.add(Secret::InitialState, &INITIAL_STATE[0].to_le_bytes());
    let heap = remains(|| {
        let key = SecretKey::from_bytes(&key.to_bytes()).unwrap();
        let plan = crate::plan(1e-3).unwrap();
        (
            Sensor::new(&plan, &key, &INITIAL_STATE).unwrap(),
            Actuator::new(&plan, &key).unwrap(),
        )
    });
    assert_eq!(needles.found_in(&heap.alive), [Secret::Key].into());
    assert_eq!(needles.found_in(&heap.freed), [].into());
}

#[test]
fn a_copy_that_is_not_wiped_is_found() {
    let key = plan(1e-3).unwrap().generate_key().unwrap();
    let mut needles = Needles::default();
    needles.add_key(&key);
    let dropped = remains(|| key.to_bytes().to_vec());
    assert_eq!(needles.found_in(&dropped.freed), [Secret::Key].into());

    let grown = remains(|| {
        let mut bytes = key.to_bytes();
        bytes.push(0);
        bytes
    });
    assert_eq!(needles.found_in(&grown.freed), [Secret::Key].into());
}
