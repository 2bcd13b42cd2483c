//! Lays a circle or a figure eight over the marks.
//!
//! The pattern's size and the eight's heading follow their targets through critically damped
//! filters, so that neither a mark's ends nor its corners jolt the mirrors.

use std::f64::consts::{PI, TAU};

use stepgate_gcode::Wobble;

use crate::cubic::Cubic;
use crate::rotary::Surface;
use crate::scanner::piece::Piece;

/// Cubics in one turn of a circle. They miss it by 1/16000 of its radius.
const PIECES_A_TURN: f64 = 16.0;
/// How fast the size and the heading settle, over the pattern's angular frequency.
const SIZE_RATE: f64 = 0.7;
const HEADING_RATE: f64 = 0.25;

/// Bounds on the speed and the acceleration that a wobble adds to each mirror.
pub(in crate::scanner) fn demand(wobble: &Wobble) -> (f64, f64) {
    let omega = TAU * wobble.frequency;
    let [speed, acceleration] = if wobble.figure_eight {
        [1.6, 2.8]
    } else {
        [1.05, 1.2]
    };
    let peak = wobble.diameter / 2.0 * omega;
    (speed * peak, acceleration * peak * omega)
}

/// A value and its rate of change.
#[derive(Clone, Copy, Default)]
struct Smoothed(f64, f64);

impl Smoothed {
    fn advance(&mut self, target: f64, rate: f64, seconds: f64) {
        let (gap, decay) = (self.0 - target, (-rate * seconds).exp());
        let drift = self.1 + rate * gap;
        self.0 = target + (gap + drift * seconds) * decay;
        self.1 = (self.1 - rate * drift * seconds) * decay;
    }
}

pub(in crate::scanner) struct Wobbler {
    wobble: Wobble,
    surface: Surface,
    phase: f64,
    radius: Smoothed,
    heading: Smoothed,
}

impl Wobbler {
    pub fn new(wobble: Wobble, surface: Surface) -> Self {
        Self {
            wobble,
            surface,
            phase: 0.0,
            radius: Smoothed::default(),
            heading: Smoothed::default(),
        }
    }

    /// How long the pattern takes to die away in the dark.
    pub fn settling_s(&self) -> f64 {
        f64::from(u8::from(self.radius.0 > 0.0)) * 5.0 / self.wobble.frequency
    }

    pub fn push(&mut self, mut piece: Piece, out: &mut dyn FnMut(Piece)) {
        let lit = piece.state.laser.is_some();
        let turns = if self.wobble.figure_eight { 2.0 } else { 1.0 };
        let step = 1.0 / (PIECES_A_TURN * turns * self.wobble.frequency);
        loop {
            if !lit && self.radius.0 < 1e-7 {
                (self.radius, self.phase) = (Smoothed::default(), 0.0);
                return out(piece);
            }
            if piece.seconds <= step {
                return out(self.overlay(piece, lit));
            }
            let front = piece.take_front(step.min(piece.seconds / 2.0));
            out(self.overlay(front, lit));
        }
    }

    fn overlay(&mut self, mut piece: Piece, lit: bool) -> Piece {
        let (omega, seconds) = (TAU * self.wobble.frequency, piece.seconds);
        let [x, y] = [0, 1].map(|axis| piece.curves[axis].velocity(seconds / 2.0));
        let mut heading = self.heading.0;
        if lit && x.hypot(y) > 1e-9 {
            // An eight looks the same from both ends.
            heading += (y.atan2(x) - heading + PI / 2.0).rem_euclid(PI) - PI / 2.0;
            if self.radius.0 == 0.0 {
                self.heading = Smoothed(heading, 0.0);
            }
        }
        let start = self.offset();
        let radius = if lit { self.wobble.diameter / 2.0 } else { 0.0 };
        self.radius.advance(radius, SIZE_RATE * omega, seconds);
        self.heading.advance(heading, HEADING_RATE * omega, seconds);
        self.phase = (self.phase + omega * seconds) % TAU;
        for (axis, end) in self.offset().into_iter().enumerate() {
            let offset = Cubic::hermite(seconds, start[axis], end);
            piece.curves[axis].add_scaled(&offset, 1.0);
        }
        piece.measure(&self.surface);
        piece
    }

    /// The pattern's position and velocity in X and in Y.
    fn offset(&self) -> [(f64, f64); 2] {
        let omega = TAU * self.wobble.frequency;
        let (sin, cos) = self.phase.sin_cos();
        let (along, along_rate, Smoothed(heading, spin)) = if self.wobble.figure_eight {
            (sin * cos, omega * (cos * cos - sin * sin), self.heading)
        } else {
            (cos, -omega * sin, Smoothed::default())
        };
        let Smoothed(radius, growth) = self.radius;
        let place = [radius * along, radius * sin];
        let rate = [
            growth * along + radius * along_rate - spin * place[1],
            growth * sin + radius * omega * cos + spin * place[0],
        ];
        let (sin, cos) = heading.sin_cos();
        let [place, rate] = [place, rate].map(|[u, v]| [u * cos - v * sin, u * sin + v * cos]);
        [(place[0], rate[0]), (place[1], rate[1])]
    }
}
