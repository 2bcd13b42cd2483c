//! B-splines of order `K` (3 for parabolas, 4 for cubics), and the banded systems that fit them.

use crate::cubic::Cubic;
use crate::vector::Vector;

/// The `K` basis functions of one piece, as coefficients of the powers of the distance into it.
#[derive(Clone, Copy)]
pub(super) struct Basis<const K: usize>([[f64; K]; K]);

/// Knot `index` of a spline whose first and last knots repeat without end.
#[inline(always)]
fn knot(knots: &[f64], index: isize) -> f64 {
    knots[index.clamp(0, knots.len() as isize - 1) as usize]
}

/// The knots whose blossom is the control point `index`.
#[inline]
pub(super) fn knots_of<const K: usize>(knots: &[f64], index: usize) -> impl Iterator<Item = f64> {
    (1..K).map(move |offset| knot(knots, (index + offset + 1) as isize - K as isize))
}

impl<const K: usize> Basis<K> {
    /// The recursion of Cox and de Boor, on polynomials.
    #[inline]
    pub fn new(knots: &[f64], piece: usize) -> Self {
        let mut functions = [[0.0; K]; K];
        functions[0][0] = 1.0;
        let from_start = |offset: isize| knot(knots, piece as isize + offset) - knots[piece];
        for degree in 1..K {
            let mut raised = [[0.0; K]; K];
            for index in 0..degree {
                let high = from_start(index as isize + 1);
                let low = from_start(index as isize + 1 - degree as isize);
                let per_length = 1.0 / (high - low);
                for power in 0..degree {
                    let term = functions[index][power] * per_length;
                    raised[index][power] += term * high;
                    raised[index][power + 1] -= term;
                    raised[index + 1][power] -= term * low;
                    raised[index + 1][power + 1] += term;
                }
            }
            functions = raised;
        }
        Self(functions)
    }

    #[inline(always)]
    pub fn at(&self, offset: f64) -> [f64; K] {
        let mut values = [0.0; K];
        for (value, function) in values.iter_mut().zip(&self.0) {
            *value = function
                .iter()
                .rev()
                .fold(0.0, |sum, term| sum * offset + term);
        }
        values
    }

    /// What each control point adds to the coefficient of one power.
    #[inline(always)]
    pub fn power(&self, power: usize) -> [f64; K] {
        std::array::from_fn(|index| if power < K { self.0[index][power] } else { 0.0 })
    }

    /// What each control point adds to the second derivative.
    #[inline(always)]
    pub fn acceleration(&self, offset: f64) -> [f64; K] {
        let [square, cube] = [self.power(2), self.power(3)];
        std::array::from_fn(|index| 2.0 * square[index] + 6.0 * offset * cube[index])
    }

    /// The piece for these control points.
    #[inline(always)]
    pub fn curve<const N: usize>(&self, controls: &[Vector<N>]) -> Cubic<Vector<N>> {
        // About the first control point, so that short pieces far from the origin stay precise.
        let mut curve = Cubic([controls[0], Vector::ZERO, Vector::ZERO, Vector::ZERO]);
        for index in 1..K {
            let offset = controls[index] - controls[0];
            for power in 0..K {
                curve.0[power] += offset * self.0[index][power];
            }
        }
        curve
    }
}

/// The sum of the first `K` control points, weighted.
#[inline(always)]
pub(super) fn combine<const N: usize, const K: usize>(
    weights: &[f64; K],
    controls: &[Vector<N>],
) -> Vector<N> {
    let controls = &controls[..K];
    (1..K).fold(controls[0] * weights[0], |sum, index| {
        sum + controls[index] * weights[index]
    })
}

/// One equation of a symmetric banded system: its diagonal and what lies right of it.
#[derive(Clone, Copy)]
pub(super) struct Row<const N: usize, const K: usize> {
    band: [f64; K],
    right: Vector<N>,
}

impl<const N: usize, const K: usize> Row<N, K> {
    pub const ZERO: Self = Self {
        band: [0.0; K],
        right: Vector::ZERO,
    };
}

/// Adds `weight · |combine(factors, controls) - target|²` to what the first `K` rows minimise.
#[inline(always)]
pub(super) fn add_square<const N: usize, const K: usize>(
    rows: &mut [Row<N, K>],
    factors: &[f64; K],
    target: Vector<N>,
    weight: f64,
) {
    add_to_band(rows, factors, weight);
    for (row, factor) in rows[..K].iter_mut().zip(factors) {
        row.right += target * (factor * weight);
    }
}

/// The same with a target of zero.
#[inline(always)]
pub(super) fn add_to_band<const N: usize, const K: usize>(
    rows: &mut [Row<N, K>],
    factors: &[f64; K],
    weight: f64,
) {
    for (index, row) in rows[..K].iter_mut().enumerate() {
        let scaled = factors[index] * weight;
        for offset in 0..K - index {
            row.band[offset] += scaled * factors[index + offset];
        }
    }
}

/// Solves for the `free` control points by elimination, which uses the rows up. There must be
/// `K - 1` spare rows and control points after the last.
pub(super) fn solve<const N: usize, const K: usize>(
    rows: &mut [Row<N, K>],
    controls: &mut [Vector<N>],
    free: std::ops::Range<usize>,
) {
    for index in 0..free.start {
        for offset in 1..K {
            let factor = rows[index].band[offset];
            rows[index + offset].right -= controls[index] * factor;
        }
    }
    for index in free.clone() {
        let window = &mut rows[index..index + K];
        let Row { band, right } = window[0];
        let inverse = 1.0 / band[0];
        for offset in 1..K {
            let factor = band[offset] * inverse;
            for column in 0..K - offset {
                window[offset].band[column] -= factor * band[offset + column];
            }
            window[offset].right -= right * factor;
            window[0].band[offset] = factor;
        }
        window[0].right = right * inverse;
    }
    for index in free.rev() {
        let (row, window) = (&rows[index], &mut controls[index..index + K]);
        window[0] = (1..K).rev().fold(row.right, |sum, offset| {
            sum - window[offset] * row.band[offset]
        });
    }
}
