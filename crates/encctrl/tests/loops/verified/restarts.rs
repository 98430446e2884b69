//! A sensor that restarts, and resumes from the window that the controller kept.

use encctrl::verified::{
    Actuator, Checkpoint, Controller, Detector, Disclosure, Request, Sensor, SharedKey,
};
use encctrl::{Plan, Twin};

use super::{Session, answer, apply, entropy, inputs, replay, sense, two_channels};
use crate::Case;

/// A controller's window after the first `steps` of a session.
fn window_after(session: &Session, steps: usize) -> Vec<u8> {
    let (mut controller, mut window) = (session.controller(), Vec::new());
    for request in &session.requests[..steps] {
        controller.receive(request).unwrap();
    }
    assert_eq!(
        controller.write_window(&mut window).unwrap(),
        steps as u64 - 1
    );
    window
}

/// Runs sessions of these lengths, each resuming the last. Returns every control input and residue.
fn run(plan: &Plan, start: &[f64], lengths: &[u64]) -> Vec<(Vec<f64>, Vec<f64>)> {
    let key = SharedKey::from_entropy(plan, &mut entropy(0));
    let (mut outputs, mut kept) = (Vec::new(), None::<(Checkpoint, Vec<u8>)>);
    for (session, &length) in (1..).zip(lengths) {
        let mut sensor = Sensor::from_entropy(plan, &key, start, &mut entropy(session)).unwrap();
        let mut controller = Controller::new(plan, sensor.seed()).unwrap();
        let mut actuator = Actuator::new(plan, &key, sensor.seed()).unwrap();
        let mut detector = Detector::new(plan).unwrap();
        sensor.prepare().unwrap();
        if let Some((checkpoint, window)) = &kept {
            sensor.resume(&key, *checkpoint, window).unwrap();
        }
        let past = replay(plan, &mut sensor, &mut controller);
        assert_eq!(past, outputs.len().min(plan.window()));
        for _ in 0..length {
            let step = sensor.elapsed();
            assert_eq!(step, outputs.len() as u64);
            let (request, disclosure) = sense(plan, &mut sensor, step);
            let control = apply(&mut actuator, &answer(plan, &mut controller, &request)).unwrap();
            outputs.push((
                control,
                detector.observe(&disclosure).unwrap().values().to_vec(),
            ));
        }
        let mut window = Vec::new();
        controller.write_window(&mut window).unwrap();
        kept = Some((actuator.checkpoint().unwrap(), window));
    }
    outputs
}

#[test]
fn a_loop_with_restarts_at_any_step_is_its_twin_with_none() {
    // With no reference there is no dither, so the twin needs nothing from the run.
    let start = [1.0, -2.0, 0.5, 0.0];
    let case = Case::two_masses(None).starting_at(&start);
    let plan = case.planner(1e-3).exact(true).window(7).plan().unwrap();
    let every_step = [1; 20];
    let at_each_place = (1..=9).map(|first| vec![first, 12]);
    for lengths in at_each_place.chain([every_step.to_vec(), vec![30, 2, 3, 30]]) {
        let mut twin = Twin::new(&plan, &start).unwrap();
        for (step, (control, residue)) in (0..).zip(run(&plan, &start, &lengths)) {
            let want = twin.step(&inputs(&plan, step).0, &[]).unwrap();
            assert_eq!(
                (&control[..], &residue[..]),
                (want.control(), want.residue()),
                "{lengths:?}"
            );
        }
    }
}

#[test]
fn a_dithered_loop_with_several_channels_resumes_within_its_bound() {
    let (plan, start) = two_channels(1e-4);
    let (unbroken, broken) = (
        run(&plan, &start, &[70]),
        run(&plan, &start, &[2, 30, 1, 37]),
    );
    for (want, got) in unbroken.iter().zip(&broken) {
        let pairs = want.0.iter().zip(&got.0).chain(want.1.iter().zip(&got.1));
        assert!(
            pairs.map(|(a, b)| (a - b).abs()).all(|error| error < 1e-4),
            "{got:?} for {want:?}"
        );
    }
}

#[test]
fn the_past_is_sent_under_new_masks() {
    let (plan, start) = two_channels(1e-2);
    let session = Session::new(&plan, &start, 1, 1);
    let mut sensor = Sensor::new(&plan, &session.key, &start).unwrap();
    sensor
        .resume(
            &session.key,
            Checkpoint::new(session.seed, 1),
            &window_after(&session, 2),
        )
        .unwrap();
    let mut request = Request::new(&plan);
    for old in &session.requests[..2] {
        assert!(sensor.replay(&mut request).unwrap());
        let is_old = |bytes: &[u8]| old.as_bytes().unwrap().windows(6).any(|old| old == bytes);
        assert!(!request.as_bytes().unwrap().windows(6).any(is_old));
    }
    assert!(!sensor.replay(&mut request).unwrap() && request.as_bytes().is_err());
}

#[test]
fn an_old_altered_or_foreign_window_is_refused_and_changes_nothing() {
    let (plan, start) = two_channels(1e-2);
    let (session, earlier) = (
        Session::new(&plan, &start, 1, 1),
        Session::new(&plan, &start, 1, 2),
    );
    let mut actuator = session.actuator();
    apply(&mut actuator, &session.replies()[49]).unwrap();
    let checkpoint = actuator.checkpoint().unwrap();
    let mut sensor = Sensor::new(&plan, &session.key, &start).unwrap();
    let mut refuse = |window: &[u8], phrase: &str| {
        let error = sensor.resume(&session.key, checkpoint, window).unwrap_err();
        assert!(error.to_string().contains(phrase), "{error}");
    };

    let (latest, old) = (window_after(&session, 50), window_after(&session, 49));
    let memo = (latest.len() - 8) / plan.window();
    refuse(&old, "is an old one");
    refuse(&[&latest[..8], &old[8..]].concat(), "was altered");
    refuse(
        &[&u64::MAX.to_le_bytes(), &latest[8..]].concat(),
        "was altered",
    );
    refuse(&window_after(&earlier, 55), "not of the actuator's session");
    refuse(
        &[&latest[..8], &latest[8 + memo..], &latest[8..8 + memo]].concat(),
        "was altered",
    );
    refuse(&latest[..latest.len() - memo], "wrong length");
    refuse(&latest[..7], "cut short");
    for at in 8..latest.len() {
        let mut altered = latest.clone();
        altered[at] ^= 1;
        refuse(&altered, "was altered");
    }
    assert!(!sensor.replay(&mut Request::new(&plan)).unwrap() && sensor.elapsed() == 0);

    // The controller may be ahead of the actuator, whose replies can be lost.
    sensor
        .resume(&session.key, checkpoint, &window_after(&session, 53))
        .unwrap();
    assert_eq!(sensor.elapsed(), 53);
}

#[test]
fn a_controller_gives_its_newest_window_without_a_gap() {
    let (plan, start) = two_channels(1e-2);
    let session = Session::new(&plan, &start, 1, 1);
    let (mut controller, mut window) = (session.controller(), Vec::new());
    assert!(controller.write_window(&mut window).is_err() && window.is_empty());
    for step in (0..40).chain(41..43) {
        controller.receive(&session.requests[step]).unwrap();
    }
    assert_eq!(controller.write_window(&mut window).unwrap(), 39);
    assert_eq!(window, window_after(&session, 40));
}

#[test]
fn a_sensor_resumes_only_before_its_first_step_and_measures_only_after_its_past() {
    let (plan, start) = two_channels(1e-2);
    let session = Session::new(&plan, &start, 1, 1);
    let (checkpoint, window) = (Checkpoint::new(session.seed, 9), window_after(&session, 10));
    let mut sensor = Sensor::new(&plan, &session.key, &start).unwrap();
    sensor.resume(&session.key, checkpoint, &window).unwrap();
    let (mut request, mut disclosure) = (Request::new(&plan), Disclosure::new(&plan));
    let early = sensor.encrypt(&[0.0; 2], &[0.0; 2], &mut request, &mut disclosure);
    assert!(early.unwrap_err().to_string().contains("call replay"));
    assert!(sensor.replay(&mut request).unwrap());
    let late = sensor.resume(&session.key, checkpoint, &window);
    assert!(
        late.unwrap_err()
            .to_string()
            .contains("has sent a step already")
    );
}
