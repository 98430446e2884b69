//! Every serialisable type, through JSON and through postcard, which does not describe itself.

use std::error::Error;
use std::fmt::Debug;

use fp_linalg::{Field, Vector, WideField, WordField};
use lwe_core::SecurityLevel::Bits128;
use lwe_core::{
    Ciphertext, DisclosingCiphertext, Encoding, MaskSeed, Parameters, SecretKey, SecretRng,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

const GOLDEN: &str = include_str!("../golden/stored-v1.txt");

/// Holds a value to a line of the golden file, in both directions.
fn check_line<T>(line: usize, value: &T) -> Result<(), Box<dyn Error>>
where
    T: Serialize + DeserializeOwned + PartialEq + Debug,
{
    let forms = GOLDEN.lines().nth(line).and_then(|it| it.split_once(' '));
    let (json, hex) = forms.ok_or("no such line")?;
    let bytes = (0..hex.len() / 2).map(|i| u8::from_str_radix(&hex[2 * i..][..2], 16));
    let bytes = bytes.collect::<Result<Vec<_>, _>>()?;
    assert_eq!(serde_json::to_string(value)?, json);
    assert_eq!(postcard::to_allocvec(value)?, bytes);
    assert_eq!(&serde_json::from_str::<T>(json)?, value);
    assert_eq!(&postcard::from_bytes::<T>(&bytes)?, value);
    Ok(())
}

#[test]
fn version_1_is_written_and_read_as_in_the_golden_file() -> Result<(), Box<dyn Error>> {
    let field = WordField::new(101)?;
    let row = Vector::from_elements(field, &[1, -1].map(|entry| field.reduce(entry)))?;
    let ciphertext = Ciphertext::new(field.reduce(9), row);
    check_line(1, &ciphertext)?;
    check_line(2, &DisclosingCiphertext::split(ciphertext, field.reduce(4)))?;
    check_line(3, &Parameters::new(field, 1024, Bits128)?)?;
    check_line(4, &Parameters::insecure(field, 2)?)?;
    check_line(5, &Encoding::new(WordField::new(1021)?, 3)?)?;
    check_line(6, &MaskSeed::from_bytes([7; 16]))
}

#[test]
fn a_secure_ciphertext_decrypts_after_both_formats() -> Result<(), Box<dyn Error>> {
    let field = WideField::new((1 << 106) - 117)?;
    let (parameters, encoding) = (
        Parameters::new(field, 4096, Bits128)?,
        Encoding::new(field, 1)?,
    );
    let mut rng = SecretRng::insecure_from_seed(1);
    let key = SecretKey::generate(4096, &mut rng);
    let sent = key.encrypt(&parameters, &encoding.encode(-1 << 90)?, &mut rng)?;

    let relayed: Ciphertext<WideField> = serde_json::from_str(&serde_json::to_string(&sent)?)?;
    let bytes = postcard::to_allocvec(&relayed)?;
    assert!(bytes.len() < sent.row().packed_len() + 64);
    let received = postcard::from_bytes(&bytes)?;
    assert_eq!(encoding.decode(&key.decrypt(&received)?), -1 << 90);
    Ok(())
}

fn refusal<T: DeserializeOwned + Debug>(line: usize, from: &str, to: &str) -> String {
    let json = GOLDEN.lines().nth(line).and_then(|it| it.split(' ').next());
    let damaged = json.unwrap_or_default().replacen(from, to, 1);
    format!("{:?}", serde_json::from_str::<T>(&damaged))
}

#[test]
fn damage_is_refused_by_name() {
    let ciphertext = refusal::<Ciphertext<WordField>>;
    let parameters = refusal::<Parameters<WordField>>;
    for (message, reason) in [
        (ciphertext(1, ":1", ":2"), "format version 2"),
        (ciphertext(1, "101", "103"), "different moduli"),
        (ciphertext(1, "100", "101"), "101 is not an element"),
        (ciphertext(2, "", ""), "missing field `body`"),
        (parameters(3, "101", "1073741827"), "up to a 26-bit modulus"),
        (parameters(3, "128", "100"), "128, 192 or 256"),
        (parameters(3, "security_bits", "security"), "missing field"),
        (refusal::<Encoding<WordField>>(5, ":3", ":30"), "no room"),
    ] {
        assert!(message.contains(reason), "{message}");
    }
}
