//! Finds where copper lies closer together than the tool is wide.

use std::collections::BTreeMap;

use super::{CHORD_MM, Side, islands};
use crate::geometry::{Bounds, EdgeIndex, Path, Point, Region, Run};

/// Two edges of one loop face each other across a slit, and not merely across a corner, if the
/// way from one to the other along the loop is longer than this many tool widths.
const SLIT_LENGTH: f64 = 20.0;

/// A stretch of gap that the tool cannot enter, so that copper stays in it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gap {
    /// Its narrowest place, in the job's coordinates.
    pub at: Point,
    /// The same place in the Gerber files.
    pub in_design: Point,
    /// Its width there.
    pub width: f64,
    /// Whether it lies between two islands, which it then shorts, or is a slit in one.
    pub shorts: bool,
}

#[derive(Clone, Copy)]
struct Edge {
    from: Point,
    to: Point,
    island: usize,
    ring: usize,
    /// The length of the loop before this edge, and in all.
    along: f64,
    around: f64,
}

/// Successive edges of a loop that are all too close to one other loop.
#[derive(Clone, Copy)]
struct Stretch {
    from: Point,
    to: Point,
    gap: Gap,
}

impl Stretch {
    fn extend(&mut self, next: Self) {
        self.to = next.to;
        if next.gap.width < self.gap.width {
            self.gap = next.gap;
        }
    }
}

/// The narrow gaps of `copper`, shorts first and the narrowest first.
pub(super) fn narrower_than(
    width: f64,
    copper: &Region,
    to_design: impl Fn(Point) -> Point,
) -> Vec<Gap> {
    // Chords of both the copper and the tool's path take their share of a gap.
    let limit = width + 2.0 * CHORD_MM;
    let edges = edges(copper);
    let loops: Vec<Path> = copper.loops().cloned().collect();
    let index = EdgeIndex::new(&loops);
    let mut runs: Vec<Run> = index.runs().collect();
    runs.sort_by_key(|run| (run.path, run.first));
    let convex: Vec<bool> = loops.iter().map(islands::is_convex).collect();
    let mut stretches: BTreeMap<(usize, usize), Vec<Stretch>> = BTreeMap::new();
    for run in runs {
        // A convex loop has no slit.
        let may_face =
            |other: &Run| other.path > run.path || other.path == run.path && !convex[run.path];
        let near: Vec<Run> = index
            .near(run.bounds.grown(limit))
            .filter(may_face)
            .collect();
        let (edges, loops, near) = (&edges, &loops, &near);
        let pairs = run.edges(&loops[run.path]).flat_map(|(own, from, to)| {
            let reach = Bounds::of([from, to]).grown(limit);
            let close = near.iter().filter(move |other| meet(reach, other.bounds));
            close.flat_map(move |other| {
                let later = move |&(theirs, from, to): &(usize, Point, Point)| {
                    (other.path, theirs) > (run.path, own) && meet(reach, Bounds::of([from, to]))
                };
                let theirs = other.edges(&loops[other.path]).filter(later);
                theirs.map(move |(theirs, ..)| (&edges[run.path][own], &edges[other.path][theirs]))
            })
        });
        for (edge, other) in pairs {
            let Some((at, width)) = edge.gap_to(other, limit) else {
                continue;
            };
            let gap = Gap {
                at,
                in_design: to_design(at),
                width,
                shorts: edge.island != other.island,
            };
            let new = Stretch {
                from: edge.from,
                to: edge.to,
                gap,
            };
            let found = stretches.entry((edge.ring, other.ring)).or_default();
            match found
                .last_mut()
                .filter(|last| last.to == new.from || last.to == new.to)
            {
                Some(last) => last.extend(new),
                None => found.push(new),
            }
        }
    }
    let mut gaps = Vec::new();
    for mut found in stretches.into_values() {
        // A stretch that spans the start of its loop was found in two parts.
        if matches!(found[..], [first, .., last] if last.to == first.from) {
            let last = found.remove(found.len() - 1);
            found[0].extend(last);
        }
        gaps.extend(found.into_iter().map(|stretch| stretch.gap));
    }
    gaps.sort_by(|a, b| b.shorts.cmp(&a.shorts).then(a.width.total_cmp(&b.width)));
    gaps
}

/// The first few of a side's `gaps`, worded for the user.
pub(super) fn warnings(side: Side, gaps: &[Gap]) -> Vec<String> {
    const LISTED: usize = 10;
    let warning = |Gap {
                       at,
                       in_design,
                       width,
                       shorts,
                   }: &Gap| {
        let effect = if *shorts {
            "two islands stay joined"
        } else {
            "a slit stays closed"
        };
        format!(
            "{} copper: a gap of {width:.3} mm at X{:.2} Y{:.2} (X{:.2} Y{:.2} in the design) is too narrow for the tool; {effect}",
            side, at.x, at.y, in_design.x, in_design.y
        )
    };
    let mut warnings: Vec<String> = gaps.iter().take(LISTED).map(warning).collect();
    if gaps.len() > LISTED {
        warnings.push(format!(
            "{} more gaps are too narrow; the picture and --json show them all",
            gaps.len() - LISTED
        ));
    }
    warnings
}

fn meet(a: Bounds, b: Bounds) -> bool {
    a.min.x <= b.max.x && b.min.x <= a.max.x && a.min.y <= b.max.y && b.min.y <= a.max.y
}

/// The edges of each loop.
fn edges(copper: &Region) -> Vec<Vec<Edge>> {
    let rings = copper
        .shapes
        .iter()
        .enumerate()
        .flat_map(|(island, shape)| shape.loops().map(move |path| (island, path)));
    let mut edges = Vec::new();
    for (ring, (island, path)) in rings.enumerate() {
        let (mut along, around) = (0.0, path.length());
        edges.push(Vec::with_capacity(path.points.len()));
        for (from, to) in path.edges() {
            edges[ring].push(Edge {
                from,
                to,
                island,
                ring,
                along,
                around,
            });
            along += from.distance(to);
        }
    }
    edges
}

impl Edge {
    /// The middle and the width of the gap between two edges, if it is narrower than `limit`.
    fn gap_to(&self, other: &Self, limit: f64) -> Option<(Point, f64)> {
        // Between two loops of one island lies copper, not a gap.
        if self.island == other.island && self.ring != other.ring {
            return None;
        }
        let ours = [self.from, self.to].map(|end| (end, end.nearest_on(other.from, other.to)));
        let theirs = [other.from, other.to].map(|end| (end.nearest_on(self.from, self.to), end));
        let (here, there) = ours
            .into_iter()
            .chain(theirs)
            .min_by(|a, b| a.0.distance(a.1).total_cmp(&b.0.distance(b.1)))?;
        let width = here.distance(there);
        let is_slit = || {
            let apart =
                (other.along + other.from.distance(there) - self.along - self.from.distance(here))
                    .abs();
            // Copper is on the left of its edges.
            let faces = |edge: &Self, towards: Point| {
                (edge.to - edge.from).cross(towards) < -0.7 * edge.from.distance(edge.to) * width
            };
            apart.min(self.around - apart) > SLIT_LENGTH * limit
                && faces(self, there - here)
                && faces(other, here - there)
        };
        (width < limit && (self.island != other.island || is_slit()))
            .then(|| (here.lerp(there, 0.5), width))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::FillRule;

    fn rectangle(from: [f64; 2], to: [f64; 2]) -> Region {
        Region::rectangle(Bounds::of([from.into(), to.into()]))
    }

    #[test]
    fn each_narrow_place_is_found_once() {
        let pads = [(0.0, 0.0), (0.0, 2.1), (2.3, 0.0), (-2.15, 0.0)]
            .map(|(x, y)| Path::circle(Point::new(x, y), 1.0, CHORD_MM));
        let gaps = narrower_than(0.2, &Region::from_loops(&pads, FillRule::NonZero), |at| at);
        assert_eq!(gaps.len(), 2, "{gaps:?}");
        assert!(
            gaps[0].shorts
                && gaps[0].at.distance(Point::new(0.0, 1.05)) < 1e-3
                && (gaps[0].width - 0.1).abs() < 1e-3
        );
        assert!(gaps[1].at.distance(Point::new(-1.075, 0.0)) < 1e-3);
    }

    #[test]
    fn a_slit_is_a_gap_but_a_thin_track_is_not() {
        let fork =
            rectangle([0.0, 0.0], [10.0, 0.3]).difference(&rectangle([1.0, 0.1], [11.0, 0.2]));
        let gaps = narrower_than(0.15, &fork, |at| at);
        assert!(
            matches!(gaps[..], [Gap { shorts: false, at, .. }] if (at.y - 0.15).abs() < 1e-6),
            "{gaps:?}"
        );
        assert_eq!(
            narrower_than(0.15, &rectangle([0.0, 0.0], [10.0, 0.1]), |at| at),
            []
        );
    }
}
