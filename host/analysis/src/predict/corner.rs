//! How fast a control takes the corner between two lines.

use super::profile::Profile;
use super::ramp::Ramp;
use super::vector::{Vector, norm};

/// A line of the job, as a corner at one of its ends sees it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leg {
    pub length: f64,
    pub direction: Vector,
    pub ramp: Ramp,
}

impl Leg {
    /// A straight line that may not take less than `least_s`.
    pub fn straight(profile: &Profile, step: &Vector, least_s: f64) -> Self {
        let length = norm(step);
        let direction = step.map(|part| part / length);
        Self {
            length,
            direction,
            ramp: ramp_along(profile, &direction, length / least_s),
        }
    }
}

/// The limits on a path of which each axis takes at most its share.
pub(super) fn ramp_along(profile: &Profile, shares: &Vector, top_speed: f64) -> Ramp {
    Ramp {
        top_speed: top_speed.min(profile.along(shares, |axis| axis.max_velocity)),
        acceleration: profile.along(shares, |axis| axis.max_acceleration),
        jerk: profile.along(shares, |axis| axis.max_jerk),
    }
}

/// The way from one line into the next.
#[derive(Clone, Copy, Debug)]
pub(super) struct Corner {
    /// The speed through it. Zero is a stop.
    pub speed: f64,
    /// How much of each line the turn takes up.
    pub reach: [f64; 2],
    /// The time from the middle of one line to that of the next, amid corners like it.
    pub seconds: f64,
}

impl Corner {
    /// Rounds the corner on a parabola within the tolerance, or stops if that is quicker.
    pub fn between(profile: &Profile, legs: [&Leg; 2], tolerance: f64) -> Self {
        let turn: Vector = std::array::from_fn(|i| legs[1].direction[i] - legs[0].direction[i]);
        let time_with = |speed: f64, reach: [f64; 2]| {
            let half = |i: usize| {
                let Leg { length, ramp, .. } = legs[i];
                let speed = speed.min(ramp.top_speed);
                let turning = if reach[i] > 0.0 {
                    reach[i] / speed
                } else {
                    0.0
                };
                turning + ramp.seconds(length - 2.0 * reach[i], speed, speed) / 2.0
            };
            Self {
                speed,
                reach,
                seconds: half(0) + half(1),
            }
        };
        if norm(&turn) < 1e-9 {
            return time_with(f64::INFINITY, [0.0; 2]);
        }
        let stop = time_with(0.0, [0.0; 2]);
        if tolerance == 0.0 {
            return stop;
        }
        let reach = legs.map(|leg| (leg.length / 2.0).min(4.0 * tolerance / norm(&turn)));
        // Each axis changes its speed by `speed * turn` in the time `span / speed`.
        let span = reach[0] + reach[1];
        let by_acceleration = (profile.along(&turn, |axis| axis.corner_acceleration) * span).sqrt();
        let by_jerk = (profile.along(&turn, |axis| axis.max_jerk) * span * span / 4.0).cbrt();
        let rounded = time_with(by_acceleration.min(by_jerk), reach);
        if rounded.seconds <= stop.seconds {
            rounded
        } else {
            stop
        }
    }
}
