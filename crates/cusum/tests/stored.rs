//! Stored designs open in every release, and invalid ones never do.

use cusum::{Covariance, Design};

#[test]
fn version_1_reads_and_writes_the_golden_file() -> Result<(), Box<dyn std::error::Error>> {
    let golden = include_str!("golden/designs-v1.json");
    let covariance = Covariance::new(2, &[4.0, 0.1, 0.1, 0.25])?;
    let designs = [
        Design::cusum(0.2, 0.1)?,
        Design::chi_squared(9.21)?
            .with_covariance(covariance)
            .with_warm_up(20),
        Design::windowed_chi_squared(10, 37.5)?.with_reset(true),
    ];
    assert_eq!(serde_json::from_str::<Vec<Design>>(golden)?, designs);
    assert_eq!(
        serde_json::to_value(&designs)?,
        serde_json::from_str::<serde_json::Value>(golden)?
    );
    // Postcard, like bincode, stores no field names.
    let bytes = postcard::to_allocvec(&designs.to_vec())?;
    assert_eq!(postcard::from_bytes::<Vec<Design>>(&bytes)?, designs);
    Ok(())
}

#[test]
fn reading_validates() {
    for (fields, cause) in [
        (
            r#""version": 2, "test": "chi-squared", "threshold": 1"#,
            "upgrade",
        ),
        (
            r#""version": 1, "test": "chi-squared", "threshold": -1"#,
            "zero or more",
        ),
        (
            r#""version": 1, "test": "cusum", "threshold": 1"#,
            "`alpha` goes with",
        ),
        (
            r#""version": 1, "test": "chi-squared", "threshold": 1, "window": 3"#,
            "`window` with",
        ),
        (
            r#""version": 1, "test": "windowed-chi-squared", "threshold": 1, "window": 4000000000"#,
            "from 1 to",
        ),
        (
            r#""version": 1, "test": "chi-squared", "threshold": 1, "warmup": 3"#,
            "unknown field",
        ),
        (
            r#""version": 1, "test": "chi-squared", "threshold": 1, "covariance": [[1, 0, 0], [1]]"#,
            "square",
        ),
        (
            r#""version": 1, "test": "chi-squared", "threshold": 1, "covariance": [[1, 1], [1, 1]]"#,
            "singular",
        ),
    ] {
        let error = serde_json::from_str::<Design>(&format!("{{{fields}}}"))
            .expect_err(fields)
            .to_string();
        assert!(error.contains(cause), "{fields}: {error}");
    }
}
