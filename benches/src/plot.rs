//! SVG plots. Text is left to the viewer's fonts, so none is needed here.

use std::ops::Range;

use anyhow::Result;
use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::table::{figure, printable, times};

const WIDTH: u32 = 760;
const FONT: (&str, u32) = ("sans-serif", 16);
const GRID: RGBColor = RGBColor(225, 225, 225);

/// Colours that readers with any common colour blindness can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(60, 60, 60),
];

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// A plot, as data. Figures that its scales cannot show are left out.
#[derive(Clone, Debug)]
pub enum Plot {
    /// Bars that start at one on a logarithmic scale: to the right above it, to the left below.
    Ratios {
        /// The heading.
        title: String,
        /// Each bar's label and ratio, from the top.
        bars: Vec<(String, f64)>,
    },
    /// A line for each series.
    Lines {
        /// The heading.
        title: String,
        /// The horizontal axis.
        x: Axis,
        /// The vertical axis.
        y: Axis,
        /// The lines.
        series: Vec<Series>,
    },
}

/// One line of a plot.
#[derive(Clone, Debug)]
pub struct Series {
    /// Its name in the legend.
    pub name: String,
    /// Its points as (x, y), from the left.
    pub points: Vec<(f64, f64)>,
}

/// An axis's label and scale. Its range is taken from the figures.
#[derive(Clone, Debug)]
pub struct Axis {
    label: String,
    logarithmic: bool,
}

impl Axis {
    /// An even scale from zero.
    pub fn linear(label: &str) -> Self {
        Self {
            label: printable(label),
            logarithmic: false,
        }
    }

    /// A logarithmic scale.
    pub fn log(label: &str) -> Self {
        Self {
            logarithmic: true,
            ..Self::linear(label)
        }
    }

    fn shows(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.logarithmic)
    }

    /// A scale that holds `values` with some room to spare.
    fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let span = values.map(|value| (value, value));
        let (low, high) = (span.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))).unwrap_or((1.0, 1.0));
        Scale {
            logarithmic: self.logarithmic,
            range: match self.logarithmic {
                true => low / 1.3..high * 1.3,
                false => low.min(0.0)..if high > 0.0 { high * 1.05 } else { 1.0 },
            },
        }
    }
}

/// One coordinate type for both kinds of axis, so that the kind can be chosen at run time.
struct Scale {
    logarithmic: bool,
    range: Range<f64>,
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, pixels: (i32, i32)) -> i32 {
        let place = |value: f64| if self.logarithmic { value.ln() } else { value };
        RangedCoordf64::from(place(self.range.start)..place(self.range.end))
            .map(&place(*value), pixels)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if !self.logarithmic {
            return RangedCoordf64::from(self.range()).key_points(hint);
        }
        let wide = self.range.end / self.range.start > 1e3;
        let steps: &[f64] = if wide { &[1.0] } else { &[1.0, 2.0, 5.0] };
        (-12..=12)
            .flat_map(|power| steps.iter().map(move |step| step * 10_f64.powi(power)))
            .filter(|tick| self.range.contains(tick))
            .collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Scale {
    fn format(value: &f64) -> String {
        let text = figure(*value);
        match text.contains('.') {
            true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
            false => text,
        }
    }
}

impl Plot {
    /// The heading.
    pub fn title(&self) -> &str {
        let (Self::Ratios { title, .. } | Self::Lines { title, .. }) = self;
        title
    }

    /// The plot as an SVG document.
    pub fn to_svg(&self) -> Result<String> {
        let height = match self {
            Self::Ratios { bars, .. } => 90 + 22 * bars.len() as u32,
            Self::Lines { .. } => 420,
        };
        let mut svg = String::new();
        {
            let whole = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
            whole.fill(&WHITE)?;
            let canvas = whole.margin(10, 6, 6, 24);
            let canvas = canvas.titled(&printable(self.title()), (FONT.0, 20))?;
            match self {
                Self::Ratios { bars, .. } => draw_ratios(&canvas, bars)?,
                Self::Lines { x, y, series, .. } => draw_lines(&canvas, x, y, series)?,
            }
            whole.present()?;
        }
        Ok(svg)
    }
}

fn draw_ratios(canvas: &Canvas<'_>, bars: &[(String, f64)]) -> Result<()> {
    let axis = Axis::log("");
    let bars: Vec<_> = bars.iter().filter(|bar| axis.shows(bar.1)).collect();
    let mut scale = axis.fit(bars.iter().map(|bar| bar.1).chain([1.0]));
    // Room for the figure after the longest bar.
    scale.range.end *= (scale.range.end / scale.range.start).powf(0.08);
    let (left, rows) = (scale.range.start, bars.len().max(1) as f64);
    let mut chart = ChartBuilder::on(canvas)
        .margin_top(8)
        .margin_left(250)
        .x_label_area_size(28)
        .build_cartesian_2d(scale, 0.0..rows)?;
    (chart.configure_mesh().disable_y_mesh().label_style(FONT))
        .light_line_style(TRANSPARENT)
        .bold_line_style(GRID)
        .draw()?;
    for (row, (label, ratio)) in bars.into_iter().enumerate() {
        let y = rows - row as f64 - 0.5;
        let colour = COLOURS[usize::from(*ratio < 1.0)].filled();
        chart.draw_series([Rectangle::new(
            [(1.0, y - 0.35), (*ratio, y + 0.35)],
            colour,
        )])?;
        for (text, x, nudge, side) in [
            (printable(label), left, -6, HPos::Right),
            (times(*ratio), ratio.max(1.0), 6, HPos::Left),
        ] {
            let (x, y) = chart.backend_coord(&(x, y));
            let (x0, y0) = canvas.get_base_pixel();
            let style = TextStyle::from(FONT).pos(Pos::new(side, VPos::Center));
            canvas.draw_text(&text, &style, (x - x0 + nudge, y - y0))?;
        }
    }
    chart.draw_series(LineSeries::new([(1.0, 0.0), (1.0, rows)], BLACK))?;
    Ok(())
}

fn draw_lines(canvas: &Canvas<'_>, x: &Axis, y: &Axis, series: &[Series]) -> Result<()> {
    let shown = |line: &Series| -> Vec<(f64, f64)> {
        let points = line.points.iter().copied();
        points.filter(|at| x.shows(at.0) && y.shows(at.1)).collect()
    };
    let all = || series.iter().flat_map(shown);
    let (area, legend) = canvas.split_horizontally(WIDTH - 230);
    let mut chart = ChartBuilder::on(&area)
        .margin_top(8)
        .x_label_area_size(46)
        .y_label_area_size(72)
        .build_cartesian_2d(x.fit(all().map(|at| at.0)), y.fit(all().map(|at| at.1)))?;
    (chart.configure_mesh().label_style(FONT))
        .x_desc(&x.label)
        .y_desc(&y.label)
        .light_line_style(TRANSPARENT)
        .bold_line_style(GRID)
        .draw()?;
    for ((line, colour), row) in series.iter().zip(COLOURS.iter().cycle()).zip(1..) {
        let (points, stroke) = (shown(line), colour.stroke_width(2));
        chart.draw_series(points.iter().map(|&at| Circle::new(at, 3, colour.filled())))?;
        chart.draw_series(LineSeries::new(points, stroke))?;
        legend.draw(&PathElement::new([(20, 22 * row), (40, 22 * row)], stroke))?;
        let style = TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center));
        legend.draw_text(&printable(&line.name), &style, (46, 22 * row))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_stay_text_and_unmeasured_bars_are_left_out() {
        let bars = vec![("<a&b>".into(), 2.0), ("unmeasured".into(), f64::NAN)];
        let title = "speed".into();
        let svg = Plot::Ratios { title, bars }.to_svg().unwrap();
        assert!(svg.contains("&lt;a&amp;b&gt;") && svg.contains("2.00x"));
        assert!(!svg.contains("unmeasured"));
    }
}
