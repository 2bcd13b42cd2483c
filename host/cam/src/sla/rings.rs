//! Rings that follow an area's edges inwards, until they cover it.

use super::mitre::offset;
use crate::error::{Error, Result};
use crate::geometry::{Corner, Path, Region, Shape};

/// The most rings from an edge to the middle.
const DEEPEST: f64 = 20_000.0;

/// What the rings must cover.
#[derive(Clone, Copy)]
pub(crate) enum Cover {
    /// No ridge stays bare. Specks in corners may, since light spreads.
    Ridges,
    /// A tool of this radius leaves nothing at all.
    All(f64),
}

/// The edges of `shape`, the outer one first, and then rings `pitch` apart up to its middle.
pub(crate) fn rings(shape: &Shape, pitch: f64, cover: Cover) -> Result<Vec<Path>> {
    let size = shape.outer.bounds().size();
    if size.x.min(size.y) / 2.0 > DEEPEST * pitch {
        return Err(Error::TooLarge(format!(
            "lines {pitch} mm apart are too close to fill an area of {:.0} x {:.0} mm",
            size.x, size.y
        )));
    }
    // Only the edge shapes the part. The cost of an offset grows with its vertices, so the rings
    // inside are coarse.
    let tolerance = pitch
        / if matches!(cover, Cover::Ridges) {
            10.0
        } else {
            50.0
        };
    let mut rings: Vec<Path> = shape.loops().cloned().collect();
    let mut waiting = match cover {
        Cover::Ridges => tidied(shape.clone().into(), tolerance).shapes,
        Cover::All(_) => vec![shape.clone()],
    };
    while let Some(level) = waiting.pop().map(Region::from) {
        let next = tidied(offset(&level, -pitch), tolerance);
        // Rings from opposite sides can end almost two pitches apart.
        let bare = match cover {
            Cover::Ridges if is_even_band(&level, &next, pitch) => Region::default(),
            Cover::Ridges => {
                let middle = offset(&level, -0.65 * pitch);
                let mut bare = if next.is_empty() {
                    middle
                } else {
                    middle.difference(&offset(&next, 0.65 * pitch))
                };
                bare.shapes
                    .retain(|piece| piece.outer.length() > 2.0 * pitch);
                bare
            }
            Cover::All(radius) => {
                let round = Corner::Round(0.02 * radius);
                level
                    .offset(-0.95 * radius, round)
                    .difference(&next.offset(0.95 * radius, round))
            }
        };
        rings.extend(next.loops().cloned());
        rings.extend(tidied(bare, tolerance / 8.0).loops().cloned());
        waiting.extend(next.shapes);
    }
    Ok(rings)
}

/// Whether no ridge has vanished between two levels, which would shorten the rings by far more
/// than their corners do.
fn is_even_band(outer: &Region, inner: &Region, pitch: f64) -> bool {
    let [long, short] = [outer, inner].map(|level| level.loops().map(Path::length).sum::<f64>());
    let same_loops = outer.loops().count() == inner.loops().count();
    let corners = 8.0 * pitch * (2.0 - outer.loops().count() as f64);
    same_loops && long - short < corners + 6.0 * pitch
}

/// Drops the vertices that matter less than `tolerance`, and the loops that then have no area.
pub(crate) fn tidied(mut region: Region, tolerance: f64) -> Region {
    region.loops_mut().for_each(|edge| edge.simplify(tolerance));
    region.shapes.retain(|shape| shape.outer.points.len() > 2);
    region
        .shapes
        .iter_mut()
        .for_each(|shape| shape.holes.retain(|hole| hole.points.len() > 2));
    region
}
