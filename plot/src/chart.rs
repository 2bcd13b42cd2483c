//! Curves of one quantity against another.

use crate::axes::{Extent, MARGINS, View};
use crate::canvas::{Area, Canvas, Pixel};
use crate::heading::Heading;
use crate::{Colour, Marker, Point};

/// A line chart. Each series gets the next colour, and a legend entry unless its label is empty.
#[derive(Clone, Debug)]
pub struct Chart {
    pub(crate) heading: Heading,
    axis_labels: [String; 2],
    series: Vec<Series>,
    levels: Vec<(f64, Colour)>,
    extent: Extent,
}

#[derive(Clone, Debug)]
struct Series {
    points: Vec<Point>,
    joined: bool,
}

impl Chart {
    /// An empty chart. The labels name each axis's quantity and unit.
    pub fn new(title: impl Into<String>, across: impl Into<String>, up: impl Into<String>) -> Self {
        Self {
            heading: Heading::new(title),
            axis_labels: [across.into(), up.into()],
            series: Vec::new(),
            levels: Vec::new(),
            extent: Extent::EMPTY,
        }
    }

    /// Sets a line of small text under the title.
    pub fn subtitle(&mut self, text: impl Into<String>) -> &mut Self {
        self.heading.subtitle = text.into();
        self
    }

    /// Draws a curve. However many points it has, no peak is lost.
    pub fn series(
        &mut self,
        label: impl Into<String>,
        points: impl IntoIterator<Item = Point>,
    ) -> &mut Self {
        self.add(label.into(), points, true)
    }

    /// Draws separate dots, as for measurements.
    pub fn dots(
        &mut self,
        label: impl Into<String>,
        points: impl IntoIterator<Item = Point>,
    ) -> &mut Self {
        self.add(label.into(), points, false)
    }

    /// Draws a dashed level line, as for a limit.
    pub fn level(&mut self, label: impl Into<String>, value: f64, colour: Colour) -> &mut Self {
        if value.is_finite() {
            // `min` and `max` ignore the NaN, so the range across stays as it is.
            self.extent.include([f64::NAN, value]);
            self.levels.push((value, colour));
            self.heading.explain(label.into(), colour);
        }
        self
    }

    fn add(
        &mut self,
        label: String,
        points: impl IntoIterator<Item = Point>,
        joined: bool,
    ) -> &mut Self {
        self.heading
            .explain(label, Colour::series(self.series.len()));
        self.series.push(Series {
            points: self.extent.collect(points),
            joined,
        });
        self
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, mut area: Area) {
        area.left += MARGINS[0];
        area.bottom -= MARGINS[1];
        let padded = |range, share: f64| {
            let [low, high] = crate::range::usable(range);
            [low - share * (high - low), high + share * (high - low)]
        };
        let across = if self.series.iter().all(|series| series.joined) {
            0.0
        } else {
            0.03
        };
        let view = View {
            area,
            ranges: [
                padded(self.extent.0[0], across),
                padded(self.extent.0[1], 0.05),
            ],
        };
        view.draw(
            canvas,
            [&self.axis_labels[0], &self.axis_labels[1]],
            |canvas| {
                for (index, series) in self.series.iter().enumerate() {
                    let colour = Colour::series(index);
                    let pixels: Vec<_> = series
                        .points
                        .iter()
                        .map(|&point| view.local(point))
                        .collect();
                    if series.joined {
                        let thinned = envelope(&pixels);
                        let width = if thinned.len() as f32 > area.width() * 2.0 {
                            1.0
                        } else {
                            1.7
                        };
                        canvas.polyline(&thinned, colour, width, false);
                    } else {
                        pixels
                            .iter()
                            .for_each(|&pixel| Marker::Dot.draw(canvas, pixel, 3.5, colour));
                    }
                }
                for &(value, colour) in &self.levels {
                    let y = view.local([0.0, value])[1];
                    canvas.polyline(&[[0.0, y], [area.width(), y]], colour, 1.3, true);
                }
            },
        );
    }
}

/// Keeps the first, lowest, highest and last of each run of points in one column of pixels.
fn envelope(pixels: &[Pixel]) -> Vec<Pixel> {
    let mut kept = Vec::new();
    for run in pixels.chunk_by(|a, b| a[0].floor() == b[0].floor()) {
        if run.len() <= 4 {
            kept.extend(run);
        } else {
            let by_height = |a: &&Pixel, b: &&Pixel| a[1].total_cmp(&b[1]);
            let picks = [
                run.first(),
                run.iter().min_by(by_height),
                run.iter().max_by(by_height),
                run.last(),
            ];
            kept.extend(picks.into_iter().flatten());
        }
    }
    kept
}
