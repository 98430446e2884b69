//! `encctrl init`.

mod choices;
mod fit;
mod paths;
mod template;
mod waiting;

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use encctrl_files::{Model, SampleTime, Variables};
use encctrl_scenario::Time;

use crate::console;
use crate::exit::{OrRefuse, refuse};
use choices::Choice;
use template::{Controller, Template};
use waiting::Waiting;

/// Write a commented scenario for your model, ready to simulate
///
/// The plant and the controller are found by their classes and names. With no controller in the file, one
/// is designed. What the file leaves open is assumed: each assumption is printed, and marked ASSUMED in the
/// scenario. A scenario that cannot be planned is not written.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  encctrl init workspace.mat
  encctrl init workspace.mat --plant G2 --controller C_lead --dt 0.01
  encctrl init plant.npz --time continuous --dt 0.01 --measure 1,3 --out rig.toml")]
pub(crate) struct Args {
    /// A MAT-file with ss, tf, zpk or pid objects; or a MAT, .npz or JSON file with A, B and C, or num and den
    model: PathBuf,
    /// The scenario to write, or a folder for scenario.toml
    #[arg(long, short, value_name = "FILE", default_value = "scenario.toml")]
    out: PathBuf,
    /// Whether A gives the state's derivative or the next state, if the file does not say
    #[arg(long)]
    time: Option<TimeFlag>,
    /// The loop's sample period
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    dt: Option<f64>,
    /// The states that sensors measure, counted from 1, in place of the file's C
    #[arg(long, value_name = "STATES", value_delimiter = ',')]
    measure: Vec<usize>,
    /// The object or struct that is the plant, if the file has several
    #[arg(long, visible_alias = "variable", value_name = "NAME")]
    plant: Option<String>,
    /// The object or struct that is the controller
    #[arg(long, value_name = "NAME")]
    controller: Option<String>,
    /// Design a controller, even if the file has one
    #[arg(long, conflicts_with = "controller")]
    design: bool,
    /// Replace the scenario if it exists
    #[arg(long)]
    force: bool,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum TimeFlag {
    Continuous,
    Discrete,
}

impl From<TimeFlag> for Time {
    fn from(flag: TimeFlag) -> Self {
        match flag {
            TimeFlag::Continuous => Self::Continuous,
            TimeFlag::Discrete => Self::Discrete,
        }
    }
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    let seconds = text
        .parse::<f64>()
        .ok()
        .filter(|&seconds| seconds.is_finite() && seconds > 0.0);
    seconds.ok_or("give a positive number of seconds, such as 0.01")
}

pub(crate) fn run(args: Args) -> Result<()> {
    let out = destination(&args)?;
    let waiting = Waiting::new("reading the model");
    let variables = Variables::read(&args.model).or_refuse()?;
    let plant = choices::plant(&variables, args.plant.as_deref())?;
    let controller = if args.design {
        None
    } else {
        choices::controller(&variables, args.controller.as_deref(), &plant)?
    };
    let mut template = first_template(&args, &variables, &plant, controller.as_ref())?;
    let fitted = settle_clock(&mut template, &args, &plant, controller.as_ref()).and_then(
        |period_is_free| {
            fit::fit(&mut template, period_is_free, &waiting)
                .map_err(|error| cause(&error, &args, &template))
        },
    );
    drop(waiting);
    if let Err(error) = fitted {
        // An assumption may be at fault. A period that failed was never chosen.
        let assumptions = template
            .warnings()
            .filter(|warning| !warning.contains("--dt"));
        assumptions.for_each(|warning| console::remark("warning", warning));
        let model = args.model.display();
        return Err(error.context(format!("cannot make a scenario that runs from {model}")))
            .or_refuse();
    }

    let folder = paths::folder_of(&out);
    fs::create_dir_all(folder)
        .with_context(|| format!("cannot create {}", folder.display()))
        .or_refuse()?;
    template.file = paths::relative(&args.model, folder)?;
    paths::write(&out, &template.to_string(), args.force)
        .with_context(|| format!("cannot write {}", out.display()))?;
    template
        .warnings()
        .for_each(|warning| console::remark("warning", warning));
    for note in fitted.iter().flat_map(|scenario| scenario.planning_notes()) {
        console::remark("warning", note);
    }
    for note in notes(&args, &template, &plant, controller.as_ref()) {
        console::remark("note", note);
    }
    let shown = out.display().to_string();
    let word = if shown.contains(' ') {
        format!("\"{shown}\"")
    } else {
        shown.clone()
    };
    console::line(format_args!(
        "Wrote {shown}. Run it with\n\n    encctrl simulate {word} --out out"
    ))
}

/// The scenario as far as the flags and the file decide it, with stand-ins for the time and the period.
fn first_template(
    args: &Args,
    variables: &Variables,
    plant: &Model,
    controller: Option<&Model>,
) -> Result<Template> {
    let controller = match controller.and_then(|model| Some((model, model.name()?))) {
        Some((model, name)) => Controller::InFile {
            variable: name.to_owned(),
            filter_time: choices::filter_time(model),
        },
        None => Controller::Observer {
            file_has_gains: ["K", "L"]
                .iter()
                .all(|gain| matches!(variables.get(gain), Ok(Some(_)))),
        },
    };
    Ok(Template {
        name: args
            .model
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned(),
        file: paths::text_of(&args.model)?,
        variable: plant.name().map(str::to_owned),
        time: Choice::given(
            choices::time(plant, args.time.map(Time::from))?.unwrap_or(Time::Continuous),
        ),
        dt: Choice::given(1.0),
        output_matrix: choices::output_matrix(plant.dynamics(), &args.measure)?,
        file_has_delay: plant.delay(1.0).is_some(),
        has_reference: matches!(controller, Controller::InFile { .. }),
        controller,
        attack_start: fit::ATTACK_STEPS.0,
    })
}

/// Decides the time, and the period if anything fixes it. Says whether the period is still free.
fn settle_clock(
    template: &mut Template,
    args: &Args,
    plant: &Model,
    controller: Option<&Model>,
) -> Result<bool> {
    let period = args
        .dt
        .or(plant.period())
        .or(controller.and_then(Model::period));
    template.dt.value = period.unwrap_or(1.0);
    if args.time.is_none() && plant.sample_time() != SampleTime::Continuous {
        let likely = fit::draft(template).and_then(|draft| draft.likely_time());
        let likely = likely.map_err(|error| cause(&error, args, template))?;
        if plant.sample_time() == SampleTime::Unstated {
            let reason = format!(
                "the file does not say, and its poles look like a {} model's",
                choices::word(likely)
            );
            template.time = Choice::assumed(likely, reason);
        } else if likely == Time::Continuous {
            console::remark(
                "warning",
                "the file marks its model as discrete, but its poles look like a continuous model's; \
                 if it is one, save it with a sample time of 0 and give --dt",
            );
        }
    }
    let is_free = period.is_none() && template.time.value == Time::Continuous;
    if is_free && controller.is_some_and(|model| model.sample_time() == SampleTime::UnknownPeriod) {
        return Err(anyhow!(
            "the controller is discrete and has no sample time; give it with --dt"
        ));
    }
    if period.is_none() {
        let reason = if is_free {
            "and this one suits the loop"
        } else {
            "so time is counted in steps"
        };
        template.dt.assumed = Some(format!("the file has no sample time, {reason}"));
    }
    Ok(is_free)
}

/// The error without its place, which is in a file that nobody has seen, and with the flags that cure it.
fn cause(error: &encctrl_scenario::Error, args: &Args, template: &Template) -> anyhow::Error {
    let mut message = error.cause();
    if let Some(period) = error.workable_period() {
        message += &format!(". Run init with --dt {period}");
    } else if let Controller::InFile { variable, .. } = &template.controller {
        let other = if args.controller.is_none() {
            "name another with --controller, or "
        } else {
            ""
        };
        message += &format!(
            ". The controller is the file's {variable}; {other}have one designed with --design"
        );
    }
    anyhow!(message)
}

/// What was taken from the file, where the user did not say.
fn notes(
    args: &Args,
    template: &Template,
    plant: &Model,
    controller: Option<&Model>,
) -> Vec<String> {
    let mut notes = Vec::new();
    if let (Some(name), None) = (plant.name(), &args.plant) {
        notes.push(format!(
            "the plant is the file's {name}; --plant names another"
        ));
    }
    match &template.controller {
        Controller::InFile { variable, .. } if args.controller.is_none() => {
            notes.push(format!(
                "the controller is the file's {variable}; --controller names another"
            ));
        }
        Controller::Observer {
            file_has_gains: true,
        } => notes.push(
            "the file's K and L are not used; [controller] in the scenario says how to use them"
                .to_owned(),
        ),
        Controller::Observer { .. }
            if plant.name().is_some() && args.plant.is_none() && !args.design =>
        {
            notes.push("no model in the file is a PID or named as a controller, so one is designed; --controller names your own".to_owned());
        }
        _ => {}
    }
    let of_models = plant
        .notes()
        .iter()
        .chain(controller.into_iter().flat_map(Model::notes));
    notes.extend(of_models.map(|note| note.replace("`variable`", "--plant")));
    notes.dedup();
    notes
}

fn destination(args: &Args) -> Result<PathBuf> {
    let is_folder = args.out.is_dir()
        || args
            .out
            .to_string_lossy()
            .ends_with(std::path::is_separator);
    let out = if is_folder {
        args.out.join("scenario.toml")
    } else {
        args.out.clone()
    };
    if out
        .canonicalize()
        .is_ok_and(|out| args.model.canonicalize().is_ok_and(|model| model == out))
    {
        return refuse(format_args!(
            "{} is the model itself; name another file with --out",
            out.display()
        ));
    }
    if out.symlink_metadata().is_ok() && !args.force {
        return refuse(format_args!(
            "{} already exists; name another file with --out, or replace it with --force",
            out.display()
        ));
    }
    Ok(out)
}
