//! Short cuts for pads that stand alone, which need no boolean operation.

use rstar::primitives::Rectangle;
use rstar::{AABB, RTree};

use crate::geometry::{Bounds, Corner, FillRule, Path, Point, Region, Shape};
use crate::sla::rings::tidied;

/// For each of `all`, whether it meets none of the others.
fn alone(all: &[Bounds]) -> Vec<bool> {
    let envelope =
        |bounds: &Bounds| AABB::<[f64; 2]>::from_corners(bounds.min.into(), bounds.max.into());
    let tree = RTree::bulk_load(all.iter().map(envelope).map(Rectangle::from_aabb).collect());
    let is_alone = |bounds| {
        tree.locate_in_envelope_intersecting(&envelope(bounds))
            .nth(1)
            .is_none()
    };
    all.iter().map(is_alone).collect()
}

/// The unit direction of each edge.
fn directions(edge: &Path) -> Vec<Point> {
    let ways = edge
        .edges()
        .map(|(from, to)| (to - from) * (1.0 / from.distance(to)));
    ways.collect()
}

/// Whether a loop that does not cross itself turns left at every vertex.
pub(super) fn is_convex(edge: &Path) -> bool {
    let ways = directions(edge);
    let mut corners = ways.iter().zip(ways.iter().cycle().skip(1));
    ways.len() > 2 && corners.all(|(before, after)| before.cross(*after) > 0.0)
}

fn solid(outer: Path) -> Shape {
    Shape {
        outer,
        holes: Vec::new(),
    }
}

/// The union of the loops of several regions.
pub(super) fn union<'a>(loops: impl Iterator<Item = &'a Path>) -> Region {
    let loops: Vec<&Path> = loops.filter(|edge| edge.points.len() > 2).collect();
    let alone = alone(&loops.iter().map(|edge| edge.bounds()).collect::<Vec<_>>());
    let (pads, rest): (Vec<_>, Vec<_>) =
        (loops.into_iter().zip(alone)).partition(|&(edge, is_alone)| is_alone && is_convex(edge));
    let mut area = Region::from_loops(rest.into_iter().map(|found| found.0), FillRule::NonZero);
    (area.shapes).extend(pads.into_iter().map(|found| solid(found.0.clone())));
    area
}

/// Grows `area` by `distance` as a round tool would, or shrinks it. Chords stray by `tolerance`
/// and half as much again.
pub(super) fn grown(area: &Region, distance: f64, tolerance: f64) -> Region {
    let general = |area: &Region| {
        tidied(
            area.offset(distance, Corner::Round(tolerance)),
            tolerance / 2.0,
        )
    };
    if distance <= 0.0 {
        return general(area);
    }
    let reach = |shape: &Shape| shape.outer.bounds().grown(distance + tolerance);
    let alone = alone(&area.shapes.iter().map(reach).collect::<Vec<_>>());
    let (pads, rest): (Vec<_>, Vec<_>) =
        (area.shapes.iter().zip(alone)).partition(|&(shape, is_alone)| {
            is_alone && shape.holes.is_empty() && is_convex(&shape.outer)
        });
    let shapes = rest.into_iter().map(|found| found.0.clone()).collect();
    let mut grown = general(&Region { shapes });
    let pad = |(shape, _): (&Shape, bool)| solid(grown_convex(&shape.outer, distance, tolerance));
    grown.shapes.extend(pads.into_iter().map(pad));
    grown
}

fn grown_convex(edge: &Path, distance: f64, tolerance: f64) -> Path {
    let ways = directions(edge);
    let outward = |way: Point| Point::new(way.y, -way.x) * distance;
    let mut points = Vec::with_capacity(ways.len());
    for (index, &corner) in edge.points.iter().enumerate() {
        let (before, after) = (ways[(index + ways.len() - 1) % ways.len()], ways[index]);
        let mitre = (outward(before) + outward(after)) * (1.0 / (1.0 + before.dot(after)));
        if mitre.length() <= distance + tolerance / 2.0 {
            points.push(corner + mitre);
            continue;
        }
        let turn = before.cross(after).atan2(before.dot(after));
        let chords = (turn / (8.0 * tolerance / distance).sqrt()).ceil();
        let turned =
            |chord| outward(before).turned(Point::direction(turn * f64::from(chord) / chords));
        points.extend((0..=chords as u32).map(|chord| corner + turned(chord)));
    }
    Path::closed(points)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_cuts_agree_with_the_general_operations() {
        let mut random = fastrand::Rng::with_seed(5);
        let pad = |index: u32| {
            let at = Point::new(random.f64(), random.f64()) * 30.0;
            match index % 3 {
                0 => Path::circle(at, 0.2 + random.f64(), 0.001),
                1 => Path::rectangle(Bounds::of([at, at + Point::new(2.0, 0.4)])),
                _ => Path::closed(vec![
                    at,
                    at + Point::new(2.0, 0.0),
                    at + Point::new(0.0, 0.2),
                ]),
            }
        };
        let pads: Vec<Path> = (0..60).map(pad).collect();
        let (quick, general) = (
            union(pads.iter()),
            Region::from_loops(&pads, FillRule::NonZero),
        );
        assert_eq!(quick.shapes.len(), general.shapes.len());
        for distance in [0.05, 0.5] {
            let found = grown(&quick, distance, 0.001);
            let [inner, outer] =
                [-0.002, 0.002].map(|by| general.offset(distance + by, Corner::Round(1e-4)));
            assert!(inner.difference(&found).is_empty() && found.difference(&outer).is_empty());
            assert!(found.area() < outer.area(), "shapes overlap");
        }
    }
}
