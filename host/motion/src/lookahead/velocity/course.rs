//! The pieces that are not travelled yet, and the travel over them.

use std::collections::VecDeque;

use super::phase::Phase;
use super::piece::Piece;
use super::trace;
use crate::lookahead::{Dynamics, Stretch};
use crate::vector::lesser;

/// What is left of a piece below this length is rounding.
pub(super) const SLIVER: f64 = 1e-9;
/// A steady speed is planned this far at a time, so that an override acts soon.
pub(super) const CRUISE_SECONDS: f64 = 0.04;

#[derive(Clone, Default)]
pub(super) struct Course {
    pub pieces: VecDeque<Piece>,
    /// How many of them have a final bound on their exit speed.
    pub settled: usize,
    /// The speed at the start of the first.
    pub speed: f64,
    pub output: VecDeque<Stretch>,
}

impl Course {
    /// The bound on the speed at the end of a piece.
    pub fn exit(&self, index: usize) -> f64 {
        let piece = &self.pieces[index];
        let next = self.pieces.get(index + 1).filter(|_| !piece.stop);
        next.map_or(0.0, |next| lesser(piece.cap, next.entry))
    }

    /// How much of a `steady` distance to travel at once, given one `chunk` of it.
    #[inline]
    pub fn stride(&self, dynamics: &Dynamics, steady: f64, chunk: f64) -> f64 {
        if dynamics.abridged && self.pieces[0].is_straight && steady > 64.0 * chunk && chunk > 0.0 {
            return ((steady / chunk).floor() - 4.0) * chunk;
        }
        lesser(steady, chunk)
    }

    /// Travels a phase, over as many pieces as it covers.
    pub fn travel(&mut self, dynamics: &Dynamics, mut phase: Phase) {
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
    pub fn arrive(&mut self, speed: f64) {
        self.speed = speed;
        if self.pieces[0].length <= SLIVER {
            self.drop_first();
        }
    }

    pub fn drop_first(&mut self) {
        if self.pieces[0].stop {
            self.speed = 0.0;
            self.output.back_mut().expect("the piece was traced").stop = true;
        }
        self.pieces.pop_front();
        self.settled = self.settled.saturating_sub(1);
    }
}
