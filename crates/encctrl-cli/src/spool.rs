//! Lines that another thread writes, so that a reader who stalls holds up nothing else.

use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use zeroize::Zeroizing;

/// How long a command that is ending waits for its reader.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Debug, Default)]
struct Progress {
    unwritten: AtomicUsize,
    failure: OnceLock<io::Error>,
}

#[derive(Debug)]
pub(crate) struct Spool {
    lines: Sender<Zeroizing<String>>,
    progress: Arc<Progress>,
}

impl Spool {
    pub(crate) fn new(mut stream: impl Write + Send + 'static) -> Self {
        let (lines, queued) = mpsc::channel::<Zeroizing<String>>();
        let progress = Arc::<Progress>::default();
        let shared = Arc::clone(&progress);
        thread::spawn(move || {
            for line in queued {
                if let Err(error) = stream.write_all(line.as_bytes()) {
                    let _ = shared.failure.set(error);
                }
                shared.unwritten.fetch_sub(1, Ordering::SeqCst);
            }
        });
        Self { lines, progress }
    }

    /// Queues a line, unless `most` are waiting already. Says whether it did.
    pub(crate) fn push(&self, line: String, most: usize) -> bool {
        let line = Zeroizing::new(line);
        if self.progress.unwritten.load(Ordering::SeqCst) >= most {
            return false;
        }
        self.progress.unwritten.fetch_add(1, Ordering::SeqCst);
        self.lines.send([&line, "\n"].concat().into()).is_ok()
    }

    /// The first error that writing met.
    pub(crate) fn failure(&self) -> Option<&io::Error> {
        self.progress.failure.get()
    }

    /// Waits until every line is written, but not for long.
    pub(crate) fn drain(&self) {
        let deadline = Instant::now() + PATIENCE;
        while self.progress.unwritten.load(Ordering::SeqCst) > 0 && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(1));
        }
    }
}
