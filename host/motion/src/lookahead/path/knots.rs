//! Where a bend's spline has its knots.
//!
//! The pieces should all take about the same few milliseconds. Geometry alone gives that: the
//! speed through a turn and the length over which the tolerance lets it spread both go as one
//! over its angle.

use super::node::{Node, Seam};
use crate::vector::{Vector, greater, lesser};

/// A vertex counts if leaving it out misses the path by this share of the tolerance.
const DETAIL: f64 = 0.75;
/// A leg gets a single knot up to this many times the length that its two vertices want.
const SHORT_LEG: f64 = 2.0;
/// How fast the wanted length of pieces may grow with the distance from a sharper vertex.
const SPREAD: f64 = 0.08;

/// How long the pieces are. Each is the best of a search on real jobs.
#[derive(Clone, Copy)]
pub(super) struct Spacing {
    /// Half the piece at a vertex, in tolerances over its turn.
    at_vertex: f64,
    /// The next piece against that one.
    beside: f64,
    /// Each further piece against the one before.
    growth: f64,
}

impl Spacing {
    pub const PARABOLAS: Self = Self {
        at_vertex: 2.0,
        beside: 0.8,
        growth: 1.5,
    };
    pub const CUBICS: Self = Self {
        at_vertex: 3.2,
        beside: 1.2,
        growth: 2.0,
    };
}

/// A vertex that shapes the bend, as opposed to noise and to detail finer than the tolerance.
struct Vertex {
    node: usize,
    /// Half the length of the piece that should be centred on it.
    half: f64,
}

#[derive(Default)]
pub(super) struct Knots {
    vertices: Vec<Vertex>,
    far_side: Vec<f64>,
}

impl Knots {
    /// Fills `knots` with rising distances from the first node to the last.
    pub fn place(
        &mut self,
        nodes: &[Node],
        seams: &[Option<Seam>; 2],
        spacing: Spacing,
        knots: &mut Vec<f64>,
    ) {
        self.simplify(nodes);
        self.size(nodes, seams, spacing.at_vertex);
        knots.clear();
        knots.push(0.0);
        let growth = spacing.growth;
        for pair in self.vertices.windows(2) {
            let [mut low, mut high] =
                [&pair[0], &pair[1]].map(|vertex| nodes[vertex.node].distance);
            let [near, far] = [pair[0].half, pair[1].half];
            if high - low <= SHORT_LEG * (near + far) {
                let [near, far] = [near, far].map(|half| lesser(half, (high - low) / 2.0));
                knots.push(low + (high - low) * near / (near + far));
                continue;
            }
            // Pieces grow away from both vertices, as the speed does.
            (low, high) = (low + near, high - far);
            knots.push(low);
            self.far_side.push(high);
            let [mut near, mut far] = [2.0 * near, 2.0 * far].map(|length| length * spacing.beside);
            while high - low > 2.0 * lesser(near, far) {
                if near <= far {
                    low += near;
                    knots.push(low);
                    near *= growth;
                } else {
                    high -= far;
                    self.far_side.push(high);
                    far *= growth;
                }
            }
            knots.extend(self.far_side.drain(..).rev());
        }
        knots.push(nodes[nodes.len() - 1].distance);
    }

    /// Keeps the vertices of a polygon that is close to the path. Each chord is tested at three
    /// points only: a miss costs time, but the fit is checked everywhere.
    fn simplify(&mut self, nodes: &[Node]) {
        self.vertices.clear();
        self.vertices.push(Vertex { node: 0, half: 0.0 });
        let (mut anchor, mut worst) = (0, 1);
        for end in 2..nodes.len() {
            let (from, to) = (&nodes[anchor], &nodes[end]);
            let tangent = (to.point - from.point) * (1.0 / (to.distance - from.distance));
            let miss = |index: usize| {
                let node = &nodes[index];
                let off = node.point - from.point - tangent * (node.distance - from.distance);
                (off.dot(off), index)
            };
            let mut largest = miss(end - 1);
            if end - anchor > 2 {
                for other in [miss(worst), miss((anchor + end) / 2)] {
                    if other.0 > largest.0 {
                        largest = other;
                    }
                }
            }
            worst = largest.1;
            let allowed = DETAIL * lesser(nodes[worst].leg.tolerance, to.leg.tolerance);
            if largest.0 > allowed * allowed {
                (anchor, worst) = (end - 1, end);
                self.vertices.push(Vertex {
                    node: anchor,
                    half: 0.0,
                });
            }
        }
        self.vertices.push(Vertex {
            node: nodes.len() - 1,
            half: 0.0,
        });
    }

    fn size(&mut self, nodes: &[Node], seams: &[Option<Seam>; 2], scale: f64) {
        let vertices = &mut self.vertices;
        let last = nodes.len() - 1;
        // A start or a stop counts as a turn from no direction at all.
        let [mut before, exit] = seams.map(|seam| seam.map_or(Vector::ZERO, |seam| seam[0]));
        for index in 0..vertices.len() {
            let at = vertices[index].node;
            let after = vertices.get(index + 1).map_or(exit, |next| {
                let (from, to) = (&nodes[at], &nodes[next.node]);
                (to.point - from.point) * (1.0 / (to.distance - from.distance))
            });
            let legs = [at.max(1), (at + 1).min(last)].map(|leg| nodes[leg].leg.tolerance);
            let turn = greater((after - before).norm(), 1e-9);
            vertices[index].half = scale * lesser(legs[0], legs[1]) / turn;
            before = after;
        }
        // The speed cannot leap, so neither should the length of the pieces.
        let count = vertices.len();
        let mut limit = |index: usize, neighbour: usize| {
            let [from, to] = [index, neighbour].map(|vertex| nodes[vertices[vertex].node].distance);
            let most = vertices[neighbour].half + SPREAD * (to - from).abs();
            vertices[index].half = lesser(vertices[index].half, most);
        };
        (1..count).for_each(|index| limit(index, index - 1));
        (1..count).rev().for_each(|index| limit(index - 1, index));
    }
}
