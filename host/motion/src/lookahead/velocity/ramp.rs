//! A change of speed that starts and ends without acceleration.

use std::f64::consts::PI;

use super::phase::Phase;
use crate::RampShape;
use crate::cubic::Cubic;
use crate::vector::{greater, lesser};

/// A half sine is drawn as this many straight pieces of acceleration, within 0.5 % of its peak.
const SINE_PHASES: u32 = 16;
/// The mean of that polygon, `1 / (n·tan(π/2n))`; a true half sine has 2/π.
const SINE_MEAN: f64 = 0.634_573_149_225_553_8;

/// The limits of a ramp. It is symmetric, so its mean speed is the mean of its two ends.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ramp {
    pub acceleration: f64,
    /// It may be infinite.
    pub jerk: f64,
}

impl Ramp {
    pub fn within(self, other: Self) -> Self {
        Self {
            acceleration: lesser(self.acceleration, other.acceleration),
            jerk: lesser(self.jerk, other.jerk),
        }
    }

    /// A change of speed `Δ` takes `per_root·√Δ` up to `knee`, and `per_change·Δ + extra` beyond.
    fn timing(self, shape: RampShape) -> [f64; 4] {
        let Self { acceleration, jerk } = self;
        if shape == RampShape::HalfSine {
            let per_root = (PI / (SINE_MEAN * jerk)).sqrt();
            let per_change = 1.0 / (SINE_MEAN * acceleration);
            [per_root, (per_root / per_change).powi(2), per_change, 0.0]
        } else {
            let rise = acceleration / jerk;
            [
                2.0 / jerk.sqrt(),
                acceleration * rise,
                1.0 / acceleration,
                rise,
            ]
        }
    }

    fn seconds(self, shape: RampShape, change: f64) -> f64 {
        let [per_root, knee, per_change, extra] = self.timing(shape);
        if change <= knee {
            per_root * change.sqrt()
        } else {
            per_change * change + extra
        }
    }

    /// The distance between a `low` speed and a `high` one, or 0 if that is not higher.
    pub fn distance(self, shape: RampShape, low: f64, high: f64) -> f64 {
        if high <= low {
            return 0.0;
        }
        (low + high) / 2.0 * self.seconds(shape, high - low)
    }

    /// The highest speed that is a `distance` away from a `low` one.
    pub fn reach(self, shape: RampShape, low: f64, distance: f64) -> f64 {
        let [per_root, knee, per_change, extra] = self.timing(shape);
        if (low + knee / 2.0) * (per_change * knee + extra) <= distance {
            let (b, c) = (low * per_change + extra / 2.0, distance - low * extra);
            return low + 2.0 * c / (b + (b * b + 2.0 * per_change * c).sqrt());
        }
        // Cardano's formula for r³ + 3p·r = 2q with r = √Δ, in a form without cancellation.
        let (p, q) = (2.0 * low / 3.0, distance / per_root);
        let square = (q + (q * q + p * p * p).sqrt()).cbrt().powi(2);
        low + greater(0.0, 2.0 * q / (square + p + p * p / square)).powi(2)
    }

    /// The least distance from its `low` end at which any such ramp can have this speed.
    pub fn passes_within(self, low: f64, speed: f64) -> f64 {
        let rise = self.acceleration / self.jerk;
        let (change, knee) = (greater(speed - low, 0.0), self.acceleration * rise / 2.0);
        if change < knee {
            return (low + change / 3.0) * (2.0 * change / self.jerk).sqrt();
        }
        let beyond = (change - knee) * (2.0 * low + change + knee) / (2.0 * self.acceleration);
        (low + knee / 3.0) * rise + beyond
    }

    /// Gives each phase of the ramp from one speed to another.
    pub fn phases(self, shape: RampShape, from: f64, to: f64, mut visit: impl FnMut(Phase)) {
        let change = to - from;
        if change == 0.0 {
            return;
        }
        let total = self.seconds(shape, change.abs());
        let mut speed = from;
        let mut phase = |seconds: f64, first: f64, last: f64| {
            if seconds > 1e-12 * total {
                let distance = Cubic([0.0, speed, first / 2.0, (last - first) / (6.0 * seconds)]);
                visit(Phase { seconds, distance });
                speed += (first + last) / 2.0 * seconds;
            }
        };
        if shape == RampShape::HalfSine {
            let count = f64::from(SINE_PHASES);
            let at =
                |index: u32| change / (SINE_MEAN * total) * (PI * f64::from(index) / count).sin();
            (0..SINE_PHASES).for_each(|index| phase(total / count, at(index), at(index + 1)));
        } else {
            let rise = lesser(self.acceleration / self.jerk, total / 2.0);
            let peak = change / (total - rise);
            phase(rise, 0.0, peak);
            phase(total - 2.0 * rise, peak, peak);
            phase(rise, peak, 0.0);
        }
    }
}
