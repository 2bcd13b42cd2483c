//! A quick offset with sharp corners, for the tens of thousands of rings in a build.
//!
//! The general offset makes every closing corner cross itself and leaves the rest to two
//! booleans. Here such a corner is worked out directly wherever its edges are long enough, so
//! that most rings need no boolean at all. What is left is inside where its winding number is
//! positive (Chen and McMains, 2005).

use crate::geometry::{FillRule, Path, Point, Region, Shape};

/// `region` grown by `distance`, or shrunk if that is negative.
pub(super) fn offset(region: &Region, distance: f64) -> Region {
    let mut loops: Vec<Path> = region.loops().map(|edge| moved(edge, distance)).collect();
    if let [only] = &loops[..]
        && only.signed_area() > 0.0
        && is_simple(only)
    {
        return Shape {
            outer: loops.remove(0),
            holes: Vec::new(),
        }
        .into();
    }
    Region::from_loops(&loops, FillRule::Positive)
}

/// Each edge moved to its right, and joined to the next.
fn moved(ring: &Path, distance: f64) -> Path {
    let edges = ring
        .edges()
        .map(|(from, to)| (from, to - from, from.distance(to)))
        .filter(|edge| edge.2 > 1e-9);
    let edges: Vec<(Point, Point, f64)> = edges
        .map(|(from, along, length)| (from, along * (1.0 / length), length))
        .collect();
    let count = edges.len();
    // By how much the corner at each edge's start lengthens both of its edges.
    let gain = |index: usize| {
        let (before, after) = (edges[(index + count - 1) % count].1, edges[index].1);
        distance * before.cross(after) / (1.0 + before.dot(after)).max(1e-12)
    };
    let gains: Vec<f64> = (0..count).map(gain).collect();
    let survives = |index: usize| {
        edges[index].2 + gains[index].min(0.0) + gains[(index + 1) % count].min(0.0) > 0.0
    };
    let beside = |along: Point| Point::new(along.y, -along.x) * distance;
    let mut points = Vec::with_capacity(count + 8);
    for (index, &(corner, after, _)) in edges.iter().enumerate() {
        let previous = (index + count - 1) % count;
        let before = edges[previous].1;
        let (end, start) = (corner + beside(before), corner + beside(after));
        if before.dot(after) < -0.5 && gains[index] >= 0.0 {
            // A spike is cut short.
            points.extend([
                end + before * distance.abs(),
                start - after * distance.abs(),
            ]);
        } else if gains[index] >= 0.0 || survives(previous) && survives(index) {
            points.push(end + before * gains[index]);
        } else {
            points.extend([end, corner, start]);
        }
    }
    Path::closed(points)
}

/// Whether no two edges cross. A long ring is not worth the trial.
fn is_simple(ring: &Path) -> bool {
    if ring.points.len() > 2000 {
        return false;
    }
    let mut edges: Vec<(Point, Point)> = ring
        .edges()
        .map(|(a, b)| if a.x <= b.x { (a, b) } else { (b, a) })
        .collect();
    edges.sort_unstable_by(|a, b| a.0.x.total_cmp(&b.0.x));
    edges.iter().enumerate().all(|(index, &(a, b))| {
        let (low, high) = (a.y.min(b.y), a.y.max(b.y));
        let mut beside = edges[index + 1..]
            .iter()
            .take_while(|other| other.0.x <= b.x);
        beside.all(|&(c, d)| c.y.min(d.y) > high || c.y.max(d.y) < low || !cross((a, b), (c, d)))
    })
}

/// Whether two lines cross between their ends.
pub(super) fn cross(first: (Point, Point), second: (Point, Point)) -> bool {
    let straddles = |(a, b): (Point, Point), (c, d): (Point, Point)| {
        (b - a).cross(c - a) * (b - a).cross(d - a) < 0.0
    };
    straddles(first, second) && straddles(second, first)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Corner;

    #[test]
    fn lies_between_the_true_offsets_of_once_and_twice_the_distance() {
        let mut random = fastrand::Rng::with_seed(3);
        for round in 0..400 {
            let corners = (0..3 + round % 9).map(|_| Point::new(random.f64(), random.f64()) * 10.0);
            let region = Region::from_loops([&Path::closed(corners.collect())], FillRule::EvenOdd);
            let distance = 4.0 * random.f64() - 2.0;
            let found = offset(&region, distance);
            let [near, far] =
                [0.99, 2.01].map(|times| region.offset(times * distance, Corner::Round(1e-4)));
            let (small, large) = if distance > 0.0 {
                (near, far)
            } else {
                (far, near)
            };
            assert!(
                small.difference(&found).area() < 1e-6 && found.difference(&large).area() < 1e-6,
                "round {round}"
            );
        }
    }
}
