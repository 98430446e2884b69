//! A tank's level is held at a secret setpoint by a controller that is trusted for nothing.
//!
//! The controller cheats at step 20, the sensor restarts at step 30, and someone tampers with the
//! level's reading from step 40. Run it with `cargo run --example tank`.

use encctrl::nalgebra::dmatrix;
use encctrl::verified::{
    Actuator, Controller, Detector, Disclosure, Reply, Request, Sensor, SharedKey,
};
use encctrl::{ControlLaw, Limits, Plan, Planner, Plant, PlantState, Result};

/// The roles of one session. In a deployment each runs on its own computer.
struct Session {
    sensor: Sensor,
    controller: Controller,
    actuator: Actuator,
    detector: Detector,
}

impl Session {
    fn new(plan: &Plan, key: &SharedKey) -> Result<Self> {
        let sensor = Sensor::new(plan, key, &[])?;
        Ok(Self {
            controller: Controller::new(plan, sensor.seed())?,
            actuator: Actuator::new(plan, key, sensor.seed())?,
            detector: Detector::new(plan)?,
            sensor,
        })
    }

    /// A new sensor carries on from what the controller and the actuator remember.
    fn restart(&self, plan: &Plan, key: &SharedKey) -> Result<Self> {
        let mut next = Self::new(plan, key)?;
        if let Some(checkpoint) = self.actuator.checkpoint() {
            let (mut window, mut request) = (Vec::new(), Request::new(plan));
            self.controller.write_window(&mut window)?;
            next.sensor.resume(key, checkpoint, &window)?;
            while next.sensor.replay(&mut request)? {
                next.controller.receive(&request)?;
            }
        }
        Ok(next)
    }
}

fn main() -> Result<()> {
    // An observer with state feedback, u = K x + Kr s, on a first-order plant sampled at 10 Hz.
    let plant = Plant::discrete(dmatrix![0.9], dmatrix![0.1], dmatrix![1.0], 0.1)?;
    let law = ControlLaw::observer(&plant, dmatrix![-3.0], dmatrix![0.5], Some(dmatrix![4.0]))?;
    let limits = Limits::new(&[2.0], &[1.0]).with_reference(&[1.0]);
    let plan = Planner::new(&plant, &law, limits, 1e-3).plan()?;
    println!("A reply has {} bytes.", Reply::encoded_len(&plan));

    let key = SharedKey::generate(&plan)?;
    let mut roles = Session::new(&plan, &key)?;
    let (mut request, mut disclosure) = (Request::new(&plan), Disclosure::new(&plan));
    let mut reply = Reply::new(&plan);
    let (mut tank, mut inflow) = (PlantState::new(&plant, &[0.0])?, 0.0);
    for step in 0..43 {
        if step == 30 {
            roles = roles.restart(&plan, &key)?;
            println!("step {step}: the sensor has restarted");
        }
        let level = tank.output()[0];
        let reading = level + if step >= 40 { 0.3 } else { 0.0 };
        roles
            .sensor
            .encrypt(&[reading], &[0.7], &mut request, &mut disclosure)?;

        roles.controller.receive(&request)?;
        roles.controller.output(&mut reply)?;
        if step == 20 {
            let mut forged = reply.as_bytes()?.to_vec();
            forged[2] ^= 1;
            reply.read(reply.step(), &forged)?;
        }

        match roles.actuator.decrypt(&reply) {
            Ok(control) => inflow = control.values()[0],
            Err(refusal) => println!("step {step}: the valve stays as it is, because {refusal}"),
        }
        tank.advance(&[inflow])?;

        // The crate `cusum` turns a residue into an alarm with a known rate of false ones.
        let residue = roles.detector.observe(&disclosure)?.values()[0];
        if residue.abs() > 0.05 {
            println!("step {step}: alarm, the residue is {residue:.3}");
        } else if step % 5 == 0 {
            println!("step {step}: level {level:.3}, inflow {inflow:.3}");
        }
    }
    Ok(())
}
