//! The demo's child processes.
//!
//! Each child ends when its standard input closes. So however the demo itself ends, even by a signal
//! that it cannot catch, no child outlives it.

use std::ffi::OsString;
use std::fmt::{self, Display};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use anyhow::{Context, Error, Result, anyhow};

use crate::exit::OrRefuse;

/// The words that run this command again. With none, that is the running executable.
pub(crate) struct Program(pub(crate) Vec<OsString>);

impl Program {
    fn command(&self) -> Result<Command> {
        let Some((executable, arguments)) = self.0.split_first() else {
            let executable = std::env::current_exe().context("cannot find this program")?;
            return Ok(Command::new(executable));
        };
        let mut command = Command::new(executable);
        command.args(arguments);
        Ok(command)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Member {
    Plant,
    Sensor,
    Controller,
    Actuator,
    Detector,
}

impl Display for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// A line of a child's standard output.
pub(super) struct Said {
    pub(super) by: Member,
    pub(super) at: Instant,
    pub(super) line: String,
}

struct Process {
    member: Member,
    child: Child,
    /// Gives the child's error message, once it has ended.
    complaint: Option<JoinHandle<String>>,
}

pub(super) struct Crew {
    program: Program,
    processes: Vec<Process>,
    /// A line, or the member whose output has ended.
    heard: Receiver<Result<Said, Member>>,
    sender: SyncSender<Result<Said, Member>>,
}

impl Crew {
    pub(super) fn new(program: Program) -> Self {
        let (sender, heard) = mpsc::sync_channel(1024);
        Self {
            program,
            processes: Vec::new(),
            heard,
            sender,
        }
    }

    /// Runs this program's subcommand for `member`, with the arguments that `configure` adds.
    pub(super) fn start(
        &mut self,
        member: Member,
        configure: impl FnOnce(&mut Command),
    ) -> Result<()> {
        let mut command = self.program.command()?;
        configure(command.arg(member.to_string()));
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = command
            .spawn()
            .with_context(|| format!("cannot start the {member}"))?;

        let (stdout, sender) = (child.stdout.take(), self.sender.clone());
        thread::spawn(move || {
            for line in lines(stdout) {
                let _ = sender.send(Ok(Said {
                    by: member,
                    at: Instant::now(),
                    line,
                }));
            }
            let _ = sender.send(Err(member));
        });
        let stderr = child.stderr.take();
        let complaint = thread::spawn(move || {
            let errors = lines(stderr).filter_map(|line| Some(error_in(&line)?.to_owned()));
            errors.last().unwrap_or_default()
        });
        self.processes.push(Process {
            member,
            child,
            complaint: Some(complaint),
        });
        Ok(())
    }

    /// Writes to a member's standard input.
    pub(super) fn tell(&mut self, member: Member, bytes: &[u8]) -> Result<()> {
        let stdin = self
            .process(member)
            .and_then(|process| process.child.stdin.as_mut());
        match stdin.map(|stdin| stdin.write_all(bytes)) {
            Some(Ok(())) => Ok(()),
            _ => Err(self.why_ended(member)),
        }
    }

    /// The next line from any member, or nothing by `deadline`. A member's end is an error.
    pub(super) fn listen(&mut self, deadline: Instant) -> Result<Option<Said>> {
        match self
            .heard
            .recv_timeout(deadline.saturating_duration_since(Instant::now()))
        {
            Ok(Ok(said)) => Ok(Some(said)),
            Ok(Err(member)) => Err(self.why_ended(member)),
            Err(_) => Ok(None),
        }
    }

    fn process(&mut self, member: Member) -> Option<&mut Process> {
        self.processes
            .iter_mut()
            .find(|process| process.member == member)
    }

    fn why_ended(&mut self, member: Member) -> Error {
        let Some(process) = self.process(member) else {
            return anyhow!("the {member} was never started");
        };
        let status = match process.child.wait() {
            Ok(status) => status,
            Err(error) => return error.into(),
        };
        let complaint = process
            .complaint
            .take()
            .and_then(|thread| thread.join().ok());
        let error = match complaint.filter(|text| !text.is_empty()) {
            Some(text) => anyhow!("the {member} stopped: {text}"),
            None => anyhow!("the {member} stopped ({status})"),
        };
        match status.code() {
            Some(2) => Err::<std::convert::Infallible, _>(error)
                .or_refuse()
                .unwrap_err(),
            _ => error,
        }
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        for process in &mut self.processes {
            let _ = process.child.kill();
        }
        for process in &mut self.processes {
            let _ = process.child.wait();
        }
    }
}

/// The message of a line that reports an error. Once a role runs, its lines begin with the time.
fn error_in(line: &str) -> Option<&str> {
    let (time, message) = line.split_once("error: ")?;
    (!time.trim_end().contains(' ')).then_some(message)
}

fn lines(stream: Option<impl std::io::Read>) -> impl Iterator<Item = String> {
    stream
        .into_iter()
        .flat_map(|stream| BufReader::new(stream).lines().map_while(Result::ok))
}
