//! How the roles keep their secrets: wiped when freed, hidden from `Debug`, and never used twice.

mod freshness;
#[expect(unsafe_code, reason = "an allocator that reads memory as it is freed")]
mod heap;
mod leftovers;
mod verified;
mod wiping;

use encctrl::nalgebra::dmatrix;
use encctrl::{ControlLaw, Limits, Plan, Planner, Plant, Result};

const INITIAL_STATE: [f64; 1] = [0.312_345_678_9];

/// A dithered loop with a secret initial state.
fn plan(epsilon: f64) -> Result<Plan> {
    let plant = Plant::discrete(dmatrix![0.9], dmatrix![0.1], dmatrix![1.0], 0.1)?;
    let law = ControlLaw::observer(&plant, dmatrix![-3.0], dmatrix![0.5], Some(dmatrix![4.0]))?
        .with_initial_state(&INITIAL_STATE)?;
    let limits = Limits::new(&[2.0], &[1.0]).with_reference(&[1.0]);
    Planner::new(&plant, &law, limits, epsilon).plan()
}
