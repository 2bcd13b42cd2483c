//! The speed along the curve.
//!
//! A backward pass gives each piece the highest speed at which it may be entered, so that the
//! machine can always stop by the end of what is known. A forward pass then goes as fast as it
//! can, over the pieces whose bounds no later move can raise.

mod climb;
mod course;
mod extent;
mod linear;
mod phase;
mod piece;
mod ramp;
mod smooth;
mod trace;

use super::leg::WINDOW;
use super::{Dynamics, Stretch};
use crate::vector::lesser;
use crate::{Overrides, RampShape};
use course::{Course, SLIVER};
pub(super) use piece::Piece;

/// Takes the pieces of the curve, and gives the motion along them.
#[derive(Clone, Default)]
pub(super) struct VelocityPlanner {
    course: Course,
    /// Pieces came since the last backward pass.
    is_stale: bool,
    /// Nothing more can be planned until pieces come.
    is_waiting: bool,
    overrides: Overrides,
}

impl VelocityPlanner {
    #[inline(always)]
    pub fn push(&mut self, dynamics: &Dynamics, mut piece: Piece) {
        (self.is_stale, self.is_waiting) = (true, false);
        piece.bound(dynamics, self.overrides);
        if let Some(last) = self.course.pieces.back_mut()
            && last.runs_on_into(&piece)
        {
            last.length += piece.length;
        } else {
            self.course.pieces.push_back(piece);
        }
    }

    /// Ends the last piece at rest.
    pub fn stop(&mut self) {
        if let Some(last) = self.course.pieces.back_mut() {
            last.stop = true;
            (self.is_stale, self.is_waiting) = (true, false);
        }
    }

    /// The next stretch. With `hurry` it does not wait for more pieces that could make it faster.
    #[inline]
    pub fn pull(&mut self, dynamics: &Dynamics, hurry: bool) -> Option<Stretch> {
        while self.course.output.is_empty()
            && !self.course.pieces.is_empty()
            && (hurry || !self.is_waiting)
        {
            if self.is_stale {
                self.look_back(dynamics);
            }
            if (hurry || self.course.pieces.len() > WINDOW) && self.course.settled == 0 {
                self.course.settled = self.course.pieces.len() / 2;
            }
            self.is_waiting = !match dynamics.ramp {
                RampShape::Linear => self.course.step_linear(dynamics),
                _ => self.course.step_smooth(dynamics),
            };
            if self.is_waiting {
                break;
            }
        }
        self.course.output.pop_front()
    }

    fn look_back(&mut self, dynamics: &Dynamics) {
        let mut settled = self.course.settled;
        let first = self.course.settled;
        let mut ramps = smooth::Ramps::default();
        let mut exit = 0.0;
        let pieces = self.course.pieces.range_mut(first..).enumerate();
        for (offset, piece) in pieces.rev() {
            if piece.stop {
                (exit, ramps) = (0.0, smooth::Ramps::default());
                settled = settled.max(first + offset + 1);
            }
            match dynamics.ramp {
                RampShape::Linear => piece.entry = linear::entry(dynamics, piece, exit),
                _ => ramps.bound_entry(dynamics, piece, exit),
            }
            exit = piece.entry;
            if exit >= 0.9999 * piece.cap {
                settled = settled.max(first + offset);
            }
        }
        (self.course.settled, self.is_stale) = (settled, false);
    }

    /// Applies new overrides as soon as the machine can have slowed down to them.
    pub fn set_overrides(&mut self, dynamics: &Dynamics, overrides: Overrides) {
        let speeds = |overrides: Overrides| (overrides.feed, overrides.rapid);
        if speeds(std::mem::replace(&mut self.overrides, overrides)) == speeds(overrides) {
            return;
        }
        let total: f64 = self.course.pieces.iter().map(|piece| piece.length).sum();
        let braking = self.course.speed * self.course.speed / dynamics.usual_acceleration;
        let mut grace = 0.0;
        while grace < total {
            let mut trial = self.clone();
            trial.limit_beyond(dynamics, grace);
            if trial.course.pieces[0].entry >= self.course.speed * (1.0 - 1e-12) {
                *self = trial;
                return;
            }
            grace = (grace * 1.2).max(braking / 16.0).max(1e-4);
        }
    }

    /// Applies the overrides, but lets the present speed stand for the distance `grace`.
    fn limit_beyond(&mut self, dynamics: &Dynamics, mut grace: f64) {
        for mut piece in std::mem::take(&mut self.course.pieces) {
            let held = lesser(piece.cap, self.course.speed);
            if grace > 1e3 * SLIVER && piece.length > grace + 1e3 * SLIVER {
                let mut head = Piece {
                    length: grace,
                    stop: false,
                    ..piece
                };
                head.rebound(dynamics, self.overrides, held);
                self.course.pieces.push_back(head);
                piece.advance(grace);
                grace = 0.0;
            }
            piece.rebound(
                dynamics,
                self.overrides,
                if grace > 0.0 { held } else { 0.0 },
            );
            grace -= piece.length;
            self.course.pieces.push_back(piece);
        }
        (self.course.settled, self.is_waiting) = (0, false);
        self.look_back(dynamics);
    }
}
