//! Moves to timed motion, in three streaming stages.
//!
//! 1. [`path`] finds a smooth curve within the tolerance of the programmed path.
//! 2. [`velocity`] finds the fastest speeds along it that keep to the limits.
//! 3. With input shapers, [`rehearsal`] filters the result and holds it to the tolerance.
//!
//! Before them, [`backlash`] adds the crossings of the motors' play to the path.
//!
//! Every stage carries the distance along the *programmed* path as one more coordinate. So what a
//! move asks of the laser and the outputs happens at the right place, whatever was done to the motion.

mod backlash;
mod dynamics;
mod filter;
mod gauge;
mod leg;
mod path;
mod rehearsal;
mod stretch;
mod velocity;

use std::collections::VecDeque;

use stepgate_gcode::{AXES, Blend, Move, Shape};

use crate::density::{Budget, segment_words};
use crate::vector::Vector;
use crate::{Config, Overrides};
pub(crate) use backlash::Sensitivity;
use backlash::{Backlash, Held};
pub(crate) use dynamics::{Dynamics, MARGIN};
use gauge::Gauge;
pub(crate) use leg::{Demand, SHORTEST_MOVE};
use leg::{Leg, WINDOW};
use path::Path;
use rehearsal::Rehearsal;
pub(crate) use stretch::Stretch;
use velocity::VelocityPlanner;

/// The finest tolerance. Asking for less means an exact path.
const LEAST_TOLERANCE: f64 = 1e-4;
/// The share of the tolerance by which the points taken from an arc or a spline may miss it.
const SAMPLING_SHARE: f64 = 0.04;
/// Under shaping, the curve gets what the shapers' pull at full acceleration leaves of the tolerance.
/// These are the least and the most of it, and the most on a machine with backlash.
const CURVE_SHARES: [f64; 3] = [0.4, 0.9, 0.6];
/// The turn, in radians, up to which an exact path counts as having no corner.
const TANGENT_TURN: f64 = 0.01;

/// The move that a [`Stretch`] belongs to. A stretch may run on into later moves with equal tags.
#[derive(Clone, Debug)]
pub(crate) struct Mark<Tag> {
    pub line: u32,
    pub tag: Tag,
    /// The distance at which the move begins.
    pub start: f64,
    /// A motor is crossing its play, and the tool stands still.
    pub taking_up: bool,
    /// How many stops come before it.
    run: u32,
}

/// A move on its way into the path, a leg at a time.
struct Intake<Tag> {
    line: u32,
    tag: Tag,
    leg: Leg,
    legs: u64,
    taken: u64,
    sensitivity: Sensitivity,
    is_exact_stop: bool,
    is_marked: bool,
}

/// Turns moves into stretches. `Tag` is whatever else must change exactly where a move begins.
pub(crate) struct LookAhead<Tag> {
    dynamics: Dynamics,
    position: Vector,
    intake: Option<Intake<Tag>>,
    /// The last arc or spline, and how far its real start and end lie from its own.
    curve: Option<(Move, [Vector; 2])>,
    /// The direction in which the last move ended, if it asked for an exact path.
    exact_heading: Option<Vector>,
    backlash: Option<Backlash<(u32, Tag)>>,
    path: Path,
    velocity: VelocityPlanner,
    rehearsal: Option<Rehearsal>,
    marks: VecDeque<Mark<Tag>>,
    remainder: Option<Stretch>,
    stops_given: u32,
}

impl<Tag: Clone + PartialEq> LookAhead<Tag> {
    /// At rest at `position`, where the `reversed` motors last moved backwards.
    pub fn new(config: &Config, budget: Budget, position: Vector, reversed: [bool; AXES]) -> Self {
        let dynamics = Dynamics::new(config);
        let backlash = Backlash::new(&dynamics, position, reversed);
        let offset = backlash.as_ref().map_or(Vector::ZERO, Backlash::offset);
        Self {
            position,
            intake: None,
            curve: None,
            exact_heading: None,
            backlash,
            path: Path::new(&dynamics, position + offset, position),
            velocity: VelocityPlanner::new(&dynamics, budget, segment_words(config)),
            rehearsal: dynamics
                .shaping
                .as_ref()
                .map(|_| Rehearsal::new(Gauge::new(&dynamics, position + offset, position))),
            marks: VecDeque::new(),
            remainder: None,
            stops_given: 0,
            dynamics,
        }
    }

    /// Takes a move from where the last one ended to `end`, which may differ a little from the
    /// move's own. Call it only when [`LookAhead::pull`] has nothing.
    pub fn push(
        &mut self,
        motion: &Move,
        end: Vector,
        (demand, sensitivity): (Demand, Sensitivity),
        line: u32,
        tag: Tag,
    ) {
        debug_assert!(self.intake.is_none());
        let (tolerance, is_exact) = match motion.blend {
            Blend::Within(None) => (self.dynamics.tolerance.max(LEAST_TOLERANCE), false),
            Blend::Within(Some(tolerance)) if tolerance >= LEAST_TOLERANCE => (tolerance, false),
            _ => ((self.dynamics.tolerance / 10.0).max(LEAST_TOLERANCE), true),
        };
        let heading = |fraction| {
            let tangent = Vector(motion.derivative_at(fraction));
            tangent * (1.0 / tangent.norm())
        };
        if let Some(before) = self.exact_heading.take() {
            let is_tangent = (heading(0.0) - before).norm() < TANGENT_TURN;
            if !is_tangent {
                self.stop();
            }
        }
        self.exact_heading = is_exact.then(|| heading(1.0));
        let mut leg = Leg::new(demand, tolerance);
        let has_play = self.backlash.is_some();
        match &self.dynamics.shaping {
            Some(_) if is_exact => leg.allowed += self.dynamics.tolerance / 2.0,
            Some(shaping) => {
                let pull = shaping.pull.0.into_iter().fold(0.0, f64::max)
                    * self.dynamics.usual_acceleration;
                let share = 1.0 - pull / tolerance;
                leg.tolerance *= share
                    .max(CURVE_SHARES[0])
                    .min(CURVE_SHARES[1 + usize::from(has_play)]);
            }
            None => {}
        }
        if has_play {
            leg.tolerance *= path::FIT_SHARE;
        }
        let mut legs = 1;
        if motion.shape != Shape::Line {
            let sag = leg.tolerance * SAMPLING_SHARE;
            legs = ((greatest_bend(motion) / (8.0 * sag)).sqrt().ceil() as u64).max(1);
            (leg.tolerance, leg.allowed) = (leg.tolerance - sag, leg.allowed - sag);
            leg.is_sample = true;
            let shifts = [
                self.position - Vector(motion.start),
                end - Vector(motion.end),
            ];
            self.curve = Some((*motion, shifts));
        }
        self.intake = Some(Intake {
            line,
            tag,
            leg,
            legs,
            taken: 0,
            sensitivity,
            is_exact_stop: motion.blend == Blend::ExactStop,
            is_marked: false,
        });
        self.position = end;
    }

    /// Comes to rest at the end of the last move. Call it only when `pull` has nothing.
    pub fn stop(&mut self) {
        self.release(true);
        self.path.stop(&self.dynamics, &mut self.velocity);
    }

    /// Once all has been pulled up to a stop, pushes back each axis that its motor has left off
    /// its step.
    pub fn seat(&mut self, line: u32, tag: Tag) {
        let backlash = self.backlash.as_mut();
        if let Some(offset) = backlash.and_then(|backlash| backlash.seat(&self.dynamics)) {
            // The axes are off by up to the tolerance of an earlier move, and only get closer.
            let leg = Leg {
                allowed: f64::INFINITY,
                ..Leg::new(Demand::RAPID, self.dynamics.tolerance)
            };
            self.extend(
                [self.position + offset, self.position],
                leg,
                true,
                (line, tag),
            );
            self.stop();
        }
    }

    pub fn dynamics(&self) -> &Dynamics {
        &self.dynamics
    }

    /// Where the axes will be once all that was pushed is done, with any backlash added.
    pub fn destination(&self) -> Vector {
        self.path.end()
    }

    /// Changes the speed of all that has not been planned for good.
    pub fn set_overrides(&mut self, overrides: Overrides) {
        self.velocity.set_overrides(&self.dynamics, overrides);
    }

    /// The next stretch that no later move can change.
    pub fn pull(&mut self) -> Option<(Stretch, &Mark<Tag>)> {
        let mut stretch = self.remainder.take().or_else(|| self.next())?;
        let run = self.stops_given;
        let from = stretch.distance.0[0];
        let slack = SHORTEST_MOVE / 10.0;
        let has_begun = |mark: &Mark<Tag>| mark.run == run && mark.start <= from + slack;
        while self.marks[0].run != run || self.marks.get(1).is_some_and(has_begun) {
            self.marks.pop_front();
        }
        let mark = &self.marks[0];
        let to = stretch.distance.at(stretch.seconds) - slack;
        let later = self.marks.iter().skip(1);
        let mut passed = later.take_while(|next| next.run == run && next.start < to);
        if let Some(change) =
            passed.find(|next| next.tag != mark.tag || next.taking_up != mark.taking_up)
        {
            let seconds = stretch
                .distance
                .reaches(change.start - from, stretch.seconds);
            let mut remainder = stretch.after(seconds);
            remainder.distance.0[0] = change.start;
            self.remainder = Some(remainder);
            (stretch.seconds, stretch.stop) = (seconds, false);
        }
        self.stops_given = run.wrapping_add(stretch.stop.into());
        Some((stretch, mark))
    }

    fn next(&mut self) -> Option<Stretch> {
        loop {
            let (dynamics, hurry) = (&self.dynamics, self.marks.len() > 4 * WINDOW);
            let stretch = match (&mut self.rehearsal, &self.path.reference) {
                (Some(rehearsal), Some(reference)) => {
                    rehearsal.pull((dynamics, reference), &mut self.velocity, hurry)
                }
                _ => self.velocity.pull(dynamics, hurry),
            };
            let Some(stretch) = stretch else {
                self.take_leg()?;
                continue;
            };
            if let Some(reference) = &mut self.path.reference {
                reference.forget(stretch.distance.0[0]);
                self.backlash
                    .iter_mut()
                    .for_each(|backlash| backlash.follow(dynamics, &stretch));
            }
            return Some(stretch);
        }
    }

    /// Passes the next leg of the present move to the path.
    fn take_leg(&mut self) -> Option<()> {
        let intake = self.intake.as_mut()?;
        intake.taken += 1;
        let (is_last, is_exact_stop, leg) = (
            intake.taken == intake.legs,
            intake.is_exact_stop,
            intake.leg,
        );
        let mut target = self.position;
        if !is_last && let Some((motion, shifts)) = &self.curve {
            let fraction = intake.taken as f64 / intake.legs as f64;
            let shift = shifts[0] * (1.0 - fraction) + shifts[1] * fraction;
            target = Vector(motion.point_at(fraction)) + shift;
        }
        if let Some(backlash) = &self.backlash {
            let held = Held {
                programmed: target,
                offset: Vector::ZERO,
                leg,
                taking_up: false,
                sensitivity: intake.sensitivity,
                label: (intake.line, intake.tag.clone()),
            };
            if backlash.turns_back(target, &leg) {
                self.stop();
            }
            self.backlash.as_mut()?.push(&self.dynamics, held);
            self.release(false);
        } else {
            let stops = self.path.stops();
            if let Some(start) =
                self.path
                    .extend(&self.dynamics, [target; 2], leg, &mut self.velocity)
                && (!intake.is_marked || self.path.stops() != stops)
            {
                intake.is_marked = true;
                self.marks.push_back(Mark {
                    line: intake.line,
                    tag: intake.tag.clone(),
                    start,
                    taking_up: false,
                    run: self.path.stops(),
                });
            }
        }
        if is_last {
            if is_exact_stop {
                self.stop();
            }
            self.intake = None;
        }
        Some(())
    }

    /// Passes on the legs that backlash can no longer change, or else `all`.
    fn release(&mut self, all: bool) {
        while let Some(held) = self
            .backlash
            .as_mut()
            .and_then(|backlash| backlash.pull(all))
        {
            let ends = [held.programmed + held.offset, held.programmed];
            self.extend(ends, held.leg, held.taking_up, held.label);
        }
    }

    fn extend(&mut self, ends: [Vector; 2], leg: Leg, taking_up: bool, (line, tag): (u32, Tag)) {
        if let Some(start) = self
            .path
            .extend(&self.dynamics, ends, leg, &mut self.velocity)
        {
            let run = self.path.stops();
            self.marks.push_back(Mark {
                line,
                tag,
                start,
                taking_up,
                run,
            });
        }
    }
}

/// A bound on the second derivative of a move's point by its fraction.
fn greatest_bend(motion: &Move) -> f64 {
    match motion.shape {
        Shape::Line => 0.0,
        Shape::Arc {
            axes,
            centre,
            sweep,
        } => {
            let [first, last] = [motion.start, motion.end]
                .map(|point| (point[axes[0]] - centre[0]).hypot(point[axes[1]] - centre[1]));
            first.max(last) * sweep * sweep + 2.0 * ((last - first) * sweep).abs()
        }
        Shape::Spline { controls } => {
            let [b, c] = controls.map(Vector);
            let [a, d] = [motion.start, motion.end].map(|point| Vector(point).resize());
            6.0 * (a + c - b * 2.0).norm().max((b + d - c * 2.0).norm())
        }
    }
}
