//! `encctrl init`, through the binary.

#![allow(clippy::unwrap_used, reason = "a test's helpers may panic")]

use std::fs;
use std::path::Path;
use std::process::Command;

use encctrl_scenario::{NominalLoop, Scenario};
use tempfile::TempDir;

const SPRING: &str = r#""A": [[0, 1], [-2, -3]], "B": [0, 1]"#;

struct Folder(TempDir);

impl Folder {
    /// A folder whose `model.json` has these fields.
    fn with(fields: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::write(folder.0.path().join("model.json"), format!("{{{fields}}}")).unwrap();
        folder
    }

    /// Runs the binary here, checks its exit status and gives its standard error.
    #[track_caller]
    fn run(&self, arguments: &[&str], status: i32) -> String {
        let output = Command::new(env!("CARGO_BIN_EXE_encctrl"))
            .current_dir(&self.0)
            .args(arguments)
            .output()
            .unwrap();
        let errors = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{errors}");
        errors
    }

    #[track_caller]
    fn init(&self, flags: &[&str], status: i32) -> String {
        self.run(&[&["init", "model.json"], flags].concat(), status)
    }

    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn scenario(&self) -> Scenario {
        Scenario::load(self.0.path().join("scenario.toml")).unwrap()
    }
}

#[test]
fn the_scenario_runs_as_it_is_and_catches_its_attack() {
    let folder = Folder::with(&format!(r#"{SPRING}, "C": [1, 0], "Ts": 0"#));
    assert_eq!(folder.init(&["--dt", "0.1"], 0), "");
    assert!(!folder.text("scenario.toml").contains("ASSUMED"));
    folder.run(&["simulate", "scenario.toml", "--out", "out"], 0);
    let trace = folder.text("out/trace.csv");
    let alarm = trace
        .lines()
        .next()
        .unwrap()
        .split(',')
        .position(|name| name == "alarm")
        .unwrap();
    let first_alarm = trace
        .lines()
        .skip(1)
        .position(|row| row.split(',').nth(alarm) == Some("1"));
    assert_eq!(
        first_alarm.map(|step| step as u64),
        folder.scenario().attack_start()
    );
}

#[test]
fn every_commented_key_is_a_real_one() {
    let folder = Folder::with(&format!(r#"{SPRING}, "C": [1, 0]"#));
    folder.init(&[], 0);
    let opened = |line: &str| {
        let key = line
            .strip_prefix("# ")
            .filter(|rest| rest.split(' ').nth(1) == Some("=") && !rest.contains('"'));
        format!("{}\n", key.unwrap_or(line))
    };
    let text: String = folder.text("scenario.toml").lines().map(opened).collect();
    assert!(text.contains("\nQn = ") && text.contains("\nresidue = "));
    Scenario::parse(&text, &folder.0).unwrap();
}

#[test]
fn assumptions_are_printed_and_marked() {
    let folder = Folder::with(SPRING);
    let warnings = folder.init(&[], 0);
    for words in [
        "time = \"continuous\"",
        "--time",
        "dt = 0.1",
        "--dt",
        "C = I",
        "--measure",
    ] {
        assert!(warnings.contains(words), "{warnings}");
    }
    assert_eq!(folder.text("scenario.toml").matches("# ASSUMED").count(), 3);
    assert_eq!(folder.scenario().plant().outputs(), 2);

    let sampled = Folder::with(r#""A": [[1, 0.1], [0, 0.9]], "B": [0, 0.1], "C": [1, 0]"#);
    assert!(sampled.init(&[], 0).contains("assumed time = \"discrete\""));
    assert_eq!(sampled.scenario().plant().a()[(1, 1)], 0.9);
    let doubtful = Folder::with(r#""A": -0.5, "B": 1, "C": 1, "dt": 0.1"#);
    assert!(
        doubtful
            .init(&[], 0)
            .contains("look like a continuous model's")
    );
}

#[test]
fn flags_replace_assumptions() {
    let folder = Folder::with(&format!(
        r#""fast": {{{SPRING}}}, "slow": {{"num": 1, "den": [1, 1]}}"#
    ));
    assert_eq!(
        folder.init(
            &[
                "--variable",
                "fast",
                "--time",
                "continuous",
                "--dt",
                "0.05",
                "--measure",
                "1"
            ],
            0
        ),
        ""
    );
    let scenario = folder.scenario();
    assert_eq!(
        (scenario.plant().dt(), scenario.plant().c().as_slice()),
        (0.05, &[1.0, 0.0][..])
    );
    folder.init(&["--variable", "slow", "--force"], 0);
    assert_eq!(folder.scenario().plant().states(), 1);
}

#[test]
fn the_path_to_the_model_is_relative_to_the_scenario() {
    let folder = Folder::with(SPRING);
    let name = "Prüfstand #2's.json";
    fs::rename(
        folder.0.path().join("model.json"),
        folder.0.path().join(name),
    )
    .unwrap();
    folder.run(&["init", name, "--out", "runs/first/"], 0);
    assert!(
        folder
            .text("runs/first/scenario.toml")
            .contains(&format!("\"../../{name}\""))
    );
    Scenario::load(folder.0.path().join("runs/first/scenario.toml")).unwrap();
}

#[test]
fn nothing_is_overwritten_unasked() {
    let folder = Folder::with(SPRING);
    fs::write(folder.0.path().join("scenario.toml"), "mine").unwrap();
    assert!(folder.init(&[], 2).contains("--force"));
    assert_eq!(folder.text("scenario.toml"), "mine");
    assert!(
        folder
            .init(&["--out", "./model.json", "--force"], 2)
            .contains("the model itself")
    );
    assert!(folder.text("model.json").contains(SPRING));
}

#[test]
fn a_refusal_names_its_cause_and_writes_nothing() {
    for (fields, flags, words) in [
        (r#""A": 1"#, &[][..], "no model"),
        (
            r#""A": 0.5, "B": 1, "C": 1, "D": 2, "Ts": 1"#,
            &[],
            "is not zero",
        ),
        (
            r#""A": "diag([3 -1])", "B": [0, 1], "C": [1, 1]"#,
            &[],
            "not stabilisable",
        ),
        (r#""A": "eye(200)", "B": "ones(200, 1)""#, &[], "200 states"),
        (
            r#""A": 0.5, "B": 1, "Ts": 0.1"#,
            &["--time", "continuous"],
            "marks its model as discrete",
        ),
        (
            r#""A": 0.5, "B": 1, "Ts": 0.1"#,
            &["--dt", "0.2"],
            "sampled every 0.1 s",
        ),
        (SPRING, &["--measure", "3"], "states are 1 to 2"),
        (SPRING, &["--dt", "-1"], "positive number"),
    ] {
        let folder = Folder::with(fields);
        let errors = folder.init(&[flags, &["--out", "new/scenario.toml"]].concat(), 2);
        assert!(errors.contains(words), "{errors}");
        assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 1);
    }
}

const LAG: &str = r#"{"num": 2, "den": [3, 4, 1], "Ts": 0, "InputDelay": 0.25}"#;

#[test]
fn a_matlab_workspace_gives_its_plant_and_its_pid() {
    let folder = Folder::with("");
    let saved = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/workspace.mat");
    fs::copy(saved, folder.0.path().join("loop.mat")).unwrap();
    let notes = folder.run(&["init", "loop.mat", "--dt", "0.05"], 0);
    assert!(
        notes.contains("plant is the file's G") && notes.contains("controller is the file's C"),
        "{notes}"
    );
    let typed = "[plant]\ntime = 'continuous'\ndt = 0.05\nnum = [2]\nden = [3, 4, 1]\ndelay = 0.25\n\
                 [controller]\nKp = 1.5\nKi = 0.5\nKd = 0.4\nTf = 0.2\n\
                 [noise]\nsensor = 0.005\n[simulation]\nseed = 1\n[[reference]]\nkind = 'step'\nstart = 10\nvalue = 1\n";
    let controls = |scenario: &Scenario| -> Vec<f64> {
        let mut nominal = NominalLoop::new(scenario).unwrap();
        (0..100)
            .map(|_| nominal.step().unwrap().control()[0])
            .collect()
    };
    assert_eq!(
        controls(&folder.scenario()),
        controls(&Scenario::parse(typed, "").unwrap())
    );

    folder.run(&["init", "loop.mat", "--design", "--force"], 0);
    assert!(folder.scenario().gains().is_some());
    folder.scenario().plan().unwrap();
}

#[test]
fn a_discrete_controller_sets_the_period() {
    let folder = Folder::with(&format!(
        r#""G": {LAG}, "C": {{"num": [0.5, -0.48], "den": [1, -1], "Ts": 0.125}}"#
    ));
    assert!(!folder.init(&[], 0).contains("assumed"));
    assert_eq!(folder.scenario().plant().dt(), 0.125);
}

#[test]
fn a_controller_that_will_not_do_is_named_with_the_flags_that_replace_it() {
    let gain = |gain| format!(r#"{{"num": {gain}, "den": 1, "Ts": 0}}"#);
    let folder = Folder::with(&format!(
        r#""G": {LAG}, "C1": {}, "C2": {}"#,
        gain(1),
        gain(-5)
    ));
    assert!(
        folder
            .init(&[], 2)
            .contains("(C1, C2) could be the controller; choose one with --controller")
    );
    let refusal = folder.init(&["--controller", "C2"], 2);
    assert!(
        refusal.contains("unstable") && refusal.contains("--design"),
        "{refusal}"
    );
    assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 1);
    folder.init(&["--controller", "C1"], 0);
    folder.scenario().plan().unwrap();
}

#[test]
fn a_period_that_does_not_plan_is_answered_with_one_that_does() {
    let folder = Folder::with(&format!(
        r#""G": {LAG}, "C": {{"num": 4, "den": 1, "Ts": 0}}"#
    ));
    let refusal = folder.init(&["--dt", "3"], 2);
    let (_, period) = refusal.trim().rsplit_once("--dt ").expect(&refusal);
    folder.init(&["--dt", period], 0);
    folder.scenario().plan().unwrap();
}

#[test]
fn a_pid_with_no_filter_is_given_one_that_is_marked() {
    let folder = Folder::with("");
    let saved = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/unfiltered.mat");
    fs::copy(saved, folder.0.path().join("loop.mat")).unwrap();
    // A tenth of Kd / Kp = 0.4 / 1.5.
    assert!(
        folder
            .run(&["init", "loop.mat", "--dt", "0.05"], 0)
            .contains("assumed Tf = 0.027")
    );
    assert_eq!(folder.text("scenario.toml").matches("# ASSUMED").count(), 1);
    folder.scenario().plan().unwrap();
}
