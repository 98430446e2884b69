//! Each process, and the broker, is killed in mid-run and started again.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use encctrl::{Twin, TwinStep};
use serde_json::Value;

use crate::process::{PATIENCE, Process, free_port};
use crate::{Site, is_near};

const SAFE: f64 = -7.0;

/// What has come out of the loop since a wait began.
#[derive(Debug, Default)]
struct Seen {
    /// Control inputs and residues of steps that were measured since.
    controls: usize,
    residues: usize,
    safe: bool,
    silence: bool,
}

type Condition = fn(&Seen) -> bool;

/// Feeds the sensor at the plant's rate, and checks every line of the actuator and the detector.
struct Feeder<'a> {
    site: &'a Site,
    url: String,
    running: HashMap<&'static str, Process>,
    twin: Twin,
    session: String,
    truths: HashMap<String, Vec<TwinStep>>,
    fed: u32,
    /// The last step applied in each session, and the last value.
    applied: HashMap<String, u64>,
    last: f64,
    is_silent: bool,
}

impl Feeder<'_> {
    fn start(&mut self, role: &'static str) {
        let options = match role {
            "actuator" => &format!("--json --max-age 0.3 --hold 2 --safe {SAFE}"),
            "detector" => "--residues --deadline 0.3",
            "sensor" => "--fresh",
            _ => "",
        };
        let process = self
            .site
            .start(&format!("{role} keys --broker {} {options}", self.url));
        if role == "sensor" {
            let began = process.err.find("began session");
            self.session = began.rsplit(' ').next().unwrap().to_owned();
            assert!(
                self.truths
                    .insert(self.session.clone(), Vec::new())
                    .is_none()
            );
            self.twin = self.site.twin();
        }
        self.running.insert(role, process);
    }

    #[track_caller]
    fn until(&mut self, done: impl Fn(&Seen) -> bool) {
        let (mut seen, deadline) = (Seen::default(), Instant::now() + PATIENCE);
        let first_step = self.truths[&self.session].len();
        while !done(&seen) {
            assert!(Instant::now() < deadline, "stuck at {seen:?}");
            if let Some(sensor) = self.running.get_mut("sensor") {
                self.fed += 1;
                let (y, s) = (f64::from(self.fed).sin(), (0.7 * f64::from(self.fed)).cos());
                let truth = self.twin.step(&[y], &[s]).unwrap();
                self.truths.get_mut(&self.session).unwrap().push(truth);
                sensor.tell(&format!("{y} {s}"));
            }
            std::thread::sleep(Duration::from_millis(20));
            let lines = self
                .running
                .values()
                .flat_map(|process| process.out.0.try_iter());
            for (_, line) in lines.collect::<Vec<_>>() {
                self.check(&serde_json::from_str(&line).unwrap(), first_step, &mut seen);
            }
        }
    }

    fn check(&mut self, line: &Value, first_step: usize, seen: &mut Seen) {
        let (session, step) = (
            line["session"].as_str().unwrap_or_default(),
            line["step"].as_u64(),
        );
        let index = usize::try_from(step.unwrap_or(0)).unwrap();
        let truth = || &self.truths[session][index];
        let is_new = usize::from(session == self.session && index >= first_step);
        match (
            line["source"].as_str(),
            line["u"][0].as_f64(),
            line["r"][0].as_f64(),
        ) {
            (Some("controller"), Some(u), _) => {
                assert!(is_near(u, truth().control()[0]), "{line}");
                assert!(
                    self.applied.insert(session.to_owned(), step.unwrap()) < step,
                    "{line}"
                );
                self.last = u;
                seen.controls += is_new;
            }
            (Some("hold"), u, _) => assert_eq!(u, Some(self.last)),
            (Some(_), u, _) => {
                assert_eq!(u, Some(SAFE));
                seen.safe = true;
            }
            (None, _, Some(r)) => {
                assert_eq!(r, truth().residue()[0]);
                seen.residues += is_new;
            }
            _ if line["alarm"] == "silence" => self.is_silent = line["raised"] == true,
            _ => {}
        }
        seen.silence = self.is_silent;
    }
}

pub(crate) fn kill_each(site: &Site, start_broker: impl Fn(u16) -> Process) {
    let port = free_port();
    let mut feeder = Feeder {
        site,
        url: format!("mqtt://127.0.0.1:{port}"),
        running: HashMap::new(),
        twin: site.twin(),
        session: String::new(),
        truths: HashMap::new(),
        fed: 0,
        applied: HashMap::new(),
        last: f64::NAN,
        is_silent: false,
    };
    let runs = |seen: &Seen| seen.controls >= 15 && seen.residues >= 15 && !seen.silence;
    // The broker comes last, so the roles also show that they wait for it.
    for role in ["sensor", "controller", "actuator", "detector"] {
        feeder.start(role);
    }
    feeder.running["controller"].err.find("will keep trying");
    let broker = start_broker(port);
    feeder.until(runs);

    let meanwhile: [(_, Condition); 4] = [
        ("controller", |seen| seen.safe && seen.residues >= 15),
        ("actuator", |seen| seen.residues >= 15),
        ("detector", |seen| seen.controls >= 15),
        ("sensor", |seen| seen.safe && seen.silence),
    ];
    for (role, goes_on) in meanwhile {
        feeder.running.remove(role);
        feeder.until(goes_on);
        feeder.start(role);
        feeder.until(runs);
    }

    drop(broker);
    feeder.until(|seen| seen.safe && seen.silence);
    feeder.running["actuator"]
        .err
        .find("applying the safe value");
    let _broker = start_broker(port);
    feeder.until(runs);
}

#[test]
fn no_wrong_value_gets_through_and_the_loop_resumes() {
    let site = Site::provisioned();
    kill_each(&site, |port| site.broker(port).0);
}

#[test]
fn the_same_holds_under_protocol_1() {
    let site = Site::provisioned_for(crate::SCENARIO, "--protocol 1");
    kill_each(&site, |port| site.broker(port).0);
}
