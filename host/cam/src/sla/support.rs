//! Finds parts of a layer that have nothing to stick to.

use crate::geometry::{Point, Region, Shape};

/// A piece of a layer that does not touch the layer before, and would float away.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Island {
    /// The layer, from 1.
    pub layer: usize,
    /// The middle of the piece.
    pub at: Point,
    /// Its area in square millimetres.
    pub area: f64,
}

pub(super) fn islands(layer: usize, region: &Region, below: &Region) -> Vec<Island> {
    let island = |shape: &Shape| Island {
        layer,
        at: shape.outer.bounds().centre(),
        area: Region::from(shape.clone()).area(),
    };
    region
        .shapes
        .iter()
        .filter(|shape| !rests_on(shape, below))
        .map(island)
        .collect()
}

fn rests_on(shape: &Shape, below: &Region) -> bool {
    let piece = Region::from(shape.clone());
    // A point just inside an edge nearly always settles it, at a fraction of a boolean's cost.
    let step = shape.outer.points.len() / 4 + 1;
    let mut samples = shape.outer.edges().step_by(step).map(|(a, b)| {
        let along = (b - a) * (0.01 / a.distance(b));
        a.lerp(b, 0.5) + Point::new(-along.y, along.x)
    });
    samples.any(|point| below.contains(point) && piece.contains(point))
        || piece.intersection(below).area() > 1e-8
}
