//! Maps of the plane that keep lines straight: kurbo's, applied to paths and regions.

use super::{Path, Point, Region};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Affine(kurbo::Affine);

impl From<kurbo::Affine> for Affine {
    fn from(map: kurbo::Affine) -> Self {
        Self(map)
    }
}

impl Affine {
    pub const IDENTITY: Self = Self(kurbo::Affine::IDENTITY);

    /// From the images of the two unit vectors and of the origin.
    pub const fn new(x: Point, y: Point, origin: Point) -> Self {
        Self(kurbo::Affine::new([x.x, x.y, y.x, y.y, origin.x, origin.y]))
    }

    /// The images of the two unit vectors.
    pub fn axes(self) -> [Point; 2] {
        let [a, b, c, d, ..] = self.0.as_coeffs();
        [Point::new(a, b), Point::new(c, d)]
    }

    pub const fn scale(x: f64, y: f64) -> Self {
        Self(kurbo::Affine::scale_non_uniform(x, y))
    }

    pub fn shift(by: Point) -> Self {
        Self(kurbo::Affine::translate(by))
    }

    /// Turns by the angle of `direction` and scales by its length.
    pub fn turn(direction: Point) -> Self {
        Self::place(Point::default(), direction)
    }

    /// [`Self::turn`], then a shift to `origin`.
    pub fn place(origin: Point, direction: Point) -> Self {
        Self::new(direction, direction.left(), origin)
    }

    /// `self`, and `next` after it.
    pub fn then(self, next: Self) -> Self {
        Self(next.0 * self.0)
    }

    /// The map that applies `inner` first.
    pub fn after(self, inner: Self) -> Self {
        inner.then(self)
    }

    /// The most that any length grows.
    pub fn stretch(self) -> f64 {
        self.0.spectral_norm()
    }

    pub fn inverse(self) -> Self {
        Self(self.0.inverse())
    }

    /// The ratio of areas, negative for a mirror image.
    pub fn determinant(self) -> f64 {
        self.0.determinant()
    }

    pub fn point(self, point: Point) -> Point {
        (self.0 * kurbo::Point::from(point)).into()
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
