//! Times `encctrl init` on large models, for which it must choose the period and design the controller.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Result, ensure};
use encctrl_scenario::Scenario;

use crate::build;

const STATES: u8 = 120;
/// The first state of the chain's second half, which holds its speeds.
const HALF: u8 = STATES / 2;

/// An entry of a matrix, from its row and column.
type Entry = fn(u8, u8) -> f64;

/// Each model's name, its count of inputs and of outputs, and its A, B and C.
const MODELS: [(&str, u8, [Entry; 3]); 4] = [
    (
        "heat along a rod",
        1,
        [
            |i, j| 150.0 * coupling(i, j),
            |i, _| 120.0 * f64::from(i == 40),
            |_, j| f64::from(j == 80),
        ],
    ),
    (
        "a chain of masses",
        1,
        [
            chain,
            |i, _| f64::from(i == HALF),
            |_, j| f64::from(j == 30),
        ],
    ),
    (
        "ringing from 2.5 to 40,000 rad/s",
        2,
        [ringing, mixed, mixed],
    ),
    ("lags from 0.1 to 1,000 rad/s", 2, [lags, mixed, mixed]),
];

/// Prints a table, and gives the longest time in seconds.
pub(super) fn table(folder: &Path) -> Result<f64> {
    let package = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("crates/encctrl-cli");
    let command = build::release(&package, &[])?;
    println!(
        "\n| `init` on {STATES} states | Inputs | Its period, s | Time, s |\n|---|--:|--:|--:|"
    );
    let mut longest = 0_f64;
    for (name, channels, [a, b, c]) in MODELS {
        let model = serde_json::json!({
            "A": matrix(STATES, STATES, a),
            "B": matrix(STATES, channels, b),
            "C": matrix(channels, STATES, c),
        });
        fs::write(folder.join("model.json"), model.to_string())?;
        let start = Instant::now();
        let output = Command::new(&command)
            .args(["init", "model.json", "--force"])
            .current_dir(folder)
            .output()?;
        let seconds = start.elapsed().as_secs_f64();
        let complaint = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "{name}: {complaint}");
        let period = Scenario::load(folder.join("scenario.toml"))?.plant().dt();
        println!("| {name} | {channels} | {period} | {seconds:.1} |");
        longest = longest.max(seconds);
    }
    Ok(longest)
}

fn matrix(rows: u8, columns: u8, entry: Entry) -> Vec<Vec<f64>> {
    let row = |i| (0..columns).map(|j| entry(i, j)).collect();
    (0..rows).map(row).collect()
}

/// The second difference: each point is drawn towards its two neighbours.
fn coupling(i: u8, j: u8) -> f64 {
    f64::from(i.abs_diff(j) == 1) - 2.0 * f64::from(i == j)
}

/// Masses joined by stiff springs, with little damping.
fn chain(i: u8, j: u8) -> f64 {
    match (i.checked_sub(HALF), j.checked_sub(HALF)) {
        (None, _) => f64::from(j == i + HALF),
        (Some(i), None) => 1e4 * coupling(i, j),
        (Some(i), Some(j)) => 10.0 * coupling(i, j) - 0.2 * f64::from(i == j),
    }
}

/// Modes of two states each, with a damping of 1%.
fn ringing(i: u8, j: u8) -> f64 {
    let rate = 2.5 * 16_000_f64.powf(f64::from(i / 2) / f64::from(HALF - 1));
    let block = [[-0.01, 1.0], [-1.0, -0.01]];
    rate * f64::from(i / 2 == j / 2) * block[usize::from(i % 2)][usize::from(j % 2)]
}

fn lags(i: u8, j: u8) -> f64 {
    -0.1 * 1e4_f64.powf(f64::from(i) / f64::from(STATES - 1)) * f64::from(i == j)
}

/// Numbers with no pattern, so that every input reaches every mode and every output sees it.
fn mixed(i: u8, j: u8) -> f64 {
    (f64::from(i).powi(2) + 1.7 * (f64::from(j) + 1.0).powi(2)).sin()
}
