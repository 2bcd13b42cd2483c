//! Hands a bend's curve to the velocity planner.

use super::node::{Node, Seam, is_straight};
use crate::RampShape;
use crate::cubic::Cubic;
use crate::lookahead::Dynamics;
use crate::lookahead::leg::{SHORTEST_MOVE, TRACING_SHARE};
use crate::lookahead::velocity::{Piece, VelocityPlanner};
use crate::vector::Vector;

/// Takes the curve of one bend, in order, and gives each part the demands of its legs.
pub(super) struct Output<'a> {
    pub dynamics: &'a Dynamics,
    pub nodes: &'a [Node],
    pub origin: f64,
    /// The node that ends the present leg.
    pub leg: usize,
    pub velocity: &'a mut VelocityPlanner,
}

impl Output<'_> {
    pub fn line(&mut self, from: f64, to: f64, point: Vector, direction: Vector) {
        self.curve(
            from,
            to,
            Cubic([point, direction, Vector::ZERO, Vector::ZERO]),
        );
    }

    pub fn curve(&mut self, mut from: f64, to: f64, mut curve: Cubic<Vector>) {
        let (nodes, slack) = (self.nodes, SHORTEST_MOVE / 10.0);
        let last = nodes.len() - 1;
        while from < to {
            while self.leg < last && nodes[self.leg].distance < from + slack {
                self.leg += 1;
            }
            let mut leg = nodes[self.leg].leg;
            let mut end = to;
            while self.leg < last && nodes[self.leg].distance < to - slack {
                let next = &nodes[self.leg + 1].leg;
                if *next != leg {
                    // Where a rotary axis takes part, the feed differs a little on every leg.
                    let feeds = [leg.demand.feed, next.demand.feed];
                    let is_alike = feeds[0] == feeds[1] || (feeds[0] / feeds[1] - 1.0).abs() < 0.01;
                    if !is_alike || leg.demand.adjustable != next.demand.adjustable {
                        end = nodes[self.leg].distance;
                        break;
                    }
                    leg.demand.feed = feeds[0].min(feeds[1]);
                    leg.demand.ceiling = leg.demand.ceiling.min(next.demand.ceiling);
                    leg.tolerance = leg.tolerance.min(next.tolerance);
                    leg.drift = leg.drift.min(next.drift);
                }
                self.leg += 1;
            }
            let piece = Piece::new(self.origin + from, end - from, curve, leg);
            self.velocity.push(self.dynamics, piece);
            if end < to {
                curve = curve.after(end - from);
            }
            from = end;
        }
    }

    /// Rounds a lone corner with one parabola if that needs no slowing down, and uses no more of
    /// the tolerance than it takes. Says whether it did.
    pub fn easy_corner(&mut self, seams: [Option<Seam>; 2]) -> bool {
        let (&[first, corner, last], [Some(entry), Some(exit)]) = (self.nodes, seams) else {
            return false;
        };
        let turn = last.direction - corner.direction;
        let speed = corner.speed.max(last.speed);
        let room = corner.distance.min(last.distance - corner.distance);
        // Half the limit leaves room to ramp through the corner, or to raise the feed.
        let half = (speed * speed * turn.norm() / self.dynamics.usual_acceleration).max(room / 8.0);
        let tolerance = corner.leg.tolerance.min(last.leg.tolerance) * (1.0 - TRACING_SHARE);
        let is_easy = self.dynamics.ramp == RampShape::Linear
            && self.dynamics.impulses.is_none()
            && is_straight(entry, corner.direction)
            && is_straight(exit, last.direction)
            && half < room - SHORTEST_MOVE
            && half * turn.norm() / 4.0 <= tolerance;
        if is_easy {
            let [from, to] = [corner.distance - half, corner.distance + half];
            let start = corner.point - corner.direction * half;
            self.line(0.0, from, first.point, corner.direction);
            self.curve(
                from,
                to,
                Cubic([start, corner.direction, turn * (0.25 / half), Vector::ZERO]),
            );
            self.line(
                to,
                last.distance,
                corner.point + last.direction * half,
                last.direction,
            );
        }
        is_easy
    }
}
