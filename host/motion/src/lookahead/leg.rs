//! What is asked of the straight legs that the look-ahead cuts the path into.

use crate::vector::Vector;

/// A move shorter than this is left to the next one.
pub(crate) const SHORTEST_MOVE: f64 = 1e-6;
/// With this many moves or pieces waiting, the first are planned without seeing further.
pub(super) const WINDOW: usize = 1 << 14;
/// The share of the tolerance that is left for the cubics in time that follow the curve.
pub(super) const TRACING_SHARE: f64 = 0.005;

/// What is asked of one straight leg of the programmed path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Leg {
    pub demand: Demand,
    /// How far the curve may be from it.
    pub tolerance: f64,
    /// How far the tool may be from it, with all that shaping and backlash add.
    pub allowed: f64,
    /// It stands for a part of an arc or a spline, and so must never come out straight.
    pub is_sample: bool,
}

impl Leg {
    /// Whether the path turns back on itself here, between two legs of which `shorter` is the
    /// length. Rounding that saves no time, and would leave a hole short of its depth.
    #[inline]
    pub fn is_reversal(&self, turn: Vector, shorter: f64) -> bool {
        turn.dot(turn) > 3.9 && shorter > 10.0 * self.tolerance
    }

    pub fn new(demand: Demand, tolerance: f64) -> Self {
        Self {
            demand,
            tolerance,
            allowed: tolerance,
            is_sample: false,
        }
    }
}

/// The speed that a move asks for, along its length in all six axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Demand {
    /// The feed, or infinity in a rapid.
    pub feed: f64,
    /// A limit that no override lifts.
    pub ceiling: f64,
    /// Whether the overrides apply.
    pub adjustable: bool,
}

impl Demand {
    pub const RAPID: Self = Self {
        feed: f64::INFINITY,
        ceiling: f64::INFINITY,
        adjustable: true,
    };
}
