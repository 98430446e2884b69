//! What the model alone says about each signal.

use encctrl::{Plan, Privacy};
use encctrl_scenario::Scenario;

use crate::closed_loop::ClosedLoop;
use crate::{Exposure, Signal};

/// A response below this share of a signal's limit is round-off.
const ROUNDOFF_SHARE: f64 = 1e-8;

pub(crate) fn exposures(scenario: &Scenario, plan: &Plan) -> Vec<(Signal, Exposure)> {
    let (law, wiring, limits) = (scenario.law(), plan.wiring(), plan.limits());
    let closed = ClosedLoop::new(scenario.plant(), law);

    let in_residue = closed.reach(&closed.residues, plan);
    let mut hidden: Vec<bool> = in_residue
        .column_iter()
        .map(|moves| {
            let mut moves = moves.iter().zip(limits.residue());
            plan.is_dithered() && moves.all(|(moved, limit)| *moved <= ROUNDOFF_SHARE * limit)
        })
        .collect();
    // The plan's verdict rests on a bound for all time, so it has the last word.
    if plan.privacy().is_private() {
        hidden.fill(true);
    } else if plan.privacy() == Privacy::ReferenceInResidue && !hidden.contains(&false) {
        hidden.fill(false);
    }

    let direct = law.e().columns(0, wiring.outputs());
    let is_invertible = direct.rank(1e-9 * direct.amax()) == wiring.outputs();
    let scales = [limits.measurement(), &plan.control_ranges()].concat();
    let in_signals = closed.reach(&closed.signals, plan);
    let signals = in_signals.row_iter().zip(scales).map(|(moves, scale)| {
        let drivers: Vec<bool> = moves
            .iter()
            .zip(&hidden)
            .filter_map(|(moved, &hidden)| (*moved > ROUNDOFF_SHARE * scale).then_some(hidden))
            .collect();
        if drivers.contains(&true) {
            Exposure::PartlyHidden
        } else if drivers.is_empty() && is_invertible {
            Exposure::Determined
        } else {
            Exposure::Leaks
        }
    });
    let references = hidden.iter().map(|&hidden| match hidden {
        true => Exposure::Hidden,
        false => Exposure::Leaks,
    });
    Signal::name(wiring, signals.chain(references)).collect()
}
