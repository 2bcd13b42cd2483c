//! The distance along the curve as a function of time.

use crate::cubic::Cubic;

/// A time of constant jerk along the curve.
#[derive(Clone, Copy, Debug)]
pub(super) struct Phase {
    pub seconds: f64,
    /// The distance from its start.
    pub distance: Cubic,
}

impl Phase {
    /// Constant acceleration from one speed to another over a distance.
    pub fn even(from: f64, to: f64, distance: f64) -> Self {
        let seconds = 2.0 * distance / (from + to);
        Self {
            seconds,
            distance: Cubic([0.0, from, (to - from) / (2.0 * seconds), 0.0]),
        }
    }

    pub fn after(&self, seconds: f64) -> Self {
        let mut distance = self.distance.after(seconds);
        distance.0[0] = 0.0;
        Self {
            seconds: self.seconds - seconds,
            distance,
        }
    }
}
