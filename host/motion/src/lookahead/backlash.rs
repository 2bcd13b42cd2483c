//! Backlash: from the tool's path to the motors', which cross their play where they reverse.
//!
//! Around a reversal an axis hardly moves, so it may as well stand still while its motor crosses
//! the play. The crossing is spread over all of the path on which the axis is within half the
//! tolerance of its turning point, and the other axes carry on. Where that is too short, the
//! crossing is a leg of its own at the turning point, with the beam off.

use std::collections::VecDeque;

use stepgate_gcode::AXES;

use super::Dynamics;
use super::Stretch;
use super::dynamics::Play;
use super::gauge::Carriages;
use super::leg::{Demand, Leg, SHORTEST_MOVE};
use crate::vector::{Vector, greater, lesser};

/// The share of the tolerance by which an axis may lag while its motor crosses the play.
const LAG_SHARE: f64 = 0.5;
/// A crossing is spread over at most this many times what it takes from rest to rest.
const LONGEST_SPREAD: f64 = 3.0;

/// How gently a move needs a crossing to be spread over it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sensitivity {
    Dark,
    /// Power and pulses follow the motors' speed, which must stay within 1 % of the tool's.
    Lit,
    /// Pixels follow the motors' distance, so it takes no crossing.
    Pixels,
}

impl Sensitivity {
    /// The shortest path that a crossing is spread over, in widths of the play.
    fn least_spread(self) -> f64 {
        match self {
            Self::Dark => 1.0,
            Self::Lit => 8.0,
            Self::Pixels => f64::INFINITY,
        }
    }
}

/// A leg, by its end.
#[derive(Clone)]
pub(super) struct Held<T> {
    /// The tool.
    pub programmed: Vector,
    /// What the play adds to that.
    pub offset: Vector,
    pub leg: Leg,
    /// It is a crossing alone.
    pub taking_up: bool,
    pub sensitivity: Sensitivity,
    pub label: T,
}

/// Which way a motor leans on its axis.
#[derive(Clone, Copy, Default)]
struct Lean {
    /// 1 forwards and -1 backwards.
    sign: f64,
    /// The furthest that the tool has taken it that way, and the last distance at which it was there.
    furthest: f64,
    furthest_at: f64,
    /// Where its last crossing ended.
    crossed_at: f64,
}

pub(super) struct Backlash<T> {
    leans: [Lean; AXES],
    /// The legs that a crossing may still be spread over, with the tool's distance at their ends.
    held: VecDeque<(f64, Held<T>)>,
    /// The distance, the tool and the offset before the first of them.
    start: (f64, Vector, Vector),
    /// How much of the path is held.
    keep: f64,
    /// The direction and the length of the last leg.
    last: (Vector, f64),
    /// Where the motion that has gone out leaves the axes.
    carriages: Carriages,
}

impl<T: Clone> Backlash<T> {
    /// The state at `position`, or none on a machine without play.
    pub fn new(dynamics: &Dynamics, position: Vector, reversed: [bool; AXES]) -> Option<Self> {
        dynamics.play.first()?;
        let motors = dynamics.kinematics.to_motors(position.0);
        let mut offset = Vector::ZERO;
        for play in dynamics.play.iter().filter(|play| reversed[play.motor]) {
            offset -= crossing(dynamics, play);
        }
        Some(Self {
            leans: std::array::from_fn(|motor| Lean {
                sign: if reversed[motor] { -1.0 } else { 1.0 },
                furthest: motors[motor],
                ..Lean::default()
            }),
            held: VecDeque::new(),
            start: (0.0, position, offset),
            keep: 0.0,
            last: (Vector::ZERO, 0.0),
            carriages: Carriages(motors),
        })
    }

    /// The distance, the tool and the offset before a held leg.
    fn before(&self, index: usize) -> (f64, Vector, Vector) {
        index.checked_sub(1).map_or(self.start, |index| {
            let (distance, held) = &self.held[index];
            (*distance, held.programmed, held.offset)
        })
    }

    /// What the play adds at the end of the last leg.
    pub fn offset(&self) -> Vector {
        self.before(self.held.len()).2
    }

    /// Whether the tool turns back on itself to go to `target`.
    pub fn turns_back(&self, target: Vector, leg: &Leg) -> bool {
        let change = target - self.before(self.held.len()).1;
        let length = change.norm();
        leg.is_reversal(
            change * (1.0 / length) - self.last.0,
            lesser(length, self.last.1),
        )
    }

    /// Takes the tool's next leg, whose offset is worked out here.
    pub fn push(&mut self, dynamics: &Dynamics, next: Held<T>) {
        let (begins_at, origin, _) = self.before(self.held.len());
        let length = (next.programmed - origin).norm();
        if length < SHORTEST_MOVE {
            return;
        }
        let direction = (next.programmed - origin) * (1.0 / length);
        self.last = (direction, length);
        let speed = lesser(next.leg.demand.feed, 1.0 / dynamics.slowness(direction));
        let widest = dynamics
            .play
            .iter()
            .fold(0.0, |most, play| greater(most, play.width));
        self.keep = speed * LONGEST_SPREAD * 2.0 * (widest / dynamics.usual_acceleration).sqrt();
        let lag = lag(dynamics, next.leg.tolerance);
        let [from, rate] = [origin, direction].map(|v| dynamics.kinematics.to_motors(v.0));
        loop {
            let reached = self.before(self.held.len()).0 - begins_at;
            let reversals = dynamics.play.iter().filter_map(|play| {
                let (lean, motor) = (&self.leans[play.motor], play.motor);
                // A retreat counts once it is past the lag, and on to another step.
                let on_step = (lean.furthest / play.step).round() * play.step;
                let retreat = greater(
                    lag,
                    (lean.furthest - on_step) * lean.sign + 0.501 * play.step,
                );
                let spare =
                    retreat - (lean.furthest - from[motor] - rate[motor] * reached) * lean.sign;
                let closing = -rate[motor] * lean.sign;
                let into = if spare < 0.0 { 0.0 } else { spare / closing };
                (0.0..length - reached)
                    .contains(&into)
                    .then_some((reached + into, play, retreat))
            });
            let first = reversals.min_by(|a, b| a.0.total_cmp(&b.0));
            let into = first.map_or(length, |first| first.0);
            let distance = begins_at + into;
            if into > reached + 1e-12 {
                let mut part = next.clone();
                part.offset = self.offset();
                if first.is_some() {
                    part.programmed = origin + direction * into;
                }
                self.held.push_back((distance, part));
            }
            for (motor, lean) in self.leans.iter_mut().enumerate() {
                let position = from[motor] + rate[motor] * into;
                if (position - lean.furthest) * lean.sign >= -1e-12 {
                    (lean.furthest, lean.furthest_at) = (position, distance);
                }
            }
            let Some((_, play, retreat)) = first else {
                return;
            };
            if retreat > lag || !self.spread(dynamics, play, lag) {
                let turned_at = self.leans[play.motor].furthest_at;
                let at = if turned_at >= self.start.0 {
                    turned_at
                } else {
                    begins_at
                };
                self.insert(dynamics, play, lesser(at, begins_at), &next);
            }
            self.leans[play.motor] = Lean {
                sign: -self.leans[play.motor].sign,
                furthest: from[play.motor] + rate[play.motor] * into,
                furthest_at: distance,
                crossed_at: distance,
            };
        }
    }

    /// Spreads a crossing over the last of the path, if enough of that is near the turning point.
    fn spread(&mut self, dynamics: &Dynamics, play: &Play, lag: f64) -> bool {
        let (lean, end) = (self.leans[play.motor], self.before(self.held.len()).0);
        let retreat = |point: Vector| {
            (lean.furthest - dynamics.kinematics.to_motors(point.0)[play.motor]) * lean.sign
        };
        let earliest = greater(lean.crossed_at, end - self.keep);
        let (mut start, mut least) = (end, 0.0);
        for (index, (to, held)) in self.held.iter().enumerate().rev() {
            if held.sensitivity == Sensitivity::Pixels || start <= earliest {
                break;
            }
            least = greater(least, held.sensitivity.least_spread());
            let (from, point, _) = self.before(index);
            let [far, near] = [point, held.programmed].map(retreat);
            let lag = lesser(lag, self::lag(dynamics, held.leg.tolerance));
            if far > lag * (1.0 + 1e-9) {
                start = to - (to - from) * greater(0.0, (lag - near) / (far - near)).min(1.0);
                break;
            }
            start = from;
        }
        let start = greater(start, earliest);
        if end - start <= least * play.width {
            return false;
        }
        let change = crossing(dynamics, play) * -lean.sign;
        let first = self.split(start);
        for (distance, held) in self.held.range_mut(first..) {
            held.offset += change * ((*distance - start) / (end - start));
        }
        true
    }

    /// Adds a crossing alone, at a distance where two legs meet.
    fn insert(&mut self, dynamics: &Dynamics, play: &Play, at: f64, like: &Held<T>) {
        let index = self.held.partition_point(|(distance, _)| *distance <= at);
        let (distance, programmed, offset) = self.before(index);
        let joins_one = index > 0 && self.held[index - 1].1.taking_up;
        if !joins_one {
            let like = self.held.get(index).map_or(like, |(_, held)| held);
            let held = Held {
                programmed,
                offset,
                leg: Leg {
                    demand: Demand::RAPID,
                    is_sample: false,
                    ..like.leg
                },
                taking_up: true,
                sensitivity: Sensitivity::Dark,
                label: like.label.clone(),
            };
            self.held.insert(index, (distance, held));
        }
        let change = crossing(dynamics, play) * -self.leans[play.motor].sign;
        for (_, held) in self.held.range_mut(index - usize::from(joins_one)..) {
            held.offset += change;
        }
    }

    /// Makes a leg end at `distance`, and returns the index of the next.
    fn split(&mut self, distance: f64) -> usize {
        let index = self
            .held
            .partition_point(|(end, _)| *end <= distance + SHORTEST_MOVE);
        let (from, programmed, offset) = self.before(index);
        let Some((to, mut part)) = self
            .held
            .get(index)
            .filter(|_| distance > from + SHORTEST_MOVE)
            .cloned()
        else {
            return index;
        };
        let share = (distance - from) / (to - from);
        part.programmed = programmed + (part.programmed - programmed) * share;
        part.offset = offset + (part.offset - offset) * share;
        self.held.insert(index, (distance, part));
        index + 1
    }

    /// The next leg that no crossing can change. With `all`, none is held back.
    pub fn pull(&mut self, all: bool) -> Option<Held<T>> {
        let (first, end) = (self.held.front()?.0, self.held.back()?.0);
        let mut free = if all { end } else { end - self.keep };
        if first > free {
            if free - self.start.0 <= self.keep {
                return None;
            }
            self.split(free);
            free = self.held[0].0;
        }
        let (distance, mut held) = self.held.pop_front_if(|first| first.0 <= free)?;
        let (from, programmed, offset) = self.start;
        self.start = (distance, held.programmed, held.offset);
        if held.offset != offset && !held.taking_up {
            // The feed is the tool's, whose way is shorter than the motors'.
            let motors = (held.programmed + held.offset - programmed - offset).norm();
            held.leg.demand.feed *= greater(1.0, motors / (distance - from));
        }
        Some(held)
    }

    /// Notes motion that has gone out.
    pub fn follow(&mut self, dynamics: &Dynamics, stretch: &Stretch) {
        let terms = stretch
            .axes
            .0
            .map(|term| dynamics.kinematics.to_motors(term.0));
        for play in &dynamics.play {
            let curve = crate::cubic::Cubic(terms.map(|term| term[play.motor]));
            let (mut stops, end) = (curve.range(stretch.seconds), curve.at(stretch.seconds));
            if end - stops[0] < stops[1] - end {
                stops.reverse();
            }
            for motor in [stops[0], stops[1], end] {
                self.carriages.drive(play.motor, motor, play.width);
            }
        }
    }

    /// At rest with nothing held: crosses the play of each motor that has left its axis off its
    /// step, which pushes that axis back. Returns the new offset, if there is such a motor.
    pub fn seat(&mut self, dynamics: &Dynamics) -> Option<Vector> {
        let (distance, programmed, before) = self.start;
        let wanted = dynamics.kinematics.to_motors(programmed.0);
        for play in &dynamics.play {
            let (lean, furthest) = (&mut self.leans[play.motor], wanted[play.motor]);
            if (self.carriages.0[play.motor] - furthest) * lean.sign > 0.45 * play.step {
                self.start.2 -= crossing(dynamics, play) * lean.sign;
                *lean = Lean {
                    sign: -lean.sign,
                    furthest,
                    furthest_at: distance,
                    crossed_at: distance,
                };
            }
        }
        (self.start.2 != before).then_some(self.start.2)
    }
}

/// How far one axis may lag under this tolerance.
pub(super) fn lag(dynamics: &Dynamics, tolerance: f64) -> f64 {
    let crowding = (3.0 / dynamics.play.len() as f64).min(1.0).sqrt();
    LAG_SHARE * crowding * tolerance
}

/// What crossing a play forwards adds to the tool's coordinates.
fn crossing(dynamics: &Dynamics, play: &Play) -> Vector {
    let mut motors = [0.0; AXES];
    motors[play.motor] = play.width;
    Vector(dynamics.kinematics.to_tool(motors))
}
