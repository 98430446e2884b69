//! The encrypted loop beside the unencrypted one.

use std::time::{Duration, Instant};

use cusum::Monitor;
use encctrl::{LocalLoop, Plan, Protocol};

use crate::{Caveat, Error, NominalLoop, Result, Scenario, Signals, World};

/// A scenario's encrypted and unencrypted loops, each with its own copy of the world, and the detector.
///
/// Keys and masks come from the scenario's seed, so a run repeats exactly and protects nothing.
#[derive(Debug)]
pub struct Simulation {
    world: World,
    encrypted: LocalLoop,
    signals: Signals,
    nominal: NominalLoop,
    monitor: Monitor,
    caveats: Vec<Caveat>,
}

/// One step of a [`Simulation`].
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    step: u64,
    encrypted: &'a Signals,
    nominal: &'a Signals,
    verdict: cusum::Reading,
    limit_events: usize,
    saturated: bool,
    elapsed: Duration,
}

impl Simulation {
    /// Starts both loops at step 0, under the default protocol. `plan` must be for the scenario's control law.
    ///
    /// # Errors
    /// If the plan does not fit the scenario, or the detector cannot be tuned.
    pub fn new(scenario: &Scenario, plan: &Plan) -> Result<Self> {
        Self::for_protocol(scenario, plan, Protocol::default())
    }

    /// The same with the roles of `protocol`. The signals do not depend on it, but the time does, and
    /// under protocol 1 the detector cannot tell that a measurement was saturated.
    ///
    /// # Errors
    /// As for [`Simulation::new`].
    pub fn for_protocol(scenario: &Scenario, plan: &Plan, protocol: Protocol) -> Result<Self> {
        if plan.wiring() != scenario.wiring() {
            return Err(Error::in_loop(
                "the plan is for another loop: its signals, operating point, actuator limits or delay are not the scenario's",
            ));
        }
        Ok(Self {
            world: scenario.world()?,
            encrypted: LocalLoop::seeded_for(
                plan,
                scenario.law().initial_state(),
                scenario.seed(),
                protocol,
            )
            .map_err(Error::in_loop)?,
            signals: Signals::at_rest(scenario.wiring()),
            nominal: NominalLoop::new(scenario)?,
            monitor: scenario.monitor()?,
            caveats: scenario.caveats(),
        })
    }

    /// Runs one step of each loop, and the detector on the residue that the encrypted one discloses.
    ///
    /// # Errors
    /// If a plant has [run away](Error::is_runaway).
    pub fn step(&mut self) -> Result<Row<'_>> {
        let (step, reading) = (self.world.step(), self.world.sense());
        self.signals.set_inputs(reading);
        self.nominal.step_beside(reading)?;

        let started = Instant::now();
        let outputs = self
            .encrypted
            .step(reading.measurement(), reading.reference())
            .map_err(Error::in_loop)?;
        let elapsed = started.elapsed();
        self.signals.set_outputs(
            self.world.wiring(),
            outputs.control().iter().copied(),
            outputs.residue(),
        );
        let (limit_events, saturated) =
            (outputs.limit_events(), outputs.disclosed().is_saturated());
        let clipped = self.signals.is_any_clipped() || self.nominal.signals().is_any_clipped();
        for (holds, caveat) in [
            (limit_events > 0, Caveat::LimitEvents),
            (clipped, Caveat::Clipping),
        ] {
            if holds && !self.caveats.contains(&caveat) {
                self.caveats.push(caveat);
            }
        }

        let verdict = self
            .monitor
            .observe_saturated(self.signals.residue(), saturated)
            .map_err(Error::in_loop)?;
        self.world.actuate(self.signals.control())?;
        Ok(Row {
            step,
            encrypted: &self.signals,
            nominal: self.nominal.signals(),
            verdict,
            limit_events,
            saturated,
            elapsed,
        })
    }

    /// The detector that is running.
    pub fn detector(&self) -> &cusum::Design {
        self.monitor.design()
    }

    /// Why the plan's error bound does not cover the run so far. Empty if it does.
    pub fn caveats(&self) -> &[Caveat] {
        &self.caveats
    }
}

impl<'a> Row<'a> {
    /// The step, from 0.
    pub fn step(&self) -> u64 {
        self.step
    }

    /// The encrypted loop's signals.
    pub fn encrypted(&self) -> &'a Signals {
        self.encrypted
    }

    /// The unencrypted loop's signals.
    pub fn nominal(&self) -> &'a Signals {
        self.nominal
    }

    /// The detector's statistic after this step's residue.
    pub fn statistic(&self) -> f64 {
        self.verdict.statistic()
    }

    /// Whether the detector knows that the residue, or an output that it comes from, was held at its limit.
    pub fn saturated(&self) -> bool {
        self.saturated
    }

    /// Whether the detector is in alarm, for its statistic or for [saturation](Self::saturated).
    pub fn alarm(&self) -> bool {
        self.verdict.alarm()
    }

    /// How many signals were saturated at this step.
    pub fn limit_events(&self) -> usize {
        self.limit_events
    }

    /// The time that the sensor, controller, detector and actuator took together.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}
