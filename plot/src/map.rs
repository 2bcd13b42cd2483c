//! A view from above in millimetres, with equal scale in X and Y.

use tiny_skia::PathBuilder;

use crate::axes::{Extent, MARGINS, View};
use crate::canvas::{self, Anchor, Area, Canvas, Pixel};
use crate::heading::Heading;
use crate::text::SMALL;
use crate::{Colour, ColourScale, Point, Raster, key};

/// How wide a line is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Width {
    /// Pixels, whatever the scale. Lines of one pixel or less are the quickest to draw.
    Px(f64),
    /// True size, as for a tool or a spot.
    Mm(f64),
}

/// The shape that marks a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Marker {
    /// A disc.
    Dot,
    /// A circle.
    Ring,
    /// A diagonal cross.
    Cross,
}

#[derive(Clone, Debug)]
enum Layer {
    Line(Vec<Point>, Colour, Width),
    Fill(Vec<Vec<Point>>, Colour),
    Markers(Vec<Point>, Marker, Colour, Width),
    Label(Point, String, Colour),
    Raster(Box<(Raster, ColourScale)>),
}

/// A map that grows to hold whatever is drawn on it. Later layers cover earlier ones.
#[derive(Clone, Debug)]
pub struct Map {
    pub(crate) heading: Heading,
    axis_labels: [String; 2],
    layers: Vec<Layer>,
    extent: Extent,
    colour_bar: Option<ColourScale>,
}

impl Map {
    /// An empty map.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            heading: Heading::new(title),
            axis_labels: ["X (mm)".to_owned(), "Y (mm)".to_owned()],
            layers: Vec::new(),
            extent: Extent::EMPTY,
            colour_bar: None,
        }
    }

    /// Sets a line of small text under the title.
    pub fn subtitle(&mut self, text: impl Into<String>) -> &mut Self {
        self.heading.subtitle = text.into();
        self
    }

    /// Renames the axes, for a view from the side.
    pub fn axes(&mut self, across: impl Into<String>, up: impl Into<String>) -> &mut Self {
        self.axis_labels = [across.into(), up.into()];
        self
    }

    /// Makes the map show these points too, without drawing them.
    pub fn include(&mut self, points: impl IntoIterator<Item = Point>) -> &mut Self {
        self.extent.collect(points);
        self
    }

    /// Draws a polyline.
    pub fn line(
        &mut self,
        points: impl IntoIterator<Item = Point>,
        colour: Colour,
        width: Width,
    ) -> &mut Self {
        let points = self.collect(points, width);
        self.layers.push(Layer::Line(points, colour, width));
        self
    }

    /// Fills a shape. A ring inside another is a hole.
    pub fn fill<Ring>(&mut self, rings: impl IntoIterator<Item = Ring>, colour: Colour) -> &mut Self
    where
        Ring: IntoIterator<Item = Point>,
    {
        let rings = rings
            .into_iter()
            .map(|ring| self.extent.collect(ring))
            .collect();
        self.layers.push(Layer::Fill(rings, colour));
        self
    }

    /// Marks points with a shape `size` across.
    pub fn markers(
        &mut self,
        points: impl IntoIterator<Item = Point>,
        marker: Marker,
        colour: Colour,
        size: Width,
    ) -> &mut Self {
        let points = self.collect(points, size);
        self.layers
            .push(Layer::Markers(points, marker, colour, size));
        self
    }

    /// Writes a few words beside a point.
    pub fn label(&mut self, at: Point, text: impl Into<String>, colour: Colour) -> &mut Self {
        self.layers.push(Layer::Label(at, text.into(), colour));
        self
    }

    /// Draws a grid of values, and its colour bar.
    pub fn raster(&mut self, raster: Raster, scale: ColourScale) -> &mut Self {
        self.include(raster.corners()).colour_bar(scale.clone());
        self.layers.push(Layer::Raster(Box::new((raster, scale))));
        self
    }

    /// Shows a colour bar, for lines coloured by [`ColourScale::colour`].
    pub fn colour_bar(&mut self, scale: ColourScale) -> &mut Self {
        self.colour_bar = Some(scale);
        self
    }

    /// Adds an entry to the legend, unless it is there already.
    pub fn legend(&mut self, label: impl Into<String>, colour: Colour) -> &mut Self {
        self.heading.explain(label.into(), colour);
        self
    }

    fn collect(&mut self, points: impl IntoIterator<Item = Point>, width: Width) -> Vec<Point> {
        let points = self.extent.collect(points);
        if let Width::Mm(width) = width
            && width.is_finite()
        {
            for [x, y] in &points {
                self.extent.include([x - width / 2.0, y - width / 2.0]);
                self.extent.include([x + width / 2.0, y + width / 2.0]);
            }
        }
        points
    }

    /// The content's height over its width, kept within what makes a readable picture.
    pub(crate) fn aspect(&self) -> f32 {
        let [width, height] = self.extent.0.map(|[low, high]| high - low);
        let aspect = (height / width) as f32;
        if aspect.is_nan() {
            0.6
        } else {
            aspect.clamp(0.25, 1.1)
        }
    }

    fn view(&self, area: Area) -> View {
        let ranges = self.extent.0.map(|range| {
            if range[0] <= range[1] {
                range
            } else {
                [0.0, 1.0]
            }
        });
        let pixels = [area.width(), area.height()].map(|size| f64::from(size.max(1.0)));
        let [across, up] = [0, 1].map(|axis| (ranges[axis][1] - ranges[axis][0]) / pixels[axis]);
        let mm_per_pixel = if across.max(up) > 1e-12 {
            across.max(up) * 1.06
        } else {
            2.0 / pixels[0]
        };
        let ranges = [0, 1].map(|axis| {
            let centre = ranges[axis][0].midpoint(ranges[axis][1]);
            [-0.5, 0.5].map(|side| centre + side * pixels[axis] * mm_per_pixel)
        });
        View { area, ranges }
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, mut area: Area) {
        area.left += MARGINS[0];
        area.bottom -= MARGINS[1];
        if let Some(scale) = &self.colour_bar {
            area.right -= key::COLOUR_BAR_WIDTH;
            key::colour_bar(canvas, area, scale);
        }
        let view = self.view(area);
        view.draw(
            canvas,
            [&self.axis_labels[0], &self.axis_labels[1]],
            |canvas| {
                self.layers
                    .iter()
                    .for_each(|layer| layer.draw(canvas, &view));
            },
        );
        key::scale_bar(canvas, &view);
    }
}

impl Layer {
    fn draw(&self, canvas: &mut Canvas, view: &View) {
        let pixels = |width: Width| match width {
            Width::Px(pixels) => pixels as f32,
            // A spot finer than the picture can show must not vanish.
            Width::Mm(mm) => {
                ((mm / (view.ranges[0][1] - view.ranges[0][0])) as f32 * view.area.width()).max(0.6)
            }
        };
        match self {
            Self::Line(points, colour, width) => {
                let points: Vec<_> = points.iter().map(|&point| view.local(point)).collect();
                canvas.polyline(&points, *colour, pixels(*width), false);
            }
            Self::Fill(rings, colour) => {
                let mut builder = PathBuilder::new();
                for ring in rings {
                    canvas::trace(&mut builder, ring.iter().map(|&point| view.local(point)));
                    builder.close();
                }
                if let Some(path) = builder.finish() {
                    canvas.fill(&path, *colour);
                }
            }
            Self::Markers(points, marker, colour, size) => {
                for &point in points {
                    marker.draw(
                        canvas,
                        view.local(point),
                        pixels(*size).max(2.0) / 2.0,
                        *colour,
                    );
                }
            }
            Self::Label(point, words, colour) => {
                let [x, y] = view.local(*point);
                let (offset, anchor) = if x > view.area.width() * 0.8 {
                    (-7.0, Anchor::End)
                } else {
                    (7.0, Anchor::Start)
                };
                canvas.text(
                    words,
                    [x + offset, (y - 9.0).max(8.0)],
                    anchor,
                    SMALL,
                    *colour,
                );
            }
            Self::Raster(layer) => layer.0.draw(canvas, view, &layer.1),
        }
    }
}

impl Marker {
    pub(crate) fn draw(self, canvas: &mut Canvas, [x, y]: Pixel, radius: f32, colour: Colour) {
        match (self, PathBuilder::from_circle(x, y, radius)) {
            (Self::Dot, Some(circle)) => canvas.fill(&circle, colour),
            (Self::Ring, Some(circle)) => canvas.stroke(&circle, colour, 1.5, false),
            (Self::Cross, _) => {
                for rise in [radius, -radius] {
                    canvas.polyline(
                        &[[x - radius, y - rise], [x + radius, y + rise]],
                        colour,
                        1.5,
                        false,
                    );
                }
            }
            (_, None) => {}
        }
    }
}
