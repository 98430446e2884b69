//! Bad input is refused with its line, its cause and its cure.

use encctrl_scenario::Scenario;

use crate::{PLANT, assert_mentions};

#[track_caller]
fn check(text: &str, phrases: &[&str]) {
    assert_mentions(
        &Scenario::parse(text, ".").unwrap_err().to_string(),
        phrases,
    );
}

/// `rest` begins on line 7.
#[track_caller]
fn after_plant(rest: &str, phrases: &[&str]) {
    check(&format!("{PLANT}{rest}"), phrases);
}

#[track_caller]
fn edited(from: &str, to: &str, phrases: &[&str]) {
    check(&PLANT.replace(from, to), phrases);
}

#[test]
fn misspellings() {
    after_plant(
        "[accuracy]\nepsilom = 1",
        &["line 8", "`epsilom`", "did you mean `epsilon`"],
    );
    after_plant("[limit]\nresidue = 1", &["line 7", "did you mean `limits`"]);
    after_plant("[controller]\nkr = 1", &["did you mean `Kr`"]);
    after_plant("steps = 1", &["belongs under [simulation]"]);
    after_plant("[sensor]\ncolour = 1", &["the choices are resolution"]);
    after_plant(
        "[[attack]]\nkind = 'froze'",
        &["line 8", "did you mean `frozen`"],
    );
    edited("dt", "Ts", &["line 3", "did you mean `dt`"]);
    check("version = 2\nnovelty = 1", &["up to version 1", "upgrade"]);
    check("plant = 3", &["must be a section"]);
    check("", &["[plant] needs a model"]);
}

#[test]
fn syntax_from_other_languages() {
    edited(
        "[0, 0.2]",
        "[0; 0.2]",
        &["line 5", "MATLAB matrix in quotes"],
    );
    edited("0.1\n", "0,1\n", &["line 3", "decimal point"]);
    edited("0.1\n", "0.1 % seconds\n", &["comment starts with #"]);
    edited("\"discrete\"", "“discrete”", &["straight quotes"]);
    edited("dt =", "dt\u{a0}=", &["line 3", "no-break space"]);
    edited(
        "[0, 0.2]",
        "[0, .2]",
        &["line 5", "each side of a decimal point"],
    );
    edited("\"discrete\"", "discrete", &["line 2", "text in quotes"]);
    check(
        &format!("```toml\n{PLANT}```"),
        &["line 1", "delete the ``` lines"],
    );
    check(&format!("a = {}", "[".repeat(100_000)), &["not valid TOML"]);
}

#[test]
fn shapes() {
    edited(
        "[0, 0.2]",
        "[0, 0.2, 1]",
        &["line 5", "B has 3 numbers but needs 2 rows"],
    );
    edited("[0, 0.2]", "[[0, 0.2]]", &["B is 1x2", "transpose it"]);
    edited("[0, 0.8]", "[0.8]", &["1 number in row 2 but 2 in row 1"]);
    edited(", [0, 0.8]", "", &["A is 1x2 but must be square"]);
    edited("[1, 0]", "[]", &["C is empty"]);
    after_plant("x0 = [1, 2, 3]", &["x0 has 3 numbers for 2 states"]);
    after_plant(
        "[controller]\nL = '[1 2]'",
        &["line 8", "L is 1x2", "transpose it"],
    );
    after_plant("[limits]\nresidue = [1, 2]", &["2 numbers for 1 residue"]);
    after_plant("[true_plant]\nC = 'eye(2)'", &["2 outputs but [plant] has"]);
}

#[test]
fn numbers() {
    edited("0.8", "nan", &["line 4", "A holds NaN"]);
    edited("0.8", "1e999", &["A holds infinity"]);
    edited("[1, 0]", "'[1 NaN]'", &["line 6", "NaN"]);
    edited("dt = 0.1", "dt = 0", &["dt must be above zero"]);
    after_plant("[detector]\nalpha = nan\neta = 1", &["alpha holds NaN"]);
    after_plant("[noise]\nsensor = -1", &["zero or more"]);
    after_plant(
        "[simulation]\nsteps = 2.5",
        &["whole number, 1 or more, not 2.5"],
    );
    after_plant("[security]\nbits = 80", &["128, 192 or 256"]);
    after_plant("[security]\ndither = false", &["\"auto\", \"off\""]);
}

#[test]
fn models_that_cannot_be_used() {
    after_plant("D = 0.5", &["line 7", "D is not zero", "lag"]);
    after_plant("E = [[1, 2], [2, 4]]", &["E is singular", "explicit"]);
    after_plant("E = [[1, 0], [0, 0]]", &["E is singular"]);
    edited("time = \"discrete\"", "", &["needs `time`"]);
    check(
        "plant = { time = 'continuous', num = 1, den = [1, 1] }",
        &["needs `dt`"],
    );
    check(
        "plant = { time = 'continuous', dt = 1, num = [1, 0, 0], den = [0, 1, 1] }",
        &["improper", "degree 2", "lag"],
    );
    check(
        "plant = { time = 'continuous', dt = 1, num = 0, den = [1, 1] }",
        &["not zero"],
    );
}

#[test]
fn loops_that_cannot_be_stabilised() {
    let unstable = "plant = { time = 'discrete', dt = 1, A = 1.5, B = 1, C = 1 }\n";
    check(
        &format!("{unstable}controller = {{ K = 1, L = 1 }}"),
        &["unstable", "-K", "MATLAB"],
    );
    check(
        &format!("{unstable}controller = {{ K = -1, L = -1 }}"),
        &["unstable", "-L"],
    );
    check(
        &format!("{unstable}true_plant.B = 0.1"),
        &["[true_plant] makes the loop unstable"],
    );
    check(&unstable.replace("B = 1", "B = 0"), &["not stabilisable"]);
    check(&unstable.replace("C = 1", "C = 0"), &["not detectable"]);
    check(
        &format!("{}controller.Q = 0", unstable.replace("1.5", "1")),
        &["Q gives no weight"],
    );
    after_plant(
        "[controller]\nQ = [[1, 2], [2, 1]]",
        &["positive semidefinite"],
    );
    after_plant("[controller]\nQ = [[1, 0.5], [0, 1]]", &["symmetric"]);
}

#[test]
fn keys_that_would_be_ignored() {
    after_plant("num = 1\nden = [1, 0]", &["cannot be combined"]);
    after_plant("[controller]\nK = [0, 0]\nQ = 1", &["K is given"]);
    after_plant(
        "[controller]\nA = 0\nB = 1\nC = 1\nD = 1",
        &["direct term is `Cv`"],
    );
    after_plant(
        "[controller]\nK = [0, 0]\n[limits]\nreference = 1",
        &["takes no reference"],
    );
    after_plant(
        "[detector]\nalpha = 1\neta = 1\nfalse_alarm_rate = 0.1",
        &["keep one"],
    );
    after_plant("[detector]\nalpha = 1", &["needs `eta`"]);
    after_plant(
        "[[attack]]\nkind = 'bias'\nslope = 1",
        &["whose size is `value`"],
    );
    after_plant(
        "[[attack]]\nkind = 'bias'\nvalue = 1\nchannels = 2",
        &["from 1 to 1"],
    );
    after_plant(
        "[[attack]]\nkind = 'replay'\nstart = 10\ndelay = 11",
        &["from 1 to 10"],
    );
    after_plant(
        "[[reference]]\nkind = 'sine'\namplitude = 1\nperiod = 0.5",
        &["steps, not seconds"],
    );
}

#[test]
fn improper_controllers() {
    after_plant(
        "[controller]\nKp = 1\nTd = 3",
        &["line 9", "improper", "`Tf = 0.3`"],
    );
    after_plant("[controller]\nKd = 1\nTf = 0", &["line 8", "improper"]);
    after_plant(
        "[controller]\ntime = 'continuous'\nnum = [1, 2, 1]\nden = [1, 0]",
        &["line 9", "improper", "filter"],
    );
    after_plant(
        "[controller]\nKd = 1\nTf = 0.01\nmethod = 'forward_euler'",
        &["line 9", "more than 0.05 s"],
    );
    after_plant("[controller]\nKp = 1\nKd = 1\nN = 10", &["line 10", "Td/N"]);
}

#[test]
fn keys_from_two_forms() {
    let clash =
        |keys: &str, phrases: &[&str]| after_plant(&format!("[controller]\n{keys}"), phrases);
    clash(
        "Kp = 1\nK = [0, 0]",
        &[
            "line 9",
            "K is for an observer",
            "`Kp` makes this controller a PID",
        ],
    );
    clash(
        "Kp = 1\nnum = 1\nden = 1",
        &["line 8", "Kp is for a PID", "keep one form"],
    );
    clash("Kp = 1\nKi = 1\nTi = 1", &["line 9", "same term"]);
    clash(
        "K = [0, 0]\nL = [0, 0]\nM = [0, 0]",
        &["line 10", "two kinds of estimator"],
    );
    clash(
        "K = [0, 0]\nKi = 1\nKr = 1",
        &["line 10", "cannot be combined with `Ki`"],
    );
    clash("K = [0, 0]\nmethod = 'zoh'", &["line 9", "keep one form"]);
    clash(
        "A = 0\nB = 1\nC = 1\ntime = 'continuous'",
        &["line 11", "input = \"error\""],
    );
    clash(
        "num = 1\nden = 1\ntime = 'discrete'\nmethod = 'zoh'",
        &["line 11", "this one is discrete"],
    );
    clash("num = 1\nden = [1, 0]", &["needs `time`"]);
    clash("Ti = 1", &["line 8", "goes with `Kp`"]);
    clash("Kp = 1\nTf = 1", &["line 9", "no `Kd` or `Td`"]);
    clash("Kp = 1\nKff = 1", &["line 9", "[plant] disturbances"]);
    clash(
        "Kp = 1\nKi = 1\nTt = 1",
        &["line 10", "[actuator] min or max"],
    );
    clash(
        "Kp = 1\nTt = 1\n[actuator]\nmax = 1",
        &["line 9", "no integral"],
    );
    clash(
        "Kp = 1\nKi = 1\nTt = 0.01\n[actuator]\nmax = 1",
        &["line 10", "at least a period"],
    );
    clash("Kp = [1, 2]", &["line 8", "2 numbers for 1 control input"]);
}

#[test]
fn delays_and_algebraic_loops() {
    after_plant("delay = -0.1", &["line 7", "cannot be negative"]);
    after_plant("delay = 0.15", &["line 7", "whole number of its periods"]);
    after_plant("delay = 1e300", &["line 7", "the limit is 1024"]);
    after_plant("delay = [0.1, 0.2]", &["line 7", "2 numbers for 1 input"]);
    after_plant("[network]\ndelay = -1", &["line 8", "zero or more"]);
    after_plant(
        "[network]\ndelay = 300",
        &["line 8", "3000 periods", "in seconds"],
    );
    let direct = "[plant]\ntime = 'discrete'\ndt = 2\nnum = [1, 0]\nden = [1, -0.5]\n";
    check(direct, &["line 4", "algebraic loop", "`delay = 2`"]);
    crate::parse(&format!("{direct}delay = 2"));
}

#[test]
fn transfer_matrices() {
    let with = |keys: &str, phrases: &[&str]| {
        check(
            &format!("[plant]\ntime = 'continuous'\ndt = 1\n{keys}"),
            phrases,
        )
    };
    with(
        "num = [[[1], [2]]]\nden = [[[1, 1]], [[1, 2]]]",
        &["line 5", "2x1", "`num` is 1x2"],
    );
    with(
        "num = [[[1], [2]], [[3]]]\nden = [1, 1]",
        &["line 4", "1 polynomial for output 2"],
    );
    with(
        "num = [[[1], [1, 2, 3]]]\nden = [1, 1]",
        &["from input 2 to output 1", "improper"],
    );
    with(
        "num = [[[1], [2]]]\nden = [1, 1]\nx0 = 1",
        &["line 6", "`y0` and `u0`"],
    );
    with(
        "num = [[[1], [2]]]\nden = [1, 1]\ndisturbances = [1, 2]",
        &["line 6", "none to control"],
    );
    with(
        "num = [[[1], [2]]]\nden = [1, 1]\ndisturbances = 2\nu0 = 50",
        &["line 7", "each of the plant's 2 inputs"],
    );
    with(
        "num = [[[1], [2]]]\nden = [1, 1]\n[controller]\nKp = 1",
        &["line 7", "acts on 2 errors", "disturbances"],
    );
}

#[test]
fn operating_points_outside_the_range() {
    after_plant(
        "u0 = 120\n[actuator]\nmin = 0\nmax = 100",
        &["line 7", "outside the actuator's range of 0 to 100"],
    );
    after_plant("[actuator]\nmin = 4\nmax = 20", &["line 8", "[plant] u0"]);
    after_plant("[actuator]\nmin = 1\nmax = -1", &["line 9", "above `min`"]);
    after_plant("[actuator]\nmin = inf", &["line 8", "infinity"]);
}

#[test]
fn unstable_loops_name_their_pole_and_a_cure() {
    let integrator = "[plant]\ntime = 'continuous'\ndt = 1\nnum = 1\nden = [1, 0]\n[controller]\n";
    let with = |keys: &str, phrases: &[&str]| check(&format!("{integrator}{keys}"), phrases);
    with(
        "Kp = -0.5",
        &["line 7", "worst pole is 1.5", "opposite sign"],
    );
    with(
        "Kp = 1.5\n[network]\ndelay = 1",
        &["line 7", "Without [network] delay"],
    );
    with("K = 0.5\nKi = -0.1", &["line 7", "-K and -Ki"]);
    with("K = -0.5\nKi = -0.1", &["line 7", "sign, -Ki"]);
    with(
        "K = -0.5\nM = -0.5",
        &["line 8", "the estimator unstable", "opposite sign"],
    );

    let blocking = integrator.replace("num = 1\nden = [1, 0]", "num = [1, 0]\nden = [1, 2, 1]");
    check(
        &format!("{blocking}Kp = 1\nKi = 0.1"),
        &["worst pole is 1,", "zero of the plant at s = 0"],
    );

    let hot = format!("{integrator}Kp = 3");
    check(&hot, &["line 7", "worst pole is -2", "`dt = 0.5`"]);
    assert_eq!(
        Scenario::parse(&hot, ".").unwrap_err().workable_period(),
        Some(0.5)
    );
}

#[test]
fn a_failed_design_names_the_mode() {
    let plant =
        "plant = { time = 'continuous', dt = 0.1, A = '[-1 0; 0 2]', B = [1, 1], C = [1, 1] }";
    check(
        &plant.replace("B = [1, 1]", "B = [1, 0]"),
        &["no input moves its mode at 2 "],
    );
    check(
        &plant.replace("C = [1, 1]", "C = [1, 0]"),
        &["no measurement sees its mode at 2 "],
    );
    let drifting = plant
        .replace("0 2]", "0 0]")
        .replace("B = [1, 1]", "B = [1, 0]");
    check(
        &format!("{drifting}\ncontroller.Kp = 1"),
        &["no input moves its mode", "(1 once sampled)"],
    );
}
