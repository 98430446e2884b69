//! A role at work: its nodes on their broker, its log, and the signals that stop it.

use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use encctrl_net::mqtt::{Activity, Broker, Host, Trouble};
use encctrl_net::{Event, Node, Role};

use super::broker::{Login, Url};
use super::log::{Log, Recurring};
use super::reports;
use super::stop::{Ending, Stop};
use super::time::readable;
use crate::console;
use crate::exit::OrRefuse;

/// A role sees a signal within this time.
const TICK: Duration = Duration::from_millis(50);

/// Roles hear from each other every 2 s even while the plant is idle, so this much silence is a fault.
pub(crate) const UNHEARD: Duration = Duration::from_secs(5);

/// The options of every role.
#[derive(Debug, clap::Args)]
pub(crate) struct RoleArgs {
    /// The broker: mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS
    #[arg(long, value_name = "URL")]
    broker: Url,
    /// Run as a child of `demo`: report to it, and end when it does
    #[arg(long, hide = true)]
    supervised: bool,
    #[command(flatten)]
    login: Login,
}

/// What a role has to deal with next.
pub(crate) enum Next<T> {
    Connected,
    Event(usize, Event),
    Message(T),
    /// Comes every [`TICK`].
    Tick,
    Stop(Ending),
}

pub(crate) struct Station<N, T = ()> {
    pub(crate) host: Host<N, T>,
    pub(crate) log: Log,
    pub(crate) stop: Stop,
    broker: Broker,
    supervised: bool,
    ever_connected: bool,
    /// When the present connection was made, by the nodes' clock.
    connected_at: Option<Duration>,
    next_tick: Instant,
    /// For each node, whether its silence has been warned of.
    unheard: Vec<bool>,
}

impl<N: Node, T: Send + 'static> Station<N, T> {
    pub(crate) fn open(args: &RoleArgs, nodes: Vec<N>) -> Result<Self> {
        let broker = args.login.broker(&args.broker)?;
        let stop = Stop::on_signals()?;
        // A sensor reads its input anyway, and ends with it.
        if args.supervised && N::ROLE != Role::Sensor {
            stop.at_end_of_input();
        }
        Ok(Self {
            unheard: vec![false; nodes.len()],
            host: Host::connect(&broker, nodes).or_refuse()?,
            log: Log::start(args.supervised),
            stop,
            broker,
            supervised: args.supervised,
            ever_connected: false,
            connected_at: None,
            next_tick: Instant::now() + TICK,
        })
    }

    pub(crate) fn is_supervised(&self) -> bool {
        self.supervised
    }

    /// The nodes' clock.
    pub(crate) fn now(&self) -> Duration {
        self.host.clock(Instant::now())
    }

    /// Waits for the next thing to do. It logs what every role would say of it.
    pub(crate) fn wait(&mut self) -> Result<Next<T>> {
        loop {
            if let Some(ending) = self.stop.asked() {
                return Ok(Next::Stop(ending));
            }
            // The host gives what it has first, so a busy role needs this look at the clock.
            if Instant::now() >= self.next_tick {
                self.next_tick = Instant::now() + TICK;
                self.log.catch_up();
                self.warn_of_silence();
                return Ok(Next::Tick);
            }
            if let Some(activity) = self.host.wait_until(self.next_tick).or_refuse()?
                && let Some(next) = self.take(activity)?
            {
                return Ok(next);
            }
        }
    }

    fn take(&mut self, activity: Activity<T>) -> Result<Option<Next<T>>> {
        let (broker, nodes) = (&self.broker, self.host.nodes());
        match activity {
            Activity::Connected => {
                (self.ever_connected, self.connected_at) = (true, Some(self.now()));
                self.log.note(format_args!("connected to {broker}"));
                return Ok(Some(Next::Connected));
            }
            Activity::Disconnected(reason) if self.supervised && !self.ever_connected => {
                bail!("cannot reach {broker}: {reason}");
            }
            Activity::Disconnected(reason) => {
                self.connected_at = None;
                let text = format_args!("cannot reach {broker}, and will keep trying: {reason}");
                self.log.warning(text);
            }
            Activity::Trouble(trouble @ Trouble::AlarmsLost(_)) => {
                self.log.recurring(Recurring::Broker, trouble);
            }
            Activity::Trouble(trouble) => self.log.warning(trouble),
            Activity::Refused(index, refusal) => {
                self.log.refused(index, nodes[index].name(), refusal);
            }
            Activity::Event(index, event) => {
                if let Event::Notice(notice) = &event {
                    let name = nodes[index].name();
                    self.log.warning(format_args!("{name}: {notice}"));
                }
                if let Event::Joined { session, step, .. } = &event {
                    let name = nodes[index].name();
                    let text = format_args!("{name}: joined session {session} at step {step}");
                    self.log.note(text);
                    if self.supervised {
                        console::line(reports::READY)?;
                    }
                }
                return Ok(Some(Next::Event(index, event)));
            }
            Activity::Message(message) => return Ok(Some(Next::Message(message))),
            _ => {}
        }
        Ok(None)
    }

    /// For how long a node has taken no frame, while the broker was there.
    pub(crate) fn silence(&self, index: usize, now: Duration) -> Option<Duration> {
        let since = self.host.heard_at(index).max(self.connected_at);
        Some(now.saturating_sub(self.connected_at.and(since)?))
    }

    /// MQTT 3.1.1 gives a broker no way to say that it drops a message, so silence is the only sign.
    fn warn_of_silence(&mut self) {
        let now = self.now();
        for index in 0..self.unheard.len() {
            let is_silent = self.silence(index, now).is_some_and(|time| time >= UNHEARD);
            if std::mem::replace(&mut self.unheard[index], is_silent) || !is_silent {
                continue;
            }
            let name = self.host.nodes()[index].name();
            let (peers, their_topic) = match N::ROLE {
                Role::Sensor => ("other roles are", name.topic(Role::Controller)),
                _ => ("sensor is", name.topic(Role::Sensor)),
            };
            self.log.warning(format_args!(
                "{name}: nothing has come for {}. If the {peers} running, the broker is dropping \
                 frames: check its access rules for {} and {their_topic}",
                readable(UNHEARD),
                name.topic(N::ROLE),
            ));
        }
    }

    /// Fails if the role has never reached its broker.
    pub(crate) fn ensure_reached(&self) -> Result<()> {
        let broker = &self.broker;
        ensure!(
            self.ever_connected,
            "nothing was sent: {broker} was never reached"
        );
        Ok(())
    }
}
