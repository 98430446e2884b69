use encctrl::Protocol;
use encctrl_audit::Signal::{Control, Measurement, Reference};
use encctrl_audit::{Audit, Cause, Exposure, Recovery, Run, Signal, Verdict};
use serde_json::Value;

use crate::{NO_DITHER, NOISE, SINE, STEPS, TANKS, TWO_MASS, scenario};

const LAG: &str = "[plant]\ntime = 'discrete'\nA = 0.9\nB = 0.1\nC = 1";

fn audit(parts: &[&str]) -> Audit {
    encctrl_audit::audit(&scenario(parts)).expect("the scenario has a plan")
}

fn of(run: &Run, signal: Signal) -> Recovery {
    let found = run.signals().iter().find(|each| each.signal() == signal);
    *found.expect("the loop has this signal")
}

#[test]
fn with_no_reference_y_and_u_are_rebuilt() {
    let moving = TWO_MASS
        .replace("Kr = 3.5113", "")
        .replace("reference = 1.0", "")
        .replace("dt = 0.1", "dt = 0.1\nx0 = [1, 1, 1, 1]");
    let found = audit(&[&moving, NOISE, STEPS]);
    assert_eq!(found.verdict(), Verdict::Exposed);
    assert_eq!(found.cause(), Some(Cause::NoPrivateInput));
    for signal in [Measurement(0), Control(0)] {
        assert_eq!(found.exposure(signal), Some(Exposure::Determined));
        assert!(of(found.run(), signal).by_inversion() > 0.999);
    }
    assert!(found.mismatches().is_empty());
}

#[test]
fn a_dithered_reference_is_private_and_leaks_with_the_mismatch() {
    let found = audit(&[TWO_MASS, SINE, NOISE, STEPS]);
    assert_eq!((found.verdict(), found.cause()), (Verdict::Private, None));
    assert_eq!(found.exposure(Reference(0)), Some(Exposure::Hidden));
    assert_eq!(found.exposure(Control(0)), Some(Exposure::PartlyHidden));
    assert_eq!(found.run().decoded_exactly(), 0);
    assert!(found.run().reference_recovered() < 0.02);
    assert!(of(found.run(), Measurement(0)).recovered() < 0.02);

    let [slight, large] = [0, 1].map(|index| found.mismatches()[index].run().unwrap());
    assert!(slight.reference_recovered() > 0.05, "{found}");
    assert!(large.reference_recovered() > slight.reference_recovered());
    let growth = large.reference_in_residue() / slight.reference_in_residue();
    assert!((7.0..14.0).contains(&growth), "{growth}");
}

#[test]
fn with_no_dither_the_decoder_reads_the_references() {
    for (plant, references) in [(TWO_MASS, 1), (TANKS, 2)] {
        for sensor in ["", "[sensor]\nresolution = 1e-5"] {
            let found = audit(&[plant, SINE, NOISE, STEPS, NO_DITHER, sensor]);
            assert_eq!(found.cause(), Some(Cause::Undithered));
            assert_eq!(found.exposure(Reference(0)), Some(Exposure::Leaks));
            assert!(
                found.run().decoded_exactly() >= references * 297,
                "{sensor} {found}"
            );
            for recovery in found.run().signals() {
                assert!(recovery.by_decoder().unwrap() > 0.99, "{found}");
            }

            let dithered = audit(&[plant, SINE, NOISE, STEPS, sensor]);
            assert_eq!(dithered.verdict(), Verdict::Private);
            assert_eq!(dithered.run().decoded_exactly(), 0);
        }
    }
}

#[test]
fn a_residue_that_is_the_tracking_error_gives_the_reference_away() {
    // A lag compensator, with r = s - y.
    let law = "[controller]\nA = 0.5\nB = [-1, 1]\nC = 0.3\nCv = [-1, 1]\nD = 0\nE = [-1, 1]";
    let found = audit(&[LAG, law, SINE, NOISE, STEPS]);
    assert_eq!(found.cause(), Some(Cause::ReferenceInResidue));
    assert_eq!(found.exposure(Measurement(0)), Some(Exposure::Leaks));
    assert!(
        of(found.run(), Reference(0)).by_fit().unwrap() > 0.8,
        "{found}"
    );
}

#[test]
fn one_leaking_reference_exposes_a_loop_whose_other_is_hidden() {
    // An observer with K = -3 and L = 0.5, which is not told of the second reference's effect.
    let law =
        "[controller]\nA = 0.1\nB = [0.5, 0.4, 0]\nC = -3\nCv = [0, 4, 4]\nD = -1\nE = [1, 0, 0]";
    let other = "channels = [1]\n[[reference]]\nkind = 'sine'\namplitude = 0.3\nperiod = 90\nchannels = [2]";
    let found = audit(&[LAG, law, SINE, other, NOISE, STEPS]);
    assert_eq!(found.verdict(), Verdict::Exposed);
    assert_eq!(found.exposure(Reference(0)), Some(Exposure::Hidden));
    assert_eq!(found.exposure(Reference(1)), Some(Exposure::Leaks));
    assert!(of(found.run(), Reference(0)).recovered() < 0.02, "{found}");
    assert!(of(found.run(), Reference(1)).recovered() > 0.9, "{found}");
}

#[test]
fn a_measurement_that_no_reference_drives_is_determined() {
    let plant = "[plant]\ntime = 'discrete'\nA = '[0.9 0; 0 0.8]'\nB = [0.1, 0]\nC = 'eye(2)'";
    let found = audit(&[plant, SINE, NOISE, STEPS]);
    assert_eq!(found.exposure(Measurement(0)), Some(Exposure::PartlyHidden));
    assert_eq!(found.exposure(Measurement(1)), Some(Exposure::Determined));
    assert!(of(found.run(), Measurement(1)).by_inversion() > 0.99);
}

#[test]
fn a_controller_with_an_unstable_inverse_is_still_inverted() {
    // With r = y, inverting is running the controller open loop, and its pole is outside the circle.
    let law = "[controller]\nA = 1.05\nB = 1\nC = -0.5\nCv = -3\nD = 1e-3\nE = 1";
    let found = audit(&[LAG, "x0 = 1", law, NOISE, "[simulation]\nsteps = 2000"]);
    assert!(
        of(found.run(), Measurement(0)).by_inversion() > 0.9,
        "{found}"
    );
}

#[test]
fn a_zero_constant_or_short_reference_does_not_pass_for_a_hidden_one() {
    let constant = "[[reference]]\nkind = 'step'\nvalue = 0.4";
    let late = "[[reference]]\nkind = 'step'\nvalue = 0.4\nstart = 2500";
    let off_model = "[true_plant]\nmismatch = 0.1";
    for (reference, steps, is_replaced) in [
        ("", STEPS, true),
        (late, "[simulation]\nsteps = 1000000000", true),
        (constant, STEPS, false),
        (SINE, "[simulation]\nsteps = 1", false),
    ] {
        let found = audit(&[TWO_MASS, reference, NOISE, steps]);
        assert_eq!(found.verdict(), Verdict::Private);
        assert_eq!(found.test_references().len(), usize::from(is_replaced));
        assert!((100..=2000).contains(&found.run().steps()));
        assert_eq!(found.run().limit_events(), 0);

        let undithered = audit(&[TWO_MASS, reference, NOISE, steps, NO_DITHER]);
        assert!(undithered.run().reference_recovered() > 0.99);
        let mismatched = audit(&[TWO_MASS, reference, NOISE, steps, off_model]);
        assert_eq!(mismatched.cause(), Some(Cause::DifferentPlant));
    }
}

#[test]
fn a_failed_attack_does_not_clear_a_loop_that_the_model_exposes() {
    // The decoder needs the controller's initial state, which is encrypted.
    let found = audit(&[
        TWO_MASS,
        "x0 = [0.1, 0, 0.2, 0]",
        SINE,
        NOISE,
        STEPS,
        NO_DITHER,
    ]);
    assert!(found.run().reference_recovered() < 0.1);
    assert_eq!(found.cause(), Some(Cause::Undithered));
}

#[test]
fn with_no_noise_the_trace_of_rounding_exposes_the_reference() {
    let found = audit(&[TANKS, SINE, STEPS]);
    assert!(
        scenario(&[TANKS, SINE])
            .plan()
            .unwrap()
            .privacy()
            .is_private()
    );
    assert_eq!(found.cause(), Some(Cause::Rounding), "{found}");
}

#[test]
fn protocol_2_keeps_even_an_exposed_loop_from_the_broker_and_the_controller() {
    let exposed = scenario(&[TWO_MASS, SINE, NOISE, STEPS, NO_DITHER]);
    let plan = exposed.plan().unwrap();
    let verdicts = |protocol| {
        let found = encctrl_audit::audit_for(&exposed, &plan, protocol).unwrap();
        assert_eq!(found.verdict(), found.parties().detector().verdict());
        found.parties().views().map(|(_, view)| view.verdict())
    };
    let (private, exposed) = (Verdict::Private, Verdict::Exposed);
    assert_eq!(verdicts(Protocol::V2), [private, private, exposed]);
    assert_eq!(verdicts(Protocol::V1), [exposed; 3]);
}

#[test]
fn the_survey_agrees_with_the_audit_and_never_says_private_without_figures() {
    for extra in ["", "[true_plant]\nmismatch = 0.1"] {
        let scenario = scenario(&[TWO_MASS, SINE, NOISE, STEPS, extra]);
        let plan = scenario.plan().unwrap();
        let survey = encctrl_audit::parties(&scenario, &plan, Protocol::V1);
        let found = encctrl_audit::audit_for(&scenario, &plan, Protocol::V1).unwrap();
        assert_eq!(&survey, found.parties());
        assert_eq!(survey.warning().is_none(), extra.is_empty());
        for (_, view) in survey.views() {
            let text = view.to_string();
            assert!(
                text.contains("% at 1% of") && text.contains("% at 10% of"),
                "{text}"
            );
        }
        let stored = serde_json::to_string(&survey).unwrap();
        assert_eq!(survey, serde_json::from_str(&stored).unwrap());
    }
}

#[test]
fn an_operating_point_is_public_so_it_changes_no_figure() {
    let pi = |point: &str, actuator: &str| {
        let plant =
            "[plant]\ntime = 'discrete'\nA = 0.9\nB = [[0.1, 0.05]]\nC = 1\ndisturbances = [2]";
        let rest = "[controller]\nKp = 2\nKi = 0.2\nTt = 4\n[[disturbance]]\nkind = 'sine'\namplitude = 0.5\nperiod = 70";
        let limits =
            "[limits]\nmeasurement = 2\nresidue = 1\nreference = 1\ndisturbance = 1\nreadback = 4";
        audit(&[plant, point, rest, actuator, limits, SINE, NOISE, STEPS])
    };
    let at_zero = pi("", "[actuator]\nmin = -0.5\nmax = 3");
    let moved = pi("y0 = 350\nu0 = [40, 7]", "[actuator]\nmin = 39.5\nmax = 43");
    assert_eq!(moved.verdict(), Verdict::Private, "{moved}");
    let signals: Vec<Signal> = moved.run().signals().iter().map(Recovery::signal).collect();
    assert_eq!(
        signals,
        [
            Measurement(0),
            Control(0),
            Reference(0),
            Signal::Disturbance(0)
        ]
    );
    assert_eq!(
        moved.exposure(Signal::Disturbance(0)),
        Some(Exposure::Hidden)
    );
    let [at_zero, moved] = [&at_zero, &moved].map(|found| found.mismatches()[1].run().unwrap());
    assert!(moved.reference_recovered() > 0.3);
    for (one, other) in at_zero.signals().iter().zip(moved.signals()) {
        assert!(
            (one.recovered() - other.recovered()).abs() < 0.01,
            "{one:?} {other:?}"
        );
    }
}

#[test]
fn the_json_keeps_its_fields() {
    /// Whether `found` has every field of `golden`. Numbers move with the planner, so any will do.
    fn covers(found: &Value, golden: &Value) -> bool {
        match (found, golden) {
            (Value::Number(_), Value::Number(_)) => true,
            (Value::Array(found), Value::Array(golden)) => {
                found.len() == golden.len() && found.iter().zip(golden).all(|(f, g)| covers(f, g))
            }
            (Value::Object(found), Value::Object(golden)) => golden
                .iter()
                .all(|(key, golden)| found.get(key).is_some_and(|found| covers(found, golden))),
            _ => found == golden,
        }
    }
    let found = serde_json::to_value(audit(&[TWO_MASS, SINE, NOISE, STEPS])).unwrap();
    assert_eq!(found["version"], 1);
    let [first, with_parties]: [Value; 2] = [
        include_str!("../golden/audit-v1.json"),
        include_str!("../golden/audit-v1-parties.json"),
    ]
    .map(|text| serde_json::from_str(text).unwrap());
    assert!(
        covers(&found, &first) && covers(&found, &with_parties),
        "{found}"
    );
    assert!(!covers(&first, &with_parties));
}
