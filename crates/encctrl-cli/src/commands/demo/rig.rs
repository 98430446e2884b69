//! The demo's wiring: from the plant to the sensor, and from the actuator back, past a recorder.

use std::collections::HashSet;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use encctrl_net::{Provisioning, RoleFile};
use encctrl_report::Recorder;
use encctrl_scenario::Signals;

use super::crew::{Crew, Member, Program, Said};
use super::steps::{Given, Steps};
use crate::network::reports::{Applied, Observed, Origin, READY, Sent};
use crate::network::row::Spaced;

/// How long the roles may take to meet, or in lockstep to finish one step.
const STALL: Duration = Duration::from_secs(30);

/// How long the plant's process may take over a step. It loads the scenario before its first.
const PLANT_STALL: Duration = Duration::from_secs(3600);

/// How long a step at the plant's own rate waits for its residue, before it is recorded without.
const LATE_RESIDUE: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pace {
    Lockstep,
    Every(Duration),
}

pub(super) struct Rig {
    crew: Crew,
    pace: Pace,
    ready: HashSet<Member>,
    /// The plant's next row, once it has given it.
    inputs: Option<Vec<f64>>,
    /// The actuator's latest values.
    control: Vec<f64>,
    /// The periods from a row to its control input.
    delay: u64,
    /// The step whose value is due in this period. In the first `delay` periods there is none.
    awaited: Option<u64>,
    /// What the actuator has given in this period.
    given: Option<Given>,
    /// When the period of the latest step ends.
    due: Option<Instant>,
    steps: Steps,
}

impl Rig {
    /// Starts every process, and waits until the receivers have joined the sensor's session.
    pub(super) fn start(
        program: Program,
        scenario: &Path,
        files: &Provisioning,
        pace: Pace,
        connect: &dyn Fn(&mut Command),
    ) -> Result<Self> {
        let mut crew = Crew::new(program);
        crew.start(Member::Plant, |plant| {
            // It runs until it is stopped, so that its end is always a failure.
            plant
                .args(["--lockstep", "--steps", &u64::MAX.to_string(), "--"])
                .arg(scenario);
        })?;
        for (member, file, option) in [
            (Member::Controller, files.controller().to_bytes(), None),
            (
                Member::Actuator,
                files.actuator().to_bytes(),
                Some("--json"),
            ),
            (
                Member::Detector,
                files.detector().to_bytes(),
                Some("--residues"),
            ),
            (Member::Sensor, files.sensor().to_bytes(), Some("--fresh")),
        ] {
            let lockstep = pace == Pace::Lockstep && member != Member::Controller;
            crew.start(member, |role| {
                role.args(["-", "--supervised"]).args(option);
                connect(role.args(lockstep.then_some("--lockstep")));
            })?;
            crew.tell(member, &file)?;
        }
        let wiring = files.sensor().plan().wiring();
        let mut rig = Self {
            crew,
            pace,
            ready: HashSet::new(),
            inputs: None,
            control: wiring.control_point().to_vec(),
            delay: wiring.delay_steps() as u64,
            awaited: None,
            given: None,
            due: None,
            steps: Steps::default(),
        };
        ensure!(
            rig.listen(Instant::now() + STALL, |rig| rig.ready.len() == 3)?,
            "the roles did not hear each other within {STALL:?}: check that the broker lets this \
             user read and write the topics encctrl/#"
        );
        Ok(rig)
    }

    /// Takes the plant's measurements round the loop, and returns the control input to apply.
    pub(super) fn step(&mut self, nominal: &Signals, recorder: &mut Recorder) -> Result<Vec<f64>> {
        self.listen(Instant::now() + PLANT_STALL, |rig| rig.inputs.is_some())?;
        let inputs = self
            .inputs
            .take()
            .context("the plant gives no measurement")?;
        ensure!(
            inputs.len() == nominal.measurement().len() + nominal.reference().len(),
            "the scenario changed while the demo was starting: run it again"
        );
        let line = format!("{}\n", Spaced(&inputs));
        self.awaited = self.steps.begin(inputs, nominal).checked_sub(self.delay);
        self.given = None;
        self.crew.tell(Member::Sensor, line.as_bytes())?;

        match self.pace {
            Pace::Every(period) => {
                let due = self.due.map_or(Instant::now() + period, |last| {
                    crate::network::time::next_tick(last, period)
                });
                self.due = Some(due);
                self.listen(due, |_| false)?;
            }
            Pace::Lockstep => ensure!(
                self.listen(Instant::now() + STALL, Self::step_is_complete)?,
                "a step got no answer within {STALL:?}: check that the broker is still running, and \
                 that it takes messages as long as this loop's control frames"
            ),
        }
        let given = self.given.take().unwrap_or_else(|| Given {
            control: self.control.clone(),
            answered_at: None,
        });
        if let Some(step) = self.awaited.and_then(|number| self.steps.get(number)) {
            step.given = Some(given.clone());
        }
        self.steps.record(recorder, LATE_RESIDUE)?;
        Ok(given.control)
    }

    pub(super) fn actuate(&mut self, control: &[f64]) -> Result<()> {
        self.crew
            .tell(Member::Plant, format!("{}\n", Spaced(control)).as_bytes())
    }

    /// Records the last steps, and stops every process.
    pub(super) fn finish(mut self, recorder: &mut Recorder) -> Result<()> {
        self.listen(Instant::now() + LATE_RESIDUE, |rig| {
            rig.steps.are_reported()
        })?;
        self.steps.record(recorder, Duration::ZERO)
    }

    fn step_is_complete(&mut self) -> bool {
        self.steps.are_reported() && self.given.is_some()
    }

    /// Takes in what the processes say until `done`, and says whether that was before `deadline`.
    fn listen(&mut self, deadline: Instant, done: impl Fn(&mut Self) -> bool) -> Result<bool> {
        while !done(self) {
            let Some(said) = self.crew.listen(deadline)? else {
                return Ok(false);
            };
            self.hear(&said)
                .with_context(|| format!("cannot follow the {}", said.by))?;
        }
        Ok(true)
    }

    fn hear(&mut self, said: &Said) -> Result<()> {
        match said.by {
            member if said.line == READY => drop(self.ready.insert(member)),
            Member::Plant => {
                self.inputs = Some(
                    said.line
                        .split(' ')
                        .map(str::parse)
                        .collect::<Result<_, _>>()?,
                );
            }
            Member::Sensor => {
                let sent: Sent = serde_json::from_str(&said.line)?;
                if let Some(step) = self.steps.get(sent.step) {
                    step.saturated = Some(sent.saturated);
                }
            }
            Member::Actuator => self.apply(serde_json::from_str(&said.line)?, said.at),
            // Its other lines are alarms, which the residues' lines repeat.
            Member::Detector => {
                if let Ok(observed) = serde_json::from_str::<Observed>(&said.line)
                    && let Some(step) = self.steps.get(observed.step)
                {
                    step.observed = Some(observed);
                }
            }
            Member::Controller => {}
        }
        Ok(())
    }

    /// A period takes the answer that is due in it, or failing that the actuator's latest values.
    fn apply(&mut self, applied: Applied, at: Instant) {
        self.control = applied.u;
        if (self.given.as_ref()).is_none_or(|given| given.answered_at.is_none()) {
            let is_answer = matches!(applied.origin, Origin::Controller { step, .. } if Some(step) == self.awaited);
            self.given = Some(Given {
                control: self.control.clone(),
                answered_at: is_answer.then_some(at),
            });
        }
    }
}
