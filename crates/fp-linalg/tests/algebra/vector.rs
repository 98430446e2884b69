//! Long vectors: their packed form, their refusals and the distribution of expanded rows.

use fp_linalg::{
    Combination, Error, Field, TernaryVector, UniformRows, Vector, WideField, WordField,
    prime_below,
};

type Outcome = Result<(), Error>;

fn expanded<F: Field>(field: F, len: usize) -> Vector<F> {
    let mut row = Vector::zeros(field, len);
    UniformRows::new([7; 16]).expand(1, 2, &mut row);
    row
}

fn check_packing<F: Field>(field: F) -> Outcome {
    let (row, width) = (expanded(field, 70), field.bits().div_ceil(8) as usize);
    let mut bytes = vec![0xaa];
    row.write_packed(&mut bytes);
    assert_eq!(bytes.remove(0), 0xaa);
    let expected: Vec<u8> = row
        .iter()
        .flat_map(|entry| field.canonical(entry).to_le_bytes().into_iter().take(width))
        .collect();
    assert_eq!(bytes, expected);

    let mut read = Vector::zeros(field, 70);
    assert!(matches!(
        read.read_packed(&bytes[1..]),
        Err(Error::Length { .. })
    ));
    for index in [0, 69] {
        let mut bad = bytes.clone();
        bad[index * width..][..width].copy_from_slice(&field.modulus().to_le_bytes()[..width]);
        assert_eq!(read.read_packed(&bad), Err(Error::NotReduced(index)));
    }
    assert_eq!(read, Vector::zeros(field, 70));
    read.read_packed(&bytes)?;
    assert_eq!(read, row);
    Ok(())
}

#[test]
fn packing_round_trips_and_validates() -> Outcome {
    for modulus in (2..=127).filter_map(|bits| prime_below(1 << bits)) {
        check_packing(WideField::new(modulus)?)?;
        WordField::new(modulus).map_or(Ok(()), check_packing)?;
    }
    Ok(())
}

#[test]
fn expanded_rows_are_unbiased_where_a_reduction_would_not_be() -> Outcome {
    // At about two thirds of a power of two, reducing would make the lower half twice as likely.
    for modulus in [
        11,
        prime_below((1 << 57) / 3).unwrap(),
        prime_below((1 << 107) / 3).unwrap(),
    ] {
        let field = WideField::new(modulus)?;
        let mut counts = [0.0_f64; 11];
        for entry in expanded(field, 55_000).iter() {
            counts[usize::try_from(field.canonical(entry) * 11 / modulus).unwrap()] += 1.0;
        }
        let chi_squared: f64 = counts
            .iter()
            .map(|count| (count - 5000.0).powi(2) / 5000.0)
            .sum();
        // The 99.9th percentile at ten degrees of freedom.
        assert!(chi_squared < 29.6, "{chi_squared} at {modulus}");
    }
    Ok(())
}

#[test]
fn mismatches_are_refused_and_change_nothing() -> Outcome {
    let (field, other) = (WordField::new(101)?, WordField::new(103)?);
    let mut out = expanded(field, 8);
    let combination = Combination::new(field, &[field.one(); 2]);
    let (good, short, foreign) = (expanded(field, 8), expanded(field, 7), expanded(other, 8));
    assert!(matches!(
        combination.apply(|j| [&good, &short][j], &mut out),
        Err(Error::Length { .. })
    ));
    assert_eq!(
        combination.apply(|j| [&good, &foreign][j], &mut out),
        Err(Error::FieldMismatch(101, 103))
    );
    assert_eq!(
        combination.apply(|_| &foreign, &mut foreign.clone()),
        Err(Error::FieldMismatch(101, 103))
    );
    assert!(matches!(out.copy_from(&short), Err(Error::Length { .. })));
    assert_eq!(
        (out.get(8), out.set(8, field.one())),
        (None, Err(Error::IndexOutOfRange(8, 8)))
    );
    assert_eq!(out, good);
    assert!(matches!(
        TernaryVector::from_signs(8, |_| 1).dot(&short),
        Err(Error::Length { .. })
    ));
    Ok(())
}

#[test]
fn rows_with_zero_coefficients_are_never_read() -> Outcome {
    let field = WordField::new(101)?;
    let (rows, mut out) = ([expanded(field, 8)], Vector::zeros(field, 8));
    Combination::new(field, &[field.one(), field.zero()]).apply(|j| &rows[j], &mut out)?;
    assert_eq!(out, rows[0]);
    Ok(())
}

#[test]
fn a_ternary_vector_keeps_only_signs() {
    let values: Vec<i8> = (i8::MIN..=i8::MAX).collect();
    let signs: Vec<i8> = values.iter().map(|value| value.signum()).collect();
    assert_eq!(
        TernaryVector::from_signs(256, |i| values[i]).expose(),
        signs
    );
}
