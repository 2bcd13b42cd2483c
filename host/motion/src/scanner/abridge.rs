//! Runs the middle of a long slow spell faster, for a table that is only timed.
//!
//! Far below every limit nothing holds the beam back, so the spell's length cannot change the time
//! of what follows. Its start and its end stay, because the stage uses them to get into place.

use std::collections::VecDeque;

use stepgate_gcode::AXES;

use super::piece::{CLOCK, COORDINATES, Piece, Point, Trigger};
use super::setup::Setup;
use crate::omission::{Omission, hastened};

/// Hastened motion stays under this share of every speed limit.
const SPEED_SHARE: f64 = 0.2;
/// What stays at each end of a spell: more than the laser's longest delay, and with a synchronous
/// stage more than it looks ahead.
const MARGIN_S: f64 = 1.5;
const STAGE_MARGIN_S: f64 = 10.0;
/// No piece is made shorter than this, so that the table stays thin enough for the link.
const SHORTEST_S: f64 = 5e-3;
const MOST_HELD: usize = 1 << 16;

pub(super) struct Abridger {
    top_speed: Point,
    margin_s: f64,
    /// Only whole cells are left out, so that the stage's later cells lie where they would.
    cell_s: f64,
    /// What must still pass unchanged at the spell's start.
    opening_s: f64,
    /// The pieces that may be the spell's end, and their time.
    held: VecDeque<Piece>,
    held_s: f64,
    /// What has been left out since the last rest.
    omitted_s: f64,
    pub omissions: Vec<Omission>,
}

impl Abridger {
    /// There is none on a conveyor, where the time decides what is in the field.
    pub fn new(setup: &Setup, cell_s: f64) -> Option<Self> {
        let mut top_speed = setup
            .limits_with(None)
            .speed
            .map(|speed| SPEED_SHARE * speed);
        let mut margin_s = MARGIN_S;
        for (index, axis) in setup.stage.iter().enumerate() {
            if let Some(axis) = axis.filter(|_| setup.is_synchronous()) {
                // The mirrors must make up for the stage's ramp when the speed jumps.
                let in_field = (axis.acceleration * setup.half_field[index]).sqrt();
                top_speed[index] = top_speed[index].min(SPEED_SHARE * axis.speed.min(in_field));
                margin_s = STAGE_MARGIN_S;
            }
        }
        (setup.scanner.conveyor_velocity == [0.0; 2]).then_some(Self {
            top_speed,
            margin_s,
            cell_s,
            opening_s: margin_s,
            held: VecDeque::new(),
            held_s: 0.0,
            omitted_s: 0.0,
            omissions: Vec::new(),
        })
    }

    /// The highest share of its top speed that any coordinate reaches.
    fn load(&self, piece: &Piece) -> f64 {
        let shares = (0..COORDINATES).flat_map(|axis| {
            let speed = |share: f64| piece.curves[axis].velocity(share * piece.seconds).abs();
            [0.0, 0.5, 1.0].map(|share| speed(share) / self.top_speed[axis])
        });
        shares.fold(0.0, f64::max)
    }

    /// A mark with pixels, or one that `wobbles`, may be held back by the link and so stays whole.
    pub fn push(&mut self, mut piece: Piece, wobbles: bool, out: &mut dyn FnMut(Piece)) {
        let laser = piece.state.laser.as_ref();
        let is_dense = laser.is_some_and(|laser| wobbles || laser.pixels.is_some());
        if is_dense
            || piece.shot.is_some()
            || self.load(&piece) > 1.0
            || self.held.len() > MOST_HELD
        {
            self.flush(out);
            self.opening_s += piece.shot.as_ref().map_or(0.0, |shot| shot.seconds);
            return out(piece);
        }
        if self.opening_s > 0.0 {
            if piece.seconds < self.opening_s + self.margin_s {
                self.opening_s -= piece.seconds;
                return out(piece);
            }
            out(piece.take_front(std::mem::take(&mut self.opening_s)));
        }
        self.held_s += piece.seconds;
        self.held.push_back(piece);
        while let Some(mut first) = self
            .held
            .pop_front_if(|_| self.held_s > 2.0 * self.margin_s)
        {
            if self.held_s - first.seconds < self.margin_s {
                let front = first.take_front(self.held_s - 1.5 * self.margin_s);
                self.held.push_front(std::mem::replace(&mut first, front));
            }
            self.held_s -= first.seconds;
            self.shorten(&mut first);
            out(first);
        }
    }

    /// Ends the spell.
    pub fn flush(&mut self, out: &mut dyn FnMut(Piece)) {
        self.held.drain(..).for_each(out);
        (self.held_s, self.opening_s) = (0.0, self.opening_s.max(self.margin_s));
    }

    /// At a rest the jerk filter fills its last knot, of which it has `filled_s`. Unabridged, it
    /// would have had another part.
    pub fn round_to_knots(&mut self, filled_s: f64, knot_s: f64, line: u32) {
        let omitted_s = std::mem::take(&mut self.omitted_s);
        if omitted_s > 0.0 {
            let seconds = filled_s - (filled_s + omitted_s) % knot_s;
            self.omissions.push(Omission {
                line,
                seconds,
                speed: 0.0,
            });
        }
    }

    fn shorten(&mut self, piece: &mut Piece) {
        let least_s = (piece.seconds * self.load(piece)).max(SHORTEST_S);
        let seconds = ((piece.seconds - least_s) / self.cell_s).floor() * self.cell_s;
        if seconds <= 0.0 {
            return;
        }
        let speeds = piece.curves[..AXES]
            .iter()
            .map(|curve| curve.velocity(piece.seconds / 2.0));
        let (line, speed) = (piece.state.line, speeds.fold(0.0, f64::hypot));
        self.omissions.push(Omission {
            line,
            seconds,
            speed,
        });
        self.omitted_s += seconds;
        let factor = piece.seconds / (piece.seconds - seconds);
        piece.seconds -= seconds;
        for curve in &mut piece.curves[..CLOCK] {
            *curve = hastened(*curve, factor);
        }
        if let Some(laser) = &mut piece.state.laser {
            // Pulses could not keep up.
            (laser.trigger, laser.full_speed) = (Trigger::None, None);
        }
    }
}
