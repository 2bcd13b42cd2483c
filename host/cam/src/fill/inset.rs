//! One step of a ring fill: the next rings, and the ridges that are left bare on the way.
//!
//! Loops have the area on their left. Only those that are about to meet are offset together, so
//! the cost of a step follows the length of the rings, however many holes a shape has.

use super::wavefront;
use crate::geometry::{Bounds, Corner, EdgeIndex, Path, Point, Region, Run};

/// In spacings: a ring covers this much beside it, and what lies deeper needs another mark.
const RIDGE_DEPTH: f64 = 0.6;
/// In spacings: how far the next ring covers beyond each edge's ends, and to each side.
const COVER: Point = Point::new(0.45, 0.5);

/// What lies one spacing inside some rings.
#[derive(Default)]
pub(super) struct Step {
    pub rings: Vec<Path>,
    /// Last rings, less than a spacing inside those that have no next.
    pub cores: Vec<Path>,
    /// Marks along the ridges where rings from opposite sides end up to two spacings apart.
    pub ridges: Vec<Path>,
}

/// The loops `distance` inside `loops`.
pub(super) fn inset(loops: &[Path], distance: f64, spacing: f64) -> Vec<Path> {
    let groups = neighbours(loops, distance).into_iter();
    groups
        .flat_map(|group| offset(&group, distance, spacing).0)
        .collect()
}

pub(super) fn step(rings: &[Path], spacing: f64) -> Step {
    let mut step = Step::default();
    for group in neighbours(rings, spacing) {
        let (next, is_parallel) = offset(&group, spacing, spacing);
        if !is_parallel {
            let deep = match group[..] {
                [_] => offset(&group, RIDGE_DEPTH * spacing, spacing).0,
                // Fewer of them meet on this shorter way.
                _ => inset(
                    &group.into_iter().cloned().collect::<Vec<_>>(),
                    RIDGE_DEPTH * spacing,
                    spacing,
                ),
            };
            if next.is_empty() {
                step.cores.extend(deep);
            } else {
                let index = EdgeIndex::new(&next);
                for path in &deep {
                    uncovered(path, &next, &index, spacing, &mut step.ridges);
                }
            }
        }
        step.rings.extend(next);
    }
    step
}

/// Also says whether the new loops run alongside the old ones everywhere.
fn offset(group: &[&Path], distance: f64, spacing: f64) -> (Vec<Path>, bool) {
    if let [only] = group
        && let Some(moved) = wavefront::advance(only, distance)
    {
        return (moved.path.into_iter().collect(), moved.is_parallel);
    }
    // A group of holes lacks the loop around it, so a frame stands in for that.
    let areas = group.iter().map(|path| path.signed_area());
    let outermost = areas.max_by(|a, b| a.abs().total_cmp(&b.abs()));
    let bounds = Bounds::of(group.iter().flat_map(|path| path.points.iter().copied()));
    let frame = (outermost < Some(0.0)).then(|| Path::rectangle(bounds.grown(8.0 * distance)));
    let loops = group.iter().copied().chain(&frame);
    let shapes = Region::offset_loops(loops, -distance, Corner::Sharp).shapes;
    let mut moved: Vec<Path> = shapes
        .into_iter()
        .flat_map(|shape| std::iter::once(shape.outer).chain(shape.holes))
        .filter(|path| bounds.grown(5.0 * distance).contains(path.start()))
        .collect();
    for path in &mut moved {
        path.simplify((spacing / 200.0).min(0.001));
    }
    moved.retain(|path| path.points.len() > 2);
    (moved, false)
}

/// Groups the loops that can meet when each moves by `distance`.
fn neighbours(loops: &[Path], distance: f64) -> Vec<Vec<&Path>> {
    let is_hole: Vec<bool> = loops.iter().map(|path| path.signed_area() < 0.0).collect();
    if !is_hole.contains(&true) {
        return loops.iter().map(|path| vec![path]).collect();
    }
    let index = EdgeIndex::new(loops);
    // A shape without holes shrinks by itself, however near the others are.
    let may_meet = |(i, path): (usize, &Path)| {
        is_hole[i] || {
            let bounds = path.bounds();
            (index.near(bounds)).any(|run| {
                is_hole[run.path]
                    && bounds.contains(loops[run.path].start())
                    && bounds.union(run.bounds) == bounds
            })
        }
    };
    let reach_of = |entry: (usize, &Path)| may_meet(entry).then(|| distance * mitre(entry.1));
    let reach: Vec<Option<f64>> = loops.iter().enumerate().map(reach_of).collect();
    let mut sets = DisjointSets((0..loops.len()).collect());
    for one in index.runs() {
        let Some(own) = reach[one.path] else { continue };
        // The one with the longer reach finds the other.
        for other in index.near(one.bounds.grown(2.0 * own)) {
            if let Some(others) = reach[other.path]
                && (others, other.path) < (own, one.path)
                && sets.find(one.path) != sets.find(other.path)
                && are_within(one, other, loops, own + others)
            {
                sets.unite(one.path, other.path);
            }
        }
    }
    let mut groups = vec![Vec::new(); loops.len()];
    for (i, path) in loops.iter().enumerate() {
        groups[sets.find(i)].push(path);
    }
    groups.retain(|group| !group.is_empty());
    groups
}

/// How much faster than its edges the fastest corner moves that points into the area.
fn mitre(path: &Path) -> f64 {
    let (mut before, mut cosine) = (path.start() - path.points[path.points.len() - 1], 1f64);
    for (from, to) in path.edges() {
        let way = to - from;
        if before.cross(way) < 0.0 {
            cosine = cosine.min(before.dot(way) / (before.dot(before) * way.dot(way)).sqrt());
        }
        before = way;
    }
    // A sharper corner is cut short, and its two new corners lie a little farther out.
    (2.0 / (1.0 + cosine)).sqrt().min(2.25)
}

/// Goes by the edges' rectangles, so it may say yes too soon.
fn are_within(one: Run, other: Run, loops: &[Path], gap: f64) -> bool {
    let bounds = |(_, from, to): (usize, Point, Point)| Bounds::of([from, to]);
    (one.edges(&loops[one.path]))
        .map(|edge| bounds(edge).grown(gap))
        .filter(|near| near.meets(other.bounds))
        .any(|near| (other.edges(&loops[other.path])).any(|edge| near.meets(bounds(edge))))
}

struct DisjointSets(Vec<usize>);

impl DisjointSets {
    fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    fn unite(&mut self, one: usize, other: usize) {
        let (one, other) = (self.find(one), self.find(other));
        self.0[one.max(other)] = one.min(other);
    }
}

/// Adds the parts of the loop `deep` that none of `rings` runs beside.
fn uncovered(deep: &Path, rings: &[Path], index: &EdgeIndex, spacing: f64, ridges: &mut Vec<Path>) {
    let (mut parts, mut covered) = (Vec::<Vec<Point>>::new(), Vec::new());
    for (from, to) in deep.edges() {
        let near = Bounds::of([from, to]).grown(COVER.length() * spacing);
        covered.clear();
        for run in index.near(near) {
            let edges = run.edges(&rings[run.path]);
            covered.extend(
                edges
                    .filter(|&(_, a, b)| near.meets(Bounds::of([a, b])))
                    .filter_map(|(_, a, b)| beside([from, to], [a, b], COVER * spacing)),
            );
        }
        covered.sort_unstable_by(|a: &[f64; 2], b| a[0].total_cmp(&b[0]));
        let mut reached = 0.0;
        for &[start, end] in covered.iter().chain(&[[1.0; 2]]) {
            if start > reached {
                let last = if start < 1.0 {
                    from.lerp(to, start)
                } else {
                    to
                };
                match parts.last_mut() {
                    Some(part) if reached == 0.0 && part.last() == Some(&from) => part.push(last),
                    _ => parts.push(vec![from.lerp(to, reached), last]),
                }
            }
            reached = end.max(reached);
        }
    }
    // The loop's own start is no place for a break.
    if parts.len() > 1 && parts.last().and_then(|last| last.last()) == parts[0].first() {
        let mut last = parts.pop().unwrap_or_default();
        last.extend(&parts[0][1..]);
        parts[0] = last;
    }
    let is_needed =
        |part: &Path| part.length() > RIDGE_DEPTH * spacing || part.start() == part.end();
    ridges.extend(parts.into_iter().map(Path::open).filter(is_needed));
}

/// The shares of a line between which it lies in the rectangle that is `margin` round `edge`.
fn beside([from, to]: [Point; 2], [a, b]: [Point; 2], margin: Point) -> Option<[f64; 2]> {
    let length = a.distance(b);
    let way = (b - a) * (1.0 / length);
    let (mut enter, mut leave) = (0f64, 1f64);
    for (axis, low, high) in [
        (way, -margin.x, length + margin.x),
        (way.left(), -margin.y, margin.y),
    ] {
        let (start, change) = ((from - a).dot(axis), (to - from).dot(axis));
        // Division by zero gives the right infinities for a parallel line.
        let [one, other] = [low, high].map(|side| (side - start) / change);
        (enter, leave) = (enter.max(one.min(other)), leave.min(one.max(other)));
    }
    (enter < leave).then_some([enter, leave])
}
