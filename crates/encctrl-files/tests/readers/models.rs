//! Which variables make the model, and what they say about time.

use encctrl_files::ErrorKind::{Ambiguous, Invalid, Missing, Unsupported};
use encctrl_files::SampleTime::{Continuous, Period, UnknownPeriod, Unstated};
use encctrl_files::{Dynamics, Matrices, Model, Result, Variables};

use crate::{assert_refused, file, fixture, matrix};

fn read(fields: &str) -> Result<Model> {
    Model::read(file(format!("{{{fields}}}")))
}

fn with(fields: &str) -> Result<Model> {
    read(&format!(
        r#""A": [[0, 1], [2, 3]], "B": [0, 1], "C": [1, 0], {fields}"#
    ))
}

fn matrices(model: Result<Model>) -> Matrices {
    match model.unwrap().dynamics() {
        Dynamics::StateSpace(matrices) => matrices.clone(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn direct_terms_and_descriptors_are_never_ignored() {
    assert_eq!(matrices(with(r#""D": 0.5"#)).d(), Some(&matrix(1, &[0.5])));
    assert_eq!(
        matrices(with(r#""E": "2*eye(2)""#)).e(),
        Some(&matrix(2, &[2.0, 0.0, 0.0, 2.0]))
    );
    assert_eq!(
        matrices(read(r#""ABCD": [[1, 2], [3, 4]], "nx": 1"#)).d(),
        Some(&matrix(1, &[4.0]))
    );
    assert_refused(
        with(r#""E": [0, 1]"#),
        Invalid,
        "E is 2 x 1, but must be 2 x 2",
    );
    assert_refused(with(r#""d": 0.5"#), Ambiguous, "d may be the direct term");
    assert_refused(
        with(r#""InputDelay": 0.2"#),
        Unsupported,
        "InputDelay is not zero",
    );
}

#[test]
fn a_saved_workspace_may_reuse_the_letters() {
    let plant = matrices(with(
        r#""a": 9, "b": 0.1, "c": 3, "e": [1, 2, 3], "controller": {"D": 4}"#,
    ));
    assert_eq!((plant.a().nrows(), plant.d(), plant.e()), (2, None, None));
}

#[test]
fn shapes_must_agree() {
    assert_refused(
        read(r#""A": [1, 2], "B": 1"#),
        Invalid,
        "A is 2 x 1, but must be square",
    );
    assert_refused(
        read(r#""A": "eye(2)", "B": [[1, 2]]"#),
        Invalid,
        "B is 1 x 2",
    );
    assert_refused(
        read(r#""A": 1, "B": 1, "C": [[1, 2]]"#),
        Invalid,
        "C is 1 x 2",
    );
    assert_refused(read(r#""ABCD": "eye(3)""#), Invalid, "needs nx");
    assert_refused(read(r#""ABCD": "eye(3)", "nx": 3"#), Invalid, "from 1 to 2");
    assert_refused(read(r#""A": 1, "K": 2"#), Missing, "the file holds A, K");
    let scalar = matrices(read(r#""A": 1, "B": [1, 2], "C": [1, 2, 3]"#));
    assert_eq!(
        (scalar.b().shape(), scalar.c().unwrap().shape()),
        ((1, 2), (3, 1))
    );
}

#[test]
fn several_models_need_a_choice() {
    let two = |first: &str| {
        read(&format!(
            r#""{first}": {{"A": 1, "B": 2}}, "other": {{"A": 3, "B": 4}}"#
        ))
    };
    assert_refused(two("slow"), Ambiguous, "several models (other, slow)");
    assert_eq!(matrices(two("plant")).a()[0], 1.0);
}

#[test]
fn time_is_only_what_the_file_says() {
    for (fields, sample_time, period) in [
        (r#""dt": null"#, Unstated, None),
        (r#""Ts": 0"#, Continuous, None),
        (r#""Ts": -1"#, UnknownPeriod, None),
        (r#""dt": true"#, UnknownPeriod, None),
        (r#""dt": 1"#, Period(1.0), Some(1.0)),
        (r#""Ts": 0, "dt": 0.1"#, Continuous, Some(0.1)),
        (r#""time": "Continuous", "dt": 0.1"#, Continuous, Some(0.1)),
        (r#""time": [0, 1, 2], "Ts": 0.1"#, Period(0.1), Some(0.1)),
        (r#""Ad": 1, "Bd": 1, "Ts": 0.1"#, Unstated, Some(0.1)),
    ] {
        let model = with(fields).unwrap();
        assert_eq!(
            (model.sample_time(), model.period()),
            (sample_time, period),
            "{fields}"
        );
    }
    assert_eq!(
        read(r#""Ad": 1, "Bd": 1, "C": 1"#).unwrap().sample_time(),
        UnknownPeriod
    );
    assert_eq!(
        Model::read(fixture("no_period.npz")).unwrap().sample_time(),
        UnknownPeriod
    );
    assert_refused(
        with(r#""Ts": 0.1, "dt": 0.2"#),
        Ambiguous,
        "Ts is 0.1 but dt is 0.2",
    );
    assert_refused(with(r#""Ts": -2"#), Invalid, "Ts must be one number");
}

#[test]
fn transfer_functions_are_unwrapped() {
    for model in [
        Model::read(fixture("tfdata.mat")),
        read(r#""num": [[[0, 2]]], "den": [1, 3]"#),
    ] {
        let Dynamics::TransferFunction(ratio) = model.unwrap().dynamics().clone() else {
            panic!("no transfer function")
        };
        assert_eq!(
            (ratio.numerator(), ratio.denominator()),
            (&[0.0, 2.0][..], &[1.0, 3.0][..])
        );
    }
    assert_eq!(
        with(r#""x0": [[1], [2]]"#).unwrap().initial_state(),
        Some(&[1.0, 2.0][..])
    );
}

fn variables(fields: &str) -> Variables {
    Variables::read(file(format!("{{{fields}}}"))).unwrap()
}

fn lag(fields: &str) -> Result<Model> {
    Model::plant(&variables(&format!(r#""num": 1, "den": [2, 1], {fields}"#)))
}

#[test]
fn a_word_about_time_is_understood_or_refused() {
    for fields in [
        r#""time": "continuous-time""#,
        r#""continuous": true"#,
        r#""discrete": 0"#,
    ] {
        assert_eq!(
            lag(&format!(r#"{fields}, "dt": 0.1"#))
                .unwrap()
                .sample_time(),
            Continuous
        );
    }
    for (fields, kind, words) in [
        (
            r#""time": "cont", "dt": 0.1"#,
            Invalid,
            "\"cont\" is not understood",
        ),
        (
            r#""time": ["continuous", "s"], "dt": 0.1"#,
            Unsupported,
            "time: it is not understood",
        ),
        (
            r#""time": true, "dt": 0.1"#,
            Unsupported,
            "time: it is not understood",
        ),
        (
            r#""time": "discrete", "continuous": true"#,
            Ambiguous,
            "both continuous and discrete",
        ),
        (
            r#""time": "continuous", "Ts": -1"#,
            Ambiguous,
            "marks the model as discrete",
        ),
        (r#""TimeUnit": "minutes""#, Ambiguous, "save Ts beside it"),
        (r#""Variable": "w""#, Unsupported, "use s, z or z^-1"),
    ] {
        assert_refused(lag(fields), kind, words);
    }
}

#[test]
fn a_plain_delay_is_used_or_refused() {
    for (fields, seconds) in [
        (r#""Ts": 0, "InputDelay": 2, "OutputDelay": 0.5"#, 2.5),
        (r#""Ts": 0.25, "ioDelay": 2, "InternalDelay": []"#, 0.5),
        (r#""Ts": 0, "IODelay": 2, "TimeUnit": "minutes""#, 120.0),
        (r#""input_delay": 0.5"#, 0.5),
        (r#""Ts": 0, "dead_time": 3"#, 3.0),
        (r#""delay": 0"#, 0.0),
    ] {
        assert_eq!(
            lag(fields).unwrap().input_delay(0.25),
            Some(vec![seconds]),
            "{fields}"
        );
    }
    for (fields, kind, words) in [
        (
            r#""InputDelay": 2"#,
            Ambiguous,
            "in seconds if the model is continuous",
        ),
        (
            r#""Ts": 0.1, "InputDelay": 0.2"#,
            Invalid,
            "whole number of periods",
        ),
        (r#""Ts": 0.1, "delay": 2"#, Ambiguous, "call it InputDelay"),
        (
            r#""Ts": 0, "Delay": {"Input": 2}"#,
            Unsupported,
            "Delay.Input is in a struct",
        ),
        (r#""Ts": 0, "InputDelay": -1"#, Invalid, "negative"),
        (r#""Ts": 0, "InputDelay": [1, 2]"#, Invalid, "does not fit"),
        (r#""Ts": 0, "InternalDelay": 1"#, Unsupported, "absorbDelay"),
    ] {
        assert_refused(lag(fields), kind, words);
    }
}

#[test]
fn nested_polynomials_are_a_transfer_matrix() {
    let model =
        read(r#""num": [[[1], [2]], [[3], [4]]], "den": [[[1, 5], [1, 6, 7]], [[1, 8], [1]]]"#)
            .unwrap();
    let Dynamics::TransferMatrix(entries) = model.dynamics() else {
        panic!("{model:?}")
    };
    let entry = entries.entry(0, 1);
    assert_eq!(
        (entry.numerator(), entry.denominator()),
        (&[2.0][..], &[1.0, 6.0, 7.0][..])
    );
    assert_refused(
        read(r#""num": [[[1], [2]]], "den": [1, 5]"#),
        Invalid,
        "num has 1 x 2 polynomials",
    );
    let filter = lag(r#""Variable": "z^-1""#).unwrap();
    assert!(
        matches!(filter.dynamics(), Dynamics::TransferFunction(ratio) if ratio.numerator() == [1.0, 0.0])
    );
}

#[test]
fn gains_are_not_taken_for_a_controller_that_acts_on_the_error() {
    let lead = r#"{"num": [2, 1], "den": [1, 1]}"#;
    let name = |fields: String| {
        Model::controller(&variables(&fields)).map(|model| Some(model?.name()?.to_owned()))
    };
    assert_eq!(
        name(format!(r#""G": {lead}, "C_lead": {lead}"#))
            .unwrap()
            .unwrap(),
        "C_lead"
    );
    assert_eq!(
        name(format!(r#""anything": {lead}"#)).unwrap().unwrap(),
        "anything"
    );
    assert_eq!(
        name(format!(r#""G": {lead}, "K": [1, 2], "L": [3, 4]"#)).unwrap(),
        None
    );
    assert_refused(
        name(format!(r#""C": {lead}, "K": 1, "L": 3"#)),
        Ambiguous,
        "may be gains",
    );
    assert_refused(
        name(format!(r#""G": {lead}, "H": {lead}"#)),
        Ambiguous,
        "(G, H)",
    );
}
