//! Speeds without a limit on jerk: the exact reach of one piece at a time.
//!
//! With the square of the speed `x` linear in the distance, the acceleration on a parabola is
//! `C″·x + C′·x′/2`. That is linear along the piece, so limits that hold at its ends hold throughout.

use super::course::{CRUISE_SECONDS, Course, SLIVER};
use super::phase::Phase;
use super::piece::Piece;
use super::trace;
use crate::lookahead::Dynamics;
use crate::vector::{Vector, greater, lesser};

/// On a gentle piece turning takes less than this share of the acceleration.
const GENTLE_TURNING: f64 = 0.1;
/// And it lasts longer than this share of a ramp from rest.
const GENTLE_LENGTH: f64 = 0.05;

/// The highest speed at which a piece may be entered to leave it at `exit`.
#[inline]
pub(super) fn entry(dynamics: &Dynamics, piece: &Piece, exit: f64) -> f64 {
    if exit >= piece.cap {
        return piece.cap;
    }
    let square = exit * exit;
    let gain = match is_gentle(dynamics, piece) {
        true => 2.0 * piece.length * even_rate(dynamics, piece, false),
        false => gain(dynamics, piece, square, false),
    };
    lesser(piece.cap, (square + gain).sqrt())
}

/// Whether a piece is long and bends so little that it should hold several phases, like a line.
#[inline]
fn is_gentle(dynamics: &Dynamics, piece: &Piece) -> bool {
    let square = piece.cap * piece.cap;
    piece.is_straight
        || (square < GENTLE_TURNING * piece.turning_square
            && piece.length * dynamics.usual_acceleration * piece.easing.acceleration
                > GENTLE_LENGTH * square)
}

/// The largest `y` for which `|fixed + y·direction|` is within `limit`.
#[inline(always)]
fn room(fixed: Vector<3>, direction: Vector<3>, limit: f64) -> f64 {
    let (along, square) = (fixed.dot(direction), direction.dot(direction));
    let spare = greater(0.0, limit * limit - fixed.dot(fixed));
    ((along * along + square * spare).sqrt() - along) / square
}

/// By how much the square of the speed can be higher at the other end of a piece.
#[inline]
fn gain(dynamics: &Dynamics, piece: &Piece, square: f64, forwards: bool) -> f64 {
    let curvature = piece.curve.0[2] * 2.0;
    let push = piece.curve.0[1] * (0.5 / piece.length);
    let [near, far] = match forwards {
        true => [push, push + curvature * 1.5],
        false => [push * -1.0 - curvature * 0.5, curvature - push],
    };
    let turning = curvature * square;
    let (mut gain, ease) = (f64::INFINITY, piece.easing.acceleration);
    for direction in [near, far] {
        gain = lesser(
            gain,
            room(
                turning.linear(),
                direction.linear(),
                dynamics.path.rate(forwards) * ease,
            ),
        );
        for &(axis, limits) in &dynamics.axes {
            let spare = limits.rate(forwards) * ease - turning[axis] * direction[axis].signum();
            gain = lesser(gain, spare / direction[axis].abs());
        }
    }
    greater(0.0, gain)
}

/// A rate of change of speed that is safe anywhere on a gentle piece, at any speed up to its cap.
fn even_rate(dynamics: &Dynamics, piece: &Piece, speeding_up: bool) -> f64 {
    let turning = piece.curve.0[2] * (2.0 * piece.cap * piece.cap);
    let ease = piece.easing.acceleration;
    let of_path = dynamics.path.rate(speeding_up) * ease;
    let mut rate = f64::INFINITY;
    for tangent in [piece.curve.0[1], piece.curve.velocity(piece.length)] {
        let push = tangent.linear() * if speeding_up { 1.0 } else { -1.0 };
        rate = lesser(rate, of_path / push.norm());
        rate = lesser(rate, room(turning.linear(), push, of_path));
        for &(axis, limits) in &dynamics.axes {
            rate = lesser(
                rate,
                (limits.rate(speeding_up) * ease - turning[axis].abs()) / tangent[axis].abs(),
            );
        }
    }
    lesser(rate, 1e3 * dynamics.usual_acceleration.max(1e6))
}

impl Course {
    /// Plans the next phase, unless it depends on pieces to come.
    pub(super) fn step_linear(&mut self, dynamics: &Dynamics) -> bool {
        let (piece, exit, speed) = (&self.pieces[0], self.exit(0), self.speed);
        let square = speed * speed;
        // With both ends at rest one even phase would never get going.
        if is_gentle(dynamics, piece) || speed + exit == 0.0 {
            return self.step_gentle(dynamics, exit);
        }
        if self.settled == 0 {
            return false;
        }
        let reached = match exit > speed {
            true => lesser(exit, (square + gain(dynamics, piece, square, true)).sqrt()),
            false => exit,
        };
        self.finish_piece(dynamics, reached);
        true
    }

    fn step_gentle(&mut self, dynamics: &Dynamics, exit: f64) -> bool {
        let piece = &mut self.pieces[0];
        if self.speed + exit == 0.0 && !piece.is_straight {
            piece.cap = lesser(piece.cap, (0.5 * piece.turning_square).sqrt());
        }
        let piece = &self.pieces[0];
        let (speed, length, cap, is_settled) =
            (self.speed, piece.length, piece.cap, self.settled > 0);
        let [up, down] = [true, false].map(|speeding_up| even_rate(dynamics, piece, speeding_up));
        let flat_out = (speed * speed + 2.0 * up * length).sqrt();
        let chunk = speed * CRUISE_SECONDS;
        let is_nearly_steady = lesser(speed, exit) > 0.998 * cap && !piece.is_straight;
        if flat_out <= exit || (is_nearly_steady && length < 2.0 * chunk) {
            self.finish_piece(dynamics, lesser(flat_out, exit));
            return true;
        }
        if is_nearly_steady {
            // The caps along a curve differ a little, which is not worth a ramp at full strength.
            let reached = (speed * speed + (exit * exit - speed * speed) * chunk / length).sqrt();
            self.travel(dynamics, Phase::even(speed, reached, chunk));
            self.arrive(reached);
            return true;
        }
        let peak =
            (2.0 * up * down * length + down * speed * speed + up * exit * exit) / (up + down);
        let peak = lesser(cap, peak.sqrt());
        let steady = length - greater(0.0, speed * speed - exit * exit) / (2.0 * down);
        let (reached, distance, is_sure) = if peak > speed * (1.0 + 1e-9) {
            (
                peak,
                (peak * peak - speed * speed) / (2.0 * up),
                peak == cap,
            )
        } else if steady > SLIVER {
            (
                speed,
                self.stride(dynamics, steady, chunk),
                steady > 2.0 * chunk,
            )
        } else {
            (exit, length, false)
        };
        let goes_on = is_settled || (is_sure && piece.is_straight);
        if goes_on {
            self.travel(dynamics, Phase::even(speed, reached, distance));
            self.arrive(reached);
        }
        goes_on
    }

    /// Travels the rest of the first piece in one phase.
    #[inline]
    fn finish_piece(&mut self, dynamics: &Dynamics, reached: f64) {
        let piece = &self.pieces[0];
        let phase = Phase::even(self.speed, reached, piece.length);
        trace::trace(dynamics, piece, &phase, &mut self.output);
        self.speed = reached;
        self.drop_first();
    }
}
