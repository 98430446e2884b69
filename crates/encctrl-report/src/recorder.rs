//! Takes a run a row at a time, and writes its files.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use encctrl::Plan;

use crate::staging::{Staging, scratch_beside};
use crate::{Error, PlanSummary, Report, Row, Run, Summary, trace};

const TRACE: &str = "trace.csv";
const SUMMARY: &str = "summary.json";
const REPORT: &str = "report.html";
/// Rows go to the disk when they fill this many bytes.
const BUFFER: usize = 1 << 16;

/// Writes `trace.csv`, `summary.json` and `report.html` into a folder.
///
/// Until [`Recorder::finish`] the trace goes to a file with no name. So a run that fails, or is killed,
/// leaves the files of an earlier run as they were.
pub struct Recorder {
    folder: PathBuf,
    figure: Option<PathBuf>,
    files: Vec<PathBuf>,
    trace: File,
    /// The bytes of the trace that are on the disk, and the text that follows them.
    written: u64,
    pending: String,
    report: Report,
}

impl Recorder {
    /// Makes the folder if need be, and checks now that the files can be written later.
    ///
    /// # Errors
    /// If the folder cannot be made or written to, or a folder has the name of one of the files.
    pub fn create(folder: impl AsRef<Path>, plan: &Plan, run: Run) -> Result<Self, Error> {
        Self::start(folder.as_ref(), PlanSummary::new(plan), run)
    }

    pub(crate) fn start(folder: &Path, plan: PlanSummary, run: Run) -> Result<Self, Error> {
        let figure = run.figure.clone();
        if let Some(path) = &figure
            && !path
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("svg"))
        {
            return Err(Error::FigureName { path: path.clone() });
        }
        let files: Vec<_> = [REPORT, TRACE, SUMMARY]
            .iter()
            .map(|name| folder.join(name))
            .chain(figure.clone())
            .collect();
        for file in &files {
            scratch_beside(file)?;
        }
        Ok(Self {
            folder: folder.to_owned(),
            figure,
            trace: scratch_beside(&folder.join(TRACE))?,
            written: 0,
            pending: trace::header(plan.channels),
            files,
            report: Report::start(plan, run),
        })
    }

    /// Records the next step. After an error the row has not been recorded, and the rows before it are kept.
    ///
    /// # Errors
    /// If the row is out of order or has other channels than the plan, or the disk fails.
    pub fn push(&mut self, row: &Row<'_>) -> Result<(), Error> {
        if self.pending.len() >= BUFFER {
            self.flush()?;
        }
        self.report.push(row)?;
        trace::append(&mut self.pending, &self.report.summary.plan, row);
        Ok(())
    }

    /// Writes every file under a temporary name, then renames them into place, `summary.json` last.
    ///
    /// # Errors
    /// If the disk fails.
    pub fn finish(mut self) -> Result<Summary, Error> {
        self.flush()?;
        let summary = Summary {
            files: self.files,
            ..self.report.summary()
        };
        let mut staging = Staging::default();
        let trace = self.folder.join(TRACE);
        self.trace.rewind().map_err(Error::writing(&trace))?;
        staging.add(&trace, self.trace)?;
        staging.add(&self.folder.join(REPORT), self.report.html()?.as_bytes())?;
        if let Some(path) = &self.figure {
            staging.add(path, self.report.svg()?.as_bytes())?;
        }
        staging.add(
            &self.folder.join(SUMMARY),
            (summary.to_json() + "\n").as_bytes(),
        )?;
        staging.commit()?;
        Ok(summary)
    }

    fn flush(&mut self) -> Result<(), Error> {
        // Seeking first overwrites whatever part of this text a failed write left.
        let start = io::SeekFrom::Start(self.written);
        let result = self
            .trace
            .seek(start)
            .and_then(|_| self.trace.write_all(self.pending.as_bytes()));
        result.map_err(Error::writing(&self.folder.join(TRACE)))?;
        self.written += self.pending.len() as u64;
        self.pending.clear();
        Ok(())
    }
}

/// Leaves out the signals, which may be private.
impl std::fmt::Debug for Recorder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Recorder")
            .field("folder", &self.folder)
            .field("steps", &self.report.summary.steps)
            .finish_non_exhaustive()
    }
}
