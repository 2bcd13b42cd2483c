//! Fills that follow the outline: separate rings, or rings joined into spirals.

use super::{check_size, check_spacing, inset};
use crate::Result;
use crate::geometry::{Bounds, EdgeIndex, Path, Point, Region, Shape};
use crate::order::short_travel;
use rstar::RTree;
use rstar::primitives::GeomWithData;
use std::f64::consts::PI;

/// Closed rings `spacing` apart, from half a spacing inside the edge to the middle, and
/// marks along the ridges that they leave bare.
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
        if !chain[0].closed {
            return spirals.extend(chain);
        }
        let mut points = Vec::with_capacity(chain.iter().map(|ring| ring.points.len() + 1).sum());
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
    // The depth at which rings would have covered the shape if they never met. Those round a hole
    // grow as they go.
    let estimate = |shape: &Shape| {
        let sum = |of: fn(&Path) -> f64| shape.loops().map(of).sum::<f64>();
        let (area, length) = (sum(Path::signed_area), sum(Path::length));
        let growth = 4.0 * PI * shape.holes.len() as f64 * area;
        let depth = 2.0 * area / (length + (length * length + growth).sqrt());
        sum(|edge| edge.points.len() as f64) * depth / spacing
    };
    check_size(region.shapes.iter().map(estimate).sum(), spacing)?;
    let (mut at, mut vectors) = (region.bounds().min, 0);
    for shape in &region.shapes {
        let (mut levels, ridges) = rings_by_depth(shape, spacing, &mut vectors)?;
        for depth in 0..levels.len() {
            let mut starts = levels[depth].starts();
            while let Some(start) = starts.pop_nearest_neighbor(&at.into()) {
                let mut chain = vec![std::mem::take(&mut levels[depth].rings[start.data])];
                at = chain[0].start();
                for level in &mut levels[depth + 1..] {
                    let Some(ring) = level.take_near(at, LONGEST_STEP * spacing) else {
                        break;
                    };
                    at = ring.start();
                    chain.push(ring);
                }
                visit(chain);
            }
        }
        for ridge in in_order(ridges, at) {
            visit(vec![ridge]);
        }
    }
    Ok(())
}

/// The rings at each depth, and the marks on the ridges between them. `vectors` counts the rings'.
fn rings_by_depth(
    shape: &Shape,
    spacing: f64,
    vectors: &mut usize,
) -> Result<(Vec<Level>, Vec<Path>)> {
    let edges: Vec<Path> = shape.loops().cloned().collect();
    let mut rings = inset::inset(&edges, spacing / 2.0, spacing);
    // A shape that is narrower than one spacing is still part of the drawing.
    let mut ridges = if rings.is_empty() { edges } else { Vec::new() };
    let (mut levels, mut cores) = (Vec::new(), Vec::new());
    while !(rings.is_empty() && cores.is_empty()) {
        let step = inset::step(&rings, spacing);
        rings.append(&mut cores);
        *vectors += rings.iter().map(|ring| ring.points.len()).sum::<usize>();
        check_size(*vectors as f64, spacing)?;
        levels.push(Level {
            index: EdgeIndex::new(&rings),
            rings,
        });
        ridges.extend(step.ridges);
        (rings, cores) = (step.rings, step.cores);
    }
    Ok((levels, ridges))
}

/// A short tour, or for so many marks that finding one would take long, bands there and back.
fn in_order(mut marks: Vec<Path>, from: Point) -> Vec<Path> {
    const MOST_IN_A_TOUR: usize = 5000;
    if marks.len() <= MOST_IN_A_TOUR {
        return short_travel(marks, from);
    }
    let bounds = Bounds::of(marks.iter().map(Path::start));
    let band = (3.0 * bounds.size().x * bounds.size().y / marks.len() as f64).sqrt();
    marks.sort_by_cached_key(|mark| {
        let place = mark.start() - bounds.min;
        let (row, micrometres) = ((place.y / band) as i64, (place.x * 1e3) as i64);
        (
            row,
            if row % 2 == 0 {
                micrometres
            } else {
                -micrometres
            },
        )
    });
    marks
}

/// The rings at one depth. One that has been taken out has no points.
struct Level {
    rings: Vec<Path>,
    index: EdgeIndex,
}

impl Level {
    /// Where each remaining ring starts.
    fn starts(&self) -> RTree<GeomWithData<[f64; 2], usize>> {
        let start = |(i, ring): (usize, &Path)| {
            Some(GeomWithData::new(
                <[f64; 2]>::from(*ring.points.first()?),
                i,
            ))
        };
        RTree::bulk_load(self.rings.iter().enumerate().filter_map(start).collect())
    }

    /// Takes out the nearest ring that passes within `reach` of `point`, made to start there.
    fn take_near(&mut self, point: Point, reach: f64) -> Option<Path> {
        let (_, ring, edge, start) = (self.index.near(Bounds::of([point]).grown(reach)))
            .flat_map(|run| {
                run.edges(&self.rings[run.path]).map(move |(edge, a, b)| {
                    let nearest = point.nearest_on(a, b);
                    (nearest.distance(point), run.path, edge, nearest)
                })
            })
            .filter(|&(distance, ..)| distance <= reach)
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        let mut points = std::mem::take(&mut self.rings[ring]).points;
        points.rotate_left(edge + 1);
        points.retain(|vertex| vertex.distance(start) > reach * 1e-3);
        points.insert(0, start);
        Some(Path::closed(points))
    }
}
