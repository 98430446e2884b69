//! Child processes that end with their handle.

use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};
use std::{fs, thread};

/// Only a failure waits this long.
pub(crate) const PATIENCE: Duration = Duration::from_secs(120);

/// Held while a process is being started, and so has a copy of every open socket.
static STARTING: Mutex<()> = Mutex::new(());

/// The binary, run in `folder` with these words as its arguments.
pub(crate) fn encctrl(folder: &Path, words: &str) -> Command {
    command(env!("CARGO_BIN_EXE_encctrl").as_ref(), folder, words)
}

/// The binary of the last release, if the variable `ENCCTRL_RELEASED` names it.
pub(crate) fn released_binary() -> Option<PathBuf> {
    std::env::var_os("ENCCTRL_RELEASED").map(PathBuf::from)
}

pub(crate) fn command(binary: &Path, folder: &Path, words: &str) -> Command {
    let mut command = Command::new(binary);
    command
        .args(words.split_whitespace())
        .current_dir(folder)
        .env_remove("ENCCTRL_PASSWORD");
    command
}

pub(crate) fn spawn(command: &mut Command) -> Child {
    let started = STARTING.lock().map(|_guard| command.spawn()).unwrap();
    started.unwrap_or_else(|error| panic!("{command:?}: {error}"))
}

/// Sends a signal to a child. A negative target is a process group.
#[cfg(unix)]
pub(crate) fn signal(name: &str, target: impl std::fmt::Display) {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("kill -{name} {target}")]);
    assert!(spawn(&mut shell).wait().unwrap().success());
}

/// A free port below those that the system hands out, so that nothing takes it during a restart.
pub(crate) fn free_port() -> u16 {
    static TRIED: AtomicU32 = AtomicU32::new(0);
    let _no_child_inherits_the_probe = STARTING.lock();
    loop {
        let offset = std::process::id() % 100 * 100 + TRIED.fetch_add(1, Ordering::Relaxed);
        let port = u16::try_from(20_000 + offset).unwrap();
        if TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok() {
            return port;
        }
    }
}

/// The lines of one output stream, each with the time at which it came.
pub(crate) struct Lines(pub(crate) Receiver<(Instant, String)>);

impl Lines {
    fn of(stream: Option<impl std::io::Read + Send + 'static>) -> Self {
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || {
            let mut lines = BufReader::new(stream?).lines().map_while(Result::ok);
            lines.try_for_each(|line| sender.send((Instant::now(), line)).ok())
        });
        Self(lines)
    }

    /// Takes the lines that have come, and says whether one has `phrase` in it.
    pub(crate) fn has(&self, phrase: &str) -> bool {
        self.0
            .try_iter()
            .filter(|(_, line)| line.contains(phrase))
            .count()
            > 0
    }

    /// The next line that has `phrase` in it.
    #[track_caller]
    pub(crate) fn find(&self, phrase: &str) -> String {
        let (deadline, mut passed) = (Instant::now() + PATIENCE, String::new());
        loop {
            match self
                .0
                .recv_timeout(deadline.saturating_duration_since(Instant::now()))
            {
                Ok((_, line)) if line.contains(phrase) => return line,
                Ok((_, line)) => passed = line,
                Err(error) => panic!("no {phrase:?} ({error}) after {passed:?}"),
            }
        }
    }
}

/// Dropping it kills the process, with no chance to tidy up.
pub(crate) struct Process {
    pub(crate) child: Child,
    pub(crate) out: Lines,
    pub(crate) err: Lines,
}

impl Process {
    pub(crate) fn start(command: Command) -> Self {
        Self::start_with(command, Stdio::piped(), Stdio::piped())
    }

    /// A stream that is not piped gives no lines here.
    pub(crate) fn start_with(mut command: Command, out: Stdio, err: Stdio) -> Self {
        command.stdin(Stdio::piped()).stdout(out).stderr(err);
        let mut child = spawn(&mut command);
        Self {
            out: Lines::of(child.stdout.take()),
            err: Lines::of(child.stderr.take()),
            child,
        }
    }

    pub(crate) fn tell(&mut self, line: &str) {
        let stdin = self.child.stdin.as_mut().unwrap();
        stdin.write_all(format!("{line}\n").as_bytes()).unwrap();
    }

    /// The most memory that it has held, in KiB, where the system tells.
    pub(crate) fn peak_memory(&self) -> Option<u64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).ok()?;
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:"))?;
        line.trim_end_matches("kB").trim().parse().ok()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Starts mosquitto in `folder` on a loopback port, with these further lines of configuration.
pub(crate) fn mosquitto(folder: &Path, port: u16, settings: &str) -> Process {
    // Started by root, it would otherwise change to a user who cannot read the folder.
    let common = format!("user root\nset_tcp_nodelay true\nlistener {port} 127.0.0.1\n");
    fs::write(folder.join("mosquitto.conf"), common + settings).unwrap();
    let installed = Some("/usr/sbin/mosquitto").filter(|path| Path::new(path).exists());
    let mut command = Command::new(installed.unwrap_or("mosquitto"));
    command.args(["-c", "mosquitto.conf"]).current_dir(folder);
    let broker = Process::start(command);
    broker.err.find(" running");
    broker
}
