//! `report.html`: one file with no script, which fetches nothing.

use crate::charts::Charts;
use crate::envelope::MAX_BUCKETS;
use crate::history::History;
use crate::plot::{self, Ink, Panel};
use crate::text::{count, duration, escape, number, numbers};
use crate::wording::{self, Finding, Tone};
use crate::{Error, PlanSummary, Summary};

pub(crate) fn render(summary: &Summary, history: &History) -> Result<String, Error> {
    let name = escape(&summary.name);
    let extent = wording::extent(summary);
    let findings: String = wording::findings(summary).iter().map(card).collect();
    let plots = if summary.steps == 0 {
        String::new()
    } else {
        plots(&Charts { summary, history })?
    };
    let parameters: String = parameters(summary)
        .iter()
        .map(|(name, value)| format!("<dt>{name}</dt><dd>{}</dd>\n", escape(value)))
        .collect();
    let mut notes: String = summary
        .notes
        .iter()
        .map(|note| format!("<li>{}</li>\n", escape(note)))
        .collect();
    if !notes.is_empty() {
        notes = format!("<section><h2>Notes</h2>\n<ul>{notes}</ul></section>");
    }
    let (page_style, plot_style) = (include_str!("page.css"), plot::STYLE);
    Ok(format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{name}: encctrl report</title>
<style>
{page_style}{plot_style}</style>
</head>
<body>
<header><h1>{name}</h1><p>An encrypted control loop: {extent}.</p></header>
<main>
<div class="cards">
{findings}</div>
{plots}<section><h2>Parameters</h2>
<dl>{parameters}</dl></section>
{notes}
</main>
<footer>Made by encctrl. This page and trace.csv show the loop's signals in the clear: keep them as private as the signals.</footer>
</body>
</html>
"#
    ))
}

fn card(finding: &Finding) -> String {
    let tone = match finding.tone {
        Tone::Good => "good",
        Tone::Neutral => "neutral",
        Tone::Warning => "warning",
    };
    let (topic, headline, detail) = (
        finding.topic,
        escape(&finding.headline),
        escape(&finding.detail),
    );
    format!(
        "<div class=\"card {tone}\"><h2>{topic}</h2><strong>{headline}</strong><p>{detail}</p></div>\n"
    )
}

fn plots(charts: &Charts<'_>) -> Result<String, Error> {
    let summary = charts.summary;
    let mut guide = Vec::new();
    if let Some(start) = summary.attack_start() {
        guide.push(format!(
            "The dotted vertical line is the attack's start, at {} s.",
            number(summary.plan.time(start), 9)
        ));
    }
    if summary.steps > (MAX_BUCKETS / 2) as u64 {
        guide.push(
            "Where steps are too many to draw, a band runs from their least value to their greatest, so every peak \
             shows, and a strip marks an event at any one of them."
                .to_owned(),
        );
    }
    let outputs = match summary.plan.channels.references {
        0 => (
            "Outputs",
            "What the sensor encrypted, with any attack on it.",
        ),
        _ => (
            "Outputs and references",
            "What the sensor encrypted: the measurements, with any \
             attack on them, and the private references.",
        ),
    };
    let sections = [
        (outputs, charts.outputs()),
        (
            ("Control inputs", "What the actuator applied."),
            charts.controls(),
        ),
        (
            (
                "Residue",
                "Disclosed by the ciphertexts: the detector reads it with no key that decrypts.",
            ),
            charts.residues(),
        ),
        (
            (
                "Detection",
                "The detector's statistic, from the residue alone. A step is \
                 in alarm when it is above the threshold.",
            ),
            [charts.statistic()]
                .into_iter()
                .chain(charts.close_up())
                .collect(),
        ),
        (
            (
                "Encrypted against unencrypted",
                "The largest difference over the channels between this loop \
                 and the same loop without encryption.",
            ),
            charts.errors(),
        ),
    ];
    let mut html = if guide.is_empty() {
        String::new()
    } else {
        format!("<p class=\"guide\">{}</p>\n", guide.join(" "))
    };
    for ((title, about), panels) in sections
        .into_iter()
        .filter(|(_, panels)| !panels.is_empty())
    {
        let (wide, layout) = match panels.len() {
            1 => (true, "one"),
            2 | 4 => (false, "two"),
            _ => (false, "three"),
        };
        html +=
            &format!("<section><h2>{title}</h2><p>{about}</p>\n<div class=\"panels {layout}\">\n");
        for panel in panels {
            html += &figure(&Panel { wide, ..panel })?;
        }
        html += "</div></section>\n";
    }
    Ok(html)
}

fn figure(panel: &Panel<'_>) -> Result<String, Error> {
    let key = |(name, ink): (&str, Ink)| {
        format!(
            "<span><i class=\"{}\"></i>{}</span>",
            ink.class(),
            escape(name)
        )
    };
    let mut caption: String = panel.legend().into_iter().map(key).collect();
    let not_finite: u64 = panel
        .curves
        .iter()
        .map(|curve| curve.values.not_finite)
        .sum();
    if not_finite > 0 {
        caption += &format!(
            "<em>{} missing or not finite</em>",
            count(not_finite, "value")
        );
    }
    let (label, plot) = (escape(&panel.curves[0].name), plot::draw(panel)?);
    Ok(format!(
        "<figure><figcaption>{caption}</figcaption><div><svg class=\"plot\" role=\"img\" aria-label=\"{label} against time\">\n{plot}</svg></div></figure>\n"
    ))
}

fn parameters(summary: &Summary) -> Vec<(&'static str, String)> {
    let plan = &summary.plan;
    let channels = [
        (plan.channels.measurements, "measurement"),
        (plan.channels.references, "private reference"),
        (plan.channels.disturbances, "measured disturbance"),
        (plan.channels.controls, "control input"),
        (plan.channels.residues, "residue"),
    ];
    let mut rows = vec![
        (
            "Security",
            plan.security_bits
                .map_or("none claimed".to_owned(), |bits| format!("{bits} bits")),
        ),
        ("LWE dimension N", plan.lwe_dimension.to_string()),
        (
            "Modulus q",
            format!("{} ({} bits)", plan.modulus, plan.modulus_bits),
        ),
        ("Window", count(plan.window as u64, "step")),
        ("Certified error in u", numbers(&plan.control_bounds, 4)),
        ("Certified error in r", numbers(&plan.residue_bounds, 4)),
        (
            "Dither on the residue",
            if plan.dithered { "on" } else { "off" }.to_owned(),
        ),
        (
            "Channels",
            channels.map(|(n, noun)| count(n as u64, noun)).join(", "),
        ),
        ("Sampling period", format!("{} s", plan.dt)),
        ("Detector", summary.detector.to_string()),
        ("Limit events", summary.limit_events.to_string()),
    ];
    rows.extend(wiring(plan));
    if let Some(parties) = &plan.parties {
        rows.insert(0, ("Protocol", parties.protocol().to_string()));
    }
    if let Some(times) = summary.step_seconds {
        let [median, p99, max] = [times.median, times.p99, times.max].map(duration);
        rows.push((
            "Time a step",
            format!("median {median}, 99th percentile {p99}, longest {max}"),
        ));
    }
    rows
}

/// Whatever differs from the plain wiring.
fn wiring(plan: &PlanSummary) -> Vec<(&'static str, String)> {
    let (wiring, mut rows) = (&plan.wiring, Vec::new());
    let outputs = &wiring.measurement_point()[..wiring.outputs()];
    if outputs
        .iter()
        .chain(wiring.control_point())
        .any(|&x| x != 0.0)
    {
        let (y, u) = (numbers(outputs, 9), numbers(wiring.control_point(), 9));
        rows.push(("Operating point", format!("y = {y}; u = {u}")));
    }
    let ranges = (1..).zip(plan.control_limits());
    let ranges: Vec<String> = ranges
        .filter_map(|(i, (min, max)): (usize, _)| {
            let (low, high) = (number(min, 9), number(max, 9));
            match (min.is_finite(), max.is_finite()) {
                (true, true) => Some(format!("u{i} from {low} to {high}")),
                (true, false) => Some(format!("u{i} at least {low}")),
                (false, true) => Some(format!("u{i} at most {high}")),
                (false, false) => None,
            }
        })
        .collect();
    if !ranges.is_empty() {
        rows.push(("Actuator's limits", ranges.join("; ")));
    }
    if wiring.delay_steps() > 0 {
        rows.push(("Network delay", count(wiring.delay_steps() as u64, "step")));
    }
    rows
}
