//! Numbers as they appear in messages, and lists that have one for each channel.

/// `1 state`, `4 states`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// One number if all are alike, and otherwise a list, as a scenario would give them.
pub(crate) fn per_channel(values: &[f64]) -> String {
    match values {
        [first, rest @ ..] if rest.iter().all(|value| value == first) => format!("{first:?}"),
        _ => format!("{values:?}"),
    }
}

/// `value` to two significant digits.
pub(crate) fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}

/// `value` without the last digits, which are only the noise of a product.
pub(crate) fn tidy(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value)
}

/// One channel's value, if `values` has one for each of so many `channels`, and otherwise the largest.
pub(crate) fn of_channel(values: &[f64], channel: usize, channels: usize) -> f64 {
    match values.len() == channels {
        true => values[channel],
        false => values.iter().copied().fold(0.0, f64::max),
    }
}
