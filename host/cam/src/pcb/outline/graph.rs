//! Joins the loose lines of an outline layer into loops.
//!
//! Designers draw an outline in pieces: in any order and direction, some twice, with small gaps,
//! and with dimension lines or a title block beside it.

use std::collections::{BTreeSet, HashMap};
use std::f64::consts::TAU;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::geometry::{Path, Point};

/// The widest gap between two lines that is taken for careless drawing.
pub(super) const GAP_MM: f64 = 0.3;

/// The loop round the outside of each connected drawing.
pub(super) fn loops<'a>(lines: impl Iterator<Item = &'a Path>) -> Vec<Path> {
    let mut graph = Graph::of(lines);
    graph.bridge_gaps();
    graph.prune();
    graph.outer_loops()
}

struct Graph {
    points: Vec<Point>,
    neighbours: Vec<BTreeSet<usize>>,
}

impl Graph {
    fn of<'a>(lines: impl Iterator<Item = &'a Path>) -> Self {
        let mut graph = Self {
            points: Vec::new(),
            neighbours: Vec::new(),
        };
        let mut nodes = HashMap::new();
        for ends in lines.flat_map(Path::edges) {
            let [a, b] = [ends.0, ends.1].map(|point| {
                *nodes
                    .entry([point.x, point.y].map(|value| (value * 1e4).round() as i64))
                    .or_insert_with(|| {
                        graph.points.push(point);
                        graph.neighbours.push(BTreeSet::new());
                        graph.points.len() - 1
                    })
            });
            graph.link(a, b);
        }
        graph
    }

    fn link(&mut self, a: usize, b: usize) {
        if a != b {
            self.neighbours[a].insert(b);
            self.neighbours[b].insert(a);
        }
    }

    fn is_loose(&self, node: usize) -> bool {
        self.neighbours[node].len() == 1
    }

    fn loose_ends(&self) -> impl Iterator<Item = usize> {
        (0..self.points.len()).filter(|&node| self.is_loose(node))
    }

    /// Joins loose ends to each other, the closest first, and any that remain to a line near by.
    fn bridge_gaps(&mut self) {
        let entry = |node: usize| GeomWithData::new(<[f64; 2]>::from(self.points[node]), node);
        let ends = RTree::bulk_load(self.loose_ends().map(entry).collect());
        let mut gaps = Vec::new();
        for end in &ends {
            let near = ends
                .nearest_neighbor_iter_with_distance_2(end.geom())
                .take(8)
                .take_while(|near| near.1 <= GAP_MM * GAP_MM);
            gaps.extend(near.map(|(other, square)| (square, end.data, other.data)));
        }
        gaps.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, a, b) in gaps {
            if self.is_loose(a) && self.is_loose(b) {
                self.link(a, b);
            }
        }
        for end in self.loose_ends().take(200).collect::<Vec<_>>() {
            self.join_to_line(end);
        }
    }

    /// Makes a T where the line that ends at `end` meets or overshoots another.
    fn join_to_line(&mut self, end: usize) {
        let at = self.points[end];
        let mut own = BTreeSet::from([end]);
        let mut frontier = vec![end];
        while let Some(node) = frontier.pop() {
            let near = self.neighbours[node]
                .iter()
                .filter(|&&next| self.points[next].distance(at) <= GAP_MM);
            frontier.extend(near.filter(|&&next| own.insert(next)));
        }
        let edges = (0..self.points.len())
            .flat_map(|a| self.neighbours[a].range(a..).map(move |&b| (a, b)));
        let nearest = edges
            .filter(|(a, b)| !own.contains(a) && !own.contains(b))
            .map(|(a, b)| (at.nearest_on(self.points[a], self.points[b]), a, b))
            .min_by(|a, b| a.0.distance(at).total_cmp(&b.0.distance(at)));
        if let Some((foot, a, b)) = nearest.filter(|nearest| nearest.0.distance(at) <= GAP_MM) {
            if let Some(vertex) = [a, b]
                .into_iter()
                .find(|&vertex| self.points[vertex].distance(foot) < 1e-4)
            {
                return self.link(end, vertex);
            }
            self.points[end] = foot;
            self.neighbours[a].remove(&b);
            self.neighbours[b].remove(&a);
            self.link(a, end);
            self.link(end, b);
        }
    }

    fn prune(&mut self) {
        let mut ends: Vec<usize> = self.loose_ends().collect();
        while let Some(end) = ends.pop() {
            if let Some(next) = self.neighbours[end].pop_first() {
                self.neighbours[next].remove(&end);
                ends.extend(self.is_loose(next).then_some(next));
            }
        }
    }

    fn outer_loops(mut self) -> Vec<Path> {
        let mut order: Vec<usize> = (0..self.points.len()).collect();
        order.sort_by(|&a, &b| self.points[a].x.total_cmp(&self.points[b].x));
        let mut loops = Vec::new();
        for leftmost in order {
            loops.extend(self.walk_round(leftmost));
            let mut reached = vec![leftmost];
            while let Some(node) = reached.pop() {
                reached.extend(std::mem::take(&mut self.neighbours[node]));
            }
        }
        loops
    }

    /// Keeps the outside on the right by always taking the sharpest right turn.
    fn walk_round(&self, leftmost: usize) -> Option<Path> {
        let next = |node: usize, came_from: Point| {
            let back = came_from - self.points[node];
            let turn = |other: usize| {
                let out = self.points[other] - self.points[node];
                (back.cross(out).atan2(back.dot(out)) - 1e-9).rem_euclid(TAU)
                    + f64::from(self.points[other] == came_from)
            };
            self.neighbours[node]
                .iter()
                .copied()
                .min_by(|&a, &b| turn(a).total_cmp(&turn(b)))
        };
        let first = (
            leftmost,
            next(leftmost, self.points[leftmost] - Point::new(1.0, 0.0))?,
        );
        let (mut points, mut walked, mut edge) = (Vec::new(), BTreeSet::new(), first);
        while walked.insert(edge) {
            points.push(self.points[edge.0]);
            edge = (edge.1, next(edge.1, self.points[edge.0])?);
        }
        Some(Path::closed(points))
    }
}
