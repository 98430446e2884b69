//! MATLAB's objects and v7.3 files. `tests/workspaces/generate.py` writes each fixture in both versions.

use std::path::{Path, PathBuf};

use encctrl_files::ErrorKind::{Ambiguous, Missing, Unsupported};
use encctrl_files::SampleTime::{Continuous, Period, UnknownPeriod};
use encctrl_files::{
    Columns, Dynamics, Formula, Matrices, Model, Result, Signal, TransferFunction, Variables,
};
use nalgebra::Complex;

use crate::{assert_refused, matrix};

pub(crate) fn workspace(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/workspaces")
        .join(file)
}

fn both(name: &str) -> [PathBuf; 2] {
    ["v7", "v73"].map(|version| workspace(&format!("{name}_{version}.mat")))
}

fn variables(name: &str) -> [Variables; 2] {
    both(name).map(|path| Variables::read(path).unwrap())
}

fn attempts(name: &str, read: fn(&Variables) -> Result<Model>) -> [Result<Model>; 2] {
    variables("models").map(|variables| read(&variables.select(name)?))
}

fn alike(attempts: [Result<Model>; 2]) -> Model {
    let [v7, v73] = attempts.map(Result::unwrap);
    assert_eq!(v7, v73);
    v7
}

fn plant(name: &str) -> Model {
    alike(attempts(name, Model::plant))
}

fn controller(name: &str) -> Model {
    alike(attempts(name, |variables| {
        Model::controller(variables).map(Option::unwrap)
    }))
}

fn matrices(model: &Model) -> &Matrices {
    let Dynamics::StateSpace(matrices) = model.dynamics() else {
        panic!("{model:?}")
    };
    matrices
}

fn ratio(model: &Model) -> &TransferFunction {
    let Dynamics::TransferFunction(ratio) = model.dynamics() else {
        panic!("{model:?}")
    };
    ratio
}

fn gains(model: &Model) -> [f64; 6] {
    let Dynamics::Pid(pid) = model.dynamics() else {
        panic!("{model:?}")
    };
    [pid.kp(), pid.ki(), pid.kd(), pid.tf(), pid.b(), pid.c()]
}

#[test]
fn a_state_space_object_keeps_its_delays() {
    let model = plant("delayed");
    let motor = matrices(&model);
    assert_eq!(motor.a(), &matrix(2, &[-10.0, 1.0, -0.02, -2.0]));
    assert_eq!(
        (motor.b(), motor.c()),
        (&matrix(2, &[0.0, 2.0]), Some(&matrix(1, &[1.0, 0.0])))
    );
    assert_eq!(
        (motor.d(), motor.e(), model.sample_time()),
        (None, None, Continuous)
    );
    assert_eq!(model.input_delay(0.1), Some(vec![0.375]));
    assert_eq!((model.name(), model.notes().len()), (Some("delayed"), 0));
    for old_caller in attempts("delayed", Model::from_variables) {
        assert_refused(old_caller, Unsupported, "is not zero");
    }
}

#[test]
fn a_discrete_object_counts_its_delays_in_periods() {
    let model = plant("sampled");
    assert_eq!(
        (model.sample_time(), matrices(&model).a()[0]),
        (Period(120.0), 0.5)
    );
    assert_eq!(
        model.delay(120.0),
        Some(matrix(2, &[120.0, 0.0, 480.0, 360.0]))
    );
    assert_eq!(model.input_delay(120.0), None);
    let nested = plant("rig.inner");
    assert_eq!(
        (nested.sample_time(), nested.input_delay(0.25)),
        (UnknownPeriod, Some(vec![0.5]))
    );
    assert_eq!([plant("inner"), plant("rig")], [nested.clone(), nested]);
}

#[test]
fn every_class_is_converted_to_seconds() {
    let slow = plant("slow");
    let parts = matrices(&slow);
    assert_eq!(
        [
            parts.a()[0],
            parts.b()[0],
            parts.d().unwrap()[0],
            parts.e().unwrap()[0]
        ],
        [-0.05, 0.1, 0.5, 2.0]
    );
    assert_eq!(slow.input_delay(1.0), Some(vec![30.0]));
    assert!(slow.notes()[0].contains("minutes"));

    let column = plant("column");
    let Dynamics::TransferMatrix(entries) = column.dynamics() else {
        panic!("{column:?}")
    };
    let entry = entries.entry(0, 1);
    assert_eq!(
        (entry.numerator(), entry.denominator()),
        (&[-18.9][..], &[1260.0, 1.0][..])
    );
    assert_eq!(
        column.delay(1.0),
        Some(matrix(2, &[60.0, 180.0, 420.0, 180.0]))
    );

    let hourly = plant("hourly");
    assert_eq!(
        (ratio(&hourly).numerator(), ratio(&hourly).denominator()),
        (&[2.0][..], &[1.0, 1.0][..])
    );

    let discrete = controller("discrete");
    assert_eq!(
        (gains(&discrete), discrete.period()),
        ([1.5, 0.5 / 60.0, 24.0, 12.0, 1.0, 1.0], Some(30.0))
    );
    let formulas = Some((Formula::Trapezoidal, Formula::BackwardEuler));
    assert!(matches!(discrete.dynamics(), Dynamics::Pid(pid) if pid.formulas() == formulas));
}

#[test]
fn roots_are_paired_and_multiplied_out() {
    let model = plant("roots");
    assert_eq!(ratio(&model).numerator(), [4.0, 12.0]);
    assert_eq!(ratio(&model).denominator(), [1.0, 6.0, 13.0, 20.0]);
    let poles = [(-1.0, 2.0), (-1.0, -2.0), (-4.0, 0.0)].map(|(re, im)| Complex::new(re, im));
    assert_eq!(ratio(&model).roots().unwrap().poles(), poles);
}

#[test]
fn controllers_come_in_every_form() {
    assert_eq!(
        gains(&controller("standard")),
        [2.0, 0.0, 1.0, 0.05, 1.0, 1.0]
    );
    assert_eq!(
        gains(&controller("weighted")),
        [1.5, 0.5, 0.4, 0.2, 0.5, 0.0]
    );
    let gain = controller("gain");
    assert_eq!(
        (matrices(&gain).a().len(), matrices(&gain).d()),
        (0, Some(&matrix(1, &[2.0, 3.0])))
    );
    assert_eq!(controller("roots"), plant("roots"));
}

#[test]
fn a_property_that_is_left_out_has_its_default() {
    for workspace in variables("defaults") {
        let model = Model::controller(&workspace).unwrap().unwrap();
        assert_eq!(gains(&model), [2.0, 0.0, 3.0, 0.0, 1.0, 1.0]);
        let formulas = Some((Formula::ForwardEuler, Formula::BackwardEuler));
        assert!(matches!(model.dynamics(), Dynamics::Pid(pid) if pid.formulas() == formulas));
    }
}

#[test]
fn what_cannot_be_used_is_named_with_its_line_of_matlab() {
    for (name, words) in [
        ("looped", "converted = absorbDelay(c2d(looped, dt));"),
        ("shifted", "converted = shifted; converted.Offsets = [];"),
        ("strange", "a delay `Transport`"),
        ("fortnightly", "chgTimeUnit"),
        ("lopsided", "-1+2i has no conjugate"),
        ("family", "converted = family(:, :, 1);"),
        ("fitted", "`idproc` object"),
        ("fitted", "converted = tf(fitted);"),
        ("old", "old-style `ss` object"),
        ("old", "ioDelay = totaldelay(old);"),
        ("old", "'ioDelay', 'TimeUnit', 'InternalDelay',"),
    ] {
        for attempt in attempts(name, Model::plant) {
            assert_refused(attempt, Unsupported, words);
        }
    }
    for attempt in attempts("standard", Model::plant) {
        assert_refused(attempt, Missing, "no plant");
    }
}

#[test]
fn a_workspace_gives_its_plant_and_its_controller() {
    for workspace in variables("loop") {
        assert_eq!(
            (
                workspace.plant_name().unwrap(),
                workspace.controller_name().unwrap()
            ),
            (Some("G"), Some("C"))
        );
        let plant = Model::plant(&workspace).unwrap();
        assert_eq!(
            (ratio(&plant).denominator(), plant.input_delay(1.0)),
            (&[3.0, 4.0, 1.0][..], Some(vec![0.25]))
        );
        assert!(plant.notes()[0].contains("the file's G; it also holds C, T"));
        let controller = Model::controller(&workspace).unwrap().unwrap();
        assert_eq!(gains(&controller), [1.5, 0.5, 0.4, 0.2, 1.0, 1.0]);
        assert_refused(
            workspace.require("G"),
            Unsupported,
            "name it with `variable`",
        );
    }
    for workspace in variables("models") {
        assert_refused(Model::plant(&workspace), Ambiguous, "could be the plant");
        assert_refused(
            Model::controller(&workspace),
            Ambiguous,
            "could be the controller",
        );
    }
}

#[test]
fn plain_variables_read_alike_in_both_versions() {
    for workspace in variables("plain") {
        // `time` is in double quotes, which makes it an object.
        let model = Model::plant(&workspace).unwrap();
        assert_eq!(
            (model.sample_time(), model.period()),
            (Continuous, Some(0.1))
        );
        assert_eq!(matrices(&model), matrices(&plant("delayed")));
        assert_eq!(workspace.text("title"), Some("Prüfstand"));
        assert_eq!(
            (
                workspace.require("on").unwrap().scalar(),
                workspace.get("K").unwrap()
            ),
            (Some(1.0), None)
        );
        assert_refused(workspace.get("poles"), Unsupported, "complex");
        let ramp: Vec<_> = (0..3000).map(f64::from).collect();
        assert_eq!(
            workspace.require("ramp").unwrap().into_matrix(),
            matrix(1000, &ramp)
        );
        let pair = Model::plant(&workspace.select("pair").unwrap()).unwrap();
        let Dynamics::TransferMatrix(pair) = pair.dynamics() else {
            panic!("{pair:?}")
        };
        assert_eq!(
            (
                pair.outputs(),
                pair.inputs(),
                pair.entry(0, 1).denominator()
            ),
            (1, 2, &[1.0, 4.0, 5.0][..])
        );
    }
}

#[test]
fn simulink_logs_are_signals() {
    for path in both("log") {
        let log = Signal::read(path, Columns::count(1)).unwrap();
        assert_eq!(
            (log.values(), log.time()),
            (&[1.0, 2.0, 3.0][..], Some(&[0.0, 0.5, 1.0][..]))
        );
    }
    for path in both("scope") {
        let scope = Signal::read(&path, Columns::all()).unwrap();
        assert_eq!(
            (scope.row(0), scope.row(2), scope.time()),
            (&[1.0, 4.0, 7.0][..], &[3.0, 6.0, 9.0][..], None)
        );
        assert_eq!(
            Signal::read(&path, Columns::chosen(["2"]))
                .unwrap()
                .values(),
            [4.0, 5.0, 6.0]
        );
    }
    // The number beside a timeseries is not taken for the signal.
    for path in both("series") {
        assert_refused(
            Signal::read(path, Columns::count(1)),
            Unsupported,
            "time = y.Time; values = y.Data;",
        );
    }
}
