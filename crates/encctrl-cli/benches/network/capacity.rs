//! Many loops at 10 Hz on one or two controller processes. Their sensors share a thread of this
//! process and take turns evenly, and their actuators share another.

use std::fs;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use encctrl::{Protocol, Twin};
use encctrl_net::mqtt::{Activity, Broker, Host};
use encctrl_net::{
    ActuatorNode, ActuatorOptions, Event, Provisioning, RoleFile, SensorNode, Source,
};

use crate::process::Process;
use crate::site::Site;
use crate::timing::{Delays, print_headings};

const PERIOD: Duration = Duration::from_millis(100);
const STEPS: usize = 80;

/// The sensors go in this many groups a period.
const TURNS: usize = 100;

/// How long the roles get to join their sessions. They challenge at least every 2 s.
const SETTLE: Duration = Duration::from_secs(3);

/// The measurement and the reference of every step. Each control input is held to the twin's.
const INPUTS: [f64; 2] = [0.1, 0.5];

#[derive(Clone, Copy)]
enum Controllers {
    One,
    /// Two, each with half of the loops.
    Halves,
    /// Two with all of the loops. The first is killed half way through.
    Takeover,
}

struct Outcome {
    delays: Delays,
    /// The most memory that the last controller held, in KiB.
    memory: u64,
    /// The share of a core that the last controller and the broker used.
    loads: [f64; 2],
}

pub(crate) fn one_process() {
    print_headings(&format!(
        "loops at 10 Hz | {} | controller, MiB | kB a loop | controller, cores | mosquitto, cores",
        Delays::HEADINGS
    ));
    let base = measure(1, Controllers::One).memory;
    for loops in [500, 1000, 2000, 3000, 5000] {
        let Outcome {
            delays,
            memory,
            loads: [controller, broker],
        } = measure(loops, Controllers::One);
        let each = memory.saturating_sub(base) as f64 * 1.024 / (loops - 1) as f64;
        let memory = memory >> 10;
        println!("| {loops} | {delays} | {memory} | {each:.1} | {controller:.2} | {broker:.2} |");
    }
}

pub(crate) fn two_processes() {
    print_headings(&format!("500 loops at 10 Hz | {}", Delays::HEADINGS));
    for (name, controllers) in [
        ("two processes with half each", Controllers::Halves),
        ("two with all, and one is killed", Controllers::Takeover),
    ] {
        println!("| {name} | {} |", measure(500, controllers).delays);
    }
}

fn measure(loops: usize, controllers: Controllers) -> Outcome {
    let site = Site::new(PERIOD, "");
    let (plan, monitor) = (
        site.scenario.plan().unwrap(),
        site.scenario.detector().unwrap(),
    );
    let names: Vec<_> = (0..loops).map(|index| index.to_string()).collect();
    let provision = |name: &String| {
        let files =
            Provisioning::for_protocol(Protocol::V2, name.parse().unwrap(), &plan, &[], &monitor);
        let (files, options) = (files.unwrap(), ActuatorOptions::default());
        fs::write(site.folder().join(name), files.controller().to_bytes()).unwrap();
        let actuator = ActuatorNode::new(files.actuator(), &options, Duration::ZERO);
        (SensorNode::new(files.sensor()).unwrap(), actuator.unwrap())
    };
    let (sensors, actuators): (Vec<_>, Vec<_>) = names.iter().map(provision).unzip();
    let start = |names: &[String]| site.role(&format!("controller {}", names.join(" ")), &site.url);
    let mut processes: Vec<Process> = match controllers {
        Controllers::One => vec![start(&names)],
        Controllers::Halves => names.chunks(loops.div_ceil(2)).map(start).collect(),
        Controllers::Takeover => vec![start(&names), start(&names)],
    };

    let mut twin = Twin::new(&plan, &[]).unwrap();
    let (y, s) = INPUTS.split_at(1);
    let expected = Vec::from_iter((0..STEPS).map(|_| twin.step(y, s).unwrap().control()[0]));
    let broker: Broker = site.url.parse().unwrap();
    let (stop, stopped) = mpsc::channel::<()>();
    let actuators = Host::connect(&broker, actuators).unwrap();
    let epsilon = site.scenario.epsilon();
    let listener = thread::spawn(move || listen(actuators, &expected, epsilon, &stopped));

    let mut sensors = Host::<_, ()>::connect(&broker, sensors).unwrap();
    let idle = |host: &mut Host<_>, until| while host.wait_until(until).unwrap().is_some() {};
    idle(&mut sensors, Instant::now() + SETTLE);
    let busy = |processes: &[Process]| [processes.last().unwrap(), &site.broker].map(cpu_time);
    let (began, busy_before) = (Instant::now(), busy(&processes));
    // A delay counts from the moment when the measurement was due, so a sensor that lags adds to it.
    let mut sent = Vec::new();
    for turn in 0..STEPS * TURNS {
        let due = began + PERIOD.mul_f64(turn as f64 / TURNS as f64);
        idle(&mut sensors, due);
        let group = turn % TURNS * loops / TURNS..(turn % TURNS + 1) * loops / TURNS;
        sent.extend(group.clone().map(|_| due));
        let at = sensors.clock(due);
        sensors.with_nodes(group, |node, out| {
            node.measure(at, y, s, out).unwrap();
        });
        if matches!(controllers, Controllers::Takeover) && turn == STEPS * TURNS / 2 {
            processes[0].child.kill().unwrap();
        }
    }
    let (busy_after, length) = (busy(&processes), began.elapsed());
    idle(&mut sensors, Instant::now() + 2 * PERIOD);
    drop(stop);

    let mut delays = vec![None; sent.len()];
    for (index, step, at) in listener.join().unwrap() {
        let place = step * loops + index;
        delays[place] = Some(at - sent[place]);
    }
    Outcome {
        delays: Delays(delays),
        memory: processes.last().unwrap().peak_memory().unwrap(),
        loads: [0, 1].map(|i| (busy_after[i] - busy_before[i]).div_duration_f64(length)),
    }
}

/// The processor time that a process has used, on Linux, which counts it in hundredths of a second.
fn cpu_time(process: &Process) -> Duration {
    let stat = fs::read_to_string(format!("/proc/{}/stat", process.child.id())).unwrap();
    let user_and_system = stat
        .rsplit(") ")
        .next()
        .unwrap()
        .split(' ')
        .skip(11)
        .take(2);
    Duration::from_millis(
        user_and_system
            .map(|ticks| 10 * ticks.parse::<u64>().unwrap())
            .sum(),
    )
}

/// The loop, the step and the time of each value that the actuators give, until they are stopped.
fn listen(
    mut actuators: Host<ActuatorNode>,
    expected: &[f64],
    epsilon: f64,
    stopped: &mpsc::Receiver<()>,
) -> Vec<(usize, usize, Instant)> {
    let mut applied = Vec::new();
    while stopped.try_recv() == Err(mpsc::TryRecvError::Empty) {
        if let Some(Activity::Event(index, event)) =
            actuators.wait_until(Instant::now() + PERIOD).unwrap()
            && let Event::Command { values, source, .. } = event
            && let Source::Controller { step, .. } = source
        {
            let step = usize::try_from(step).unwrap();
            assert!((values[0] - expected[step]).abs() < epsilon);
            applied.push((index, step, Instant::now()));
        }
    }
    applied
}
