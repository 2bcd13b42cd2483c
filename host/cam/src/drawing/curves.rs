//! Curves as chords.

use crate::geometry::{Path, Point};
use kurbo::{CubicBez, ParamCurve, PathEl, QuadBez};

/// Every subpath as chords. It stops once there are more points than any drawing may have.
pub(super) fn flatten(elements: impl Iterator<Item = PathEl>, tolerance: f64) -> Vec<Path> {
    let (mut paths, mut count) = (Vec::<Path>::new(), 0);
    for element in elements {
        if let PathEl::MoveTo(start) = element {
            paths.push(Path::open(vec![start.into()]));
        }
        let Some(path) = paths.last_mut().filter(|_| count <= super::MOST_POINTS) else {
            break;
        };
        let points = &mut path.points;
        let (before, from) = (points.len(), kurbo::Point::from(points[points.len() - 1]));
        match element {
            PathEl::MoveTo(_) => {}
            PathEl::LineTo(to) => points.push(to.into()),
            PathEl::QuadTo(a, to) => cubic(points, QuadBez::new(from, a, to).raise(), tolerance),
            PathEl::CurveTo(a, b, to) => cubic(points, CubicBez::new(from, a, b, to), tolerance),
            PathEl::ClosePath => path.closed = true,
        }
        count += path.points.len() - before;
    }
    paths
}

/// Appends a cubic Bézier curve, without its start.
///
/// `kurbo::flatten` sets no limit on its chords, and its tolerance is an estimate. Wang's bound on
/// chords of equal parameter always holds.
fn cubic(points: &mut Vec<Point>, curve: CubicBez, tolerance: f64) {
    let [a, b, c, d] = [curve.p0, curve.p1, curve.p2, curve.p3].map(Point::from);
    let bend = (a + c - b * 2.0).length().max((b + d - c * 2.0).length());
    let chords = (0.75 * bend / tolerance).sqrt().ceil().clamp(1.0, 4096.0);
    points.extend((1..chords as u32).map(|i| Point::from(curve.eval(f64::from(i) / chords))));
    points.push(d);
}

/// A polyline whose edges are arcs. A vertex's bulge is the tangent of a quarter of the angle of
/// the edge that leaves it.
pub(super) fn bulged(vertices: &[(Point, f64)], closed: bool, tolerance: f64) -> Path {
    let mut points = Vec::new();
    for (i, &(from, bulge)) in vertices.iter().enumerate() {
        points.push(from);
        let next = vertices.get(i + 1).or(vertices.first().filter(|_| closed));
        if let Some(&(to, _)) = next.filter(|(to, _)| bulge.abs() * from.distance(*to) > tolerance)
        {
            let left = (to - from).left();
            let centre = from.lerp(to, 0.5) + left * ((1.0 / bulge - bulge) / 4.0);
            let spoke = from - centre;
            let arc = Path::arc(
                centre,
                spoke.length(),
                spoke.y.atan2(spoke.x),
                4.0 * bulge.atan(),
                tolerance,
            )
            .points;
            points.extend(&arc[1..arc.len() - 1]);
        }
        if points.len() > super::MOST_POINTS {
            break;
        }
    }
    Path { points, closed }
}

/// A rational B-spline, or nothing if its knots do not suit its control points.
pub(super) fn nurbs(
    degree: usize,
    knots: &[f64],
    controls: &[(Point, f64)],
    tolerance: f64,
) -> Option<Path> {
    let sound = (1..=15).contains(&degree)
        && controls.len() > degree
        && knots.len() == controls.len() + degree + 1
        && knots.is_sorted()
        && controls.iter().all(|&(_, weight)| weight > 0.0);
    if !sound {
        return None;
    }
    let mut points = Vec::new();
    for span in (degree..controls.len()).filter(|&span| knots[span] < knots[span + 1]) {
        let at = |share: f64| {
            let t = knots[span] + (knots[span + 1] - knots[span]) * share;
            de_boor(&knots[span - degree..], &controls[span - degree..=span], t)
        };
        points.push(at(0.0));
        // Quarters first, because the middle of an S-shaped span lies on its chord.
        for quarter in [0.0, 0.25, 0.5, 0.75] {
            subdivide(&mut points, &at, [quarter, quarter + 0.25], tolerance / 2.0);
        }
        if points.len() > super::MOST_POINTS {
            break;
        }
    }
    let mut path = Path::open(points);
    path.simplify(tolerance / 4.0);
    Some(path)
}

fn de_boor(knots: &[f64], controls: &[(Point, f64)], t: f64) -> Point {
    let degree = controls.len() - 1;
    let mut weighted: Vec<_> = controls
        .iter()
        .map(|&(point, weight)| (point * weight, weight))
        .collect();
    for round in 1..=degree {
        for i in (round..=degree).rev() {
            let share = (t - knots[i]) / (knots[i + 1 + degree - round] - knots[i]);
            let (before, here) = (weighted[i - 1], weighted[i]);
            weighted[i] = (
                before.0.lerp(here.0, share),
                before.1 + (here.1 - before.1) * share,
            );
        }
    }
    weighted[degree].0 * (1.0 / weighted[degree].1)
}

fn subdivide(
    points: &mut Vec<Point>,
    at: &impl Fn(f64) -> Point,
    [from, to]: [f64; 2],
    tolerance: f64,
) {
    let (half, end) = (from.midpoint(to), at(to));
    let middle = at(half);
    if to - from > 1e-3
        && middle.distance(middle.nearest_on(points[points.len() - 1], end)) > tolerance
    {
        subdivide(points, at, [from, half], tolerance);
        subdivide(points, at, [half, to], tolerance);
    } else {
        points.push(end);
    }
}

/// The cubic spline through `fit` over chord length, as CAD programs draw it. An end without a
/// tangent is straight.
pub(super) fn through(fit: &[Point], tangents: [Option<Point>; 2], tolerance: f64) -> Path {
    let mut fit = fit.to_vec();
    fit.dedup();
    if fit.len() < 2 {
        return Path::open(fit);
    }
    let chords: Vec<f64> = fit
        .windows(2)
        .map(|pair| pair[0].distance(pair[1]))
        .collect();
    let slope = |i: usize| (fit[i + 1] - fit[i]) * (1.0 / chords[i]);
    // Equal curvature at each point gives a tridiagonal system for the derivatives.
    let last = chords.len();
    let row = |i: usize| match (i, tangents) {
        (0, [Some(tangent), _]) => (0.0, 1.0, 0.0, tangent),
        (0, _) => (0.0, 2.0, 1.0, slope(0) * 3.0),
        (_, [_, Some(tangent)]) if i == last => (0.0, 1.0, 0.0, tangent),
        _ if i == last => (1.0, 2.0, 0.0, slope(last - 1) * 3.0),
        _ => {
            let (before, after) = (chords[i - 1], chords[i]);
            (
                after,
                2.0 * (before + after),
                before,
                (slope(i - 1) * after + slope(i) * before) * 3.0,
            )
        }
    };
    let mut solved: Vec<(f64, Point)> = Vec::new();
    for (below, diagonal, above, value) in (0..=last).map(row) {
        let (factor, known) = solved.last().copied().unwrap_or_default();
        let pivot = diagonal - below * factor;
        solved.push((above / pivot, (value - known * below) * (1.0 / pivot)));
    }
    for i in (0..last).rev() {
        solved[i].1 = solved[i].1 - solved[i + 1].1 * solved[i].0;
    }
    let mut points = vec![fit[0]];
    for (i, chord) in chords.iter().enumerate() {
        let handles = [
            fit[i] + solved[i].1 * (chord / 3.0),
            fit[i + 1] - solved[i + 1].1 * (chord / 3.0),
        ];
        cubic(
            &mut points,
            CubicBez::new(fit[i], handles[0], handles[1], fit[i + 1]),
            tolerance,
        );
        if points.len() > super::MOST_POINTS {
            break;
        }
    }
    Path::open(points)
}
