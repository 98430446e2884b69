//! The loops under test. Their plant is `x' = 0.9 x + 0.1 u`, at 10 Hz.

use encctrl::nalgebra::{self, DMatrix, dmatrix};
use encctrl::{ControlLaw, Dither, Limits, Plan, Planner, Plant, Protocol, Wiring};
use encctrl_net::Provisioning;

pub(crate) const PROTOCOLS: [Protocol; 2] = [Protocol::V1, Protocol::V2];

/// The controller's initial state in every loop.
pub(crate) const INITIAL_STATE: [f64; 1] = [0.25];

/// An observer that follows a private setpoint.
pub(crate) fn planner(epsilon: f64) -> Planner {
    let plant = Plant::discrete(dmatrix![0.9], dmatrix![0.1], dmatrix![1.0], 0.1).unwrap();
    let law = ControlLaw::observer(&plant, dmatrix![-4.0], dmatrix![0.5], Some(dmatrix![5.0]));
    let law = law.unwrap().with_initial_state(&INITIAL_STATE).unwrap();
    let limits = Limits::new(&[2.0], &[2.0]).with_reference(&[1.0]);
    Planner::new(&plant, &law, limits, epsilon)
}

/// A plan that equals its unencrypted integer twin bit for bit, so that any wrong value shows.
fn exact(planner: Planner) -> Plan {
    planner.dither(Dither::Off).exact(true).plan().unwrap()
}

pub(crate) fn provision(protocol: Protocol) -> Provisioning {
    provision_plan(protocol, &exact(planner(1e-2).window(8)))
}

/// The same loop under protocol 2, with a longer window than it needs.
pub(crate) fn provision_long(window: usize) -> Provisioning {
    provision_plan(Protocol::V2, &exact(planner(1e-2).window(window)))
}

/// A gentler observer that runs on the read-back, across a network delay of `steps`.
pub(crate) fn provision_delayed(protocol: Protocol, steps: usize) -> Provisioning {
    // The states are x, then u as it was 1, 2, ... steps ago. The last of them is the read-back.
    let states = steps + 2;
    let mut a = DMatrix::from_fn(states, states, |row, column| {
        f64::from(row == column + 1 && column > 0)
    });
    let (mut b, mut c) = (DMatrix::zeros(states, 1), DMatrix::zeros(2, states));
    (a[(0, 0)], b[1], c[(0, 0)], c[(1, states - 1)]) = (0.9, 1.0, 1.0, 1.0);
    match steps {
        0 => b[0] = 0.1,
        _ => a[(0, steps)] = 0.1,
    }
    let plant = Plant::discrete(a, b, c, 0.1).unwrap();
    // The estimate is the state plus 0.1 of the read-back. The inputs are y, the read-back and s.
    let law = ControlLaw::builder(2)
        .state_matrix(dmatrix![0.4])
        .input_matrix(dmatrix![0.5, 0.04, 0.0])
        .control_matrix(dmatrix![-1.0])
        .control_direct(dmatrix![0.0, -0.1, 2.0])
        .residue_matrix(dmatrix![-1.0])
        .residue_direct(dmatrix![1.0, -0.1, 0.0])
        .build();
    let law = law.unwrap().with_initial_state(&INITIAL_STATE).unwrap();
    let limits = Limits::new(&[2.0, 4.0], &[2.0]).with_reference(&[1.0]);
    let plan = exact(Planner::new(&plant, &law, limits, 1e-2).window(8));
    let wiring = Wiring::new(plan.channels()).with_readback().unwrap();
    let plan = plan.with_wiring(wiring.with_delay_steps(steps).unwrap());
    provision_plan(protocol, &plan.unwrap())
}

pub(crate) fn provision_plan(protocol: Protocol, plan: &Plan) -> Provisioning {
    let (name, monitor) = ("tank #1".parse(), cusum::Design::cusum(0.1, 0.5));
    let (name, monitor) = (name.unwrap(), monitor.unwrap());
    Provisioning::for_protocol(protocol, name, plan, &INITIAL_STATE, &monitor).unwrap()
}
