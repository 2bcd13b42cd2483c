//! Small vectors.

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

impl<const N: usize> Default for Vector<N> {
    fn default() -> Self {
        Self::ZERO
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
