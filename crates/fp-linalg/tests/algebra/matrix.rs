//! Matrix algebra, by its defining properties and by brute force over a tiny field.

use std::collections::BTreeSet;

use fp_linalg::{Error, Field, Fp, Matrix, WideField, WordField};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

type Outcome = Result<(), Error>;

fn random<F: Field>(field: F, rows: usize, cols: usize, rng: &mut ChaCha8Rng) -> Matrix<F> {
    Matrix::from_fn(field, rows, cols, |_, _| {
        field.reduce(i128::from(rng.next_u64()) << 64 | i128::from(rng.next_u64()))
    })
}

/// Checks elimination on every small shape, at every rank.
fn check<F: Field>(field: F) -> Outcome {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    for case in 0..6 * 6 * 7 {
        let (rows, cols, inner) = (case % 6, case / 6 % 6, case / 36);
        let a = random(field, rows, inner, rng).mul(&random(field, inner, cols, rng))?;
        let rank = a.rank();
        assert_eq!(rank, a.transpose().rank());
        if field.bits() > 50 {
            assert_eq!(rank, rows.min(cols).min(inner));
        }

        let null = a.null_space();
        assert!(a.mul(&null)?.is_zero());
        assert_eq!((null.cols(), null.rank()), (cols - rank, cols - rank));

        let extra = a.complete_basis();
        assert_eq!(
            (extra.rows(), a.vstack(&extra)?.rank()),
            (cols - rank, cols)
        );

        let reachable = a.mul(&random(field, cols, 2, rng))?;
        assert_eq!(a.mul(&a.solve(&reachable)?)?, reachable);
        if rank < rows {
            assert_eq!(
                a.solve(&a.transpose().complete_basis().transpose()),
                Err(Error::Inconsistent)
            );
        }

        match a.inverse() {
            Ok(inverse) => assert_eq!(inverse.mul(&a)?, Matrix::identity(field, rows)),
            Err(error) if rows != cols => assert_eq!(error, Error::NotSquare(rows, cols)),
            Err(error) => assert_eq!((error, rank < rows), (Error::Singular, true)),
        }
    }
    Ok(())
}

#[test]
fn elimination_has_its_defining_properties() -> Outcome {
    for modulus in [2, 3, 101, (1 << 62) - 57] {
        check(WordField::new(modulus)?)?;
    }
    check(WideField::new((1 << 127) - 1)?)
}

#[test]
fn rank_counts_the_image() -> Outcome {
    let (field, rng) = (WordField::new(3)?, &mut ChaCha8Rng::seed_from_u64(2));
    for _ in 0..200 {
        let a = random(field, 3, 3, rng);
        let mut image = BTreeSet::new();
        for x in 0..27 {
            let product = a.mul_vec(&[x, x / 3, x / 9].map(|digit| field.reduce(digit)))?;
            image.insert(
                product
                    .iter()
                    .map(|&entry| field.canonical(entry))
                    .collect::<Vec<_>>(),
            );
        }
        assert_eq!(image.len(), [1, 3, 9, 27][a.rank()]);
    }
    Ok(())
}

#[test]
fn arithmetic_matches_worked_examples() -> Outcome {
    let field = WordField::new(1_000_003)?;
    let matrix = |rows, cols, entries: &[i128]| Matrix::from_integers(field, rows, cols, entries);
    let (a, b) = (matrix(2, 2, &[1, 1, 1, 0])?, matrix(2, 2, &[2, -3, 5, 7])?);
    assert_eq!(a.add(&b), matrix(2, 2, &[3, -2, 6, 7]));
    assert_eq!(a.sub(&b), matrix(2, 2, &[-1, 4, -4, -7]));
    assert_eq!(a.mul(&b), matrix(2, 2, &[7, 4, 2, -3]));
    assert_eq!(a.pow(10), matrix(2, 2, &[89, 55, 55, 34]));
    assert_eq!(a.pow(0), matrix(2, 2, &[1, 0, 0, 1]));
    assert_eq!(a.hstack(&b), matrix(2, 4, &[1, 1, 2, -3, 1, 0, 5, 7]));
    assert_eq!(a.vstack(&b)?.block(1..4, 1..2), matrix(3, 1, &[0, -3, 7]));
    Ok(())
}

#[test]
fn mismatches_are_refused() -> Outcome {
    let field = WordField::new(7)?;
    let (wide, tall) = (Matrix::zeros(field, 2, 3), Matrix::zeros(field, 3, 2));
    for result in [
        wide.add(&tall),
        wide.sub(&tall),
        wide.mul(&wide),
        wide.hstack(&tall),
        wide.vstack(&tall),
        wide.solve(&tall),
    ] {
        assert!(matches!(result, Err(Error::Shape { left: (2, 3), .. })));
    }
    assert_eq!(
        wide.add(&Matrix::zeros(WordField::new(11)?, 2, 3)),
        Err(Error::FieldMismatch(7, 11))
    );
    assert_eq!(wide.pow(2), Err(Error::NotSquare(2, 3)));
    assert_eq!(wide.block(0..3, 0..1), Err(Error::BlockOutOfRange(2, 3)));
    assert!(matches!(
        wide.mul_vec(&[]),
        Err(Error::Length {
            expected: 3,
            found: 0,
            ..
        })
    ));
    assert!(matches!(
        Matrix::from_integers(field, usize::MAX, 2, &[1]),
        Err(Error::Length { .. })
    ));
    Ok(())
}

/// The determinant by expansion along the first row.
fn laplace<F: Field>(a: &Matrix<F>) -> Result<Fp<F>, Error> {
    let size = a.rows();
    let mut sum = Fp::new(a.field(), (size == 0).into());
    for col in 0..size {
        let minor = Matrix::from_fn(a.field(), size - 1, size - 1, |i, j| {
            a[(i + 1, j + usize::from(j >= col))]
        });
        sum += [1, -1][col % 2] * a.get(0, col)? * laplace(&minor)?;
    }
    Ok(sum)
}

/// Over three elements, most matrices need an exchange of rows and many are singular.
#[test]
fn determinants_agree_with_laplaces_expansion() -> Outcome {
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    let (tiny, wide) = (WordField::new(3)?, WideField::new((1 << 127) - 1)?);
    for size in (0..6).cycle().take(240) {
        let (a, b) = (random(tiny, size, size, rng), random(wide, size, size, rng));
        assert_eq!(a.determinant(), laplace(&a));
        assert_eq!(b.determinant(), laplace(&b));
    }
    let oblong = Matrix::zeros(tiny, 2, 3);
    assert_eq!(oblong.determinant(), Err(Error::NotSquare(2, 3)));
    Ok(())
}

fn check_large<F: Field>(field: F) -> Outcome {
    let rng = &mut ChaCha8Rng::seed_from_u64(4);
    let (a, b) = (random(field, 70, 70, rng), random(field, 70, 70, rng));
    let product = &a * &b;
    for (i, j) in [(0, 0), (3, 31), (40, 32), (69, 69)] {
        let terms = (0..70).map(|k| Ok(a.get(i, k)? * b.get(k, j)?));
        assert_eq!(product.get(i, j), terms.sum::<Result<_, Error>>());
    }
    assert_eq!(product.determinant()?, a.determinant()? * b.determinant()?);
    assert_eq!(a.solve(&product)?, b);
    Ok(())
}

/// Large enough for several groups of columns, and for sums that overflow two words.
#[test]
fn large_products_and_solutions_are_exact() -> Outcome {
    check_large(WordField::new((1 << 31) - 1)?)?;
    check_large(WordField::new((1 << 62) - 57)?)?;
    check_large(WideField::new((1 << 127) - 1)?)
}

#[test]
fn operators_match_worked_examples() -> Outcome {
    let field = WordField::new(101)?;
    let matrix = |rows: [[i128; 2]; 2]| Matrix::from_rows(field, &rows);
    let (a, b) = (matrix([[1, 1], [1, 0]]), matrix([[2, -3], [5, 7]]));
    assert_eq!(&b - &a * &b, matrix([[-5, -7], [3, 10]]));
    let mut c = -(Fp::new(field, 2) * &a);
    c += &b;
    c *= &a;
    c *= Fp::from(10);
    assert_eq!(c, matrix([[-50, 0], [100, 30]]));
    assert_eq!(format!("{b:2}"), "[ 2, 98]\n[ 5,  7]");
    Ok(())
}

#[test]
#[allow(unused_imports, reason = "the test is that the traits go unused")]
fn the_methods_keep_their_meaning_beside_the_operator_traits() -> Outcome {
    use std::ops::{Add, Mul, Sub};
    let a = Matrix::identity(WordField::new(7)?, 2);
    assert_eq!(a.add(&a)?.mul(&a)?.sub(&a)?, a);
    Ok(())
}
