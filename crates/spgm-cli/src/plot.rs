//! Line charts as SVG. Text is left to the viewer, so no font is needed here.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const FONT: &str = "sans-serif";
const LEGEND_COLUMN: u32 = 235;
const LEGEND_ROW: u32 = 22;

/// From the colour-blind-safe sets of Okabe–Ito and Tol.
pub mod palette {
    use plotters::style::RGBColor;

    pub const BLACK: RGBColor = RGBColor(0, 0, 0);
    pub const ORANGE: RGBColor = RGBColor(230, 159, 0);
    pub const GREY: RGBColor = RGBColor(150, 150, 150);
    pub const BLUE: RGBColor = RGBColor(0, 82, 158);
    pub const SKY: RGBColor = RGBColor(86, 180, 233);
    pub const VERMILION: RGBColor = RGBColor(213, 94, 0);
    pub const PURPLE: RGBColor = RGBColor(204, 121, 167);
    pub const GREEN: RGBColor = RGBColor(0, 158, 115);
}

#[derive(Clone, Copy, PartialEq)]
pub enum Stroke {
    Solid,
    Dashed,
    /// Dots joined by a thin line.
    Marked,
}

pub struct Series {
    pub name: String,
    pub colour: RGBColor,
    pub stroke: Stroke,
    pub points: Vec<(f64, f64)>,
}

/// Which axis is logarithmic; points that are not positive on it are left out.
#[derive(Clone, Copy, PartialEq)]
pub enum Log {
    Neither,
    X,
    Y,
}

pub struct Panel {
    pub title: String,
    pub x_label: &'static str,
    pub y_label: &'static str,
    pub log: Log,
    pub series: Vec<Series>,
}

/// Panels side by side, under a title and over one legend.
pub fn to_svg(title: &str, panels: &[Panel]) -> Result<String> {
    let mut legend: Vec<&Series> = Vec::new();
    for series in panels.iter().flat_map(|panel| &panel.series) {
        if legend.iter().all(|listed| listed.name != series.name) {
            legend.push(series);
        }
    }
    let width = [760, 1000, 1200, 1600][panels.len().clamp(1, 4) - 1];
    let columns = (width - 40) / LEGEND_COLUMN;
    let mut svg = String::new();
    {
        let size = (width, 425 + LEGEND_ROW * (legend.len() as u32).div_ceil(columns));
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        let (charts, below) = root.split_vertically(415);
        let charts = charts.titled(&printable(title), (FONT, 22))?;
        for (panel, area) in panels.iter().zip(charts.split_evenly((1, panels.len()))) {
            panel.draw(&area)?;
        }
        for (i, series) in (0..).zip(legend) {
            let (x, y) = ((50 + i % columns * LEGEND_COLUMN) as i32, (12 + i / columns * LEGEND_ROW) as i32);
            let dashes: &[_] =
                if series.stroke == Stroke::Dashed { &[(0, 6), (11, 17), (22, 28)] } else { &[(0, 28)] };
            for (from, to) in dashes {
                below.draw(&PathElement::new([(x + from, y), (x + to, y)], series.colour.stroke_width(3)))?;
            }
            below.draw_text(&printable(&series.name), &anchored(16, HPos::Left), (x + 35, y))?;
        }
        root.present()?;
    }
    Ok(svg)
}

impl Panel {
    fn draw(&self, area: &DrawingArea<SVGBackend<'_>, Shift>) -> Result<()> {
        let placed = |series: &Series| -> Vec<(f64, f64)> {
            let points = series.points.iter().map(|&(x, y)| match self.log {
                Log::Neither => (x, y),
                Log::X => (x.log10(), y),
                Log::Y => (x, y.log10()),
            });
            points.filter(|(x, y)| (x + y).is_finite()).collect()
        };
        let all: Vec<(f64, f64)> = self.series.iter().flat_map(placed).collect();
        let (x_low, x_high) = extent(all.iter().map(|point| point.0));
        let (y_low, y_high) = extent(all.iter().map(|point| point.1));
        let margin = 0.03 * (y_high - y_low);
        let y_range = if self.log == Log::Y {
            (y_low - 1e-9).floor()..(y_high + 1e-9).ceil()
        } else {
            y_low - margin..y_high + margin
        };
        // No more labels than decades, so that each is a whole power of ten.
        let labels =
            if self.log == Log::Y { ((y_range.end - y_range.start) as usize + 1).min(10) } else { 7 };
        let mut chart = ChartBuilder::on(area)
            .caption(printable(&self.title), (FONT, 18))
            .margin(10)
            .margin_right(22)
            .x_label_area_size(44)
            .y_label_area_size(66)
            .build_cartesian_2d(x_low..x_high, y_range)?;
        let plain = |value: &f64| format!("{}", (value * 1e6).round() / 1e6 + 0.0);
        // Powers of ten are written out only from 1 to a million.
        let is_wide = x_low < 0.0 || x_high > 6.0;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(228, 228, 228))
            .label_style((FONT, 15))
            .axis_desc_style((FONT, 16))
            .x_desc(self.x_label)
            .y_desc(self.y_label)
            .x_labels(if self.log == Log::X {
                ((x_high - x_low) as usize + 1).min(if is_wide { 6 } else { usize::MAX })
            } else {
                7
            })
            .y_labels(labels)
            .x_label_formatter(&|x| match self.log {
                Log::X if is_wide => format!("1e{}", plain(x)),
                Log::X => plain(&10f64.powf(*x)),
                Log::Neither | Log::Y => plain(x),
            })
            .y_label_formatter(&|y| if self.log == Log::Y { format!("1e{}", plain(y)) } else { plain(y) })
            .draw()?;
        for series in &self.series {
            let (points, style) = (placed(series), series.colour.stroke_width(2));
            match if points.len() == 1 { Stroke::Marked } else { series.stroke } {
                Stroke::Solid => chart.draw_series(LineSeries::new(points, style))?,
                Stroke::Dashed => chart.draw_series(DashedLineSeries::new(points, 6, 4, style))?,
                Stroke::Marked => {
                    chart.draw_series(LineSeries::new(points, series.colour.filled()).point_size(5))?
                }
            };
        }
        Ok(())
    }
}

/// The range of the values, widened if it is empty.
fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    match values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x))) {
        (low, high) if low < high => (low, high),
        (low, _) if low.is_finite() => (low, low + 1.0),
        _ => (0.0, 1.0),
    }
}

pub fn anchored(size: u32, side: HPos) -> TextStyle<'static> {
    TextStyle::from((FONT, size).into_font()).pos(Pos::new(side, VPos::Center))
}

/// plotters escapes markup, but XML has no way at all to write these characters.
fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { '\u{fffd}' } else { c })
        .collect()
}
