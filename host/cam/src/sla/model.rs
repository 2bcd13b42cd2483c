//! A triangle mesh with shared vertices, and its soundness.

use std::collections::HashMap;

use super::stl;
use crate::error::{Error, Result, positive};

/// Nothing larger is a resin part; its unit must be wrong.
const LARGEST_MM: f64 = 5000.0;

/// A part, centred on X0 Y0 and standing on Z0.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) vertices: Vec<[f64; 3]>,
    pub(super) triangles: Vec<[u32; 3]>,
    size: [f64; 3],
    /// The middle of each edge at the rim of an opening.
    pub(super) open_edges: Vec<[f64; 3]>,
    /// Edges whose triangles disagree about which side is outside.
    pub(super) flipped_edges: usize,
}

impl Model {
    /// Reads a binary or ASCII STL file whose unit is `scale` millimetres.
    pub fn read(bytes: &[u8], scale: f64) -> Result<Self> {
        positive("the scale", scale)?;
        let corners = stl::read(bytes)?;
        let along = |axis: usize| {
            corners
                .iter()
                .flatten()
                .map(move |corner| f64::from(corner[axis]) * scale)
        };
        let low = [0, 1, 2].map(|axis| along(axis).fold(f64::INFINITY, f64::min));
        let size = [0, 1, 2].map(|axis| along(axis).fold(f64::NEG_INFINITY, f64::max) - low[axis]);
        if !size.iter().all(|&side| side <= LARGEST_MM) {
            let [x, y, z] = size;
            return Err(Error::TooLarge(format!(
                "the model measures {x:.3e} x {y:.3e} x {z:.3e} mm; if its unit is not the millimetre, give --scale"
            )));
        }
        let origin = [low[0] + size[0] / 2.0, low[1] + size[1] / 2.0, low[2]];
        let (mut vertices, mut numbers) = (Vec::new(), HashMap::new());
        let mut number = |corner: [f32; 3]| {
            let at: [f64; 3] =
                std::array::from_fn(|axis| f64::from(corner[axis]) * scale - origin[axis]);
            // Corners within 10 nm are one vertex: exporters write 0, -0 and 1e-16 for the same.
            *numbers
                .entry(corner.map(|value| (f64::from(value) * scale * 1e5).round() as i64))
                .or_insert_with(|| {
                    vertices.push(at);
                    vertices.len() as u32 - 1
                })
        };
        let triangles = corners.iter().map(|triangle| triangle.map(&mut number));
        let triangles = triangles
            .filter(|[a, b, c]| a != b && b != c && c != a)
            .collect();
        let mut model = Self {
            vertices,
            triangles,
            size,
            open_edges: Vec::new(),
            flipped_edges: 0,
        };
        model.inspect_edges();
        Ok(model)
    }

    /// Width, depth and height.
    pub fn size(&self) -> [f64; 3] {
        self.size
    }

    /// How many triangles it has.
    pub fn triangles(&self) -> usize {
        self.triangles.len()
    }

    /// In a closed mesh every edge is run as often one way as the other.
    fn inspect_edges(&mut self) {
        let edges = self
            .triangles
            .iter()
            .flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]);
        let mut edges: Vec<_> = edges
            .map(|(from, to)| ([from.min(to), from.max(to)], from < to))
            .collect();
        edges.sort_unstable();
        for uses in edges.chunk_by(|a, b| a.0 == b.0) {
            if uses.len() % 2 == 1 {
                let [a, b] = uses[0].0.map(|vertex| self.vertices[vertex as usize]);
                self.open_edges
                    .push(std::array::from_fn(|axis| a[axis].midpoint(b[axis])));
            } else if 2 * uses.iter().filter(|edge| edge.1).count() != uses.len() {
                self.flipped_edges += 1;
            }
        }
    }
}
