//! The programmed path, as straight stretches.

/// X, Y and Z in millimetres.
pub(super) type Point = [f64; 3];

/// A straight stretch of the programmed path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stretch {
    /// Where it starts. It need not be where the one before ends.
    pub start: [f64; 3],
    /// Where it ends.
    pub end: [f64; 3],
    /// The line of the job that it comes from.
    pub line: u32,
    /// How far the tool may be from it, before the rounding to steps and codes.
    pub tolerance: f32,
    /// The beam along it.
    pub marking: Marking,
}

/// What a job asks of the beam along a [`Stretch`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marking {
    /// It must be off.
    Dark,
    /// It may be on, as on a mark that is too short to be sure of.
    Allowed,
    /// It must be on.
    Required,
}

#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub start: Point,
    pub change: Point,
    pub inverse_square_length: f64,
    pub line: u32,
    /// The tolerance with the rounding.
    pub allowed: f64,
    pub marking: Marking,
}

impl Piece {
    pub fn new(
        Stretch {
            start,
            end,
            line,
            tolerance,
            marking,
        }: Stretch,
        rounding_mm: f64,
    ) -> Self {
        let change = minus(end, start);
        Self {
            start,
            change,
            inverse_square_length: 1.0 / dot(change, change).max(1e-30),
            line,
            allowed: f64::from(tolerance) + rounding_mm,
            marking,
        }
    }

    pub fn end(&self) -> Point {
        [0, 1, 2].map(|axis| self.start[axis] + self.change[axis])
    }

    /// The square of the distance to the part from `from` on, and the fraction at which it is least.
    #[inline]
    pub fn nearest(&self, point: Point, from: f64) -> (f64, f64) {
        let offset = minus(point, self.start);
        let fraction = (dot(offset, self.change) * self.inverse_square_length)
            .max(from)
            .min(1.0);
        let gap = [0, 1, 2].map(|axis| offset[axis] - fraction * self.change[axis]);
        (dot(gap, gap), fraction)
    }
}

pub(super) fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub(super) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}
