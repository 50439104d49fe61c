//! One curve with its axes, as SVG. The style sheet finds its parts by their colours.

use std::{error::Error, ops::Range};

use plotters::prelude::*;

use crate::{series::Point, words};

/// Twice the size that it is shown at, since coordinates are whole numbers.
const SIZE: (u32, u32) = (760, 250);
const CURVE: RGBColor = RGBColor(0, 0, 255);
const GRID: RGBColor = RGBColor(204, 204, 204);

/// Empty if there is nothing to draw.
pub fn draw(points: &[Point]) -> String {
    let points: Vec<_> = points.iter().copied().filter(|(x, y)| (x + y).is_finite()).collect();
    let mut svg = String::new();
    match !points.is_empty() && draw_into(&mut svg, points).is_ok() {
        true => svg,
        false => String::new(),
    }
}

fn draw_into(svg: &mut String, points: Vec<Point>) -> Result<(), Box<dyn Error>> {
    let (x, y) = (range(points.iter().map(|it| it.0)), range(points.iter().map(|it| it.1)));
    let floor = 0_f64.clamp(y.start, y.end);
    let root = SVGBackend::with_string(svg, SIZE).into_drawing_area();
    let mut chart = ChartBuilder::on(&root)
        .margin_top(14)
        .margin_right(26)
        .x_label_area_size(36)
        .y_label_area_size(label_width(&y))
        .build_cartesian_2d(x.clone(), y.clone())?;
    chart
        .configure_mesh()
        .disable_x_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .axis_style(TRANSPARENT)
        .label_style(("sans-serif", 27))
        .x_labels(6)
        .y_labels(4)
        .x_label_formatter(&|value| label(*value, &x))
        .y_label_formatter(&|value| label(*value, &y))
        .draw()?;
    let (first, last) = (points[0], points[points.len() - 1]);
    let outline = [&points[..], &[(last.0, floor), (first.0, floor)]].concat();
    let area = chart.plotting_area();
    area.draw(&Polygon::new(outline, CURVE.mix(0.12)))?;
    area.draw(&PathElement::new(points, CURVE.stroke_width(3)))?;
    area.draw(&Circle::new(last, 5, CURVE.filled()))?;
    Ok(root.present()?)
}

/// It starts at zero unless that would flatten the curve, and is long enough to be divided.
fn range(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(a, b), it| (a.min(it), b.max(it)));
    let flat = high - low <= (low.abs() * 1e-9).max(1e-100);
    let low = if low > 0.0 && (flat || low < high * 0.8) { 0.0 } else { low };
    match high - low <= (low.abs() * 1e-9).max(1e-100) {
        true => low..if low < -1e-100 { 0.0 } else { 1.0 },
        false => low..high,
    }
}

/// Three digits would not tell the ticks of a narrow range apart.
fn is_narrow(range: &Range<f64>) -> bool {
    range.end - range.start < range.end.abs() / 10.0 && (1e-4..1e12).contains(&range.end.abs())
}

fn label(value: f64, range: &Range<f64>) -> String {
    match is_narrow(range) {
        true => words::time(value),
        false if value.abs() < (range.end - range.start) * 1e-9 => "0".into(),
        false => words::number(value),
    }
}

fn label_width(range: &Range<f64>) -> u32 {
    if is_narrow(range) { 150 } else { 84 }
}
