//! A controller that cheats. Each of its replies must be refused, for the reason that fits.

use encctrl::verified::{Actuator, Controller, Refusal, Reply, Request, SharedKey};
use encctrl::{Plan, Wiring};
use num_bigint::BigUint;
use serde_json::{Value, json};

use super::{Session, answer, apply, entropy, two_channels};

/// A reply in parts: the body and the tags of each control input, and the ticket.
#[derive(Clone)]
struct Parts {
    step: u64,
    sums: Vec<Vec<BigUint>>,
    ticket: Vec<u8>,
}

fn width(plan: &Plan) -> usize {
    plan.modulus_bits().div_ceil(8) as usize
}

impl Parts {
    fn of(plan: &Plan, reply: &Reply) -> Self {
        let each = width(plan) * (1 + usize::from(plan.tags()));
        let (sums, ticket) = reply
            .as_bytes()
            .unwrap()
            .split_at(each * plan.channels().controls());
        let numbers = |sum: &[u8]| {
            sum.chunks(width(plan))
                .map(BigUint::from_bytes_le)
                .collect()
        };
        Self {
            step: reply.step(),
            sums: sums.chunks(each).map(numbers).collect(),
            ticket: ticket.to_vec(),
        }
    }

    fn reply(&self, plan: &Plan) -> Reply {
        let mut bytes = Vec::new();
        for number in self.sums.iter().flatten() {
            let reduced = u128::try_from(number % plan.modulus()).unwrap();
            bytes.extend(&reduced.to_le_bytes()[..width(plan)]);
        }
        bytes.extend(&self.ticket);
        let mut reply = Reply::new(plan);
        reply.read(self.step, &bytes).unwrap();
        reply
    }

    /// Changes every body and tag alike.
    fn map(&self, change: impl Fn(&BigUint, (usize, usize)) -> BigUint) -> Self {
        let mut changed = self.clone();
        for (control, sum) in changed.sums.iter_mut().enumerate() {
            for (lane, number) in sum.iter_mut().enumerate() {
                *number = change(number, (control, lane));
            }
        }
        changed
    }
}

fn honest(session: &Session) -> Vec<Parts> {
    let replies = session.replies();
    replies
        .iter()
        .map(|reply| Parts::of(&session.plan, reply))
        .collect()
}

/// Runs `test` on a session in each of the two fields.
fn in_both_fields(test: impl Fn(&Session, &[f64])) {
    let plans = [two_channels(0.3), two_channels(1e-6)];
    assert!(plans[0].0.modulus_bits() <= 62 && plans[1].0.modulus_bits() > 62);
    for (plan, start) in plans {
        test(&Session::new(&plan, &start, 1, 1), &start);
    }
}

/// Every second step is forged. Those get `refusal`, and the honest ones between are still right.
#[track_caller]
fn check(session: &Session, refusal: Refusal, forge: impl Fn(usize) -> Parts) {
    let (mut actuator, replies) = (session.actuator(), session.replies());
    for (step, right) in session.controls().into_iter().enumerate() {
        if step % 2 == 1 {
            let forged = forge(step).reply(&session.plan);
            assert_eq!(apply(&mut actuator, &forged), Err(refusal), "step {step}");
        } else {
            let unchanged = Parts::of(&session.plan, &replies[step]).reply(&session.plan);
            assert_eq!(apply(&mut actuator, &unchanged), Ok(right), "step {step}");
        }
    }
}

/// The replies of a controller whose copy of the plan was edited.
fn with_edited_plan(session: &Session, edit: impl Fn(&mut Value)) -> Vec<Parts> {
    let mut stored = serde_json::to_value(&session.plan).unwrap();
    stored["budget"] = Value::Null;
    edit(&mut stored);
    let plan: Plan = serde_json::from_value(stored).unwrap();
    let mut controller = Controller::new(&plan, session.seed).unwrap();
    let each = session.requests.iter();
    each.map(|request| Parts::of(&plan, &answer(&plan, &mut controller, request)))
        .collect()
}

#[test]
fn changed_taps_are_refused() {
    in_both_fields(|session, _| {
        let changes: [fn(usize, i128) -> i128; 3] = [
            |_, tap| tap / 2,
            |at, tap| tap + i128::from(at == 5),
            |_, _| 0,
        ];
        for change in changes {
            let forged = with_edited_plan(session, |plan| {
                let taps = plan["law"]["controls"][1]["taps"].as_array_mut().unwrap();
                for (at, tap) in taps.iter_mut().enumerate() {
                    *tap = json!(change(at, tap.as_str().unwrap().parse().unwrap()).to_string());
                }
            });
            check(session, Refusal::WrongSum, |step| forged[step].clone());
        }
    });
}

#[test]
fn offsets_multiples_and_swapped_channels_are_refused() {
    in_both_fields(|session, _| {
        let parts = honest(session);
        let modulus = session.plan.modulus();
        let changes: [&dyn Fn(&Parts) -> Parts; 6] = [
            &|parts| parts.map(|x, at| x + u8::from(at == (0, 0))),
            &|parts| parts.map(|x, at| x + u8::from(at == (1, 1))),
            &|parts| parts.map(|x, _| x + modulus / 1000),
            &|parts| parts.map(|x, _| x * 2_u8),
            &|parts| parts.map(|_, _| BigUint::ZERO),
            &|parts| parts.map(|_, (control, lane)| parts.sums[1 - control][lane].clone()),
        ];
        for change in changes {
            check(session, Refusal::WrongSum, |step| change(&parts[step]));
        }
    });
}

#[test]
fn requests_with_their_inputs_swapped_or_one_step_stale_are_refused() {
    in_both_fields(|session, _| {
        let (plan, width) = (&session.plan, width(&session.plan));
        let lanes = |step| {
            let startup = if step < plan.window() { 2 } else { 0 };
            (4 + startup) * width
        };
        // A body moves together with its tags, so each is still a true pair.
        let (mut controller, mut request) = (session.controller(), Request::new(plan));
        let mut swapped = Vec::new();
        for (step, sent) in session.requests.iter().enumerate() {
            let mut bytes = sent.as_bytes().unwrap().to_vec();
            for lane in bytes
                .chunks_mut(lanes(step))
                .take(1 + usize::from(plan.tags()))
            {
                lane[..4 * width].rotate_left(width);
            }
            request.read(sent.step(), &bytes).unwrap();
            swapped.push(Parts::of(plan, &answer(plan, &mut controller, &request)));
        }
        check(session, Refusal::WrongSum, |step| swapped[step].clone());

        // The usual cure for a lost frame, which is to use the one before again.
        let (lost, mut controller) = (plan.window() + 2, session.controller());
        let mut actuator = session.actuator();
        for (step, sent) in session.requests.iter().enumerate() {
            let bytes = session.requests[step - usize::from(step == lost)]
                .as_bytes()
                .unwrap();
            request.read(sent.step(), bytes).unwrap();
            let refusal = apply(&mut actuator, &answer(plan, &mut controller, &request)).err();
            let spoiled = (lost..=lost + plan.window()).contains(&step);
            let expected = if step == lost {
                Refusal::BadTicket
            } else {
                Refusal::WrongSum
            };
            assert_eq!(refusal, spoiled.then_some(expected), "step {step}");
        }
    });
}

#[test]
fn other_steps_are_refused_alone_or_mixed_in() {
    in_both_fields(|session, _| {
        let parts = honest(session);
        let minus_one = session.plan.modulus() - 1;
        check(session, Refusal::Stale, |step| parts[step - 1].clone());
        check(session, Refusal::BadTicket, |step| Parts {
            step: parts[step].step,
            ..parts[step - 1].clone()
        });
        check(session, Refusal::WrongSum, |step| Parts {
            sums: parts[step - 1].sums.clone(),
            ..parts[step].clone()
        });
        // Weights that add up to 1 would pass if the pads were the same at every step.
        check(session, Refusal::WrongSum, |step| {
            parts[step].map(|x, (i, lane)| x * 2_u8 + &parts[step - 1].sums[i][lane] * minus_one)
        });
    });
}

#[test]
fn other_sessions_keys_and_plans_are_refused_alone_or_mixed_in() {
    in_both_fields(|session, start| {
        let (plan, parts) = (&session.plan, honest(session));
        let moved = Wiring::new(plan.channels()).with_control_limits(&[-9.0; 2], &[9.0; 2]);
        let other_plan = plan.with_wiring(moved.unwrap()).unwrap();
        // The last two have this session's seed, so only the key or the plan sets them apart.
        let others = [(plan, 1, 2), (plan, 2, 1), (&other_plan, 1, 1)];
        for (plan, key, seed) in others {
            let other = honest(&Session::new(plan, start, key, seed));
            check(session, Refusal::BadTicket, |step| other[step].clone());
            check(session, Refusal::WrongSum, |step| Parts {
                sums: other[step].sums.clone(),
                ..parts[step].clone()
            });
            check(session, Refusal::WrongSum, |step| {
                parts[step].map(|x, (control, lane)| x + &other[step].sums[control][lane])
            });
        }
    });
}

#[test]
fn an_actuator_with_either_half_of_another_key_refuses_every_reply() {
    in_both_fields(|session, _| {
        let (key, other) = (
            &session.key,
            SharedKey::from_entropy(&session.plan, &mut entropy(2)),
        );
        for (lwe, link) in [(key, &other), (&other, key)] {
            let mixed = SharedKey::new(lwe.lwe_key(), link.expose_link_key());
            let mut actuator = Actuator::new(&session.plan, &mixed, session.seed).unwrap();
            for reply in session.replies() {
                assert_eq!(apply(&mut actuator, &reply), Err(Refusal::BadTicket));
            }
            assert_eq!(actuator.checkpoint(), None);
        }
    });
}

#[test]
fn no_bit_of_a_reply_can_be_changed() {
    let (plan, start) = two_channels(0.3);
    let session = Session::new(&plan, &start, 1, 1);
    let honest = session.replies().swap_remove(0);
    let mut forged = Reply::new(&plan);
    for bit in 0..8 * Reply::encoded_len(&plan) {
        let mut bytes = honest.as_bytes().unwrap().to_vec();
        bytes[bit / 8] ^= 1 << (bit % 8);
        forged.read(0, &bytes).unwrap();
        assert!(
            apply(&mut session.actuator(), &forged).is_err(),
            "bit {bit}"
        );
    }
}

#[test]
fn a_ticket_has_one_try_which_a_stranger_cannot_use_up() {
    let (plan, start) = two_channels(0.3);
    let session = Session::new(&plan, &start, 1, 1);
    let (parts, mut actuator) = (honest(&session), session.actuator());
    let mut try_reply = |parts: &Parts| apply(&mut actuator, &parts.reply(&plan)).err();

    for step in [0, 7, u64::MAX] {
        let unsealed = Parts {
            step,
            ticket: vec![0; parts[0].ticket.len()],
            ..parts[0].clone()
        };
        assert_eq!(try_reply(&unsealed), Some(Refusal::BadTicket));
    }
    assert_eq!(try_reply(&parts[0]), None);
    assert_eq!(
        try_reply(&parts[1].map(|x, _| x + 1_u8)),
        Some(Refusal::WrongSum)
    );
    assert_eq!(try_reply(&parts[1]), Some(Refusal::Stale));
    assert_eq!(try_reply(&parts[2]), None);
}

#[test]
fn a_small_modulus_gets_enough_tags_and_each_is_checked() {
    let (plan, start) = two_channels(0.3);
    let with_modulus = |modulus: u128| {
        let mut stored = serde_json::to_value(&plan).unwrap();
        (stored["modulus"], stored["security_bits"]) = (json!(modulus.to_string()), json!(0));
        (stored["budget"], stored["law"]["noise_scale"]) = (Value::Null, json!("1"));
        serde_json::from_value::<Plan>(stored).unwrap()
    };
    let around_51_bits = [(1 << 51) - 129, (1 << 51) + 21].map(|q| with_modulus(q).tags());
    assert_eq!(around_51_bits, [2, 1]);

    let small = with_modulus(65_521);
    assert_eq!(small.tags(), 4);
    let session = Session::new(&small, &start, 1, 1);
    for (step, parts) in honest(&session).iter().enumerate().take(3) {
        assert_ne!(
            apply(&mut session.actuator(), &parts.reply(&small)),
            Err(Refusal::WrongSum)
        );
        for lane in 0..=4 {
            let forged = parts.map(|x, at| x + u8::from(at == (step % 2, lane)));
            assert_eq!(
                apply(&mut session.actuator(), &forged.reply(&small)),
                Err(Refusal::WrongSum)
            );
        }
    }

    // Fewer tags are for measurements, and cannot reach a secure or a stored plan.
    assert!(plan.with_insecure_tags(1).is_err() && small.with_insecure_tags(0).is_err());
    let error = small.with_insecure_tags(1).unwrap().to_json().unwrap_err();
    assert!(error.to_string().contains("cannot be stored"), "{error}");
}
