//! Small vectors, and cubics of them.

use std::ops::{Add, AddAssign, Index, Mul, Sub, SubAssign};

use stepgate_gcode::AXES;

/// One value for each axis. A degree counts as much as a millimetre in its length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Vector<const N: usize = AXES>(pub [f64; N]);

impl<const N: usize> Vector<N> {
    pub const ZERO: Self = Self([0.0; N]);

    #[inline(always)]
    pub fn zip(mut self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        for axis in 0..N {
            self.0[axis] = combine(self.0[axis], other.0[axis]);
        }
        self
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> f64 {
        let mut sum = self[0] * other[0];
        for axis in 1..N {
            sum += self[axis] * other[axis];
        }
        sum
    }

    #[inline(always)]
    pub fn norm(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// The first `M` values, padded with zeros.
    #[inline(always)]
    pub fn resize<const M: usize>(self) -> Vector<M> {
        let mut resized = Vector::ZERO;
        let shared = M.min(N);
        resized.0[..shared].copy_from_slice(&self.0[..shared]);
        resized
    }

    /// X, Y and Z.
    #[inline(always)]
    pub fn linear(self) -> Vector<3> {
        self.resize()
    }
}

impl<const N: usize> Index<usize> for Vector<N> {
    type Output = f64;
    #[inline(always)]
    fn index(&self, axis: usize) -> &f64 {
        &self.0[axis]
    }
}

impl<const N: usize> Add for Vector<N> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }
}

impl<const N: usize> Sub for Vector<N> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(other, |a, b| a - b)
    }
}

impl<const N: usize> Mul<f64> for Vector<N> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self.zip(self, |a, _| a * factor)
    }
}

impl<const N: usize> AddAssign for Vector<N> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<const N: usize> SubAssign for Vector<N> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

/// The polynomial `c[0] + c[1]·x + c[2]·x² + c[3]·x³`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cubic<T = f64>(pub [T; 4]);

impl<T: Copy + Add<Output = T> + Mul<f64, Output = T>> Cubic<T> {
    #[inline(always)]
    pub fn at(&self, x: f64) -> T {
        let [c0, c1, c2, c3] = self.0;
        c0 + (c1 + (c2 + c3 * x) * x) * x
    }

    /// The first derivative.
    #[inline(always)]
    pub fn slope(&self, x: f64) -> T {
        self.0[1] + (self.0[2] * 2.0 + self.0[3] * (3.0 * x)) * x
    }

    /// The second derivative.
    #[inline(always)]
    pub fn bend(&self, x: f64) -> T {
        self.0[2] * 2.0 + self.0[3] * (6.0 * x)
    }

    /// The same curve, with its origin at `x`.
    #[inline(always)]
    pub fn from(&self, x: f64) -> Self {
        let [_, _, c2, c3] = self.0;
        Self([self.at(x), self.slope(x), c2 + c3 * (3.0 * x), c3])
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
            x -= excess / risen.slope(x);
            if !(x > low && x < high) {
                x = (low + high) / 2.0;
            }
        }
        x
    }
}

/// The smaller of two numbers, or `a` if `b` is not a number. It is one instruction, unlike `min`.
#[inline(always)]
pub(crate) fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

/// The larger of two numbers, or `a` if `b` is not a number.
#[inline(always)]
pub(crate) fn greater(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}
