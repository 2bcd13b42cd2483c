//! The straight stretches, rests and turn-arounds that the spot's path is made of.

use crate::cubic::Cubic;
use crate::rotary::Surface;
use crate::scanner::piece::{COORDINATES, DISTANCE, OutputState, Piece, Point, Shot};

/// The highest speed and acceleration of each coordinate.
#[derive(Clone, Copy, Debug)]
pub(in crate::scanner) struct Limits {
    pub speed: Point,
    pub acceleration: Point,
    /// What lengths along a rotary axis are measured on.
    pub surface: Surface,
}

/// The lowest and highest X and Y that the spot may take.
pub(in crate::scanner) type Room = [[f64; 2]; 2];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::scanner) enum Kind {
    Line,
    Rest {
        seconds: f64,
    },
    /// Skywriting: any dark way that leaves one mark at its speed and enters the next at its own.
    Turn {
        /// For the run-out, and for the run-up.
        rooms: [Room; 2],
        /// The least time that the scanner takes for a change of speed.
        ramp_s: f64,
        /// If the stage must catch up, the time to wait before the run-up.
        wait_s: Option<f64>,
    },
}

#[derive(Clone, Debug)]
pub(in crate::scanner) struct Block {
    pub kind: Kind,
    pub from: Point,
    pub to: Point,
    /// The change of each coordinate for a unit of length.
    pub direction: Point,
    pub length: f64,
    pub speed: f64,
    pub acceleration: f64,
    /// A limit on the whole acceleration vector, which holds in corners too.
    pub path_acceleration: f64,
    /// How far the corner at its start may be rounded. Without, the spot stops there.
    pub rounding: Option<f64>,
    pub state: OutputState,
    pub shot: Option<Box<Shot>>,
}

impl Block {
    /// A line that goes as fast as the limits allow.
    pub fn line(from: Point, to: Point, limits: &Limits, state: OutputState) -> Self {
        let change: Point = std::array::from_fn(|axis| to[axis] - from[axis]);
        // Feeds are on the part, or in degrees where only rotary axes of no diameter move.
        let length = [&limits.surface.unroll(&change), &change[3..6], &change[6..]]
            .into_iter()
            .map(norm)
            .find(|&length| length > 1e-12)
            .unwrap_or(0.0);
        let direction = change.map(|part| if length > 0.0 { part / length } else { 0.0 });
        let along = |limits: &Point| {
            let each = limits.iter().zip(&direction);
            each.fold(f64::MAX, |least, (limit, part)| {
                least.min(limit / part.abs())
            })
        };
        Self {
            kind: Kind::Line,
            from,
            to,
            direction,
            length,
            speed: along(&limits.speed),
            acceleration: along(&limits.acceleration),
            path_acceleration: f64::MAX,
            rounding: None,
            state,
            shot: None,
        }
    }

    pub fn rest(at: Point, seconds: f64, state: OutputState) -> Self {
        Self {
            kind: Kind::Rest { seconds },
            from: at,
            to: at,
            direction: [0.0; COORDINATES],
            length: 0.0,
            speed: 0.0,
            acceleration: 0.0,
            path_acceleration: 0.0,
            rounding: None,
            state,
            shot: None,
        }
    }

    /// The point `distance` past its start.
    pub fn along(&self, distance: f64) -> Point {
        std::array::from_fn(|axis| self.from[axis] + distance * self.direction[axis])
    }

    pub fn is_lit(&self) -> bool {
        self.state.laser.is_some()
    }
}

pub(in crate::scanner) fn norm(vector: &[f64]) -> f64 {
    vector.iter().map(|part| part * part).sum::<f64>().sqrt()
}

/// The quickest way along a line between two distances, with the given speeds there.
pub(super) fn straight(
    line: &Block,
    [start, end]: [f64; 2],
    [v0, v1]: [f64; 2],
    out: &mut dyn FnMut(Piece),
) {
    let (length, limit) = (end - start, line.acceleration);
    if length < 1e-12 {
        return;
    }
    let peak = (limit * length + (v0 * v0 + v1 * v1) / 2.0).sqrt();
    let top = peak.min(line.speed).max(v0).max(v1);
    let [rise, fall] = [v0, v1].map(|v| (top * top - v * v) / (2.0 * limit));
    let phases = [
        (start, v0, limit, (top - v0) / limit),
        (start + rise, top, 0.0, (length - rise - fall) / top),
        (end - fall, top, -limit, (top - v1) / limit),
    ];
    for (distance, speed, acceleration, seconds) in phases {
        if seconds > 1e-13 {
            let scaled = |factor: f64| line.direction.map(|part| part * factor);
            let mut piece = Piece::accelerating(
                [&line.along(distance), &scaled(speed), &scaled(acceleration)],
                seconds,
                line.state.clone(),
            );
            piece.curves[DISTANCE] = Cubic::parabola(0.0, speed, acceleration);
            out(piece);
        }
    }
}
