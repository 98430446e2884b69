//! `cargo xtask bench-flint`: matrix products and elimination beside FLINT, whose results must be ours.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fp_linalg::{Field, Matrix, WideField, WordField, prime_below};
use lwe_core::SecretRng;
use serde::Deserialize;

use super::table::{self, Table, figure};
use super::{in_workspace, require_release_build};

/// The sizes of the matrices, and how often each operation runs on them.
const SIZES: [(usize, u32); 2] = [(64, 2000), (512, 5)];

/// The most that a time may be, as a multiple of FLINT's.
const TARGET: f64 = 2.0;

/// The command's options.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A Python that has the package python-flint.
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// Also put the table into docs/performance.md.
    #[arg(long)]
    write: bool,
}

#[derive(Deserialize)]
#[serde(bound = "")]
struct Answer<F: Field> {
    version: String,
    /// Of the next three.
    times_ms: [f64; 3],
    product: Matrix<F>,
    determinant: String,
    inverse: Matrix<F>,
}

/// Prints the times, and fails if a result differs from FLINT's.
pub fn run(args: &Args) -> Result<()> {
    require_release_build()?;
    let columns = [
        "Product",
        "FLINT",
        "Determinant",
        "FLINT",
        "Inverse",
        "FLINT",
        "Worst ratio",
    ];
    let mut table = Table::new("Matrices, in ms", &columns);
    let (mut worst, mut version) = (0_f64, String::new());
    for bits in [16, 31, 62, 127] {
        for (size, runs) in SIZES {
            let times;
            (times, version) = if bits <= WordField::MAX_BITS {
                compare::<WordField>(args, bits, size, runs)?
            } else {
                compare::<WideField>(args, bits, size, runs)?
            };
            let ratios = times.map(|[ours, theirs]| ours / theirs);
            let ratio = ratios.into_iter().fold(0.0, f64::max);
            worst = worst.max(ratio);
            let cells = times.as_flattened().iter().copied().chain([ratio]);
            table.push(format!("{size} rows, {bits}-bit prime"), cells.map(figure));
        }
    }
    let verdict = table::verdict(worst <= TARGET);
    println!("{table}\nAt most {TARGET} times the time of FLINT {version}: {verdict}.");
    if args.write {
        table::write_to_page(&[table])?;
    }
    Ok(())
}

/// Our time and FLINT's for each operation, and FLINT's version.
fn compare<F: Field>(
    args: &Args,
    bits: u32,
    size: usize,
    runs: u32,
) -> Result<([[f64; 2]; 3], String)> {
    let field = F::new(prime_below(1 << bits).context("no prime")?)?;
    let mut rng = SecretRng::insecure_from_seed(1);
    let mut entry = |_, _| field.reduce(rng.below(field.modulus()).cast_signed());
    let [left, right] = [(); 2].map(|()| Matrix::from_fn(field, size, size, &mut entry));

    let (product_ms, product) = fastest(runs, || left.mul(&right));
    let (determinant_ms, determinant) = fastest(runs, || left.determinant());
    let (inverse_ms, inverse) = fastest(runs, || left.inverse());

    let request = serde_json::json!({ "left": left, "right": right, "runs": runs });
    let answer: Answer<F> = serde_json::from_slice(&ask(args, &request)?)?;
    ensure!(
        product? == answer.product
            && determinant?.to_string() == answer.determinant
            && inverse? == answer.inverse,
        "FLINT's results differ from ours at {size} rows and {bits} bits"
    );
    let ours = [product_ms, determinant_ms, inverse_ms];
    Ok((
        [0, 1, 2].map(|i| [ours[i], answer.times_ms[i]]),
        answer.version,
    ))
}

/// The least time of some runs in milliseconds, and the result.
fn fastest<T>(runs: u32, operation: impl Fn() -> T) -> (f64, T) {
    let timed = || {
        let start = Instant::now();
        let result = std::hint::black_box(operation());
        (start.elapsed().as_secs_f64() * 1e3, result)
    };
    (1..runs).fold(timed(), |(least, result), _| (least.min(timed().0), result))
}

fn ask(args: &Args, request: &serde_json::Value) -> Result<Vec<u8>> {
    let mut python = Command::new(&args.python)
        .arg(in_workspace("benches/peers/flint_peer.py"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .with_context(|| {
            format!(
                "cannot run {}: name one with --python",
                args.python.display()
            )
        })?;
    let mut input = python.stdin.take().context("Python has no input")?;
    let sent = input.write_all(&serde_json::to_vec(request)?);
    drop(input);
    let output = python.wait_with_output()?;
    ensure!(
        sent.is_ok() && output.status.success(),
        "the FLINT script failed: it needs `pip install python-flint`"
    );
    Ok(output.stdout)
}
