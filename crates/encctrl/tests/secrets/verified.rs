//! Protocol 2's further secrets are not left in freed memory either. They are derived here by the recipe
//! in docs/messages.md, and each is first found in the live heap.

use aes::Aes256Enc;
use aes::cipher::{BlockCipherEncrypt, KeyInit};
use encctrl::verified::{Actuator, Controller, Disclosure, Reply, Request, Sensor, SharedKey};
use encctrl::{Plan, Result};
use fp_linalg::{Field, WideField};
use hkdf::Hkdf;
use lwe_core::{MaskExpander, SecretRng};
use num_bigint::BigUint;
use sha2::{Digest, Sha256};

use crate::heap::remains;
use crate::wiping::{INPUTS, Needles, Secret};
use crate::{INITIAL_STATE, plan};

const STEPS: u64 = 12;

struct Run {
    key: SharedKey,
    sensor: Sensor,
    actuator: Actuator,
    disclosure: Disclosure,
    /// A later sensor, which has opened the window.
    _resumed: Sensor,
}

/// A repeatable session. `observe` gets each step's disclosure and control input.
fn run(plan: &Plan, mut observe: impl FnMut(&[u8], f64)) -> Result<Box<Run>> {
    let mut entropy = SecretRng::insecure_from_seed(7);
    let key = SharedKey::from_entropy(plan, &mut entropy);
    let mut sensor = Sensor::from_entropy(plan, &key, &INITIAL_STATE, &mut entropy)?;
    let mut controller = Controller::new(plan, sensor.seed())?;
    let mut actuator = Actuator::new(plan, &key, sensor.seed())?;
    let (mut request, mut disclosure) = (Request::new(plan), Disclosure::new(plan));
    let (mut reply, mut window) = (Reply::new(plan), Vec::new());
    for _ in 0..STEPS {
        sensor.encrypt(&INPUTS[..1], &INPUTS[1..], &mut request, &mut disclosure)?;
        controller.receive(&request)?;
        controller.output(&mut reply)?;
        observe(
            disclosure.as_bytes()?,
            actuator.decrypt(&reply)?.values()[0],
        );
    }
    controller.write_window(&mut window)?;
    let mut resumed = Sensor::from_entropy(plan, &key, &INITIAL_STATE, &mut entropy)?;
    if let Some(checkpoint) = actuator.checkpoint() {
        resumed.resume(&key, checkpoint, &window)?;
    }
    Ok(Box::new(Run {
        key,
        sensor,
        actuator,
        disclosure,
        _resumed: resumed,
    }))
}

fn secrets(plan: &Plan) -> Result<Needles> {
    let mut needles = Needles::default();
    let run = run(plan, |disclosure, control| {
        needles.add(Secret::FirstColumn, &disclosure[..8]);
        // The residue's level has 7 bytes, and is held in 8.
        let level = &disclosure[disclosure.len() - 8..][..7];
        let sign = if level[6] < 0x80 { 0 } else { 0xff };
        needles.add(Secret::Residue, &[level, &[sign]].concat());
        needles.add(Secret::Control, &control.to_le_bytes());
    })?;
    assert_eq!(
        (run.actuator.newest(), run.disclosure.step()),
        (Some(STEPS - 1), STEPS - 1)
    );
    let (key, seed) = (run.key.lwe_key(), run.sensor.seed());
    needles.add_key(key);
    needles.add_inputs(plan);
    needles.add(Secret::LinkKey, run.key.expose_link_key());

    let derive = |label: &[u8]| {
        let info = [
            &plan.digest()[..],
            &Sha256::digest(&*key.to_bytes()),
            &seed.to_bytes(),
            label,
        ];
        let mut derived = [0; 32];
        let source = Hkdf::<Sha256>::new(Some(b"encctrl protocol 2"), run.key.expose_link_key());
        source
            .expand_multi_info(&info, &mut derived)
            .map(|()| derived)
            .expect("32 bytes is short")
    };
    let tag_key = derive(b"tags");
    // With AES instructions, the first round key is the key's first half.
    needles.add(Secret::TagKey, &tag_key[..16]);
    needles.add(Secret::SealKey, &derive(b"seals")[..16]);

    let cipher = Aes256Enc::new(&tag_key.into());
    let pad = |step: u64, channel: u32| {
        let name = u128::from(step) | u128::from(channel) << 64;
        let mut blocks = [name, name | 1 << 104].map(|name| name.to_le_bytes().into());
        cipher.encrypt_blocks(&mut blocks);
        let scaled: BigUint = (BigUint::from_bytes_le(&blocks.concat()) * plan.modulus()) >> 256;
        u128::try_from(scaled).expect("it is below the modulus")
    };
    needles.add_integer(Secret::Multiplier, pad(0, u32::MAX));
    let (field, rows) = (WideField::new(plan.modulus())?, MaskExpander::new(seed));
    for (step, channel) in (0..STEPS).flat_map(|step| [(step, 0), (step, 1)]) {
        needles.add_integer(Secret::Pad, pad(step, channel));
        let product = key.product_at(field, &rows, step, channel).expose();
        needles.add_integer(Secret::MaskWithoutError, field.canonical(product));
    }
    Ok(needles)
}

#[test]
fn a_session_and_its_resumption_leave_no_secret_in_freed_memory() {
    for plan in [1e-3, 1e-9].map(|epsilon| plan(epsilon).unwrap()) {
        let needles = secrets(&plan).unwrap();
        let heap = remains(|| run(&plan, |_, _| {}).unwrap());
        use Secret::*;
        let mut alive = needles.found_in(&heap.alive);
        // Without AES instructions the round keys are held in another form, which the search would miss.
        #[cfg(target_arch = "x86_64")]
        assert!(!is_x86_feature_detected!("aes") || alive.is_superset(&[TagKey, SealKey].into()));
        alive.retain(|secret| ![TagKey, SealKey].contains(secret));
        let held = [
            Key,
            MaskWithoutError,
            Input,
            Control,
            LinkKey,
            Multiplier,
            Pad,
            FirstColumn,
            Residue,
        ];
        assert_eq!(alive, held.into());
        assert_eq!(needles.found_in(&heap.freed), [].into());
    }
}

#[test]
fn debug_output_is_the_same_whatever_the_secrets() -> Result<()> {
    let plan = plan(1e-3)?;
    let shown = |secret: f64| -> Result<String> {
        let key = SharedKey::generate(&plan)?;
        let mut sensor = Sensor::new(&plan, &key, &[secret])?;
        let (mut request, mut disclosure) = (Request::new(&plan), Disclosure::new(&plan));
        sensor.encrypt(&[secret], &[secret], &mut request, &mut disclosure)?;
        let (mut controller, mut reply) =
            (Controller::new(&plan, sensor.seed())?, Reply::new(&plan));
        controller.receive(&request)?;
        controller.output(&mut reply)?;
        let mut actuator = Actuator::new(&plan, &key, sensor.seed())?;
        let control = format!("{:?}", actuator.decrypt(&reply)?);
        Ok(format!(
            "{key:?} {sensor:?} {disclosure:?} {actuator:?} {control}"
        ))
    };
    assert_eq!(shown(0.1)?, shown(-0.2)?);
    Ok(())
}
