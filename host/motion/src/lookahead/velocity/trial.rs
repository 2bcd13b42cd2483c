//! Plans that can be tried out, and thrown away or made final a step at a time.

use std::collections::VecDeque;

use super::course::Course;
use super::piece::{Easing, Piece};
use super::planner::VelocityPlanner;
use crate::lookahead::{Dynamics, Stretch};
use crate::vector::{greater, lesser};

/// A plan covers at least this long at the highest speeds.
const LEAST_SECONDS: f64 = 0.4;
/// This share of that becomes final.
const FINAL_SHARE: f64 = 0.6;
const MOST_PIECES: usize = 4096;
/// Distances that differ by less are the same.
const SLACK: f64 = 1e-8;
/// No piece is cut closer to its end than this.
const SHORTEST_PIECE: f64 = 1e-5;

/// How far a plan reaches.
pub(in crate::lookahead) struct Horizon {
    end: f64,
    /// The path itself stops there.
    is_stop: bool,
    /// Up to here, what follows the end will hardly change the plan.
    pub final_until: f64,
}

/// A part of the path that must be taken more gently. The share of the acceleration is a ceiling,
/// and the others are factors.
pub(in crate::lookahead) struct Restriction {
    pub range: [f64; 2],
    pub easing: Easing,
}

/// Motion that ends at rest.
#[derive(Default)]
pub(in crate::lookahead) struct Plan {
    pub stretches: VecDeque<Stretch>,
    steps: VecDeque<Step>,
    /// The path itself stops at its end.
    pub is_stop: bool,
}

/// Some stretches, after which planning can start afresh.
struct Step {
    stretches: usize,
    distance: f64,
    speed: f64,
}

impl Plan {
    pub fn steps_left(&self) -> usize {
        self.steps.len()
    }

    /// How many steps end by `distance`, but at least one.
    pub fn steps_before(&self, distance: f64) -> usize {
        self.steps
            .partition_point(|step| step.distance <= distance)
            .max(1)
    }

    pub fn end(&self) -> f64 {
        self.steps.back().map_or(0.0, |step| step.distance)
    }
}

impl VelocityPlanner {
    /// How far the next plan should reach, once enough pieces wait. It passes `beyond`, and lasts
    /// several times `span_s`.
    pub fn horizon(
        &mut self,
        dynamics: &Dynamics,
        span_s: f64,
        beyond: f64,
        hurry: bool,
    ) -> Option<Horizon> {
        if self.is_waiting && !hurry {
            return None;
        }
        let pieces = &mut self.course.pieces;
        let least_s = LEAST_SECONDS + 8.0 * span_s;
        let (mut seconds, mut needed) = (0.0, least_s);
        for index in 0..pieces.len() {
            let is_last = index >= MOST_PIECES || (hurry && index + 1 == pieces.len());
            let piece = &mut pieces[index];
            let braking_s = dynamics.stop_seconds(piece.curve.0[1] * piece.cap);
            needed = greater(needed, least_s + 2.0 * braking_s);
            let wanted = greater((needed - seconds) * piece.cap, beyond - piece.start);
            if wanted > SHORTEST_PIECE && piece.length > 2.0 * wanted {
                let front = piece.take_front(wanted);
                pieces.insert(index, front);
                seconds = needed;
            } else {
                seconds += piece.length / piece.cap;
            }
            let (end, is_stop) = (pieces[index].end(), pieces[index].stop);
            if is_stop || ((seconds >= needed || is_last) && end >= beyond - SLACK) {
                let mut left = FINAL_SHARE
                    * pieces
                        .range(..=index)
                        .map(|piece| piece.length / piece.cap)
                        .sum::<f64>();
                let last_final = pieces.iter().find_map(|piece| {
                    left -= piece.length / piece.cap;
                    (left <= 0.0).then(|| piece.end() + left * piece.cap)
                });
                return Some(Horizon {
                    end,
                    is_stop,
                    final_until: last_final.filter(|_| !is_stop).unwrap_or(f64::INFINITY),
                });
            }
        }
        self.is_waiting = true;
        None
    }

    /// The fastest way to rest at the horizon, unless the machine is too fast to keep to it.
    pub fn plan_to(&self, dynamics: &Dynamics, horizon: &Horizon) -> Option<Plan> {
        let speed = self.course.speed;
        let mut pieces = VecDeque::new();
        for piece in &self.course.pieces {
            let is_last = piece.stop || (!horizon.is_stop && piece.end() >= horizon.end - SLACK);
            pieces.push_back(Piece {
                entry: 0.0,
                stop: is_last,
                ..*piece
            });
            if is_last {
                break;
            }
        }
        let mut trial = self.on(Course {
            pieces,
            speed,
            ..Course::default()
        });
        trial.look_back(dynamics);
        if trial.course.pieces[0].entry < speed * (1.0 - 1e-9) {
            return None;
        }
        let (mut steps, mut count) = (VecDeque::new(), 0);
        while !trial.course.pieces.is_empty() {
            let goes_on = trial.step(dynamics);
            assert!(goes_on, "every piece before a stop is settled");
            let course = &trial.course;
            steps.push_back(Step {
                stretches: course.output.len() - std::mem::replace(&mut count, course.output.len()),
                distance: course
                    .pieces
                    .front()
                    .map_or(horizon.end, |piece| piece.start),
                speed: course.speed,
            });
        }
        Some(Plan {
            stretches: trial.course.output,
            steps,
            is_stop: horizon.is_stop,
        })
    }

    /// Makes the first steps of a plan final, and returns their motion.
    pub fn commit<'a>(
        &mut self,
        plan: &'a mut Plan,
        steps: usize,
    ) -> impl Iterator<Item = Stretch> + use<'a> {
        let Step {
            distance, speed, ..
        } = plan.steps[steps - 1];
        let count: usize = plan.steps.drain(..steps).map(|step| step.stretches).sum();
        let pieces = &mut self.course.pieces;
        if plan.is_stop && plan.steps.is_empty() {
            while pieces.pop_front().is_some_and(|piece| !piece.stop) {}
        } else {
            while pieces
                .pop_front_if(|piece| !piece.stop && piece.end() <= distance + SLACK)
                .is_some()
            {}
            if let Some(piece) = pieces.front_mut().filter(|piece| piece.start < distance) {
                piece.advance(distance - piece.start);
            }
        }
        self.course.speed = speed;
        plan.stretches.drain(..count)
    }

    /// Eases the pieces, and uses the restrictions up.
    pub fn restrict(&mut self, dynamics: &Dynamics, restrictions: &mut Vec<Restriction>) {
        restrictions.sort_by(|a, b| a.range[0].total_cmp(&b.range[0]));
        let pieces = &mut self.course.pieces;
        // A long piece is cut at the ends of each run of restrictions.
        let mut runs: Vec<[f64; 2]> = Vec::new();
        for &Restriction { range, .. } in restrictions.iter() {
            match runs.last_mut() {
                Some(run) if range[0] <= run[1] => run[1] = greater(run[1], range[1]),
                _ => runs.push(range),
            }
        }
        for run in runs {
            let least = greater(SHORTEST_PIECE, 0.1 * lesser(run[1] - run[0], 1.0));
            for end in run {
                let index = pieces.partition_point(|piece| piece.end() <= end);
                if let Some(piece) = pieces.get_mut(index)
                    && lesser(end - piece.start, piece.end() - end) > least
                {
                    let front = piece.take_front(end - piece.start);
                    pieces.insert(index, front);
                }
            }
        }
        let mut easings = Vec::new();
        for Restriction { range, easing } in restrictions.drain(..) {
            let first = pieces.partition_point(|piece| piece.end() <= range[0] + SLACK);
            let last = pieces.partition_point(|piece| piece.start < range[1] - SLACK);
            easings.resize(easings.len().max(last), Easing::NONE);
            for least in easings.iter_mut().take(last).skip(first) {
                least.acceleration = lesser(least.acceleration, easing.acceleration);
                least.jerk = lesser(least.jerk, easing.jerk);
                least.speed = lesser(least.speed, easing.speed);
            }
        }
        for (piece, easing) in pieces
            .iter_mut()
            .zip(easings)
            .filter(|pair| pair.1 != Easing::NONE)
        {
            let least = |share: f64| greater(share, 1e-4);
            piece.easing = Easing {
                acceleration: least(lesser(piece.easing.acceleration, easing.acceleration)),
                jerk: least(piece.easing.jerk * easing.jerk),
                speed: greater(piece.easing.speed * easing.speed, 0.5),
            };
            piece.bound(dynamics, self.overrides);
        }
    }
}
