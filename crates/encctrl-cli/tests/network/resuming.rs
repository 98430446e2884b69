//! Starts and restarts that must not kick the plant, and a spare controller.

use std::fs;

use crate::process::Process;
use crate::{Site, is_near};

/// A PI controller, whose integrator a restart would lose.
const LOOP: &str = "name = 'tank'
[plant]\ntime = 'discrete'\ndt = 0.1\nA = 0.9\nB = 0.1\nC = 1
[controller]\nKp = 2\nKi = 3
[limits]\nmeasurement = 4\nreference = 2\nresidue = 4\n";

/// The plant of [`LOOP`], in lockstep.
struct Tank {
    level: f64,
}

impl Tank {
    /// Sends a row that ends in `rest`, and returns the control input that it applies.
    fn step(&mut self, sensor: &mut Process, actuator: &Process, rest: &str) -> f64 {
        sensor.tell(&format!("{} {rest}", self.level));
        let control = actuator.out.find("").parse().unwrap();
        self.level = 0.9 * self.level + 0.1 * control;
        control
    }
}

#[test]
fn a_restarted_sensor_goes_on_as_if_it_had_not_stopped() {
    let site = Site::provisioned_for(LOOP, "");
    let ramp: String = (0..90)
        .map(|step| format!("{}\n", f64::from(step) / 60.0))
        .collect();
    fs::write(site.path("ramp.csv"), ramp).unwrap();
    let levels = |restart_options: Option<&str>| {
        let (_broker, url) = site.broker(0);
        let _controller = site.role("controller", &url, "");
        let actuator = site.role("actuator", &url, "--lockstep");
        let start = |more| {
            site.role(
                "sensor",
                &url,
                &format!("--lockstep --reference ramp.csv {more}"),
            )
        };
        let (mut sensor, mut tank, mut levels) = (start(""), Tank { level: 0.0 }, Vec::new());
        for step in 0..90 {
            if let (30 | 60, Some(options)) = (step, restart_options) {
                drop(sensor);
                sensor = start(options);
            }
            tank.step(&mut sensor, &actuator, "");
            levels.push(tank.level);
        }
        levels
    };
    let steady = levels(None);
    let worst = |levels: Vec<f64>| {
        let errors = levels
            .iter()
            .zip(&steady)
            .map(|(level, steady)| (level - steady).abs());
        errors.fold(0.0, f64::max)
    };
    assert!(worst(levels(Some(""))) < 1e-3);
    assert!(worst(levels(Some("--fresh"))) > 0.5);
}

#[test]
fn the_loop_takes_over_from_manual_operation_without_a_bump() {
    let site = Site::provisioned_for(LOOP, "");
    for [at_actuator, at_sensor] in [["--manual 0.8", ""], ["", "--manual 0.8"]] {
        let (_broker, url) = site.broker(0);
        let _controller = site.role("controller", &url, "");
        let actuator = site.role("actuator", &url, &format!("--lockstep {at_actuator}"));
        let mut sensor = site.role("sensor", &url, &format!("--lockstep {at_sensor}"));
        let mut tank = Tank { level: 0.8 };
        for _ in 0..40 {
            let control = tank.step(&mut sensor, &actuator, "0.8");
            assert!(
                (control - 0.8).abs() < 0.008,
                "{control} with {at_actuator:?}"
            );
        }
    }
}

#[test]
fn a_spare_controller_takes_over_with_no_step_lost() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    let mut controllers = Vec::from([(); 2].map(|()| site.role("controller", &url, "")));
    // No row is repeated, so a step that is lost is lost for good.
    let actuator = site.role("actuator", &url, "--max-age 100");
    let (mut sensor, mut twin) = (site.role("sensor", &url, ""), site.twin());
    for role in controllers.iter().chain([&actuator]) {
        role.err.find("joined session");
    }
    actuator.out.has("");
    for step in 0..40 {
        let y = f64::from(step).sin();
        sensor.tell(&format!("{y} 0.5"));
        if step == 20 {
            controllers.remove(0);
        }
        let expected = twin.step(&[y], &[0.5]).unwrap().control()[0];
        assert!(
            is_near(actuator.out.find("").parse().unwrap(), expected),
            "{step}"
        );
    }
}
