//! What a run measured, as cells of a Markdown table.

use std::fmt;
use std::time::Duration;

pub(crate) fn print_headings(headings: &str) {
    let columns = headings.split('|').count();
    println!("| {headings} |\n|{}", "--:|".repeat(columns));
}

/// The time from each measurement to its control input, or `None` if the actuator gave none.
#[derive(Default)]
pub(crate) struct Delays(pub(crate) Vec<Option<Duration>>);

impl Delays {
    pub(crate) const HEADINGS: &str = "steps | served | missed | median, ms | 99%, ms";
}

impl fmt::Display for Delays {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut served: Vec<_> = self.0.iter().flatten().collect();
        served.sort();
        let steps = self.0.len();
        let share = 100.0 * served.len() as f64 / steps as f64;
        write!(f, "{steps} | {share:.2}% | {}", steps - served.len())?;
        // A missed step counts as slower than any other.
        [50, 99]
            .into_iter()
            .try_for_each(|percent| match served.get(steps * percent / 100) {
                Some(delay) => write!(f, " | {:.2}", 1e3 * delay.as_secs_f64()),
                None => write!(f, " | missed"),
            })
    }
}
