//! Where a [`Move`] goes.

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::{AXES, Move, Position, Shape};

/// A box with sides along the axes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bounds {
    /// The lowest value on each axis.
    pub min: Position,
    /// The highest value on each axis.
    pub max: Position,
}

impl Bounds {
    /// The box that holds one point.
    #[inline]
    pub fn at(point: Position) -> Self {
        Self {
            min: point,
            max: point,
        }
    }

    /// Grows to hold a point.
    #[inline]
    pub fn include(&mut self, point: &Position) {
        self.merge(&Self::at(*point));
    }

    /// The box that reaches `slack` beyond the low and the high end of each axis.
    #[doc(hidden)]
    pub fn around(ends: [[f64; 2]; AXES], slack: f64) -> Self {
        Self {
            min: ends.map(|[low, _]| low - slack),
            max: ends.map(|[_, high]| high + slack),
        }
    }

    /// Whether all of another box lies inside. It does not if it has a NaN.
    #[doc(hidden)]
    #[inline]
    pub fn contains(&self, other: &Self) -> bool {
        // No early exit, so that the axes are compared side by side.
        (0..AXES).fold(true, |inside, axis| {
            inside & (other.min[axis] >= self.min[axis]) & (other.max[axis] <= self.max[axis])
        })
    }

    /// Grows to hold another box.
    #[inline]
    pub fn merge(&mut self, other: &Self) {
        for axis in 0..AXES {
            // `f64::min` minds NaN, which makes it several instructions instead of one.
            let (min, max) = (self.min[axis], self.max[axis]);
            let (low, high) = (other.min[axis], other.max[axis]);
            self.min[axis] = if low < min { low } else { min };
            self.max[axis] = if high > max { high } else { max };
        }
    }
}

/// An arc in polar form about its centre.
struct Spiral {
    angle: f64,
    radius: f64,
    growth: f64,
}

impl Move {
    /// The length of the path in XYZ, in millimetres. It is zero if only rotary axes move.
    #[inline(always)]
    pub fn length(&self) -> f64 {
        match self.shape {
            Shape::Line => norm(&self.change()[..3]),
            _ => self.curved_length(),
        }
    }

    fn curved_length(&self) -> f64 {
        match self.shape {
            Shape::Arc { axes, centre, .. } if self.spiral(axes, centre).growth.abs() < 1e-9 => {
                norm(&self.derivative_at(0.5)[..3])
            }
            Shape::Arc { .. } => self.integrate_length(1),
            _ => self.integrate_length(32),
        }
    }

    /// The length of the move in ABC, in degrees.
    #[inline]
    pub fn rotary_length(&self) -> f64 {
        norm(&self.change()[3..])
    }

    /// The point at `fraction`, from 0 to 1, of the move. The ends are exact.
    ///
    /// The fraction is of the length on a line, of the angle on an arc, and the Bézier parameter
    /// on a spline.
    pub fn point_at(&self, fraction: f64) -> Position {
        if fraction <= 0.0 {
            return self.start;
        }
        if fraction >= 1.0 {
            return self.end;
        }
        let change = self.change();
        let mut point: Position = std::array::from_fn(|i| self.start[i] + change[i] * fraction);
        match self.shape {
            Shape::Line => {}
            Shape::Arc {
                axes,
                centre,
                sweep,
            } => {
                let spiral = self.spiral(axes, centre);
                let radius = spiral.radius + spiral.growth * fraction;
                let (sin, cos) = (spiral.angle + sweep * fraction).sin_cos();
                point[axes[0]] = centre[0] + radius * cos;
                point[axes[1]] = centre[1] + radius * sin;
            }
            Shape::Spline { controls } => {
                for (axis, value) in point.iter_mut().enumerate().take(2) {
                    let [a, b, c] = self.cubic(controls, axis);
                    *value = self.start[axis] + fraction * (c + fraction * (b + fraction * a));
                }
            }
        }
        point
    }

    /// The rate at which [`point_at`](Self::point_at) changes with the fraction.
    pub fn derivative_at(&self, fraction: f64) -> Position {
        let mut rate = self.change();
        match self.shape {
            Shape::Line => {}
            Shape::Arc {
                axes,
                centre,
                sweep,
            } => {
                let spiral = self.spiral(axes, centre);
                let around = (spiral.radius + spiral.growth * fraction) * sweep;
                let (sin, cos) = (spiral.angle + sweep * fraction).sin_cos();
                rate[axes[0]] = spiral.growth * cos - around * sin;
                rate[axes[1]] = spiral.growth * sin + around * cos;
            }
            Shape::Spline { controls } => {
                for (axis, value) in rate.iter_mut().enumerate().take(2) {
                    let [a, b, c] = self.cubic(controls, axis);
                    *value = c + fraction * (2.0 * b + fraction * 3.0 * a);
                }
            }
        }
        rate
    }

    /// The smallest box that holds the whole path, bulges included.
    #[inline(always)]
    pub fn bounds(&self) -> Bounds {
        let mut bounds = Bounds::at(self.start);
        bounds.include(&self.end);
        match self.shape {
            Shape::Line => bounds,
            _ => self.with_bulges(bounds),
        }
    }

    fn with_bulges(&self, mut bounds: Bounds) -> Bounds {
        self.for_each_extreme(|fraction| bounds.include(&self.point_at(fraction)));
        bounds
    }

    /// Visits the fractions at which an axis may turn round. Some lie outside 0 to 1.
    fn for_each_extreme(&self, mut visit: impl FnMut(f64)) {
        match self.shape {
            Shape::Line => {}
            Shape::Arc { sweep: 0.0, .. } => {}
            Shape::Arc {
                axes,
                centre,
                sweep,
            } => {
                let spiral = self.spiral(axes, centre);
                let turn = TAU / sweep.abs();
                for quadrant in 0..4 {
                    let ahead = (f64::from(quadrant) * FRAC_PI_2 - spiral.angle) / sweep;
                    let first = ahead.rem_euclid(turn);
                    let last = first + ((1.0 - first) / turn).floor() * turn;
                    // The widest turn is the first or the last, and a changing radius moves each
                    // extreme a little off its axis, possibly into the move.
                    for fraction in [first - turn, first, last, last + turn] {
                        let radius = spiral.radius + spiral.growth * fraction.clamp(0.0, 1.0);
                        let lead = (spiral.growth / (radius * sweep)).atan() / sweep;
                        visit(fraction + if lead.is_finite() { lead } else { 0.0 });
                    }
                }
            }
            Shape::Spline { controls } => {
                for axis in 0..2 {
                    // Roots of 3a t² + 2b t + c, in the form that survives a = 0.
                    let [a, b, c] = self.cubic(controls, axis);
                    let q = -(b + (b * b - 3.0 * a * c).sqrt().copysign(b));
                    let roots = [q / (3.0 * a), c / q].into_iter();
                    roots.filter(|root| root.is_finite()).for_each(&mut visit);
                }
            }
        }
    }

    #[inline]
    fn change(&self) -> [f64; AXES] {
        std::array::from_fn(|axis| self.end[axis] - self.start[axis])
    }

    fn spiral(&self, axes: [usize; 2], centre: [f64; 2]) -> Spiral {
        let arm = |point: &Position| [point[axes[0]] - centre[0], point[axes[1]] - centre[1]];
        let start = arm(&self.start);
        let radius = norm(&start);
        Spiral {
            angle: start[1].atan2(start[0]),
            radius,
            growth: norm(&arm(&self.end)) - radius,
        }
    }

    /// The coefficients of t³, t² and t.
    fn cubic(&self, controls: [[f64; 2]; 2], axis: usize) -> [f64; 3] {
        let [first, second] = controls.map(|control| control[axis] - self.start[axis]);
        let end = self.end[axis] - self.start[axis];
        [
            end + 3.0 * (first - second),
            3.0 * (second - 2.0 * first),
            3.0 * first,
        ]
    }

    /// Three-point Gauss-Legendre quadrature on equal pieces.
    fn integrate_length(&self, pieces: u32) -> f64 {
        let side = 0.15_f64.sqrt();
        let nodes = [(0.5 - side, 5.0), (0.5, 8.0), (0.5 + side, 5.0)];
        let mut sum = 0.0;
        for piece in 0..pieces {
            for (node, weight) in nodes {
                let fraction = (f64::from(piece) + node) / f64::from(pieces);
                sum += weight * norm(&self.derivative_at(fraction)[..3]);
            }
        }
        sum / (18.0 * f64::from(pieces))
    }
}

#[inline]
fn norm(vector: &[f64]) -> f64 {
    vector.iter().map(|part| part * part).sum::<f64>().sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Beam, Blend, Feed};

    fn random_move(rng: &mut fastrand::Rng) -> Move {
        let kind = rng.u8(..3);
        let axes = [[0, 1], [2, 0], [1, 2]][rng.usize(..3)];
        let mut value = || rng.f64() * 20.0 - 10.0;
        let start: Position = std::array::from_fn(|_| value());
        let mut end: Position = std::array::from_fn(|_| value());
        let shape = match kind {
            0 => Shape::Line,
            1 => Shape::Spline {
                controls: [[value(), value()], [value(), value()]],
            },
            _ => {
                let (centre, sweep) = ([value(), value()], value() * 2.0);
                let arm = [start[axes[0]] - centre[0], start[axes[1]] - centre[1]];
                let (radius, angle) = (norm(&arm) + value() * 0.003, arm[1].atan2(arm[0]) + sweep);
                end[axes[0]] = centre[0] + radius * angle.cos();
                end[axes[1]] = centre[1] + radius * angle.sin();
                Shape::Arc {
                    axes,
                    centre,
                    sweep,
                }
            }
        };
        Move {
            start,
            end,
            shape,
            feed: Feed::Rapid,
            blend: Blend::ExactPath,
            beam: Beam::Off,
        }
    }

    #[test]
    fn length_and_bounds_agree_with_a_fine_polyline() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..150 {
            let motion = random_move(&mut rng);
            let (mut sampled, mut length) = (Bounds::at(motion.start), 0.0);
            let mut before = motion.start;
            for step in 1..=5000 {
                let point = motion.point_at(f64::from(step) / 5000.0);
                length += norm(&[0, 1, 2].map(|axis| point[axis] - before[axis]));
                sampled.include(&point);
                before = point;
            }
            approx::assert_relative_eq!(motion.length(), length, max_relative = 1e-5);
            let exact = motion.bounds();
            for axis in 0..AXES {
                let slack = [
                    sampled.min[axis] - exact.min[axis],
                    exact.max[axis] - sampled.max[axis],
                ];
                assert!(
                    slack.iter().all(|s| (-1e-9..1e-4).contains(s)),
                    "{motion:?}"
                );
            }
        }
    }
}
