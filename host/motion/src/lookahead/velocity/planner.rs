//! The two passes, and the operator's overrides.

use super::course::{Course, SLIVER};
use super::piece::Piece;
use super::{linear, smooth};
use crate::density::Budget;
use crate::lookahead::leg::WINDOW;
use crate::lookahead::{Dynamics, Stretch};
use crate::vector::lesser;
use crate::{Overrides, RampShape};

/// Takes the pieces of the curve, and gives the motion along them.
#[derive(Clone)]
pub(in crate::lookahead) struct VelocityPlanner {
    pub(super) course: Course,
    /// Pieces came since the last backward pass.
    is_stale: bool,
    /// Nothing more can be planned until pieces come.
    pub(super) is_waiting: bool,
    pub(super) overrides: Overrides,
    budget: Budget,
    /// About how many words of table a piece becomes.
    piece_words: f64,
}

impl VelocityPlanner {
    pub fn new(dynamics: &Dynamics, budget: Budget, segment_words: f64) -> Self {
        let parts = dynamics
            .shaping
            .as_ref()
            .map_or(1, |shaping| shaping.parts());
        let stretches = if dynamics.ramp == RampShape::Linear {
            1.5
        } else {
            7.0
        };
        Self {
            course: Course::default(),
            is_stale: false,
            is_waiting: true,
            overrides: Overrides::default(),
            budget,
            piece_words: segment_words * stretches * parts as f64,
        }
    }

    /// One like it, on another course.
    pub(super) fn on(&self, course: Course) -> Self {
        Self { course, ..*self }
    }

    #[inline(always)]
    pub fn push(&mut self, dynamics: &Dynamics, mut piece: Piece) {
        (self.is_stale, self.is_waiting) = (true, false);
        piece.bound(dynamics, self.overrides);
        if let Some(last) = self.course.pieces.back_mut()
            && last.runs_on_into(&piece)
        {
            last.length += piece.length;
            self.budget.spend(0.0, piece.length / piece.cap);
            return;
        }
        let share = self.budget.spend_braking(
            self.piece_words,
            piece.length / piece.cap,
            dynamics.stop_seconds(piece.curve.0[1] * piece.cap),
        );
        if share < 1.0 {
            piece.link_cap = share * piece.cap;
            piece.bound(dynamics, self.overrides);
        }
        self.course.pieces.push_back(piece);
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
            self.is_waiting = !self.step(dynamics);
            if self.is_waiting {
                break;
            }
        }
        self.course.output.pop_front()
    }

    /// Plans the next phases, unless they depend on pieces to come.
    #[inline]
    pub(super) fn step(&mut self, dynamics: &Dynamics) -> bool {
        match dynamics.ramp {
            RampShape::Linear => self.course.step_linear(dynamics),
            _ => self.course.step_smooth(dynamics),
        }
    }

    pub(super) fn look_back(&mut self, dynamics: &Dynamics) {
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
                    held,
                    ..piece.take_front(grace)
                };
                head.bound(dynamics, self.overrides);
                self.course.pieces.push_back(head);
                grace = 0.0;
            }
            piece.held = if grace > 0.0 { held } else { 0.0 };
            piece.bound(dynamics, self.overrides);
            grace -= piece.length;
            self.course.pieces.push_back(piece);
        }
        (self.course.settled, self.is_waiting) = (0, false);
        self.look_back(dynamics);
    }
}
