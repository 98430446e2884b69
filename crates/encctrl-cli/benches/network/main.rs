//! Times the roles through mosquitto on loopback, and prints the tables of docs/performance.md.
#![allow(clippy::unwrap_used, reason = "a failed set-up should panic")]

mod capacity;
mod latency;
#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/network/process.rs"]
mod process;

use std::fmt;
use std::path::Path;
use std::time::Duration;

use encctrl_scenario::Scenario;

use process::{Process, encctrl, free_port, mosquitto};

/// The README's loop. Its plant is discrete, so the period changes nothing but the pace.
fn scenario(period: Duration) -> Scenario {
    let folder = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/builtin/two_mass_private_setpoint"
    );
    let text = std::fs::read_to_string(Path::new(folder).join("scenario.toml")).unwrap();
    let paced = text.replace("dt = 0.1", &format!("dt = {}", period.as_secs_f64()));
    let scenario = Scenario::parse(&paced, folder).unwrap();
    assert_eq!(scenario.plant().dt(), period.as_secs_f64());
    scenario
}

/// A folder for role files, and a broker of its own.
struct Site {
    folder: tempfile::TempDir,
    url: String,
    _broker: Process,
}

impl Site {
    fn new() -> Self {
        let (folder, port) = (tempfile::tempdir().unwrap(), free_port());
        Self {
            url: format!("mqtt://127.0.0.1:{port}"),
            _broker: mosquitto(folder.path(), port, "allow_anonymous true\n"),
            folder,
        }
    }

    /// Starts a role, and waits until it has reached the broker.
    fn role(&self, words: &str) -> Process {
        let words = format!("{words} --broker {}", self.url);
        let process = Process::start(encctrl(self.folder.path(), &words));
        process.err.find("connected to");
        process
    }
}

/// The time from each measurement to its control input, or `None` if that never came.
struct Delays {
    delays: Vec<Option<Duration>>,
    period: Duration,
}

impl Delays {
    const COLUMNS: &str = "steps | answered within the period | median, ms | 99%, ms | 99.9%, ms";
}

impl fmt::Display for Delays {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seconds = |delay: &Option<Duration>| delay.map_or(f64::INFINITY, |d| d.as_secs_f64());
        let mut sorted: Vec<f64> = self.delays.iter().map(seconds).collect();
        sorted.sort_by(f64::total_cmp);
        let steps = sorted.len();
        let timely = sorted.partition_point(|delay| *delay <= self.period.as_secs_f64());
        write!(f, "{steps} | {:.2}%", 100.0 * timely as f64 / steps as f64)?;
        [500, 990, 999]
            .into_iter()
            .try_for_each(|per_mille| write!(f, " | {:.2}", 1e3 * sorted[steps * per_mille / 1000]))
    }
}

fn main() {
    // `cargo test --all-targets` runs benchmarks too, but without this argument.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    println!("| rate, Hz | {} |\n|{}", Delays::COLUMNS, "--:|".repeat(6));
    for rate in [100, 1000, 2000] {
        println!("| {rate} | {} |", latency::measure(rate));
    }
    println!(
        "\n| loops at 10 Hz | {} | controller's memory, MiB |\n|{}",
        Delays::COLUMNS,
        "--:|".repeat(7)
    );
    for loops in [200, 500, 1000, 2000] {
        let (delays, memory) = capacity::measure(loops);
        let memory = memory.map_or("unknown".into(), |memory| memory.to_string());
        println!("| {loops} | {delays} | {memory} |");
    }
}
