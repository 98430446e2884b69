//! Takes every timing of the report, side by side on one thread.
//!
//! Other work on the machine only ever adds time, so a figure is the mean over the fastest of many
//! batches. The jobs take turns, round after round, so that all meet the same conditions.

use std::time::{Duration, Instant};

use anyhow::Result;
use encctrl::Protocol;
use fp_linalg::{Backend, UniformRows};

use super::report::{FACTORS, KernelRow, Latency, LoopRow, PeerTimes, ProtocolTimes, Report};
use super::{Kernel, Model, Part, Rig, Workload, release, tfhe};

const BATCHES_PER_ROUND: u32 = 4;
/// A batch ends after this many runs or this much time.
const BATCH: (u32, Duration) = (32, Duration::from_millis(1));
const LATENCY_SAMPLES: usize = 100_000;
/// Enough that reading the clock does not count.
const AES_BLOCKS: usize = 3 << 14;
/// Kernels are too short to time singly.
const KERNEL_RUNS: u32 = 16;

/// Measures everything, in so many rounds. The peers are TFHE-rs and the first release.
pub(super) fn measure(rounds: u32, with_peers: bool) -> Result<Report> {
    let backend = Backend::checked()?;
    let mut tfhe = with_peers.then(tfhe::build).transpose()?;
    let mut release = with_peers.then(release::build).transpose()?;

    let mut loops = Vec::from(Workload::standard()?);
    loops.extend(Workload::scenarios()?);
    let (planned, scaling) = (Workload::planned()?, scaling()?);
    let mut full = Jobs::new(Protocol::V1, &loops, &scaling)?;
    let mut verified = Jobs::new(Protocol::V2, &loops, &scaling)?;
    let mut kernels: Vec<_> = Kernel::all(2048)?
        .into_iter()
        .chain(Kernel::all(20_480)?)
        .map(|kernel| (kernel, f64::INFINITY))
        .collect();
    let (mut tfhe_rs, mut first_release) = (None::<PeerTimes>, Vec::new());
    let (mut planning, mut aes_us) = (Duration::MAX, f64::INFINITY);
    let aes = UniformRows::new([0; 16]);

    for _ in 0..rounds {
        full.round()?;
        verified.round()?;
        backend.force()?;
        if let (Some(tfhe), Some(release)) = (&mut tfhe, &mut release) {
            let times = tfhe()?;
            tfhe_rs = Some(tfhe_rs.map_or(times, |best| best.min(times)));
            let times = release()?;
            first_release.resize(times.len(), f64::INFINITY);
            for (best, time) in first_release.iter_mut().zip(times) {
                *best = time.min(*best);
            }
        }
        for (kernel, best) in &mut kernels {
            improve(best, || Ok(kernel.time(KERNEL_RUNS.into())? / KERNEL_RUNS))?;
        }
        improve(&mut aes_us, || Ok(timed(|| aes.run_bare_aes(AES_BLOCKS))))?;
        planning = planning.min(timed(Workload::planned));
    }

    let mut report = Report {
        backend: backend.name(),
        processor: processor(),
        ratios: Default::default(),
        tfhe_rs,
        first_release_us: first_release,
        aes_block_us: aes.run_bare_aes(0).then_some(aes_us / AES_BLOCKS as f64),
        full: full.finish(&planned)?,
        protocol_2: verified.finish(&planned)?,
        kernels: kernels
            .into_iter()
            .map(|(kernel, time_us)| KernelRow {
                name: kernel.name().into(),
                entries: kernel.entries(),
                time_us,
            })
            .collect(),
        planning_ms: planning.as_secs_f64() * 1e3,
    };
    report.derive_ratios();
    Ok(report)
}

/// The planned loop, grown in one direction at a time.
fn scaling() -> Result<Vec<(String, Workload)>> {
    let planned = Workload::planned()?;
    let (dimension, window) = (planned.plan.lwe_dimension(), planned.plan.window());
    // A looser accuracy keeps every variant in a word-sized modulus.
    let variant = |copies, references, window| {
        Model { copies, references }
            .plan(1e-2, Some(window))?
            .with_dimension(dimension)
    };
    let mut grown = Vec::new();
    let mut add = |name: &str, grow: &dyn Fn(usize) -> Result<Workload>| {
        FACTORS.into_iter().try_for_each(|factor| {
            grown.push((format!("{name} x{factor}"), grow(factor)?));
            anyhow::Ok(())
        })
    };
    add("N", &|factor| planned.with_dimension(factor * dimension))?;
    add("window", &|factor| variant(1, 0, factor * window))?;
    add("inputs", &|factor| variant(1, factor - 1, window))?;
    add("loops", &|factor| variant(factor, 0, window))?;
    Ok(grown)
}

/// All that is timed under one protocol.
struct Jobs {
    protocol: Protocol,
    loops: Vec<Job>,
    scaling: Vec<Job>,
    /// The paper's loop on each backend that this processor runs.
    backends: Vec<Job>,
}

impl Jobs {
    fn new(
        protocol: Protocol,
        loops: &[(&str, Workload)],
        scaling: &[(String, Workload)],
    ) -> Result<Self> {
        let (active, paper) = (Backend::active(), Workload::paper()?);
        let supported = Backend::ALL.iter().rev().filter(|it| it.is_supported());
        let jobs = Self {
            protocol,
            loops: loops
                .iter()
                .map(|(name, it)| Job::new(name, it, protocol, active, &Part::ALL))
                .collect::<Result<_>>()?,
            scaling: scaling
                .iter()
                .map(|(name, it)| {
                    Job::new(name, it, protocol, active, &[Part::Step, Part::Detector])
                })
                .collect::<Result<_>>()?,
            backends: supported
                .map(|&it| Job::new(it.name(), &paper, protocol, it, &[Part::Step]))
                .collect::<Result<_>>()?,
        };
        active.force()?;
        Ok(jobs)
    }

    fn round(&mut self) -> Result<()> {
        let jobs = self.loops.iter_mut().chain(&mut self.scaling);
        jobs.chain(&mut self.backends).try_for_each(Job::round)
    }

    fn finish(self, planned: &Workload) -> Result<ProtocolTimes> {
        let rows = |jobs: Vec<Job>| jobs.into_iter().map(|job| job.row).collect();
        let latency = |part| latency(planned, self.protocol, part);
        Ok(ProtocolTimes {
            latency: vec![latency(Part::Prepared)?, latency(Part::Step)?],
            loops: rows(self.loops),
            scaling: rows(self.scaling),
            backends: rows(self.backends),
        })
    }
}

/// A loop, and the best times so far of some of its parts.
struct Job {
    rig: Rig,
    backend: Backend,
    parts: &'static [Part],
    row: LoopRow,
}

impl Job {
    fn new(
        name: &str,
        workload: &Workload,
        protocol: Protocol,
        backend: Backend,
        parts: &'static [Part],
    ) -> Result<Self> {
        backend.force()?;
        Ok(Self {
            rig: Rig::warm(workload, protocol)?,
            backend,
            parts,
            row: LoopRow::new(name, &workload.plan),
        })
    }

    fn round(&mut self) -> Result<()> {
        self.backend.force()?;
        for &part in self.parts {
            let best = self.row.times_us.entry(part.name());
            improve(best.or_insert(f64::INFINITY), || self.rig.time(part, 1))?;
        }
        Ok(())
    }
}

/// Runs a round of batches, and lowers `best_us` to the mean of any that beats it.
fn improve(best_us: &mut f64, mut run: impl FnMut() -> Result<Duration>) -> Result<()> {
    for _ in 0..BATCHES_PER_ROUND {
        let (start, mut runs, mut total) = (Instant::now(), 0, Duration::ZERO);
        while runs == 0 || runs < BATCH.0 && start.elapsed() < BATCH.1 {
            total += run()?;
            runs += 1;
        }
        *best_us = best_us.min(microseconds(total) / f64::from(runs));
    }
    Ok(())
}

fn timed<T>(work: impl FnOnce() -> T) -> Duration {
    let start = Instant::now();
    std::hint::black_box(work());
    start.elapsed()
}

/// Percentiles of consecutive steps, none left out.
fn latency(workload: &Workload, protocol: Protocol, part: Part) -> Result<Latency> {
    let mut rig = Rig::warm(workload, protocol)?;
    let mut times = (0..LATENCY_SAMPLES)
        .map(|_| rig.time(part, 1))
        .collect::<Result<Vec<_>>>()?;
    times.sort_unstable();
    let at = |per_mille: usize| microseconds(times[LATENCY_SAMPLES * per_mille / 1000]);
    Ok(Latency {
        part: part.name(),
        samples: LATENCY_SAMPLES,
        median_us: at(500),
        p99_us: at(990),
        p999_us: at(999),
    })
}

fn microseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e6
}

/// The processor's name, where Linux gives it, or else its architecture.
fn processor() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = info
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    name.map_or(std::env::consts::ARCH, |(_, name)| name).into()
}
