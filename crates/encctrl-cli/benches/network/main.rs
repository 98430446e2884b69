//! Measures the roles through mosquitto on loopback, and prints the tables of docs/performance.md.
//!
//! Arguments choose among the parts below. With `ENCCTRL_RELEASED` naming the binary of the last
//! release, the part `latency` times that too.
#![allow(clippy::unwrap_used, reason = "a failed set-up should panic")]

mod capacity;
#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/network/client.rs"]
mod client;
mod closed_loop;
mod fleet;
#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/network/link.rs"]
mod link;
#[path = "../../tests/network/process.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod process;
mod site;
mod soak;
mod timing;

const PARTS: [(&str, fn()); 5] = [
    ("latency", closed_loop::latency),
    ("links", closed_loop::links),
    ("capacity", capacity::one_process),
    ("sharing", capacity::two_processes),
    ("soak", soak::run),
];

fn main() {
    let (flags, chosen): (Vec<_>, Vec<_>) =
        (std::env::args().skip(1)).partition(|argument| argument.starts_with('-'));
    // `cargo test --all-targets` runs benchmarks too, but without this argument.
    if !flags.iter().any(|flag| flag == "--bench") {
        return;
    }
    let names = PARTS.map(|(name, _)| name);
    assert!(
        chosen.iter().all(|name| names.contains(&&**name)),
        "the parts are {names:?}"
    );
    for (name, run) in PARTS {
        if chosen.is_empty() || chosen.iter().any(|chosen| chosen == name) {
            println!("\n### {name}\n");
            run();
        }
    }
}
