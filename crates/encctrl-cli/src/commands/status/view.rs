//! The loops at one moment, as a table and as JSON.

use std::fmt::{self, Display};
use std::time::{SystemTime, UNIX_EPOCH};

use encctrl_net::{LoopStatus, Presence, Role};
use serde::Serialize;

use crate::network::time::readable;
use crate::table::Table;

/// The version of the JSON. Within one version it only gains fields.
const VERSION: u32 = 1;

const HEADINGS: [&str; 10] = [
    "loop",
    "sensor",
    "controller",
    "actuator",
    "detector",
    "output",
    "round trip",
    "served",
    "missed",
    "alarms",
];

#[derive(Serialize)]
pub(super) struct View {
    version: u32,
    #[serde(skip)]
    time: SystemTime,
    unix_time: f64,
    healthy: bool,
    /// Why the broker is out of reach.
    outage: Option<String>,
    loops: Vec<LoopStatus>,
}

impl View {
    pub(super) fn new(loops: Vec<LoopStatus>, outage: Option<String>, time: SystemTime) -> Self {
        let since_1970 = time.duration_since(UNIX_EPOCH).unwrap_or_default();
        Self {
            version: VERSION,
            time,
            unix_time: since_1970.as_millis() as f64 / 1e3,
            healthy: outage.is_none() && loops.iter().all(LoopStatus::is_healthy),
            outage,
            loops,
        }
    }

    pub(super) fn is_healthy(&self) -> bool {
        self.healthy
    }
}

fn or_dash(value: Option<impl Display>) -> String {
    value.map_or("-".to_owned(), |value| value.to_string())
}

fn cells(status: &LoopStatus) -> Vec<String> {
    let presence = Role::RUNNING.map(|role| match status.instances(role) {
        count @ 2.. => format!("{count} alive"),
        _ => status.presence(role).to_string(),
    });
    let alarms = status.alarms().map(|kinds| match kinds {
        [] => "none".to_owned(),
        _ => Vec::from_iter(kinds.iter().map(ToString::to_string)).join(", "),
    });
    let figures = [
        or_dash(status.output()),
        or_dash(status.round_trip().map(readable)),
        or_dash(status.served()),
        or_dash(status.missed()),
        or_dash(alarms),
    ];
    [&[status.name().to_string()][..], &presence, &figures].concat()
}

/// What does not fit in a loop's row.
fn remarks(status: &LoopStatus, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let name = status.name();
    if Role::RUNNING
        .iter()
        .all(|role| status.presence(*role) != Presence::Alive)
    {
        writeln!(
            f,
            "{name}: no role answers. If they are running, check that this file is from their \
             provisioning, and the broker's access rules for {}",
            name.topic(Role::Status)
        )?;
    }
    if status.has_two_sensors() {
        writeln!(f, "{name}: two sensors are running: stop one")?;
    }
    for role in Role::RUNNING {
        for (refusal, count) in status.refusals(role) {
            let frames = if *count == 1 { "frame" } else { "frames" };
            writeln!(
                f,
                "{name}: the {role} has dropped {count} {frames}, because {refusal}"
            )?;
        }
    }
    Ok(())
}

impl Display for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", Table::new(&HEADINGS, self.loops.iter().map(cells)))?;
        self.loops
            .iter()
            .try_for_each(|status| remarks(status, f))?;
        let time = humantime::format_rfc3339_seconds(self.time);
        let healthy = self.loops.iter().filter(|status| status.is_healthy());
        match &self.outage {
            Some(outage) => write!(f, "{time}: {outage}"),
            None => write!(
                f,
                "{time}: {} of {} healthy",
                healthy.count(),
                self.loops.len()
            ),
        }
    }
}
