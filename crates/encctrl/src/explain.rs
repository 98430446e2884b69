//! A plan in a control engineer's words.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;

use crate::verified::{Disclosure, Reply, Request};
use crate::{Budget, Plan, Protocol};

impl Plan {
    /// The plan and the reasons for it, in a control engineer's words, with the message sizes of
    /// `protocol`. The wording may change.
    pub fn explain_for(&self, protocol: Protocol) -> String {
        Explanation(self, protocol).to_string()
    }

    /// As [`explain_for`](Self::explain_for) protocol 1, followed by what the residue leaves hidden.
    pub fn explain(&self) -> String {
        let explanation = Explanation(self, Protocol::V1);
        format!("{explanation}\nPrivacy\n  {}", self.privacy())
    }
}

struct Explanation<'a>(&'a Plan, Protocol);

impl fmt::Display for Explanation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Accuracy")?;
        match self.0.budget() {
            Some(budget) => self.accuracy(f, budget)?,
            None => writeln!(f, "  Not certified: the parameters were picked by hand.")?,
        }
        writeln!(f, "\nController")?;
        self.controller(f)?;
        writeln!(f, "\nEncryption")?;
        self.encryption(f)
    }
}

impl Explanation<'_> {
    fn accuracy(&self, f: &mut fmt::Formatter<'_>, budget: &Budget) -> fmt::Result {
        let (accuracy, channels) = (budget.accuracy(), self.0.channels());
        write!(
            f,
            "  The loop stays stable. While the signals keep their limits, "
        )?;
        if let Some(epsilon) = accuracy.epsilon() {
            writeln!(
                f,
                "u and r stay within {:.2e}\n  \
                 of the unencrypted loop for all time (the target is {epsilon:e}). That worst case is made of:",
                budget.total()
            )?;
        } else {
            writeln!(
                f,
                "each stays this close to the\n  unencrypted loop for all time:\n    signal      bound     target"
            )?;
            let controls = (0..channels.controls)
                .map(|index| ('u', index, budget.control_bound(index), accuracy.control()));
            let residues = (0..channels.residues)
                .map(|index| ('r', index, budget.residue_bound(index), accuracy.residue()));
            for (name, index, bound, targets) in controls.chain(residues) {
                let target = targets[index.min(targets.len() - 1)];
                writeln!(f, "    {name}{:<5} {bound:>10.2e} {target:>10e}", index + 1)?;
            }
            writeln!(f, "  The largest of those bounds is made of:")?;
        }
        for (source, bound) in budget.sources().filter(|(_, bound)| *bound > 0.0) {
            writeln!(f, "    {bound:>8.1e}  {source}")?;
        }

        let wiring = self.0.wiring();
        if (wiring.control_min().iter().chain(wiring.control_max())).any(|end| end.is_finite()) {
            writeln!(
                f,
                "  Between the two closed loops, that is proved until the actuator first clips u."
            )?;
        }
        if budget.covers_clipping() {
            writeln!(
                f,
                "  Clipped or not, it holds against the unencrypted controller fed the same signals."
            )?;
        }
        Ok(())
    }

    /// The name of each encrypted input: outputs, read-back, setpoints, then disturbances.
    fn input_names(&self) -> Vec<String> {
        let wiring = self.0.wiring();
        let kinds = [
            ("y", wiring.outputs()),
            ("back", wiring.readbacks()),
            ("s", wiring.setpoints()),
            ("d", wiring.disturbances()),
        ];
        (kinds.into_iter())
            .flat_map(|(name, count)| (1..=count).map(move |number| format!("{name}{number}")))
            .collect()
    }

    fn controller(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (plan, law, wiring) = (self.0, self.0.law(), self.0.wiring());
        writeln!(
            f,
            "  It runs as a fixed-point FIR filter over a window of {} samples of its inputs and the residue.\n  \
             A longer window has smaller coefficients, which saves word length but costs multiplications.\n    \
             signal      limit       step",
            plan.window()
        )?;
        let mut row = |name: String, limit: f64, step: f64| {
            writeln!(f, "    {name:<6} {limit:>10.3e} {step:>10.1e}")
        };
        for (name, input) in self.input_names().into_iter().zip(&law.inputs) {
            row(name, input.limit, input.step)?;
        }
        for (number, residue) in (1..).zip(&law.residues) {
            let output = &residue.output;
            row(
                format!("r{number}"),
                output.value(residue.limit),
                output.step,
            )?;
        }
        for (number, control) in (1..).zip(&law.controls) {
            row(
                format!("u{number}"),
                control.value(control.range),
                control.step,
            )?;
        }
        if wiring.has_readback() {
            writeln!(
                f,
                "  back is the read-back: the input that was applied in the step before."
            )?;
        }
        if wiring.disturbances() > 0 {
            writeln!(f, "  d is a measured disturbance.")?;
        }
        if (wiring.input_point().iter().chain(wiring.control_point())).any(|&rest| rest != 0.0) {
            writeln!(f, "  The limits count from the operating point.")?;
        }
        writeln!(
            f,
            "  Past its limit an input or a residue is saturated and reported. The limit on u is the\n  \
             actuator's check for damaged messages, and lies beyond what the controller can ask for."
        )?;
        if plan.can_wrap() {
            writeln!(
                f,
                "  WARNING: large signals can overflow the word and wrap round."
            )
        } else {
            writeln!(f, "  Nothing can overflow, even under attack.")
        }
    }

    fn encryption(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(plan, protocol) = *self;
        match plan.security() {
            Some(level) => write!(f, "  {}-bit security", level.bits())?,
            None => write!(f, "  INSECURE")?,
        }
        writeln!(
            f,
            ": LWE dimension N = {} with a {}-bit modulus, q = {}.\n  \
             The modulus is the controller's word length. A longer word is more accurate, but needs a\n  \
             larger N to stay secure, and N sets the time of a step.",
            plan.lwe_dimension(),
            plan.modulus_bits(),
            plan.modulus()
        )?;
        if plan.budget().is_some() {
            writeln!(
                f,
                "  This is the cheapest window and word length that the planner could certify."
            )?;
        }
        match protocol {
            Protocol::V1 => writeln!(
                f,
                "  A step sends {} bytes to the controller and {} to the actuator, before framing.",
                plan.sample_bytes(u64::MAX),
                plan.control_bytes()
            ),
            Protocol::V2 => writeln!(
                f,
                "  A step sends {} bytes to the controller, {} to the detector and {} to the actuator, before framing.",
                Request::encoded_len(plan, u64::MAX),
                Disclosure::encoded_len(plan, u64::MAX),
                Reply::encoded_len(plan)
            ),
        }
    }
}
