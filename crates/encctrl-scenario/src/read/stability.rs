//! The refusal of a loop that is unstable before any encryption.

use encctrl::linear::{StateSpace, largest_pole};
use encctrl::{Plant, Pole};

use super::feedback::Feedback;
use super::plant::Described;
use crate::design::law::{Parts, regulator_loop};
use crate::document::Section;
use crate::error::Cure;
use crate::{Error, Matrix, Result, Time};

/// Poles closer than this to the unit circle count as on it.
const MARGIN: f64 = 1e-9;
/// Beside more periods of delay than this, the sampling's own half a period is not what makes a loop unstable.
const FEW_DELAYS: usize = 50;

fn unstable_pole(transition: &Matrix) -> Option<Pole> {
    let pole = (!transition.is_empty()).then(|| largest_pole(transition))?;
    (pole.magnitude().is_nan() || pole.magnitude() >= 1.0 - MARGIN).then_some(pole)
}

fn refusal(
    section: &Section<'_>,
    key: &'static str,
    what: &str,
    pole: Pole,
    dt: f64,
    cure: &str,
) -> Error {
    section.refuse_key(key, format_args!(
        "makes {what} unstable, sampled every {dt} s and before any encryption: its worst pole is \
         {pole}, whose magnitude of {:.6} must be below 1. {cure}", pole.magnitude()
    ))
}

/// Checks the controller's poles, with `delayed` as the model behind the network, and then the predictor's.
pub(super) fn check(
    section: &Section<'_>,
    feedback: &Feedback,
    parts: &Parts,
    model: &Described,
    delayed: &Plant,
) -> Result<()> {
    let dt = delayed.dt();
    if let Some(pole) = unstable_pole(&regulator_loop(parts, delayed)) {
        let is_prompt = delayed.states() - model.own_states() <= FEW_DELAYS;
        let could_sample_faster =
            feedback.is_continuous && model.time == Time::Continuous && is_prompt;
        let refuse = |cure: &str| refusal(section, feedback.key, "the closed loop", pole, dt, cure);
        return Err(match known_cure(parts, model, delayed) {
            Some(cure) => refuse(cure),
            None if (pole.re() - 1.0).hypot(pole.im()) < 10.0 * MARGIN => refuse(
                "A pole at 1 is an integrator that the feedback cannot move: one in the controller that \
                 meets a zero of the plant at s = 0, or one in the plant that the controller does not \
                 answer. Take out the first, or give the second a gain",
            ),
            None if could_sample_faster => {
                refuse("Check the gains against the plant").with_cure(Cure::MaybeFasterThan(dt), "")
            }
            None if feedback.is_continuous && model.time == Time::Continuous => {
                refuse("Check the gains against the plant")
            }
            None => refuse(
                "Check the gains against the plant, and that they were designed for this period",
            ),
        });
    }
    let (a, c) = model.own_matrices();
    let correction = &parts.estimator * c;
    let Some(pole) = unstable_pole(&(&a - &correction)) else {
        return Ok(());
    };
    let cure = match unstable_pole(&(a + correction)) {
        None => {
            "With the opposite sign it is stable, so negate it: the estimate adds the gain times y - C x"
        }
        Some(_) => {
            "Check it against the plant, and that it was designed in discrete time for this period"
        }
    };
    let key = if parts.correction.is_some() { "M" } else { "L" };
    Err(refusal(section, key, "the estimator", pole, dt, cure))
}

/// A change of sign, or the loss of the network's delay, with which the loop is stable.
fn known_cure(parts: &Parts, model: &Described, delayed: &Plant) -> Option<&'static str> {
    let is_stable_with = |on_state: f64, on_rest: f64| {
        let (a, b, c, d) = parts.dynamic.clone().into_parts();
        StateSpace::new(a, b, c * on_rest, d * on_rest).is_ok_and(|dynamic| {
            let feedback = parts.feedback.as_ref().map(|gain| gain * on_state);
            unstable_pole(&regulator_loop(
                &Parts {
                    dynamic,
                    feedback,
                    ..parts.clone()
                },
                delayed,
            ))
            .is_none()
        })
    };
    let signs: &[_] = match parts.feedback {
        None => &[(
            1.0,
            -1.0,
            "With the opposite sign it is stable, so negate the controller's gains: a PID or a model on the error acts on s - y",
        )],
        Some(_) => &[
            (
                -1.0,
                1.0,
                "With the opposite sign, -K, it is stable: encctrl uses u = +K x, while MATLAB and python-control use u = -K x",
            ),
            (
                1.0,
                -1.0,
                "With the opposite sign, -Ki, it is stable: u gets +Ki times the integral of s - y",
            ),
            (
                -1.0,
                -1.0,
                "With the opposite signs, -K and -Ki, it is stable: encctrl uses u = +K x + Ki z, while MATLAB and python-control use minus signs",
            ),
        ],
    };
    if let Some(&(.., cure)) = signs
        .iter()
        .find(|&&(on_state, on_rest, _)| is_stable_with(on_state, on_rest))
    {
        return Some(cure);
    }
    let states = model.plant.states();
    let prompt = Parts {
        feedback: parts
            .feedback
            .as_ref()
            .map(|gain| gain.columns(0, states).into()),
        ..parts.clone()
    };
    (delayed.states() > states && unstable_pole(&regulator_loop(&prompt, &model.plant)).is_none())
        .then_some(
            "Without [network] delay it is stable, so allow the network less, or lower the gains",
        )
}
