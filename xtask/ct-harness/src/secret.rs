//! The operations on secrets, each out of line. The scan for division starts from this module's
//! functions and follows their calls.

use encctrl::verified::{self, Control, Disclosure, Refusal, Reply, Request};
use encctrl::{Actuator, Command, EncryptedControl, Sample, Saturation, Sensor};
use fp_linalg::{Field, Vector};
use lwe_core::{
    Ciphertext, Encoding, KeyProduct, Mask, MaskExpander, Parameters, Plaintext, SecretKey,
    SecretRng,
};
use zerodyn::{Cancellation, Canceller};

#[inline(never)]
pub(crate) fn generate_key(dimension: usize, rng: &mut SecretRng) -> SecretKey {
    SecretKey::generate(dimension, rng)
}

#[inline(never)]
pub(crate) fn store_key(key: &SecretKey) -> Result<SecretKey, lwe_core::Error> {
    SecretKey::from_bytes(&key.duplicate().to_bytes())
}

#[inline(never)]
pub(crate) fn sample_below(bound: u128, rng: &mut SecretRng) -> u128 {
    rng.below(bound)
}

#[inline(never)]
pub(crate) fn mask<F: Field>(
    key: &SecretKey,
    row: &Vector<F>,
    rng: &mut SecretRng,
) -> Result<Mask<F>, lwe_core::Error> {
    key.mask(row, rng)
}

#[inline(never)]
pub(crate) fn encrypt<F: Field>(
    key: &SecretKey,
    parameters: &Parameters<F>,
    message: i128,
    rng: &mut SecretRng,
) -> Result<Ciphertext<F>, lwe_core::Error> {
    let message = Plaintext::new(parameters.field().reduce(message));
    key.encrypt(parameters, &message, rng)
}

#[inline(never)]
pub(crate) fn decrypt<F: Field>(
    key: &SecretKey,
    ciphertext: &Ciphertext<F>,
) -> Result<i128, lwe_core::Error> {
    let field = ciphertext.row().field();
    Ok(field.centred(key.decrypt(ciphertext)?.expose()))
}

#[inline(never)]
pub(crate) fn cancel<F: Field>(
    cancellation: &Cancellation<F>,
    initial: &mut [F::Element],
    masks: &mut [F::Element],
    dither: Option<&[F::Element]>,
) -> Result<(), zerodyn::Error> {
    Canceller::start(cancellation, initial)?.step(masks, dither)
}

#[inline(never)]
pub(crate) fn sense(
    sensor: &mut Sensor,
    measurement: &[f64],
    reference: &[f64],
    out: &mut Sample,
) -> encctrl::Result<Saturation> {
    sensor.prepare()?;
    sensor.encrypt(measurement, reference, out)
}

#[inline(never)]
pub(crate) fn actuate<'a>(
    actuator: &'a mut Actuator,
    control: &EncryptedControl,
) -> encctrl::Result<Command<'a>> {
    actuator.decrypt(control)
}

#[inline(never)]
pub(crate) fn mask_and_product<F: Field>(
    key: &SecretKey,
    field: F,
    rows: &MaskExpander,
    rng: &mut SecretRng,
) -> (Mask<F>, KeyProduct<F>) {
    (
        key.mask_at(field, rows, 5, 1, rng),
        key.product_at(field, rows, 5, 1),
    )
}

#[inline(never)]
pub(crate) fn sense_and_tag(
    sensor: &mut verified::Sensor,
    measurement: &[f64],
    reference: &[f64],
    request: &mut Request,
    disclosure: &mut Disclosure,
) -> encctrl::Result<Saturation> {
    sensor.prepare()?;
    sensor.encrypt(measurement, reference, request, disclosure)
}

#[inline(never)]
pub(crate) fn replay(
    sensor: &mut verified::Sensor,
    request: &mut Request,
) -> encctrl::Result<bool> {
    sensor.replay(request)
}

#[inline(never)]
pub(crate) fn verify<'a>(
    actuator: &'a mut verified::Actuator,
    reply: &Reply,
) -> Result<Control<'a>, Refusal> {
    actuator.prepare();
    actuator.decrypt(reply)
}

#[inline(never)]
pub(crate) fn decode<F: Field>(encoding: &Encoding<F>, plaintext: &Plaintext<F>) -> i128 {
    encoding.decode(plaintext)
}
