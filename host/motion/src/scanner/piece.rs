//! The timed pieces of motion that the stages of the scanner's planner hand on.

use std::sync::Arc;

use stepgate_gcode::AXES;
use stepgate_protocol::Outputs;

use crate::cubic::Cubic;
use crate::raster::PixelRun;
use crate::rotary::Surface;
use crate::source::SourceLevels;

/// For a prompt feed override, a move is planned in parts no longer than this.
pub(super) const PROMPT_S: f64 = 0.008;

/// The spot's six axes, then the stage's X and Y.
pub(super) const COORDINATES: usize = AXES + 2;
/// Where the stage's X lies among the coordinates.
pub(super) const STAGE: usize = AXES;
/// The curve of the distance that the spot has travelled.
pub(super) const DISTANCE: usize = COORDINATES;
/// The curve of the programmed time, which falls behind real time where the beam is slowed.
pub(super) const CLOCK: usize = COORDINATES + 1;

/// The coordinate that the motors of an axis move.
pub(super) fn coordinate_of(axis: usize) -> usize {
    if axis < 2 { STAGE + axis } else { axis }
}

/// The spot and the stage.
pub(super) type Point = [f64; COORDINATES];

/// What fires the laser's pulses.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Trigger {
    #[default]
    None,
    /// One for each so many millimetres.
    Pitch(f64),
    /// So many in each second of programmed time.
    Rate(f64),
    /// The board's free-running clock.
    Clock,
}

/// Emission along a stretch of path.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct LaserState {
    /// Counts the marks. Pulses and pixels start afresh with each.
    pub mark: u32,
    /// The power, from 0 to 1.
    pub level: f64,
    /// If the power follows the speed, the speed at which it is `level`.
    pub full_speed: Option<f64>,
    pub trigger: Trigger,
    pub extra_pulses: u8,
    /// The most triggers a second.
    pub top_rate: f64,
    /// How long the gate stays open after the last trigger, for its burst.
    pub tail_s: f64,
    /// This is that time, in which nothing more is triggered.
    pub is_tail: bool,
    pub pixels: Option<Arc<PixelRun>>,
}

/// A counted train of pulses.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Shot {
    pub laser: LaserState,
    pub seconds: f64,
}

/// Everything about a stretch of the job but its motion.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct OutputState {
    pub line: u32,
    /// In step-and-scan, the earliest line that is left for a later field.
    pub postponed: Option<u32>,
    /// The number of its [`Milestone`](crate::Milestone), if those are wanted.
    pub milestone: u64,
    pub laser: Option<LaserState>,
    pub outputs: Outputs,
    /// The spindle's speed, from 0 to 1.
    pub spindle: f64,
    pub source: SourceLevels,
    /// The motors that lean backwards on their axes, of those whose play is crossed in a rest.
    pub reversed: [bool; AXES],
}

impl OutputState {
    /// The line before which the whole job is done.
    pub fn progress(&self) -> u32 {
        self.line.min(self.postponed.unwrap_or(u32::MAX))
    }

    pub fn dark(&self) -> Self {
        Self {
            laser: None,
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
    pub state: OutputState,
    /// Pulses that start with it.
    pub shot: Option<Box<Shot>>,
}

impl Piece {
    pub fn still(point: &Point, seconds: f64, state: OutputState) -> Self {
        let mut curves = [Cubic::default(); COORDINATES + 2];
        for (curve, &value) in curves.iter_mut().zip(point) {
            curve.0[0] = value;
        }
        curves[CLOCK].0[1] = 1.0;
        Self {
            seconds,
            curves,
            state,
            shot: None,
        }
    }

    /// Motion at a constant acceleration. The distance is left at zero.
    pub fn accelerating(
        [start, speed, acceleration]: [&Point; 3],
        seconds: f64,
        state: OutputState,
    ) -> Self {
        let mut piece = Self::still(start, seconds, state);
        for axis in 0..COORDINATES {
            piece.curves[axis] = Cubic::parabola(start[axis], speed[axis], acceleration[axis]);
        }
        piece
    }

    /// Work the distance out from the spot's motion, which must be close to even.
    pub fn measure(&mut self, surface: &Surface) {
        let speed = |t: f64| {
            let velocity: [f64; AXES] = std::array::from_fn(|axis| self.curves[axis].velocity(t));
            let [x, y, z] = surface.unroll(&velocity);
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
            state: self.state.clone(),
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
