//! The operations that are checked, with what is secret in each.

use std::hint::black_box;

use anyhow::{Context, Result, ensure};
use encctrl::nalgebra::{self, DMatrix, dmatrix};
use encctrl::{
    Actuator, ControlLaw, Controller, EncryptedControl, Limits, Planner, Plant, Sample, Sensor,
};
use fp_linalg::{Field, Matrix, WordField, prime_below};
use lwe_core::{Encoding, MaskExpander, MaskSeed, Parameters, SecretRng, SecurityLevel};
use zerodyn::{Cancellation, System};

use crate::taint::{conceal, expect_secret, publish_seed, reveal};
use crate::{Checks, Expect, planted, secret, verified};

/// Secure for both fields, and not a whole number of the kernels' blocks.
const DIMENSION: usize = 4100;

fn field<F: Field>(bits: u32) -> Result<F> {
    Ok(F::new(prime_below(1 << bits).context("no prime")?)?)
}

pub(crate) fn keys(checks: &mut Checks) -> Result<()> {
    let mut rng = SecretRng::from_os()?;
    let key = checks.run("key generation", Expect::None, || {
        Ok(secret::generate_key(DIMENSION, &mut rng))
    })?;
    let key = checks.run("key storage", Expect::Verdicts(1), || {
        Ok(secret::store_key(&key)?)
    })?;
    let entry = *key.to_bytes().last().context("an empty key")?;
    expect_secret("the key", &entry)?;
    let drawn = checks.run("uniform sampling", Expect::None, || {
        Ok(secret::sample_below(black_box(3 << 100), &mut rng))
    })?;
    expect_secret("a uniform sample", &drawn)?;

    checks.run("planted branch on the key", Expect::Leak, || {
        planted::branch(entry);
        Ok(())
    })?;
    checks.run("planted index by the key", Expect::Leak, || {
        Ok(black_box(planted::index(entry)))
    })?;
    // These only need to be in the program, for the scan to find.
    black_box(planted::word_division(black_box(1)));
    black_box(planted::wide_division(black_box(1)));
    black_box(planted::real_division(black_box(1.0)));
    Ok(())
}

pub(crate) fn scheme<F: Field>(checks: &mut Checks, bits: u32) -> Result<()> {
    let parameters = Parameters::new(field::<F>(bits)?, DIMENSION, SecurityLevel::Bits128)?;
    let mut rng = SecretRng::from_os()?;
    let key = secret::generate_key(DIMENSION, &mut rng);
    let mut message = -123_456;
    conceal(&mut message);

    // This generator also draws the row, which is public. `mask` below has the secret one.
    let mut public = SecretRng::insecure_from_seed(1);
    let ciphertext = checks.run("encryption", Expect::None, || {
        Ok(secret::encrypt(&key, &parameters, message, &mut public)?)
    })?;
    expect_secret("a ciphertext's body", &ciphertext.body())?;
    let mask = checks.run("error sampling and masking", Expect::None, || {
        Ok(secret::mask(&key, ciphertext.row(), &mut rng)?)
    })?;
    expect_secret("a mask", &mask.expose())?;
    let (mask, product) = checks.run("masks from a seed", Expect::None, || {
        let rows = MaskExpander::new(MaskSeed::from_bytes([7; 16]));
        Ok(secret::mask_and_product(
            &key,
            parameters.field(),
            &rows,
            &mut rng,
        ))
    })?;
    expect_secret("a mask from a seed", &mask.expose())?;
    expect_secret("a row's product with the key", &product.expose())?;
    let mut decrypted = checks.run("decryption", Expect::None, || {
        Ok(secret::decrypt(&key, &ciphertext)?)
    })?;
    expect_secret("a decryption", &decrypted)?;
    let (encoding, plaintext) = (
        Encoding::new(parameters.field(), 10)?,
        key.decrypt(&ciphertext)?,
    );
    let decoded = checks.run("decoding", Expect::None, || {
        Ok(secret::decode(&encoding, &plaintext))
    })?;
    expect_secret("a decoded message", &decoded)?;
    reveal(&mut decrypted);
    ensure!((decrypted + 123_456).abs() < 20, "decryption is wrong");
    Ok(())
}

pub(crate) fn cancellation<F: Field>(checks: &mut Checks, bits: u32) -> Result<()> {
    let field = field::<F>(bits)?;
    let mut rng = SecretRng::from_os()?;
    let mut draw = |count| -> Vec<F::Element> {
        let each = (0..count).map(|_| field.reduce(rng.below(field.modulus()).cast_signed()));
        each.collect()
    };
    for (name, direct, is_dithered) in [
        ("cancellation to a dither", [3, 1, 0, -2, 7, 0], true),
        ("cancellation with a delay", [0; 6], false),
    ] {
        let taps = [direct, [1, 4, -6, 2, 0, 9], [5, -3, 8, 1, 1, 2]]
            .map(|taps| Matrix::from_integers(field, 2, 3, &taps));
        let system = System::from_taps(&taps.into_iter().collect::<Result<Vec<_>, _>>()?)?;
        let rule = Cancellation::new(&system)?;
        let (mut initial, mut masks, dither) = (draw(system.states()), draw(3), draw(2));
        checks.run(name, Expect::None, || {
            let dither = is_dithered.then_some(&dither[..]);
            Ok(secret::cancel(&rule, &mut initial, &mut masks, dither)?)
        })?;
        expect_secret("a cancelled mask", &masks[0])?;
    }
    Ok(())
}

/// A dithered loop with several channels and an initial state, at an accuracy that needs the field `F`.
pub(crate) fn roles<F: Field>(checks: &mut Checks, epsilon: f64) -> Result<()> {
    let identity = DMatrix::identity(2, 2);
    let a = dmatrix![0.5, 0.2; -0.1, 0.4];
    let plant = Plant::discrete(a, identity.clone(), identity.clone(), 1.0)?;
    let mut initial_state = [0.3, -0.2];
    let law = ControlLaw::observer(&plant, &identity * -0.2, &identity * 0.3, Some(identity))?
        .with_initial_state(&initial_state)?;
    let limits = Limits::new(&[2.0], &[1.0]).with_reference(&[1.0]);
    let plan = Planner::new(&plant, &law, limits, epsilon)
        .window(3)
        .plan()?;
    let is_word = |bits| bits <= WordField::MAX_BITS;
    ensure!(
        plan.is_dithered() && is_word(plan.modulus_bits()) == is_word(F::MAX_BITS),
        "the plan has no dither, or its {} bits are for the other field",
        plan.modulus_bits()
    );

    let key = plan.generate_key()?;
    conceal(&mut initial_state);
    verified::roles(checks, &plan, &initial_state)?;
    let mut sensor = checks.run("Sensor::new", Expect::Verdicts(1), || {
        Ok(Sensor::new(&plan, &key, &initial_state)?)
    })?;
    let seed = publish_seed(sensor.seed())?;

    let sent = checks.run("Sensor::prepare, encrypt", Expect::None, || {
        let (mut sample, mut sent) = (Sample::new(&plan), Vec::new());
        for step in 0..8 {
            // The later steps are past the limits, and saturate.
            let mut inputs = [0.4, -0.1, 0.2, -0.3].map(|x| x * f64::from(step));
            conceal(&mut inputs);
            secret::sense(&mut sensor, &inputs[..2], &inputs[2..], &mut sample)?;
            let mut bytes = Vec::new();
            sample.write(&mut bytes);
            sent.push(bytes);
        }
        Ok(sent)
    })?;

    let (mut controller, mut sample) = (Controller::new(&plan, seed)?, Sample::new(&plan));
    let mut controls = Vec::new();
    for (step, mut bytes) in (0..).zip(sent) {
        expect_secret("a sample", &bytes[..])?;
        reveal(&mut bytes[..]);
        sample.read(step, &bytes)?;
        controller.receive(&sample)?;
        controller.output(controls.push_mut(EncryptedControl::new(&plan)?))?;
    }
    checks.run("Actuator::new, decrypt", Expect::None, || {
        let mut actuator = Actuator::new(&plan, &key)?;
        for control in &controls {
            // The range check is the one thing that a command makes public.
            let mut command = secret::actuate(&mut actuator, control)?;
            reveal(&mut command);
            expect_secret("a control input", command.values()?)?;
        }
        Ok(())
    })
}
