//! Every serialisable type, through JSON and through postcard, which does not describe itself.

use std::fmt::Debug;

use fp_linalg::{Field, Fp, Matrix, UniformRows, Vector, WideField, WordField};
use serde::Serialize;
use serde::de::DeserializeOwned;

type Outcome = Result<(), Box<dyn std::error::Error>>;

/// Returns both forms, as a line of the golden file.
fn round_trip<T>(value: &T) -> Result<String, Box<dyn std::error::Error>>
where
    T: Serialize + DeserializeOwned + PartialEq + Debug,
{
    let (json, bytes) = (serde_json::to_string(value)?, postcard::to_allocvec(value)?);
    assert_eq!(&serde_json::from_str::<T>(&json)?, value);
    let tree = serde_json::to_value(value)?;
    assert_eq!(&serde_json::from_value::<T>(tree)?, value);
    assert_eq!(&postcard::from_bytes::<T>(&bytes)?, value);
    assert!(postcard::from_bytes::<T>(&bytes[..bytes.len() - 1]).is_err());
    let hex: Vec<_> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    Ok(format!("{json} {}", hex.concat()))
}

fn check<F: Field + Serialize + DeserializeOwned>(field: F) -> Outcome {
    round_trip(&field)?;
    round_trip(&Fp::new(field, -1))?;
    round_trip(&Fp::<F>::from(i128::MIN))?;
    for len in [0, 1, 131] {
        let mut vector = Vector::zeros(field, len);
        UniformRows::new([1; 16]).expand(0, 0, &mut vector);
        round_trip(&vector)?;
    }
    round_trip(&Matrix::from_rows(field, &[[1, -2, 3], [-4, 5, -6]]))?;
    round_trip(&Matrix::zeros(field, 0, 3))?;
    Ok(())
}

#[test]
fn every_type_survives_both_formats() -> Outcome {
    check(WordField::new(2)?)?;
    check(WordField::new((1 << 62) - 57)?)?;
    check(WideField::new((1 << 127) - 1)?)
}

#[test]
fn version_1_is_written_and_read_as_in_the_golden_file() -> Outcome {
    let (field, other) = (WordField::new(101)?, WideField::new(257)?);
    let lines = [
        round_trip(&field)?,
        round_trip(&Fp::new(field, -3))?,
        round_trip(&Fp::<WordField>::from(-3))?,
        round_trip(&Vector::from_fn(other, 2, |i| other.reduce([1, -1][i])))?,
        round_trip(&Matrix::from_rows(field, &[[7, -1]]))?,
    ];
    let golden = include_str!("../golden/stored-v1.txt").lines().skip(1);
    assert_eq!(golden.collect::<Vec<_>>(), lines);
    Ok(())
}

#[test]
fn damage_is_refused_by_name() {
    let good = r#"{"version":1,"modulus":"101","rows":1,"cols":2,"entries":["7","100"]}"#;
    for (from, to, reason) in [
        (r#""version":1"#, r#""version":2"#, "format version 2"),
        ("101", "102", "102 is not prime"),
        ("101", "-101", "modulus is negative"),
        ("101", "618970019642690137449562111", "holds at most 62"),
        ("100", "101", "101 is not an element"),
        ("100", "-1", "an entry is negative"),
        ("100", "1e2", "not a 128-bit integer"),
        (r#""rows":1"#, r#""rows":2"#, "length of 4, found 2"),
        (r#""rows":1"#, r#""rows":4000000000"#, "more than 2^24 rows"),
    ] {
        let read = serde_json::from_str::<Matrix<WordField>>(&good.replace(from, to));
        let message = read.unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
    }
    assert!(serde_json::from_str::<Fp<WordField>>(r#"{"version":1,"value":"5"}"#).is_err());
    // A vector modulo 257 with one entry and a half, and one that holds 257.
    for bytes in [&[1, 0x82, 4, 3, 1, 0, 0][..], &[1, 0x82, 4, 2, 1, 1]] {
        assert!(postcard::from_bytes::<Vector<WordField>>(bytes).is_err());
    }
}
