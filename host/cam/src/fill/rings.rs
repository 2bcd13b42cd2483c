//! Fills that follow the outline: separate rings, or rings joined into spirals.

use super::{check_size, check_spacing};
use crate::Result;
use crate::geometry::{Bounds, Corner, Path, Point, Region, Shape};
use crate::order::short_travel;

/// Closed rings `spacing` apart, from half a spacing inside the edge to the middle.
pub fn contour_parallel(region: &Region, spacing: f64) -> Result<Vec<Path>> {
    let mut rings = Vec::new();
    follow_rings(region, spacing, |chain| rings.extend(chain))?;
    Ok(rings)
}

/// The rings of [`contour_parallel`], joined wherever the step to the next stays inside the
/// shape. A convex shape becomes one path, so the beam is switched as seldom as possible.
pub fn spiral_inward(region: &Region, spacing: f64) -> Result<Vec<Path>> {
    let mut spirals = Vec::new();
    follow_rings(region, spacing, |chain| {
        let mut points = Vec::new();
        for (i, ring) in chain.iter().enumerate() {
            // At a square corner the step is in line with the ring's first edge.
            let in_line = points
                .last()
                .zip(ring.points.get(1))
                .is_some_and(|(&early, &second)| {
                    ring.start()
                        .distance(ring.start().nearest_on(early, second))
                        < spacing / 200.0
                });
            points.extend_from_slice(&ring.points[usize::from(in_line)..]);
            let Some(next) = chain.get(i + 1) else {
                points.push(ring.start());
                break;
            };
            // Leave the ring one spacing early, so that the step marks nothing twice.
            let last = ring.points[ring.points.len() - 1];
            let early = ring
                .start()
                .lerp(last, (spacing / last.distance(ring.start())).min(1.0));
            let inside = early.distance(next.start()) <= LONGEST_STEP * spacing;
            points.push(if inside { early } else { ring.start() });
        }
        points.dedup();
        spirals.push(Path::open(points));
    })?;
    Ok(spirals)
}

/// In spacings. Every ring but the first is this far from the edge, so such a step stays inside.
const LONGEST_STEP: f64 = 1.5;

/// Hands over every ring, in chains where each starts a short step from the start of the last.
fn follow_rings(region: &Region, spacing: f64, mut visit: impl FnMut(Vec<Path>)) -> Result<()> {
    check_spacing(spacing)?;
    // A shape is at most twice its area over its perimeter deep, if it is convex.
    let estimate = |shape: &Shape| {
        let sum = |of: fn(&Path) -> f64| shape.loops().map(of).sum::<f64>();
        sum(|edge| edge.points.len() as f64) * 2.0 * sum(Path::signed_area)
            / sum(Path::length)
            / spacing
    };
    check_size(region.shapes.iter().map(estimate).sum(), spacing)?;
    let mut at = region.bounds().min;
    for shape in &region.shapes {
        let (mut levels, ridges) = rings_by_depth(shape, spacing);
        for depth in 0..levels.len() {
            while let Some(ring) = take_nearest(&mut levels[depth], at) {
                let mut chain = vec![ring];
                for level in &mut levels[depth + 1..] {
                    match take_near(
                        level,
                        chain[chain.len() - 1].start(),
                        LONGEST_STEP * spacing,
                    ) {
                        Some(ring) => chain.push(ring),
                        None => break,
                    }
                }
                at = chain[chain.len() - 1].start();
                visit(chain);
            }
        }
        short_travel(ridges, at)
            .into_iter()
            .for_each(|ridge| visit(vec![ridge]));
    }
    Ok(())
}

type Level = Vec<(Path, Bounds)>;

/// The rings at each depth, and loops round the ridges that are left bare between them.
fn rings_by_depth(shape: &Shape, spacing: f64) -> (Vec<Level>, Vec<Path>) {
    let shrink = |region: &Region, spacings: f64| {
        let mut inner = region.offset(-spacings * spacing, Corner::Sharp);
        inner
            .loops_mut()
            .for_each(|ring| ring.simplify((spacing / 200.0).min(0.001)));
        inner.shapes.retain(|shape| shape.outer.points.len() > 2);
        inner
    };
    let (mut levels, mut ridges) = (Vec::new(), Vec::new());
    let mut ring = shrink(&shape.clone().into(), 0.5);
    if ring.is_empty() {
        // Narrower than one spacing, but still part of the drawing.
        ridges.extend(shape.loops().cloned());
    }
    while !ring.is_empty() {
        let next = shrink(&ring, 1.0);
        // Rings from opposite sides can end almost two spacings apart.
        let bare = if runs_alongside(&ring, &next) {
            Region::default()
        } else {
            shrink(&ring, 0.6).difference(&next.offset(0.6 * spacing, Corner::Sharp))
        };
        let mut level: Vec<Path> = ring.loops().cloned().collect();
        if next.is_empty() && !bare.is_empty() {
            levels.push(level);
            level = bare.loops().cloned().collect();
        } else {
            ridges.extend(bare.loops().cloned());
        }
        levels.push(level);
        ring = next;
    }
    let with_bounds = |ring: Path| {
        let bounds = ring.bounds();
        (ring, bounds)
    };
    (
        levels
            .into_iter()
            .map(|level| level.into_iter().map(with_bounds).collect())
            .collect(),
        ridges,
    )
}

/// Whether `next` has kept every corner of `ring` and none is acute, so that no ridge lies between.
fn runs_alongside(ring: &Region, next: &Region) -> bool {
    let corners = |edge: &Path| edge.points.len();
    let is_blunt = |edge: &Path| {
        let ways = || {
            edge.edges()
                .map(|(from, to)| (to - from) * (1.0 / from.distance(to)))
        };
        ways()
            .zip(ways().skip(1).chain(ways().take(1)))
            .all(|(before, after)| before.dot(after) > -0.01)
    };
    ring.loops().map(corners).eq(next.loops().map(corners))
        && ring.loops().chain(next.loops()).all(is_blunt)
}

/// Takes out the ring that starts nearest to `point`.
fn take_nearest(level: &mut Level, point: Point) -> Option<Path> {
    let distances = level.iter().map(|(ring, _)| ring.start().distance(point));
    let (index, _) = distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(level.swap_remove(index).0)
}

/// Takes out a ring that passes within `reach` of `point`, made to start there.
fn take_near(level: &mut Level, point: Point, reach: f64) -> Option<Path> {
    let (index, (edge, start)) = level
        .iter()
        .enumerate()
        .filter(|(_, (_, bounds))| bounds.grown(reach).contains(point))
        .filter_map(|(index, (ring, _))| Some((index, ring.nearest(point)?)))
        .find(|(_, (_, start))| start.distance(point) <= reach)?;
    let mut points = level.swap_remove(index).0.points;
    points.rotate_left(edge + 1);
    points.retain(|vertex| vertex.distance(start) > reach * 1e-3);
    points.insert(0, start);
    Some(Path::closed(points))
}
