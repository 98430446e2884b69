//! A Reed-Solomon erasure code: any four of seven shares give the message back.
//!
//! Each group of four bytes is the coefficients of a polynomial, and a share holds the polynomials'
//! values at one point. Encoding is then a matrix product, and decoding solves a linear system.

use fp_linalg::{Field, Matrix, WordField};

const NEEDED: usize = 4;

/// The matrix that takes a polynomial's coefficients to its values at the points.
fn evaluation(field: WordField, points: &[i128]) -> Matrix<WordField> {
    Matrix::from_fn(field, points.len(), NEEDED, |i, degree| {
        field.pow(field.reduce(points[i]), degree as u128)
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The least prime that holds every byte.
    let field = WordField::new(257)?;
    let message = b"valve 7 is stuck";
    let groups = message.len() / NEEDED;
    let bytes = message.map(i128::from);
    let coefficients = Matrix::from_integers(field, groups, NEEDED, &bytes)?.transpose();

    let points = [1, 2, 3, 4, 5, 6, 7];
    let shares = &evaluation(field, &points) * coefficients;
    println!("Seven shares, one to a row:\n{shares:3}");

    let kept = [1, 3, 4, 6];
    let received = Matrix::from_fn(field, NEEDED, groups, |i, j| shares[(kept[i], j)]);
    let system = evaluation(field, &kept.map(|share| points[share]));
    println!(
        "Rows {kept:?} arrive. Their determinant is {}, not 0, so they are enough.",
        system.determinant()?
    );

    let solved = system.solve(&received)?;
    let mut recovered = Vec::new();
    for group in 0..groups {
        for degree in 0..NEEDED {
            recovered.push(u8::try_from(solved.get(degree, group)?.canonical())?);
        }
    }
    assert_eq!(recovered, message);
    println!("Recovered: {}", String::from_utf8(recovered)?);
    Ok(())
}
