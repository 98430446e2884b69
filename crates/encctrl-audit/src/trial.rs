//! Recording a run, letting the eavesdropper at it, and marking its answers.

use encctrl::{Plan, Plant};
use encctrl_scenario::Scenario;

use crate::closed_loop::ClosedLoop;
use crate::eavesdropper::decoder::Decoder;
use crate::eavesdropper::inversion::Inversion;
use crate::eavesdropper::{Overheard, fit};
use crate::recording::{References, Secrets, record};
use crate::{Error, Matrix, Mismatch, Recovery, Run, Signal};

/// A shorter scenario is run on, and a longer one cut short.
const STEPS: [u64; 2] = [100, 2000];
/// The fit stops where an attack starts, unless that leaves it fewer steps than this.
const FEWEST_FITTED: usize = 50;

/// The differences between plant and model that are tried, as shares of each coefficient.
const MISMATCHES: [f64; 2] = [0.01, 0.1];

/// Which attacks are run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Attacks {
    All,
    /// The fit alone, marked on the references alone.
    Fit,
}

/// What the runs of one audit share.
pub(crate) struct Trials<'a> {
    scenario: &'a Scenario,
    plan: &'a Plan,
    references: References,
    fitted_steps: usize,
    inversion: Option<Inversion>,
    decoder: Option<Decoder>,
}

impl<'a> Trials<'a> {
    pub(crate) fn new(
        scenario: &'a Scenario,
        plan: &'a Plan,
        attacks: Attacks,
    ) -> Result<Self, Error> {
        let count = |steps: u64| usize::try_from(steps).unwrap_or(usize::MAX);
        let steps = count(scenario.steps().clamp(STEPS[0], STEPS[1]));
        // The fit would take an attack for a reference, and so understate the leak.
        let quiet = scenario.attack_start().map(count);
        let fitted_steps = quiet
            .filter(|&quiet| quiet >= FEWEST_FITTED)
            .map_or(steps, |quiet| quiet.min(steps))
            .min(fit::most_steps(plan.channels().references()));
        let is_full = attacks == Attacks::All;
        let inversion = || {
            Inversion::new(
                ClosedLoop::new(scenario.plant(), scenario.law()),
                plan,
                steps,
            )
        };
        Ok(Self {
            scenario,
            plan,
            references: References::new(scenario, plan, steps, fitted_steps),
            fitted_steps,
            inversion: is_full.then(inversion).transpose()?,
            decoder: is_full.then(|| Decoder::new(plan)),
        })
    }

    pub(crate) fn test_references(&self) -> Vec<Signal> {
        let replaced = self.references.replaced.iter();
        replaced.copied().map(Signal::Reference).collect()
    }

    /// The run on the scenario's true plant, and one for each size of model error.
    pub(crate) fn run_all(&self) -> Result<(Run, Vec<Mismatch>), Error> {
        let run = self.run(self.scenario.true_plant())?;
        let mismatches = MISMATCHES
            .into_iter()
            .filter(|_| self.plan.channels().references() > 0)
            .map(|size| self.with_mismatch(size));
        Ok((run, mismatches.collect::<Result<_, _>>()?))
    }

    /// Runs a plant that is off by `size`, in the first direction that leaves the loop stable.
    fn with_mismatch(&self, size: f64) -> Result<Mismatch, Error> {
        for signed in [size, -size] {
            let plant = self.scenario.mismatched_plant(signed)?;
            if self.scenario.law().check_stabilises(&plant).is_ok() {
                match self.run(&plant) {
                    Err(error) if error.is_runaway() => {}
                    run => return Ok(Mismatch::new(size, Some(run?))),
                }
            }
        }
        Ok(Mismatch::new(size, None))
    }

    /// Runs the loop round `plant`. The fit is told that plant, which is the worst case.
    fn run(&self, plant: &Plant) -> Result<Run, Error> {
        let (plan, channels) = (self.plan, self.plan.channels());
        let (traffic, secrets) = record(self.scenario, plan, plant, &self.references.values)?;
        let heard = Overheard::new(plan, &traffic)?;
        let steps = heard.sums.len();
        let marks = |guess: &Matrix| {
            let others = secrets.signals.nrows() - guess.nrows();
            let rebuilt = match &self.inversion {
                Some(inversion) => inversion.rebuild(&heard.residues, guess),
                None => guess.clone().insert_rows(0, others, 0.0),
            };
            Signal::name(plan.wiring(), shares_recovered(&secrets.signals, &rebuilt))
        };
        let mut run = Run {
            steps,
            limit_events: secrets.limit_events,
            fitted_steps: 0,
            reference_in_residue: 0.0,
            reference_samples: steps * channels.references(),
            decoded_exactly: 0,
            signals: marks(&Matrix::zeros(channels.references(), steps))
                .map(|(signal, share)| Recovery::new(signal, share))
                .collect(),
        };
        if channels.references() == 0 {
            return Ok(run);
        }

        let mut decoded = Matrix::zeros(channels.references(), steps);
        if let Some(decoder) = &self.decoder {
            (decoded, run.decoded_exactly) = self.decode(decoder, &heard, &secrets);
        }

        run.fitted_steps = self.fitted_steps;
        let leak = plan.reference_leak(plant, self.fitted_steps)?;
        let limits = plan.limits();
        let effects = leak.iter().zip(limits.reference());
        run.reference_in_residue = effects.fold(0.0, |most, (leak, l)| most.max(leak.amax() * l));
        let quiet = heard.residues.columns(0, self.fitted_steps).into_owned();
        let fitted = fit::references(plan, &leak, &quiet)?;
        for ((recovery, (_, decoder)), (_, fit)) in run
            .signals
            .iter_mut()
            .zip(marks(&decoded))
            .zip(marks(&fitted))
        {
            recovery.add_attacks(decoder, fit);
        }
        Ok(run)
    }

    /// The references as the decoder gives them, and how many of its samples are exact.
    fn decode(&self, decoder: &Decoder, heard: &Overheard, secrets: &Secrets) -> (Matrix, usize) {
        let decoded = decoder.references(&heard.sums);
        let sent = secrets
            .signals
            .rows_range(secrets.signals.nrows() - decoded.nrows()..);
        let input_steps = &self.plan.input_steps()[self.plan.channels().measurements()..];
        let mut exact = 0;
        for ((decoded, sent), step) in decoded.row_iter().zip(sent.row_iter()).zip(input_steps) {
            let is_exact = |(decoded, sent): &(&Option<f64>, &f64)| {
                decoded.is_some_and(|decoded| (decoded - **sent).abs() <= 0.501 * step)
            };
            exact += decoded.iter().zip(&sent).filter(is_exact).count();
        }
        // The last samples have yet to reach the residue.
        let reached = heard.sums.len().saturating_sub(decoder.delay()).max(1);
        (
            decoded.columns(0, reached).map(Option::unwrap_or_default),
            exact,
        )
    }
}

/// For each row, `1 - |guess - truth| / |truth|` over the guess's steps, or 0 if that is less.
/// A signal that stays at zero has nothing to recover, and also scores 0.
fn shares_recovered(truth: &Matrix, guess: &Matrix) -> Vec<f64> {
    let truth = truth.columns(0, guess.ncols());
    let rows = truth.row_iter().zip(guess.row_iter());
    rows.map(|(truth, guess)| (1.0 - (guess - truth).norm() / truth.norm()).max(0.0))
        .collect()
}
