//! The physical model: a control with look-ahead, a block time, and limits on each axis.
//!
//! The path becomes stretches with a top speed each: the turn at each corner, and what is left of
//! each line. Passes backwards and forwards then find the speeds between them.

use stepgate_gcode::{Blend, Feed, Move, Shape};

use super::corner::{Corner, Leg, ramp_along};
use super::profile::Profile;
use super::ramp::Ramp;
use super::trace::Trace;
use super::vector::{Vector, norm};
use crate::picture::Picture;

/// A control reads ahead of the motion, so a short line may pass in less than the block time as
/// long as its neighbours make up for it. This many lines share their time.
const AVERAGED_LINES: usize = 64;
/// A shorter move only turns a rotary axis.
const NO_LENGTH: f64 = 1e-9;
/// Stretches looked ahead over, at the least.
const WINDOW: usize = 1024;
/// Neighbours whose top speeds are within this ratio are one stretch, so that a ramp runs through
/// them without its acceleration falling to zero at each.
const ALIKE: f64 = 1.2;
const SPLINE_CHORDS: u32 = 16;

#[derive(Clone, Copy, Debug)]
struct Stretch {
    length: f64,
    ramp: Ramp,
    /// The lowest and highest top speed of its parts.
    spread: [f64; 2],
}

/// The last line, whose end waits for the next.
#[derive(Clone, Copy, Debug)]
struct Open {
    leg: Leg,
    /// What the corner at its start has left of it.
    left: f64,
    tolerance: f64,
}

/// A move that has been read, with its length and its time at the programmed feed.
struct Block {
    motion: Move,
    length: f64,
    programmed_s: f64,
}

pub(super) struct Model<'a> {
    profile: &'a Profile,
    blocks: Vec<Block>,
    open: Option<Open>,
    stretches: Vec<Stretch>,
    exits: Vec<f64>,
    /// The speed at the start of the first stretch.
    speed: f64,
    seconds: f64,
    trace: Option<Trace>,
}

impl<'a> Model<'a> {
    pub fn new(profile: &'a Profile, draws: bool) -> Self {
        Self {
            profile,
            blocks: Vec::new(),
            open: None,
            stretches: Vec::new(),
            exits: Vec::new(),
            speed: 0.0,
            seconds: 0.0,
            trace: draws.then(Trace::default),
        }
    }

    /// The time up to the last stop.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    pub fn into_picture(self) -> Option<Picture> {
        self.trace.map(Trace::into_picture)
    }

    pub fn push(&mut self, motion: &Move, length: f64, programmed_s: f64) {
        if length < NO_LENGTH {
            self.stop();
            return self.wait(programmed_s.max(self.profile.block_time));
        }
        self.blocks.push(Block {
            motion: *motion,
            length,
            programmed_s,
        });
        if self.blocks.len() == AVERAGED_LINES {
            self.run_blocks();
        }
    }

    /// Comes to rest at the end of the last move.
    pub fn stop(&mut self) {
        self.run_blocks();
        self.come_to_rest();
    }

    /// Stands still. It must have stopped.
    pub fn wait(&mut self, seconds: f64) {
        self.seconds += seconds;
        if let Some(trace) = &mut self.trace {
            trace.wait(seconds);
        }
    }

    /// Runs the lines that have been read, no faster than their mean length in each block time.
    fn run_blocks(&mut self) {
        let mut blocks = std::mem::take(&mut self.blocks);
        let length: f64 = blocks.iter().map(|block| block.length).sum();
        let seconds_per_mm = blocks.len() as f64 * self.profile.block_time / length;
        for block in blocks.drain(..) {
            if let Some(trace) = &mut self.trace {
                trace.expect(&block.motion, block.length, block.programmed_s);
            }
            let least_s = block.programmed_s.max(block.length * seconds_per_mm);
            self.travel(&block.motion, block.length, least_s);
        }
        self.blocks = blocks;
    }

    /// Takes a move that may not take less than `least_s`.
    fn travel(&mut self, motion: &Move, length: f64, least_s: f64) {
        let tolerance = match motion.blend {
            Blend::Within(given) => given.unwrap_or(self.profile.corner_tolerance),
            Blend::ExactPath | Blend::ExactStop => 0.0,
        };
        let chord = |from: f64, to: f64| {
            let [from, to] = [from, to].map(|fraction| motion.point_at(fraction));
            std::array::from_fn(|axis| to[axis] - from[axis])
        };
        match motion.shape {
            Shape::Line => self.line(&chord(0.0, 1.0), least_s, tolerance),
            Shape::Arc { axes, sweep, .. } => {
                let (leg, exit) = self.arc(motion, length, least_s, axes, sweep);
                self.join(leg, exit, tolerance);
            }
            Shape::Spline { .. } => {
                let fraction = |index| f64::from(index) / f64::from(SPLINE_CHORDS);
                for index in 0..SPLINE_CHORDS {
                    let step = chord(fraction(index), fraction(index + 1));
                    self.line(
                        &step,
                        least_s * norm(&step) / length,
                        self.profile.corner_tolerance,
                    );
                }
            }
        }
        if motion.blend == Blend::ExactStop || motion.feed == Feed::Rapid {
            self.come_to_rest();
        }
    }

    fn line(&mut self, step: &Vector, least_s: f64, tolerance: f64) {
        if norm(step) > 0.0 {
            let leg = Leg::straight(self.profile, step, least_s);
            self.join(leg, leg.direction, tolerance);
        }
    }

    /// An arc as its start sees it, and its direction at the end.
    fn arc(
        &self,
        motion: &Move,
        length: f64,
        least_s: f64,
        axes: [usize; 2],
        sweep: f64,
    ) -> (Leg, Vector) {
        let [direction, exit] = [0.0, 1.0].map(|fraction| {
            let rate = motion.derivative_at(fraction);
            let rate = [rate[0], rate[1], rate[2]];
            rate.map(|part| part / norm(&rate))
        });
        let around = direction[axes[0]].hypot(direction[axes[1]]);
        let mut bends = [0.0; 3];
        (bends[axes[0]], bends[axes[1]]) = (around, around);
        let shares = std::array::from_fn(|axis| bends[axis].max(direction[axis].abs()));
        // On a flat arc this is the radius, and the limits are √(a r) and ∛(j r²).
        let per_radian = length / sweep.abs();
        let top_speed = (length / least_s)
            .min((self.profile.along(&bends, |axis| axis.corner_acceleration) * per_radian).sqrt())
            .min((self.profile.along(&bends, |axis| axis.max_jerk) * per_radian.powi(2)).cbrt());
        let ramp = ramp_along(self.profile, &shares, top_speed);
        (
            Leg {
                length,
                direction,
                ramp,
            },
            exit,
        )
    }

    fn join(&mut self, leg: Leg, exit: Vector, tolerance: f64) {
        let mut left = leg.length;
        if let Some(open) = self.open.take() {
            let corner = Corner::between(self.profile, [&open.leg, &leg], open.tolerance);
            self.add(open.left - corner.reach[0], open.leg.ramp);
            if corner.speed == 0.0 {
                self.settle(self.stretches.len());
            }
            for (length, ramp) in corner.reach.into_iter().zip([open.leg.ramp, leg.ramp]) {
                let top_speed = ramp.top_speed.min(corner.speed);
                self.add(length, Ramp { top_speed, ..ramp });
            }
            left -= corner.reach[1];
        }
        let leg = Leg {
            direction: exit,
            ..leg
        };
        self.open = Some(Open {
            leg,
            left,
            tolerance,
        });
    }

    fn add(&mut self, length: f64, ramp: Ramp) {
        if length < 1e-12 {
            return;
        }
        let speed = ramp.top_speed;
        if let Some(last) = self.stretches.last_mut() {
            let spread = [last.spread[0].min(speed), last.spread[1].max(speed)];
            if spread[1] <= spread[0] * ALIKE {
                let cruise_s = last.length / last.ramp.top_speed + length / speed;
                last.length += length;
                last.spread = spread;
                last.ramp = Ramp {
                    top_speed: last.length / cruise_s,
                    acceleration: last.ramp.acceleration.min(ramp.acceleration),
                    jerk: last.ramp.jerk.min(ramp.jerk),
                };
                return;
            }
        }
        if self.stretches.len() == 2 * WINDOW {
            self.settle(WINDOW);
        }
        let spread = [speed; 2];
        self.stretches.push(Stretch {
            length,
            ramp,
            spread,
        });
    }

    fn come_to_rest(&mut self) {
        if let Some(open) = self.open.take() {
            self.add(open.left, open.leg.ramp);
        }
        self.settle(self.stretches.len());
        if let Some(trace) = &mut self.trace {
            trace.arrive();
        }
    }

    /// Times the first `count` stretches, at speeds from which the last one can end at rest.
    fn settle(&mut self, count: usize) {
        let mut allowed = 0.0_f64;
        self.exits.clear();
        for stretch in self.stretches.iter().rev() {
            let exit = allowed.min(stretch.ramp.top_speed);
            self.exits.push(exit);
            allowed = stretch.ramp.reach(exit, stretch.length);
        }
        for (Stretch { length, ramp, .. }, exit) in
            self.stretches.drain(..count).zip(self.exits.iter().rev())
        {
            let exit = exit.min(ramp.reach(self.speed, length));
            for phase in ramp.phases(length, self.speed, exit) {
                self.seconds += phase.seconds;
                if let Some(trace) = &mut self.trace {
                    trace.run(phase);
                }
            }
            self.speed = exit;
        }
    }
}
