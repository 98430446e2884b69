//! An element of a larger field is refused wherever one can be handed over.

use fp_linalg::{Combination, Error, Field, Fp, Matrix, Vector, WideField, WordField};

fn check<F: Field>() -> Result<(), Error> {
    let (field, larger) = (F::new(101)?, F::new(1_000_003)?);
    for value in [101, 500] {
        let foreign = larger.reduce(value);
        let refused = Some(Error::ForeignElement(value.unsigned_abs(), 101));

        let ones = Vector::from_fn(field, 3, |_| field.one());
        let mut vector = ones.clone();
        assert_eq!(vector.set(1, foreign).err(), refused);
        let combination = Combination::new(field, &[foreign]);
        assert_eq!(combination.apply(|_| &ones, &mut vector).err(), refused);
        assert_eq!(vector, ones);
        assert_eq!(Vector::from_elements(field, &[foreign]).err(), refused);
        assert_eq!(Fp::from_element(field, foreign).err(), refused);

        let good = Matrix::identity(field, 2);
        let mut bad = good.clone();
        bad[(1, 0)] = foreign;
        for result in [
            good.add(&bad),
            bad.sub(&good),
            good.mul(&bad),
            bad.scale(2.into()),
            bad.pow(2),
            bad.inverse(),
            good.solve(&bad),
        ] {
            assert_eq!(result.err(), refused);
        }
        assert_eq!(bad.determinant().err(), refused);
        assert_eq!(bad.get(1, 0).err(), refused);
        assert_eq!(bad.mul_vec(good.row(0)).err(), refused);
    }
    Ok(())
}

#[test]
fn methods_that_can_return_an_error_do() -> Result<(), Error> {
    check::<WordField>()?;
    check::<WideField>()
}

#[test]
#[should_panic(expected = "500 is not an element of the field modulo 101")]
fn a_vector_from_a_function_does_not_read_one_as_zero() {
    let foreign = WordField::new(1_000_003).unwrap().reduce(500);
    let _ = Vector::from_fn(WordField::new(101).unwrap(), 1, |_| foreign);
}

#[test]
#[should_panic(expected = "101 is not an element of the field modulo 101")]
fn a_rank_is_not_guessed() {
    let foreign = WordField::new(103).unwrap().reduce(101);
    let _ = Matrix::from_fn(WordField::new(101).unwrap(), 1, 1, |_, _| foreign).rank();
}
