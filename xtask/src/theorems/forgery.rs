//! Theorem 4's bound, measured: at a tiny modulus, forgeries pass often enough to count.

use anyhow::Result;
use encctrl::Plan;
use fp_linalg::{Field, WideField};
use serde_json::json;

use super::verified::Opening;

/// Each modulus, and the number of tags.
const SIZES: [(u32, u8); 6] = [(3, 1), (13, 1), (257, 1), (3, 2), (13, 2), (3, 4)];

/// A count may be this many standard deviations from what the bound gives.
const DEVIATIONS: f64 = 4.5;

/// What a forger takes each multiplier to be. A fixed guess would do well if the multipliers were
/// biased, and the ratio would if there were no pads.
const GUESSES: [&str; 3] = ["0", "1", "tag/body"];

/// How often each guess passed, with one try in each of many sessions.
#[derive(Debug)]
pub(super) struct Rates {
    plan: Plan,
    sessions: u32,
    passed: [u32; GUESSES.len()],
    /// Of [`Self::CONTROLS`] sessions whose pads were used twice.
    control: u32,
}

impl Rates {
    const CONTROLS: u32 = 100;

    pub(super) fn measure_all(sessions: u32, seed: u64) -> Result<Vec<Self>> {
        let each = SIZES.iter();
        each.map(|&(modulus, tags)| Self::measure(tiny_plan(modulus, tags)?, sessions, seed))
            .collect()
    }

    fn measure(plan: Plan, sessions: u32, seed: u64) -> Result<Self> {
        let field = WideField::new(plan.modulus())?;
        let (mut passed, mut control) = ([0; GUESSES.len()], 0);
        for session in 0..sessions {
            let seed = seed << 32 | u64::from(session);
            let opening = Opening::new(&plan, &[], seed, 0.0)?;
            let inverse = field.inv(opening.body).unwrap_or_default();
            for (kind, passed) in passed.iter_mut().enumerate() {
                let guess = |&tag| [field.zero(), field.one(), field.mul(tag, inverse)][kind];
                let guesses: Vec<_> = opening.tags.iter().map(guess).collect();
                *passed += u32::from(opening.forgery_passes(&guesses)?);
            }
            if session < Self::CONTROLS {
                let slopes = opening.slopes(&Opening::new(&plan, &[], seed, 1.0)?)?;
                control += u32::from(opening.forgery_passes(&slopes)?);
            }
        }
        Ok(Self {
            plan,
            sessions,
            passed,
            control,
        })
    }

    fn chance(&self) -> f64 {
        (-self.plan.forgery_bits()).exp2()
    }

    /// Every guess passed as often as the bound says, and the control always did.
    pub(super) fn match_the_bound(&self) -> bool {
        let expected = f64::from(self.sessions) * self.chance();
        let margin = DEVIATIONS * (expected * (1.0 - self.chance())).sqrt();
        let is_near = |&count: &u32| (f64::from(count) - expected).abs() <= margin;
        self.passed.iter().all(is_near) && self.control == Self::CONTROLS
    }
}

/// The least that a plan can be: `u(t) = r(t) = y(t) + y(t - 1)`, for `y` from -1 to 1.
fn tiny_plan(modulus: u32, tags: u8) -> Result<Plan> {
    let output = json!({
        "taps": ["1", "1"], "feedback": ["0", "0"], "startup": [],
        "fine": "1", "divisor": "1", "step": 1.0, "range": 2,
    });
    let plan: Plan = serde_json::from_value(json!({
        "version": 1, "dt": 1.0, "lwe_dimension": 4, "modulus": modulus.to_string(),
        "security_bits": 0, "privacy": "no_private_input", "budget": null,
        "law": {
            "window": 1, "measurements": 1, "noise_scale": "1", "feedback": "clear",
            "inputs": [{ "step": 1.0, "limit": 1.0 }],
            "controls": [output],
            "residues": [{ "output": output, "limit": 2, "dither": "0" }],
            "startup": null,
        },
    }))?;
    Ok(plan.with_insecure_tags(tags)?)
}

pub(super) fn print(all: &[Rates]) {
    let [zero, one, ratio] = GUESSES.map(|guess| format!("α = {guess}"));
    println!("\nTheorem 4: forgeries that passed, by the forger's guess");
    println!(
        "{:>5} {:>5} {:>7} {:>9} {zero:>7} {one:>7} {ratio:>13} {:>16}   Result",
        "q", "Tags", "Tries", "Expected", "Pads used twice"
    );
    for rates in all {
        let [zero, one, ratio] = rates.passed;
        println!(
            "{:>5} {:>5} {:>7} {:>9.1} {zero:>7} {one:>7} {ratio:>13} {:>16}   {}",
            rates.plan.modulus(),
            rates.plan.tags(),
            rates.sessions,
            f64::from(rates.sessions) * rates.chance(),
            format!("{}/{}", rates.control, Rates::CONTROLS),
            if rates.match_the_bound() {
                "ok"
            } else {
                "FAILED"
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forgeries_pass_as_often_as_the_bound_says() -> Result<()> {
        for (modulus, tags) in [(13, 1), (3, 2)] {
            let mut rates = Rates::measure(tiny_plan(modulus, tags)?, 1500, 1)?;
            assert!(rates.match_the_bound(), "{rates:?}");
            rates.passed[0] *= 2;
            assert!(!rates.match_the_bound(), "{rates:?}");
        }
        Ok(())
    }
}
