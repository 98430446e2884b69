//! From a plant, a control law and an accuracy to the cheapest plan that can be certified.
//!
//! | Module | Job |
//! |---|---|
//! | `options`, `request`, `problem` | what the caller asks for, and the same once checked |
//! | `gains`, `drift` | how an error travels round the loop |
//! | `scales`, `integerise` | sharing out the modulus's bits, then rounding and bounding the error |
//! | `cost`, `search` | trying windows and sizes for the cheapest |
//! | `nearest`, `refusal` | what to offer when none will do |
//! | `privacy` | whether the references reach the residue |

mod cost;
mod drift;
mod gains;
mod integerise;
mod nearest;
mod options;
mod privacy;
mod problem;
mod refusal;
mod request;
mod scales;
mod search;

pub use options::{Dither, Planner};
use request::Request;

use crate::allowance::Allowance;
use crate::{Plan, Result};

impl Planner {
    /// Finds the plan.
    ///
    /// # Errors
    /// | Error | When |
    /// |---|---|
    /// | [`Unstable`](crate::Error::Unstable) | the unencrypted loop is unstable |
    /// | [`Unreachable`](crate::Error::Unreachable) | the accuracy cannot be met; it names one that can |
    /// | [`NarrowLimits`](crate::Error::NarrowLimits) | no accuracy can within these limits; it names limits that plan |
    /// | [`TooSlow`](crate::Error::TooSlow) | a mode lasts for too many samples |
    /// | [`Unrealisable`](crate::Error::Unrealisable), [`Cancellation`](crate::Error::Cancellation) | the law has no encrypted form |
    ///
    /// Others are for limits or options that do not fit the loop.
    pub fn plan(&self) -> Result<Plan> {
        self.run(false)
    }

    /// Finds the plan, as [`plan`](Self::plan) does. But if the accuracy is out of reach, it plans for
    /// one that the sensor's resolution and the signals' ranges warrant.
    /// [`Budget::accuracy`](crate::Budget::accuracy) says which.
    ///
    /// # Errors
    /// As for [`plan`](Self::plan), if no such accuracy can be met either.
    pub fn plan_nearest(&self) -> Result<Plan> {
        self.run(true)
    }

    fn run(&self, may_loosen: bool) -> Result<Plan> {
        let mut allowance = Allowance::TO_PLAN;
        let request = Request::new(self, &mut allowance)?;
        let mut search = request.search(&request.limits, request.lengths, allowance)?;
        if let Some(found) = search.cheapest(&request.wanted) {
            return request.plan(found, &request.wanted);
        }
        search.allowance = Allowance::TO_REFUSE;
        let nearest = search.warranted(&request.wanted);
        if let Some(nearest) = nearest.as_ref().filter(|_| may_loosen)
            && let Some(found) = search.cheapest(nearest)
        {
            return request.plan(found, nearest);
        }
        Err(request.refusal(&mut search, nearest))
    }
}
