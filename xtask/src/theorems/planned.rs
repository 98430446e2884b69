//! The planner's loops, run by the real sensor, controller, actuator and detector.

use anyhow::{Context, Result, ensure};
use encctrl::nalgebra::DMatrix;
use encctrl::{Limits, LocalLoop, Plan, Planner, SecurityLevel, Twin};
use fp_linalg::{Field, Matrix, WideField};
use zerodyn::System;

use super::Case;
use super::Hypothesis::{self, Broken, Kept};
use super::disclosure::{response, solve_for_last_columns};
use super::draw::difference;
use super::table::Outcome;
use crate::closed_loop::{Trace, peak};

/// A 128-bit plan whose limits are `headroom` times the peaks of the unencrypted loop.
pub(super) fn plan(case: &Case<'_>, headroom: f64, exact: bool) -> Result<Plan> {
    let (experiment, nominal) = (case.experiment, case.experiment.unencrypted()?);
    let limits = Limits::new(
        &[peak(nominal.measurement) * headroom],
        &[peak(nominal.residue) * headroom],
    );
    let planner = Planner::new(
        &experiment.plant,
        &experiment.law,
        limits.with_reference(&[1.0]),
        case.precision.epsilon(),
    );
    let plan = planner.exact(exact).plan()?;
    ensure!(
        plan.security() == Some(SecurityLevel::Bits128),
        "the plan is not secure"
    );
    ensure!(
        plan.is_dithered() != experiment.reference.is_empty(),
        "the dither does not follow the private references"
    );
    Ok(plan)
}

/// What plaintexts are multiplied by, the paper's `1/L`.
pub(super) fn noise_scale(plan: &Plan) -> Result<i128> {
    let stored = serde_json::to_value(plan)?;
    let scale = stored["law"]["noise_scale"].as_str();
    Ok(scale.context("the plan has no noise scale")?.parse()?)
}

/// What one step put on the network, and its secret dither.
struct Record {
    sample: Vec<u8>,
    disclosed: Vec<i128>,
    /// The public feedback within the disclosed integers.
    feedback: Vec<i128>,
    dither: Vec<i128>,
}

fn recorded_run(case: &Case<'_>, plan: &Plan) -> Result<(Trace, Vec<Record>)> {
    let experiment = case.experiment;
    let mut encrypted = LocalLoop::seeded(plan, experiment.law.initial_state(), case.seed)?;
    let mut records = Vec::new();
    let trace = experiment.run(|measurement, trace| {
        let step = encrypted.step(measurement, &experiment.reference)?;
        trace.record(step.control(), step.residue());
        let (reading, mut sample) = (step.disclosed(), Vec::new());
        step.sample().write(&mut sample);
        let (disclosed, feedback) = reading
            .integers()
            .zip(reading.feedback())
            .context("the detector missed a sample")?;
        records.push(Record {
            sample,
            disclosed: disclosed.to_vec(),
            feedback: feedback.to_vec(),
            dither: step.dither().to_vec(),
        });
        Ok(())
    })?;
    Ok((trace, records))
}

/// Lemma 3 with the planner's β and γ: the encrypted loop keeps the plan's bound, which is within ε.
///
/// In the control the signals reach twice their limits.
pub(super) fn bound_is_kept(case: &Case<'_>, hypothesis: Hypothesis) -> Result<Outcome> {
    let plan = plan(case, if hypothesis == Kept { 1.1 } else { 0.5 }, false)?;
    let error = case
        .experiment
        .encrypted(&plan, case.seed)?
        .distance(&case.experiment.unencrypted()?);
    let holds = plan
        .error_bound()
        .is_some_and(|bound| error <= bound && bound <= case.precision.epsilon());
    Ok(Outcome::new(holds, plan.modulus()))
}

/// Theorem 3 for an exact plan: the encrypted loop and the twin's, each around its own copy of the
/// plant, are equal bit for bit.
///
/// The control is the default plan, which lets some noise through.
pub(super) fn exact_plan_is_its_twin(case: &Case<'_>, hypothesis: Hypothesis) -> Result<Outcome> {
    let (experiment, plan) = (case.experiment, plan(case, 1.1, hypothesis == Kept)?);
    let (encrypted, records) = recorded_run(case, &plan)?;
    let (mut twin, mut records) = (
        Twin::new(&plan, experiment.law.initial_state())?,
        records.iter(),
    );
    let expected = experiment.run(|measurement, trace| {
        let dither = &records.next().context("the runs differ in length")?.dither;
        let step = twin.step_dithered(measurement, &experiment.reference, dither)?;
        trace.record(step.control(), step.residue());
        Ok(())
    })?;
    Ok(Outcome::new(encrypted == expected, plan.modulus()))
}

/// Theorem 1: the detector's integers are the twin's plus the dither, exactly.
///
/// The control leaves the dither out of that sum.
pub(super) fn twin_plus_dither_is_disclosed(
    case: &Case<'_>,
    hypothesis: Hypothesis,
) -> Result<Outcome> {
    let (experiment, plan) = (case.experiment, plan(case, 1.1, false)?);
    let (trace, records) = recorded_run(case, &plan)?;
    let mut twin = Twin::new(&plan, experiment.law.initial_state())?;
    let mut holds = true;
    for (measurement, record) in trace
        .measurement
        .chunks(plan.channels().measurements())
        .zip(&records)
    {
        let step = twin.step_dithered(measurement, &experiment.reference, &record.dither)?;
        let pairs = step.residue_integers().iter().zip(&record.dither);
        let expected =
            pairs.map(|(integer, dither)| integer + if hypothesis == Kept { *dither } else { 0 });
        holds &= expected.eq(record.disclosed.iter().copied());
    }
    Ok(Outcome::new(holds, plan.modulus()))
}

/// Theorem 2 on the bytes that the sensor sends: their last columns follow from the standard
/// ciphertexts and the disclosed integers.
///
/// The control is given the residue without its dither.
pub(super) fn samples_can_be_simulated(case: &Case<'_>, hypothesis: Hypothesis) -> Result<Outcome> {
    let plan = plan(case, 1.1, false)?;
    let (field, channels) = (WideField::new(plan.modulus())?, plan.channels());
    let reduce = |taps: &DMatrix<i128>| {
        Matrix::from_fn(field, taps.nrows(), taps.ncols(), |i, j| {
            field.reduce(taps[(i, j)])
        })
    };
    let system = System::from_taps(&plan.residue_taps().iter().map(reduce).collect::<Vec<_>>())?;
    let noise_scale = field.reduce(noise_scale(&plan)?);

    // The start-up terms are the initial state. With a dither, none of their masks is cancelled.
    let (mut startup, mut bodies, mut residues) = (Vec::new(), Vec::new(), Vec::new());
    let mut last_columns = vec![field.zero(); system.states()];
    for (step, record) in recorded_run(case, &plan)?.1.iter().enumerate() {
        let elements = record
            .sample
            .chunks_exact(plan.modulus_bits().div_ceil(8) as usize);
        let number = |bytes: &[u8]| {
            bytes
                .iter()
                .rfold(0, |number, &byte| number << 8 | i128::from(byte))
        };
        let elements: Vec<_> = elements.map(|bytes| field.reduce(number(bytes))).collect();
        let (first, rest) = elements.split_at(channels.inputs());
        let (last, rest) = rest.split_at(channels.inputs());
        bodies.extend(
            first
                .iter()
                .zip(last)
                .map(|(&first, &last)| field.add(first, last)),
        );
        last_columns.extend(last);
        if step < plan.window() {
            startup.extend(&rest[..channels.residues()]);
        }
        for (i, disclosed) in record.disclosed.iter().enumerate() {
            let withheld = if hypothesis == Broken {
                record.dither[i]
            } else {
                0
            };
            residues.push(field.mul(
                field.reduce(disclosed - record.feedback[i] - withheld),
                noise_scale,
            ));
        }
    }
    let standard = [startup, bodies].concat();
    let masked = response(&system, &standard)?;
    let masks = difference(field, &masked, &residues);
    let holds = solve_for_last_columns(&system, standard.len(), &masks)? == last_columns;
    Ok(Outcome::new(holds, plan.modulus()))
}
