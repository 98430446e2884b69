//! Matrices typed in MATLAB's notation.

use encctrl_files::ErrorKind::{Ambiguous, Invalid, TooLarge, Unsupported};
use encctrl_files::parse_matrix;

use crate::{assert_refused, matrix};

#[test]
fn matlab_notation_is_read_as_matlab_reads_it() {
    let cases: &[(&str, usize, &[f64])] = &[
        ("[0 1; -2 -3]", 2, &[0.0, 1.0, -2.0, -3.0]),
        (
            " [ 0,1 ;\r\n \u{2212}2, -3; ] ;",
            2,
            &[0.0, 1.0, -2.0, -3.0],
        ),
        (
            "[0 ... first\n 1 % row one\n -2 -3]",
            2,
            &[0.0, 1.0, -2.0, -3.0],
        ),
        ("0 1; -2 -3", 2, &[0.0, 1.0, -2.0, -3.0]),
        ("[1 -2]", 1, &[1.0, -2.0]),
        ("[1 - 2, 1-2, 1- 2, (1 -2)]", 1, &[-1.0; 4]),
        ("[1 2]'", 2, &[1.0, 2.0]),
        ("[1e-3 1D+2 .5 5. +1]", 1, &[0.001, 100.0, 0.5, 5.0, 1.0]),
        (
            "[-2^2 2^-1 2^3^2 1/4*2 1+2*3]",
            1,
            &[-4.0, 0.5, 64.0, 0.5, 7.0],
        ),
        ("[sqrt(4) exp(0) pi]", 1, &[2.0, 1.0, std::f64::consts::PI]),
        ("10 * diag([1 2])", 2, &[10.0, 0.0, 0.0, 20.0]),
        (
            "[zeros(2, 1) eye(2); -ones(1,3)]",
            3,
            &[0.0, 1.0, 0.0, 0.0, 0.0, 1.0, -1.0, -1.0, -1.0],
        ),
        ("[1 2]' * [3 4] - 1", 2, &[2.0, 3.0, 5.0, 7.0]),
        ("[[1; 2] [3; 4]]", 2, &[1.0, 3.0, 2.0, 4.0]),
        ("array([[1, 2],\n       [3, 4]])", 2, &[1.0, 2.0, 3.0, 4.0]),
        ("[[ 1.  2.]\n [-3.  4.]]", 2, &[1.0, 2.0, -3.0, 4.0]),
    ];
    for &(text, rows, values) in cases {
        assert_eq!(parse_matrix(text).unwrap(), matrix(rows, values), "{text}");
    }
    assert!(parse_matrix("[]").unwrap().is_empty());
}

#[test]
fn inner_brackets_are_blocks_unless_the_whole_is_python() {
    let counting: Vec<_> = (1..=8).map(f64::from).collect();
    for (text, rows) in [
        ("[[1 2] [3 4]; [5 6] [7 8]]", 2),
        ("[[1, 2], [3, 4]; [5, 6], [7, 8]]", 2),
        ("[[1, 2], [3, 4]\n [5, 6], [7, 8]]", 2),
        ("[[1 2 3] [4]; [5] [6 7 8]]", 2),
        ("[[1 2 3 4] [5 6 7 8]]", 1),
        ("[[1 2 3 4], [5 6 7 8]]", 1),
        ("[[1, 2, 3, 4], [5, 6, 7, 8];]", 1),
        ("[[1; 2; 3; 4]', [5; 6; 7; 8]']", 1),
        ("[[1, 2, 3, 4] * 1, [5, 6, 7, 8]]", 1),
        ("[[1 2; 3 4]\n [5 6; 7 8]]", 4),
        ("[[1, 2], [3, 4], [5, 6], [7, 8]]", 4),
        ("[\n [1, 2], [3, 4], # top\n [5, 6], [7, 8],\n]", 4),
    ] {
        assert_eq!(
            parse_matrix(text).unwrap(),
            matrix(rows, &counting),
            "{text}"
        );
    }
    for wrapped in [
        "[[1, 2,\n 3, 4],\n [5, 6,\n 7, 8]]",
        "[[1 2\n 3 4]\n [5 6\n 7 8]]",
    ] {
        assert_refused(parse_matrix(wrapped), Ambiguous, "one row or several");
    }
}

#[test]
fn flaws_are_named() {
    for (text, kind, words) in [
        ("[1 2; 3]", Invalid, "row 2 has 1 entries, but row 1 has 2"),
        ("[1 2", Invalid, "a closing ]"),
        ("[1 2]]", Invalid, "expected a number at \"]\""),
        ("[1,,2]", Invalid, "expected a number"),
        ("[1.2.3]", Invalid, "expected a number"),
        ("[2pi]", Invalid, "expected a space"),
        ("[1 -k/m]", Invalid, "k is not known"),
        ("[1 NaN]", Invalid, "finite"),
        ("1/0", Invalid, "infinite"),
        ("[1 2] * [3 4]", Invalid, "(1 x 2) * (1 x 2)"),
        ("eye(1.5)", Invalid, "eye(...)"),
        ("[1+2i]", Unsupported, "2i is complex"),
        ("[0,5 1,5]", Ambiguous, "decimals with a point"),
        ("eye(100000)", TooLarge, "too large"),
        ("eye(1000) * eye(1000)", TooLarge, "too large"),
        (&"[".repeat(100_000), TooLarge, "nested"),
    ] {
        assert_refused(parse_matrix(text), kind, words);
    }
}
