//! Many loops at 10 Hz on one or two controller processes. Their sensors take turns evenly.

use std::collections::HashSet;
use std::io::{BufReader, Write};
use std::net::{Shutdown, TcpStream};
use std::time::{Duration, Instant};
use std::{fs, iter, thread};

use crate::client::Client;
use crate::fleet::Fleet;
use crate::link::Packet;
use crate::process::Process;
use crate::site::Site;
use crate::timing::{Delays, print_headings};

const PERIOD: Duration = Duration::from_millis(100);
const STEPS: usize = 60;

/// The sensors go in this many groups a period.
const TURNS: usize = 50;

/// How long a new controller's challenges are answered, at least. It repeats them sooner than this.
const SETTLE: Duration = Duration::from_secs(1);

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
        "broker | loops at 10 Hz | {} | controller, MiB | kB a loop | controller, cores | broker, cores",
        Delays::HEADINGS
    ));
    let base = measure(&Site::new(PERIOD), 1, Controllers::One).memory;
    let row = |name: &str, site: Site, loops: usize| {
        let outcome = measure(&site, loops, Controllers::One);
        let (delays, [controller, broker]) = (outcome.delays, outcome.loads);
        let each = outcome.memory.saturating_sub(base) as f64 * 1.024 / (loops - 1) as f64;
        let memory = outcome.memory >> 10;
        println!(
            "| {name} | {loops} | {delays} | {memory} | {each:.1} | {controller:.2} | {broker:.2} |"
        );
    };
    for loops in [500, 1000, 2000, 3000, 5000] {
        row("mosquitto", Site::new(PERIOD), loops);
    }
    // It reads and writes many packets at a time, which shows what the controller can do.
    for loops in [5000, 10_000] {
        row(
            "`encctrl broker`",
            Site::new(PERIOD).with_own_broker(),
            loops,
        );
    }
}

pub(crate) fn two_processes() {
    print_headings(&format!("500 loops at 10 Hz | {}", Delays::HEADINGS));
    for (name, controllers) in [
        ("two processes with half each", Controllers::Halves),
        ("two with all, and one is killed", Controllers::Takeover),
    ] {
        println!(
            "| {name} | {} |",
            measure(&Site::new(PERIOD), 500, controllers).delays
        );
    }
}

fn measure(site: &Site, loops: usize, controllers: Controllers) -> Outcome {
    let mut fleet = Fleet::new(site, loops, STEPS);
    let names: Vec<_> = (0..loops).map(|index| index.to_string()).collect();
    let mut start = |names: &[String]| start_controller(site, names, &mut fleet);
    let mut processes: Vec<Process> = match controllers {
        Controllers::One => vec![start(&names)],
        Controllers::Halves => names.chunks(loops.div_ceil(2)).map(start).collect(),
        Controllers::Takeover => vec![start(&names), start(&names)],
    };
    fleet.introduce();

    // A delay counts from the moment when the measurement was due, so a broker that lags adds to it.
    let (mut measured, mut turns) = (Vec::new(), Vec::new());
    for turn in 0..STEPS * TURNS {
        let (due, mut packets) = (PERIOD.mul_f64(turn as f64 / TURNS as f64), Vec::new());
        for index in turn % TURNS * loops / TURNS..(turn % TURNS + 1) * loops / TURNS {
            fleet.measure(index, due, &mut packets);
            measured.push(due);
        }
        turns.push((due, packets));
    }

    let Client(mut sensors) = Client::connect(&site.url);
    let Client(actuators) = Client::subscribed(&site.url, "encctrl/+/actuator");
    let busy = |processes: &[Process]| [processes.last().unwrap(), &site.broker].map(cpu_time);
    let (busy_before, began) = (busy(&processes), Instant::now());
    let listening = actuators.try_clone().unwrap();
    let listener = thread::spawn(move || record(listening, began));
    for (turn, (due, packets)) in turns.iter().enumerate() {
        thread::sleep(due.saturating_sub(began.elapsed()));
        sensors.write_all(packets).unwrap();
        if matches!(controllers, Controllers::Takeover) && turn == turns.len() / 2 {
            processes[0].child.kill().unwrap();
        }
    }
    let (busy_after, length) = (busy(&processes), began.elapsed());
    thread::sleep(PERIOD);
    actuators.shutdown(Shutdown::Both).unwrap();

    let mut delays = vec![None; measured.len()];
    for (at, reply) in listener.join().unwrap() {
        if let Some((index, step)) = fleet.apply(&reply, at) {
            let place = step * loops + index;
            delays[place] = Some(at - measured[place]);
        }
    }
    Outcome {
        delays: Delays(delays),
        memory: processes.last().unwrap().peak_memory().unwrap(),
        loads: [0, 1].map(|i| (busy_after[i] - busy_before[i]).div_duration_f64(length)),
    }
}

/// Starts a process for these loops, and answers its challenge to each of their sensors.
fn start_controller(site: &Site, names: &[String], fleet: &mut Fleet) -> Process {
    let Client(mut socket) = Client::subscribed(&site.url, "encctrl/+/sensor");
    let controller = site.role(&format!("controller {}", names.join(" ")), &site.url);
    let mut challenges = BufReader::new(socket.try_clone().unwrap());
    // An earlier controller may be challenging too, so go on for a while after the last loop's turn.
    let mut unanswered: HashSet<usize> = names.iter().map(|name| name.parse().unwrap()).collect();
    let began = Instant::now();
    while !unanswered.is_empty() || began.elapsed() < SETTLE {
        let challenge = Packet::read(&mut challenges).unwrap();
        let (index, answer) = fleet.answer(&challenge);
        socket.write_all(&answer).unwrap();
        unanswered.remove(&index);
    }
    controller
}

/// Each packet that comes, with its time, until the socket is shut.
fn record(socket: TcpStream, began: Instant) -> Vec<(Duration, Packet)> {
    let mut socket = BufReader::with_capacity(1 << 16, socket);
    iter::from_fn(|| Packet::read(&mut socket).map(|packet| (began.elapsed(), packet))).collect()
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
