//! Hands a bend's curve to the velocity planner.

use super::node::{Node, Span};
use crate::cubic::Cubic;
use crate::lookahead::Dynamics;
use crate::lookahead::leg::SHORTEST_MOVE;
use crate::lookahead::velocity::{Piece, VelocityPlanner};
use crate::vector::{Vector, greater, lesser};

/// The length of the piece that carries a [`Cap`].
const CAP_LENGTH: f64 = 2e-4;

/// A limit on the speed at one point of a bend.
pub(super) struct Cap {
    pub distance: f64,
    pub speed: f64,
}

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
    /// Passes on a span, and holds its speed down at each of `caps` that lies in it.
    #[inline]
    pub fn span(&mut self, span: &Span, caps: &[Cap]) {
        let (mut from, mut curve) = (span.from, span.curve);
        let part = (span.to - from) / span.parts as f64;
        for left in (0..span.parts).rev() {
            let to = span.to - part * left as f64;
            for cap in caps {
                let start = greater(from, lesser(cap.distance, to - CAP_LENGTH));
                if (from..to).contains(&cap.distance) {
                    let start = if start - from < CAP_LENGTH {
                        from
                    } else {
                        start
                    };
                    let end = if to - start < 2.0 * CAP_LENGTH {
                        to
                    } else {
                        start + CAP_LENGTH
                    };
                    self.curve(from, start, curve, f64::INFINITY);
                    self.curve(start, end, curve.after(start - from), cap.speed);
                    (from, curve) = (end, curve.after(end - from));
                }
            }
            self.curve(from, to, curve, f64::INFINITY);
            if left > 0 {
                (from, curve) = (to, curve.after(to - from));
            }
        }
    }

    fn curve(&mut self, mut from: f64, to: f64, mut curve: Cubic<Vector>, ceiling: f64) {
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
                }
                self.leg += 1;
            }
            leg.demand.ceiling = lesser(leg.demand.ceiling, ceiling);
            let piece = Piece::new(self.origin + from, end - from, curve, leg);
            self.velocity.push(self.dynamics, piece);
            if end < to {
                curve = curve.after(end - from);
            }
            from = end;
        }
    }
}
