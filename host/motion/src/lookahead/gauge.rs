//! Measures a motion against the programmed path, through the motors' play.

use std::collections::VecDeque;

use stepgate_gcode::AXES;

use super::Dynamics;
use super::leg::Leg;
use crate::vector::{Vector, greater, lesser};

/// Samples are so close that a chord between two misses the motion by this share of the tolerance.
const CHORD_SHARE: f64 = 0.01;

/// A point of the programmed path, with the tolerances of the leg that ends there.
#[derive(Clone, Copy, Debug)]
pub(super) struct Vertex {
    pub distance: f64,
    pub point: Vector,
    pub tolerance: f64,
    pub allowed: f64,
}

impl Vertex {
    pub fn new(distance: f64, point: Vector, leg: &Leg) -> Self {
        Self {
            distance,
            point,
            tolerance: leg.tolerance,
            allowed: leg.allowed,
        }
    }
}

/// The part of the programmed path that may still be measured against.
pub(super) struct Reference {
    vertices: VecDeque<Vertex>,
    /// How many have been dropped.
    dropped: usize,
}

impl Reference {
    pub fn new(first: Vertex) -> Self {
        Self {
            vertices: VecDeque::from([first]),
            dropped: 0,
        }
    }

    pub fn push(&mut self, vertex: Vertex) {
        self.vertices.push_back(vertex);
    }

    /// Drops the legs that end before `distance`.
    pub fn forget(&mut self, distance: f64) {
        while self.vertices.len() > 2 && self.vertices[1].distance < distance {
            self.vertices.pop_front();
            self.dropped += 1;
        }
    }
}

/// Where the axes stand, in the motors' coordinates. Each lies from its motor to the play ahead.
#[derive(Clone, Copy, Debug)]
pub(super) struct Carriages(pub [f64; AXES]);

impl Carriages {
    /// Moves one motor to `motor`, and returns how far that pushes its axis.
    #[inline]
    pub fn drive(&mut self, index: usize, motor: f64, play: f64) -> f64 {
        let before = self.0[index];
        self.0[index] = lesser(greater(before, motor), motor + play);
        self.0[index] - before
    }
}

/// What is seen at one point.
pub(super) struct Reading {
    /// The programmed path there.
    pub wanted: Vertex,
    /// How far the tool is from it.
    pub error: f64,
    /// The part of that which lies in axes that no motor pushes, and the most in one of them.
    pub stuck: [f64; 2],
    /// The distance at which the worst of those axes was last pushed.
    pub stuck_since: f64,
}

/// A motor has crossed its play and meets its axis.
#[derive(Clone, Copy)]
pub(super) struct Contact {
    pub motor: usize,
    pub distance: f64,
    pub top_speed: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Slack {
    /// The distance along the path, and the motor's position, when it last pushed.
    pushed_at: f64,
    pushed_to: f64,
    /// It has been more than a step from there since.
    is_open: bool,
}

/// Follows the motors from point to point.
#[derive(Clone, Copy)]
pub(super) struct Gauge {
    carriages: Carriages,
    slack: [Slack; AXES],
    /// The last point, and the vertex that ends its leg.
    distance: f64,
    point: Vector,
    vertex: usize,
}

impl Gauge {
    /// The motors are at `point`, and the tool at `programmed`.
    pub fn new(dynamics: &Dynamics, point: Vector, programmed: Vector) -> Self {
        Self {
            carriages: Carriages(dynamics.kinematics.to_motors(programmed.0)),
            slack: dynamics
                .kinematics
                .to_motors(point.0)
                .map(|pushed_to| Slack {
                    pushed_to,
                    ..Slack::default()
                }),
            distance: 0.0,
            point,
            vertex: 1,
        }
    }

    /// How many samples a curve needs from here, whose second derivative times the square of its
    /// span is `swing`.
    pub fn samples(&self, reference: &Reference, swing: f64) -> u32 {
        let tolerance = reference.vertices[self.leg(reference)].allowed;
        ((swing / (8.0 * CHORD_SHARE * tolerance)).sqrt() as u32).min(1000) + 1
    }

    fn leg(&self, reference: &Reference) -> usize {
        (self.vertex.saturating_sub(reference.dropped)).clamp(1, reference.vertices.len() - 1)
    }

    /// Goes straight on to `point`, which belongs to `distance` along the path. It reads the error
    /// there, and at each vertex on the way.
    pub fn advance(
        &mut self,
        (dynamics, reference): (&Dynamics, &Reference),
        (distance, point): (f64, Vector),
        read: &mut impl FnMut(Reading),
        meet: &mut impl FnMut(Contact),
    ) {
        let vertices = &reference.vertices;
        let mut leg = self.leg(reference);
        while leg + 1 < vertices.len() && vertices[leg].distance < distance {
            let mut wanted = vertices[leg];
            wanted.tolerance = lesser(wanted.tolerance, vertices[leg + 1].tolerance);
            wanted.allowed = lesser(wanted.allowed, vertices[leg + 1].allowed);
            let share = greater(
                0.0,
                (wanted.distance - self.distance) / (distance - self.distance),
            );
            let passing = self.point + (point - self.point) * lesser(share, 1.0);
            read(self.visit(dynamics, passing, wanted, meet));
            leg += 1;
        }
        self.vertex = leg + reference.dropped;
        let (from, to) = (&vertices[leg - 1], &vertices[leg]);
        let share = (distance - from.distance) / (to.distance - from.distance);
        let wanted = Vertex {
            distance,
            point: from.point + (to.point - from.point) * share,
            ..*to
        };
        read(self.visit(dynamics, point, wanted, meet));
    }

    #[inline]
    fn visit(
        &mut self,
        dynamics: &Dynamics,
        point: Vector,
        wanted: Vertex,
        meet: &mut impl FnMut(Contact),
    ) -> Reading {
        let mut error = point - wanted.point;
        let (mut stuck, mut worst) = (Vector::ZERO, (0.0, wanted.distance));
        if !dynamics.play.is_empty() {
            let kinematics = dynamics.kinematics;
            let [from, to, goal] =
                [self.point, point, wanted.point].map(|p| kinematics.to_motors(p.0));
            let mut errors = kinematics.to_motors(error.0);
            for play in &dynamics.play {
                let (motor, slack) = (play.motor, &mut self.slack[play.motor]);
                let pushed = self.carriages.drive(motor, to[motor], play.width);
                let carriage = self.carriages.0[motor];
                errors[motor] = carriage - goal[motor];
                if pushed.abs() > 1e-10 {
                    if slack.is_open || (to[motor] - pushed - slack.pushed_to).abs() > play.step {
                        let share = lesser(pushed / (to[motor] - from[motor]), 1.0);
                        meet(Contact {
                            motor,
                            distance: wanted.distance - (wanted.distance - self.distance) * share,
                            top_speed: play.contact_speed,
                        });
                    }
                    *slack = Slack {
                        pushed_at: wanted.distance,
                        pushed_to: to[motor],
                        is_open: false,
                    };
                    continue;
                }
                slack.is_open |= (to[motor] - slack.pushed_to).abs() > play.step;
                // An axis that stands on the nearest step could do no better.
                let on_step = (carriage / play.step).round() * play.step;
                if (on_step - goal[motor]).abs() <= 0.55 * play.step {
                    errors[motor] = 0.0;
                }
                stuck.0[motor] = errors[motor];
                if errors[motor].abs() > worst.0 {
                    worst = (errors[motor].abs(), slack.pushed_at);
                }
            }
            (error, stuck) = (
                Vector(kinematics.to_tool(errors)),
                Vector(kinematics.to_tool(stuck.0)),
            );
        }
        (self.distance, self.point) = (wanted.distance, point);
        Reading {
            wanted,
            error: error.norm(),
            stuck: [stuck.norm(), worst.0],
            stuck_since: worst.1,
        }
    }
}
