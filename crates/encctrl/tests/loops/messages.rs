//! Separate roles, with messages that are late, lost or damaged.

use encctrl::{
    Actuator, Controller, Detector, EncryptedControl, Error, KeyId, MaskSeed, Plan, Sample,
    SecretKey, Sensor, Wiring,
};

use crate::{Case, uniform};

#[track_caller]
fn check<T: std::fmt::Debug>(result: Result<T, Error>, phrase: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(phrase), "no {phrase:?} in: {message}");
}

/// What a sensor sent.
struct Session {
    plan: Plan,
    key: SecretKey,
    seed: MaskSeed,
    samples: Vec<Sample>,
}

/// The roles that receive it.
struct Receivers {
    controller: Controller,
    detector: Detector,
    actuator: Actuator,
    control: EncryptedControl,
}

impl Session {
    fn new(epsilon: f64) -> Self {
        let case = Case::two_masses(Some(3.5)).starting_at(&[0.3, -0.2, 0.1, 0.0]);
        let plan = case.planner(epsilon).window(6).plan().unwrap();
        let key = plan.generate_key().unwrap();
        let mut sensor = Sensor::new(&plan, &key, case.law.initial_state()).unwrap();
        let mut draw = uniform(6);
        let encrypt = |step| {
            if step % 2 == 0 {
                sensor.prepare().unwrap();
            }
            let (mut sent, mut received, mut bytes) =
                (Sample::new(&plan), Sample::new(&plan), Vec::new());
            // Large enough for the residue to saturate now and then.
            sensor
                .encrypt(&[4.0 * draw()], &[draw()], &mut sent)
                .unwrap();
            sent.write(&mut bytes);
            received.read(step, &bytes).unwrap();
            assert_eq!((&received, bytes.len()), (&sent, plan.sample_bytes(step)));
            received
        };
        let samples = (0..60).map(encrypt).collect();
        Self {
            seed: sensor.seed(),
            plan,
            key,
            samples,
        }
    }

    fn receivers(&self) -> Receivers {
        Receivers {
            controller: Controller::new(&self.plan, self.seed).unwrap(),
            detector: Detector::new(&self.plan).unwrap(),
            actuator: Actuator::new(&self.plan, &self.key).unwrap(),
            control: EncryptedControl::new(&self.plan).unwrap(),
        }
    }
}

impl Receivers {
    /// The residue, and the control input if the window is whole.
    fn take(&mut self, sample: &Sample) -> Result<(f64, Option<f64>), Error> {
        let residue = self
            .detector
            .observe(sample)
            .map(|residue| residue.values()[0]);
        assert_eq!(self.controller.receive(sample).is_ok(), residue.is_ok());
        let residue = residue?;
        match self.controller.output(&mut self.control) {
            Err(Error::WindowIncomplete { .. }) => return Ok((residue, None)),
            step => assert_eq!(step?, sample.step()),
        }
        let mut bytes = Vec::new();
        self.control.write(&mut bytes);
        self.control.read(&bytes)?;
        Ok((
            residue,
            Some(self.actuator.decrypt(&self.control)?.values()?[0]),
        ))
    }
}

#[test]
fn after_a_gap_the_outputs_are_right_again_once_the_window_refills() {
    for session in [1e-2, 1e-6].map(Session::new) {
        let mut all = session.receivers();
        let whole: Vec<_> = session
            .samples
            .iter()
            .map(|sample| all.take(sample).unwrap())
            .collect();
        for lost in [0..1, 0..20, 2..3, 10..11, 10..30] {
            let mut receivers = session.receivers();
            for (step, sample) in session
                .samples
                .iter()
                .enumerate()
                .filter(|(step, _)| !lost.contains(step))
            {
                let refilling = (lost.end..lost.end + session.plan.window()).contains(&step);
                let (residue, control) = whole[step];
                assert_eq!(
                    receivers.take(sample).unwrap(),
                    (residue, control.filter(|_| !refilling)),
                    "{step} after {lost:?}"
                );
                receivers.controller.prepare().unwrap();
            }
        }
    }
}

#[test]
fn an_old_or_altered_sample_is_refused_and_changes_nothing() {
    let session = Session::new(1e-2);
    let (mut clean, mut troubled) = (session.receivers(), session.receivers());
    for sample in &session.samples {
        let (mut bytes, mut altered) = (Vec::new(), sample.clone());
        sample.write(&mut bytes);
        bytes[1] ^= 1;
        altered.read(sample.step(), &bytes).unwrap();
        assert!(matches!(
            troubled.take(&altered),
            Err(Error::Inconsistent { .. })
        ));
        assert_eq!(troubled.take(sample).unwrap(), clean.take(sample).unwrap());
        assert!(matches!(troubled.take(sample), Err(Error::Stale { .. })));
    }
}

#[test]
fn a_cut_or_oversized_message_is_an_error() {
    let session = Session::new(1e-2);
    let plan = &session.plan;
    let (mut sample, mut receivers) = (Sample::new(plan), session.receivers());
    let zeros = vec![0; plan.control_bytes() + 1];
    for length in 0..=zeros.len() {
        assert_eq!(
            sample.read(0, &zeros[..length]).is_ok(),
            length == plan.sample_bytes(0)
        );
        assert_eq!(
            receivers.control.read(&zeros[..length]).is_ok(),
            length == plan.control_bytes()
        );
    }
    check(receivers.actuator.decrypt(&receivers.control), "is empty");
    let ones = vec![0xff; plan.control_bytes()];
    check(
        sample.read(0, &ones[..plan.sample_bytes(0)]),
        "outside this plan's range",
    );
    check(receivers.control.read(&ones), "outside this plan's range");
}

#[test]
fn another_plans_messages_and_a_key_of_another_length_are_refused() {
    let (session, other) = (Session::new(1e-2), Session::new(1e-6));
    // This one differs in nothing that a length or a range would show.
    let delayed = Wiring::new(session.plan.channels()).with_delay_steps(1);
    let alike = session.plan.with_wiring(delayed.unwrap()).unwrap();
    let mut sample = Sample::new(&alike);
    let mut sensor = Sensor::new(&alike, &session.key, &[0.0; 4]).unwrap();
    sensor.encrypt(&[0.0], &[0.0], &mut sample).unwrap();
    for sample in [&sample, &other.samples[0]] {
        check(session.receivers().take(sample), "another plan");
    }
    check(Actuator::new(&session.plan, &other.key), "has dimension");
    check(
        Sensor::new(&session.plan, &other.key, &[0.0; 4]),
        "has dimension",
    );
}

#[test]
fn another_key_of_the_same_length_is_refused() {
    let plan = Case::two_masses(Some(3.5)).planner(1e-3).plan().unwrap();
    let (key, other) = (plan.generate_key().unwrap(), plan.generate_key().unwrap());
    let mut sensor = Sensor::new(&plan, &key, &[]).unwrap();
    let mut controller = Controller::new(&plan, sensor.seed()).unwrap();
    let [mut right, mut wrong] = [&key, &other].map(|key| Actuator::new(&plan, key).unwrap());
    let (mut sample, mut control) = (Sample::new(&plan), EncryptedControl::new(&plan).unwrap());
    for _ in 0..50 {
        sensor.encrypt(&[0.1], &[0.2], &mut sample).unwrap();
        controller.receive(&sample).unwrap();
        controller.output(&mut control).unwrap();
        assert!(right.decrypt(&control).unwrap().values().is_ok());
        check(wrong.decrypt(&control), "give both the same key");
    }
    // The bytes of protocol 1 have no room to name a key, so their users compare these.
    assert_eq!(KeyId::of(&key), KeyId::of(&key.duplicate()));
    assert_ne!(KeyId::of(&key), KeyId::of(&other));
}

#[test]
fn a_control_message_that_is_not_whole_is_never_written() {
    let session = Session::new(1e-2);
    let (mut receivers, mut bytes) = (session.receivers(), Vec::new());
    receivers.control.write(&mut bytes);
    assert!(receivers.take(&session.samples[0]).unwrap().1.is_some());
    // After the gap the buffer still holds the ciphertext of step 0.
    assert!(receivers.take(&session.samples[20]).unwrap().1.is_none());
    receivers.control.write(&mut bytes);
    assert!(receivers.control.is_blank() && bytes.is_empty());
    check(receivers.actuator.decrypt(&receivers.control), "is empty");
    check(receivers.control.read(&bytes), "has 0 bytes");
}

#[test]
fn a_blank_sample_is_not_step_0() {
    let session = Session::new(1e-2);
    let mut sensor = Sensor::new(&session.plan, &session.key, &[0.0; 4]).unwrap();
    let mut failed = session.samples[0].clone();
    assert!(sensor.encrypt(&[f64::NAN], &[0.0], &mut failed).is_err());
    let (mut receivers, mut bytes) = (session.receivers(), Vec::new());
    for blank in [Sample::new(&session.plan), failed] {
        check(receivers.take(&blank), "the sample is empty");
        blank.write(&mut bytes);
        assert!(blank.is_blank() && bytes.is_empty());
    }
    assert!(receivers.take(&session.samples[0]).unwrap().1.is_some());
}

#[test]
fn a_refused_measurement_does_not_use_up_its_step() {
    let plan = Case::tank().planner(1e-3).plan().unwrap();
    let mut sensor = Sensor::new(&plan, &plan.generate_key().unwrap(), &[]).unwrap();
    let mut sample = Sample::new(&plan);
    assert!(sensor.encrypt(&[f64::NAN], &[0.0], &mut sample).is_err());
    assert!(sensor.encrypt(&[0.0], &[], &mut sample).is_err());
    sensor.encrypt(&[0.25], &[0.0], &mut sample).unwrap();
    let residue = Detector::new(&plan)
        .unwrap()
        .observe(&sample)
        .unwrap()
        .values()[0];
    assert!(sample.step() == 0 && (residue - 0.25).abs() < 1e-3);
}
