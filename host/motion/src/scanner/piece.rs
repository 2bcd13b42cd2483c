//! The timed pieces of motion that the stages of the scanner's planner hand on.

use std::sync::Arc;

use stepgate_gcode::AXES;
use stepgate_protocol::Outputs;

use crate::raster::PixelRun;

/// The spot's six axes, then the stage's X and Y.
pub(super) const COORDINATES: usize = AXES + 2;
/// Where the stage's X lies among the coordinates.
pub(super) const STAGE: usize = AXES;
/// The curve of the distance that the spot has travelled.
pub(super) const DISTANCE: usize = COORDINATES;
/// The curve of the programmed time, which falls behind real time where the beam is slowed.
pub(super) const CLOCK: usize = COORDINATES + 1;

/// The spot and the stage.
pub(super) type Point = [f64; COORDINATES];

/// The coefficients of 1, t, t² and t³.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Cubic(pub [f64; 4]);

impl Cubic {
    pub fn parabola(start: f64, speed: f64, acceleration: f64) -> Self {
        Self([start, speed, acceleration / 2.0, 0.0])
    }

    /// From one value and slope to another in `span`.
    pub fn hermite(span: f64, (from, v0): (f64, f64), (to, v1): (f64, f64)) -> Self {
        // Over less than this, rounding noise would pass for curvature.
        const SHORTEST: f64 = 1e-7;
        if span < SHORTEST {
            return Self([from, v0, 0.0, 0.0]);
        }
        let per = 1.0 / span;
        let mean = (to - from) * per;
        Self([
            from,
            v0,
            (3.0 * mean - 2.0 * v0 - v1) * per,
            (v0 + v1 - 2.0 * mean) * per * per,
        ])
    }

    pub fn at(&self, t: f64) -> f64 {
        let [a, b, c, d] = self.0;
        a + t * (b + t * (c + t * d))
    }

    pub fn slope(&self, t: f64) -> f64 {
        let [_, b, c, d] = self.0;
        b + t * (2.0 * c + t * 3.0 * d)
    }

    pub fn bend(&self, t: f64) -> f64 {
        2.0 * self.0[2] + 6.0 * t * self.0[3]
    }

    /// Value and slope.
    pub fn state(&self, t: f64) -> (f64, f64) {
        (self.at(t), self.slope(t))
    }

    pub fn is_constant(&self) -> bool {
        self.0[1] == 0.0 && self.0[2] == 0.0 && self.0[3] == 0.0
    }

    /// The same curve with its time counted from `t`.
    pub fn after(&self, t: f64) -> Self {
        Self([self.at(t), self.slope(t), self.bend(t) / 2.0, self.0[3]])
    }

    /// `self + factor · other`.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
        Self([
            a + factor * e,
            b + factor * f,
            c + factor * g,
            d + factor * h,
        ])
    }

    /// The lowest and highest value from time 0 to `span`.
    pub fn range(&self, span: f64) -> [f64; 2] {
        let [start, b, c, d] = self.0;
        let end = self.at(span);
        let mut range = [start.min(end), start.max(end)];
        let q = -(c + (c * c - 3.0 * d * b).sqrt().copysign(c));
        for turn in [q / (3.0 * d), b / q] {
            if turn > 0.0 && turn < span {
                let value = self.at(turn);
                range = [range[0].min(value), range[1].max(value)];
            }
        }
        range
    }
}

/// What fires the laser's pulses.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Trigger {
    #[default]
    None,
    /// One for each so many millimetres.
    Pitch(f64),
    /// So many in each second of programmed time.
    Rate(f64),
}

/// Emission along a stretch of path.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Light {
    /// Counts the marks. Pulses and pixels start afresh with each.
    pub mark: u32,
    /// The power, from 0 to 1.
    pub level: f64,
    /// If the power follows the speed, the speed at which it is `level`.
    pub full_speed: Option<f64>,
    pub trigger: Trigger,
    pub extra_pulses: u8,
    pub pixels: Option<Arc<PixelRun>>,
}

/// A counted train of pulses.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Shot {
    pub light: Light,
    pub seconds: f64,
}

/// Everything about a stretch of the job but its motion.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Look {
    pub line: u32,
    pub light: Option<Light>,
    pub outputs: Outputs,
    /// The spindle's speed, from 0 to 1.
    pub spindle: f64,
}

impl Look {
    pub fn dark(&self) -> Self {
        Self {
            light: None,
            ..*self
        }
    }
}

/// A stretch of time in which every coordinate is a cubic.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub seconds: f64,
    /// The coordinates, then [`DISTANCE`] and [`CLOCK`], of which only the changes count.
    pub curves: [Cubic; COORDINATES + 2],
    pub look: Look,
    /// Pulses that start with it.
    pub shot: Option<Box<Shot>>,
}

impl Piece {
    pub fn still(point: &Point, seconds: f64, look: Look) -> Self {
        let mut curves = [Cubic::default(); COORDINATES + 2];
        for (curve, &value) in curves.iter_mut().zip(point) {
            curve.0[0] = value;
        }
        curves[CLOCK].0[1] = 1.0;
        Self {
            seconds,
            curves,
            look,
            shot: None,
        }
    }

    /// Motion at a constant acceleration. The distance is left at zero.
    pub fn accelerating(
        [start, speed, acceleration]: [&Point; 3],
        seconds: f64,
        look: Look,
    ) -> Self {
        let mut piece = Self::still(start, seconds, look);
        for axis in 0..COORDINATES {
            piece.curves[axis] = Cubic::parabola(start[axis], speed[axis], acceleration[axis]);
        }
        piece
    }

    /// Work the distance out from the spot's motion, which must be close to even.
    pub fn measure(&mut self) {
        let speed = |t: f64| {
            let [x, y, z] = [0, 1, 2].map(|axis| self.curves[axis].slope(t));
            (x * x + y * y + z * z).sqrt()
        };
        let [v0, middle, v1] = [0.0, 0.5, 1.0].map(|share| speed(share * self.seconds));
        let length = (v0 + 4.0 * middle + v1) / 6.0 * self.seconds;
        self.curves[DISTANCE] = Cubic::hermite(self.seconds, (0.0, v0), (length, v1));
    }

    pub fn end(&self) -> Point {
        std::array::from_fn(|axis| self.curves[axis].at(self.seconds))
    }

    /// Cut the first `seconds` off and return them.
    pub fn take_front(&mut self, seconds: f64) -> Self {
        let front = Self {
            seconds,
            curves: self.curves,
            look: self.look.clone(),
            shot: self.shot.take(),
        };
        for curve in &mut self.curves {
            *curve = curve.after(seconds);
        }
        self.seconds -= seconds;
        front
    }
}

/// The time from rest to rest over `distance`.
pub(super) fn rest_to_rest_seconds(distance: f64, speed: f64, acceleration: f64) -> f64 {
    if distance * acceleration > speed * speed {
        distance / speed + speed / acceleration
    } else {
        2.0 * (distance / acceleration).sqrt()
    }
}
