//! The programmed path to a smooth curve.
//!
//! The middle of a long line stays exactly as programmed. What lies between two such middles is a
//! *bend*: a corner, an arc, or a run of short moves. Each bend is fitted with a spline of its own,
//! which meets its neighbours at *seams*. The spline's parameter is the programmed distance.

mod corner;
mod cost;
mod fit;
mod knots;
mod node;
mod output;
mod play;
mod spline;

use super::Dynamics;
use super::gauge::{Gauge, Reference, Vertex};
use super::leg::{Demand, Leg, SHORTEST_MOVE, WINDOW};
use super::velocity::VelocityPlanner;
use crate::RampShape;
use crate::vector::{Vector, greater, lesser};
use corner::{easy_corner, is_too_sharp_to_shape};
use fit::{Fit, Fitter};
use node::{Node, Seam, Span, is_straight};
use output::{Cap, Output};
pub(super) use play::FIT_SHARE;

/// A bend reaches as far into a long line as the tool goes in this many corner times.
const REACH: f64 = 3.5;
/// A line is long if it is this many such reaches.
const LONG_LINE: f64 = 2.5;
/// A bend with this many points is cut in two.
const MOST_NODES: usize = 768;
/// So is one that lasts this long at its feed, so that a live sender is not kept waiting.
const MOST_SECONDS: f64 = 0.5;
/// Unless it has fewer points than this.
const FEWEST_NODES: usize = 24;
/// A bend is fitted at most this often for the sake of backlash.
const MOST_TRIES: usize = 8;

/// The part of the path that is not fitted yet.
pub(super) struct Path {
    /// Never empty.
    nodes: Vec<Node>,
    /// The distance of the first node along the whole path.
    origin: f64,
    /// How the curve leaves the first node, unless it starts there from rest.
    seam: Option<Seam>,
    /// What the nodes take at their feed, and how many legs went into them.
    load: (f64, usize),
    /// The length of the last leg, with what was already passed on.
    last_length: f64,
    /// A tolerance and its [`Dynamics::corner_seconds`].
    corner: (f64, f64),
    stops: u32,
    /// For bends in XYZ alone, and for those with a rotary axis.
    fitters: [Box<dyn Fit + Send>; 2],
    /// The curve of the bend in hand.
    spans: Vec<Span>,
    /// The tool's own path, on a machine with shapers or play.
    pub reference: Option<Reference>,
    /// On one with play, where the curve so far leaves the axes.
    gauge: Option<Gauge>,
}

impl Path {
    /// The motors are at `point`, and the tool at `programmed`.
    pub fn new(dynamics: &Dynamics, point: Vector, programmed: Vector) -> Self {
        let leg = Leg::new(Demand::RAPID, dynamics.tolerance);
        let has_play = !dynamics.play.is_empty();
        Self {
            spans: Vec::new(),
            reference: (has_play || dynamics.shaping.is_some())
                .then(|| Reference::new(Vertex::new(0.0, programmed, &leg))),
            gauge: has_play.then(|| Gauge::new(dynamics, point, programmed)),
            nodes: vec![Node {
                distance: 0.0,
                point,
                direction: Vector::ZERO,
                leg,
                speed: 0.0,
            }],
            origin: 0.0,
            seam: None,
            load: (0.0, 0),
            last_length: 0.0,
            corner: (0.0, 0.0),
            stops: 0,
            // Parabolas turn fastest, but only cubics keep the acceleration from jumping.
            fitters: match dynamics.ramp {
                RampShape::Linear => [Fitter::<3, 3>::boxed(), Fitter::<6, 3>::boxed()],
                _ => [Fitter::<3, 4>::boxed(), Fitter::<6, 4>::boxed()],
            },
        }
    }

    fn last(&self) -> &Node {
        &self.nodes[self.nodes.len() - 1]
    }

    pub fn end(&self) -> Vector {
        self.last().point
    }

    /// How many stops there have been.
    pub fn stops(&self) -> u32 {
        self.stops
    }

    /// Adds a straight leg that takes the motors to `point` and the tool to `programmed`. Returns
    /// the distance at which it begins, unless it is too short to count.
    pub fn extend(
        &mut self,
        dynamics: &Dynamics,
        [point, programmed]: [Vector; 2],
        leg: Leg,
        velocity: &mut VelocityPlanner,
    ) -> Option<f64> {
        let change = point - self.end();
        let length = change.norm();
        if length < SHORTEST_MOVE {
            return None;
        }
        let direction = change * (1.0 / length);
        let turn = direction - self.last().direction;
        let turn_squared = turn.dot(turn);
        let shorter = lesser(length, self.last_length);
        if leg.is_reversal(turn, shorter) || is_too_sharp_to_shape(dynamics, turn, shorter, &leg) {
            self.stop(dynamics, velocity);
        }
        let last = *self.last();
        let start = self.origin + last.distance;
        if let Some(reference) = &mut self.reference {
            reference.push(Vertex::new(start + length, programmed, &leg));
        }
        let speed = lesser(leg.demand.feed, 1.0 / dynamics.slowness(direction));
        let node = Node {
            distance: last.distance + length,
            point,
            direction,
            leg,
            speed,
        };
        if self.nodes.len() > 1 && turn_squared < 1e-20 && leg == last.leg {
            self.nodes.pop();
            self.last_length += length;
        } else {
            self.last_length = length;
        }
        self.nodes.push(node);
        self.load = (self.load.0 + length / speed, self.load.1 + 1);

        if self.corner.0 != leg.tolerance {
            self.corner = (leg.tolerance, dynamics.corner_seconds(leg.tolerance));
        }
        let reach = greater(speed * self.corner.1 * REACH, leg.tolerance);
        let before = self.nodes[self.nodes.len() - 2].distance;
        if !leg.is_sample && node.distance - before > LONG_LINE * reach {
            self.pass_line(dynamics, reach, velocity);
        } else if self.nodes.len() >= MOST_NODES
            || self.load.1 >= WINDOW
            || (self.load.0 > MOST_SECONDS && self.nodes.len() >= FEWEST_NODES)
        {
            self.cut(dynamics, velocity);
        }
        Some(start)
    }

    /// Passes on all that is left, to end at rest.
    pub fn stop(&mut self, dynamics: &Dynamics, velocity: &mut VelocityPlanner) {
        if self.nodes.len() > 1 {
            self.pass_bend(dynamics, self.nodes.len() - 1, None, velocity);
            velocity.stop();
            self.stops = self.stops.wrapping_add(1);
        }
    }

    /// Passes on all but the last `reach` of a long last leg, which the next corner may need.
    fn pass_line(&mut self, dynamics: &Dynamics, reach: f64, velocity: &mut VelocityPlanner) {
        let seam = [self.last().direction, Vector::ZERO];
        if self.nodes.len() > 2 || !self.leaves_along(seam[0]) {
            let index = self.nodes.len() - 1;
            self.insert(index, self.nodes[index - 1].distance + reach);
            self.pass_bend(dynamics, index, Some(seam), velocity);
        }
        self.insert(1, self.nodes[1].distance - reach);
        self.pass_bend(dynamics, 1, Some(seam), velocity);
    }

    /// Passes on the first part of a long bend, up to where it is calmest.
    fn cut(&mut self, dynamics: &Dynamics, velocity: &mut VelocityPlanner) {
        let nodes = &self.nodes;
        let length = |index: usize| nodes[index].distance - nodes[index - 1].distance;
        let turn = |index: usize| (nodes[index + 1].direction - nodes[index].direction).norm();
        let candidates = (nodes.len() * 2 / 3).max(2)..nodes.len().saturating_sub(4);
        let roughness = candidates.map(|leg| (leg, (turn(leg - 1) + turn(leg)) / length(leg)));
        let calmest = roughness.min_by(|a, b| a.1.total_cmp(&b.1));
        let (index, bend) = calmest.map_or((nodes.len() - 1, Vector::ZERO), |(leg, _)| {
            let span = length(leg) + (length(leg - 1) + length(leg + 1)) / 2.0;
            (
                leg,
                (nodes[leg + 1].direction - nodes[leg - 1].direction) * (1.0 / span),
            )
        });
        let seam = [nodes[index].direction, bend];
        self.insert(index, nodes[index].distance - length(index) / 2.0);
        self.pass_bend(dynamics, index, Some(seam), velocity);
    }

    /// Adds a node at `distance`, on the leg that ends at `index`.
    fn insert(&mut self, index: usize, distance: f64) {
        let end = self.nodes[index];
        let point = end.point - end.direction * (end.distance - distance);
        self.nodes.insert(
            index,
            Node {
                distance,
                point,
                ..end
            },
        );
    }

    fn leaves_along(&self, direction: Vector) -> bool {
        self.seam.is_none_or(|seam| is_straight(seam, direction))
    }

    /// Passes on the curve up to node `last`, which then becomes the first.
    fn pass_bend(
        &mut self,
        dynamics: &Dynamics,
        last: usize,
        seam: Option<Seam>,
        velocity: &mut VelocityPlanner,
    ) {
        self.draw(dynamics, last, seam);
        let mut caps = Vec::new();
        if let Some(gauge) = self.gauge {
            caps = self.allow_for_play(dynamics, gauge, last, seam);
        }
        let nodes = &self.nodes[..=last];
        let mut output = Output {
            dynamics,
            nodes,
            origin: self.origin,
            leg: 1,
            velocity,
        };
        self.spans.iter().for_each(|span| output.span(span, &caps));
        let passed = nodes[last].distance;
        self.nodes.drain(..last);
        self.nodes
            .iter_mut()
            .for_each(|node| node.distance -= passed);
        self.origin += passed;
        self.seam = seam;
        self.load = (0.0, 0);
    }

    /// Finds the curve up to node `last`.
    fn draw(&mut self, dynamics: &Dynamics, last: usize, seam: Option<Seam>) {
        let (nodes, seams) = (&self.nodes[..=last], [self.seam, seam]);
        let direction = nodes[1].direction;
        let is_line = seams
            .iter()
            .flatten()
            .all(|&seam| is_straight(seam, direction))
            && (nodes[2..].iter())
                .all(|node| is_straight([node.direction, Vector::ZERO], direction));
        self.spans.clear();
        if is_line {
            self.spans.push(Span::line(
                0.0,
                nodes[last].distance,
                nodes[0].point,
                direction,
            ));
        } else if !easy_corner(dynamics, nodes, seams, &mut self.spans) {
            let turns = nodes
                .iter()
                .any(|node| node.point.0[3..] != nodes[0].point.0[3..])
                || seams
                    .iter()
                    .flatten()
                    .any(|seam| seam[1].0[3..] != [0.0; 3]);
            self.fitters[usize::from(turns)].fit(dynamics, nodes, seams, &mut self.spans);
        }
    }

    /// Draws the curve again until the axes keep to the tolerance behind their motors. Returns
    /// where motors meet their axes.
    fn allow_for_play(
        &mut self,
        dynamics: &Dynamics,
        gauge: Gauge,
        last: usize,
        seam: Option<Seam>,
    ) -> Vec<Cap> {
        let mut tries = 0;
        loop {
            let reference = self
                .reference
                .as_ref()
                .expect("a machine with play has one");
            let verdict = play::follow((dynamics, reference), gauge, self.origin, &self.spans);
            tries += 1;
            if tries == MOST_TRIES || !play::tighten(&mut self.nodes[..=last], &verdict.faults) {
                self.gauge = Some(verdict.gauge);
                return verdict.caps;
            }
            self.draw(dynamics, last, seam);
        }
    }
}
