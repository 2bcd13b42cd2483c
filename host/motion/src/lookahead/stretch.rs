//! Timed motion.

use crate::cubic::Cubic;
use crate::vector::Vector;

/// A stretch of motion, as cubics in the time since its start.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stretch {
    pub seconds: f64,
    /// The axes, with any backlash added.
    pub axes: Cubic<Vector>,
    /// The distance along the programmed path since the look-ahead was made.
    pub distance: Cubic,
    /// It ends at rest.
    pub stop: bool,
    /// The share of its speed that the link and the queue leave it.
    pub link_share: f64,
}

impl Stretch {
    /// Standing at `position`.
    pub fn still(position: Vector, seconds: f64) -> Self {
        Self {
            seconds,
            axes: Cubic([position, Vector::ZERO, Vector::ZERO, Vector::ZERO]),
            distance: Cubic([0.0; 4]),
            stop: false,
            link_share: 1.0,
        }
    }

    /// What is left after `seconds`.
    pub fn after(&self, seconds: f64) -> Self {
        Self {
            seconds: self.seconds - seconds,
            axes: self.axes.after(seconds),
            distance: self.distance.after(seconds),
            ..*self
        }
    }

    /// Standing for `seconds` where this is at `time`.
    pub fn standing(&self, time: f64, seconds: f64) -> Self {
        Self {
            distance: Cubic([self.distance.at(time), 0.0, 0.0, 0.0]),
            ..Self::still(self.axes.at(time), seconds)
        }
    }
}
