//! Speeds with a continuous acceleration: whole ramps, each over as many pieces as it needs.
//!
//! On a curve the acceleration is `C″·w² + C′·w′` and the jerk `C‴·w³ + 3·C″·w·w′ + C′·w″`, so
//! turning and ramping share the limits. Ramps come in a few *grades* of strength, and each piece
//! knows up to which speed it leaves room for each grade. A pass grows one ramp of each grade from
//! piece to piece, starts it afresh where that gets further, and keeps the best.

use super::climb::{Climb, GRADES};
use super::course::{CRUISE_SECONDS, Course, SLIVER};
use super::phase::Phase;
use super::piece::Piece;
use crate::RampShape;
use crate::lookahead::Dynamics;
use crate::lookahead::leg::WINDOW;
use crate::vector::{greater, lesser};

/// The growing ramps of one pass.
#[derive(Default)]
pub(super) struct Ramps([Option<Climb>; GRADES.len()]);

impl Ramps {
    /// Takes in a piece whose near end can be passed at `speed`, and gives the best way across it.
    fn cross(&mut self, shape: RampShape, piece: &Piece, speed: f64, speeding_up: bool) -> Climb {
        let speed = lesser(speed, piece.cap);
        let mut best = Climb {
            distance: piece.length,
            pieces: 1,
            spare: piece.length,
            ..Climb::at(speed)
        };
        for (grade, climb) in self.0.iter_mut().enumerate() {
            let [grown, fresh] = [*climb, Some(Climb::at(speed))]
                .map(|climb| climb?.over(shape, (&piece.smooth, piece.length), grade, speeding_up));
            *climb = match (grown, fresh) {
                (Some(grown), Some(fresh)) if fresh.beats(&grown) => Some(fresh),
                _ => grown.or(fresh),
            };
            best = climb.filter(|climb| climb.beats(&best)).unwrap_or(best);
        }
        best
    }

    /// One piece of the backward pass.
    pub fn bound_entry(&mut self, dynamics: &Dynamics, piece: &mut Piece, exit: f64) {
        let best = self.cross(dynamics.ramp, piece, exit, false);
        // Slowing to a crawl can take longer than stopping, so an older way on may be the better.
        if best.high >= piece.entry {
            (piece.entry, piece.smooth.braking) = (best.high, best);
        }
    }
}

impl Course {
    /// Plans the next ramps or the next steady phase, unless that depends on pieces to come.
    pub(super) fn step_smooth(&mut self, dynamics: &Dynamics) -> bool {
        let shape = dynamics.ramp;
        // Grow ramps forwards until they meet the backward bounds.
        let mut ramps = Ramps::default();
        let mut ways: Vec<Climb> = Vec::new();
        let mut speed = self.speed;
        loop {
            let (index, piece) = (ways.len(), &self.pieces[ways.len()]);
            let best = ramps.cross(shape, piece, speed, true);
            if best.high >= self.exit(index) {
                break;
            }
            speed = best.high;
            ways.push(best);
        }
        let (index, piece) = (ways.len(), &self.pieces[ways.len()]);
        let peaks = ramps
            .0
            .iter()
            .flatten()
            .map(|climb| peak(shape, climb, piece));
        let summit = peaks.reduce(|best, other| if other.beats(&best) { other } else { best });
        let summit = summit.filter(|summit| summit.high > speed * (1.0 + 1e-6));
        if index == 0 && summit.is_none() {
            return self.cruise_or_brake(dynamics);
        }
        let is_sure =
            index < self.settled || summit.map_or(speed, |summit| summit.high) >= piece.cap;
        if !is_sure && self.pieces.len() < WINDOW {
            return false;
        }

        // A summit leaves the rest of its piece to the next step.
        let ending = summit.map(|summit| Climb {
            spare: summit.spare - piece.length,
            ..summit
        });
        let mut chain = Vec::from_iter(ending);
        let mut boundary = summit.map_or(index, |summit| index + 1 - summit.pieces);
        while boundary > 0 {
            chain.push(ways[boundary - 1]);
            boundary -= ways[boundary - 1].pieces;
        }
        while let Some(climb) = chain.pop() {
            climb.ramp.phases(shape, climb.low, climb.high, |phase| {
                self.travel(dynamics, phase)
            });
            if climb.spare > SLIVER {
                self.travel(dynamics, Phase::even(climb.high, climb.high, climb.spare));
            }
            self.arrive(climb.high);
        }
        if let Some(first) = self.pieces.front_mut().filter(|_| summit.is_some()) {
            // What is left of the piece may be too short to brake from any more than this.
            first.entry = lesser(first.entry, self.speed);
        }
        true
    }

    fn cruise_or_brake(&mut self, dynamics: &Dynamics) -> bool {
        let (shape, speed, piece) = (dynamics.ramp, self.speed, &self.pieces[0]);
        let braking = piece.smooth.braking;
        let chunk = speed * CRUISE_SECONDS;
        let is_clear = speed <= self.exit(0) * (1.0 + 1e-12) || speed <= braking.low;
        let steady = match is_clear {
            true => piece.length,
            false => lesser(piece.length, braking.distance - braking.needs(shape, speed)),
        };
        if self.settled == 0 && !is_clear && steady < 2.0 * chunk {
            return false;
        }
        if is_clear || steady > SLIVER {
            let distance = self.stride(dynamics, steady, chunk);
            self.travel(dynamics, Phase::even(speed, speed, distance));
            self.pieces[0].entry = lesser(self.pieces[0].entry, speed);
            self.arrive(speed);
        } else {
            braking.ramp.phases(shape, speed, braking.low, |phase| {
                self.travel(dynamics, phase)
            });
            self.arrive(braking.low);
        }
        true
    }
}

/// Lowers a climb that ends in `piece` until there is room to brake after it.
fn peak(shape: RampShape, climb: &Climb, piece: &Piece) -> Climb {
    let braking = &piece.smooth.braking;
    let before = climb.distance - piece.length;
    let fits = |speed: f64| {
        greater(0.0, climb.needs(shape, speed) - before) + braking.needs(shape, speed)
            <= braking.distance
    };
    let mut high = lesser(climb.high, piece.entry);
    if !fits(high) {
        let mut too_high = std::mem::replace(&mut high, climb.low);
        for _ in 0..40 {
            let middle = (high + too_high) / 2.0;
            *(if fits(middle) {
                &mut high
            } else {
                &mut too_high
            }) = middle;
        }
    }
    Climb {
        high,
        spare: climb.distance - climb.needs(shape, high),
        ..*climb
    }
}
