//! The figures and tables of the experiments, as SVG.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
pub use spgm_cli::plot::{Log, Panel, Series, Stroke};
use spgm_cli::plot::{anchored, palette};
use spgm_core::Memory;

use crate::contender::Contender;
use crate::table::Table;

/// One colour per method in every figure.
pub fn colour(contender: Contender) -> RGBColor {
    match contender {
        Contender::GradientDescent => palette::BLACK,
        Contender::Ogm => palette::ORANGE,
        Contender::Universal => palette::GREY,
        Contender::Spgm(Memory::Full) => palette::BLUE,
        Contender::Spgm(_) | Contender::SpgmClarabel => palette::SKY,
        Contender::Guarded(_) | Contender::GuardedKnown(_) => palette::VERMILION,
        Contender::Bfgs => palette::PURPLE,
        Contender::Lbfgs(_) | Contender::Liblbfgs | Contender::Basin(_) => palette::GREEN,
    }
}

/// Panels side by side, under a title and over one legend.
pub struct Figure {
    pub title: String,
    pub panels: Vec<Panel>,
}

impl Figure {
    pub fn to_svg(&self) -> Result<String> {
        spgm_cli::plot::to_svg(&self.title, &self.panels)
    }

    /// The numbers drawn, one row per point.
    pub fn to_table(&self) -> Table {
        let mut table = Table::new(["panel", "series", "x", "y"]);
        for panel in &self.panels {
            for series in &panel.series {
                for (x, y) in &series.points {
                    table.push([panel.title.clone(), series.name.clone(), x.to_string(), format!("{y:.6e}")]);
                }
            }
        }
        table
    }
}

pub fn table_to_svg(title: &str, table: &Table) -> Result<String> {
    let rows = table.rows();
    let mut svg = String::new();
    {
        let width = 170 + 100 * rows[0].len() as i32;
        let root = SVGBackend::with_string(&mut svg, (width as u32, 60 + 26 * rows.len() as u32))
            .into_drawing_area();
        root.fill(&WHITE)?;
        root.draw_text(title, &anchored(20, HPos::Left), (20, 22))?;
        root.draw(&PathElement::new([(20, 69), (width - 20, 69)], BLACK))?;
        for (y, row) in (56..).step_by(26).zip(rows) {
            for (column, cell) in (0..).zip(row) {
                let (side, x) =
                    if column == 0 { (HPos::Left, 20) } else { (HPos::Right, 250 + 100 * column) };
                root.draw_text(cell, &anchored(17, side), (x, y))?;
            }
        }
        root.present()?;
    }
    Ok(svg)
}
