//! What must never change: the seed expansion and the stored key.

use fp_linalg::{Field, Vector, WideField, WordField};
use lwe_core::{Ciphertext, Error, MaskExpander, MaskSeed, SecretKey, SecretRng};
use subtle::ConstantTimeEq;

const KEY_V1: &[u8] = include_bytes!("../golden/key-v1.bin");

type Outcome = Result<(), Box<dyn std::error::Error>>;

fn check_expansion<F: Field>(field: F, words: &[&str]) -> Outcome {
    let seed = MaskSeed::from_bytes(u128::from_str_radix(words[0], 16)?.to_be_bytes());
    let mut row = Vector::zeros(field, 2048);
    MaskExpander::new(seed).expand(words[2].parse()?, words[3].parse()?, &mut row);
    for pair in &words[4..] {
        let (index, entry) = pair.split_once(':').ok_or("no colon")?;
        assert_eq!(
            row.get(index.parse()?).map(|e| field.canonical(e)),
            Some(entry.parse()?),
            "{field:?} at {index}"
        );
    }
    Ok(())
}

#[test]
fn expansion_gives_the_known_answers() -> Outcome {
    let lines: Vec<_> = include_str!("../golden/expansion.txt")
        .lines()
        .filter(|line| !line.starts_with('#'))
        .collect();
    assert_eq!(lines.len(), 11);
    for line in lines {
        let words: Vec<_> = line.split(' ').collect();
        let modulus = words[1].parse()?;
        check_expansion(WideField::new(modulus)?, &words)?;
        if let Ok(field) = WordField::new(modulus) {
            check_expansion(field, &words)?;
        }
    }
    Ok(())
}

#[test]
fn the_golden_key_decrypts_and_is_written_back_unchanged() -> Outcome {
    let (key, field) = (SecretKey::from_bytes(KEY_V1)?, WordField::new(1_000_003)?);
    assert_eq!(*key.to_bytes(), KEY_V1);
    // The key is 1, 0, -1, -1, 1, 1, 0, so its product with the powers of three is 289.
    let row = Vector::from_fn(field, 7, |i| field.reduce([1, 3, 9, 27, 81, 243, 729][i]));
    assert_eq!(
        field.centred(
            key.decrypt(&Ciphertext::new(field.reduce(300), row))?
                .expose()
        ),
        11
    );
    Ok(())
}

#[test]
fn keys_survive_storage_and_duplication() -> Outcome {
    let mut rng = SecretRng::insecure_from_seed(1);
    let key = SecretKey::generate(2049, &mut rng);
    assert!(bool::from(
        SecretKey::from_bytes(&key.to_bytes())?.ct_eq(&key.duplicate())
    ));
    assert!(!bool::from(SecretKey::generate(2049, &mut rng).ct_eq(&key)));
    Ok(())
}

#[test]
fn damaged_keys_are_refused() {
    for cut in 0..KEY_V1.len() {
        assert!(
            matches!(
                SecretKey::from_bytes(&KEY_V1[..cut]),
                Err(Error::MalformedKey(_))
            ),
            "{cut}"
        );
    }
    assert!(SecretKey::from_bytes(&[KEY_V1, &[0]].concat()).is_err());
    let with = |offset: usize, byte| {
        let mut bytes = KEY_V1.to_vec();
        bytes[offset] = byte;
        SecretKey::from_bytes(&bytes).err()
    };
    assert_eq!(with(4, 2), Some(Error::KeyVersion(2)));
    assert_eq!(with(5, 0), Some(Error::Dimension(0)));
    assert_eq!(with(8, 0xff), Some(Error::Dimension(0xff00_0007)));
    for byte in 2..0xff {
        assert!(matches!(with(15, byte), Some(Error::MalformedKey(_))));
    }
}
