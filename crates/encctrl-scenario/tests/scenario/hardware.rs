//! Actuator limits, the network's delay, operating points and disturbances.

use approx::assert_abs_diff_eq;
use encctrl::LocalLoop;
use encctrl_scenario::{Caveat, Scenario, Signals};

use crate::{assert_notes, parse, run, simulate};

const LAG: &str = "[plant]\ntime = 'continuous'\ndt = 0.1\nnum = 1\nden = [1, 2, 1]\n";
const STEP: &str =
    "[simulation]\nsteps = 400\n[[reference]]\nkind = 'step'\nstart = 5\nvalue = 1\n";
const PI: &str = "[controller]\nKp = 2\nKi = 1\n";

fn scenario(parts: &[&str]) -> Scenario {
    parse(&parts.join("\n"))
}

fn outputs(run: &[Signals]) -> Vec<f64> {
    run.iter().map(|signals| signals.output()[0]).collect()
}

/// The area by which the output passes its setpoint of 1.
fn overshoot(scenario: &Scenario) -> f64 {
    outputs(&run(scenario))
        .iter()
        .map(|output| (output - 1.0).max(0.0))
        .sum()
}

#[test]
fn every_form_with_an_integral_gets_anti_windup() {
    let forms = [
        PI,
        "[controller]\ntime = 'continuous'\nnum = [2, 1]\nden = [1, 0]",
        "[controller]\ntime = 'continuous'\ninput = 'error'\nA = 0\nB = 1\nC = 1\nD = 2",
        "[controller]\nA = 1\nB = [-0.1, 0.1]\nC = 1\nCv = [-2, 2]",
        "[controller]\nK = [-2, -4]\nKi = 3",
    ];
    for form in forms {
        for network in ["", "[network]\ndelay = 0.2"] {
            let aware = scenario(&[LAG, form, network, "[actuator]\nmax = 1.05", STEP]);
            assert_notes(&aware, &["no Tt is given", "applied in the step before"]);
            let unaware = scenario(&[
                LAG,
                form,
                network,
                "[actuator]\nmax = 1.05\nreadback = false",
                STEP,
            ]);
            let (with, without) = (overshoot(&aware), overshoot(&unaware));
            assert!(with < 0.5 * without, "{form} {network}: {with} {without}");
            let run = simulate(&aware);
            assert_eq!(
                (run.first_alarm, &run.caveats[..]),
                (None, &[Caveat::Clipping][..]),
                "{form}"
            );
            assert_abs_diff_eq!(run.encrypted[399].output()[0], 1.0, epsilon = 1e-3);
        }
    }
}

#[test]
fn a_pi_as_a_transfer_function_winds_back_as_the_pid_does() {
    let limited = |form| {
        outputs(&run(&scenario(&[
            LAG,
            form,
            "Tt = 0.7\n[actuator]\nmin = -0.5\nmax = 1.2",
            STEP,
        ])))
    };
    let ratio = limited("[controller]\ntime = 'continuous'\nnum = [2, 1]\nden = [1, 0]");
    assert_abs_diff_eq!(&ratio[..], &limited(PI)[..], epsilon = 1e-9);
}

#[test]
fn a_long_tracking_time_plans() {
    let run = simulate(&scenario(&[
        LAG,
        PI,
        "Tt = 6\n[actuator]\nmin = 0\nmax = 1.2",
        STEP,
    ]));
    assert!(run.first_alarm.is_none() && run.share_of_bound <= 1.0);
}

#[test]
fn the_networks_delay_acts_as_dead_time_does() {
    for controller in [PI, "", "[controller]\nK = [-1, -2]\nM = [0.1, 0.3]"] {
        let in_plant = run(&scenario(&[LAG, "delay = 0.45", controller, STEP]));
        let split = scenario(&[
            LAG,
            "delay = 0.15",
            controller,
            "[network]\ndelay = 0.27",
            STEP,
        ]);
        assert_notes(&split, &["rounded up to 3 periods, 0.3 s"]);
        assert_eq!(
            (split.wiring().delay_steps(), split.wiring().has_readback()),
            (3, true)
        );
        let run = simulate(&split);
        assert_abs_diff_eq!(
            &outputs(&run.nominal)[..],
            &outputs(&in_plant)[..],
            epsilon = 1e-9
        );
        assert!(run.first_alarm.is_none() && run.caveats.is_empty() && run.share_of_bound <= 1.0);
    }
}

#[test]
fn a_designed_gain_makes_up_for_a_long_dead_time() {
    let prompt = outputs(&run(&scenario(&[LAG, STEP])));
    let late = simulate(&scenario(&[LAG, "delay = 20", STEP]));
    assert_abs_diff_eq!(
        &outputs(&late.nominal)[200..],
        &prompt[..200],
        epsilon = 1e-9
    );
    assert!(late.first_alarm.is_none() && late.share_of_bound <= 1.0);
}

#[test]
fn a_fallback_is_no_alarm_and_hides_none() {
    // An unstable plant, whose gains on the inputs in the network would not settle by themselves.
    let unstable = "[plant]\ntime = 'continuous'\ndt = 0.1\nA = '[0 1; 1 0]'\nB = [0, 1]\nC = [1, 0]\n[controller]\nQ = 100";
    for (plant, attack) in [
        (&*format!("{LAG}{PI}"), "bias"),
        (unstable, "bias"),
        (&*format!("{LAG}{PI}"), "actuator_bias"),
    ] {
        let attack = format!("[[attack]]\nkind = '{attack}'\nstart = 62\nvalue = 0.5");
        let limits = "[limits]\nmeasurement = 20\nreadback = 200";
        let scenario = scenario(&[plant, "[network]\ndelay = 0.3", limits, STEP, &attack]);
        let (mut world, mut monitor) = (scenario.world().unwrap(), scenario.monitor().unwrap());
        let mut roles = LocalLoop::seeded(&scenario.plan().unwrap(), &[], 0).unwrap();
        let first_alarm = (0..80).find(|step| {
            let reading = world.sense();
            let outputs = roles
                .step(reading.measurement(), reading.reference())
                .unwrap();
            let is_lost = (10..14).contains(step) || (55..66).contains(step);
            world
                .actuate(if is_lost { &[0.0] } else { outputs.control() })
                .unwrap();
            monitor.observe(outputs.residue()).unwrap().alarm()
        });
        assert!((62..66).contains(&first_alarm.unwrap()), "{first_alarm:?}");
    }
}

const PROCESS: &str = "[plant]\ntime = 'continuous'\ndt = 0.5\nnum = [[[0.5], [2]]]\nden = [3, 1]\ndelay = [1, 0.5]
    disturbances = [1]\ny0 = 80\nu0 = [15, 40]\ninput_names = ['inlet', 'valve']\noutput_names = ['outlet']
    [controller]\nKp = 0.5\nTi = 3\nKff = -0.25\n[actuator]\nmin = 0\nmax = 41\n";

#[test]
fn a_row_is_absolute_and_ends_with_what_was_applied() {
    let signals = "[simulation]\nreference = [80, 90]\ndisturbance = [15, 17]\n[[disturbance]]\nkind = 'step'\nvalue = 1\nstart = 2";
    let scenario = scenario(&[PROCESS, "[network]\ndelay = 0.5", signals]);
    let names = scenario.names();
    assert_eq!(
        [names.outputs(), names.controls(), names.disturbances()].concat(),
        ["outlet", "valve", "inlet"]
    );
    assert_eq!(
        (scenario.reference_at(2), names.tracked(0)),
        (vec![90.0, 18.0], Some(0))
    );

    let (mut near, mut far) = (
        scenario.world_at_plant().unwrap(),
        scenario.world().unwrap(),
    );
    assert_eq!(near.sense().row(), [80.0, 80.0, 15.0, 40.0]);
    near.actuate(&[50.0]).unwrap();
    far.actuate(&[50.0]).unwrap();
    assert_eq!(
        (near.sense().row(), far.sense().readback()),
        (vec![80.0, 90.0, 17.0, 41.0], &[40.0][..])
    );
    far.actuate(&[0.0]).unwrap();
    assert_eq!(far.sense().readback(), [41.0]);
}

#[test]
fn feedforward_rejects_a_measured_disturbance_in_private() {
    let scenario = scenario(&[
        &PROCESS.replace("[1, 0.5]", "0.7"),
        "[[disturbance]]\nkind = 'sine'\namplitude = 2\nperiod = 40",
    ]);
    let run = simulate(&scenario);
    assert!(
        run.nominal
            .iter()
            .all(|signals| (signals.output()[0] - 80.0).abs() < 1e-9)
    );
    assert!(run.first_alarm.is_none() && run.plan.privacy().is_private());
}

#[test]
fn a_stand_in_plant_keeps_the_wiring() {
    let scenario = scenario(&[PROCESS, "[network]\ndelay = 1"]);
    assert_eq!(&scenario.mismatched_plant(0.0).unwrap(), scenario.plant());
    let other = scenario.mismatched_plant(0.1).unwrap();
    assert_eq!(
        other.a().rows_range(2..),
        scenario.plant().a().rows_range(2..)
    );
    let mut worlds = [
        scenario.world(),
        scenario.world_with(scenario.plant()),
        scenario.world_with(&other),
    ]
    .map(Result::unwrap);
    for world in &mut worlds {
        (0..20).for_each(|_| world.actuate(&[30.0]).unwrap());
    }
    let [own, same, off] = worlds.map(|world| world.sense().row());
    assert!(own == same && own != off);
}

#[test]
fn a_setpoint_rests_where_the_output_that_follows_it_does() {
    let plant = "[plant]\ntime = 'discrete'\ndt = 1\nA = 0.5\nB = 0.5\nC = [3, 1]\ny0 = [7, 20]\n";
    for controller in ["K = 0\nKr = 1", "track = 2", "Ki = 0.2\ntrack = 2"] {
        let scenario = scenario(&[plant, "[controller]", controller, STEP]);
        assert_eq!(scenario.reference_at(0), [20.0]);
        assert_abs_diff_eq!(
            run(&scenario)[399].output(),
            &[10.0, 21.0][..],
            epsilon = 1e-9
        );
    }
}

#[test]
fn the_default_detector_forgives_a_pids_model_and_sees_an_attack() {
    let actual = "[true_plant]\nnum = 1.1\ndelay = 0.05\n[[attack]]\nkind = 'bias'\nstart = 300\nvalue = 0.2";
    let run = simulate(&scenario(&[LAG, PI, actual, STEP]));
    assert_eq!(
        (run.first_alarm, &run.caveats[..]),
        (Some(300), &[Caveat::DifferentPlant][..])
    );
}

#[test]
fn each_signal_has_its_own_accuracy() {
    let scenario = scenario(&[LAG, PI, "[accuracy]\nepsilon = 0.05\nresidue = 1e-5", STEP]);
    let plan = scenario.plan().unwrap();
    let budget = plan.budget().unwrap();
    assert!(budget.residue_bound(0) <= 1e-5 && budget.control_bound(0) <= 0.05);
    assert_eq!(
        (scenario.accuracy().control(), scenario.epsilon()),
        (&[0.05][..], 0.05)
    );
}

#[test]
fn small_signals_get_a_finer_accuracy_and_so_a_detector_that_sees() {
    let stage = "[plant]\ntime = 'continuous'\ndt = 0.1\nnum = 1e-6\nden = [1, 1]";
    let run = "[[attack]]\nkind = 'bias'\nstart = 200\nvalue = 1e-7";
    let (step, integral) = (
        STEP.replace("value = 1", "value = 1e-6"),
        "[controller]\nKi = 2e5",
    );
    let small = scenario(&[stage, integral, &step, run]);
    assert_notes(&small, &["made finer", "residue = 5e-9"]);
    assert_eq!(simulate(&small).first_alarm, Some(200));
    assert_notes(
        &scenario(&[stage, &step]),
        &["held within 0.001", "that is coarse"],
    );
}

#[test]
fn a_stiff_controller_gets_anti_windup() {
    let text = std::fs::read_to_string(crate::data("loops/h_infinity/scenario.toml")).unwrap();
    let limited = format!("{text}[actuator]\nmin = -0.2\nmax = 0.2");
    let short = simulate(&parse(&limited));
    assert_eq!(
        (short.first_alarm, &short.caveats[..]),
        (Some(480), &[Caveat::Clipping][..])
    );
    // The controller cancels the plant's lag of 10 s, which clipping brings out again.
    let long = outputs(&run(&parse(
        &limited
            .replace("= 600", "= 12000")
            .replace("= 480", "= 12000"),
    )));
    assert!(long.iter().all(|&output| output < 1.01));
    assert_abs_diff_eq!(long[11999], 1.0, epsilon = 0.01);
}
