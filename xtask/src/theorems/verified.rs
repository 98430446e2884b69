//! Theorems 4 to 6 of docs/scheme.md, on protocol 2's real roles.

use anyhow::{Context, Result};
use encctrl::verified::{
    Actuator, Controller, Disclosure, Refusal, Reply, Request, Sensor, SharedKey,
};
use encctrl::{LocalLoop, Plan, Protocol};
use fp_linalg::{Field, WideElement, WideField};
use lwe_core::{Body, ERROR_BOUND, MaskExpander, SecretRng};

use super::Case;
use super::Hypothesis::{self, Broken, Kept};
use super::planned::{noise_scale, plan};
use super::table::Outcome;

/// The field elements at the start of a message.
fn elements(plan: &Plan, bytes: &[u8], count: usize) -> Result<Vec<WideElement>> {
    let field = WideField::new(plan.modulus())?;
    let number = |bytes: &[u8]| {
        bytes
            .iter()
            .rfold(0, |all, &byte| all << 8 | i128::from(byte))
    };
    let each = bytes.chunks_exact(width(plan)).take(count);
    Ok(each.map(|bytes| field.reduce(number(bytes))).collect())
}

fn width(plan: &Plan) -> usize {
    plan.modulus_bits().div_ceil(8) as usize
}

/// The first step of a session, as a dishonest controller has it.
pub(super) struct Opening {
    plan: Plan,
    field: WideField,
    key: SharedKey,
    sensor: Sensor,
    disclosure: Disclosure,
    reply: Reply,
    /// The first input's body, and each of its tags.
    pub(super) body: WideElement,
    pub(super) tags: Vec<WideElement>,
}

impl Opening {
    /// Every input is `value`. The keys and the masks follow from `seed`.
    pub(super) fn new(plan: &Plan, start: &[f64], seed: u64, value: f64) -> Result<Self> {
        let mut entropy = SecretRng::insecure_from_seed(seed);
        let key = SharedKey::from_entropy(plan, &mut entropy);
        let mut sensor = Sensor::from_entropy(plan, &key, start, &mut entropy)?;
        let (mut request, mut disclosure) = (Request::new(plan), Disclosure::new(plan));
        let channels = plan.channels();
        let inputs = vec![value; channels.inputs()];
        let (measurement, reference) = inputs.split_at(channels.measurements());
        sensor.encrypt(measurement, reference, &mut request, &mut disclosure)?;

        let (mut controller, mut reply) = (Controller::new(plan, sensor.seed())?, Reply::new(plan));
        controller.receive(&request)?;
        controller.output(&mut reply)?;
        let bodies = channels.inputs()
            + if start.is_empty() {
                0
            } else {
                channels.controls()
            };
        let count = bodies * (1 + usize::from(plan.tags()));
        let sent = elements(plan, request.as_bytes()?, count)?;
        Ok(Self {
            plan: plan.clone(),
            field: WideField::new(plan.modulus())?,
            key,
            sensor,
            disclosure,
            reply,
            body: sent[0],
            tags: sent.into_iter().step_by(bodies).skip(1).collect(),
        })
    }

    /// Adds 1 to the first control input's body and the `guesses` to its tags, which is right if they
    /// are the multipliers. Returns whether that gets past the actuator's check.
    pub(super) fn forgery_passes(&self, guesses: &[WideElement]) -> Result<bool> {
        let (plan, field) = (&self.plan, self.field);
        let mut bytes = self.reply.as_bytes()?.to_vec();
        let honest = elements(plan, &bytes, 1 + guesses.len())?;
        let offsets = [field.one()].into_iter().chain(guesses.iter().copied());
        for ((sum, offset), out) in honest
            .into_iter()
            .zip(offsets)
            .zip(bytes.chunks_mut(width(plan)))
        {
            let forged = field.canonical(field.add(sum, offset));
            out.copy_from_slice(&forged.to_le_bytes()[..width(plan)]);
        }
        let mut forged = Reply::new(plan);
        forged.read(0, &bytes)?;
        match Actuator::new(plan, &self.key, self.sensor.seed())?.decrypt(&forged) {
            Ok(_) | Err(Refusal::OutOfRange) => Ok(true),
            Err(Refusal::WrongSum) => Ok(false),
            Err(other) => Err(other.into()),
        }
    }

    /// The slope from this body and its tags to those of `other`. If the two share their pads, it is
    /// the multipliers.
    pub(super) fn slopes(&self, other: &Self) -> Result<Vec<WideElement>> {
        let field = self.field;
        let run = field
            .inv(field.sub(self.body, other.body))
            .context("the bodies are equal")?;
        let tags = self.tags.iter().zip(&other.tags);
        Ok(tags
            .map(|(&a, &b)| field.mul(field.sub(a, b), run))
            .collect())
    }
}

/// Theorem 4: a changed sum is refused, though the forger has a second session to learn from.
///
/// In the control that session has the same randomness, so each pad is used twice.
pub(super) fn forgery_is_refused(case: &Case<'_>, hypothesis: Hypothesis) -> Result<Outcome> {
    let (plan, start) = (plan(case, 1.1, false)?, case.experiment.law.initial_state());
    let target = Opening::new(&plan, start, case.seed, 0.0)?;
    let other = Opening::new(&plan, start, case.seed ^ u64::from(hypothesis == Kept), 1.0)?;
    let passes = target.forgery_passes(&target.slopes(&other)?)?;
    Ok(Outcome::new(!passes, plan.modulus()))
}

/// Theorem 5: what the controller gets of each input is a standard LWE body, with its whole mask.
///
/// The control looks at the first columns, which protocol 1's controller gets too.
pub(super) fn requests_are_standard(case: &Case<'_>, hypothesis: Hypothesis) -> Result<Outcome> {
    let (plan, start) = (plan(case, 1.1, false)?, case.experiment.law.initial_state());
    let Opening {
        key,
        mut sensor,
        mut disclosure,
        field,
        ..
    } = Opening::new(&plan, start, case.seed, 0.0)?;
    let (rows, scale) = (MaskExpander::new(sensor.seed()), noise_scale(&plan)?);
    let (channels, mut request) = (plan.channels(), Request::new(&plan));
    let mut holds = true;
    for level in 1..40 {
        // Each input is this many of its steps.
        let inputs: Vec<f64> = plan
            .input_steps()
            .iter()
            .map(|step| step * f64::from(level))
            .collect();
        let (measurement, reference) = inputs.split_at(channels.measurements());
        if sensor
            .encrypt(measurement, reference, &mut request, &mut disclosure)?
            .count()
            > 0
        {
            break;
        }
        let seen = match hypothesis {
            Kept => request.as_bytes()?,
            Broken => disclosure.as_bytes()?,
        };
        for (channel, body) in (0..).zip(elements(&plan, seen, channels.inputs())?) {
            let product = key
                .lwe_key()
                .product_at(field, &rows, request.step(), channel);
            let noisy = field.centred(Body::new(body).unmask(field, &product).expose());
            holds &= (noisy - scale * i128::from(level)).abs() <= ERROR_BOUND.into();
        }
    }
    Ok(Outcome::new(
        holds && sensor.next_step() > 2,
        plan.modulus(),
    ))
}

/// Theorem 6: with the same key and randomness, the two protocols' closed loops are equal bit for bit.
///
/// The control gives protocol 2 other randomness.
pub(super) fn protocols_agree(case: &Case<'_>, hypothesis: Hypothesis) -> Result<Outcome> {
    let (experiment, plan) = (case.experiment, plan(case, 1.1, false)?);
    let seed = case.seed ^ u64::from(hypothesis == Broken);
    let second = LocalLoop::seeded_for(&plan, experiment.law.initial_state(), seed, Protocol::V2)?;
    let holds = experiment.drive(second)? == experiment.encrypted(&plan, case.seed)?;
    Ok(Outcome::new(holds, plan.modulus()))
}
