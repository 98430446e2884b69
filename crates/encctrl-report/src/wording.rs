//! What a run showed, in sentences. The terminal and the report say the same thing.

use encctrl_audit::View;

use crate::Summary;
use crate::plan::Verdict;
use crate::text::{bytes, count, duration, number};

/// Whether a finding needs the reader's attention.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tone {
    Good,
    Neutral,
    Warning,
}

pub(crate) struct Finding {
    pub(crate) topic: &'static str,
    pub(crate) tone: Tone,
    /// A few words, with no full stop.
    pub(crate) headline: String,
    pub(crate) detail: String,
}

impl Finding {
    fn new(
        topic: &'static str,
        tone: Tone,
        headline: impl Into<String>,
        detail: impl Into<String>,
    ) -> Self {
        Self {
            topic,
            tone,
            headline: headline.into(),
            detail: detail.into(),
        }
    }
}

pub(crate) fn extent(summary: &Summary) -> String {
    let place = if summary.frame_bytes.is_some() {
        "over a network"
    } else {
        "in one process"
    };
    format!(
        "{} of {}, {place}",
        count(summary.steps, "step"),
        duration(summary.plan.dt)
    )
}

pub(crate) fn findings(summary: &Summary) -> Vec<Finding> {
    [security(summary)]
        .into_iter()
        .chain(privacy(summary))
        .chain([accuracy(summary), detection(summary), cost(summary)])
        .chain(limits(summary))
        .chain(clipping(summary))
        .chain(network(summary))
        .collect()
}

fn security(summary: &Summary) -> Finding {
    let plan = &summary.plan;
    let detail = format!(
        "LWE dimension {}, {}-bit modulus, window {}.",
        plan.lwe_dimension, plan.modulus_bits, plan.window
    );
    match plan.security_bits {
        Some(bits) => Finding::new(
            "Encryption",
            Tone::Good,
            format!("{bits}-bit security"),
            detail,
        ),
        None => Finding::new("Encryption", Tone::Warning, "Insecure parameters", detail),
    }
}

fn privacy(summary: &Summary) -> Vec<Finding> {
    if let Some(parties) = &summary.plan.parties {
        return parties.views().map(party).into();
    }
    // The model alone cannot show that a real plant's residue hides anything.
    let (tone, headline) = match summary.plan.verdict {
        Verdict::Private => (Tone::Neutral, "Not tried against model error"),
        Verdict::Exposed => (Tone::Warning, "Exposed"),
    };
    vec![Finding::new(
        "Privacy",
        tone,
        headline,
        &summary.plan.privacy,
    )]
}

fn party((name, view): (&str, &View)) -> Finding {
    let is_private = view.verdict() == encctrl_audit::Verdict::Private;
    let (tone, headline) = match (is_private, view.model_error()) {
        (true, []) => (Tone::Good, format!("Private from the {name}")),
        (true, _) => (
            Tone::Neutral,
            format!("Private from the {name} only if the model is right"),
        ),
        (false, _) => (Tone::Warning, format!("Exposed to the {name}")),
    };
    Finding::new("Privacy", tone, headline, view.to_string())
}

fn accuracy(summary: &Summary) -> Finding {
    if summary.max_error().is_none() {
        return Finding::new(
            "Accuracy",
            Tone::Neutral,
            "Not measured",
            "No step was compared with an unencrypted loop.",
        );
    }
    let show = |error: Option<f64>| match error {
        Some(error) if error.is_finite() => number(error, 3),
        Some(_) => "not finite".to_owned(),
        None => "unknown".to_owned(),
    };
    let mut detail = format!(
        "The largest difference from the unencrypted loop is {} in u and {} in r.",
        show(summary.max_control_error),
        show(summary.max_residue_error)
    );
    let largest = |bounds: &[f64]| Some(number(bounds.iter().copied().reduce(f64::max)?, 3));
    let bounds = largest(&summary.plan.control_bounds).zip(largest(&summary.plan.residue_bounds));
    let Some(bound) = bounds.map(|(u, r)| format!("{u} in u and {r} in r")) else {
        return Finding::new("Accuracy", Tone::Neutral, "No certified bound", detail);
    };
    let broken = [
        (summary.limit_events > 0, "a signal passed its limit"),
        (summary.fallback_steps > 0, "the actuator fell back"),
    ];
    let reasons: Vec<_> = broken
        .into_iter()
        .filter_map(|(broken, reason)| broken.then_some(reason))
        .chain(summary.caveats.iter().map(String::as_str))
        .collect();
    if !reasons.is_empty() {
        detail += &format!(
            " The bound does not cover this run: {}.",
            reasons.join(" and ")
        );
    }
    match (summary.within_bound, reasons.is_empty()) {
        (Some(true), true) => Finding::new(
            "Accuracy",
            Tone::Good,
            format!("Within the certified {bound}"),
            detail,
        ),
        (Some(true), false) => Finding::new(
            "Accuracy",
            Tone::Neutral,
            format!("Within the bound of {bound}"),
            detail,
        ),
        _ => Finding::new(
            "Accuracy",
            Tone::Warning,
            format!("Past the bound of {bound}"),
            detail,
        ),
    }
}

fn detection(summary: &Summary) -> Finding {
    let alarms = &summary.alarms;
    if summary.steps_without_residue == summary.steps {
        return Finding::new(
            "Detection",
            Tone::Warning,
            "Not watched",
            "No residue reached the detector.",
        );
    }
    let share = format!(
        "{} in alarm out of {}",
        count(alarms.false_alarm_steps, "step"),
        count(alarms.attack_free_steps, "step")
    );
    let first = alarms.first_alarm_step.unwrap_or_default();
    let which = if alarms.false_alarms == 1 {
        "It"
    } else {
        "The first"
    };
    let Some(start) = summary.attack_start() else {
        let attack = match alarms.attack_start {
            Some(start) => format!("The run ends before the attack at step {start}."),
            None => "No attack is declared for this run.".to_owned(),
        };
        return match alarms.false_alarms {
            0 => Finding::new("Detection", Tone::Good, "No alarm", attack),
            n => Finding::new(
                "Detection",
                Tone::Neutral,
                count(n, "alarm"),
                format!("{attack} {which} begins at step {first}; {share}."),
            ),
        };
    };
    let earlier = match alarms.false_alarms {
        0 => "No false alarm before it.".to_owned(),
        1 => format!("1 false alarm before it, from step {first} ({share})."),
        n => format!("{} before it ({share}).", count(n, "false alarm")),
    };
    let (tone, headline, outcome) = match alarms.detection_delay {
        Some(0) => (
            Tone::Good,
            "Attack detected at once".to_owned(),
            "so does the alarm".to_owned(),
        ),
        Some(delay) => (
            Tone::Good,
            format!("Attack detected after {}", count(delay, "step")),
            format!(
                "the alarm at step {}, {} later",
                start + delay,
                duration(summary.plan.time(delay))
            ),
        ),
        None if alarms.in_alarm_at_attack_start => (
            Tone::Warning,
            "Already in alarm".to_owned(),
            "no new alarm follows the one that was on".to_owned(),
        ),
        None => (
            Tone::Warning,
            "Attack not detected".to_owned(),
            "no alarm follows".to_owned(),
        ),
    };
    Finding::new(
        "Detection",
        tone,
        headline,
        format!("The attack starts at step {start} and {outcome}. {earlier}"),
    )
}

fn cost(summary: &Summary) -> Finding {
    let (sample, control, what) = match summary.frame_bytes {
        Some(frames) => (frames.sample, frames.control, "frames"),
        None => (
            summary.plan.bytes.sample_bytes,
            summary.plan.bytes.control_bytes,
            "messages",
        ),
    };
    let sizes = format!(
        "A step's {what} are {} from the sensor and {} from the controller.",
        bytes(sample),
        bytes(control)
    );
    match summary.step_seconds {
        Some(times) => Finding::new(
            "Cost",
            Tone::Neutral,
            format!("{} a step", duration(times.median)),
            format!(
                "That is the median; 99% take at most {}. {sizes}",
                duration(times.p99)
            ),
        ),
        None => Finding::new("Cost", Tone::Neutral, "Not timed", sizes),
    }
}

fn limits(summary: &Summary) -> Option<Finding> {
    let detail = format!(
        "A signal was saturated at its limit, first at step {}. Raise \
         the limits if it can really be that large.",
        summary.first_limit_step?
    );
    Some(Finding::new(
        "Limits",
        Tone::Warning,
        count(summary.limit_events, "limit event"),
        detail,
    ))
}

fn clipping(summary: &Summary) -> Option<Finding> {
    summary.first_clipped_step.map(|first| {
        Finding::new(
            "Actuator",
            Tone::Neutral,
            format!("Clipped at {}", count(summary.clipped_steps, "step")),
            format!(
                "A control input was held at the actuator's min or max, first at step {first}."
            ),
        )
    })
}

fn network(summary: &Summary) -> Option<Finding> {
    let (fallbacks, blind) = (summary.fallback_steps, summary.steps_without_residue);
    if fallbacks == 0 && blind == 0 {
        let detail = "Every control input and every residue arrived.";
        return summary
            .frame_bytes
            .map(|_| Finding::new("Delivery", Tone::Good, "No step lost", detail));
    }
    let actuator = match summary.fallback_spans.first() {
        Some([first, _]) => format!(
            "The actuator applied its fallback at {}, first at step {first}.",
            count(fallbacks, "step")
        ),
        None => "Every control input arrived.".to_owned(),
    };
    let detail = format!(
        "{actuator} The detector had no residue at {}.",
        count(blind, "step")
    );
    Some(Finding::new(
        "Delivery",
        Tone::Warning,
        "Steps were lost or late",
        detail,
    ))
}
