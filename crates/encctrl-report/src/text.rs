//! Numbers, and users' text, as people should see them.

use std::fmt::{self, Write};

/// Text with no control characters, which could steer a terminal and are not allowed in SVG.
pub(crate) struct Printable<'a>(pub(crate) &'a str);

impl fmt::Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unprintable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
        self.0
            .chars()
            .try_for_each(|c| f.write_char(if unprintable(c) { ' ' } else { c }))
    }
}

/// Text that stays text inside an HTML or SVG element or a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    let printable = Printable(text).to_string();
    printable
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// A number to at most `digits` significant digits, with an exponent only when it is small or large.
pub(crate) fn number(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".to_owned()
    } else if (1e-2..1e6).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// A list of [`number`]s, or "none".
pub(crate) fn numbers(values: &[f64], digits: usize) -> String {
    let each: Vec<String> = values.iter().map(|&value| number(value, digits)).collect();
    if each.is_empty() {
        "none".to_owned()
    } else {
        each.join(", ")
    }
}

/// "1 step", "12,000 steps".
pub(crate) fn count(count: u64, noun: &str) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    format!(
        "{} {noun}{}",
        groups.join(","),
        if count == 1 { "" } else { "s" }
    )
}

/// A length of time in the unit that suits it.
pub(crate) fn duration(seconds: f64) -> String {
    let (unit, name) = match seconds {
        0.0 => (1.0, "s"),
        ..1e-3 => (1e-6, "µs"),
        ..0.1 => (1e-3, "ms"),
        ..7200.0 => (1.0, "s"),
        _ => (3600.0, "h"),
    };
    format!("{} {name}", number(seconds / unit, 3))
}

pub(crate) fn bytes(bytes: usize) -> String {
    if bytes < 10_000 {
        count(bytes as u64, "byte")
    } else {
        format!("{} kB", number(bytes as f64 / 1e3, 3))
    }
}
