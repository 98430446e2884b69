//! `encctrl status`.

mod view;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Result, bail};
use encctrl_net::mqtt::{Activity, Broker, Host};
use encctrl_net::{LoopStatus, StatusNode};

use self::view::View;
use crate::console;
use crate::exit::{NeedsAttention, OrRefuse};
use crate::network::broker::{Login, Url};
use crate::network::role_file;

/// A role that has not answered in this time is silent.
const ANSWER_TIME: Duration = Duration::from_secs(3);

/// How often the answers are looked at. A spare controller has this long to answer too.
const GLANCE: Duration = Duration::from_millis(100);

const REDRAW: Duration = Duration::from_secs(1);

/// Moves a terminal's cursor to its corner, and clears what follows.
const CLEAR: &str = "\x1b[H\x1b[J";

/// Show which roles are alive, the steps served and missed, and the raised alarms
///
/// It asks each role, and checks the answers with listener.role, which holds no key that decrypts.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  encctrl status keys/listener.role --broker mqtt://localhost
  encctrl status loops/*/listener.role --broker mqtt://localhost --watch

Exit status: 0 if every loop is under control with no alarm; 3 if one is not; 1 if the broker cannot be reached.")]
pub(crate) struct Args {
    /// Each loop's listener.role, or - to read it from standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The broker: mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS
    #[arg(long, value_name = "URL")]
    broker: Url,
    /// Show it again each second, until Ctrl-C
    #[arg(long)]
    watch: bool,
    /// Print one line of JSON each time
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    login: Login,
}

struct Survey {
    host: Host<StatusNode>,
    broker: Broker,
    /// When the broker was first reached.
    began: Option<Instant>,
    /// Why it is out of reach now.
    outage: Option<String>,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let node = |path: &PathBuf| StatusNode::new(&role_file::load(path)?).or_refuse();
    let nodes = args.files.iter().map(node).collect::<Result<_>>()?;
    let broker = args.login.broker(&args.broker)?;
    let mut survey = Survey {
        host: Host::connect(&broker, nodes).or_refuse()?,
        broker,
        began: None,
        outage: None,
    };
    survey.wait_for_answers()?;
    let redraws = args.watch && !args.json && io::stdout().is_terminal();
    loop {
        let outage = survey.outage();
        if let (Some(outage), false) = (&outage, args.watch) {
            bail!("{outage}");
        }
        let view = View::new(survey.loops(), outage, SystemTime::now());
        match args.json {
            true => console::line(serde_json::to_string(&view)?)?,
            false => console::line(format_args!("{}{view}", if redraws { CLEAR } else { "" }))?,
        }
        match (args.watch, view.is_healthy()) {
            (true, _) => survey.listen(REDRAW)?,
            (false, true) => return Ok(()),
            (false, false) => return Err(NeedsAttention.into()),
        }
    }
}

impl Survey {
    /// Waits until every role has answered or has had its time, or the broker is found to be away.
    fn wait_for_answers(&mut self) -> Result<()> {
        let mut is_complete = false;
        while self.outage.is_none() && !is_complete {
            is_complete = self.loops().iter().all(LoopStatus::is_complete)
                || (self.began).is_some_and(|began| began.elapsed() >= ANSWER_TIME);
            self.listen(GLANCE)?;
        }
        Ok(())
    }

    fn listen(&mut self, time: Duration) -> Result<()> {
        let until = Instant::now() + time;
        while let Some(activity) = self.host.wait_until(until).or_refuse()? {
            match activity {
                Activity::Connected => {
                    self.outage = None;
                    self.began.get_or_insert_with(Instant::now);
                }
                Activity::Disconnected(reason) => self.outage = Some(reason),
                _ => {}
            }
        }
        Ok(())
    }

    fn outage(&self) -> Option<String> {
        let reason = self.outage.as_ref()?;
        Some(format!("cannot reach {}: {reason}", self.broker))
    }

    fn loops(&self) -> Vec<LoopStatus> {
        let now = self.host.clock(Instant::now());
        (self.host.nodes().iter().map(|node| node.status(now))).collect()
    }
}
