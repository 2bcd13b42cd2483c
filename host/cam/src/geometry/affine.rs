//! Maps of the plane that keep lines straight.

use super::{Path, Point, Region};

/// The images of the two unit vectors and of the origin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Affine {
    pub x: Point,
    pub y: Point,
    pub origin: Point,
}

impl Affine {
    pub const IDENTITY: Self = Self::scale(1.0, 1.0);

    pub const fn scale(x: f64, y: f64) -> Self {
        Self {
            x: Point::new(x, 0.0),
            y: Point::new(0.0, y),
            origin: Point::new(0.0, 0.0),
        }
    }

    pub fn shift(by: Point) -> Self {
        Self {
            origin: by,
            ..Self::IDENTITY
        }
    }

    /// Turns by the angle of `direction` and scales by its length.
    pub fn turn(direction: Point) -> Self {
        Self {
            x: direction,
            y: Point::new(-direction.y, direction.x),
            origin: Point::default(),
        }
    }

    /// `self`, and `next` after it.
    pub fn then(self, next: Self) -> Self {
        Self {
            x: next.vector(self.x),
            y: next.vector(self.y),
            origin: next.point(self.origin),
        }
    }

    /// [`Self::turn`], then a shift to `origin`.
    pub fn place(origin: Point, direction: Point) -> Self {
        Self {
            origin,
            ..Self::turn(direction)
        }
    }

    /// The map that applies `inner` first.
    pub fn after(self, inner: Self) -> Self {
        inner.then(self)
    }

    /// The most that any length grows, or a little more.
    pub fn stretch(self) -> f64 {
        (self.x.dot(self.x).max(self.y.dot(self.y)) + self.x.dot(self.y).abs()).sqrt()
    }

    pub fn inverse(self) -> Self {
        let share = 1.0 / self.determinant();
        let x = Point::new(self.y.y, -self.x.y) * share;
        let y = Point::new(-self.y.x, self.x.x) * share;
        Self::shift(self.origin * -1.0).then(Self {
            x,
            y,
            origin: Point::default(),
        })
    }

    /// The ratio of areas, negative for a mirror image.
    pub fn determinant(self) -> f64 {
        self.x.cross(self.y)
    }

    pub fn point(self, point: Point) -> Point {
        self.origin + self.vector(point)
    }

    fn vector(self, vector: Point) -> Point {
        self.x * vector.x + self.y * vector.y
    }

    /// Maps a path. A loop keeps its sense of rotation, even in a mirror.
    pub fn path(self, path: &Path) -> Path {
        let mut path = path.clone();
        path.transform(|point| self.point(point));
        if path.closed && self.determinant() < 0.0 {
            path.reverse();
        }
        path
    }

    pub fn region(self, region: &Region) -> Region {
        let mut region = region.clone();
        region.loops_mut().for_each(|edge| *edge = self.path(edge));
        region
    }
}
