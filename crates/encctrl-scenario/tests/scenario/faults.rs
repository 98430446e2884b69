//! Inputs that once gave a wrong result or a wrong refusal, and others of their kinds.

use std::fs;

use approx::assert_abs_diff_eq;
use encctrl::Protocol;
use encctrl_scenario::draft::Draft;
use encctrl_scenario::{Scenario, Simulation};

use crate::{assert_mentions, data, parse, run, simulate};

fn fault(name: &str) -> Scenario {
    Scenario::load(data(&format!("faults/{name}/scenario.toml")))
        .unwrap_or_else(|error| panic!("{error}"))
}

fn text(name: &str) -> String {
    fs::read_to_string(data(&format!("faults/{name}/scenario.toml"))).unwrap()
}

#[track_caller]
fn runs_within_its_bound(scenario: &Scenario) {
    let run = simulate(scenario);
    assert!(
        run.share_of_bound <= 1.0,
        "{} of the bound",
        run.share_of_bound
    );
    assert_eq!(run.caveats, []);
    assert!(
        run.first_alarm >= scenario.attack_start()
            && run.first_alarm.is_some() <= scenario.attack_start().is_some()
    );
}

#[track_caller]
fn assert_same_run(one: &Scenario, other: &Scenario, tolerance: f64) {
    assert_eq!(one.steps(), other.steps());
    for (one, other) in run(one).iter().zip(run(other)) {
        let [one, other] = [one, &other]
            .map(|signals| [signals.output(), signals.control(), signals.residue()].concat());
        assert_abs_diff_eq!(&one[..], &other[..], epsilon = tolerance);
    }
}

#[test]
fn files_give_the_run_of_the_same_thing_typed() {
    for name in [
        "block_rows",
        "simulink_log",
        "ss_object",
        "tf_and_pid_objects",
        "time_in_double_quotes",
        "units_row",
        "zpk_object",
    ] {
        let typed = Scenario::load(data(&format!("faults/{name}/same_as.toml"))).unwrap();
        assert_same_run(&fault(name), &typed, 1e-9);
        runs_within_its_bound(&fault(name));
    }
}

#[test]
fn a_workspace_needs_no_variable_names() {
    let unnamed = text("tf_and_pid_objects").replace("variable", "# variable");
    let scenario = Scenario::parse(&unnamed, data("faults/tf_and_pid_objects")).unwrap();
    assert_same_run(&scenario, &fault("tf_and_pid_objects"), 0.0);

    let twice = text("tf_and_pid_objects").replace("\"C\"", "\"G\"");
    let error = Scenario::parse(&twice, data("faults/tf_and_pid_objects")).unwrap_err();
    assert_mentions(&error.to_string(), &["line 8", "the plant's own model"]);
}

#[test]
fn models_that_would_lose_digits_follow_their_reference() {
    for name in ["badly_scaled", "high_order_in_z"] {
        let scenario = fault(name);
        runs_within_its_bound(&scenario);
        assert_eq!(scenario.epsilon(), 1e-3);
        let long = parse(&text(name).replace("steps = 200", "steps = 1000"));
        assert_abs_diff_eq!(run(&long)[999].output()[0], 1.0, epsilon = 1e-9);
    }
}

#[test]
fn a_companion_form_that_is_typed_as_matrices_does_too() {
    let first_row = "-1462000.0 -517420000000.0 -5.7529e+16 -2.128e+21 -1.903e+25 -3e+28";
    let matrices = format!(
        "A = '[{first_row}; eye(5) zeros(5,1)]'\nB = [1, 0, 0, 0, 0, 0]\nC = [0, 0, 0, 0, 0, 3e28]\n#"
    );
    let typed = parse(
        &text("badly_scaled")
            .replace("num =", &matrices)
            .replace("den =", "#"),
    );
    assert_same_run(&typed, &fault("badly_scaled"), 1e-9);
}

#[test]
fn gains_and_states_keep_their_meaning_in_a_better_basis() {
    // Three lags at 1000 rad/s, whose companion form spans nine decades. Its last state is y / 1e9.
    let plant = "[plant]\ntime = 'continuous'\ndt = 2e-4\nnum = 1e9\nden = [1, 3e3, 3e6, 1e9]\nx0 = [0, 0, 2e-9]\n";
    let rest = "[simulation]\nsteps = 100\n[[reference]]\nkind = 'step'\nvalue = 1\n";
    let designed = parse(&format!("{plant}{rest}"));
    assert!(designed.plant().a().amax() <= 1.0);
    assert_abs_diff_eq!(run(&designed)[0].output()[0], 2.0, epsilon = 1e-12);
    assert_same_run(
        &parse(&format!("{plant}{}\n{rest}", designed.gains().unwrap())),
        &designed,
        1e-9,
    );

    let informed = parse(&format!(
        "{plant}[controller]\nK = [0, 0, -5e8]\nx0 = [0, 0, 2e-9]\n"
    ));
    for signals in run(&informed) {
        assert_abs_diff_eq!(
            signals.control()[0],
            -0.5 * signals.output()[0],
            epsilon = 1e-9
        );
    }
}

#[test]
fn states_in_wildly_different_units_change_nothing() {
    let motor = |scale: f64| {
        let (up, down) = (scale, -0.02 / scale);
        parse(&format!(
            "plant = {{ time = 'continuous', dt = 0.05, A = [[-10, {up:e}], [{down:e}, -2]], B = [0, {:e}], C = [1, 0] }}
            controller = {{ Kp = 10, Ki = 20 }}\nreference = [{{ kind = 'step', value = 1 }}]\nsimulation.steps = 100",
            2.0 / scale
        ))
    };
    for scale in [1e-12, 1e12] {
        assert_same_run(&motor(scale), &motor(1.0), 1e-9);
        runs_within_its_bound(&motor(scale));
    }
}

#[test]
fn a_coarse_sensor_gets_an_accuracy_that_it_warrants() {
    let pid = "[controller]\nKp = 6\nTi = 175\n";
    for more in [
        "",
        pid,
        &format!("{pid}[accuracy]\ncontrol = 50"),
        &format!("{pid}[actuator]\nmin = -10\nmax = 100"),
    ] {
        let scenario = parse(&(text("coarse_sensor") + more));
        runs_within_its_bound(&scenario);
        assert!(
            (0.125..=1.0).contains(&scenario.accuracy().residue()[0]),
            "{}",
            scenario.accuracy()
        );
        assert_mentions(
            &scenario.planning_notes()[0].to_string(),
            &["[accuracy] is proposed", "residue = "],
        );
    }
}

#[test]
fn an_accuracy_that_was_given_is_never_loosened() {
    let with = |epsilon: f64| {
        parse(&format!(
            "{}[accuracy]\nepsilon = {epsilon}",
            text("coarse_sensor")
        ))
    };
    let error = with(1e-3).plan().unwrap_err();
    runs_within_its_bound(&with(error.workable_epsilon().unwrap()));
}

#[test]
fn a_hand_built_pi_is_private() {
    let scenario = fault("hand_built_pi");
    assert!(scenario.plan().unwrap().privacy().is_private());
    assert!(simulate(&scenario).share_of_bound <= 1.0);
}

#[test]
fn saturation_alarms_at_once() {
    // A residue that is held below what the detector forgives, and then a measurement that is.
    let held_measurement = text("saturated_residue")
        .replace("measurement = 100", "measurement = 1.2")
        .replace("residue = 0.4", "residue = 10");
    for (scenario, protocol) in [
        (fault("saturated_residue"), Protocol::V1),
        (fault("saturated_residue"), Protocol::V2),
        (parse(&held_measurement), Protocol::V2),
    ] {
        let mut simulation =
            Simulation::for_protocol(&scenario, &scenario.plan().unwrap(), protocol).unwrap();
        for step in 0..=100 {
            let row = simulation.step().unwrap();
            assert_eq!(
                (row.alarm(), row.saturated(), row.statistic()),
                (step == 100, step == 100, 0.0)
            );
        }
    }
}

#[test]
fn a_large_plant_that_is_sampled_fast_runs_or_is_offered_a_period() {
    let mut scenario = fault("large_and_fast");
    if let Err(error) = scenario.plan() {
        let period = error.workable_period().unwrap();
        assert_mentions(&error.to_string(), &[&format!("dt = {period}")]);
        scenario = Draft::load(data("faults/large_and_fast/scenario.toml"))
            .unwrap()
            .period(period)
            .build()
            .unwrap();
    }
    runs_within_its_bound(&scenario);
}

#[test]
fn a_mode_that_outlasts_every_window_is_offered_a_period_that_plans() {
    let text = "plant = { time = 'continuous', dt = 0.01, num = 1, den = [1, 1] }
        controller = { Kp = 1, Ki = 1, Tt = 20 }\nactuator.max = 5\nsimulation.steps = 50";
    let error = parse(text).plan().unwrap_err();
    let period = error.workable_period().unwrap_or_else(|| panic!("{error}"));
    assert_mentions(
        &error.to_string(),
        &["does not show in the residue", &format!("`dt = {period}`")],
    );
    runs_within_its_bound(&parse(&text.replace("0.01", &period.to_string())));
}
