//! Who sees what: a verdict for the broker, the controller and the detector.

use std::fmt::{self, Display, Formatter};

use encctrl::{Plan, Protocol};
use serde::{Deserialize, Serialize};

use crate::{Cause, Mismatch, Verdict};

const SEALED: &str = "It sees loop names, and the size and time of each sealed frame. A published \
                      alarm shows it the detector's statistic.";
const CIPHERTEXTS: &str = "It sees ciphertexts and no residue, so it learns nothing of the \
                           signals, however wrong the model is.";
const RESIDUE: &str = "Protocol 1 shows it the residue, so it learns what the detector does.";
const INSECURE: &str = "The encryption's parameters are insecure, so the ciphertexts hide nothing.";
const HIDDEN: &str = "It sees the residue. The loop hides its reference only as far as the plant \
                      matches its model.";
const UNMEASURED: &str = "It sees the residue, and how much that gives away could not be \
                          measured: `encctrl audit` says why.";

/// What each party that holds no decryption key can learn of a loop's signals.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Parties {
    #[serde(with = "number")]
    protocol: Protocol,
    broker: View,
    controller: View,
    detector: View,
}

/// What one party can learn.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct View {
    verdict: Verdict,
    sees: String,
    model_error: Vec<Leak>,
}

/// How much of the references the residue gives away when the plant differs from its model.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Leak {
    size: f64,
    recovered: Option<f64>,
}

impl Parties {
    /// `detector` is the view of whoever has the residue.
    pub(crate) fn new(plan: &Plan, protocol: Protocol, detector: View) -> Self {
        let (broker, controller) = match (protocol, plan.security()) {
            (Protocol::V1, None) => {
                let view = View::new(Verdict::Exposed, INSECURE);
                (view.clone(), view)
            }
            (Protocol::V1, Some(_)) => {
                let view = View {
                    sees: RESIDUE.to_owned(),
                    ..detector.clone()
                };
                (view.clone(), view)
            }
            (_, None) => (
                View::new(Verdict::Private, SEALED),
                View::new(Verdict::Exposed, INSECURE),
            ),
            (_, Some(_)) => (
                View::new(Verdict::Private, SEALED),
                View::new(Verdict::Private, CIPHERTEXTS),
            ),
        };
        Self {
            protocol,
            broker,
            controller,
            detector,
        }
    }

    /// The protocol that the verdicts are for.
    pub fn protocol(&self) -> Protocol {
        self.protocol
    }

    /// The broker, and anyone who reads the network.
    pub fn broker(&self) -> &View {
        &self.broker
    }

    /// Whoever holds `controller.role`.
    pub fn controller(&self) -> &View {
        &self.controller
    }

    /// Whoever holds `detector.role`.
    pub fn detector(&self) -> &View {
        &self.detector
    }

    /// Each party's name and view.
    pub fn views(&self) -> [(&'static str, &View); 3] {
        [
            ("broker", &self.broker),
            ("controller", &self.controller),
            ("detector", &self.detector),
        ]
    }

    /// A warning that names the parties to whom the loop is exposed, if there are any.
    pub fn warning(&self) -> Option<String> {
        let views = self.views().into_iter();
        let exposed: Vec<_> = views
            .filter(|(_, view)| view.verdict == Verdict::Exposed)
            .collect();
        let (last, others) = exposed.split_last()?;
        let others: Vec<&str> = others.iter().map(|&(name, _)| name).collect();
        let others = match others[..] {
            [] => String::new(),
            _ => others.join(", the ") + " and the ",
        };
        Some(format!(
            "exposed to the {others}{}. {}",
            last.0, last.1.sees
        ))
    }
}

impl View {
    fn new(verdict: Verdict, sees: impl Display) -> Self {
        Self {
            verdict,
            sees: sees.to_string(),
            model_error: Vec::new(),
        }
    }

    /// The view of a party that has the residue. `cause` is why that exposes the loop, if it does.
    pub(crate) fn of_residue(cause: Option<Cause>, mismatches: &[Mismatch]) -> Self {
        let leak = |mismatch: &Mismatch| Leak {
            size: mismatch.size(),
            recovered: mismatch.run().map(|run| run.reference_recovered()),
        };
        Self {
            model_error: mismatches.iter().map(leak).collect(),
            ..match cause {
                Some(cause) => Self::new(Verdict::Exposed, cause),
                None => Self::new(Verdict::Private, HIDDEN),
            }
        }
    }

    /// The view of a party that has the residue, when the attacks on it could not be run.
    pub(crate) fn unmeasured() -> Self {
        Self::new(Verdict::Exposed, UNMEASURED)
    }

    /// Whether the loop's references are kept from this party.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// What the party sees and what follows, in a sentence or two.
    pub fn sees(&self) -> &str {
        &self.sees
    }

    /// What it recovers at 1% and 10% of model error. A party that has the residue and is called private
    /// always has these, and one that has no residue never does.
    pub fn model_error(&self) -> &[Leak] {
        &self.model_error
    }
}

impl Leak {
    /// The most that a coefficient of the plant was moved, as a share of itself.
    pub fn size(&self) -> f64 {
        self.size
    }

    /// The largest share recovered of any reference. `None` if the loop is unstable with that plant.
    pub fn recovered(&self) -> Option<f64> {
        self.recovered
    }
}

/// A heading, and then each party with a line for each sentence.
impl Display for Parties {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "Who sees what, under protocol {}", self.protocol)?;
        for (name, view) in self.views() {
            let lead = format!("\n  {name:<11} {:<8} ", view.verdict);
            let sentence_end = format!(".{:1$}", "\n", lead.len());
            write!(f, "{lead}{}", view.to_string().replace(". ", &sentence_end))?;
        }
        Ok(())
    }
}

/// What the party sees, and then the figures.
impl Display for View {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.sees)?;
        let figures: Vec<String> = self.model_error.iter().map(Leak::to_string).collect();
        if !figures.is_empty() {
            write!(f, " Recovered of the reference: {}.", figures.join(", "))?;
        }
        Ok(())
    }
}

impl Display for Leak {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.recovered {
            Some(share) => write!(f, "{:.0}%", 100.0 * share)?,
            None => f.write_str("no figure (the loop is unstable)")?,
        }
        write!(f, " at {:.0}% of model error", 100.0 * self.size)
    }
}

/// A protocol as its number.
mod number {
    use encctrl::Protocol;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub(super) fn serialize<S: Serializer>(protocol: &Protocol, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_u8(protocol.number())
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Protocol, D::Error> {
        let number = u8::deserialize(from)?;
        number.to_string().parse().map_err(D::Error::custom)
    }
}
