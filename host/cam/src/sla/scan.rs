//! The strokes that cure one layer.

use super::mitre::offset;
use super::{Fill, Scanner, rings, spiral};
use crate::Result;
use crate::fill::hatch;
use crate::geometry::{Path, Point, Region};
use crate::order::short_travel;

/// The strokes of one layer, each with one opening of the shutter.
#[derive(Default)]
pub(super) struct Strokes {
    pub paths: Vec<Path>,
    /// A place where the layer is thinner than the spot, and so comes out too thick.
    pub thin: Option<Point>,
}

pub(super) fn strokes(region: &Region, scanner: &Scanner, layer: usize) -> Result<Strokes> {
    let (reach, thin) = spot_centres(region, scanner.spot / 2.0);
    let mut paths = Vec::new();
    for shape in &reach.shapes {
        if scanner.fill == Fill::Hatch {
            paths.extend(shape.loops().cloned());
            let inside = offset(&Region::from(shape.clone()), -scanner.pitch / 2.0);
            let lines = hatch(&inside, scanner.pitch, [45.0, 135.0][layer % 2])?;
            paths.extend(short_travel(lines, shape.outer.start()));
            continue;
        }
        let mut rings = rings::rings(shape, scanner.pitch, rings::Cover::Ridges)?;
        rings.iter_mut().for_each(Path::reverse);
        match scanner.fill {
            Fill::Spiral => paths.push(spiral::join(shape, &rings, scanner.pitch)),
            _ => paths.append(&mut rings),
        }
    }
    paths.retain(|path| path.points.len() > 1);
    Ok(Strokes { paths, thin })
}

/// Where the middle of the spot may go: half a spot inside the edge, and along any wall that is
/// too thin for that. A thick wall is better than a missing one.
fn spot_centres(region: &Region, radius: f64) -> (Region, Option<Point>) {
    let inset = rings::tidied(offset(region, -radius), radius / 25.0);
    let mut missed = region.difference(&offset(&inset, 1.1 * radius));
    // The tip of a corner is no wall, but the smallest island may be the root of a whole feature.
    missed.shapes.retain(|piece| {
        let bounds = piece.outer.bounds();
        let is_island = || {
            region
                .shapes
                .iter()
                .any(|shape| shape.outer.bounds().centre().distance(bounds.centre()) < 1e-4)
        };
        bounds.size().length() > 4.0 * radius || is_island()
    });
    let Some(first) = missed.shapes.first() else {
        return (inset, None);
    };
    let walls = offset(&missed, 1.3 * radius).intersection(region);
    (inset.union(&walls), Some(first.outer.bounds().centre()))
}
