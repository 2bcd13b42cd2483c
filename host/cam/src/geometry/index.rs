//! Finding the edges of many paths that lie near a place.

use super::{Bounds, Path, Point};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

/// Edges are indexed in runs of this many, which keeps the tree small and quick to build.
const RUN: usize = 32;

/// Neighbouring edges of one path.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    /// The index of the path.
    pub path: usize,
    /// The index of the first edge.
    pub first: usize,
    pub bounds: Bounds,
}

impl Run {
    /// The runs of a closed path.
    pub fn all(index: usize, path: &Path) -> impl Iterator<Item = Self> {
        (0..path.points.len()).step_by(RUN).map(move |first| {
            let ends = Self::edges_from(first, path).map(|(_, _, end)| end);
            Self {
                path: index,
                first,
                bounds: Bounds::of(ends).with(path.points[first]),
            }
        })
    }

    /// Each edge's index, start and end. `path` is the one that the run was made from.
    pub fn edges(self, path: &Path) -> impl Iterator<Item = (usize, Point, Point)> {
        Self::edges_from(self.first, path)
    }

    fn edges_from(first: usize, path: &Path) -> impl Iterator<Item = (usize, Point, Point)> {
        let points = &path.points;
        (first..points.len().min(first + RUN))
            .map(move |i| (i, points[i], *points.get(i + 1).unwrap_or(&points[0])))
    }
}

/// The runs of some closed paths, by place.
pub(crate) struct EdgeIndex(RTree<GeomWithData<Rectangle<[f64; 2]>, Run>>);

impl EdgeIndex {
    pub fn new(paths: &[Path]) -> Self {
        let runs = (paths.iter().enumerate()).flat_map(|(index, path)| Run::all(index, path));
        let entry = |run: Run| GeomWithData::new(Rectangle::from_aabb(envelope(run.bounds)), run);
        Self(RTree::bulk_load(runs.map(entry).collect()))
    }

    pub fn runs(&self) -> impl Iterator<Item = Run> {
        self.0.iter().map(|entry| entry.data)
    }

    /// The runs whose rectangles meet `bounds`.
    pub fn near(&self, bounds: Bounds) -> impl Iterator<Item = Run> {
        (self.0.locate_in_envelope_intersecting(&envelope(bounds))).map(|entry| entry.data)
    }
}

fn envelope(bounds: Bounds) -> AABB<[f64; 2]> {
    AABB::from_corners(bounds.min.into(), bounds.max.into())
}
