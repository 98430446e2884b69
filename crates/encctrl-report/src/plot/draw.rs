//! Turns a panel into SVG.

use plotters::coord::cartesian::Cartesian2d;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use super::axis::{Axis, Tick};
use super::{Ink, Panel};
use crate::Error;
use crate::envelope::{Bucket, Stretch};

/// Plotters rounds to whole units, so the canvas is finer than any screen will show it.
const CANVAS: (u32, u32) = (4000, 1000);
/// The height of an event's strip, as a share of the panel's.
const STRIP: f64 = 0.045;

/// Both coordinates run from 0 to 1.
type Point = (f64, f64);
type Area<'a> = DrawingArea<SVGBackend<'a>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

enum Shape {
    Line(Vec<Point>),
    Filled(Vec<Point>),
}

/// The content of an `<svg>` element of any size. Tick labels lie outside it, to the left and below.
pub(crate) fn draw(panel: &Panel<'_>) -> Result<String, Error> {
    let [first, last] = panel.curves[0].values.steps();
    let time = Axis::spanning(
        first as f64 * panel.dt,
        last.max(first + 1) as f64 * panel.dt,
    );
    let across = |step: f64| time.place(step * panel.dt);
    let range = panel
        .curves
        .iter()
        .map(|curve| curve.values.finite)
        .fold(Bucket::EMPTY, Bucket::join);
    let levels = panel.levels.iter().map(|&(_, value)| value);
    let span = levels.clone().map(Bucket::of);
    let values = Axis::around(range, span.fold(Bucket::EMPTY, Bucket::join), panel.scale);
    let (time_ticks, value_ticks) = (time.ticks(if panel.wide { 10 } else { 5 }), values.ticks(6));

    let horizontal = |at: f64| Shape::Line(vec![(0.0, at), (1.0, at)]);
    let vertical = |at: f64| Shape::Line(vec![(at, 0.0), (at, 1.0)]);
    let rules = value_ticks.iter().map(|tick| horizontal(tick.at));
    let mut svg = layer(
        Ink::Grid,
        rules.chain(time_ticks.iter().map(|tick| vertical(tick.at))),
    )?;
    for (row, event) in (0_u8..).zip(&panel.events) {
        let top = 1.0 - STRIP * f64::from(row);
        let stretches = event.values.stretches(panel.stretches());
        let strips = runs(&stretches, |values| values.high > 0.0).map(|run| {
            let (left, right) = (
                across(run[0].first as f64 - 0.5),
                across(run[run.len() - 1].last as f64 + 0.5),
            );
            Shape::Filled(vec![
                (left, top),
                (right, top),
                (right, top - STRIP),
                (left, top - STRIP),
            ])
        });
        svg += &layer(event.ink, strips)?;
    }
    // The first curve goes on top.
    for curve in panel.curves.iter().rev() {
        let stretches = curve.values.stretches(panel.stretches());
        let shapes =
            runs(&stretches, |values| !values.is_empty()).map(|run| outline(run, across, &values));
        svg += &layer(curve.ink, shapes)?;
    }
    svg += &layer(
        Ink::Level,
        levels.map(|level| horizontal(values.place(level))),
    )?;
    let attack = panel
        .attack_start
        .filter(|start| (first..=last).contains(start));
    svg += &layer(
        Ink::Attack,
        attack.map(|start| vertical(across(start as f64))),
    )?;

    for Tick { at, label } in &value_ticks {
        svg += &format!(
            r#"<text class="value" x="-6" y="{:.2}%" dy="4">{label}</text>"#,
            100.0 * (1.0 - at)
        );
    }
    for (i, Tick { at, label }) in time_ticks.iter().enumerate() {
        // A narrow page hides every other label of a long row.
        let class = if time_ticks.len() > 5 && i % 2 == 1 {
            "time spare"
        } else {
            "time"
        };
        svg += &format!(
            r#"<text class="{class}" x="{:.2}%" y="100%" dy="16">{label} s</text>"#,
            100.0 * at
        );
    }
    Ok(svg)
}

/// The longest runs of stretches whose values all pass `keep`.
fn runs(stretches: &[Stretch], keep: impl Fn(Bucket) -> bool) -> impl Iterator<Item = &[Stretch]> {
    stretches
        .split(move |stretch| !keep(stretch.values))
        .filter(|run| !run.is_empty())
}

/// A line through single steps, or else the band between each stretch's least and greatest value.
fn outline(run: &[Stretch], across: impl Fn(f64) -> f64, values: &Axis) -> Shape {
    let point = |stretch: &Stretch, value| {
        (
            across(f64::midpoint(stretch.first as f64, stretch.last as f64)),
            values.place(value),
        )
    };
    let mut points: Vec<Point> = run
        .iter()
        .map(|stretch| point(stretch, stretch.values.high))
        .collect();
    // A lone point shows only if it is drawn there and back.
    if run.len() > 1
        && run
            .iter()
            .all(|stretch| stretch.values.low == stretch.values.high)
    {
        return Shape::Line(points);
    }
    points.extend(
        run.iter()
            .rev()
            .map(|stretch| point(stretch, stretch.values.low)),
    );
    Shape::Filled(points)
}

/// Draws shapes in one ink as a nested `<svg>` that stretches to fill its parent.
fn layer(ink: Ink, shapes: impl IntoIterator<Item = Shape>) -> Result<String, Error> {
    let mut svg = String::new();
    let root = SVGBackend::with_string(&mut svg, CANVAS).into_drawing_area();
    let chart = ChartBuilder::on(&root)
        .build_cartesian_2d(0.0..1.0, 0.0..1.0)
        .map_err(Error::drawing)?;
    let area: &Area<'_> = chart.plotting_area();
    let mut any = false;
    for shape in shapes {
        any = true;
        // The style sheet overrides this colour.
        match shape {
            Shape::Line(points) => area.draw(&PathElement::new(points, BLACK)),
            Shape::Filled(points) => area.draw(&Polygon::new(points, BLACK)),
        }
        .map_err(Error::drawing)?;
    }
    drop(chart);
    root.present().map_err(Error::drawing)?;
    drop(root);

    // Plotters' opening tag fixes the size, so it is replaced.
    let content = svg
        .split_once('>')
        .filter(|_| any)
        .map(|(_, content)| content);
    let ((width, height), class) = (CANVAS, ink.class());
    let open = format!(
        r#"<svg class="ink {class}" viewBox="0 0 {width} {height}" preserveAspectRatio="none">"#
    );
    Ok(content.map_or_else(String::new, |content| open + content))
}
