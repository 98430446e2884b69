//! Numbers with operators, against big integers and in generic code.

use fp_linalg::{Error, Field, Fp, WideField, WordField};
use num_bigint::BigInt;
use num_traits::{CheckedAdd, CheckedDiv, CheckedMul, Inv, One, Pow, Zero};
use subtle::{Choice, ConditionallyNegatable, ConditionallySelectable, ConstantTimeEq};

type Outcome = Result<(), Error>;

fn check<F: Field>(field: F) {
    let q = BigInt::from(field.modulus());
    let same = |number: Fp<F>, exact: BigInt| {
        assert_eq!(number.to_string(), ((exact % &q + &q) % &q).to_string());
    };
    let integers = [0, 1, -1, 2, 97, -123_456_789, i128::MAX - 9, i128::MIN];
    for (a, b) in integers.into_iter().flat_map(|a| integers.map(|b| (a, b))) {
        let (x, y, big) = (Fp::new(field, a), Fp::new(field, b), BigInt::from(a));
        same(x + y, &big + b);
        same(x - b, &big - b);
        same(a * y, &big * b);
        same(-x, -&big);
        let exponent = b.unsigned_abs();
        same(x.pow(exponent), big.modpow(&exponent.into(), &q));
        match x.checked_div(&y) {
            Some(quotient) => same(quotient * y, big.clone()),
            None => same(y, BigInt::ZERO),
        }
        let mut z = x;
        z += &y;
        z *= 3;
        z -= x;
        same(z, (&big + b) * 3 - a);
    }
}

#[test]
fn operators_agree_with_big_integers() -> Outcome {
    for modulus in [2, 97, (1 << 62) - 57] {
        check(WordField::new(modulus)?);
    }
    check(WideField::new((1 << 127) - 1)?);
    Ok(())
}

/// Knows nothing of fields.
fn horner<T: Zero + One + Copy>(coefficients: &[T], x: T) -> T {
    coefficients.iter().fold(T::zero(), |sum, &c| sum * x + c)
}

#[test]
fn generic_code_finds_the_field_from_its_operands() -> Outcome {
    let field = WordField::new(101)?;
    let x = Fp::new(field, 10);
    let value = horner(&[Fp::one(), Fp::zero(), Fp::from(5)], x);
    assert_eq!((value.field(), value.canonical()), (Some(field), 4));
    assert_eq!(num_traits::pow(x, 4), Pow::pow(x, 4));
    assert!((x.inv() * x).is_one() && (x * 101).is_zero());

    // Wilson's theorem, and the sum of a whole field.
    let all: Vec<_> = (1..101).map(|n| Fp::new(field, n)).collect();
    assert_eq!(all.iter().product::<Fp<_>>().centred(), -1);
    assert_eq!(all.iter().sum::<Fp<_>>(), Fp::zero());
    Ok(())
}

#[test]
fn constants_alone_never_guess_a_field() {
    let constant = Fp::<WordField>::from;
    assert_eq!((constant(6) / 3 - 5).pow(3).canonical(), -27);
    assert_eq!(constant(2).inverse(), None);
    assert_eq!(constant(i128::MAX).checked_mul(&constant(2)), None);
}

#[test]
fn numbers_of_two_fields_do_not_mix() -> Outcome {
    let (field, other) = (WordField::new(101)?, WordField::new(103)?);
    let (x, y) = (Fp::new(field, 5), Fp::new(other, 5));
    assert_ne!(x, y);
    assert_eq!(x.checked_add(&y), None);
    assert_eq!(y.to_element(field), Err(Error::FieldMismatch(101, 103)));
    Ok(())
}

#[test]
#[should_panic(expected = "different moduli, 101 and 103")]
fn an_operator_names_the_two_fields() {
    let [x, y] = [101, 103].map(|q| Fp::new(WordField::new(q).unwrap(), 5));
    let _ = x + y;
}

#[test]
fn subtle_selects_compares_and_negates() -> Outcome {
    let field = WideField::new((1 << 127) - 1)?;
    let (x, y) = (Fp::new(field, -2), Fp::new(field, 1 << 100));
    for (bit, chosen, sign) in [(0, x, 1), (1, y, -1)] {
        let choice = Choice::from(bit);
        let mut selected = Fp::conditional_select(&x, &y, choice);
        assert_eq!(selected.centred(), chosen.centred());
        assert_eq!(selected.ct_eq(&y).unwrap_u8(), bit);
        selected.conditional_negate(choice);
        assert_eq!(selected.centred(), sign * chosen.centred());
    }
    Ok(())
}
