//! `encctrl demo`.

mod crew;
mod rig;
mod steps;

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result};
use encctrl_net::mqtt::LoopbackBroker;
use encctrl_net::{Provisioning, Role, Traffic};
use encctrl_report::Recorder;
use encctrl_scenario::{Error, NominalLoop, Scenario};

pub(crate) use self::crew::Program;
use self::rig::{Pace, Rig};
use crate::exit::OrRefuse;
use crate::input::{self, ProtocolArg, ScenarioArg};
use crate::network::broker::{self, Login, Url};
use crate::network::time;
use crate::progress::Progress;
use crate::{console, recording};

/// Run the plant and the four roles as separate processes, through an MQTT broker
///
/// It writes the same files as `simulate`. Its keys are new and never touch the disk, and no process
/// outlives it.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  encctrl demo example:two_mass_private_setpoint --out out
  encctrl demo scenario.toml --out out --real-time
  encctrl demo scenario.toml --out out --broker mqtts://localhost --ca-file ca.pem --user plant")]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArg,
    /// The folder for trace.csv, summary.json and report.html
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// The broker: mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS [default: one of its own]
    #[arg(long, value_name = "URL")]
    broker: Option<Url>,
    /// Keep the plant's own rate, so that a late control input is missed [default: lockstep]
    #[arg(long)]
    real_time: bool,
    #[command(flatten)]
    protocol: ProtocolArg,
    #[command(flatten)]
    login: Login,
}

pub(crate) fn run(args: Args, program: Program) -> Result<()> {
    let own_broker;
    let connect = match &args.broker {
        Some(url) => args.login.for_children(url)?,
        None => {
            own_broker = LoopbackBroker::start(0).context("cannot start a broker")?;
            broker::without_login(own_broker.url())
        }
    };
    let scenario = args.scenario.load()?;
    let plan = input::plan(&scenario)?;
    let protocol = args.protocol.get();
    let parties = input::survey(&scenario, &plan, protocol);
    let frame = |role| Traffic::of(&plan, protocol, role).step_frame_bytes();
    let monitor = scenario.detector().or_refuse()?;
    let run = encctrl_report::Run::of_scenario(args.scenario.title(&scenario), &scenario, &monitor)
        .with_parties(parties)
        .over_network(frame(Role::Sensor), frame(Role::Controller));
    let mut recorder = recording::start(&args.out, &plan, run)?;

    // Demos that share a broker must not share topics.
    let name = format!("demo-{:016x}", RandomState::new().hash_one(Instant::now())).parse()?;
    let state = scenario.law().initial_state();
    let files = Provisioning::for_protocol(protocol, name, &plan, state, &monitor).or_refuse()?;
    let pace = match args.real_time {
        true => Pace::Every(time::period(plan.dt())),
        false => Pace::Lockstep,
    };
    let mut rig = Rig::start(program, args.scenario.path(), &files, pace, &connect)?;
    drop(files);

    let runaway = match drive(&scenario, &mut rig, &mut recorder) {
        Ok(()) => None,
        // The steps that led up to it are what the user needs to see.
        Err(error) if error.downcast_ref().is_some_and(Error::is_runaway) => Some(error),
        Err(error) => return Err(error),
    };
    rig.finish(&mut recorder)?;
    let shown = console::line(recorder.finish()?);
    runaway.map_or(shown, |error| Err(error.context("the run stopped early")))
}

fn drive(scenario: &Scenario, rig: &mut Rig, recorder: &mut Recorder) -> Result<()> {
    // This copy of the plant's process tells the unencrypted loop how each measurement was rounded.
    let mut world = scenario.world_at_plant()?;
    let mut nominal = NominalLoop::new(scenario)?;
    // The last step's value reaches the plant only after the network's delay.
    let periods = scenario.steps() + scenario.wiring().delay_steps() as u64;
    let mut progress = Progress::new(periods);
    for _ in 0..periods {
        let control = rig.step(nominal.step_beside(world.sense())?, recorder)?;
        world.actuate(&control)?;
        rig.actuate(&control)?;
        progress.advance();
    }
    Ok(())
}
