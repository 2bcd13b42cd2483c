//! Lays the physical model's speeds along the job's path, for the picture.
//!
//! The model merges lines and knows only distances, so the path waits here until it is timed.

use std::collections::VecDeque;

use stepgate_gcode::{Feed, Move, Shape};

use super::ramp::Phase;
use crate::picture::{Passage, Picture, Programmed};

/// With more chords waiting, neighbours are merged to bound the memory.
const MOST_CHORDS: usize = 1 << 16;
const RADIANS_PER_CHORD: f64 = 0.1;
/// A change of speed is drawn in at least this many shades.
const RAMP_PARTS: f64 = 8.0;
/// Less than this is rounding.
const NO_LENGTH: f64 = 1e-12;

/// A part of the path, from the end of the one before.
#[derive(Clone, Copy)]
struct Chord {
    to: [f64; 2],
    length: f64,
    programmed: Programmed,
}

#[derive(Default)]
pub(super) struct Trace {
    chords: VecDeque<Chord>,
    at: [f64; 2],
    time_s: f64,
    picture: Picture,
}

impl Trace {
    pub fn into_picture(self) -> Picture {
        self.picture
    }

    /// Adds a move to the path that is yet to be run.
    pub fn expect(&mut self, motion: &Move, length: f64, programmed_s: f64) {
        if self.chords.is_empty() {
            self.at = [motion.start[0], motion.start[1]];
        }
        let count = match motion.shape {
            Shape::Line => 1.0,
            Shape::Arc { sweep, .. } => (sweep.abs() / RADIANS_PER_CHORD).clamp(1.0, 1024.0).ceil(),
            Shape::Spline { .. } => 16.0,
        };
        let programmed = Programmed {
            feed: length / programmed_s,
            is_rapid: motion.feed == Feed::Rapid,
        };
        self.chords.extend((1..=count as u32).map(|index| {
            let [x, y, ..] = motion.point_at(f64::from(index) / count);
            Chord {
                to: [x, y],
                length: length / count,
                programmed,
            }
        }));
        if self.chords.len() > MOST_CHORDS {
            let merge = |pair: &[Chord]| Chord {
                length: pair.iter().map(|chord| chord.length).sum(),
                ..pair[pair.len() - 1]
            };
            self.chords = self.chords.make_contiguous().chunks(2).map(merge).collect();
        }
    }

    /// Goes along the path at an even acceleration.
    pub fn run(&mut self, Phase { speeds, seconds }: Phase) {
        let ([mut speed, last], end_s) = (speeds, self.time_s + seconds);
        let acceleration = (last - speed) / seconds;
        let mut left = speed.midpoint(last) * seconds;
        let longest = if speed == last {
            left
        } else {
            left / RAMP_PARTS
        };
        while left > NO_LENGTH
            && let Some(chord) = self.chords.front_mut()
        {
            let length = left.min(longest).min(chord.length);
            let next = (speed * speed + 2.0 * acceleration * length)
                .max(0.0)
                .sqrt();
            let share = length / chord.length;
            let to = [0, 1].map(|axis| self.at[axis] + share * (chord.to[axis] - self.at[axis]));
            let passage = Passage {
                start_s: self.time_s,
                seconds: (length / speed.midpoint(next)).min(seconds),
                points: [self.at, to],
                speeds: [speed, speed.midpoint(next), next],
            };
            self.picture.add(&passage, Some(chord.programmed));
            (self.at, speed) = (to, next);
            self.time_s += passage.seconds;
            left -= length;
            chord.length -= length;
            if chord.length < NO_LENGTH {
                self.chords.pop_front();
            }
        }
        self.time_s = end_s;
    }

    /// The machine has stopped. What is left of the path is the slack of a spline's chords.
    pub fn arrive(&mut self) {
        self.at = self.chords.back().map_or(self.at, |chord| chord.to);
        self.chords.clear();
    }

    pub fn wait(&mut self, seconds: f64) {
        let passage = Passage {
            start_s: self.time_s,
            seconds,
            points: [self.at; 2],
            speeds: [0.0; 3],
        };
        if seconds > 0.0 {
            self.picture.add(&passage, None);
        }
        self.time_s += seconds;
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;
    use stepgate_gcode::{Action, Config, interpret};

    use super::*;

    #[test]
    fn a_phase_ends_where_its_distance_does() {
        let mut trace = Trace::default();
        for command in interpret("G1 X3 F600\nY4\nG2 X5 I1", Config::default()).unwrap() {
            if let Action::Move(motion) = command.action {
                trace.expect(&motion, motion.length(), motion.length() / 10.0);
            }
        }
        let quarter_turn_s = std::f64::consts::FRAC_PI_2 / 10.0;
        for (speeds, seconds, end) in [
            ([0.0, 10.0], 1.0, [3.0, 2.0]),
            ([10.0, 10.0], 0.2 + quarter_turn_s, [4.0, 5.0]),
            ([10.0, 0.0], 2.0 * quarter_turn_s, [5.0, 4.0]),
        ] {
            trace.run(Phase { speeds, seconds });
            assert_abs_diff_eq!(trace.at[..], end[..], epsilon = 1e-6);
        }
    }
}
