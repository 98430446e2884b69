//! What the fuzz targets share: the golden role files, their keys, and a limit on memory.

mod keys;

use encctrl::Protocol;
use encctrl_net::RoleFile;
pub use keys::Keys;

macro_rules! role_files {
    ($version:literal) => {
        [
            include_str!(concat!("../../tests/golden/", $version, "/sensor.role")),
            include_str!(concat!("../../tests/golden/", $version, "/controller.role")),
            include_str!(concat!("../../tests/golden/", $version, "/actuator.role")),
            include_str!(concat!("../../tests/golden/", $version, "/detector.role")),
            include_str!(concat!("../../tests/golden/", $version, "/listener.role")),
        ]
    };
}

/// The golden role files of a protocol, in no particular order.
fn golden_texts(protocol: Protocol) -> [&'static str; 5] {
    match protocol {
        Protocol::V1 => role_files!("v1"),
        _ => role_files!("v2"),
    }
}

/// The golden file of one role.
pub fn golden<F: RoleFile>(protocol: Protocol) -> F {
    let read = |text: &str| F::read(text.as_bytes()).ok();
    let file = golden_texts(protocol).into_iter().find_map(read);
    file.expect("each role has a file")
}

/// Runs `work`, and panics if it ever holds more than `most` bytes.
pub fn within_memory<T>(most: u64, work: impl FnOnce() -> T) -> T {
    let mut result = None;
    let held = allocation_counter::measure(|| result = Some(work())).bytes_max;
    assert!(held <= most, "{held} bytes were allocated");
    result.expect("the work has run")
}
