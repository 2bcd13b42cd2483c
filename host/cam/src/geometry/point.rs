//! Points and upright rectangles.
//!
//! The arithmetic is kurbo's. `Point` is a type of its own because tool paths use one type for
//! places and displacements, and because the polygon and plotting crates take `[f64; 2]`.

use kurbo::Vec2;
use std::ops::{Add, Mul, Sub};

/// A point or a displacement, in millimetres.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    /// To the right.
    pub x: f64,
    /// Upwards.
    pub y: f64,
}

impl Point {
    /// The point at `x`, `y`.
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The unit vector at `radians` from the X axis.
    pub fn direction(radians: f64) -> Self {
        Vec2::from_angle(radians).into()
    }

    /// The scalar product.
    #[inline]
    pub fn dot(self, other: Self) -> f64 {
        Vec2::from(self).dot(other.into())
    }

    /// The cross product: positive if `other` points to the left of `self`.
    #[inline]
    pub fn cross(self, other: Self) -> f64 {
        Vec2::from(self).cross(other.into())
    }

    /// The distance from the origin.
    #[inline]
    pub fn length(self) -> f64 {
        Vec2::from(self).length()
    }

    /// The distance to `other`.
    #[inline]
    pub fn distance(self, other: Self) -> f64 {
        (self - other).length()
    }

    /// The point at `share` of the way to `other`.
    #[inline]
    pub fn lerp(self, other: Self, share: f64) -> Self {
        Vec2::from(self).lerp(other.into(), share).into()
    }

    /// Turned about the origin by the angle of the unit vector `direction`.
    #[inline]
    pub fn turned(self, direction: Self) -> Self {
        Vec2::from(self).rotate_scale(direction.into()).into()
    }

    /// Turned anticlockwise by a right angle.
    #[inline]
    pub fn left(self) -> Self {
        Vec2::from(self).turn_90().into()
    }

    /// The nearest point of the segment from `a` to `b`.
    pub fn nearest_on(self, a: Self, b: Self) -> Self {
        let span = (b - a).dot(b - a);
        if span == 0.0 {
            return a;
        }
        a.lerp(b, ((self - a).dot(b - a) / span).clamp(0.0, 1.0))
    }
}

impl Add for Point {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        (Vec2::from(self) + Vec2::from(other)).into()
    }
}

impl Sub for Point {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        (Vec2::from(self) - Vec2::from(other)).into()
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        (Vec2::from(self) * factor).into()
    }
}

macro_rules! converts_to {
    ($($other:ty),*) => {$(
        impl From<$other> for Point {
            #[inline]
            fn from(other: $other) -> Self {
                Self::new(other.x, other.y)
            }
        }

        impl From<Point> for $other {
            #[inline]
            fn from(point: Point) -> Self {
                Self::new(point.x, point.y)
            }
        }
    )*};
}
converts_to!(Vec2, kurbo::Point);

impl From<[f64; 2]> for Point {
    fn from([x, y]: [f64; 2]) -> Self {
        Self { x, y }
    }
}

impl From<Point> for [f64; 2] {
    fn from(point: Point) -> Self {
        [point.x, point.y]
    }
}

/// An upright rectangle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The lower left corner.
    pub min: Point,
    /// The upper right corner.
    pub max: Point,
}

impl Bounds {
    /// The rectangle that holds nothing, and that any point extends.
    pub const EMPTY: Self = Self {
        min: Point::new(f64::INFINITY, f64::INFINITY),
        max: Point::new(f64::NEG_INFINITY, f64::NEG_INFINITY),
    };

    /// The smallest rectangle around `points`.
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        points.into_iter().fold(Self::EMPTY, Self::with)
    }

    /// Extended to hold `point`.
    pub fn with(self, point: Point) -> Self {
        self.union(Self {
            min: point,
            max: point,
        })
    }

    /// Extended to hold `other`.
    pub fn union(self, other: Self) -> Self {
        Self {
            min: Point::new(self.min.x.min(other.min.x), self.min.y.min(other.min.y)),
            max: Point::new(self.max.x.max(other.max.x), self.max.y.max(other.max.y)),
        }
    }

    /// Larger by `margin` on every side.
    pub fn grown(self, margin: f64) -> Self {
        let margin = Point::new(margin, margin);
        Self {
            min: self.min - margin,
            max: self.max + margin,
        }
    }

    /// Whether it holds no point.
    pub fn is_empty(self) -> bool {
        self.min.x > self.max.x
    }

    /// Width and height; zero if it is empty.
    pub fn size(self) -> Point {
        if self.is_empty() {
            Point::default()
        } else {
            self.max - self.min
        }
    }

    /// The middle.
    pub fn centre(self) -> Point {
        self.min.lerp(self.max, 0.5)
    }

    /// Whether it has a point in common with `other`.
    #[inline]
    pub fn meets(self, other: Self) -> bool {
        self.min.x <= other.max.x
            && other.min.x <= self.max.x
            && self.min.y <= other.max.y
            && other.min.y <= self.max.y
    }

    /// Whether `point` is inside or on the edge.
    pub fn contains(self, point: Point) -> bool {
        (self.min.x..=self.max.x).contains(&point.x) && (self.min.y..=self.max.y).contains(&point.y)
    }
}
