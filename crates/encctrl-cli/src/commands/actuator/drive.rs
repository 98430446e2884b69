//! Passing the actuator's values to the plant, and leaving the plant safe.

use std::mem::{Discriminant, discriminant};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use encctrl_net::{ActuatorNode, Event, Node, Role, Source};
use zeroize::Zeroizing;

use crate::network::port::Output;
use crate::network::reports::{Applied, Origin, Reports};
use crate::network::station::{Next, Station, UNHEARD};
use crate::network::stop::{Ending, Stop};
use crate::network::time::readable;
use crate::{console, exit};

/// How long the plant's reader may leave a full pipe, once the actuator is asked to stop.
const STOP_PATIENCE: Duration = Duration::from_secs(5);

pub(super) struct Drive {
    /// First, so that it is dropped before the connection, which may take a while to close.
    _watchdog: Sender<()>,
    station: Station<ActuatorNode>,
    output: Output,
    json: bool,
    /// Standard output, when the plant is not there.
    reports: Option<Reports>,
    last_source: Option<Discriminant<Source>>,
    /// When the fallback began, until that has been warned of a second time.
    unserved_since: Option<Duration>,
}

impl Drive {
    pub(super) fn new(station: Station<ActuatorNode>, output: Output, json: bool) -> Self {
        Self {
            _watchdog: watchdog(station.stop.clone()),
            station,
            reports: (json && output.is_udp()).then(Reports::new),
            output,
            json,
            last_source: None,
            unserved_since: None,
        }
    }

    /// Applies values until it is asked to stop.
    pub(super) fn run(&mut self) -> Result<Ending> {
        loop {
            match self.station.wait()? {
                Next::Event(_, Event::Command { values, source, .. }) => {
                    self.apply(&values, source)?;
                    self.announce(source);
                }
                Next::Tick => {
                    self.reports.as_ref().map_or(Ok(()), Reports::check)?;
                    self.warn_of_lasting_fallback();
                }
                Next::Stop(ending) => return Ok(ending),
                _ => {}
            }
        }
    }

    pub(super) fn stop_safely(mut self) -> Result<()> {
        let safe = Zeroizing::new(self.station.host.nodes()[0].safe_values().to_vec());
        self.apply(&safe, Source::Safe)?;
        let now = self.station.now();
        self.station
            .host
            .with_node(0, |node, out| node.stop(now, out));
        self.station
            .log
            .note("stopped, with the safe value applied");
        Ok(())
    }

    pub(super) fn stop_holding(mut self) {
        let text = "stopped, with the last value still applied: start the actuator again at once";
        self.station.log.warning(text);
    }

    fn apply(&mut self, values: &[f64], source: Source) -> Result<()> {
        let log = &mut self.station.log;
        let report = || Applied {
            origin: origin(source),
            u: values.to_vec(),
        };
        let sent = match self.json && self.reports.is_none() {
            true => (self.output).send_as(values, serde_json::to_string(&report())?, log),
            false => self.output.send(values, log),
        };
        sent.context(
            "cannot write to standard output, so the plant gets no value, not even the safe one",
        )?;
        match &self.reports {
            Some(reports) => reports.step(&report(), log),
            None => Ok(()),
        }
    }

    fn announce(&mut self, source: Source) {
        const CAUSE: &str = "fallback: no authentic, fresh and in-range control input";
        if self.last_source.replace(discriminant(&source)) == Some(discriminant(&source)) {
            return;
        }
        let now = self.station.now();
        let log = &mut self.station.log;
        match origin(source) {
            Origin::Controller { step, .. } => {
                self.unserved_since = None;
                return log.note(format_args!("following the controller from step {step}"));
            }
            Origin::Manual => log.note("applying the manual value until the loop runs"),
            Origin::Hold => log.warning(format_args!("{CAUSE}, so holding the last value")),
            Origin::Safe => log.warning(format_args!("{CAUSE}, so applying the safe value")),
        }
        self.unserved_since.get_or_insert(now);
    }

    /// A broker that drops the controller's frames tells nobody, so say where to look.
    fn warn_of_lasting_fallback(&mut self) {
        let now = self.station.now();
        let hears_sensor = (self.station.silence(0, now)).is_some_and(|time| time < UNHEARD / 2);
        let is_due = |since: &mut Duration| hears_sensor && now >= *since + UNHEARD;
        if self.unserved_since.take_if(is_due).is_some() {
            let name = self.station.host.nodes()[0].name();
            self.station.log.warning(format_args!(
                "no control input has been applied for {}. If the plant and the controller are \
                 running and no frame was dropped here, check the broker's message size limit, \
                 and its access rules for {} and {}",
                readable(UNHEARD),
                name.topic(Role::Controller),
                name.topic(Role::Actuator),
            ));
        }
    }
}

fn origin(source: Source) -> Origin {
    match source {
        Source::Controller { session, step, .. } => Origin::Controller {
            session: session.to_string(),
            step,
        },
        Source::Hold => Origin::Hold,
        Source::Manual => Origin::Manual,
        _ => Origin::Safe,
    }
}

/// Ends the process if it is asked to stop while stuck in a write. Dropping the result disarms it.
fn watchdog(stop: Stop) -> Sender<()> {
    let (armed, disarmed) = mpsc::channel();
    let is_armed_after = move |time| disarmed.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
    thread::spawn(move || {
        while is_armed_after(Duration::from_millis(250)) {
            if stop.asked().is_some() && is_armed_after(STOP_PATIENCE) {
                let text = "standard output is not being read, so the safe value was not applied";
                console::remark("error", text);
                console::finish_log();
                std::process::exit(exit::FAILED.into());
            }
        }
    });
    armed
}
