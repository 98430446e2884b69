//! Protocol 2's sensor and actuator, in a session that starts, one that resumes and one that takes over.

use anyhow::{Context, Result, ensure};
use encctrl::verified::{
    Actuator, Controller, Disclosure, Refusal, Reply, Request, Sensor, SharedKey,
};
use encctrl::{MaskSeed, Plan};

use crate::taint::{conceal, expect_secret, publish_seed, reveal};
use crate::{Checks, Expect, secret};

const STEPS: usize = 8;

/// The branches on whether a seal opens: one in the cipher, and one on what it returns.
const SEAL: usize = 2;

pub(crate) fn roles(checks: &mut Checks, plan: &Plan, initial_state: &[f64]) -> Result<()> {
    let key = SharedKey::generate(plan)?;
    expect_secret("the link key", key.expose_link_key())?;
    let start = |checks: &mut Checks| -> Result<(MaskSeed, Sensor)> {
        let sensor = checks.run("2: Sensor::new", Expect::Verdicts(1), || {
            Ok(Sensor::new(plan, &key, initial_state)?)
        })?;
        Ok((publish_seed(sensor.seed())?, sensor))
    };
    let (seed, mut sensor) = start(checks)?;
    let requests = checks.run("2: Sensor::prepare, encrypt", Expect::None, || {
        sense(plan, &mut sensor)
    })?;

    let (controller, replies) = answer(plan, seed, requests)?;
    let mut actuator = checks.run("2: Actuator::new", Expect::None, || {
        Ok(Actuator::new(plan, &key, seed)?)
    })?;
    let (last, earlier) = replies.split_last().context("no replies")?;
    // The verdicts are on the ticket, on the tags and on the range.
    checks.run(
        "2: Actuator::decrypt",
        Expect::Verdicts((SEAL + 2) * earlier.len()),
        || {
            for reply in earlier {
                expect_secret(
                    "a control input",
                    secret::verify(&mut actuator, reply)?.values(),
                )?;
            }
            Ok(())
        },
    )?;
    let (mut bytes, mut forged) = (last.as_bytes()?.to_vec(), Reply::new(plan));
    bytes[0] ^= 1;
    forged.read(last.step(), &bytes)?;
    checks.run("2: a forged reply", Expect::Verdicts(SEAL + 1), || {
        let refusal = secret::verify(&mut actuator, &forged).err();
        ensure!(
            refusal == Some(Refusal::WrongSum),
            "a forgery gave {refusal:?}"
        );
        Ok(())
    })?;

    let (checkpoint, mut window) = (actuator.checkpoint().context("no checkpoint")?, Vec::new());
    controller.write_window(&mut window)?;
    let (_, mut sensor) = start(checks)?;
    checks.run(
        "2: Sensor::resume",
        Expect::Verdicts(SEAL * plan.window()),
        || {
            sensor.resume(&key, checkpoint, &window)?;
            sense(plan, &mut sensor)
        },
    )?;

    let (_, mut sensor) = start(checks)?;
    checks.run("2: Sensor::take_over", Expect::Verdicts(1), || {
        let mut manual = [[0.3, -0.1], [0.2, 0.4], [0.1, 0.2]];
        conceal(&mut manual);
        sensor.take_over(&manual[0], &manual[1], &manual[2], 4)?;
        sense(plan, &mut sensor).map(drop)
    })
}

/// Replays the sensor's past, and returns the bytes of the requests that follow it.
fn sense(plan: &Plan, sensor: &mut Sensor) -> Result<Vec<Vec<u8>>> {
    let (mut request, mut disclosure) = (Request::new(plan), Disclosure::new(plan));
    while secret::replay(sensor, &mut request)? {}
    let mut sent = Vec::new();
    for step in 0..STEPS {
        // The later steps are past the limits, and saturate.
        let mut inputs = [[0.4, -0.1], [0.2, -0.3]].map(|pair| pair.map(|x| x * step as f64));
        conceal(&mut inputs);
        secret::sense_and_tag(
            sensor,
            &inputs[0],
            &inputs[1],
            &mut request,
            &mut disclosure,
        )?;
        expect_secret("a disclosure", disclosure.as_bytes()?)?;
        sent.push(request.as_bytes()?.to_vec());
    }
    Ok(sent)
}

/// What is sent to the controller is public from then on.
fn answer(plan: &Plan, seed: MaskSeed, requests: Vec<Vec<u8>>) -> Result<(Controller, Vec<Reply>)> {
    let (mut controller, mut request) = (Controller::new(plan, seed)?, Request::new(plan));
    let mut replies = Vec::new();
    for (step, mut bytes) in (0..).zip(requests) {
        expect_secret("a request", &bytes[..])?;
        reveal(&mut bytes[..]);
        request.read(step, &bytes)?;
        controller.receive(&request)?;
        controller.output(replies.push_mut(Reply::new(plan)))?;
    }
    Ok((controller, replies))
}
