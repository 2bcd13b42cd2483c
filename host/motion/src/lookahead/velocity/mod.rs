//! The speed along the curve.
//!
//! A backward pass gives each piece the highest speed at which it may be entered, so that the
//! machine can always stop by the end of what is known. A forward pass then goes as fast as it
//! can, over the pieces whose bounds no later move can raise.

mod linear;
mod piece;
mod ramp;
mod smooth;
mod trace;

use std::collections::VecDeque;

use super::{Dynamics, Stretch, WINDOW};
use crate::vector::{Cubic, lesser};
use crate::{Overrides, RampShape};
pub(super) use piece::Piece;

/// What is left of a piece below this length is rounding.
const SLIVER: f64 = 1e-9;
/// A steady speed is planned this far at a time, so that an override acts soon.
const CRUISE_SECONDS: f64 = 0.08;

/// A time of constant jerk along the curve.
#[derive(Clone, Copy, Debug)]
struct Phase {
    seconds: f64,
    /// The distance from its start.
    distance: Cubic,
}

impl Phase {
    /// Constant acceleration from one speed to another over a distance.
    fn even(from: f64, to: f64, distance: f64) -> Self {
        let seconds = 2.0 * distance / (from + to);
        Self {
            seconds,
            distance: Cubic([0.0, from, (to - from) / (2.0 * seconds), 0.0]),
        }
    }

    fn after(&self, seconds: f64) -> Self {
        let mut distance = self.distance.from(seconds);
        distance.0[0] = 0.0;
        Self {
            seconds: self.seconds - seconds,
            distance,
        }
    }
}

/// The pieces that are not travelled yet, and the motion at their start.
#[derive(Clone)]
pub(super) struct Pace {
    pieces: VecDeque<Piece>,
    /// How many of them have a final bound on their exit speed.
    settled: usize,
    /// Pieces came since the last backward pass.
    is_stale: bool,
    /// Nothing more can be planned until pieces come.
    is_waiting: bool,
    speed: f64,
    overrides: Overrides,
    output: VecDeque<Stretch>,
}

impl Pace {
    pub fn new() -> Self {
        Self {
            pieces: VecDeque::new(),
            settled: 0,
            is_stale: false,
            is_waiting: true,
            speed: 0.0,
            overrides: Overrides::default(),
            output: VecDeque::new(),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, dynamics: &Dynamics, mut piece: Piece) {
        (self.is_stale, self.is_waiting) = (true, false);
        piece.bound(dynamics, self.overrides);
        if let Some(last) = self.pieces.back_mut()
            && last.runs_on_into(&piece)
        {
            last.length += piece.length;
        } else {
            self.pieces.push_back(piece);
        }
    }

    /// Ends the last piece at rest.
    pub fn stop(&mut self) {
        if let Some(last) = self.pieces.back_mut() {
            last.stop = true;
            (self.is_stale, self.is_waiting) = (true, false);
        }
    }

    /// The next stretch. With `hurry` it does not wait for more pieces that could make it faster.
    #[inline]
    pub fn pull(&mut self, dynamics: &Dynamics, hurry: bool) -> Option<Stretch> {
        while self.output.is_empty() && !self.pieces.is_empty() && (hurry || !self.is_waiting) {
            if self.is_stale {
                self.look_back(dynamics);
            }
            if (hurry || self.pieces.len() > WINDOW) && self.settled == 0 {
                self.settled = self.pieces.len() / 2;
            }
            self.is_waiting = !match dynamics.ramp {
                RampShape::Linear => self.step_linear(dynamics),
                _ => self.step_smooth(dynamics),
            };
            if self.is_waiting {
                break;
            }
        }
        self.output.pop_front()
    }

    fn look_back(&mut self, dynamics: &Dynamics) {
        let mut settled = self.settled;
        let first = self.settled;
        let mut ramps = smooth::Ramps::default();
        let mut exit = 0.0;
        let pieces = self.pieces.range_mut(first..).enumerate();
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
        (self.settled, self.is_stale) = (settled, false);
    }

    /// The bound on the speed at the end of a piece.
    fn exit(&self, index: usize) -> f64 {
        let piece = &self.pieces[index];
        let next = self.pieces.get(index + 1).filter(|_| !piece.stop);
        next.map_or(0.0, |next| lesser(piece.cap, next.entry))
    }

    /// Applies new overrides as soon as the machine can have slowed down to them.
    pub fn set_overrides(&mut self, dynamics: &Dynamics, overrides: Overrides) {
        let speeds = |overrides: Overrides| (overrides.feed, overrides.rapid);
        if speeds(std::mem::replace(&mut self.overrides, overrides)) == speeds(overrides) {
            return;
        }
        let total: f64 = self.pieces.iter().map(|piece| piece.length).sum();
        let braking = self.speed * self.speed / dynamics.usual_acceleration;
        let mut grace = 0.0;
        while grace < total {
            let mut trial = self.clone();
            trial.limit_beyond(dynamics, grace);
            if trial.pieces[0].entry >= self.speed * (1.0 - 1e-12) {
                *self = trial;
                return;
            }
            grace = (grace * 1.2).max(braking / 16.0).max(1e-4);
        }
    }

    /// Applies the overrides, but lets the present speed stand for the distance `grace`.
    fn limit_beyond(&mut self, dynamics: &Dynamics, mut grace: f64) {
        for mut piece in std::mem::take(&mut self.pieces) {
            let held = lesser(piece.cap, self.speed);
            if grace > 1e3 * SLIVER && piece.length > grace + 1e3 * SLIVER {
                let mut head = Piece {
                    length: grace,
                    stop: false,
                    ..piece
                };
                head.rebound(dynamics, self.overrides, held);
                self.pieces.push_back(head);
                piece.advance(grace);
                grace = 0.0;
            }
            piece.rebound(
                dynamics,
                self.overrides,
                if grace > 0.0 { held } else { 0.0 },
            );
            grace -= piece.length;
            self.pieces.push_back(piece);
        }
        (self.settled, self.is_waiting) = (0, false);
        self.look_back(dynamics);
    }

    /// Travels a phase, over as many pieces as it covers.
    fn travel(&mut self, dynamics: &Dynamics, mut phase: Phase) {
        loop {
            let distance = phase.distance.at(phase.seconds);
            let is_last = self.pieces.len() == 1;
            let piece = &mut self.pieces[0];
            if distance <= piece.length + SLIVER || piece.stop || is_last {
                trace::trace(dynamics, piece, &phase, &mut self.output);
                piece.advance(distance);
                return;
            }
            if piece.length > 0.0 {
                let seconds = phase.distance.reaches(piece.length, phase.seconds);
                trace::trace(
                    dynamics,
                    piece,
                    &Phase { seconds, ..phase },
                    &mut self.output,
                );
                phase = phase.after(seconds);
            }
            self.drop_first();
        }
    }

    /// Notes the speed that the last phases have reached, and drops the piece if they finished it.
    fn arrive(&mut self, speed: f64) {
        self.speed = speed;
        if self.pieces[0].length <= SLIVER {
            self.drop_first();
        }
    }

    fn drop_first(&mut self) {
        if self.pieces[0].stop {
            self.speed = 0.0;
            self.output.back_mut().expect("the piece was traced").stop = true;
        }
        self.pieces.pop_front();
        self.settled = self.settled.saturating_sub(1);
    }
}
