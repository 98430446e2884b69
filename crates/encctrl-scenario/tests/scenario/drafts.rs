//! Scenarios put together in Rust.

use cusum::{Design, Test};
use encctrl::{Dither, SecurityLevel};
use encctrl_scenario::draft::*;
use encctrl_scenario::{Method, Scenario, Time};
use nalgebra::dmatrix;

use crate::{assert_mentions, data, parse, run};

fn trace(scenario: &Scenario) -> Vec<Vec<f64>> {
    run(scenario)
        .iter()
        .map(|signals| [&signals.row(), signals.control(), signals.residue()].concat())
        .collect()
}

fn lag() -> Plant {
    Plant::transfer_function(&[1.0], &[1.0, 2.0, 1.0]).time(Time::Continuous)
}

#[test]
fn the_setters_spell_the_golden_file() {
    let plant = Plant::transfer_matrix(
        &[vec![vec![2.0], vec![1.0, 1.0]]],
        &[vec![vec![4.0, 1.0], vec![2.0, 1.0]]],
    )
    .time(Time::Continuous)
    .period(0.5)
    .delay_matrix(&dmatrix![0.7, 0.0])
    .disturbances(&[2])
    .output_point(&[20.0])
    .input_point(&[30.0, 5.0])
    .input_names(&["valve", "inlet \"A\""])
    .output_names(&["level"]);
    let pid = Pid::default()
        .proportional(&[0.5])
        .integral_time(&[4.0])
        .derivative_time(&[0.3])
        .filter_time(&[0.4])
        .proportional_weight(&[0.8])
        .derivative_weight(&[0.0]);
    let controller = Controller::from(pid)
        .method(Method::BackwardEuler)
        .anti_windup(&[3.0])
        .feedforward(&dmatrix![-0.3])
        .track(&[1]);
    let draft = Draft::new()
        .name("Every key of a process loop")
        .plant(plant)
        .controller(controller)
        .actuator(
            Actuator::default()
                .min(&[f64::NEG_INFINITY])
                .max(&[31.2])
                .readback(true),
        )
        .network_delay(0.5)
        .limits(
            Limits::default()
                .measurement(&[10.0])
                .residue(&[5.0])
                .reference(&[4.0])
                .disturbance(&[3.0])
                .readback(&[6.0]),
        )
        .accuracy(Accuracy::default().control(&[0.01]).residue(&[0.002]))
        .steps(40)
        .signal(Recording::Disturbance, vec![5.0, 5.0, 5.5], 1)
        .reference(Reference::step(&[3.0]).start(2))
        .disturbance(Reference::step(&[1.0]).start(20));
    let golden = Scenario::load(data("../golden/v1_process.toml")).unwrap();
    for scenario in [draft.build().unwrap(), parse(&draft.to_text())] {
        assert_eq!(trace(&scenario), trace(&golden));
        assert_eq!(
            (scenario.name(), scenario.names(), scenario.wiring()),
            (golden.name(), golden.names(), golden.wiring())
        );
        assert_eq!(
            (scenario.limits(), scenario.accuracy()),
            (golden.limits(), golden.accuracy())
        );
    }
}

#[test]
fn a_file_survives_the_way_through_a_draft() {
    for name in [
        "../golden/v1_general.toml",
        "../golden/v1_observer.toml",
        "loops/wood_berry/scenario.toml",
    ] {
        let (draft, direct) = (
            Draft::load(data(name)).unwrap(),
            Scenario::load(data(name)).unwrap(),
        );
        assert_eq!(trace(&draft.build().unwrap()), trace(&direct));
        assert_eq!(
            Draft::parse(&draft.to_text(), "").unwrap().to_text(),
            draft.to_text()
        );
    }
}

#[test]
fn the_other_forms_and_sections_build() {
    let (a, one) = (dmatrix![0.5], dmatrix![1.0]);
    let forms: [Controller; 5] = [
        Compensator::transfer_function(&[0.1], &[1.0, -0.5])
            .time(Time::Discrete)
            .into(),
        Compensator::state_space(&a, &dmatrix![0.1], &one)
            .direct_term(&dmatrix![0.0])
            .time(Time::Discrete)
            .into(),
        General::new(&a, &dmatrix![-0.1, 0.1], &one)
            .direct_term(&dmatrix![0.0, 0.0])
            .into(),
        General::new(&a, &dmatrix![-0.1, 0.1], &one)
            .residue(&-&one, &dmatrix![1.0, 0.0])
            .into(),
        Observer::default()
            .feedback(&dmatrix![-0.1])
            .integral(&dmatrix![0.2])
            .current_estimator(&a)
            .into(),
    ];
    let design = Design::windowed_chi_squared(3, 9.0)
        .unwrap()
        .with_warm_up(2);
    let base = Draft::new()
        .plant(
            Plant::state_space(&a, &one, &one)
                .time(Time::Discrete)
                .period(1.0)
                .initial_state(&[1.0]),
        )
        .true_plant(Plant::default().mismatch(0.01))
        .noise(Noise::default().process(&[0.01]).sensor(&[0.02]))
        .security(
            Security::default()
                .level(SecurityLevel::Bits192)
                .dither(Dither::Off),
        )
        .detector(Detector::from(&design))
        .reference(Reference::sine(&[1.0], 20.0))
        .attack(Attack::replay().start(30).delay(5).end(40))
        .steps(50);
    let scenarios = forms.map(|form| base.clone().controller(form).build().unwrap());
    let last = scenarios
        .each_ref()
        .map(|scenario| run(scenario)[49].control()[0]);
    assert!(
        last[..4]
            .iter()
            .all(|control| (control - last[0]).abs() < 1e-12),
        "{last:?}"
    );
    assert_eq!(scenarios[4].detector().unwrap(), design);
    assert_eq!(
        scenarios[4].plan().unwrap().security(),
        Some(SecurityLevel::Bits192)
    );
    let tuned = base
        .detector(Detector::new(Test::ChiSquared).false_alarm_rate(0.01))
        .build()
        .unwrap();
    assert_eq!(tuned.detector().unwrap().test(), Test::ChiSquared);
}

#[test]
fn a_refusal_names_the_key_and_no_line() {
    let draft = Draft::new().plant(lag().period(0.1));
    let refusal = |draft: Draft| draft.build().unwrap_err().to_string();
    let pid = Pid::default().proportional(&[f64::NAN]);
    assert_eq!(
        refusal(draft.clone().controller(pid)),
        "[controller] Kp holds NaN; every number must be finite"
    );
    assert_mentions(
        &refusal(
            draft
                .clone()
                .signal(Recording::Reference, vec![1.0, f64::INFINITY], 1),
        ),
        &["reference holds inf at step 1"],
    );
    assert_mentions(
        &refusal(draft.clone().signal(Recording::Attack, vec![1.0; 4], 2)),
        &["rows of 2", "1 channel"],
    );
    assert_mentions(
        &refusal(draft.clone().signal(Recording::Attack, vec![1.0], 0)),
        &["rows of 0"],
    );
    assert_mentions(
        &refusal(draft.signal(Recording::Disturbance, vec![1.0], 1)),
        &["no measured disturbance"],
    );
}

#[test]
fn debug_shows_no_reference() {
    let draft = Draft::new()
        .plant(lag().period(0.1))
        .reference(Reference::step(&[0.123_456]))
        .signal(Recording::Reference, vec![0.654_321], 1);
    let shown = format!("{draft:?} {:?}", draft.build().unwrap());
    assert!(!shown.contains("0.123456") && !shown.contains("0.654321"));
}

#[test]
fn a_period_suits_the_plant_and_a_tight_controller() {
    let draft = Draft::new().plant(lag());
    assert_eq!(
        (
            draft.likely_time().unwrap(),
            draft.propose_period().unwrap()
        ),
        (Time::Continuous, 0.2)
    );
    let tight = Pid::default()
        .proportional(&[400.0])
        .derivative(&[40.0])
        .filter_time(&[0.005]);
    let period = draft.controller(tight).propose_period().unwrap();
    assert!((0.001..=0.005).contains(&period), "{period}");
    let sampled = Draft::new().plant(Plant::transfer_function(&[0.1], &[1.0, -0.9]));
    assert_eq!(sampled.likely_time().unwrap(), Time::Discrete);
}
