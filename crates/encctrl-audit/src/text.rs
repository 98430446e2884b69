//! An audit in words.

use std::fmt::{self, Display, Formatter};

use encctrl::Privacy;

use crate::{Audit, Cause, Exposure, Recovery, Verdict};

impl Display for Audit {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "Verdict: {}", self.verdict())?;
        writeln!(
            f,
            "  That is for the detector, and anyone else who has the residue."
        )?;
        writeln!(f, "\n{}", self.parties())?;
        self.attacks(f)?;
        self.growth(f)?;
        self.notes(f)
    }
}

impl Audit {
    fn attacks(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let run = self.run();
        writeln!(
            f,
            "\nRecovered with no key from {} steps of the residue",
            run.steps
        )?;
        writeln!(
            f,
            "  signal  by the model    inversion    decoder        fit"
        )?;
        for (recovery, (_, exposure)) in run.signals.iter().zip(&self.model) {
            let is_rebuilt = !recovery.signal().is_reference();
            writeln!(
                f,
                "  {:<7} {exposure:<14}{}{}{}",
                recovery.signal(),
                Share(is_rebuilt.then_some(recovery.by_inversion())),
                Share(recovery.by_decoder()),
                Share(recovery.by_fit())
            )?;
        }
        if run.reference_samples > 0 {
            writeln!(
                f,
                "  The modular decoder got {} of {} reference samples exactly. The least-squares fit used the first {} steps.",
                run.decoded_exactly, run.reference_samples, run.fitted_steps
            )?;
            writeln!(
                f,
                "  A reference at its limit moves the residue by up to {:.1e}, which only noise hides.",
                run.reference_in_residue
            )?;
        }
        Ok(())
    }

    fn growth(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.mismatches().is_empty() {
            return Ok(());
        }
        writeln!(
            f,
            "\nRecovered by the best attack if the plant differs from its model, and the eavesdropper knows how"
        )?;
        write!(f, "  signal    as given")?;
        for mismatch in self.mismatches() {
            write!(f, "{:>10.0}%", 100.0 * mismatch.size())?;
        }
        for (index, recovery) in self.run().signals.iter().enumerate() {
            let share = |recovery: &Recovery| Share(Some(recovery.recovered()));
            write!(f, "\n  {:<7}{}", recovery.signal(), share(recovery))?;
            for mismatch in self.mismatches() {
                match mismatch.run() {
                    Some(run) => share(&run.signals[index]).fmt(f)?,
                    None => write!(f, "{:>11}", "unstable")?,
                }
            }
        }
        writeln!(f)?;
        for mismatch in self.mismatches() {
            if mismatch.run().is_some_and(|run| run.limit_events > 0) {
                writeln!(
                    f,
                    "  At {:.0}% signals were saturated, which upsets the attacks: a better one may get more.",
                    100.0 * mismatch.size()
                )?;
            }
        }
        Ok(())
    }

    fn notes(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "\nNotes\n  100% is a perfect copy, and 0% no better than guessing zero. A longer recording or a better attack may get more."
        )?;
        for signal in self.test_references() {
            write!(
                f,
                "\n  The scenario leaves {signal} at rest, so the audit gave it random steps."
            )?;
        }
        if self.run().limit_events > 0 {
            write!(
                f,
                "\n  Saturated samples: {}. Saturation shows the references in the residue in ways that these attacks do not use.",
                self.run().limit_events
            )?;
        }
        if let Some(spans) = &self.dither_spans {
            let spans: Vec<String> = spans.iter().map(|span| format!("{span:.1e}")).collect();
            write!(
                f,
                "\n  The dither covers sensor steps of up to {}. If your sensor is coarser, set [sensor] resolution.",
                spans.join(", ")
            )?;
        }
        Ok(())
    }
}

/// A share as a table's cell.
struct Share(Option<f64>);

impl Display for Share {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(share) => write!(f, "{:>10.1}%", 100.0 * share),
            None => write!(f, "{:>11}", "-"),
        }
    }
}

impl Display for Verdict {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Private => "private",
            Self::Exposed => "exposed",
        })
    }
}

impl Display for Exposure {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Determined => "determined",
            Self::Leaks => "leaks",
            Self::PartlyHidden => "partly hidden",
            Self::Hidden => "hidden",
        })
    }
}

/// One plain sentence.
impl Display for Cause {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoPrivateInput => Privacy::NoPrivateInput.fmt(f),
            Self::ReferenceInResidue => Privacy::ReferenceInResidue.fmt(f),
            Self::Undithered => Privacy::Undithered.fmt(f),
            Self::DifferentPlant => f.write_str(
                "This loop does not hide its reference: the true plant differs from the \
                 model by enough to show it in the residue, so improve the model.",
            ),
            Self::Saturation => f.write_str(
                "This loop does not hide its reference: it was recovered from a run in \
                 which signals were saturated, so raise [limits].",
            ),
            Self::Rounding => f.write_str(
                "This loop does not hide its reference: rounding leaves a faint trace of \
                 it in the residue, and the scenario has too little noise to cover that, \
                 so give the real sensor's noise in [noise].",
            ),
        }
    }
}
