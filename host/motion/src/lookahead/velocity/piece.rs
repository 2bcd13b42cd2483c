//! One polynomial of the curve, and the steady speed that it allows.

use super::climb::{GRADES, Smooth};
use super::extent::Extent;
use crate::cubic::Cubic;
use crate::lookahead::Dynamics;
use crate::lookahead::leg::Leg;
use crate::vector::{Vector, greater, lesser};
use crate::{Limits, Overrides, RampShape};

/// The shares of the machine's limits that may be used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::lookahead) struct Easing {
    pub acceleration: f64,
    pub jerk: f64,
    pub speed: f64,
}

impl Easing {
    pub const NONE: Self = Self {
        acceleration: 1.0,
        jerk: 1.0,
        speed: 1.0,
    };
}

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
    /// A speed that the feed does not bring the cap below, while an override takes effect.
    pub(super) held: f64,
    /// The most that the link and the queue allow, and the share of the cap which that leaves.
    pub(super) link_cap: f64,
    pub(super) link_share: f64,
    pub(super) easing: Easing,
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
            held: 0.0,
            link_cap: f64::INFINITY,
            link_share: 1.0,
            easing: Easing::NONE,
            smooth: Smooth::default(),
        }
    }

    /// Points whose hull holds the first derivative. A parabola needs only the first two.
    #[inline]
    pub(super) fn tangents(&self) -> [Vector; 3] {
        let first = self.curve.0[1];
        [
            first,
            self.curve.velocity(self.length),
            first + self.curve.0[2] * self.length,
        ]
    }

    /// Works out the cap.
    pub(super) fn bound(&mut self, dynamics: &Dynamics, overrides: Overrides) {
        let is_parabola = dynamics.ramp == RampShape::Linear;
        let (mut slowness, mut stretch) = (0.0, 0.0);
        let tangents = self.tangents();
        for &tangent in &tangents[..if is_parabola { 2 } else { 3 }] {
            slowness = greater(slowness, dynamics.slowness(tangent));
            stretch = greater(stretch, tangent.dot(tangent));
        }
        let demand = self.leg.demand;
        let [feed, rapid] = if demand.adjustable {
            [overrides.feed, overrides.rapid]
        } else {
            [1.0; 2]
        };
        // Where the curve cuts deep into the path, the path must not race ahead of the tool.
        let per_stretch = 1.0 / greater(stretch, 0.01).sqrt();
        let top = lesser(
            self.easing.speed / greater(slowness, 1e-12),
            demand.ceiling * per_stretch,
        );
        let wanted = if demand.feed.is_finite() {
            demand.feed * feed * per_stretch
        } else {
            top * rapid
        };
        self.cap = lesser(top, greater(wanted, self.held));
        self.entry = 0.0;

        if !self.is_straight {
            let mut load = 0.0;
            for &offset in &[0.0, self.length][..if is_parabola { 1 } else { 2 }] {
                let curvature = self.curve.acceleration(offset);
                load = greater(load, dynamics.load(curvature));
            }
            self.turning_square = self.easing.acceleration / load;
            self.cap = lesser(self.cap, self.turning_square.sqrt());
        }
        self.link_share = lesser(1.0, self.link_cap / self.cap);
        self.cap = lesser(self.cap, self.link_cap);
        if !is_parabola {
            self.bound_smooth(dynamics);
        }
    }

    /// Whether `next` is more of the same straight line.
    #[inline]
    pub(super) fn runs_on_into(&self, next: &Self) -> bool {
        self.is_straight
            && next.is_straight
            && !self.stop
            && self.leg == next.leg
            && self.easing == next.easing
            && {
                let miss = self.curve.at(self.length + next.length) - next.curve.at(next.length);
                miss.dot(miss) < 1e-18 && (self.cap / next.cap - 1.0).abs() < 1e-9
            }
    }

    /// The programmed distance at its end.
    pub(super) fn end(&self) -> f64 {
        self.start + self.length
    }

    /// Cuts its first part off, and returns that.
    pub(super) fn take_front(&mut self, length: f64) -> Self {
        let front = Self {
            length,
            stop: false,
            ..*self
        };
        self.advance(length);
        front
    }

    /// Drops its first part.
    pub(super) fn advance(&mut self, distance: f64) {
        self.curve = self.curve.after(distance);
        self.start += distance;
        self.length -= distance;
        self.smooth.braking.distance -= distance;
    }

    /// Lowers the cap for the jerk, and works out what each grade of ramp may do.
    fn bound_smooth(&mut self, dynamics: &Dynamics) {
        let tangents = self.tangents();
        let curvatures = [0.0, self.length].map(|offset| self.curve.acceleration(offset));
        let twist = self.curve.0[3] * 6.0;
        let eased = |mut limits: Limits| {
            limits.acceleration *= self.easing.acceleration;
            limits.deceleration *= self.easing.acceleration;
            limits.jerk *= self.easing.jerk;
            limits
        };
        let hulls = (&tangents, &curvatures, &twist);
        let path = Extent::new(eased(dynamics.path), hulls, |a, b| {
            a.linear().dot(b.linear())
        });
        let of_axes = (dynamics.axes.iter())
            .map(|&(axis, limits)| Extent::new(eased(limits), hulls, |a, b| a[axis] * b[axis]));
        let extents: Vec<Extent> = of_axes.chain([path]).collect();

        let mut smooth = Smooth {
            rates: [1e3 * dynamics.usual_acceleration.max(1e6); 2],
            jerk: f64::INFINITY,
            ..Smooth::default()
        };
        for extent in &extents {
            smooth.rates[0] = lesser(smooth.rates[0], extent.limits.acceleration / extent.tangent);
            smooth.rates[1] = lesser(smooth.rates[1], extent.limits.deceleration / extent.tangent);
            smooth.jerk = lesser(smooth.jerk, extent.limits.jerk / extent.tangent);
            self.cap = extent.cap(self.cap, 0, extent.limits.either_way(), [0.0; 2]);
        }
        for (way, caps) in smooth.caps.iter_mut().enumerate() {
            for (cap, shares) in caps.iter_mut().zip(GRADES) {
                let ramp = [shares[0] * smooth.rates[way], shares[1] * smooth.jerk];
                *cap = self.cap;
                for extent in extents.iter().filter(|_| !self.is_straight) {
                    *cap = extent.cap(*cap, way, extent.limits.rate(way == 0), ramp);
                }
            }
        }
        self.smooth = smooth;
    }
}
