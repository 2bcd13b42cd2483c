//! Panels laid out in one picture.

use crate::canvas::{Area, Canvas};
use crate::{Bars, Chart, Map};

/// Why a picture could not be made.
#[derive(Debug, thiserror::Error)]
#[error("cannot make the picture: {0}")]
pub struct Error(String);

/// A [`Map`], a [`Chart`] or [`Bars`].
#[derive(Clone, Debug)]
pub struct Panel(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Map(Map),
    Chart(Chart),
    Bars(Bars),
}

impl From<Map> for Panel {
    fn from(map: Map) -> Self {
        Self(Kind::Map(map))
    }
}

impl From<Chart> for Panel {
    fn from(chart: Chart) -> Self {
        Self(Kind::Chart(chart))
    }
}

impl From<Bars> for Panel {
    fn from(bars: Bars) -> Self {
        Self(Kind::Bars(bars))
    }
}

impl Panel {
    fn natural_height(&self, width: f32) -> f32 {
        const HEADING_AND_AXIS: f32 = 140.0;
        let plot = match &self.0 {
            Kind::Map(map) => ((width - 170.0) * map.aspect()).min(900.0),
            Kind::Chart(_) => 240.0,
            Kind::Bars(bars) => bars.natural_height(),
        };
        (plot + HEADING_AND_AXIS).round()
    }

    fn draw(&self, canvas: &mut Canvas, area: Area) {
        let heading = match &self.0 {
            Kind::Map(map) => &map.heading,
            Kind::Chart(chart) => &chart.heading,
            Kind::Bars(bars) => &bars.heading,
        };
        let area = heading.draw(canvas, area);
        match &self.0 {
            Kind::Map(map) => map.draw(canvas, area),
            Kind::Chart(chart) => chart.draw(canvas, area),
            Kind::Bars(bars) => bars.draw(canvas, area),
        }
    }
}

/// A picture of panels in rows. It chooses its own size, and a short row's panels grow to fill it.
#[derive(Clone, Debug)]
pub struct Figure {
    columns: usize,
    rows: Vec<Vec<Panel>>,
}

impl Figure {
    /// An empty picture with up to `columns` panels in a row.
    pub fn new(columns: usize) -> Self {
        Self {
            columns: columns.clamp(1, 8),
            rows: Vec::new(),
        }
    }

    /// Adds a panel after the last one.
    pub fn panel(mut self, panel: impl Into<Panel>) -> Self {
        match self.rows.last_mut() {
            Some(row) if row.len() < self.columns => row.push(panel.into()),
            _ => self.rows.push(vec![panel.into()]),
        }
        self
    }

    /// Ends the present row early.
    pub fn end_row(mut self) -> Self {
        self.rows.push(Vec::new());
        self
    }

    /// Draws the picture and encodes it.
    pub fn png(&self) -> Result<Vec<u8>, Error> {
        self.draw()?
            .0
            .encode_png()
            .map_err(|error| Error(error.to_string()))
    }

    fn draw(&self) -> Result<Canvas, Error> {
        let width = match self.columns {
            1 => 1200.0,
            2 => 1500.0,
            columns => columns as f32 * 520.0,
        };
        let cell = |row: &[Panel]| (width / row.len() as f32).floor();
        let row_height = |row: &[Panel]| {
            row.iter()
                .map(|panel| panel.natural_height(cell(row)))
                .fold(0.0, f32::max)
        };
        let height: f32 = self.rows.iter().map(|row| row_height(row)).sum();
        if height > 30_000.0 {
            return Err(Error(format!(
                "{} rows of panels are too many",
                self.rows.len()
            )));
        }
        let mut canvas = Canvas::new(width, height);
        canvas.0.fill(tiny_skia::Color::WHITE);
        let mut top = 0.0;
        for row in &self.rows {
            let bottom = top + row_height(row);
            for (index, panel) in row.iter().enumerate() {
                let left = index as f32 * cell(row);
                panel.draw(
                    &mut canvas,
                    Area::new(
                        left + 8.0,
                        top + 16.0,
                        left + cell(row) - 24.0,
                        bottom - 6.0,
                    ),
                );
            }
            top = bottom;
        }
        Ok(canvas)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Colour;
    use crate::{ColourScale, Marker, Palette, Raster, Width};

    /// The left, top, right and bottom of the pixels of exactly this colour.
    fn bounds(panel: impl Into<Panel>, colour: Colour) -> [usize; 4] {
        let pixmap = Figure::new(1).panel(panel).draw().unwrap().0;
        let width = pixmap.width() as usize;
        let found = pixmap
            .data()
            .chunks(4)
            .enumerate()
            .filter(|(_, pixel)| *pixel == colour.0);
        found.fold(
            [usize::MAX, usize::MAX, 0, 0],
            |[left, top, right, bottom], (index, _)| {
                let (x, y) = (index % width, index / width);
                [left.min(x), top.min(y), right.max(x), bottom.max(y)]
            },
        )
    }

    #[test]
    fn a_map_keeps_proportions() {
        let mut map = Map::new("");
        map.fill(
            [[[0.0, 0.0], [10.0, 0.0], [10.0, 30.0], [0.0, 30.0]]],
            Colour::RED,
        );
        let [left, top, right, bottom] = bounds(map, Colour::RED);
        assert!(((bottom - top) as f64 / (right - left) as f64 - 3.0).abs() < 0.03);
    }

    #[test]
    fn a_raster_lies_where_a_shape_of_its_cell_does() {
        let mut map = Map::new("");
        let raster = Raster::new(
            [5.0, 5.0],
            [2.0, 1.0],
            2,
            vec![f32::NAN, 1.0, f32::NAN, f32::NAN],
        );
        map.raster(raster, ColourScale::new(Palette::Viridis, [0.0, 1.0], ""));
        let mut covered = map.clone();
        covered.fill(
            [[[7.0, 5.0], [9.0, 5.0], [9.0, 6.0], [7.0, 6.0]]],
            Colour::RED,
        );
        let (cell, shape) = (
            bounds(map, Palette::Viridis.at(1.0)),
            bounds(covered, Colour::RED),
        );
        assert!(
            cell.iter().zip(shape).all(|(a, b)| a.abs_diff(b) <= 1),
            "{cell:?} {shape:?}"
        );
    }

    #[test]
    fn empty_and_extreme_data_still_draw() {
        let mut figure = Figure::new(4)
            .panel(Map::new(""))
            .panel(Chart::new("", "", ""))
            .panel(Bars::new("", ""));
        for value in [0.0, 1e-300, 1e300, f64::MAX, f64::NAN, f64::INFINITY] {
            let points = [[value, value], [-value, value]];
            let (mut map, mut chart, mut bars) =
                (Map::new(""), Chart::new("", "", ""), Bars::new("", ""));
            map.line(points, Colour::RED, Width::Mm(value)).markers(
                points,
                Marker::Ring,
                Colour::RED,
                Width::Px(5.0),
            );
            map.raster(
                Raster::new(points[0], [value; 2], 1, vec![1.0]),
                ColourScale::new(Palette::Heat, [value; 2], ""),
            );
            chart.series("a", points).level("b", value, Colour::RED);
            bars.bar("a", value, Colour::RED);
            figure = figure.panel(map).panel(chart).panel(bars);
        }
        assert!(figure.draw().is_ok());
    }
}
