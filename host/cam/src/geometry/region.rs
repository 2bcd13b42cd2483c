//! Areas with holes: booleans and offsets, by i_overlay.

use super::{Bounds, Path, Point};
use i_overlay::core::{fill_rule, overlay_rule::OverlayRule};
use i_overlay::float::{clip::FloatClip, simplify::SimplifyShape, single::SingleFloatOverlay};
use i_overlay::mesh::float::style::{LineCap, LineJoin, OutlineStyle, StrokeStyle};
use i_overlay::mesh::float::{outline::offset::OutlineOffset, stroke::offset::StrokeOffset};
use i_overlay::string::clip::ClipRule;

type Contour = Vec<[f64; 2]>;

/// Which side of overlapping loops is inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FillRule {
    /// Inside an odd number of loops.
    EvenOdd,
    /// Wherever the loops' directions do not cancel. Anticlockwise loops give their union.
    NonZero,
    /// Wherever more loops run anticlockwise than clockwise.
    Positive,
}

/// What an offset makes of a corner that it opens up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Corner {
    /// An arc, with chords within this many millimetres.
    Round(f64),
    /// A point, cut short where the corner is sharper than 60°.
    Sharp,
}

/// One connected area.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    /// The outside edge, anticlockwise.
    pub outer: Path,
    /// The edges of its holes, clockwise.
    pub holes: Vec<Path>,
}

impl Shape {
    /// The outside edge, then the holes.
    pub fn loops(&self) -> impl Iterator<Item = &Path> {
        std::iter::once(&self.outer).chain(&self.holes)
    }
}

/// Shapes that do not overlap.
///
/// Operations round to about a billionth of the region's size. Coordinates must be finite.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region {
    /// The connected parts.
    pub shapes: Vec<Shape>,
}

impl From<Shape> for Region {
    fn from(shape: Shape) -> Self {
        Self {
            shapes: vec![shape],
        }
    }
}

impl Region {
    /// The area inside `loops`, which may cross. Open paths count as closed.
    pub fn from_loops<'a>(loops: impl IntoIterator<Item = &'a Path>, rule: FillRule) -> Self {
        let rule = match rule {
            FillRule::EvenOdd => fill_rule::FillRule::EvenOdd,
            FillRule::NonZero => fill_rule::FillRule::NonZero,
            FillRule::Positive => fill_rule::FillRule::Positive,
        };
        Self::from_overlay(contours(loops).simplify_shape(rule))
    }

    /// A filled rectangle.
    pub fn rectangle(bounds: Bounds) -> Self {
        Shape {
            outer: Path::rectangle(bounds),
            holes: Vec::new(),
        }
        .into()
    }

    /// The area that a round tool of diameter `width` sweeps along `path`.
    pub fn stroke(path: &Path, width: f64, tolerance: f64) -> Self {
        if path.length() <= tolerance {
            let dot = path
                .points
                .first()
                .map(|&at| Path::circle(at, width / 2.0, tolerance));
            return Self::from_loops(&dot, FillRule::NonZero);
        }
        let step = arc_step(width / 2.0, tolerance);
        let style = StrokeStyle::new(width)
            .line_join(LineJoin::Round(step))
            .start_cap(LineCap::Round(step))
            .end_cap(LineCap::Round(step));
        Self::from_overlay(contours([path]).stroke(style, path.closed))
    }

    /// The union of many regions, in one sweep.
    pub fn union_of<'a>(regions: impl IntoIterator<Item = &'a Self>) -> Self {
        Self::from_loops(regions.into_iter().flat_map(Self::loops), FillRule::NonZero)
    }

    /// What is in either.
    pub fn union(&self, other: &Self) -> Self {
        self.overlay(other, OverlayRule::Union)
    }

    /// What is in both.
    pub fn intersection(&self, other: &Self) -> Self {
        self.overlay(other, OverlayRule::Intersect)
    }

    /// What is not in `other`.
    pub fn difference(&self, other: &Self) -> Self {
        self.overlay(other, OverlayRule::Difference)
    }

    /// Grown by `distance`, or shrunk if that is negative.
    pub fn offset(&self, distance: f64, corner: Corner) -> Self {
        if distance == 0.0 || self.is_empty() {
            return self.clone();
        }
        Self::offset_loops(self.loops(), distance, corner)
    }

    /// As [`Self::offset`], for the area to the left of `loops`, which must not cross.
    pub(crate) fn offset_loops<'a>(
        loops: impl IntoIterator<Item = &'a Path>,
        distance: f64,
        corner: Corner,
    ) -> Self {
        let join = match corner {
            Corner::Round(tolerance) => LineJoin::Round(arc_step(distance.abs(), tolerance)),
            Corner::Sharp => LineJoin::Miter(60f64.to_radians()),
        };
        Self::from_overlay(contours(loops).outline(&OutlineStyle::new(distance).line_join(join)))
    }

    /// The parts of `paths` that lie inside, in no particular order.
    pub fn clip(&self, paths: &[Path]) -> Vec<Path> {
        let mut lines = contours(paths);
        for (line, path) in lines.iter_mut().zip(paths) {
            line.extend(line.first().copied().filter(|_| path.closed));
        }
        let rule = ClipRule {
            invert: false,
            boundary_included: true,
        };
        let parts = lines.clip_by(&contours(self.loops()), fill_rule::FillRule::NonZero, rule);
        parts
            .into_iter()
            .map(|part| Path::open(points(part)))
            .collect()
    }

    /// Every edge loop of every shape.
    pub fn loops(&self) -> impl Iterator<Item = &Path> {
        self.shapes.iter().flat_map(Shape::loops)
    }

    /// Every edge loop, to change it. The caller keeps directions and nesting as they are.
    pub fn loops_mut(&mut self) -> impl Iterator<Item = &mut Path> {
        self.shapes
            .iter_mut()
            .flat_map(|shape| std::iter::once(&mut shape.outer).chain(&mut shape.holes))
    }

    /// Whether there is no shape.
    pub fn is_empty(&self) -> bool {
        self.shapes.is_empty()
    }

    /// The area in square millimetres.
    pub fn area(&self) -> f64 {
        self.loops().map(Path::signed_area).sum()
    }

    /// The smallest rectangle around it.
    pub fn bounds(&self) -> Bounds {
        self.shapes
            .iter()
            .fold(Bounds::EMPTY, |all, shape| all.union(shape.outer.bounds()))
    }

    /// Whether `point` is inside.
    pub fn contains(&self, point: Point) -> bool {
        self.loops().filter(|edge| edge.encloses(point)).count() % 2 == 1
    }

    fn overlay(&self, other: &Self, rule: OverlayRule) -> Self {
        let (subject, clip) = (contours(self.loops()), contours(other.loops()));
        Self::from_overlay(subject.overlay(&clip, rule, fill_rule::FillRule::NonZero))
    }

    fn from_overlay(shapes: Vec<Vec<Contour>>) -> Self {
        let shape = |contours: Vec<Contour>| {
            let mut loops = contours
                .into_iter()
                .map(|contour| Path::closed(points(contour)));
            Some(Shape {
                outer: loops.next()?,
                holes: loops.collect(),
            })
        };
        Self {
            shapes: shapes.into_iter().filter_map(shape).collect(),
        }
    }
}

fn contours<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Vec<Contour> {
    paths
        .into_iter()
        .map(|path| path.points.iter().map(|&point| point.into()).collect())
        .collect()
}

fn points(contour: Contour) -> Vec<Point> {
    contour.into_iter().map(Point::from).collect()
}

/// The angle of a chord that strays by `tolerance` from its arc.
fn arc_step(radius: f64, tolerance: f64) -> f64 {
    (8.0 * tolerance / radius).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;
    use std::f64::consts::PI;

    fn square(from: f64, to: f64) -> Region {
        Region::rectangle(Bounds::of([Point::new(from, from), Point::new(to, to)]))
    }

    #[test]
    fn booleans_have_their_closed_form_areas() {
        let (a, b) = (square(0.0, 10.0), square(5.0, 15.0));
        assert_relative_eq!(a.union(&b).area(), 175.0, epsilon = 1e-5);
        assert_relative_eq!(a.intersection(&b).area(), 25.0, epsilon = 1e-5);
        assert_relative_eq!(a.difference(&b).area(), 75.0, epsilon = 1e-5);
        assert!(Region::union_of([]).union(&Region::default()).is_empty());
    }

    #[test]
    fn an_offset_moves_outside_and_holes() {
        let frame = square(0.0, 10.0).difference(&square(3.0, 7.0));
        assert_relative_eq!(
            frame.offset(1.0, Corner::Sharp).area(),
            140.0,
            epsilon = 1e-3
        );
        assert_relative_eq!(
            frame.offset(-1.0, Corner::Sharp).area(),
            28.0,
            epsilon = 1e-3
        );
        assert_relative_eq!(
            frame.offset(1.0, Corner::Round(1e-4)).area(),
            136.0 + PI,
            epsilon = 1e-2
        );
        assert!(frame.offset(-2.0, Corner::Sharp).is_empty());
        assert!(square(0.0, 1.0).offset(-3.0, Corner::Sharp).is_empty());
    }

    #[test]
    fn a_stroke_is_a_slot() {
        let line = Path::line(Point::default(), Point::new(10.0, 0.0));
        assert_relative_eq!(
            Region::stroke(&line, 2.0, 1e-4).area(),
            20.0 + PI,
            epsilon = 1e-2
        );
    }
}
