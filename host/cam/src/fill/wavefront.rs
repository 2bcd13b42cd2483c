//! Moves one loop inwards without a boolean operation, wherever that is plainly right.
//!
//! Every edge moves to its left at the same speed, and leaves the loop when its length reaches
//! zero, as in the straight skeleton (Aichholzer and others, 1995). A loop that would split is
//! left to the general offset, which costs about twenty times as much.

use crate::geometry::{Bounds, Path, Point, Run};

/// The cosine of the sharpest turn that keeps its point in [`crate::geometry::Corner::Sharp`].
const SHARPEST_MITRE: f64 = -0.5;
/// Each lost edge costs a sweep over the loop, and the test for crossings grows as the square.
const MOST_LOST_EDGES: usize = 64;
const MOST_CONCAVE_EDGES: usize = 2048;

/// A loop after its move.
pub(super) struct Moved {
    /// Nothing if the loop has vanished.
    pub path: Option<Path>,
    /// Whether it runs alongside the old loop everywhere, so that no ridge lies between them.
    pub is_parallel: bool,
}

/// A corner, and the direction of the edge that leaves it.
#[derive(Clone, Copy)]
struct Corner {
    at: Point,
    way: Point,
    velocity: Point,
}

/// The loop `distance` to its left, or nothing if that takes the general offset.
pub(super) fn advance(path: &Path, distance: f64) -> Option<Moved> {
    let corner = |(at, to): (Point, Point)| Corner {
        at,
        way: (to - at) * (1.0 / at.distance(to)),
        velocity: Point::default(),
    };
    let mut corners: Vec<Corner> = path.edges().map(corner).collect();
    let (mut turns_left, mut turns_right, mut is_parallel) = (false, false, true);
    let mut before = corners.last()?.way;
    for corner in &mut corners {
        let (sine, cosine) = (before.cross(corner.way), before.dot(corner.way));
        if sine < 0.0 && cosine < SHARPEST_MITRE {
            return None;
        }
        turns_left |= sine > 1e-9;
        turns_right |= sine < -1e-9;
        is_parallel &= cosine > SHARPEST_MITRE;
        corner.velocity = velocity(before, corner.way)?;
        before = corner.way;
    }
    let is_convex = turns_left != turns_right;
    if !is_convex && corners.len() > MOST_CONCAVE_EDGES {
        return None;
    }

    let mut left_to_go = distance;
    for _ in 0..=MOST_LOST_EDGES {
        let (lost, step) = first_to_vanish(&corners, left_to_go);
        for corner in &mut corners {
            corner.at = corner.at + corner.velocity * step;
        }
        left_to_go -= step;
        let Some(lost) = lost else {
            let mut points: Vec<Point> = corners.iter().map(|corner| corner.at).collect();
            points.dedup_by(|a, b| a.distance(*b) < distance * 1e-6);
            let moved = Path::closed(points);
            let (old, new) = (path.signed_area(), moved.signed_area());
            let is_sound = new < old && new * old > 0.0 && (is_convex || !crosses_itself(&moved));
            return is_sound.then_some(Moved {
                path: Some(moved),
                is_parallel,
            });
        };
        is_parallel = false;
        let count = corners.len();
        let (before, next) = (corners[(lost + count - 1) % count].way, (lost + 1) % count);
        let (way, after) = (corners[lost].way, corners[next].way);
        let angle = |from: Point, to: Point| from.cross(to).atan2(from.dot(to));
        let turn = angle(before, way) + angle(way, after);
        if count == 3 || turn > std::f64::consts::PI - 1e-3 {
            // Its two neighbours now lie on each other. Only a convex loop ends that way.
            let is_over = count == 3 || corners_all_turn_left(&corners);
            return (is_over && path.signed_area() > 0.0).then_some(Moved {
                path: None,
                is_parallel,
            });
        }
        if turn < 0.0 && turn.cos() < SHARPEST_MITRE {
            return None;
        }
        corners[next].velocity = velocity(before, after)?;
        corners.remove(lost);
    }
    None
}

/// How a corner moves when both its edges move left at unit speed.
fn velocity(before: Point, after: Point) -> Option<Point> {
    let opening = 1.0 + before.dot(after);
    (opening > 1e-7).then(|| (before + after).left() * (1.0 / opening))
}

/// The edge that vanishes first within `limit`, and how far the loop has moved by then.
fn first_to_vanish(corners: &[Corner], limit: f64) -> (Option<usize>, f64) {
    let mut first = (None, limit);
    for (index, start) in corners.iter().enumerate() {
        let end = corners.get(index + 1).unwrap_or(&corners[0]);
        let shrinking = (start.velocity - end.velocity).dot(start.way);
        let length = (end.at - start.at).dot(start.way).max(0.0);
        if length < shrinking * first.1 {
            first = (Some(index), length / shrinking);
        }
    }
    first
}

fn corners_all_turn_left(corners: &[Corner]) -> bool {
    let next = corners.iter().cycle().skip(1);
    (corners.iter().zip(next)).all(|(corner, next)| corner.way.cross(next.way) > -1e-9)
}

/// Edges that only touch count too.
fn crosses_itself(path: &Path) -> bool {
    let (runs, last): (Vec<Run>, _) = (Run::all(0, path).collect(), path.points.len() - 1);
    let straddles =
        |a: Point, b: Point, c: Point, d: Point| (b - a).cross(c - a) * (b - a).cross(d - a) <= 0.0;
    let cross = |one: Run, other: Run| {
        one.edges(path).any(|(i, a, b)| {
            other.edges(path).any(|(j, c, d)| {
                j > i + 1
                    && j - i != last
                    && straddles(a, b, c, d)
                    && straddles(c, d, a, b)
                    && Bounds::of([a, b]).meets(Bounds::of([c, d]))
            })
        })
    };
    runs.iter().enumerate().any(|(index, &one)| {
        (runs[index..].iter()).any(|&other| one.bounds.meets(other.bounds) && cross(one, other))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Corner, FillRule, Region};
    use std::f64::consts::TAU;

    #[test]
    fn it_agrees_with_the_general_offset_or_gives_way_to_it() {
        let (mut random, mut answered) = (fastrand::Rng::with_seed(1), 0);
        for case in 0..600 {
            let (count, rough) = (random.u32(3..40), random.f64() * random.f64());
            let point = |i| {
                Point::direction(TAU * f64::from(i) / f64::from(count))
                    * (5.0 - 4.0 * rough * random.f64())
            };
            let star = Path::closed((0..count).map(point).collect());
            let distance = 5.0 * random.f64() * random.f64();
            let Some(moved) = advance(&star, distance) else {
                continue;
            };
            answered += 1;
            let general =
                Region::from_loops([&star], FillRule::NonZero).offset(-distance, Corner::Sharp);
            let area = moved.path.as_ref().map_or(0.0, Path::signed_area);
            // The two differ slightly where a lost edge lay beside a mitre.
            assert!(
                (area - general.area()).abs() < 0.03 * star.length() * distance,
                "case {case}: {area} against {}",
                general.area()
            );
        }
        assert!(answered > 300, "{answered}");
    }
}
