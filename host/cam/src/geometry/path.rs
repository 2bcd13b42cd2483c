//! Open and closed polylines.

use super::{Bounds, Point};
use std::f64::consts::TAU;

/// A polyline. A closed one does not repeat its first point.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Path {
    /// The vertices, in the order of travel.
    pub points: Vec<Point>,
    /// Whether a last edge leads back to the first point.
    pub closed: bool,
}

impl Path {
    /// An open path.
    pub fn open(points: Vec<Point>) -> Self {
        Self {
            points,
            closed: false,
        }
    }

    /// A closed path. A repeated first point is dropped.
    pub fn closed(mut points: Vec<Point>) -> Self {
        if points.len() > 1 && points.first() == points.last() {
            points.pop();
        }
        Self {
            points,
            closed: true,
        }
    }

    /// One straight vector.
    pub fn line(from: Point, to: Point) -> Self {
        Self::open(vec![from, to])
    }

    /// A rectangle, anticlockwise from its lower left corner.
    pub fn rectangle(Bounds { min, max }: Bounds) -> Self {
        Self::closed(vec![
            min,
            Point::new(max.x, min.y),
            max,
            Point::new(min.x, max.y),
        ])
    }

    /// An arc from the angle `start` through `sweep` radians, with chords within `tolerance`.
    pub fn arc(centre: Point, radius: f64, start: f64, sweep: f64, tolerance: f64) -> Self {
        const MOST_CHORDS: f64 = 20_000.0;
        let step = (8.0 * tolerance / radius.abs()).sqrt().min(TAU / 12.0);
        // A multiple of four puts a circle's vertices on its extremes, so that it keeps its size.
        let chords = ((sweep.abs() / step / 4.0).ceil() * 4.0).clamp(4.0, MOST_CHORDS);
        let at = |i| centre + Point::direction(start + sweep * f64::from(i) / chords) * radius;
        Self::open((0..=chords as u32).map(at).collect())
    }

    /// An anticlockwise circle with chords within `tolerance`.
    pub fn circle(centre: Point, radius: f64, tolerance: f64) -> Self {
        let mut points = Self::arc(centre, radius, 0.0, TAU, tolerance).points;
        points.pop();
        Self::closed(points)
    }

    /// Where travel starts. Panics if there are no points.
    pub fn start(&self) -> Point {
        self.points[0]
    }

    /// Where travel ends. Panics if there are no points.
    pub fn end(&self) -> Point {
        self.points[if self.closed {
            0
        } else {
            self.points.len() - 1
        }]
    }

    /// Every edge, the closing one included.
    pub fn edges(&self) -> impl Iterator<Item = (Point, Point)> + '_ {
        let closing = match self.points[..] {
            [first, .., last] if self.closed => Some((last, first)),
            _ => None,
        };
        self.points
            .windows(2)
            .map(|pair| (pair[0], pair[1]))
            .chain(closing)
    }

    /// The length of all edges.
    pub fn length(&self) -> f64 {
        self.edges().map(|(a, b)| a.distance(b)).sum()
    }

    /// The area inside a closed path: positive if it runs anticlockwise.
    pub fn signed_area(&self) -> f64 {
        self.edges()
            .map(|(a, b)| (a - self.start()).cross(b - self.start()))
            .sum::<f64>()
            / 2.0
    }

    /// The smallest rectangle around it.
    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.points.iter().copied())
    }

    /// Whether a closed path goes round `point` an odd number of times.
    pub fn encloses(&self, point: Point) -> bool {
        let passes_right = |&(a, b): &(Point, Point)| {
            (a.y > point.y) != (b.y > point.y)
                && point.x < a.x + (b.x - a.x) * (point.y - a.y) / (b.y - a.y)
        };
        self.edges().filter(passes_right).count() % 2 == 1
    }

    /// The index of the edge nearest to `point`, and the nearest point on it.
    pub fn nearest(&self, point: Point) -> Option<(usize, Point)> {
        self.edges()
            .map(|(a, b)| point.nearest_on(a, b))
            .enumerate()
            .min_by(|a, b| a.1.distance(point).total_cmp(&b.1.distance(point)))
    }

    /// Runs the other way. A closed path keeps its start.
    pub fn reverse(&mut self) {
        let kept = usize::from(self.closed).min(self.points.len());
        self.points[kept..].reverse();
    }

    /// Moves every point.
    pub fn transform(&mut self, to: impl Fn(Point) -> Point) {
        self.points.iter_mut().for_each(|point| *point = to(*point));
    }

    /// Drops vertices while the path stays within `tolerance` (Douglas and Peucker, 1973).
    pub fn simplify(&mut self, tolerance: f64) {
        // Bounds the method's quadratic worst case.
        const WINDOW: usize = 1024;
        if self.points.len() < 3 {
            return;
        }
        if self.closed {
            self.points.push(self.points[0]);
        }
        let points = &self.points;
        let last = points.len() - 1;
        let mut keep = vec![false; points.len()];
        let mut spans: Vec<_> = (0..last)
            .step_by(WINDOW)
            .map(|i| (i, last.min(i + WINDOW)))
            .collect();
        while let Some((from, to)) = spans.pop() {
            (keep[from], keep[to]) = (true, true);
            let farthest = (from + 1..to)
                .map(|i| {
                    (
                        i,
                        points[i].distance(points[i].nearest_on(points[from], points[to])),
                    )
                })
                .max_by(|a, b| a.1.total_cmp(&b.1));
            if let Some((i, _)) = farthest.filter(|&(_, error)| error > tolerance) {
                spans.extend([(from, i), (i, to)]);
            }
        }
        let mut keep = keep.into_iter();
        self.points.retain(|_| keep.next() == Some(true));
        if self.closed {
            self.points.pop();
        }
    }
}
