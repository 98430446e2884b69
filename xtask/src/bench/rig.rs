//! The four roles in closed loop with a plant, checked at every step against the integer twin.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use encctrl::{PlantState, Protocol, Twin};
use serde::{Deserialize, Serialize};

use super::Workload;
use super::roles::{Phase, Roles, Signals};

/// The part of a step to measure. The rest of the step runs too, unmeasured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Part {
    /// Encryption, the controller's update, decryption and disclosure, with all mask generation.
    Step,
    /// From measurement to control input, with the masks prepared ahead.
    Prepared,
    /// The sensor, mask generation included.
    Sensor,
    /// The controller, with the rows that it expands under protocol 1.
    Controller,
    /// The actuator, with the rows that it expands under protocol 2.
    Actuator,
    /// The detector.
    Detector,
    /// Writing the messages as bytes and reading them back, which a loop in one process skips.
    Encoding,
}

impl Part {
    /// Every part.
    pub const ALL: [Self; 7] = [
        Self::Step,
        Self::Prepared,
        Self::Sensor,
        Self::Controller,
        Self::Actuator,
        Self::Detector,
        Self::Encoding,
    ];

    /// The name in tables and benchmark identifiers.
    pub fn name(self) -> &'static str {
        match self {
            Self::Step => "step",
            Self::Prepared => "prepared",
            Self::Sensor => "sensor",
            Self::Controller => "controller",
            Self::Actuator => "actuator",
            Self::Detector => "detector",
            Self::Encoding => "encoding",
        }
    }

    /// The phases before, within and after the part.
    fn phases(self) -> [&'static [Phase]; 3] {
        use Phase::{Control, Decrypt, Disclose, Encode, Encrypt, Prepare};
        match self {
            Self::Step => [&[], &[Encrypt, Control, Decrypt, Disclose], &[]],
            Self::Prepared => [&[Prepare], &[Encrypt, Control, Decrypt], &[Disclose]],
            Self::Sensor => [&[], &[Encrypt], &[Control, Decrypt, Disclose]],
            Self::Controller => [&[Encrypt], &[Control], &[Decrypt, Disclose]],
            Self::Actuator => [&[Encrypt, Control], &[Decrypt], &[Disclose]],
            Self::Detector => [&[Encrypt, Control, Decrypt], &[Disclose], &[]],
            Self::Encoding => [&[Encrypt, Control], &[Encode], &[Decrypt, Disclose]],
        }
    }
}

/// A running loop, with the same roles and operating-system randomness as a deployment.
#[derive(Debug)]
pub struct Rig {
    roles: Roles,
    signals: Signals,
    plant: PlantState,
    twin: Twin,
    tolerance: f64,
    steps: u32,
}

impl Rig {
    /// A loop on full ciphertexts, which is protocol 1, at step 0.
    pub fn new(workload: &Workload) -> Result<Self> {
        Self::for_protocol(workload, Protocol::V1)
    }

    /// A loop at step 0.
    pub fn for_protocol(workload: &Workload, protocol: Protocol) -> Result<Self> {
        let (plan, (plant, law)) = (&workload.plan, workload.source.build()?);
        Ok(Self {
            roles: Roles::new(plan, law.initial_state(), protocol)?,
            signals: Signals::new(plan),
            plant: PlantState::new(&plant, &vec![0.01; plant.states()])?,
            twin: Twin::new(plan, law.initial_state())?,
            tolerance: workload.tolerance,
            steps: 0,
        })
    }

    /// A loop whose window has filled.
    pub fn warm(workload: &Workload, protocol: Protocol) -> Result<Self> {
        let mut rig = Self::for_protocol(workload, protocol)?;
        rig.time(Part::Step, workload.plan.window() as u64 + 1)?;
        Ok(rig)
    }

    /// The total time of `part` over some steps. It includes reading the clock once a step.
    pub fn time(&mut self, part: Part, steps: u64) -> Result<Duration> {
        let mut total = Duration::ZERO;
        for _ in 0..steps {
            self.step(part, |work| {
                let start = Instant::now();
                work();
                total += start.elapsed();
            })?;
        }
        Ok(total)
    }

    /// Runs and checks one step. `probe` must call its argument once, which runs `part`.
    pub fn step(&mut self, part: Part, probe: impl FnOnce(&mut dyn FnMut())) -> Result<()> {
        // A slow wave on every input keeps the loop moving.
        let wave = 0.05 * (0.1 * f64::from(self.steps)).sin();
        self.steps = self.steps.wrapping_add(1);
        self.signals.reference.fill(wave);
        for (measured, output) in self.signals.measurement.iter_mut().zip(self.plant.output()) {
            *measured = output + wave;
        }

        let [before, within, after] = part.phases();
        self.run(before)?;
        let mut outcome = Ok(());
        probe(&mut || outcome = self.run(within));
        outcome?;
        self.run(after)?;

        self.check()?;
        Ok(self.plant.advance(&self.signals.control)?)
    }

    fn run(&mut self, phases: &[Phase]) -> encctrl::Result<()> {
        phases
            .iter()
            .try_for_each(|&phase| self.roles.run(phase, &mut self.signals))
    }

    /// The disclosed integers must be the twin's, give or take no more than the plan's dither, which
    /// is mostly none. The control inputs must be the twin's to within the encryption noise.
    fn check(&mut self) -> Result<()> {
        let undithered = self
            .twin
            .clone()
            .step(&self.signals.measurement, &self.signals.reference)?;
        let dither: Vec<i128> = self
            .signals
            .disclosed
            .iter()
            .zip(undithered.residue_integers())
            .map(|(seen, exact)| seen - exact)
            .collect();
        // This refuses a dither that is wider than the plan's.
        let twin =
            self.twin
                .step_dithered(&self.signals.measurement, &self.signals.reference, &dither)?;
        for (found, expected) in self.signals.control.iter().zip(twin.control()) {
            ensure!(
                (found - expected).abs() <= self.tolerance,
                "step {} gave the control input {found}, not {expected}",
                self.steps - 1
            );
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_check_catches_a_wrong_residue_or_control_input() -> Result<()> {
        let faults: [fn(&mut Rig); 2] = [
            |rig| rig.signals.disclosed[0] += 1,
            |rig| rig.signals.control[0] += 1e-3,
        ];
        let workload = Workload::planned()?;
        for (fault, protocol) in faults
            .into_iter()
            .flat_map(|it| [(it, Protocol::V1), (it, Protocol::V2)])
        {
            let mut rig = Rig::warm(&workload, protocol)?;
            rig.run(Part::Step.phases()[1])?;
            let twin = rig.twin.clone();
            rig.check()?;
            rig.twin = twin;
            fault(&mut rig);
            assert!(rig.check().is_err());
        }
        Ok(())
    }
}
