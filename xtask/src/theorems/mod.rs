//! `verify-theorems`: the statements of the paper and of docs/scheme.md, on seeded random systems.
//!
//! Each check runs twice, with its hypotheses kept and with one broken. The first run must always
//! hold, and the second, the control, must be caught over every prime, or at every precision.

mod canonical;
mod disclosure;
mod draw;
mod encryption;
mod forgery;
mod loops;
mod planned;
mod recursion;
mod table;
mod verified;
mod zero_dynamics;

use anyhow::{Context, Result, ensure};
use fp_linalg::{Field, WideField, WordField};
use zerodyn::System;

use draw::{Draw, Family};
use forgery::Rates;
use loops::{LoopDraw, Loops};
use table::{Outcome, Row, Tally};

use crate::closed_loop::Experiment;

/// Fields small enough to search.
const TINY: &[u128] = &[2, 3];
/// Small, word-sized and wide primes. Those from 257 on have room for an LWE error.
const PRIMES: &[u128] = &[
    2,
    3,
    7,
    257,
    65_521,
    (1 << 56) - 5,
    (1 << 62) - 57,
    (1 << 64) + 13,
    (1 << 127) - 1,
];
/// How many systems of each shape are drawn over each prime.
const ROUNDS: usize = 4;
/// How many sessions a forger attacks at each tiny modulus.
const FORGERIES: u32 = 20_000;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Seed of the random systems, keys and signals.
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

/// Whether a run is the check itself or its control.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Hypothesis {
    Kept,
    Broken,
}

/// Whether a statement's conclusion holds for one system.
type Check<F> = fn(&mut Draw<F>, &System<F>, Hypothesis) -> Result<bool>;

/// A statement about systems over a prime field.
struct Claim<F: Field> {
    statement: &'static str,
    family: Family,
    primes: &'static [u128],
    check: Check<F>,
    control: &'static str,
}

#[rustfmt::skip]
fn claims<F: Field>() -> [Claim<F>; 17] {
    use Family::{DegreeBelowStates, DegreeFull, DegreePositive, DegreeZero, FullRowRank, SeveralChannels};
    use disclosure::{residue_is_disclosed, views_are_equivalent};
    use zero_dynamics::{from_residue_masks, no_mask_remains, normal_form, nulling, uniqueness};
    let claim = |statement, family, primes, check: Check<F>, control| Claim { statement, family, primes, check, control };
    [
        claim("Remark 1: scaling removes the error", DegreeZero, &PRIMES[3..], encryption::scaling::<F, true>, "L above 1/(2δ)"),
        claim("Remark 1: nothing wraps", DegreeZero, &PRIMES[3..], encryption::scaling::<F, false>, "m/L above q/2"),
        claim("Proposition 1: normal form", DegreePositive, PRIMES, normal_form, "T₁G is not zero"),
        claim("Lemma 1: output nulled, ν ≥ 1", DegreePositive, PRIMES, nulling, "a direct term added"),
        claim("Lemma 1: unique, by exhaustion", DegreePositive, TINY, uniqueness, "initial term outside V₂"),
        claim("Lemma 2: output nulled, ν = 0", DegreeZero, PRIMES, nulling, "the direct term removed"),
        claim("Lemma 2: unique, by exhaustion", DegreeZero, TINY, uniqueness, "an initial term allowed"),
        claim("Remark 3: terms from b_r, ν ≥ 1", DegreePositive, PRIMES, from_residue_masks, "b_r(0) withheld"),
        claim("Remark 3: terms from b_r, ν = 0", DegreeZero, PRIMES, from_residue_masks, "F₂ = 0, as printed"),
        claim("Remark 4: no mask left, ν = n", DegreeFull, PRIMES, no_mask_remains, "ν = n − 1"),
        claim("Proposition 2: homomorphism", SeveralChannels, PRIMES, encryption::homomorphism, "another key"),
        claim("Theorem 1: one channel", DegreeBelowStates, PRIMES, residue_is_disclosed::<F, false>, "a sample lost"),
        claim("Theorem 1: several channels", SeveralChannels, PRIMES, residue_is_disclosed::<F, false>, "a sample lost"),
        claim("Theorem 1: dithered", FullRowRank, PRIMES, residue_is_disclosed::<F, true>, "a sample lost"),
        claim("Theorem 2: one channel", DegreeBelowStates, PRIMES, views_are_equivalent::<F, false>, "masks cancelled whole"),
        claim("Theorem 2: several channels", SeveralChannels, PRIMES, views_are_equivalent::<F, false>, "masks cancelled whole"),
        claim("Theorem 2: dithered", FullRowRank, PRIMES, views_are_equivalent::<F, true>, "residue without its dither"),
    ]
}

impl<F: Field> Claim<F> {
    fn tally(&self, mut draw: Draw<F>) -> Result<Tally> {
        let mut tally = Tally::default();
        for _ in 0..ROUNDS {
            for system in draw.systems(self.family)? {
                tally.count(|hypothesis| {
                    Ok(Outcome::new(
                        (self.check)(&mut draw, &system, hypothesis)?,
                        draw.field.modulus(),
                    ))
                })?;
            }
        }
        Ok(tally)
    }
}

/// How finely a loop is computed, which decides the size of its prime.
#[derive(Clone, Copy, Debug)]
enum Precision {
    Coarse,
    Medium,
    Fine,
}

impl Precision {
    const ALL: [Self; 3] = [Self::Coarse, Self::Medium, Self::Fine];

    /// The binary digits of ε.
    fn bits(self) -> u32 {
        match self {
            Self::Coarse => 4,
            Self::Medium => 13,
            Self::Fine => 23,
        }
    }

    fn epsilon(self) -> f64 {
        f64::from(1_u32 << self.bits()).recip()
    }
}

/// One closed loop to check a statement on.
#[derive(Debug)]
struct Case<'a> {
    experiment: &'a Experiment,
    precision: Precision,
    /// Of the key and the masks.
    seed: u64,
}

/// A statement about closed loops around real plants.
struct LoopClaim {
    statement: &'static str,
    family: Loops,
    check: fn(&Case<'_>, Hypothesis) -> Result<Outcome>,
    control: &'static str,
}

#[rustfmt::skip]
fn loop_claims() -> [LoopClaim; 11] {
    use Loops::{All, Private};
    let claim = |statement, family, check, control| LoopClaim { statement, family, check, control };
    [
        claim("Theorem 1: twin plus dither, planned", Private, planned::twin_plus_dither_is_disclosed, "the dither left out"),
        claim("Theorem 2: the sensor's bytes, planned", Private, planned::samples_can_be_simulated, "residue without its dither"),
        claim("Canonical twin is the paper's recursion", All, canonical::twin_is_the_recursion, "feedback one level off"),
        claim("Lemma 3: within ε, canonical", All, canonical::fine_scales_are_accurate, "q below 1/γ"),
        claim("Lemma 3: within the bound, planned", All, planned::bound_is_kept, "signals past their limits"),
        claim("Theorem 3: bit for bit, canonical", All, canonical::encryption_changes_nothing::<true>, "L M above 1/2"),
        claim("Theorem 3: nothing wraps, canonical", All, canonical::encryption_changes_nothing::<false>, "q below 1/(L γ)"),
        claim("Theorem 3: bit for bit, planned exact", All, planned::exact_plan_is_its_twin, "L M above 1/2"),
        claim("Theorem 4: a forged sum is refused", All, verified::forgery_is_refused, "a pad used twice"),
        claim("Theorem 5: requests keep their masks", All, verified::requests_are_standard, "the first columns sent"),
        claim("Theorem 6: protocol 2 is protocol 1", All, verified::protocols_agree, "other randomness"),
    ]
}

impl LoopClaim {
    fn row(&self, seed: u64) -> Result<Row> {
        let mut draw = LoopDraw::new(seed);
        let mut tallies = Vec::new();
        for precision in Precision::ALL {
            let mut tally = Tally::default();
            for experiment in &draw.loops(self.family)? {
                let case = Case {
                    experiment,
                    precision,
                    seed: draw.seed(),
                };
                tally.count(|hypothesis| (self.check)(&case, hypothesis))?;
            }
            tallies.push(tally);
        }
        Ok(Row {
            statement: self.statement,
            control: self.control,
            tallies,
        })
    }
}

pub(crate) fn run(args: &Args) -> Result<()> {
    println!(
        "Primes: {PRIMES:?}; exhaustive searches over {TINY:?}; seed {}\n",
        args.seed
    );
    let mut rows = Vec::new();
    for (word, wide) in claims::<WordField>().iter().zip(claims::<WideField>()) {
        let tally = |&prime: &u128| match Draw::new(prime, args.seed) {
            Ok(draw) => word.tally(draw),
            Err(_) => wide.tally(Draw::new(prime, args.seed)?),
        };
        let tallies = word
            .primes
            .iter()
            .map(tally)
            .collect::<Result<_>>()
            .context(word.statement)?;
        rows.push(Row {
            statement: word.statement,
            control: word.control,
            tallies,
        });
    }
    for claim in loop_claims() {
        rows.push(claim.row(args.seed).context(claim.statement)?);
    }
    table::print(&rows);
    let rates = Rates::measure_all(FORGERIES, args.seed)?;
    forgery::print(&rates);
    ensure!(
        rows.iter().all(Row::passed) && rates.iter().all(Rates::match_the_bound),
        "a check failed, or a control was not caught"
    );
    Ok(())
}
