//! A whole homomorphic dot product: a server prices a day's electricity without seeing the readings.
//!
//! The meter encrypts what was used in each hour. The server, which has no key, multiplies by its
//! tariff and sums. The meter decrypts the bill.

use lwe_core::fp_linalg::{Field, WordField};
use lwe_core::{Ciphertext, Encoding, Error, Parameters, SecretKey, SecretRng, SecurityLevel};

/// Cents for a kilowatt-hour, in each hour. It is public.
const TARIFF: [i128; 24] = [
    12, 12, 12, 12, 12, 12, 21, 34, 34, 21, 21, 21, 21, 21, 21, 21, 21, 39, 39, 39, 21, 21, 12, 12,
];

/// Watt-hours in each hour. They are secret, and negative while the solar panels export.
const READINGS: [i128; 24] = [
    210, 190, 185, 180, 200, 240, 610, 1450, 820, -120, -900, -1400, -1650, -1500, -1100, -400,
    350, 1900, 2400, 1700, 980, 720, 430, 260,
];

/// The most that the meter can read in an hour.
const MAX_READING: i128 = 25_000;

fn main() -> Result<(), Error> {
    // Both sides agree on the parameters, and on an encoding with room for the sum's error.
    let field = WordField::new((1 << 53) - 111)?;
    let parameters = Parameters::new(field, 2048, SecurityLevel::Bits128)?;
    let weight: i128 = TARIFF.iter().map(|price| price.abs()).sum();
    let encoding = Encoding::new(field, weight.unsigned_abs())?;
    assert!(weight * MAX_READING <= encoding.max_message());

    // The meter.
    let mut rng = SecretRng::from_os()?;
    let key = SecretKey::generate(parameters.dimension(), &mut rng);
    let mut sent = Vec::new();
    for reading in READINGS {
        sent.push(key.encrypt(&parameters, &encoding.encode(reading)?, &mut rng)?);
    }

    // The server.
    println!("For the first hour, the server sees {}.", sent[0].body());
    let reply = Ciphertext::dot(&TARIFF, &sent)?;

    // The meter again.
    let bill = encoding.decode(&key.decrypt(&reply)?);
    let in_the_clear: i128 = TARIFF.iter().zip(READINGS).map(|(a, b)| a * b).sum();
    assert_eq!(bill, in_the_clear);
    println!(
        "The bill is {:.3} cents, exactly as without encryption.",
        bill as f64 / 1000.0
    );
    Ok(())
}
