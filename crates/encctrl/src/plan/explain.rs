//! A plan in a control engineer's words.

use core::fmt;

use super::Plan;

pub(super) struct Explanation<'a>(pub(super) &'a Plan);

impl fmt::Display for Explanation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plan = self.0;
        self.accuracy(f)?;
        self.controller(f)?;

        writeln!(f, "\nEncryption")?;
        let (dimension, bits) = (plan.lwe_dimension(), plan.modulus_bits());
        match plan.security() {
            Some(level) => writeln!(
                f,
                "  {}-bit security: LWE dimension N = {dimension} with a {bits}-bit modulus, q = {}.",
                level.bits(),
                plan.modulus()
            )?,
            None => writeln!(
                f,
                "  INSECURE: LWE dimension N = {dimension} with a {bits}-bit modulus, q = {}.",
                plan.modulus()
            )?,
        }
        writeln!(
            f,
            "  The modulus is the controller's word length. A longer word is more accurate, but needs a"
        )?;
        writeln!(
            f,
            "  larger N to stay secure, and N sets the time and the bytes of a step."
        )?;
        if plan.budget().is_some() {
            writeln!(
                f,
                "  This is the cheapest window and word length that the planner could certify."
            )?;
        }
        writeln!(
            f,
            "  A step sends {} bytes to the controller and {} to the actuator, before framing.",
            plan.sample_bytes(u64::MAX),
            plan.control_bytes()
        )?;
        write!(f, "\nPrivacy\n  {}", plan.privacy())
    }
}

impl Explanation<'_> {
    fn accuracy(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Accuracy")?;
        let Some(budget) = self.0.budget() else {
            return writeln!(f, "  Not certified: the parameters were picked by hand.");
        };
        writeln!(
            f,
            "  The loop stays stable. While the signals keep their limits, u and r stay within {:.2e}",
            budget.total()
        )?;
        writeln!(
            f,
            "  of the unencrypted loop for all time (you asked for {:e}). That worst case is made of:",
            budget.epsilon()
        )?;
        for (source, bound) in budget.sources().filter(|(_, bound)| *bound > 0.0) {
            writeln!(f, "    {bound:>8.1e}  {source}")?;
        }
        Ok(())
    }

    fn controller(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (plan, law) = (self.0, self.0.law());
        writeln!(f, "\nController")?;
        writeln!(
            f,
            "  It runs as a fixed-point FIR filter over a window of {} samples of its inputs and the residue.",
            plan.window()
        )?;
        writeln!(
            f,
            "  A longer window has smaller coefficients, which saves word length but costs multiplications."
        )?;
        writeln!(f, "    signal      limit       step")?;
        let mut row = |name: char, index: usize, limit: f64, step: f64| {
            writeln!(f, "    {name}{:<5} {limit:>10.3e} {step:>10.1e}", index + 1)
        };
        let (measurements, references) = law.inputs.split_at(law.measurements);
        for (name, inputs) in [('y', measurements), ('s', references)] {
            inputs
                .iter()
                .enumerate()
                .try_for_each(|(index, input)| row(name, index, input.limit, input.step))?;
        }
        for (index, residue) in law.residues.iter().enumerate() {
            row(
                'r',
                index,
                residue.output.value(residue.limit),
                residue.output.step,
            )?;
        }
        for (index, control) in law.controls.iter().enumerate() {
            row('u', index, control.value(control.range), control.step)?;
        }
        writeln!(
            f,
            "  Past its limit y, s or r is saturated and reported. The limit on u is the actuator's check"
        )?;
        writeln!(
            f,
            "  for damaged messages, and lies beyond what the controller can ask for."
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
}
