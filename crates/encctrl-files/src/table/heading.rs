//! What the name of a column says about it.

use crate::units::seconds;

/// A column that places the rows, and is no channel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Axis {
    /// Time, in units of this many seconds.
    Time(f64),
    Step,
    /// One or the other: the file does not say.
    Unnamed,
}

/// A column's name and, if the file has a row for that, its unit.
#[derive(Clone, Debug, Default)]
pub(crate) struct Heading {
    pub(crate) name: String,
    pub(crate) unit: String,
}

const TIME_WORDS: [&str; 13] = [
    "time",
    "times",
    "timestamp",
    "tout",
    "seconds",
    "sec",
    "elapsed",
    "date",
    "datetime",
    "zeit",
    "temps",
    "tiempo",
    "tempo",
];
const STEP_WORDS: [&str; 10] = [
    "step", "steps", "k", "n", "i", "index", "idx", "sample", "row", "unnamed",
];

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
}

impl Heading {
    pub(crate) fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            unit: String::new(),
        }
    }

    /// The axis that the name suggests. `T` may be a temperature and `step` a reference, so unless
    /// [`is_surely_time`](Self::is_surely_time), the numbers must agree.
    pub(crate) fn axis(&self) -> Option<Axis> {
        let name: Vec<_> = words(&self.name).collect();
        let unit = name
            .iter()
            .cloned()
            .chain(words(&self.unit))
            .find_map(|word| seconds(&word));
        match name.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["time", "step"] | ["timestep"] => Some(Axis::Unnamed),
            [first, ..] if TIME_WORDS.contains(&first) => Some(Axis::Time(unit.unwrap_or(1.0))),
            ["t", ref rest @ ..] if rest.is_empty() || unit.is_some() => {
                Some(Axis::Time(unit.unwrap_or(1.0)))
            }
            [only] | [only, "0" | "no" | "number"] if STEP_WORDS.contains(&only) => {
                Some(Axis::Step)
            }
            _ => None,
        }
    }

    /// Whether a cell is a unit of time, in brackets or not.
    pub(crate) fn is_time_unit(cell: &str) -> bool {
        matches!(&words(cell).collect::<Vec<_>>()[..], [unit] if seconds(unit).is_some())
    }

    pub(crate) fn is_surely_time(&self) -> bool {
        let mut name = words(&self.name);
        name.next()
            .is_some_and(|word| TIME_WORDS.contains(&word.as_str()))
            && name.all(|word| seconds(&word).is_some())
    }

    /// The lower-case stem and the number of a name such as `r2`, `R_2`, `r[2]` or `r2 (mm)`.
    pub(crate) fn numbered(&self) -> Option<(String, usize)> {
        let (stem, rest) = self
            .name
            .split_at(self.name.find(|c: char| c.is_ascii_digit())?);
        let (digits, rest) = rest.split_at(
            rest.find(|c: char| !c.is_ascii_digit())
                .unwrap_or(rest.len()),
        );
        let rest = rest.trim_start_matches([']', ')']).trim_start();
        let stem = stem.trim_end_matches(['_', ' ', '[', '(']).to_lowercase();
        (rest.is_empty() || rest.starts_with(['(', '[', '/']))
            .then_some((stem, digits.parse().ok()?))
    }
}
