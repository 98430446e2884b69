//! What someone who provisions a loop should be told.

use std::path::Path;

use encctrl::{Plan, Protocol};
use encctrl_net::{Role, Traffic};
use encctrl_scenario::Scenario;

/// What AWS IoT Core allows a connection each second.
const CLOUD_PUBLISHES: f64 = 100.0;
const CLOUD_BYTES: f64 = 512.0 * 1024.0;

/// The warnings for a loop whose role files go into `folder`, each with its cure.
pub fn provision_warnings(scenario: &Scenario, folder: &Path) -> Vec<String> {
    let mut warnings = Vec::new();
    if scenario.resolution().is_none() {
        warnings.push(
            "[sensor] resolution is missing, so the dither is narrower than any real converter's \
             step, and the residue's low digits may give the references away: give the step \
             between your sensor's readings"
                .to_owned(),
        );
    }
    if cfg!(windows) {
        let folder = folder.display();
        warnings.push(format!(
            "on Windows, whoever can read {folder} can read the keys in it. Keep it to yourself \
             with: icacls \"{folder}\" /inheritance:r /grant:r \"%USERNAME%:(OI)(CI)F\""
        ));
    }
    warnings
}

/// A note if a role sends or receives more than a cloud broker allows.
pub fn traffic_note(plan: &Plan, protocol: Protocol) -> Option<String> {
    let is_heavy = |role: &Role| {
        let traffic = Traffic::of(plan, protocol, *role);
        traffic
            .publishes_per_second()
            .max(traffic.received_per_second())
            > CLOUD_PUBLISHES
            || traffic.bytes_per_second() + traffic.received_bytes_per_second() > CLOUD_BYTES
    };
    let role = Role::RUNNING.into_iter().find(is_heavy)?;
    Some(format!(
        "the {role} needs more than the 100 publishes or 512 KiB a second that AWS IoT Core allows \
         a connection: use a broker of your own, or a longer period"
    ))
}
