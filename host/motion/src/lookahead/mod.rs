//! Moves to timed motion, in three streaming stages.
//!
//! 1. [`path`] finds a smooth curve within the tolerance of the programmed path.
//! 2. [`velocity`] finds the fastest speeds along it that keep to the limits.
//! 3. [`shaper`] filters the result.
//!
//! Every stage carries the distance along the *programmed* path as one more coordinate. So what a
//! move asks of the laser and the outputs happens at the right place, whatever was done to the motion.

mod backlash;
mod dynamics;
mod leg;
mod path;
mod shaper;
mod stretch;
mod velocity;

use std::collections::VecDeque;

use stepgate_gcode::{AXES, Blend, Move, Shape};

use crate::Overrides;
use crate::vector::Vector;
use backlash::Backlash;
pub(crate) use dynamics::{Dynamics, MARGIN};
pub(crate) use leg::{Demand, SHORTEST_MOVE};
use leg::{Leg, WINDOW};
use path::Path;
use shaper::Filter;
pub(crate) use stretch::Stretch;
use velocity::VelocityPlanner;

/// The finest tolerance. Asking for less means an exact path.
const LEAST_TOLERANCE: f64 = 1e-4;
/// The share of the tolerance by which the points taken from an arc or a spline may miss it.
const SAMPLING_SHARE: f64 = 0.04;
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
    backlash: Option<Backlash>,
    path: Path,
    velocity: VelocityPlanner,
    filter: Option<Filter>,
    marks: VecDeque<Mark<Tag>>,
    remainder: Option<Stretch>,
    stops_given: u32,
}

impl<Tag: Clone + PartialEq> LookAhead<Tag> {
    /// At rest at `position`, where the `reversed` motors last moved backwards.
    pub fn new(dynamics: Dynamics, position: Vector, reversed: [bool; AXES]) -> Self {
        let backlash = Backlash::new(&dynamics, position, reversed);
        let offset = backlash
            .as_ref()
            .map_or(Vector::ZERO, |backlash| backlash.offset);
        Self {
            position,
            intake: None,
            curve: None,
            exact_heading: None,
            backlash,
            path: Path::new(&dynamics, position + offset),
            velocity: VelocityPlanner::default(),
            filter: dynamics.impulses.clone().map(Filter::new),
            marks: VecDeque::new(),
            remainder: None,
            stops_given: 0,
            dynamics,
        }
    }

    /// Takes a move from where the last one ended to `end`, which may differ a little from the
    /// move's own. Call it only when [`LookAhead::pull`] has nothing.
    pub fn push(&mut self, motion: &Move, end: Vector, demand: Demand, line: u32, tag: Tag) {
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
        if self.filter.is_some() && is_exact {
            leg.drift = self.dynamics.tolerance / 2.0;
        } else if self.filter.is_some() {
            leg.tolerance /= 2.0;
            leg.drift = leg.tolerance;
        }
        let mut legs = 1;
        if motion.shape != Shape::Line {
            let sag = leg.tolerance * SAMPLING_SHARE;
            legs = ((greatest_bend(motion) / (8.0 * sag)).sqrt().ceil() as u64).max(1);
            leg.tolerance -= sag;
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
            is_exact_stop: motion.blend == Blend::ExactStop,
            is_marked: false,
        });
        self.position = end;
    }

    /// Comes to rest at the end of the last move. Call it only when `pull` has nothing.
    pub fn stop(&mut self) {
        self.path.stop(&self.dynamics, &mut self.velocity);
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
        let mut stretch = self.remainder.take().or_else(|| self.shaped())?;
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
        if let Some(change) = passed.find(|next| next.tag != mark.tag) {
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

    fn shaped(&mut self) -> Option<Stretch> {
        loop {
            if let Some(stretch) = self.filter.as_mut().and_then(Filter::pull) {
                return Some(stretch);
            }
            match (
                self.velocity
                    .pull(&self.dynamics, self.marks.len() > 4 * WINDOW),
                &mut self.filter,
            ) {
                (Some(stretch), Some(filter)) => filter.push(stretch),
                (Some(stretch), None) => return Some(stretch),
                (None, _) => self.take_leg()?,
            }
        }
    }

    /// Passes the next leg of the present move to the path.
    fn take_leg(&mut self) -> Option<()> {
        let intake = self.intake.as_mut()?;
        let (dynamics, path, velocity) = (&self.dynamics, &mut self.path, &mut self.velocity);
        intake.taken += 1;
        let is_last = intake.taken == intake.legs;
        let mut target = self.position;
        if !is_last && let Some((motion, shifts)) = &self.curve {
            let fraction = intake.taken as f64 / intake.legs as f64;
            let shift = shifts[0] * (1.0 - fraction) + shifts[1] * fraction;
            target = Vector(motion.point_at(fraction)) + shift;
        }
        let mut mark = |start, run, taking_up| {
            let (line, tag) = (intake.line, intake.tag.clone());
            self.marks.push_back(Mark {
                line,
                tag,
                start,
                taking_up,
                run,
            });
        };
        if let Some(backlash) = &mut self.backlash {
            let before = backlash.offset;
            if backlash.reverses(dynamics, target) {
                path.stop(dynamics, velocity);
                let across = path.end() + backlash.offset - before;
                let leg = Leg::new(Demand::RAPID, dynamics.tolerance);
                if let Some(start) = path.extend(dynamics, across, leg, velocity) {
                    mark(start, path.stops(), true);
                }
                path.stop(dynamics, velocity);
                intake.is_marked = false;
            }
            target += backlash.offset;
        }
        let stops = path.stops();
        if let Some(start) = path.extend(dynamics, target, intake.leg, velocity)
            && (!intake.is_marked || path.stops() != stops)
        {
            mark(start, path.stops(), false);
            intake.is_marked = true;
        }
        if is_last {
            if intake.is_exact_stop {
                path.stop(dynamics, velocity);
            }
            self.intake = None;
        }
        Some(())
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
