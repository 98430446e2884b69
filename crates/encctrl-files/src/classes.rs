//! MATLAB's classes: which are models, which can be read, and the lines that convert the others.

const PID: [&str; 4] = ["pid", "pidstd", "pid2", "pidstd2"];
const LINEAR: [&str; 3] = ["ss", "tf", "zpk"];

pub(crate) fn is_pid(class: &str) -> bool {
    PID.contains(&class)
}

pub(crate) fn is_readable(class: &str) -> bool {
    is_pid(class) || LINEAR.contains(&class)
}

/// Whether this is a model of some kind, readable or not.
pub(crate) fn is_model(class: &str) -> bool {
    is_readable(class) || conversion(class).is_some()
}

/// An expression that makes a readable model of one called `{}`, and keeps its delays.
fn conversion(class: &str) -> Option<&'static str> {
    Some(match class {
        "idtf" | "idpoly" | "idproc" | "tunableTF" | "ltiblock.tf" => "tf({})",
        "idss" | "idgrey" | "genss" | "uss" | "tunableSS" | "tunableGain" | "ltiblock.ss"
        | "ltiblock.gain" => "ss({})",
        "tunablePID" | "ltiblock.pid" => "pid({})",
        "tunablePID2" | "ltiblock.pid2" => "pid2({})",
        "sparss" | "mechss" => "full({})",
        "frd" | "idfrd" => "ss(ssest({}, 'best'))",
        "genfrd" | "ufrd" => "ss(ssest(frd({}), 'best'))",
        "ltvss" => "psample({}, 0)",
        _ => return None,
    })
}

/// The lines that save `expression` as a model.
pub(crate) fn save_model(expression: &str) -> String {
    format!("\n    converted = {expression};\n    save('converted.mat', 'converted', '-v7');")
}

/// What to do with the object `name`, which cannot be used as it is.
pub(crate) fn cure(name: &str, class: &str) -> String {
    if let Some(expression) = conversion(class) {
        return format!(
            "convert it in MATLAB with{}",
            save_model(&expression.replace("{}", name))
        );
    }
    if is_readable(class) {
        // ssdata sets every delay to zero, so the delays are saved beside the matrices.
        let (line, more) = match class {
            "ss" => (
                format!(" InternalDelay = {name}.InternalDelay;"),
                " 'InternalDelay',",
            ),
            _ => (String::new(), ""),
        };
        return format!(
            "in MATLAB, save its matrices and its delays with\n    \
             ioDelay = totaldelay({name}); TimeUnit = {name}.TimeUnit;{line}\n    \
             [A, B, C, D, Ts] = ssdata({name});\n    \
             save('converted.mat', 'A', 'B', 'C', 'D', 'Ts', 'ioDelay', 'TimeUnit',{more} '-v7');"
        );
    }
    let series = |series: &str| {
        format!(
            "time = {series}.Time; values = {series}.Data;\n    \
             save('converted.mat', 'time', 'values', '-v7');"
        )
    };
    let lines = match class {
        "timeseries" => series(name),
        "Simulink.SimulationData.Signal" => series(&format!("{name}.Values")),
        "Simulink.SimulationData.Dataset" => series(&format!("{name}{{1}}.Values")),
        "Simulink.SimulationOutput" => series(&format!("{name}.simout")),
        "table" => format!("writetable({name}, 'converted.csv');"),
        "timetable" => format!(
            "time = seconds({name}.Properties.RowTimes); values = {name}.Variables;\n    \
             save('converted.mat', 'time', 'values', '-v7');"
        ),
        "duration" => format!("{name} = seconds({name});"),
        "Simulink.Parameter" => format!("{name} = {name}.Value;"),
        "sym" | "umat" | "realp" | "genmat" | "gpuArray" | "embedded.fi" => {
            format!("{name} = double({name});")
        }
        _ => return "save its numbers as plain matrices".to_owned(),
    };
    format!("convert it in MATLAB with\n    {lines}")
}
