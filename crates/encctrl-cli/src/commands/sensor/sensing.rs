//! Taking a plant's rows to the sensor's node.

use std::collections::VecDeque;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use encctrl::{Saturation, Wiring};
use encctrl_net::{Event, SensorNode};

use super::references::References;
use crate::console;
use crate::exit::refuse;
use crate::network::log::Recurring;
use crate::network::port::Input;
use crate::network::reports::Sent;
use crate::network::row::{self, Received, Row};
use crate::network::station::{Next, Station};
use crate::network::time::{PaceCheck, readable};

/// The first rows wait this long for the broker, and then this long for the other roles to join.
const WAIT_FOR_BROKER: Duration = Duration::from_secs(2);
const WAIT_FOR_ROLES: Duration = Duration::from_millis(50);

/// While the sensor waits to start, it keeps this many rows, and none of a live plant's for longer.
const MOST_WAITING_ROWS: usize = 4096;
const OLDEST_ROW: Duration = Duration::from_secs(5);

/// What the input gave, and when.
pub(super) struct Reading(Instant, Result<Received>);

pub(super) struct Sensing {
    pub(super) station: Station<SensorNode, Reading>,
    pub(super) wiring: Wiring,
    pub(super) period: Duration,
    pub(super) references: Option<References>,
    /// Whether a bad line is skipped.
    pub(super) tolerant: bool,
    /// Present if the plant keeps its own time.
    pub(super) pace: Option<PaceCheck>,
    pub(super) sent: u64,
}

impl Sensing {
    /// Sends the rows of `input`, until they end or the sensor is asked to stop.
    pub(super) fn run(mut self, input: Input, is_recording: bool) -> Result<()> {
        let mut input = Some(input);
        // A live input is read from the start, so that the time a row waits counts towards its age.
        if let Some(live) = input.take_if(|_| !is_recording) {
            self.spawn_reader(live, None);
        }
        let Some(mut waiting) = self.wait_for_start()? else {
            return Ok(());
        };
        if let Some(recording) = input {
            self.spawn_reader(recording, Some(self.period));
        }
        loop {
            let next = match waiting.pop_front() {
                Some(reading) => Next::Message(reading),
                None => self.next()?,
            };
            match next {
                Next::Message(Reading(_, Ok(Received::End))) => {
                    let text = format_args!("the input ended after {} rows", self.sent);
                    self.station.log.note(text);
                    return self.station.ensure_reached();
                }
                Next::Message(Reading(at, received)) => self.take(at, received?)?,
                Next::Stop(_) => return Ok(()),
                _ => {}
            }
        }
    }

    fn spawn_reader(&self, mut input: Input, pace: Option<Duration>) {
        let remote = self.station.host.remote();
        thread::spawn(move || {
            let mut due = Instant::now();
            loop {
                let received = input.receive();
                if let Some(period) = pace {
                    thread::sleep(due.saturating_duration_since(Instant::now()));
                    due += period;
                }
                let last = matches!(received, Ok(Received::End) | Err(_));
                if !remote.send(Reading(Instant::now(), received)) || last {
                    return;
                }
            }
        });
    }

    /// Waits until the node knows where the loop starts, and gives the receivers a moment to join, so
    /// that they see the first step. Returns what came meanwhile, or nothing if asked to stop.
    fn wait_for_start(&mut self) -> Result<Option<VecDeque<Reading>>> {
        let mut waiting = VecDeque::new();
        let mut begin_at = Instant::now() + WAIT_FOR_BROKER;
        loop {
            let is_due = Instant::now() >= begin_at || waiting.len() >= MOST_WAITING_ROWS;
            if is_due && self.station.host.nodes()[0].is_started() {
                return Ok(Some(waiting));
            }
            // It can learn where to start only through the broker, which may be away for long.
            if is_due && matches!(waiting.back(), Some(Reading(_, Ok(Received::End)))) {
                self.station.ensure_reached()?;
            }
            while waiting.len() >= MOST_WAITING_ROWS || self.is_too_old(waiting.front()) {
                waiting.pop_front();
                let text = "skipped a row, as the sensor has yet to learn where the loop was";
                self.station.log.recurring(Recurring::BadInput, text);
            }
            match self.next()? {
                Next::Connected => begin_at = Instant::now() + WAIT_FOR_ROLES,
                Next::Event(_, Event::Answered) => begin_at = Instant::now(),
                Next::Message(reading) => waiting.push_back(reading),
                Next::Stop(_) => return Ok(None),
                _ => {}
            }
        }
    }

    /// Whether the plant has moved on too far for this row to be worth sending.
    fn is_too_old(&self, reading: Option<&Reading>) -> bool {
        let is_old =
            matches!(reading, Some(Reading(at, Ok(Received::Row(_)))) if at.elapsed() > OLDEST_ROW);
        is_old && self.pace.is_some()
    }

    fn next(&mut self) -> Result<Next<Reading>> {
        let next = self.station.wait()?;
        if let Next::Event(
            _,
            Event::Started {
                start, position, ..
            },
        ) = &next
        {
            match (&self.references, position) {
                (Some(_), 1..) => {
                    let text = format_args!("{start}, after {position} rows of --reference");
                    self.station.log.note(text);
                }
                _ => self.station.log.note(start),
            }
        }
        Ok(next)
    }

    fn take(&mut self, read_at: Instant, received: Received) -> Result<()> {
        match received {
            Received::Row(row) => self.send(read_at, row)?,
            Received::Bad(problem) if self.tolerant => {
                let text = format_args!("skipped input: {problem}");
                self.station.log.recurring(Recurring::BadInput, text);
            }
            Received::Bad(problem) => return refuse(format_args!("standard input, {problem}")),
            Received::End => {}
        }
        self.check_pace(read_at);
        Ok(())
    }

    fn send(&mut self, read_at: Instant, mut row: Row) -> Result<()> {
        let host = &mut self.station.host;
        if let Some(table) = &self.references {
            let (outputs, rest) = row.split_at(self.wiring.outputs());
            row = [outputs, table.at(host.nodes()[0].position()), rest]
                .concat()
                .into();
        }
        let (measurements, references) = self.wiring.split_row(&mut row)?;
        let measured_at = host.clock(read_at);
        let saturation = host.with_node(0, |node, out| {
            node.measure(measured_at, measurements, references, out)
        })?;
        if saturation.count() > 0 {
            let names = saturated_columns(&self.wiring, saturation).join(" ");
            let text = format_args!("past its limit, and held at it: {names}");
            self.station.log.recurring(Recurring::Saturation, text);
        }
        if self.station.is_supervised() {
            console::line(serde_json::to_string(&Sent {
                step: self.sent,
                saturated: saturation.count(),
            })?)?;
        }
        self.sent += 1;
        Ok(())
    }

    fn check_pace(&mut self, read_at: Instant) {
        let Some(usual) = self.pace.as_mut().and_then(|pace| pace.row(read_at)) else {
            return;
        };
        let cure = match usual < self.period / 10 {
            true => "flush each line as it is written, or add --paced for a recording",
            false => "send one row each period, or change dt and provision again",
        };
        let (usual, period) = (readable(usual), readable(self.period));
        let text =
            format_args!("rows come every {usual}, but the loop is designed for {period}: {cure}");
        self.station.log.recurring(Recurring::WrongPace, text);
    }
}

fn saturated_columns(wiring: &Wiring, saturation: Saturation) -> Vec<String> {
    let mut names = row::columns(wiring);
    // Into the law's order, as `Wiring::split_row` puts a row.
    names[wiring.outputs()..].rotate_right(wiring.readbacks());
    let (measurements, references) = names.split_at(wiring.outputs() + wiring.readbacks());
    let saturated = (saturation.measurements().map(|index| &measurements[index]))
        .chain(saturation.references().map(|index| &references[index]));
    saturated.cloned().collect()
}
