//! The search over windows, priors and encryption sizes.

use std::collections::BTreeMap;

use fp_linalg::prime_below;

use super::cost::Size;
use super::gains::{ExactLoops, LoopGains};
use super::integerise::{Errors, Rounding};
use super::problem::Problem;
use super::scales::Profile;
use crate::ErrorSource;
use crate::allowance::Allowance;
use crate::plan::IntegerLaw;
use crate::real::Col;
use crate::realisation::{PRIORS, Summary, Window, Windows};

/// The window lengths that are tried, beyond the lead that delay lines take.
const LENGTHS: [usize; 26] = [
    1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536,
    2048, 3072, 4096,
];
/// A window longer than this is dear enough to test with two priors before trying them all.
const SHORT: usize = 32;
/// Those two, as indices into [`PRIORS`]: the widest, and one that round-off troubles less.
const PROBES: [usize; 2] = [PRIORS.len() - 1, 4];
/// The work that may go into finding a cheaper plan once one is known.
const WORK_TO_IMPROVE: Allowance = Allowance::millions(6_000);
/// Once a window is long, making it longer does not shrink its error by this much.
const FAR_MISS: f64 = 300.0;
/// The estimate takes the taps' rounding at its average; the real one may be better by this much.
const LUCK: f64 = 1.2;

/// An integer controller that meets every demand.
pub(super) struct Found {
    pub(super) law: IntegerLaw,
    pub(super) size: Size,
    pub(super) modulus: u128,
    pub(super) errors: Errors,
}

/// The window lengths that a plan may have.
#[derive(Clone, Copy)]
pub(super) enum Lengths {
    Only(usize),
    UpTo(usize),
}

/// A window's length, and its prior as an index into [`PRIORS`].
type Candidate = (usize, usize);

/// What has been learnt of one candidate. None of it depends on the accuracy.
struct Tried {
    summary: Summary,
    gains: Gains,
}

enum Gains {
    NotMeasured,
    Bounded(LoopGains),
    /// The windowed loop could not be shown stable.
    Unbounded,
}

/// A search that can be run again at another accuracy, keeping what it has learnt.
pub(super) struct Search<'a> {
    pub(super) problem: Problem<'a>,
    pub(super) allowance: Allowance,
    /// Gains that no window can go below.
    pub(super) least: LoopGains,
    loops: &'a ExactLoops,
    windows: Windows<'a>,
    lengths: Vec<usize>,
    ladder: Vec<Size>,
    /// `None` for a candidate whose window could not be made.
    tried: BTreeMap<Candidate, Option<Tried>>,
    /// The window made last. The others are made again when needed, to save memory.
    latest: Option<(Candidate, Window)>,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        problem: Problem<'a>,
        loops: &'a ExactLoops,
        windows: Windows<'a>,
        lengths: Lengths,
        ladder: Vec<Size>,
        allowance: Allowance,
    ) -> Self {
        let lead = windows.lead();
        let mut lengths = match lengths {
            Lengths::Only(length) => vec![length],
            Lengths::UpTo(longest) => (LENGTHS.into_iter().filter(|&length| length > lead / 32))
                .map(|length| longest.min(lead + length))
                .collect(),
        };
        // Beside a long lead, a few steps more change little.
        let last = lengths.last().copied();
        lengths.dedup_by(|next, kept| {
            *next == *kept || (*next < *kept + *kept / 8 && Some(*next) != last)
        });
        Self {
            problem,
            allowance,
            least: loops.least(),
            loops,
            windows,
            lengths,
            ladder,
            tried: BTreeMap::new(),
            latest: None,
        }
    }

    /// The controller with the shortest window that can be certified at `accuracy`.
    pub(super) fn first(&mut self, accuracy: &Col) -> Option<Found> {
        self.first_within(accuracy, usize::MAX)
    }

    /// As [`first`](Self::first), with a window of at most `longest`.
    pub(super) fn first_within(&mut self, accuracy: &Col, longest: usize) -> Option<Found> {
        self.problem.accuracy.copy_from(accuracy);
        let count = self.lengths.partition_point(|&length| length <= longest);
        (0..count).find_map(|at| self.at_length(self.lengths[at], f64::INFINITY).0)
    }

    /// The cheapest controller that can be certified at `accuracy`.
    pub(super) fn cheapest(&mut self, accuracy: &Col) -> Option<Found> {
        let mut best = self.first(accuracy)?;
        let channels = self.problem.law.channels();
        let mut longer = self.lengths.clone();
        longer.retain(|&length| length > best.law.window);
        self.allowance = WORK_TO_IMPROVE;
        // A longer window has smaller coefficients but more of them to round. Stop when it no longer gains.
        let (mut last_miss, mut setbacks) = (f64::INFINITY, 0);
        for length in longer {
            let ceiling = best.size.cost(best.law.window, channels);
            let (found, miss) = self.at_length(length, ceiling);
            if let Some(found) = found {
                (best, last_miss, setbacks) = (found, f64::INFINITY, 0);
            } else if miss < 0.9 * last_miss {
                (last_miss, setbacks) = (miss, 0);
            } else {
                setbacks += 1;
            }
            let is_out_of_reach = length > SHORT && last_miss.is_finite() && last_miss > FAR_MISS;
            if setbacks == 2 || is_out_of_reach || self.allowance.is_spent() {
                break;
            }
        }
        Some(best)
    }

    /// The cheapest controller with a window of `length` that costs less than `ceiling`. Also the least
    /// error that such a controller was expected to have, as a share of what is allowed.
    fn at_length(&mut self, length: usize, mut ceiling: f64) -> (Option<Found>, f64) {
        let channels = self.problem.law.channels();
        let (mut best, mut least_share) = (None, f64::INFINITY);
        let is_dithered_out = self.share(&self.least, &self.problem.sensor_dither()) > 1.0;
        if is_dithered_out || self.ladder[0].cost(length, channels) >= ceiling {
            return (best, least_share);
        }
        for prior in self.narrowest_prior(length)..PRIORS.len() {
            let mut sizes = self.ladder.clone();
            sizes.retain(|size| size.cost(length, channels) < ceiling);
            let Some(largest) = sizes.last() else { break };
            let candidate = (length, prior);
            if !self.may_forget(candidate) {
                continue;
            }
            let share = self.expected_share(candidate, largest.bits);
            least_share = least_share.min(share);
            if share <= LUCK
                && let Some(found) = self.smallest_fit(candidate, &sizes)
            {
                ceiling = found.size.cost(length, channels);
                best = Some(found);
            }
            if self.remainder_share(candidate) < 0.05 {
                // A wider prior has nothing left to gain.
                break;
            }
        }
        (best, least_share)
    }

    /// What `errors` in the outputs come to in the worst signal, as a share of what it is allowed.
    fn share(&self, gains: &LoopGains, errors: &Col) -> f64 {
        ((&gains.output * errors).component_div(&self.problem.allowed())).max()
    }

    /// The first prior that is worth trying at `length`. Each prior costs a run of the estimator, so for a
    /// long window this works down from the wide ones, which forget the most.
    fn narrowest_prior(&mut self, length: usize) -> usize {
        if length <= SHORT {
            return 0;
        }
        let mut may_forget = |prior: &usize| self.may_forget((length, *prior));
        match PROBES.into_iter().find(&mut may_forget) {
            Some(wide) => (0..wide)
                .rev()
                .take_while(may_forget)
                .last()
                .unwrap_or(wide),
            None => PRIORS.len(),
        }
    }

    /// False if the candidate's remainder alone is sure to be too large. It does not make the window.
    fn may_forget(&mut self, (length, prior): Candidate) -> bool {
        let least = self
            .windows
            .least_remainder(length, prior, &mut self.allowance);
        least.is_some_and(|least| self.share(&self.least, &least) <= 1.0)
    }

    /// Makes the candidate's window the latest.
    fn build(&mut self, candidate: Candidate) -> Option<&Window> {
        if (self.latest.as_ref()).is_none_or(|(latest, _)| *latest != candidate) {
            let window = (self.windows).build(candidate.0, candidate.1, &mut self.allowance)?;
            self.latest = Some((candidate, window));
        }
        self.latest.as_ref().map(|(_, window)| window)
    }

    /// Makes sure that the candidate has been tried, unless the allowance is spent.
    fn learn(&mut self, candidate: Candidate) {
        if !self.tried.contains_key(&candidate) && !self.allowance.is_spent() {
            let tried = self.build(candidate).map(|window| Tried {
                summary: window.summary.clone(),
                gains: Gains::NotMeasured,
            });
            if tried.is_some() || !self.allowance.is_spent() {
                self.tried.insert(candidate, tried);
            }
        }
    }

    /// The candidate's summary, with its gains or else an optimistic guess at them. `None` if it is of no use.
    fn known(&self, candidate: Candidate) -> Option<(&Summary, &LoopGains)> {
        let Tried { summary, gains } = self.tried.get(&candidate)?.as_ref()?;
        match gains {
            Gains::NotMeasured => {
                // A narrower prior gives smaller coefficients, and so as a rule smaller gains.
                let mut narrower = self.tried.range((candidate.0, 0)..candidate).rev();
                let guess = narrower.find_map(|(_, tried)| match &tried.as_ref()?.gains {
                    Gains::Bounded(gains) => Some(gains),
                    _ => None,
                });
                Some((summary, guess.unwrap_or(&self.least)))
            }
            Gains::Bounded(gains) => Some((summary, gains)),
            Gains::Unbounded => None,
        }
    }

    fn remainder_share(&mut self, candidate: Candidate) -> f64 {
        self.learn(candidate);
        (self.known(candidate)).map_or(f64::INFINITY, |(summary, gains)| {
            self.share(gains, &summary.remainder)
        })
    }

    /// The error to expect in a modulus of `bits`, as a share of what is allowed.
    fn expected_share(&mut self, candidate: Candidate, bits: u32) -> f64 {
        self.learn(candidate);
        let Some((summary, gains)) = self.known(candidate) else {
            return f64::INFINITY;
        };
        let floor = &summary.remainder + &summary.roundoff + self.problem.sensor_dither();
        if self.share(gains, &floor) > 1.0 {
            return f64::INFINITY;
        }
        Profile::new(&self.problem, summary, gains).optimise(bits).1
    }

    /// The candidate's controller at the first of `sizes` that can be certified.
    fn smallest_fit(&mut self, candidate: Candidate, sizes: &[Size]) -> Option<Found> {
        self.build(candidate)?;
        let (_, window) = self.latest.as_ref()?;
        let tried = self.tried.get_mut(&candidate)?.as_mut()?;
        if matches!(tried.gains, Gains::NotMeasured) {
            match self.loops.with(window, &mut self.allowance) {
                Some(gains) => tried.gains = Gains::Bounded(gains),
                None if self.allowance.is_spent() => {}
                None => tried.gains = Gains::Unbounded,
            }
        }
        let Gains::Bounded(gains) = &tried.gains else {
            return None;
        };
        let profile = Profile::new(&self.problem, &window.summary, gains);
        let first = sizes.partition_point(|size| profile.optimise(size.bits).1 > LUCK);
        (sizes[first..].iter())
            .find_map(|&size| certify(&self.problem, window, gains, &profile, size))
    }

    /// What keeps the best of the candidates from `accuracy`.
    pub(super) fn obstacle(&mut self, accuracy: &Col) -> ErrorSource {
        self.problem.accuracy.copy_from(accuracy);
        let dither = self.problem.sensor_dither();
        if self.share(&self.least, &dither) > 0.5 {
            return ErrorSource::Dither;
        }
        // The search does not make a window that is sure to miss. Make the likeliest, to see why it does.
        for (at, prior) in (0..self.lengths.len()).flat_map(|at| PROBES.map(|prior| (at, prior))) {
            if self.lengths[at] <= SHORT || at + 1 == self.lengths.len() {
                self.learn((self.lengths[at], prior));
            }
        }
        let total =
            |floors: &[(ErrorSource, f64); 3]| floors.iter().map(|floor| floor.1).sum::<f64>();
        let best = (self
            .tried
            .keys()
            .filter_map(|&candidate| self.known(candidate)))
        .map(|(summary, gains)| {
            [
                (ErrorSource::Remainder, &summary.remainder),
                (ErrorSource::FloatingPoint, &summary.roundoff),
                (ErrorSource::Dither, &dither),
            ]
            .map(|(source, errors)| (source, self.share(gains, errors)))
        })
        .min_by(|a, b| total(a).total_cmp(&total(b)));
        match best {
            // These three do not shrink with more bits. If they leave room, it is the bits that ran out.
            Some(floors) if total(&floors) < 0.5 => ErrorSource::Coefficients,
            floors => (floors.into_iter().flatten())
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map_or(ErrorSource::Remainder, |(source, _)| source),
        }
    }
}

/// Rounds `window` for a modulus of this size, and checks every demand on the result.
fn certify(
    problem: &Problem<'_>,
    window: &Window,
    gains: &LoopGains,
    profile: &Profile<'_>,
    size: Size,
) -> Option<Found> {
    let modulus = prime_below(1 << size.bits)?;
    let (best_scales, _) = profile.optimise(size.bits);
    // Rounding can push the worst case past the modulus, so keep some range spare. Each try also rounds
    // the taps anew.
    [0.999, 0.99, 0.98, 0.95, 0.9]
        .into_iter()
        .find_map(|spare| {
            let mut scales = best_scales.clone();
            scales.outputs *= spare;
            let rounding = Rounding {
                problem,
                window,
                scales: &scales,
                worst: &profile.worst,
            };
            let law = rounding.law()?;
            let errors = rounding.errors(&law, gains);
            let is_certified = errors.total() < problem.allowed()
                && law.check().is_ok()
                && !law.can_wrap(modulus)
                && (!problem.exact || law.is_exact());
            is_certified.then_some(Found {
                law,
                size,
                modulus,
                errors,
            })
        })
}
