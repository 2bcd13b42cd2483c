//! What each piece's curvature costs in time.
//!
//! A rough model gives each piece one speed, with one limit on turning and ramping together. Its
//! adjoint then gives the derivative of the whole time by the square of each bend. That is highest
//! where a piece holds the speed down, and nearly nothing at the feed.

use crate::vector::{greater, lesser};

/// Even at the feed a bend costs this much, or it would grow there until it held the speed down.
const LEAST_WEIGHT: f64 = 0.3;

/// One piece in the model.
pub(super) struct Cost {
    length: f64,
    feed_square: f64,
    /// The input: the size of the second derivative.
    pub bend: f64,
    /// The square of the speed.
    pub square: f64,
    /// The output: the seconds that the square of the bend costs.
    pub weight: f64,
    /// The square of the speed as reached from the start, and from the end.
    reached: [f64; 2],
}

impl Cost {
    pub fn new(length: f64, feed: f64) -> Self {
        Self {
            length,
            feed_square: feed * feed,
            bend: 0.0,
            square: 0.0,
            weight: 0.0,
            reached: [0.0; 2],
        }
    }

    /// Into how many parts to cut the piece, so that the speed can follow its changing room to ramp.
    pub fn parts(&self, acceleration: f64) -> usize {
        if self.square >= self.feed_square {
            return 1;
        }
        1 + ((7.0 * acceleration * self.length / self.square) as usize).min(3)
    }

    /// Goes on from the square of a speed at one end to that at the other.
    #[inline(always)]
    fn cross(&mut self, way: usize, from: f64, acceleration: f64) -> f64 {
        // Solves to = from + 2·length·√(acceleration² - (bend·to)²).
        let (span, turning) = (4.0 * self.length * self.length, self.bend * self.bend);
        let scale = 1.0 + span * turning;
        let from = lesser(from, acceleration / self.bend);
        let root = greater(
            0.0,
            span * (scale * acceleration * acceleration - turning * from * from),
        )
        .sqrt();
        let to = lesser(self.feed_square, (from + root) * (1.0 / scale));
        self.reached[way] = lesser(self.feed_square, (from + to) / 2.0);
        to
    }

    /// Takes its share of what a higher speed here would save further up the ramp, and passes the
    /// rest on down.
    #[inline(always)]
    fn absorb(&mut self, way: usize, saving: f64, acceleration: f64) -> f64 {
        let square = self.square;
        if self.reached[way] > square * 1.000001 || square >= self.feed_square {
            return 0.0;
        }
        let saving = saving + self.length / (2.0 * square * square.sqrt());
        let turning = self.bend * square;
        let ramping = greater(0.0, acceleration * acceleration - turning * turning).sqrt();
        let share = saving * (1.0 / (ramping + 2.0 * self.length * self.bend * turning));
        self.weight += share * self.length * square * square;
        share * ramping
    }
}

/// Works out the speeds and the weights from the bends. `stops` tells which ends are at rest.
pub(super) fn appraise(costs: &mut [Cost], acceleration: f64, stops: [bool; 2]) {
    // Both ways in one loop, and divisions off the chain of results, keep the processor busy.
    let last = costs.len() - 1;
    let [mut forwards, mut backwards] =
        stops.map(|stops| if stops { 0.0 } else { f64::from(f32::MAX) });
    for index in 0..=last {
        forwards = costs[index].cross(0, forwards, acceleration);
        backwards = costs[last - index].cross(1, backwards, acceleration);
    }
    let floor = LEAST_WEIGHT / (acceleration * acceleration);
    for cost in costs.iter_mut() {
        cost.square = lesser(cost.reached[0], cost.reached[1]);
        cost.weight = floor * cost.length * cost.square * cost.square.sqrt();
    }
    // A ramp goes on beyond a seam.
    let beyond = |cost: &Cost| {
        (1.0 / cost.square.sqrt() - 1.0 / cost.feed_square.sqrt()) / (2.0 * acceleration)
    };
    [forwards, backwards] = [&costs[0], &costs[last]].map(beyond);
    for index in 0..=last {
        forwards = costs[index].absorb(1, forwards, acceleration);
        backwards = costs[last - index].absorb(0, backwards, acceleration);
    }
}
