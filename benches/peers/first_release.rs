//! Prints the first release's time for a step of each scenario file given, in microseconds.
//!
//! `cargo xtask bench --peers` builds this inside that release's source, so it is written against
//! that interface. It drives the loop as `xtask/src/bench/rig.rs` does.

use std::error::Error;
use std::hint::black_box;
use std::time::{Duration, Instant};

use encctrl::{Actuator, Controller, Detector, EncryptedControl, PlantState, Sample, Sensor};
use encctrl_scenario::Scenario;

const BATCHES: u32 = 4;
/// A batch ends after this many steps or this much time.
const BATCH: (u32, Duration) = (32, Duration::from_millis(1));

fn fastest_step(scenario: &Scenario) -> Result<Duration, Box<dyn Error>> {
    let plan = scenario.plan()?;
    let key = plan.generate_key()?;
    let mut sensor = Sensor::new(&plan, &key, scenario.law().initial_state())?;
    let mut controller = Controller::new(&plan, sensor.seed())?;
    let (mut actuator, mut detector) = (Actuator::new(&plan, &key)?, Detector::new(&plan)?);
    let (mut sample, mut message) = (Sample::new(&plan), EncryptedControl::new(&plan)?);
    let mut plant = PlantState::new(scenario.plant(), &vec![0.01; scenario.plant().states()])?;

    let mut step = |index: u32| -> encctrl::Result<Duration> {
        let wave = 0.05 * (0.1 * f64::from(index)).sin();
        let measurement: Vec<f64> = plant.output().iter().map(|y| y + wave).collect();
        let reference = vec![wave; plan.channels().references()];

        let start = Instant::now();
        sensor.encrypt(&measurement, &reference, &mut sample)?;
        controller.receive(&sample)?;
        controller.output(&mut message)?;
        let command = actuator.decrypt(&message)?;
        black_box(detector.observe(&sample)?);
        let time = start.elapsed();

        plant.advance(command.values()?)?;
        Ok(time)
    };

    let mut indices = 0..;
    for index in indices.by_ref().take(plan.window() + 1) {
        step(index)?;
    }
    let mut fastest = Duration::MAX;
    for _ in 0..BATCHES {
        let (mut steps, mut total) = (0, Duration::ZERO);
        while steps < BATCH.0 && total < BATCH.1 {
            total += step(indices.next().ok_or("too many steps")?)?;
            steps += 1;
        }
        fastest = fastest.min(total / steps);
    }
    Ok(fastest)
}

fn main() -> Result<(), Box<dyn Error>> {
    for path in std::env::args_os().skip(1) {
        let time = fastest_step(&Scenario::load(path)?)?;
        println!("{}", time.as_secs_f64() * 1e6);
    }
    Ok(())
}
