//! Messages that are lost, repeated or out of order, and receivers that restart.

use encctrl::verified::{Detector, Refusal, Reply};
use encctrl::{Error, Wiring};
use rand_core::Rng;

use super::{Session, apply, entropy, two_channels};

fn session(delay_steps: usize) -> Session {
    let (plan, start) = two_channels(1e-2);
    let wiring = Wiring::new(plan.channels())
        .with_delay_steps(delay_steps)
        .unwrap();
    Session::new(&plan.with_wiring(wiring).unwrap(), &start, 1, 1)
}

#[test]
fn any_order_of_requests_and_any_restart_gives_the_same_reply_or_none() {
    let session = session(0);
    let (plan, replies, controls) = (&session.plan, session.replies(), session.controls());
    let (mut served, mut unanswered) = (0, 0);
    for seed in 0..40 {
        let mut rng = entropy(seed);
        let mut one_in = |count: u32| rng.next_u32() % count;
        // Each request comes never, once or twice, and up to 5 steps late.
        let mut arrivals = Vec::new();
        for step in 0..replies.len() {
            let copies = [0, 2].get(one_in(25) as usize).unwrap_or(&1);
            arrivals.extend((0..*copies).map(|_| (step + one_in(6) as usize, step)));
        }
        arrivals.sort_by_key(|&(time, _)| time);

        let (mut controller, mut actuator) = (session.controller(), session.actuator());
        let (mut reply, mut held) = (Reply::new(plan), Vec::new());
        for (_, arrived) in arrivals {
            match one_in(40) {
                0 => (controller, held) = (session.controller(), Vec::new()),
                1..4 => actuator = session.actuator(),
                4..20 => actuator.prepare(),
                _ => {}
            }
            controller.receive(&session.requests[arrived]).unwrap();
            held.push(arrived);
            let newest = *held.iter().max().unwrap();
            let needed = newest.saturating_sub(plan.window())..=newest;
            let lacking: Vec<u64> = needed
                .filter(|t| !held.contains(t))
                .map(|t| t as u64)
                .collect();
            let span = lacking.first().zip(lacking.last()).map(|(&a, &b)| a..=b);
            assert_eq!(controller.missing(newest as u64), span);
            match controller.output(&mut reply) {
                Ok(_) => assert_eq!(
                    reply.as_bytes().unwrap(),
                    replies[newest].as_bytes().unwrap()
                ),
                Err(Error::WindowIncomplete { missing, .. }) => {
                    assert!(missing == lacking.len() && missing > 0 && reply.as_bytes().is_err());
                    unanswered += 1;
                    continue;
                }
                Err(error) => panic!("{error}"),
            }
            let is_repeat = actuator.newest() == Some(newest as u64);
            match apply(&mut actuator, &reply) {
                Ok(control) => {
                    assert!(control == controls[newest] && !is_repeat);
                    served += 1;
                }
                Err(refusal) => assert_eq!(refusal, Refusal::Stale),
            }
        }
    }
    assert!(served > 100 && unanswered > 100, "{served}, {unanswered}");
}

#[test]
fn a_second_controller_that_joins_late_gives_the_same_replies() {
    let session = session(0);
    let (mut late, mut reply) = (session.controller(), Reply::new(&session.plan));
    for (step, first) in session.replies().iter().enumerate().skip(17) {
        late.receive(&session.requests[step]).unwrap();
        let is_whole = step >= 17 + session.plan.window();
        assert_eq!(late.output(&mut reply).is_ok(), is_whole);
        assert_eq!(
            reply.as_bytes().ok(),
            first.as_bytes().ok().filter(|_| is_whole)
        );
    }
    assert!(matches!(
        late.receive(&session.requests[3]),
        Err(Error::Stale { .. })
    ));
}

#[test]
fn replies_may_overtake_each_other_by_the_networks_delay_and_no_more() {
    let session = session(3);
    let (replies, controls) = (session.replies(), session.controls());
    let mut actuator = session.actuator();
    for newest in (4..replies.len()).step_by(5) {
        for behind in [0, 3, 1, 2] {
            actuator.prepare();
            let step = newest - behind;
            let control = actuator.decrypt(&replies[step]).unwrap();
            assert_eq!(control.values(), controls[step]);
            assert_eq!(
                (control.step(), control.stamp()),
                (step as u64, 1000 + step as u64)
            );
            assert_eq!(apply(&mut actuator, &replies[step]), Err(Refusal::Stale));
        }
        assert_eq!(
            apply(&mut actuator, &replies[newest - 4]),
            Err(Refusal::Stale)
        );
    }
}

#[test]
fn the_detector_gives_the_same_residues_after_a_gap_and_notices_a_changed_column() {
    let session = session(0);
    let plan = &session.plan;
    let (mut whole, mut gappy) = (Detector::new(plan).unwrap(), Detector::new(plan).unwrap());
    for (step, disclosure) in session.disclosures.iter().enumerate() {
        let (mut bytes, mut altered) =
            (disclosure.as_bytes().unwrap().to_vec(), disclosure.clone());
        bytes[1] ^= 1;
        altered.read(disclosure.step(), &bytes).unwrap();
        assert!(matches!(
            whole.observe(&altered),
            Err(Error::Inconsistent { .. })
        ));
        let want = whole.observe(disclosure).unwrap();
        if !(10..14).contains(&step) {
            let got = gappy.observe(disclosure).unwrap();
            assert_eq!(got.values(), want.values());
            assert_eq!(
                got.integers().is_none(),
                (14..14 + plan.window()).contains(&step)
            );
        }
    }
}
