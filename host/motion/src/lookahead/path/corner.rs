//! Corners that need no fit.

use super::node::{Node, Seam, Span, is_straight};
use crate::RampShape;
use crate::cubic::Cubic;
use crate::lookahead::Dynamics;
use crate::lookahead::leg::{Leg, SHORTEST_MOVE, TRACING_SHARE};
use crate::vector::Vector;

/// A crawl is slower than what the machine gains in this share of the shapers' span.
const CRAWL: f64 = 0.1;
/// A stop pays only between legs that are this many times the shapers' pull.
const LONG_LEG: f64 = 10.0;

/// Rounds a lone corner with one parabola if that needs no slowing down, and uses no more of
/// the tolerance than it takes. Says whether it did.
pub(super) fn easy_corner(
    dynamics: &Dynamics,
    nodes: &[Node],
    seams: [Option<Seam>; 2],
    spans: &mut Vec<Span>,
) -> bool {
    let (&[first, corner, last], [Some(entry), Some(exit)]) = (nodes, seams) else {
        return false;
    };
    let turn = last.direction - corner.direction;
    let speed = corner.speed.max(last.speed);
    let room = corner.distance.min(last.distance - corner.distance);
    // Half the limit leaves room to ramp through the corner, or to raise the feed.
    let half = (speed * speed * turn.norm() / dynamics.usual_acceleration).max(room / 8.0);
    let tolerance = corner.leg.tolerance.min(last.leg.tolerance) * (1.0 - TRACING_SHARE);
    let is_easy = dynamics.ramp == RampShape::Linear
        && dynamics.shaping.is_none()
        && is_straight(entry, corner.direction)
        && is_straight(exit, last.direction)
        && half < room - SHORTEST_MOVE
        && half * turn.norm() / 4.0 <= tolerance;
    if is_easy {
        let [from, to] = [corner.distance - half, corner.distance + half];
        let start = corner.point - corner.direction * half;
        let curve = Cubic([start, corner.direction, turn * (0.25 / half), Vector::ZERO]);
        spans.extend([
            Span::line(0.0, from, first.point, corner.direction),
            Span {
                from,
                to,
                curve,
                parts: 1,
            },
            Span::line(
                to,
                last.distance,
                corner.point + last.direction * half,
                last.direction,
            ),
        ]);
    }
    is_easy
}

/// Whether a corner is better taken as a stop, at which the shapers run out. To keep their cut
/// inside the tolerance, the tool would have to crawl through it for longer than that takes.
pub(super) fn is_too_sharp_to_shape(
    dynamics: &Dynamics,
    turn: Vector,
    shorter: f64,
    leg: &Leg,
) -> bool {
    dynamics.shaping.as_ref().is_some_and(|shaping| {
        let cut = turn.zip(shaping.corner_cut, |turn, cut| turn * cut).norm();
        let pull = turn.zip(shaping.pull, |turn, pull| turn * pull).norm();
        let acceleration = dynamics.usual_acceleration;
        let passing = leg.allowed / cut;
        passing < CRAWL * acceleration * shaping.span()
            && passing < leg.demand.feed / 2.0
            && shorter > LONG_LEG * acceleration * pull
    })
}
