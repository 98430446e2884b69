//! Encodings, and integer arithmetic on ciphertexts against the same in the clear.

use fp_linalg::{Field, Vector, WideField, WordField};
use lwe_core::{
    Ciphertext, DisclosingCiphertext, ERROR_BOUND, Encoding, Error, Parameters, Plaintext,
    SecretKey, SecretRng,
};

type Outcome = Result<(), Error>;

fn check_edges<F: Field>(field: F) -> Outcome {
    for weight in (0..40).chain([1 << 20, 1 << 120, u128::MAX]) {
        let Ok(encoding) = Encoding::new(field, weight) else {
            // A message of 1 needs at most four times the error, and the error beside it.
            assert!(weight.saturating_mul(5 * 19) >= field.modulus() / 2);
            continue;
        };
        let (most, error) = (
            encoding.max_message(),
            weight.cast_signed() * i128::from(ERROR_BOUND),
        );
        for message in [-most, -1, 0, 1, most] {
            for error in [-error, 0, error] {
                let noisy = field.add(encoding.encode(message)?.expose(), field.reduce(error));
                assert_eq!(encoding.decode(&Plaintext::new(noisy)), message);
            }
        }
        for message in [i128::MIN, -most - 1, most + 1, i128::MAX] {
            let refused = Some(Error::MessageTooLarge(most));
            assert_eq!(encoding.encode(message).err(), refused);
        }
    }
    Ok(())
}

#[test]
fn the_largest_messages_survive_the_largest_errors() -> Outcome {
    for modulus in [3, 163, 167, 1021, (1 << 62) - 57] {
        check_edges(WordField::new(modulus)?)?;
    }
    check_edges(WideField::new((1 << 127) - 1)?)?;
    let refusal = Encoding::new(WordField::new(163)?, 1);
    assert!(matches!(refusal, Err(Error::NoRoom { bits: 8, .. })));
    Ok(())
}

fn check_operators<F: Field>(field: F) -> Outcome {
    let (parameters, encoding) = (
        Parameters::insecure(field, 70)?,
        Encoding::new(field, 2000)?,
    );
    let mut rng = SecretRng::insecure_from_seed(1);
    let key = SecretKey::generate(70, &mut rng);
    let mut encrypt = |message| key.encrypt(&parameters, &encoding.encode(message)?, &mut rng);
    let (a, b) = (encrypt(123)?, encrypt(-45)?);
    let open = |ciphertext: Ciphertext<F>| key.decrypt(&ciphertext).map(|m| encoding.decode(&m));

    assert_eq!(open(&a - &b)?, 168);
    assert_eq!(open(&a + 1000 * &b)?, -44_877);
    assert_eq!(open(-&a)?, -123);
    assert_eq!(open(a.add_plaintext(&encoding.encode(-23)?))?, 100);
    let mut c = &a * -3;
    c -= &b;
    c *= 2;
    assert_eq!(open(c.clone())?, -648);
    assert_eq!(Ciphertext::dot(&[-6, -2], &[a.clone(), b.clone()])?, c);

    let split = |whole, last| DisclosingCiphertext::split(whole, field.reduce(last));
    let difference = &split(a, 777) - 2 * &split(b, -5);
    assert_eq!(field.centred(difference.last()), 787);
    assert_eq!(open(difference.merge())?, 213);
    Ok(())
}

#[test]
fn operators_act_on_the_messages() -> Outcome {
    check_operators(WordField::new((1 << 53) - 111)?)?;
    check_operators(WideField::new((1 << 106) - 117)?)
}

#[test]
fn mismatched_operands_are_refused() -> Outcome {
    let (field, larger) = (WordField::new(101)?, WordField::new(1009)?);
    let make = |body, field, len| Ciphertext::new(body, Vector::zeros(field, len));
    let good = make(field.one(), field, 4);
    let refusal = |other| match good.sub(&other) {
        Err(Error::Algebra(error)) => error.to_string(),
        unexpected => format!("{unexpected:?}"),
    };
    assert!(refusal(make(field.one(), field, 5)).contains("length of 4, found 5"));
    assert!(refusal(make(field.one(), larger, 4)).contains("101 and 1009"));
    assert!(refusal(make(larger.reduce(500), field, 4)).contains("500 is not an element"));
    let none = Ciphertext::<WordField>::dot(&[], &[]);
    assert_eq!(none, Err(Error::FactorCount(0, 0)));
    assert_eq!(
        Ciphertext::dot(&[1, 2], &[good]),
        Err(Error::FactorCount(2, 1))
    );
    Ok(())
}
