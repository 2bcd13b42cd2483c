//! The outlines of DXF entities, in each entity's own coordinates.

use super::records::Record;
use crate::drawing::curves::{bulged, nurbs, through};
use crate::drawing::{MOST_POINTS, check_reach};
use crate::geometry::{Affine, Path, Point};
use crate::order::enclosing;
use std::f64::consts::TAU;
use std::iter::successors;

/// The entity's own plane as seen from above. A mirrored entity has its normal pointing down,
/// which by the format's "arbitrary axis" rule turns its X axis round.
pub(super) fn plane(entity: Record<'_>) -> Affine {
    Affine::scale(
        if entity.number_or(230, 1.0) < 0.0 {
            -1.0
        } else {
            1.0
        },
        1.0,
    )
}

pub(super) fn line(entity: Record<'_>) -> Path {
    Path::line(entity.point(10), entity.point(11))
}

/// Anticlockwise from one angle to the other. Equal angles are a whole turn.
fn sweep(from: f64, to: f64) -> f64 {
    let sweep = (to - from).rem_euclid(TAU);
    if sweep < 1e-9 || (to - from - TAU).abs() < 1e-5 {
        TAU
    } else {
        sweep
    }
}

/// An ARC, or a CIRCLE, which has no angles.
pub(super) fn arc(entity: Record<'_>, tolerance: f64) -> Path {
    let [from, to] = [50, 51].map(|code| entity.number(code).to_radians());
    Path::arc(
        entity.point(10),
        entity.number(40),
        from,
        sweep(from, to),
        tolerance,
    )
}

/// `ratio` is negative for an ellipse that runs clockwise.
fn elliptic(centre: Point, major: Point, ratio: f64, [from, to]: [f64; 2], tolerance: f64) -> Path {
    let shape = Affine::place(centre, major).after(Affine::scale(1.0, ratio));
    let mut path = Path::arc(
        Point::default(),
        1.0,
        from,
        sweep(from, to),
        tolerance / shape.stretch(),
    );
    path.transform(|point| shape.point(point));
    path
}

pub(super) fn ellipse(entity: Record<'_>, tolerance: f64) -> Path {
    let ratio = entity.number_or(40, 1.0) * plane(entity).determinant();
    elliptic(
        entity.point(10),
        entity.point(11),
        ratio,
        [entity.number(41), entity.number(42)],
        tolerance,
    )
}

pub(super) fn polyline<'a>(
    vertices: impl Iterator<Item = Record<'a>>,
    closed: bool,
    tolerance: f64,
) -> Path {
    let vertices: Vec<_> = vertices
        .map(|vertex| (vertex.point(10), vertex.number(42)))
        .collect();
    bulged(&vertices, closed, tolerance)
}

/// The codes of degree and weights differ between a SPLINE and the edge of a HATCH.
pub(super) fn spline(
    entity: Record<'_>,
    [degree, weight]: [u16; 2],
    closed: bool,
    tolerance: f64,
) -> Option<Path> {
    let controls = entity.points(10);
    if controls.is_empty() {
        let mut fit = entity.points(11);
        fit.extend(fit.first().copied().filter(|_| closed));
        let unit =
            |tangent: Point| (tangent.length() > 0.0).then(|| tangent * (1.0 / tangent.length()));
        let round = (closed && fit.len() > 3)
            .then(|| fit[1] - fit[fit.len() - 2])
            .and_then(unit);
        return Some(through(
            &fit,
            [12, 13].map(|code| unit(entity.point(code)).or(round)),
            tolerance,
        ));
    }
    let weights = entity
        .all(weight)
        .map(|pair| pair.number)
        .chain(std::iter::repeat(1.0));
    let knots: Vec<f64> = entity.all(40).map(|pair| pair.number).collect();
    // Some writers leave the degree out, as the number of knots implies it.
    let implied = knots.len().saturating_sub(controls.len() + 1);
    nurbs(
        entity.number_or(degree, implied as f64) as usize,
        &knots,
        &controls.into_iter().zip(weights).collect::<Vec<_>>(),
        tolerance,
    )
}

/// A SOLID's corners are listed in a zigzag.
pub(super) fn solid(entity: Record<'_>) -> Path {
    let corners = [10, 11, 13, 12]
        .into_iter()
        .filter(|&code| entity.text(code).is_some());
    Path::closed(corners.map(|code| entity.point(code)).collect())
}

/// The loops round a HATCH.
pub(super) fn hatch(entity: Record<'_>, tolerance: f64) -> Option<Vec<Path>> {
    const IS_POLYLINE: i64 = 2;
    let (mut loops, mut count) = (Vec::new(), 0);
    // The pattern and the seed points follow the boundaries, and use the same codes.
    for boundary in entity.until(75).split(92) {
        let mut points = Vec::new();
        if boundary.integer(92) & IS_POLYLINE != 0 {
            points = polyline(boundary.split(10), true, tolerance).points;
        } else {
            for edge in boundary.split(72) {
                points.extend(hatch_edge(edge, tolerance)?.points);
                if points.len() > MOST_POINTS {
                    break;
                }
            }
        }
        count += points.len();
        loops.push(Path::closed(points));
        if count > MOST_POINTS {
            break;
        }
    }
    // The styles "outer" and "ignore" fill only down to the first islands, or over all of them.
    let deepest = match entity.integer(75) {
        1 => 1,
        2 => 0,
        _ => return Some(loops),
    };
    loops.retain(|edge| edge.points.len() > 2);
    if loops.iter().any(|edge| check_reach(edge).is_err()) {
        return Some(loops);
    }
    let parents = enclosing(&loops);
    let mut depths =
        (parents.iter()).map(|&parent| successors(parent, |&i| parents[i]).take(2).count());
    loops.retain(|_| depths.next() <= Some(deepest));
    Some(loops)
}

fn hatch_edge(edge: Record<'_>, tolerance: f64) -> Option<Path> {
    // A clockwise edge has its angles measured clockwise too.
    let hand = if edge.number_or(73, 1.0) == 0.0 {
        -1.0
    } else {
        1.0
    };
    let angles = [50, 51].map(|code| edge.number(code).to_radians());
    Some(match edge.integer(72) {
        1 => line(edge),
        2 => elliptic(
            edge.point(10),
            Point::new(edge.number(40), 0.0),
            hand,
            angles,
            tolerance,
        ),
        3 => {
            // Unlike an ELLIPSE's, these are true angles and not parameters.
            let ratio = edge.number(40);
            let parameters = angles.map(|angle| angle.sin().atan2(angle.cos() * ratio));
            elliptic(
                edge.point(10),
                edge.point(11),
                ratio * hand,
                parameters,
                tolerance,
            )
        }
        4 => spline(edge, [94, 42], false, tolerance)?,
        _ => return None,
    })
}
