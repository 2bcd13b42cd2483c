//! A triangle mesh with shared vertices, and its soundness.

use std::collections::HashMap;
use std::str::FromStr;

use super::stl;
use crate::error::{Error, Result, positive};

/// Nothing larger is a resin part; its unit must be wrong.
const LARGEST_MM: f64 = 5000.0;

/// A part that is smaller than this every way may be in inches or metres.
const SMALLEST_MM: f64 = 2.0;

/// A right-handed turn about X, Y or Z. As text it is the axis and the degrees, as in `x=90`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Turn {
    axis: usize,
    sin_cos: (f64, f64),
}

impl FromStr for Turn {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let turn = text.split_once('=').and_then(|(axis, degrees)| {
            let degrees = degrees
                .trim()
                .parse()
                .ok()
                .filter(|value: &f64| value.is_finite())?;
            Some(Self {
                axis: (["x", "y", "z"].iter())
                    .position(|name| axis.trim().eq_ignore_ascii_case(name))?,
                sin_cos: degrees.to_radians().sin_cos(),
            })
        });
        turn.ok_or_else(|| "expected an axis and its degrees, as in x=90".into())
    }
}

impl Turn {
    fn apply(&self, mut point: [f64; 3]) -> [f64; 3] {
        let ((sin, cos), a, b) = (self.sin_cos, (self.axis + 1) % 3, (self.axis + 2) % 3);
        (point[a], point[b]) = (
            point[a] * cos - point[b] * sin,
            point[a] * sin + point[b] * cos,
        );
        point
    }
}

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
    /// What the file has that is passed over, or that speaks of another unit.
    pub(super) doubts: Vec<String>,
}

impl Model {
    /// Reads a binary or ASCII STL file whose unit is `scale` millimetres, and turns it by each of
    /// `turns` in order.
    pub fn read(bytes: &[u8], scale: f64, turns: &[Turn]) -> Result<Self> {
        positive("the scale", scale)?;
        let mut doubts = Vec::new();
        let corners = stl::read(bytes, &mut doubts)?;
        let posed = |corner: [f32; 3]| {
            let scaled = corner.map(|value| f64::from(value) * scale);
            turns.iter().fold(scaled, |point, turn| turn.apply(point))
        };
        let along =
            |axis: usize| (corners.iter().flatten()).map(move |&corner| posed(corner)[axis]);
        let low = [0, 1, 2].map(|axis| along(axis).fold(f64::INFINITY, f64::min));
        let size = [0, 1, 2].map(|axis| along(axis).fold(f64::NEG_INFINITY, f64::max) - low[axis]);
        if !size.iter().all(|&side| side <= LARGEST_MM) {
            let [x, y, z] = size;
            return Err(Error::TooLarge(format!(
                "the model measures {x:.3e} x {y:.3e} x {z:.3e} mm; if its unit is not the millimetre, give --scale"
            )));
        }
        match stl::stated_unit(bytes) {
            _ if scale != 1.0 => {}
            Some((unit, factor)) => doubts.push(format!(
                "the file says that it is in {unit}, but is read in millimetres; use --scale {factor}"
            )),
            None if size.iter().all(|&side| side < SMALLEST_MM) => doubts.push(format!(
                "the model is under {SMALLEST_MM} mm every way; if its unit is not the millimetre, give --scale"
            )),
            None => {}
        }
        let origin = [low[0] + size[0] / 2.0, low[1] + size[1] / 2.0, low[2]];
        let (mut vertices, mut numbers) = (Vec::new(), HashMap::new());
        let mut number = |corner: [f32; 3]| {
            let at = posed(corner);
            let at: [f64; 3] = std::array::from_fn(|axis| at[axis] - origin[axis]);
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
            doubts,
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
