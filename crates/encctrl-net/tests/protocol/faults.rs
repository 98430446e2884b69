//! Long runs on a bad network. The testbed holds every value to the integer twin, bit for bit.

use std::collections::BTreeMap;
use std::time::Duration;

use encctrl::Protocol;
use encctrl_net::{Cause, Provisioning, Refusal, Role, RoleFile, SensorOptions, Start};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use crate::loops::{provision, provision_delayed};
use crate::testbed::{HOP, PERIOD, Packet, ROLES, Testbed};

/// Each stretch of this many steps has one outage and one restart.
const STRETCH: usize = 500;

/// Two windows, while the faults go on: the figure that docs/deployment.md states.
const RESUMES_WITHIN: usize = 16;

struct BadNetwork {
    rng: ChaCha8Rng,
    is_down: bool,
    /// The latest frames, and a sample of all.
    recent: Vec<Packet>,
    archive: Vec<Packet>,
}

impl BadNetwork {
    fn below(&mut self, bound: usize) -> usize {
        self.rng.next_u32() as usize % bound
    }

    fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    fn delay(&mut self) -> Duration {
        let longest = if self.percent(5) { 3 * PERIOD } else { 4 * HOP };
        HOP + longest.mul_f64(self.below(1000) as f64 / 1000.0)
    }

    fn carry(&mut self, packet: Packet) -> Vec<Packet> {
        let (place, is_kept) = (self.below(256), self.percent(2));
        for shelf in [Some(&mut self.recent), is_kept.then_some(&mut self.archive)]
            .into_iter()
            .flatten()
        {
            match shelf.get_mut(place) {
                Some(slot) => *slot = packet.clone(),
                None => shelf.push(packet.clone()),
            }
        }
        if self.is_down || self.percent(10) {
            return Vec::new();
        }
        let mut arriving = vec![packet; if self.percent(5) { 2 } else { 1 }];
        if self.percent(2) {
            let bit = self.below(8 * arriving[0].bytes.len());
            arriving[0].bytes[bit / 8] ^= 1 << (bit % 8);
        }
        if self.percent(5) {
            let (is_old, is_misdirected, role) =
                (self.percent(50), self.percent(20), self.below(4));
            let shelf = if is_old { &self.archive } else { &self.recent };
            if let Some(mut replay) = shelf
                .get(place.reverse_bits() >> (usize::BITS - 8))
                .cloned()
            {
                replay.to = if is_misdirected {
                    ROLES[role]
                } else {
                    replay.to
                };
                arriving.push(replay);
            }
        }
        for packet in &mut arriving {
            packet.delay = self.delay();
        }
        arriving
    }
}

#[test]
fn protocol_1_gives_no_wrong_value_and_resumes() {
    endure(&provision(Protocol::V1), 100_000);
}

#[test]
fn protocol_2_gives_no_wrong_value_and_resumes() {
    endure_without_growth(100_000);
}

#[test]
fn a_delayed_loop_gives_no_wrong_value_and_resumes() {
    endure(&provision_delayed(Protocol::V2, 3), 20_000);
}

#[test]
#[ignore = "takes about a minute"]
fn a_million_steps_give_no_wrong_value_and_no_growth() {
    endure_without_growth(1_000_000);
}

fn endure_without_growth(steps: usize) {
    let files = provision(Protocol::V2);
    let held = allocation_counter::measure(|| endure(&files, steps)).bytes_max;
    println!("the four nodes and the testbed together held at most {held} bytes");
    assert!(held < 1 << 20);
}

fn endure(files: &Provisioning, steps: usize) {
    let window = files.sensor().plan().window();
    let delay = files.sensor().plan().wiring().delay_steps();
    let mut bed = Testbed::new(files);
    let mut network = BadNetwork {
        rng: ChaCha8Rng::seed_from_u64(5),
        is_down: false,
        recent: Vec::new(),
        archive: Vec::new(),
    };
    let mut refusals = BTreeMap::new();
    let (mut steps_up, mut controlled, mut gaps, mut silences) = (0, 0, 0, 0);
    let mut resumed = 0;
    // Steps in a row that the actuator, and the detector, missed while the network was up.
    let (mut missed, mut most_missed) = ([0, 0], 0);

    for stretch in 0..steps / STRETCH {
        let outage = 100..100 + window + 1 + network.below(4 * window);
        for step in 0..STRETCH {
            network.is_down = outage.contains(&step);
            if step == 300 {
                // Three sensors in four resume, and must go on as the twin does.
                bed.sensor_options = SensorOptions::default().resume(stretch % 16 != 0);
                bed.restart(ROLES[stretch % 4]);
            }
            let period = bed.step(&mut |packet| network.carry(packet));
            for (missed, served) in missed.iter_mut().zip([period.controlled, period.observed]) {
                *missed = if served || network.is_down {
                    0
                } else {
                    *missed + 1
                };
                most_missed = most_missed.max(*missed);
            }
            resumed += usize::from(period.start == Some(Start::Resumed));
            steps_up += usize::from(!network.is_down);
            controlled += usize::from(period.controlled);
            for (_, refusal) in period.refusals {
                *refusals.entry(refusal).or_insert(0) += 1;
            }
            for alarm in period.alarms.iter().filter(|alarm| alarm.is_raised()) {
                gaps += usize::from(matches!(alarm.cause(), Cause::Gap { .. }));
                silences += usize::from(alarm.cause() == Cause::Silence);
            }
        }
    }
    println!("{controlled} of {steps_up} steps controlled, at most {most_missed} missed in a row");
    println!("{gaps} gaps, {silences} silences, refusals {refusals:?}");

    println!("{resumed} resumed, {} values unchecked", bed.unchecked);

    assert!(most_missed <= RESUMES_WITHIN + delay);
    assert!(
        bed.unchecked == 0
            && bed
                .refusals(Role::Actuator)
                .iter()
                .all(|(why, _)| !matches!(why, Refusal::WrongSum | Refusal::BadTicket))
    );
    if files.protocol() != Protocol::V1 {
        assert!(resumed >= steps / STRETCH / 6);
    }
    // A step needs two frames, and each is lost, late or damaged about 15% of the time.
    assert!(controlled * 10 > steps_up * 7);
    assert!(gaps >= steps / STRETCH && silences >= steps / STRETCH / 2);
    for refusal in [
        Refusal::NotAuthentic,
        Refusal::Replayed,
        Refusal::Stale,
        Refusal::UnknownSession,
    ] {
        assert!(
            refusals[&refusal] > steps / 1000,
            "{refusal:?} was barely tried"
        );
    }
}
