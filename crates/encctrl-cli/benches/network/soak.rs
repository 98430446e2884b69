//! A million steps through real processes, as fast as they go, with losses and restarts.
//!
//! Every control input and every residue is held to the integer twin's.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use encctrl::{Twin, TwinStep};
use serde_json::Value;

use crate::link::{Fate, Link, Packet, Shape};
use crate::process::{PATIENCE, Process};
use crate::site::Site;
use crate::timing::print_headings;

/// The variable `ENCCTRL_SOAK_STEPS` gives another number.
const STEPS: u64 = 1_000_000;

/// Each role is killed this many times.
const KILLS: u64 = 5;

/// The link loses one message in this many.
const LOSS: u64 = 100;

/// The most rows that are sent ahead of the last answer, unless that is overdue.
const AHEAD: u64 = 8;
const OVERDUE: Duration = Duration::from_millis(2);

/// How many of the twin's last steps are kept.
const KEPT: usize = 1 << 16;

/// Each role, and its options. The plant's period is 0.1 s, so a quick restart brings no fallback.
const ROLES: [(&str, &str); 4] = [
    ("controller", ""),
    ("actuator", "--json"),
    ("detector", "--residues"),
    ("sensor", ""),
];

struct Soak {
    site: Site,
    link: Link,
    running: BTreeMap<&'static str, Process>,
    /// The most memory that each role has held, in KiB.
    peaks: BTreeMap<&'static str, u64>,
    twin: Twin,
    /// The twin's steps, up to that of the last row.
    truths: VecDeque<TwinStep>,
    fed: u64,
    /// For each session, the rows before it, less the steps of the past that it began with.
    offsets: BTreeMap<String, u64>,
    /// The rows up to the last one that was served.
    answered: u64,
    served: u64,
    watched: u64,
}

pub(crate) fn run() {
    let steps = std::env::var("ENCCTRL_SOAK_STEPS").map_or(STEPS, |text| text.parse().unwrap());
    let site = Site::new(Duration::from_millis(100)).provision("");
    let messages = AtomicU64::new(0);
    let link = Link::start(&site.url, Shape::default(), move |packet| {
        // Multiplying by an odd number near 2⁶⁴ / φ scatters the losses.
        let draw = messages
            .fetch_add(1, Ordering::Relaxed)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15);
        match packet.kind() == Packet::PUBLISH && draw < u64::MAX / LOSS {
            true => Fate::Lose,
            false => Fate::Pass,
        }
    });
    let mut soak = Soak {
        twin: Twin::new(&site.scenario.plan().unwrap(), &[]).unwrap(),
        site,
        link,
        running: BTreeMap::new(),
        peaks: BTreeMap::new(),
        truths: VecDeque::new(),
        fed: 0,
        offsets: BTreeMap::new(),
        answered: 0,
        served: 0,
        watched: 0,
    };
    let began = Instant::now();
    ROLES.into_iter().for_each(|role| soak.restart(role));
    let stretches = 4 * KILLS + 1;
    for (stretch, role) in (1..=stretches).zip(ROLES.into_iter().cycle()) {
        soak.feed_until(steps * stretch / stretches);
        if stretch < stretches {
            soak.restart(role);
        }
    }
    ROLES.into_iter().for_each(|(role, _)| soak.kill(role));

    let memory: Vec<_> = soak
        .peaks
        .keys()
        .map(|role| format!("{role}, MiB"))
        .collect();
    print_headings(&format!(
        "steps | served | watched | restarts | seconds | {}",
        memory.join(" | ")
    ));
    let (restarts, seconds) = (4 * KILLS, began.elapsed().as_secs());
    print!(
        "| {} | {} | {} | {restarts} | {seconds} |",
        soak.fed, soak.served, soak.watched
    );
    soak.peaks
        .values()
        .for_each(|peak| print!(" {:.1} |", *peak as f64 / 1024.0));
    println!("\n\nNo value was wrong.");
}

impl Soak {
    fn kill(&mut self, role: &'static str) {
        if let Some(process) = self.running.remove(role) {
            let peak = self.peaks.entry(role).or_default();
            *peak = process.peak_memory().unwrap().max(*peak);
        }
    }

    fn restart(&mut self, (role, options): (&'static str, &str)) {
        self.kill(role);
        let process = self
            .site
            .role(&format!("{role} . {options}"), &self.link.url);
        if role == "sensor" {
            let past = match self.fed {
                0 => 0,
                _ => self.site.scenario.plan().unwrap().window() as u64,
            };
            let session = loop {
                let joined = self.running["actuator"].err.find("joined session");
                let session = joined.rsplit(' ').nth(3).unwrap().to_owned();
                if !self.offsets.contains_key(&session) {
                    break session;
                }
            };
            self.offsets.insert(session, self.fed - past);
            process.err.find(if past == 0 {
                "starting from"
            } else {
                "resuming"
            });
        }
        self.running.insert(role, process);
    }

    /// Feeds rows up to this many, and on until the last of them has been served.
    fn feed_until(&mut self, rows: u64) {
        let mut progressed = Instant::now();
        while self.answered < rows.max(self.fed) {
            let answered = self.answered;
            let (ahead, overdue) = match self.fed < rows {
                true => (AHEAD, OVERDUE),
                false => (1, 50 * OVERDUE),
            };
            if self.fed < self.answered + ahead {
                self.feed();
            } else if let Ok((_, line)) = self.running["actuator"].out.0.recv_timeout(overdue) {
                self.check(&line);
            } else {
                self.feed();
            }
            while let Ok((_, line)) = self.running["detector"].out.0.try_recv() {
                self.check(&line);
            }
            if self.answered > answered {
                progressed = Instant::now();
            }
            assert!(
                progressed.elapsed() < PATIENCE,
                "stuck after {answered} rows"
            );
        }
    }

    fn feed(&mut self) {
        let time = self.fed as f64;
        let (y, s) = (0.1 * (0.01 * time).sin(), 0.1 * (0.007 * time).cos());
        self.truths.push_back(self.twin.step(&[y], &[s]).unwrap());
        if self.truths.len() > KEPT {
            self.truths.pop_front();
        }
        self.fed += 1;
        self.running
            .get_mut("sensor")
            .unwrap()
            .tell(&format!("{y} {s}"));
    }

    fn check(&mut self, text: &str) {
        let line: Value = serde_json::from_str(text).unwrap();
        let (u, r) = (line["u"][0].as_f64(), line["r"][0].as_f64());
        // Fallbacks have no step, and alarms have no value.
        let (Some(step), Some(_)) = (line["step"].as_u64(), u.or(r)) else {
            return;
        };
        let row = self.offsets[line["session"].as_str().unwrap()] + step;
        let truth = &self.truths[self.truths.len() - usize::try_from(self.fed - row).unwrap()];
        if let Some(u) = u {
            assert!(
                (u - truth.control()[0]).abs() < self.site.scenario.epsilon(),
                "{text}"
            );
            assert!(row >= self.answered, "out of order: {text}");
            (self.answered, self.served) = (row + 1, self.served + 1);
        }
        if let Some(r) = r {
            assert!(
                (r - truth.residue()[0]).abs() < self.site.scenario.epsilon(),
                "{text}"
            );
            self.watched += 1;
        }
    }
}
