//! Protocol 2 through its public interface.

mod dishonest;
mod network;
mod restarts;
mod takeover;

use encctrl::verified::{
    Actuator, Controller, Detector, Disclosure, Refusal, Reply, Request, Sensor, SharedKey,
};
use encctrl::{
    Canonical, CanonicalScales, Error, LocalLoop, MaskSeed, Plan, Protocol, Twin, Wiring,
};
use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;

use crate::{Case, uniform};

fn entropy(seed: u64) -> ChaCha20Rng {
    ChaCha20Rng::seed_from_u64(seed)
}

/// Two channels of each kind, an initial state and a dither. It is exact, so its twin gives the right values.
fn two_channels(epsilon: f64) -> (Plan, Vec<f64>) {
    let start = vec![0.3, -0.2, 0.1];
    let case = Case::random(2, 3, 0, 2).starting_at(&start);
    (
        case.planner(epsilon).exact(true).window(6).plan().unwrap(),
        start,
    )
}

/// What a sensor sent.
struct Session {
    plan: Plan,
    key: SharedKey,
    seed: MaskSeed,
    requests: Vec<Request>,
    disclosures: Vec<Disclosure>,
}

impl Session {
    const STEPS: u64 = 60;

    /// Sessions with one `key` share their key, and every session has the same inputs.
    fn new(plan: &Plan, start: &[f64], key: u64, session: u64) -> Self {
        let key = SharedKey::from_entropy(plan, &mut entropy(key));
        let mut sensor = Sensor::from_entropy(plan, &key, start, &mut entropy(!session)).unwrap();
        let (requests, disclosures) = (0..Self::STEPS)
            .map(|step| sense(plan, &mut sensor, step))
            .unzip();
        Self {
            plan: plan.clone(),
            key,
            seed: sensor.seed(),
            requests,
            disclosures,
        }
    }

    fn controller(&self) -> Controller {
        Controller::new(&self.plan, self.seed).unwrap()
    }

    fn actuator(&self) -> Actuator {
        Actuator::new(&self.plan, &self.key, self.seed).unwrap()
    }

    /// An honest controller's reply to each step.
    fn replies(&self) -> Vec<Reply> {
        let mut controller = self.controller();
        let each = self.requests.iter();
        each.map(|request| answer(&self.plan, &mut controller, request))
            .collect()
    }

    /// The control inputs of an undisturbed run.
    fn controls(&self) -> Vec<Vec<f64>> {
        let mut actuator = self.actuator();
        let replies = self.replies();
        replies
            .iter()
            .map(|reply| apply(&mut actuator, reply).unwrap())
            .collect()
    }
}

/// The inputs of the loop's `step`, as its measurements and its references.
fn inputs(plan: &Plan, step: u64) -> (Vec<f64>, Vec<f64>) {
    let (mut draw, channels) = (uniform(step), plan.channels());
    let measurement = (0..channels.measurements()).map(|_| 3.0 * draw()).collect();
    (
        measurement,
        (0..channels.references()).map(|_| draw()).collect(),
    )
}

/// Encrypts the inputs of the loop's `step`, stamped with 1000 more than it.
fn sense(plan: &Plan, sensor: &mut Sensor, step: u64) -> (Request, Disclosure) {
    let (mut request, mut disclosure) = (Request::new(plan), Disclosure::new(plan));
    let (y, s) = inputs(plan, step);
    sensor
        .encrypt_stamped(&y, &s, 1000 + step, &mut request, &mut disclosure)
        .unwrap();
    (request, disclosure)
}

/// The reply to `request`, which reaches the controller as bytes.
fn answer(plan: &Plan, controller: &mut Controller, request: &Request) -> Reply {
    let (mut received, mut reply) = (Request::new(plan), Reply::new(plan));
    received
        .read(request.step(), request.as_bytes().unwrap())
        .unwrap();
    controller.receive(&received).unwrap();
    controller.answer(request.step(), &mut reply).unwrap();
    reply
}

fn apply(actuator: &mut Actuator, reply: &Reply) -> Result<Vec<f64>, Refusal> {
    actuator
        .decrypt(reply)
        .map(|control| control.values().to_vec())
}

/// Sends the controller the sensor's past, and returns how many steps that was.
fn replay(plan: &Plan, sensor: &mut Sensor, controller: &mut Controller) -> usize {
    let (mut request, mut steps) = (Request::new(plan), 0);
    while sensor.replay(&mut request).unwrap() {
        assert!(request.is_past());
        controller.receive(&request).unwrap();
        assert!(controller.output(&mut Reply::new(plan)).is_err());
        steps += 1;
    }
    steps
}

#[test]
fn both_protocols_give_the_same_bits() {
    let masses = Case::two_masses(None).starting_at(&[0.1, 0.0, -0.1, 0.0]);
    let scales = CanonicalScales::new(10_000, 1e-4, 10_000);
    let integer = Canonical::new(&masses.law)
        .unwrap()
        .integerise(scales)
        .unwrap();
    // The paper's own form, whose feedback is added within the field.
    let paper = integer.insecure_plan(&masses.plant, &masses.limits, 64, (1 << 89) - 1);
    let mut runs = vec![(masses, paper.unwrap())];
    for case in [
        Case::two_masses(None),
        Case::two_masses(Some(3.5)).starting_at(&[1.0, -2.0, 0.5, 0.0]),
        Case::random(3, 8, 3, 3),
        Case::general(true).starting_at(&[1.0, 0.2, -0.1]),
    ] {
        for epsilon in [1e-2, 1e-7] {
            runs.push((case.clone(), case.planner(epsilon).plan().unwrap()));
        }
    }
    for (case, plan) in runs {
        let [mut one, mut two] = [Protocol::V1, Protocol::V2].map(|protocol| {
            LocalLoop::seeded_for(&plan, case.law.initial_state(), 9, protocol).unwrap()
        });
        let mut saturated = 0;
        for step in 0..150 {
            let (mut y, s) = inputs(&plan, step);
            y[0] *= if step < 100 { 0.1 } else { 10.0 };
            if step % 3 == 0 {
                two.prepare().unwrap();
            }
            let (one, two) = (one.step(&y, &s).unwrap(), two.step(&y, &s).unwrap());
            assert_eq!(one.control(), two.control(), "{plan:?}, step {step}");
            assert_eq!(one.residue(), two.residue());
            assert_eq!(one.disclosed().integers(), two.disclosed().integers());
            assert_eq!(one.sample(), two.sample());
            assert!(one.reply().is_none() && two.reply().is_some());
            saturated += two.limit_events();
        }
        assert!(saturated > 0);
    }
}

#[test]
fn the_controller_gets_standard_bodies_and_no_first_column() {
    let plan = Case::two_masses(None).planner(1e-3).plan().unwrap();
    let width = plan.modulus_bits().div_ceil(8) as usize;
    let mut whole = LocalLoop::seeded_for(&plan, &[], 1, Protocol::V2).unwrap();
    for _ in 0..50 {
        let step = whole.step(&[0.5], &[]).unwrap();
        let (sample, request) = (step.sample(), step.request().unwrap().as_bytes().unwrap());
        let (first, last) = (sample.first_columns()[0], sample.last_columns()[0]);
        let body = (first + last) % plan.modulus();
        assert_eq!(request[..width], body.to_le_bytes()[..width]);
        let disclosure = step.disclosure().unwrap().as_bytes().unwrap();
        assert_eq!(disclosure[..width], first.to_le_bytes()[..width]);
        let shown = |secret: &[u8]| request.windows(secret.len()).any(|bytes| bytes == secret);
        assert!(!disclosure.windows(6).any(shown));
    }
}

#[test]
fn a_reply_leaves_a_frame_of_128_bytes_room_for_its_header() {
    let plan = crate::memory::two_masses();
    assert!(plan.forgery_bits() >= 51.0);
    assert!(
        Reply::encoded_len(&plan) <= 64,
        "{}",
        Reply::encoded_len(&plan)
    );
}

#[test]
fn a_value_that_is_not_finite_is_refused_and_leaves_no_message() {
    let plan = Case::tank().planner(1e-3).exact(true).plan().unwrap();
    let key = SharedKey::generate(&plan).unwrap();
    let mut sensor = Sensor::new(&plan, &key, &[]).unwrap();
    let (mut request, mut disclosure) = sense(&plan, &mut sensor, 0);
    for (y, s, phrase) in [
        (f64::INFINITY, 0.0, "the measurement is infinite"),
        (0.0, f64::NEG_INFINITY, "the reference is infinite"),
        (f64::NAN, 0.0, "the measurement is NaN"),
    ] {
        let error = sensor
            .encrypt(&[y], &[s], &mut request, &mut disclosure)
            .unwrap_err();
        assert!(error.to_string().contains(phrase), "{error}");
        assert!(request.as_bytes().is_err() && disclosure.as_bytes().is_err());
        assert_eq!((sensor.next_step(), sensor.elapsed()), (1, 1));
    }
}

#[test]
fn the_detector_is_told_of_a_saturated_output_and_of_no_other_input() {
    let case = Case::read_back_pi();
    let plan = case.planner(1e-3).plan().unwrap();
    let plan = plan
        .with_wiring(Wiring::new(plan.channels()).with_readback().unwrap())
        .unwrap();
    for (y, s, told) in [
        ([0.1, 0.0], 0.0, false),
        ([8.5, 0.0], 0.0, true),
        ([0.1, 8.5], 0.0, false),
        ([0.1, 0.0], 1.5, false),
    ] {
        let mut whole = LocalLoop::seeded_for(&plan, &[], 1, Protocol::V2).unwrap();
        let step = whole.step(&y, &[s]).unwrap();
        assert_eq!(step.saturation().has_output(), told);
        assert_eq!(step.disclosed().is_output_saturated(), told);
        assert_eq!(step.disclosed().is_saturated(), told);
    }
}

#[test]
fn blank_cut_and_damaged_messages_are_refused() {
    let (plan, start) = two_channels(1e-2);
    let session = Session::new(&plan, &start, 1, 1);
    let (mut controller, mut actuator) = (session.controller(), session.actuator());
    let mut detector = Detector::new(&plan).unwrap();
    let (mut request, mut disclosure) = (Request::new(&plan), Disclosure::new(&plan));
    let mut reply = Reply::new(&plan);
    let mut refuse_all =
        |request: &Request, disclosure: &Disclosure, reply: &Reply, phrase: &str| {
            let errors = [
                controller.receive(request).err(),
                detector.observe(disclosure).err(),
            ];
            for error in errors {
                assert!(
                    matches!(&error, Some(Error::Malformed(text)) if text.contains(phrase)),
                    "{error:?}"
                );
            }
            assert_eq!(apply(&mut actuator, reply), Err(Refusal::Malformed));
        };
    refuse_all(&request, &disclosure, &reply, "is empty");

    let ones = [0xff; 1024];
    request
        .read(0, &ones[..Request::encoded_len(&plan, 0)])
        .unwrap();
    disclosure
        .read(0, &ones[..Disclosure::encoded_len(&plan, 0)])
        .unwrap();
    reply.read(0, &ones[..Reply::encoded_len(&plan)]).unwrap();
    refuse_all(&request, &disclosure, &reply, "outside this plan's range");

    assert!(request.read(0, &ones[..9]).is_err() && disclosure.read(0, &ones[..9]).is_err());
    assert!(reply.read(0, &ones[..9]).is_err());
    refuse_all(&request, &disclosure, &reply, "is empty");

    let delayed = Wiring::new(plan.channels()).with_delay_steps(1).unwrap();
    let other = Session::new(&plan.with_wiring(delayed).unwrap(), &start, 1, 1);
    refuse_all(
        &other.requests[0],
        &other.disclosures[0],
        &other.replies()[0],
        "another plan",
    );

    // None of that has changed a role.
    let reply = answer(&plan, &mut controller, &session.requests[0]);
    let (y, s) = inputs(&plan, 0);
    let want = Twin::new(&plan, &start).unwrap().step(&y, &s).unwrap();
    assert_eq!(apply(&mut actuator, &reply).unwrap(), want.control());
    assert!(detector.observe(&session.disclosures[0]).is_ok());
}
