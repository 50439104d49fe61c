//! Plots, as SVG.

use anyhow::Result;
use plotters::{
    coord::Shift,
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use crate::table::number;

const WIDTH: u32 = 760;
const INK: RGBColor = RGBColor(40, 44, 52);
const GRID: RGBColor = RGBColor(226, 229, 234);
/// Okabe and Ito's, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
];

pub struct Bar {
    pub label: String,
    pub value: f64,
    /// Where a line crosses it.
    pub mark: Option<f64>,
    pub colour: usize,
}

pub struct Line {
    pub label: String,
    pub points: Vec<(f64, f64)>,
}

fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(&INK)
}

fn beside(side: HPos) -> TextStyle<'static> {
    font(16).pos(Pos::new(side, VPos::Center))
}

fn tick(value: &f64) -> String {
    ((value * 1e6).round() / 1e6).to_string()
}

fn sheet(
    title: &str,
    height: u32,
    draw: impl FnOnce(&DrawingArea<SVGBackend<'_>, Shift>) -> Result<()>,
) -> Result<String> {
    let mut svg = String::new();
    {
        let root = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        root.fill(&WHITE)?;
        root.draw_text(title, &font(21), (20, 16))?;
        draw(&root.margin(52, 10, 14, 24))?;
        root.present()?;
    }
    Ok(svg)
}

/// Horizontal bars, from the top down.
pub fn bars(title: &str, axis: &str, bars: &[Bar]) -> Result<String> {
    let end = |bar: &Bar| bar.value.max(bar.mark.unwrap_or(0.0));
    let longest = bars.iter().map(end).fold(1e-3, f64::max);
    let rows = bars.len().max(1);
    sheet(title, 116 + 32 * rows as u32, |area| {
        let mut chart = ChartBuilder::on(area)
            .margin_left(210)
            .x_label_area_size(48)
            .build_cartesian_2d(0.0..longest * 1.12, 0.0..rows as f64)?;
        let mut mesh = chart.configure_mesh();
        mesh.disable_y_mesh().max_light_lines(0).bold_line_style(GRID).axis_style(GRID);
        mesh.label_style(font(15)).x_label_formatter(&tick).x_desc(axis).draw()?;
        let (plot, (left, top)) = (chart.plotting_area(), area.get_base_pixel());
        for (row, bar) in bars.iter().enumerate() {
            let y = (rows - row) as f64 - 0.5;
            let colour = COLOURS[bar.colour % COLOURS.len()];
            plot.draw(&Rectangle::new([(0.0, y - 0.3), (bar.value, y + 0.3)], colour.filled()))?;
            if let Some(x) = bar.mark {
                plot.draw(&PathElement::new([(x, y - 0.42), (x, y + 0.42)], INK.stroke_width(2)))?;
            }
            let write = |text: &str, x, gap, side| {
                let (x, y) = chart.backend_coord(&(x, y));
                area.draw_text(text, &beside(side), (x - left + gap, y - top))
            };
            write(&bar.label, 0.0, -10, HPos::Right)?;
            let crowded = end(bar) - bar.value < longest * 0.11;
            write(&number(bar.value), if crowded { end(bar) } else { bar.value }, 8, HPos::Left)?;
        }
        Ok(())
    })
}

/// Lines on axes that start at zero, with a legend.
pub fn lines(title: &str, [x_axis, y_axis]: [&str; 2], lines: &[Line]) -> Result<String> {
    let points = lines.iter().flat_map(|line| &line.points);
    let (right, top) = points.fold((1e-3_f64, 1e-3_f64), |(x, y), it| (x.max(it.0), y.max(it.1)));
    sheet(title, 430, |area| {
        let (area, legend) = area.split_horizontally(WIDTH - 260);
        let mut chart = ChartBuilder::on(&area)
            .x_label_area_size(48)
            .y_label_area_size(60)
            .build_cartesian_2d(0.0..right * 1.04, 0.0..top * 1.08)?;
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0).bold_line_style(GRID).axis_style(GRID).label_style(font(15));
        mesh.x_label_formatter(&tick).y_label_formatter(&tick);
        mesh.x_desc(x_axis).y_desc(y_axis).draw()?;
        for ((line, colour), y) in lines.iter().zip(COLOURS.iter().cycle()).zip((12..).step_by(26))
        {
            chart.draw_series([PathElement::new(line.points.clone(), colour.stroke_width(2))])?;
            chart.draw_series(line.points.iter().map(|at| Circle::new(*at, 4, colour.filled())))?;
            legend.draw(&Circle::new((20, y), 5, colour.filled()))?;
            legend.draw_text(&line.label, &beside(HPos::Left), (32, y))?;
        }
        Ok(())
    })
}
