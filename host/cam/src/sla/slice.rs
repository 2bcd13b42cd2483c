//! Cuts a mesh into layers, each through its middle.

use std::collections::HashMap;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::Model;
use super::rings::tidied;
use crate::geometry::{FillRule, Path, Point, Region};

/// Vertices that change an outline by less than this are dropped.
const DETAIL_MM: f64 = 0.001;

/// The two vertices of a mesh edge, the lower one first.
type Edge = [u32; 2];

/// Yields the cross-sections from the bottom up.
pub(super) struct Slicer<'a> {
    model: &'a Model,
    thickness: f64,
    next: usize,
    /// Triangles that the plane has not reached, the lowest last.
    waiting: Vec<[u32; 3]>,
    /// Triangles that the plane may still cut.
    active: Vec<[u32; 3]>,
}

impl Model {
    /// The number of layers whose middle is inside the part.
    pub(super) fn layer_count(&self, thickness: f64) -> usize {
        (self.size()[2] / thickness - 0.5 - 1e-6).ceil() as usize
    }

    pub(super) fn slices(&self, thickness: f64) -> Slicer<'_> {
        let mut waiting = self.triangles.clone();
        waiting.sort_by(|a, b| self.bottom(b).total_cmp(&self.bottom(a)));
        Slicer {
            model: self,
            thickness,
            next: 0,
            waiting,
            active: Vec::new(),
        }
    }

    /// Where a top and a bottom face both lie between two planes, by the number of the layer above
    /// them. Unless one of the two layers covers it, such an area is in neither.
    pub(super) fn between_planes(&self, thickness: f64) -> HashMap<usize, Region> {
        let mut faces: HashMap<usize, [Vec<[u32; 3]>; 2]> = HashMap::new();
        let outline = |triangle: &[u32; 3]| {
            let corners = triangle.map(|vertex| self.vertices[vertex as usize]);
            Path::closed(corners.map(|[x, y, _]| Point::new(x, y)).into())
        };
        for triangle in &self.triangles {
            let [a, b, c] =
                triangle.map(|vertex| (self.height(vertex) / thickness + 0.5).ceil() as usize);
            if a == b && b == c {
                let is_top = outline(triangle).signed_area() > 0.0;
                faces.entry(a).or_default()[usize::from(is_top)].push(*triangle);
            }
        }
        let area = |triangles: &Vec<[u32; 3]>| {
            Region::from_loops(
                &triangles.iter().map(outline).collect::<Vec<_>>(),
                FillRule::NonZero,
            )
        };
        faces.retain(|_, sides| sides.iter().all(|side| !side.is_empty()));
        let both = faces
            .iter()
            .map(|(&layer, [bottom, top])| (layer, area(bottom).intersection(&area(top))));
        both.filter(|found| !found.1.is_empty()).collect()
    }

    fn height(&self, vertex: u32) -> f64 {
        self.vertices[vertex as usize][2]
    }

    fn bottom(&self, triangle: &[u32; 3]) -> f64 {
        triangle
            .iter()
            .map(|&vertex| self.height(vertex))
            .fold(f64::INFINITY, f64::min)
    }

    fn crossing(&self, edge: Edge, z: f64) -> Point {
        let [low, high] = edge.map(|vertex| self.vertices[vertex as usize]);
        Point::new(low[0], low[1]).lerp(
            Point::new(high[0], high[1]),
            (z - low[2]) / (high[2] - low[2]),
        )
    }

    /// The edges where the plane enters and leaves a triangle, with the solid on its left.
    /// A vertex in the plane counts as below it, so there is no special case.
    fn cut(&self, &[a, b, c]: &[u32; 3], z: f64) -> Option<[Edge; 2]> {
        let edges = [[a, b], [b, c], [c, a]];
        let rises = |[from, to]: [u32; 2]| self.height(from) <= z && self.height(to) > z;
        let falling = edges
            .into_iter()
            .map(|[from, to]| [to, from])
            .find(|&edge| rises(edge))?;
        Some([falling, edges.into_iter().find(|&edge| rises(edge))?])
    }
}

impl Iterator for Slicer<'_> {
    type Item = Region;

    fn next(&mut self) -> Option<Region> {
        let model = self.model;
        if self.next >= model.layer_count(self.thickness) {
            return None;
        }
        let z = (self.next as f64 + 0.5) * self.thickness;
        self.next += 1;
        while let Some(triangle) = self.waiting.pop_if(|triangle| model.bottom(triangle) <= z) {
            self.active.push(triangle);
        }
        let mut cuts = Vec::with_capacity(self.active.len());
        self.active
            .retain(|triangle| model.cut(triangle, z).map(|cut| cuts.push(cut)).is_some());

        let (mut loops, mut open) = (Vec::new(), Vec::new());
        for chain in chains(&cuts) {
            let points = chain.iter().map(|&edge| model.crossing(edge, z)).collect();
            if chain.first() == chain.last() {
                loops.push(Path::closed(points))
            } else {
                open.push(points)
            }
        }
        loops.extend(close_gaps(open));
        loops
            .iter_mut()
            .for_each(|edge| edge.simplify(DETAIL_MM / 10.0));
        // Winding makes overlapping bodies one solid, but only if it can be trusted.
        let rule = if model.flipped_edges == 0 {
            FillRule::NonZero
        } else {
            FillRule::EvenOdd
        };
        Some(tidied(Region::from_loops(&loops, rule), DETAIL_MM))
    }
}

/// Joins cuts at the mesh edges that they share. A closed chain repeats its first edge.
fn chains(cuts: &[[Edge; 2]]) -> Vec<Vec<Edge>> {
    let mut ends: HashMap<Edge, Vec<usize>> = HashMap::with_capacity(cuts.len());
    for (index, cut) in cuts.iter().enumerate() {
        cut.iter()
            .for_each(|&edge| ends.entry(edge).or_default().push(index));
    }
    let mut used = vec![false; cuts.len()];
    let mut chains = Vec::new();
    for first in 0..cuts.len() {
        if std::mem::replace(&mut used[first], true) {
            continue;
        }
        let mut chain = cuts[first].to_vec();
        // Forwards, then backwards. A flipped triangle is taken only if there is no other.
        for near in [0, 1] {
            while let Some(&tip) = chain.last().filter(|&&tip| tip != chain[0]) {
                let free = ends[&tip].iter().filter(|&&index| !used[index]);
                let Some(&next) = free.min_by_key(|&&index| cuts[index][near] != tip) else {
                    break;
                };
                used[next] = true;
                chain.push(cuts[next][usize::from(cuts[next][0] == tip)]);
            }
            chain.reverse();
        }
        chains.push(chain);
    }
    chains
}

/// Closes the outlines of an open mesh by leading each loose end to the nearest loose start.
fn close_gaps(mut pieces: Vec<Vec<Point>>) -> Vec<Path> {
    let starts = pieces
        .iter()
        .enumerate()
        .map(|(index, piece)| GeomWithData::new(<[f64; 2]>::from(piece[0]), index));
    let mut starts = RTree::bulk_load(starts.collect());
    let mut loops = Vec::new();
    for first in 0..pieces.len() {
        let mut points = std::mem::take(&mut pieces[first]);
        while let Some(&tip) = points.last() {
            match starts.pop_nearest_neighbor(&tip.into()) {
                Some(next) if next.data != first => points.append(&mut pieces[next.data]),
                _ => loops.push(Path::closed(std::mem::take(&mut points))),
            }
        }
    }
    loops
}
