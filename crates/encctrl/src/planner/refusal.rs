//! Finding out why a loop cannot be planned, and what would cure it.

use super::nearest::round_up;
use super::request::Request;
use super::search::{Lengths, Search};
use crate::allowance::Allowance;
use crate::linear::hidden_pole;
use crate::model::ChannelLimits;
use crate::real::Col;
use crate::{Error, ErrorSource, Limits, MAX_STATES};

/// The factors on the limits of the residues and of the measurements that are tried as a cure.
const WIDENINGS: [(f64, f64); 4] = [(1e1, 1.0), (1e2, 1e1), (1e4, 1e2), (1e8, 1e4)];

impl Request<'_> {
    /// Why `search` found no plan. `nearest` is what [`Search::warranted`] made of it.
    pub(super) fn refusal(&self, search: &mut Search<'_>, nearest: Option<Col>) -> Error {
        let was_cut_short = search.allowance.is_spent();
        search.allowance = Allowance::TO_REFUSE;
        let cause = search.obstacle(&self.wanted);
        let outlasts_window =
            cause == ErrorSource::Remainder && matches!(self.lengths, Lengths::UpTo(_));
        if nearest.is_none() && was_cut_short {
            return Error::too_slow();
        }
        if nearest.is_none() && outlasts_window {
            // Only an error as large as the signals would plan, and that is no cure.
            return self.slow_mode();
        }
        let epsilon = self.wanted.min();
        if let Some(reachable) = search.power_of_ten(epsilon) {
            let everywhere = Col::repeat(self.wanted.len(), reachable);
            // The warranted accuracy is worth naming only if some signal gains by it.
            let nearest = nearest.filter(|nearest| nearest.min() < reachable);
            return Error::Unreachable {
                epsilon,
                reachable,
                cause,
                wanted: self.accuracy(&self.wanted).into(),
                nearest: self.accuracy(&nearest.unwrap_or(everywhere)).into(),
            };
        }
        let cure = match self.lengths {
            Lengths::Only(length) => self.free_window(length),
            Lengths::UpTo(_) => None,
        };
        cure.or_else(|| self.wider_limits(cause))
            .unwrap_or_else(|| {
                Error::Unrealisable(format!(
                    "at any accuracy, and with far wider limits too, the error that {cause} can \
                 cause passes the limits. Sample more slowly, lower the loop's gains, or reduce \
                 the controller"
                ))
            })
    }

    /// The refusal for a fixed window, if the planner can do better with its own.
    fn free_window(&self, length: usize) -> Option<Error> {
        let lengths = Lengths::UpTo(self.longest_window());
        let mut search = self
            .search(&self.limits, lengths, Allowance::TO_REFUSE)
            .ok()?;
        let (found, accuracy) = match search.first(&self.wanted) {
            Some(found) => (found, self.wanted.clone()),
            None => {
                let nearest = search.warranted(&self.wanted)?;
                (search.first(&nearest)?, nearest)
            }
        };
        Some(Error::Unrealisable(format!(
            "a window of {length} cannot stand in for its state at any accuracy. Leave the \
             window to the planner: one of {} plans at {}",
            found.law.window,
            self.accuracy(&accuracy)
        )))
    }

    /// The refusal for limits that the error does not fit within, if wider ones plan.
    fn wider_limits(&self, cause: ErrorSource) -> Option<Error> {
        let measurements = self.planner.law.channels().measurements;
        let mut allowance = Allowance::TO_REFUSE;
        WIDENINGS
            .into_iter()
            .find_map(|(on_residues, on_measurements)| {
                let widen = |limit: f64, factor: f64| {
                    if factor > 1.0 {
                        round_up(limit * factor)
                    } else {
                        limit
                    }
                };
                let limits = ChannelLimits {
                    inputs: self.limits.inputs.map_with_location(|input, _, limit| {
                        widen(
                            limit,
                            if input < measurements {
                                on_measurements
                            } else {
                                1.0
                            },
                        )
                    }),
                    residues: self.limits.residues.map(|limit| widen(limit, on_residues)),
                };
                let mut search = self.search(&limits, self.lengths, allowance).ok()?;
                let accuracy = match search.first(&self.wanted) {
                    Some(_) => Some(self.wanted.clone()),
                    None => search.warranted(&self.wanted),
                };
                allowance = search.allowance;
                let (measurement, reference) = limits.inputs.as_slice().split_at(measurements);
                Some(Error::NarrowLimits {
                    accuracy: self.accuracy(&accuracy?).into(),
                    limits: Limits::new(measurement, limits.residues.as_slice())
                        .with_reference(reference)
                        .into(),
                    cause,
                })
            })
    }

    /// The refusal for a state that even the longest window cannot forget.
    fn slow_mode(&self) -> Error {
        let (law, longest) = (&self.planner.law, self.longest_window());
        let outlasts = |pole: crate::Pole| pole.magnitude().powf(longest as f64) > 1e-9;
        let unseen = (law.states() <= 2 * MAX_STATES)
            .then(|| hidden_pole(&law.a().transpose(), &law.d().transpose(), outlasts))
            .flatten();
        Error::TooSlow(match unseen {
            Some(pole) => format!(
                "its mode at z = {pole} does not show in the residue, and takes {:.0} samples to \
                 fall by a factor of e, so the longest window, {longest} samples, cannot forget \
                 it. Sample more slowly, or make that mode faster",
                -1.0 / pole.magnitude().ln()
            ),
            None => format!(
                "its slow modes show so faintly in the residue that the longest window, {longest} \
                 samples, cannot stand in for them. Sample more slowly, or reduce the controller"
            ),
        })
    }
}
