//! What every fuzz target checks: a reader gives an error or finite numbers, never a panic, and its memory
//! stays in proportion to its input.

use std::path::{Path, PathBuf};

use encctrl_files::{Columns, Dynamics, Model, Signal, Variables, read_matrix};

/// A few bytes may ask for a sparse or typed matrix of the largest size, and a few copies of it.
const FIXED_BYTES: u64 = 160 << 20;
/// Deflate expands a byte to at most 1,032, and a stored byte may become a number of 8.
const BYTES_PER_BYTE: u64 = 4 * 8 * 1032;

pub fn bounded(input: &[u8], read: impl FnOnce()) {
    let peak = allocation_counter::measure(read).bytes_max;
    assert!(
        peak <= FIXED_BYTES + BYTES_PER_BYTE * input.len() as u64,
        "{peak} bytes"
    );
}

/// Reads `input` in every way, if it `is_format`. The readers take a path, so it goes through a file.
pub fn read(input: &[u8], is_format: bool) {
    if !is_format {
        return;
    }
    let path: PathBuf = std::env::temp_dir().join(format!("encctrl-fuzz-{}", std::process::id()));
    std::fs::write(&path, input).expect("a scratch file");
    bounded(input, || {
        variables(&path);
        arrays(&path);
    });
    std::fs::remove_file(&path).expect("a scratch file");
}

pub fn assert_finite<'a>(numbers: impl IntoIterator<Item = &'a f64>) {
    assert!(numbers.into_iter().all(|number| number.is_finite()));
}

fn variables(path: &Path) {
    let Ok(variables) = Variables::read(path) else {
        return;
    };
    models(&variables);
    for name in variables.names().take(16) {
        if let Ok(array) = variables.require(name) {
            assert_finite(array.matrix());
        }
        if let Ok(selected) = variables.select(name) {
            models(&selected);
        }
    }
}

fn models(variables: &Variables) {
    let found = [
        Model::plant(variables).ok(),
        Model::controller(variables).ok().flatten(),
    ];
    for model in found.into_iter().flatten() {
        let delays = model.input_delay(1.0).unwrap_or_default();
        assert!(
            delays
                .iter()
                .all(|&delay| delay >= 0.0 && delay.is_finite())
        );
        match model.dynamics() {
            Dynamics::StateSpace(matrices) => {
                assert_finite(matrices.a().iter().chain(matrices.b()))
            }
            Dynamics::TransferFunction(ratio) => {
                assert_finite(ratio.numerator().iter().chain(ratio.denominator()))
            }
            Dynamics::TransferMatrix(matrix) => {
                assert_finite(
                    matrix
                        .entry(matrix.outputs() - 1, matrix.inputs() - 1)
                        .numerator(),
                );
            }
            _ => {}
        }
    }
}

fn arrays(path: &Path) {
    if let Ok(array) = read_matrix(path) {
        assert_finite(array.matrix());
    }
    for columns in [
        Columns::count(1),
        Columns::numbered("r"),
        Columns::chosen(["2", "y"]),
    ] {
        if let Ok(signal) = Signal::read(path, columns) {
            assert_eq!(
                signal.values().len(),
                signal.rows() * signal.headings().len()
            );
            assert!(signal.rows() > 0);
            assert_finite(signal.values());
            drop(signal.check_period(0.1));
        }
    }
}
