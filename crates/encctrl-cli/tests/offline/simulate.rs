//! `plan` and `simulate`.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::{Desk, columns, unwrapped};

const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data");
const SIMULATE: [&str; 4] = ["simulate", "s.toml", "--out", "out"];
const EPSILON: f64 = 1e-3;

fn largest_difference(one: &[f64], other: &[f64]) -> f64 {
    assert_eq!(one.len(), other.len());
    one.iter()
        .zip(other)
        .map(|(one, other)| (one - other).abs())
        .max_by(f64::total_cmp)
        .unwrap()
}

#[test]
fn traces_match_python_control() {
    for (scenario, expected, delay) in [
        ("example:two_mass_spring", "two_mass_spring.csv", 2),
        (
            "example:two_mass_private_setpoint",
            "two_mass_private_setpoint.csv",
            4,
        ),
        (
            &format!("{DATA}/batch_reactor/scenario.toml"),
            "batch_reactor/expected.csv",
            1,
        ),
    ] {
        let desk = Desk::new();
        desk.succeed(&["simulate", scenario, "--out", "out"]);
        let trace = desk.trace();
        let mut errors = [0.0_f64; 2];
        for (name, expected) in columns(&Path::new(DATA).join(expected)) {
            let tolerance = if name == "cusum" {
                20.0 * EPSILON
            } else {
                EPSILON
            };
            assert!(
                largest_difference(&trace[&name], &expected) <= tolerance,
                "{scenario}: {name}"
            );
            if let Some(nominal) = trace.get(&format!("{name}_nominal")) {
                assert!(
                    largest_difference(nominal, &expected) < 1e-5,
                    "{scenario}: {name}_nominal"
                );
                let error = &mut errors[usize::from(name.starts_with('r'))];
                *error = error.max(largest_difference(&trace[&name], nominal));
            }
        }
        let figure = |key| desk.summary(key).as_f64().unwrap();
        assert_eq!(
            errors,
            [figure("max_control_error"), figure("max_residue_error")]
        );
        assert!(
            errors
                .iter()
                .all(|&error| error > 0.0 && error <= figure("error_bound"))
        );
        assert!(figure("error_bound") <= EPSILON);
        assert_eq!(
            [figure("security_bits"), figure("limit_events")],
            [128.0, 0.0]
        );
        assert_eq!(desk.summary("detection_delay"), delay, "{scenario}");
        assert!(desk.path("out/report.html").is_file());
    }
}

#[test]
fn a_plan_is_one_json_object_and_an_exposed_loop_is_warned_of() {
    let desk = Desk::new();
    let exposed = desk.succeed(&["plan", "example:two_mass_spring", "--json"]);
    let plan: Value = serde_json::from_str(&exposed.stdout).unwrap();
    assert_eq!(
        (&plan["lwe_dimension"], &plan["security_bits"]),
        (&2048.into(), &128.into())
    );
    let modulus: u128 = plan["modulus"].as_str().unwrap().parse().unwrap();
    assert_eq!(plan["modulus_bits"], modulus.ilog2() + 1);
    assert!(exposed.stderr.starts_with("warning: exposed"));

    let private = desk.succeed(&["plan", "example:two_mass_private_setpoint"]);
    assert!(unwrapped(&private.stdout).contains("hides its reference"));
    assert_eq!(private.stderr, "");
}

#[test]
fn both_protocols_give_one_trace_of_absolute_clipped_values() {
    let desk = Desk::with_scenario(
        "y0 = 350\nu0 = 40\noutput_names = ['<b>oven']\n[controller]\nKp = 0.5\nKi = 0.5\n\
         [actuator]\nmin = 0\nmax = 41.05\n[noise]\nsensor = 0.01\n[simulation]\nsteps = 300\n\
         [[reference]]\nkind = 'step'\nvalue = 1\nstart = 5\n[[reference]]\nkind = 'step'\nvalue = 1\nstart = 5\nend = 100",
    );
    let [first, second] = ["1", "2"].map(|protocol| {
        desk.succeed(&[&SIMULATE[..], &["--protocol", protocol]].concat());
        assert_eq!(desk.summary("parties")["protocol"].to_string(), protocol);
        (
            desk.trace(),
            desk.summary("control_bytes").as_u64().unwrap(),
        )
    });
    assert_eq!(first.0, second.0);
    assert!(first.1 > 10_000 && second.1 < 128);
    let (trace, _) = second;
    assert!(!trace.contains_key("y2") && (trace["y1"][299] - 351.0).abs() < 0.05);
    let clipped = trace["u1"].iter().filter(|&&u| u == 41.05).count();
    assert!(clipped > 0 && desk.summary("clipped_steps") == clipped);
    let page = fs::read_to_string(desk.path("out/report.html")).unwrap();
    for phrase in [
        "max 41.05",
        "&lt;b&gt;oven y1",
        "at 1% of model error",
        "at 10% of model error",
    ] {
        assert!(page.contains(phrase), "{phrase}");
    }
    desk.refuse(&[&SIMULATE[..], &["--protocol", "3"]].concat(), "1 or 2");
}

#[test]
fn a_run_repeats_exactly_and_so_do_its_pasted_gains() {
    let rest = "[noise]\nsensor = 0.01\n[simulation]\nsteps = 50\n[[reference]]\nkind = 'step'\nvalue = 1\n";
    let designed = Desk::with_scenario(rest);
    let pasted =
        Desk::with_scenario(&(designed.succeed(&["plan", "s.toml", "--gains"]).stdout + rest));
    assert!(designed.succeed(&SIMULATE).stderr.contains("K is designed"));
    assert!(!pasted.succeed(&SIMULATE).stderr.contains("is designed"));
    assert_eq!(designed.trace(), pasted.trace());
}

#[test]
fn a_signal_far_past_its_limit_is_saturated_and_the_loop_recovers() {
    for spike in ["1e3", "-1e12", "1e300"] {
        let desk = Desk::with_scenario(&format!(
            "[limits]\nmeasurement = 2\nresidue = 1\nreference = 1\n[simulation]\nsteps = 400
            [[reference]]\nkind = 'step'\nvalue = 0.5\n[[attack]]\nkind = 'bias'\nvalue = {spike}\nstart = 100\nend = 105"
        ));
        let outcome = desk.succeed(&SIMULATE);
        assert!(unwrapped(&outcome.stdout).contains("does not cover this run"));
        assert!(desk.summary("limit_events").as_u64().unwrap() >= 5);
        let trace = desk.trace();
        assert_eq!(trace["alarm"][99..101], [0.0, 1.0]);
        assert!(trace["u1"].iter().all(|u| u.abs() < 100.0), "{spike}");
        assert!((trace["y1"][399] - 0.5).abs() < EPSILON, "{spike}");
    }
}

#[test]
fn a_replay_is_outside_the_bound() {
    let outcome = Desk::new().succeed(&["simulate", "example:dc_motor", "--out", "out"]);
    assert!(
        unwrapped(&outcome.stdout).contains("replayed or frozen sensor"),
        "{}",
        outcome.stdout
    );
}

#[test]
fn a_plant_that_runs_away_fails_and_keeps_its_trace() {
    let desk = Desk::new();
    let scenario = "plant = { time = 'discrete', dt = 1, A = 3, B = 1, C = 1, x0 = 1 }\nattack = [{ kind = 'frozen', start = 1 }]";
    fs::write(desk.path("s.toml"), scenario).unwrap();
    let outcome = desk.run(&SIMULATE);
    assert_eq!(outcome.status, Some(1), "{}", outcome.stderr);
    assert!(outcome.stderr.contains("ran away"));
    assert!((100..1000).contains(&desk.trace()["step"].len()));
}

#[test]
fn refused_input_exits_2_and_writes_nothing() {
    for (rest, phrase) in [
        ("x0 = [1, 2, 3]", "3 numbers for 2 states"),
        ("x0 = nan", "NaN"),
        (
            "[accuracy]\nepsilom = 1",
            "s.toml, line 8: unknown key `epsilom`",
        ),
        ("[accuracy]\nepsilon = 1e-30", "cannot be met"),
        ("[controller]\nK = [3, 3]", "-K"),
        ("[simulation]\nattack = 'gone.csv'", "gone.csv"),
    ] {
        let desk = Desk::with_scenario(rest);
        desk.refuse(&SIMULATE, phrase);
        assert!(!desk.path("out").exists());
    }
    let desk = Desk::with_scenario("");
    desk.refuse(&["plan", "gone.toml"], "gone.toml");
    desk.refuse(&["plan", "example:gone"], "two_mass_spring");
    desk.refuse(&["simulate", "s.toml", "--out", "s.toml"], "is a file");
}
