//! One polynomial of the curve, and the steady speed that it allows.

use super::smooth::Smooth;
use crate::lookahead::Dynamics;
use crate::lookahead::path::Leg;
use crate::vector::{Cubic, Vector, greater, lesser};
use crate::{Overrides, RampShape};

/// A piece of the curve. Speeds here are rates of the programmed distance.
#[derive(Clone, Copy, Debug)]
pub(in crate::lookahead) struct Piece {
    /// The programmed distance at its start.
    pub(super) start: f64,
    pub(super) length: f64,
    /// The axes by the distance into it.
    pub(super) curve: Cubic<Vector>,
    pub(super) leg: Leg,
    /// The machine rests at its end.
    pub(super) stop: bool,
    pub(super) is_straight: bool,
    /// The square of the steady speed at which turning takes all the acceleration.
    pub(super) turning_square: f64,
    /// The highest steady speed, by all limits, the feed and the overrides.
    pub(super) cap: f64,
    /// The highest speed at its start from which the machine can go on safely.
    pub(super) entry: f64,
    /// What ramps with a limit on jerk need besides.
    pub(super) smooth: Smooth,
}

impl Piece {
    #[inline]
    pub fn new(start: f64, length: f64, curve: Cubic<Vector>, leg: Leg) -> Self {
        Self {
            start,
            length,
            curve,
            leg,
            stop: false,
            is_straight: curve.0[2] == Vector::ZERO && curve.0[3] == Vector::ZERO,
            turning_square: f64::INFINITY,
            cap: 0.0,
            entry: 0.0,
            smooth: Smooth::default(),
        }
    }

    /// Points whose hull holds the first derivative. A parabola needs only the first two.
    #[inline]
    pub(super) fn slopes(&self) -> [Vector; 3] {
        let first = self.curve.0[1];
        [
            first,
            self.curve.slope(self.length),
            first + self.curve.0[2] * self.length,
        ]
    }

    /// Works out the cap.
    #[inline]
    pub(super) fn bound(&mut self, dynamics: &Dynamics, overrides: Overrides) {
        self.rebound(dynamics, overrides, 0.0);
    }

    /// Works out the cap afresh, where the feed does not bring it below `held`.
    pub(super) fn rebound(&mut self, dynamics: &Dynamics, overrides: Overrides, held: f64) {
        let is_parabola = dynamics.ramp == RampShape::Linear;
        let (mut slowness, mut stretch) = (0.0, 0.0);
        let slopes = self.slopes();
        for &slope in &slopes[..if is_parabola { 2 } else { 3 }] {
            slowness = greater(slowness, dynamics.slowness(slope));
            stretch = greater(stretch, slope.dot(slope));
        }
        let demand = self.leg.demand;
        let [feed, rapid] = if demand.adjustable {
            [overrides.feed, overrides.rapid]
        } else {
            [1.0; 2]
        };
        // Where the curve cuts deep into the path, the path must not race ahead of the tool.
        let per_stretch = 1.0 / greater(stretch, 0.01).sqrt();
        let top = lesser(1.0 / greater(slowness, 1e-12), demand.ceiling * per_stretch);
        let wanted = if demand.feed.is_finite() {
            demand.feed * feed * per_stretch
        } else {
            top * rapid
        };
        self.cap = lesser(top, greater(wanted, held));
        self.entry = 0.0;

        if !self.is_straight {
            let mut load = 0.0;
            for &offset in &[0.0, self.length][..if is_parabola { 1 } else { 2 }] {
                let bend = self.curve.bend(offset);
                load = greater(load, bend.linear().norm() / dynamics.path.either_way());
                for (axis, limits) in &dynamics.axes {
                    load = greater(load, bend[*axis].abs() / limits.either_way());
                }
                if let Some(impulses) = &dynamics.impulses {
                    let speed = impulses.top_speed(bend.norm(), self.leg.drift, dynamics.top_rate);
                    self.cap = lesser(self.cap, speed);
                }
            }
            self.turning_square = 1.0 / load;
            self.cap = lesser(self.cap, self.turning_square.sqrt());
        }
        if !is_parabola {
            self.bound_smooth(dynamics);
        }
    }

    /// Whether `next` is more of the same straight line.
    #[inline]
    pub(super) fn runs_on_into(&self, next: &Self) -> bool {
        self.is_straight && next.is_straight && !self.stop && self.leg == next.leg && {
            let miss = self.curve.at(self.length + next.length) - next.curve.at(next.length);
            miss.dot(miss) < 1e-18 && (self.cap / next.cap - 1.0).abs() < 1e-9
        }
    }

    /// Drops its first part.
    pub(super) fn advance(&mut self, distance: f64) {
        self.curve = self.curve.from(distance);
        self.start += distance;
        self.length -= distance;
        self.smooth.braking.distance -= distance;
    }
}
