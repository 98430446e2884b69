//! What the parties that cannot decrypt learn from an encctrl loop.
//!
//! Only the residue comes out in the clear: to the detector, and under protocol 1 to the broker and the
//! controller too. [`audit`] works out from the model which signals it determines. Then it runs the
//! encrypted loop, and tries to recover each signal from it. [`parties`] is a quicker survey.
//!
//! ```
//! use encctrl_audit::{Verdict, audit};
//! use encctrl_scenario::Scenario;
//!
//! let text = r#"
//!     plant = { time = "discrete", A = 0.9, B = 0.1, C = 1 }
//!     noise = { sensor = 0.01 }
//!     reference = [{ kind = "sine", amplitude = 0.5, period = 80 }]
//! "#;
//! let found = audit(&Scenario::parse(text, ".")?)?;
//! assert_eq!(found.verdict(), Verdict::Private);
//!
//! // Without the dither, the residue's low digits give the reference away.
//! let undithered = format!("{text}\n security = {{ dither = 'off' }}");
//! let found = audit(&Scenario::parse(&undithered, ".")?)?;
//! assert_eq!(found.verdict(), Verdict::Exposed);
//! assert!(found.run().reference_recovered() > 0.9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An attack that succeeds shows a leak. One that fails proves nothing, so a run can only make the
//! model's verdict worse. The repository's `docs/security.md` describes the attacks and their limits.

mod closed_loop;
mod eavesdropper;
mod error;
mod findings;
mod model;
mod outcome;
mod parties;
mod recording;
mod text;
mod trial;

use encctrl::{Plan, Protocol};
use encctrl_scenario::Scenario;

use trial::{Attacks, Trials};

pub use error::Error;
pub use findings::{Cause, Exposure, Mismatch, Recovery, Run, Signal, Verdict};
pub use outcome::Audit;
pub use parties::{Leak, Parties, View};

type Matrix = nalgebra::DMatrix<f64>;
type Column = nalgebra::DVector<f64>;

/// Plans the scenario's loop and audits it under the default protocol. The same scenario always gives
/// the same findings.
///
/// # Errors
/// If the scenario has no plan, or its plant runs away.
pub fn audit(scenario: &Scenario) -> Result<Audit, Error> {
    audit_for(scenario, &scenario.plan()?, Protocol::default())
}

/// Audits a scenario with its plan. The protocol decides who sees the residue, and not what it shows.
///
/// # Errors
/// If the plan is not the scenario's, or its plant runs away.
pub fn audit_for(scenario: &Scenario, plan: &Plan, protocol: Protocol) -> Result<Audit, Error> {
    let trials = Trials::new(scenario, plan, Attacks::All)?;
    let (run, mismatches) = trials.run_all()?;
    let cause = Cause::of(scenario, plan, &run);
    Ok(Audit {
        version: outcome::VERSION,
        verdict: cause.map_or(Verdict::Private, |_| Verdict::Exposed),
        cause,
        parties: Parties::new(plan, protocol, View::of_residue(cause, &mismatches)),
        model: model::exposures(scenario, plan),
        test_references: trials.test_references(),
        dither_spans: plan.is_dithered().then(|| dither_spans(scenario, plan)),
        run,
        mismatches,
    })
}

/// Each party's verdict, in a fraction of an audit's time.
///
/// It runs only the least-squares fit, the attack that finds a dithered reference, and only where the
/// model hides the references. If that cannot be run, the residue counts as exposing them.
pub fn parties(scenario: &Scenario, plan: &Plan, protocol: Protocol) -> Parties {
    let measured = || {
        let (run, mismatches) = Trials::new(scenario, plan, Attacks::Fit)?.run_all()?;
        Ok(View::of_residue(
            Cause::of(scenario, plan, &run),
            &mismatches,
        ))
    };
    let detector = match Cause::by_model(plan) {
        Some(cause) => View::of_residue(Some(cause), &[]),
        None => measured().unwrap_or_else(|_: Error| View::unmeasured()),
    };
    Parties::new(plan, protocol, detector)
}

/// The coarsest resolution of each sensor that the dither covers.
fn dither_spans(scenario: &Scenario, plan: &Plan) -> Vec<f64> {
    let steps = plan.input_steps().into_iter();
    let mut spans: Vec<f64> = steps.take(plan.wiring().outputs()).collect();
    for (span, resolution) in spans.iter_mut().zip(scenario.resolution().unwrap_or(&[])) {
        *span = span.max(*resolution);
    }
    spans
}
