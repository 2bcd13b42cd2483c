//! The cubics that both planners draw motion with.

use std::ops::{Add, Mul, Sub};

use crate::vector::Vector;

/// The polynomial `c[0] + c[1]·x + c[2]·x² + c[3]·x³`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Cubic<T = f64>(pub [T; 4]);

impl<T: Copy + Add<Output = T> + Mul<f64, Output = T>> Cubic<T> {
    #[inline(always)]
    pub fn at(&self, x: f64) -> T {
        let [c0, c1, c2, c3] = self.0;
        c0 + (c1 + (c2 + c3 * x) * x) * x
    }

    /// The first derivative.
    #[inline(always)]
    pub fn velocity(&self, x: f64) -> T {
        self.0[1] + (self.0[2] * 2.0 + self.0[3] * (3.0 * x)) * x
    }

    /// The second derivative.
    #[inline(always)]
    pub fn acceleration(&self, x: f64) -> T {
        self.0[2] * 2.0 + self.0[3] * (6.0 * x)
    }

    /// The same curve, with its origin at `x`.
    #[inline(always)]
    pub fn after(&self, x: f64) -> Self {
        let [_, _, c2, c3] = self.0;
        Self([self.at(x), self.velocity(x), c2 + c3 * (3.0 * x), c3])
    }

    /// Adds `weight` times another cubic.
    #[inline(always)]
    pub fn add_scaled(&mut self, other: &Self, weight: f64) {
        for power in 0..4 {
            self.0[power] = self.0[power] + other.0[power] * weight;
        }
    }
}

impl Cubic {
    pub fn parabola(start: f64, speed: f64, acceleration: f64) -> Self {
        Self([start, speed, acceleration / 2.0, 0.0])
    }

    /// From one value and velocity to another in `span`.
    pub fn hermite(span: f64, (from, v0): (f64, f64), (to, v1): (f64, f64)) -> Self {
        // Over less than this, rounding noise would pass for curvature.
        const SHORTEST: f64 = 1e-7;
        if span < SHORTEST {
            return Self([from, v0, 0.0, 0.0]);
        }
        let per = 1.0 / span;
        let mean = (to - from) * per;
        Self([
            from,
            v0,
            (3.0 * mean - 2.0 * v0 - v1) * per,
            (v0 + v1 - 2.0 * mean) * per * per,
        ])
    }

    /// Value and velocity.
    pub fn state(&self, t: f64) -> (f64, f64) {
        (self.at(t), self.velocity(t))
    }

    pub fn is_constant(&self) -> bool {
        self.0[1] == 0.0 && self.0[2] == 0.0 && self.0[3] == 0.0
    }

    /// The lowest and highest value from time 0 to `span`.
    pub fn range(&self, span: f64) -> [f64; 2] {
        let [start, b, c, d] = self.0;
        let end = self.at(span);
        let mut range = [start.min(end), start.max(end)];
        let q = -(c + (c * c - 3.0 * d * b).sqrt().copysign(c));
        for turn in [q / (3.0 * d), b / q] {
            if turn > 0.0 && turn < span {
                let value = self.at(turn);
                range = [range[0].min(value), range[1].max(value)];
            }
        }
        range
    }

    /// Where a cubic that never falls between 0 and `end` has risen by `rise`.
    pub fn reaches(&self, rise: f64, end: f64) -> f64 {
        let [_, c1, c2, c3] = self.0;
        let risen = Self([0.0, c1, c2, c3]);
        let [mut low, mut high] = [0.0, end];
        let mut x = (end * rise / risen.at(end)).clamp(low, high);
        for _ in 0..64 {
            let excess = risen.at(x) - rise;
            if excess.abs() <= rise * 1e-14 {
                break;
            }
            if excess > 0.0 {
                high = x;
            } else {
                low = x;
            }
            // Newton's step, or a bisection where that leaves the bracket.
            x -= excess / risen.velocity(x);
            if !(x > low && x < high) {
                x = (low + high) / 2.0;
            }
        }
        x
    }
}

impl Add for Cubic {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self((Vector(self.0) + Vector(other.0)).0)
    }
}

impl Sub for Cubic {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self((Vector(self.0) - Vector(other.0)).0)
    }
}

impl Mul<f64> for Cubic {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self((Vector(self.0) * factor).0)
    }
}
