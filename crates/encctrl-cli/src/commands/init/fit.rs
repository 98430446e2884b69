//! Fits a first scenario to its plant, and makes sure that it runs.

use encctrl_scenario::draft::Draft;
use encctrl_scenario::{NominalLoop, Result, Scenario};

use super::choices::Choice;
use super::template::Template;
use super::waiting::Waiting;

/// The attack waits for the step response to settle, within these bounds and to a multiple of the first.
pub(super) const ATTACK_STEPS: (usize, usize) = (100, 5000);
/// How often a period of our own choosing may be changed for one that the planner offers.
const PERIODS: usize = 3;

pub(super) fn draft(template: &Template) -> Result<Draft> {
    Draft::parse(&template.to_string(), "")
}

/// Gives the scenario as it will be written, which has been planned and has a detector.
pub(super) fn fit(
    template: &mut Template,
    period_is_free: bool,
    waiting: &Waiting,
) -> Result<Scenario> {
    if period_is_free {
        waiting.for_stage("choosing a period");
        template.dt.value = draft(template)?.likely_period()?;
    }
    for _ in 1..PERIODS {
        match fit_at_its_period(template, waiting) {
            Err(error) if period_is_free && let Some(period) = error.workable_period() => {
                template.dt = Choice {
                    value: period,
                    ..template.dt.clone()
                };
            }
            result => return result,
        }
    }
    fit_at_its_period(template, waiting)
}

fn fit_at_its_period(template: &mut Template, waiting: &Waiting) -> Result<Scenario> {
    let load = |template: &Template| Scenario::parse(&template.to_string(), "");
    waiting.for_stage("designing the loop");
    template.has_reference =
        template.has_reference || load(template)?.law().channels().references() > 0;
    if template.has_reference {
        waiting.for_stage("simulating a step");
        // The attack must not disturb the step response that decides when it starts.
        template.attack_start = ATTACK_STEPS.1;
        template.attack_start = settling_steps(&load(template)?)?;
    }
    waiting.for_stage("planning the encryption");
    let scenario = load(template)?;
    scenario.plan()?;
    waiting.for_stage("tuning the detector");
    scenario.monitor()?;
    Ok(scenario)
}

/// When the unencrypted loop's outputs have come within a tenth of their swing, with time to spare.
fn settling_steps(scenario: &Scenario) -> Result<usize> {
    let (least, most) = ATTACK_STEPS;
    let mut nominal = NominalLoop::new(scenario)?;
    let mut sizes = Vec::new();
    for _ in 0..most {
        sizes.push(
            nominal
                .step()?
                .output()
                .iter()
                .map(|value| value.abs())
                .sum::<f64>(),
        );
    }
    let (last, peak) = (sizes[most - 1], sizes.iter().copied().fold(0.0, f64::max));
    let settled = sizes
        .iter()
        .rposition(|size| (size - last).abs() > 0.1 * peak)
        .unwrap_or(0);
    Ok((2 * settled).next_multiple_of(least).clamp(least, most))
}
