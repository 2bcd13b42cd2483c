//! Hilbert's curve, clipped to a region.

use super::check_size;
use super::hatch::Lines;
use crate::Result;
use crate::geometry::{Path, Point, Region};

type Cell = [i64; 2];

/// The curve through a square grid of pitch `spacing`, broken where it leaves the region.
pub(super) fn curve(region: &Region, spacing: f64) -> Result<Vec<Path>> {
    let size = region.bounds().size();
    check_size(size.x * size.y / (spacing * spacing), spacing)?;
    // Every step lies on a row or a column, so the two hatches clip it.
    let (rows, columns) = (
        Lines::across(region, spacing, 0.0)?,
        Lines::across(region, spacing, 90.0)?,
    );
    let cells = [columns.count, rows.count].map(i64::from);
    // The upright hatch counts its rows from the right.
    let origin = Point::new(
        -columns.first_row - (cells[0] - 1) as f64 * spacing,
        rows.first_row,
    );
    let centre = |[x, y]: Cell| origin + Point::new(x as f64, y as f64) * spacing;

    let (mut paths, mut last) = (Vec::new(), None::<Cell>);
    let mut step = |to: Cell| {
        let Some(from) = last
            .replace(to)
            .filter(|from| (from[0] - to[0]).abs() + (from[1] - to[1]).abs() == 1)
        else {
            return;
        };
        let (a, b) = (centre(from), centre(to));
        if from[1] == to[1] {
            inside(&rows, to[1], a.x, b.x, |from, to| {
                extend(&mut paths, Point::new(from, a.y), Point::new(to, a.y))
            });
        } else {
            let column = cells[0] - 1 - to[0];
            inside(&columns, column, a.y, b.y, |from, to| {
                extend(&mut paths, Point::new(a.x, from), Point::new(a.x, to))
            });
        }
    };
    let side = i64::from(columns.count.max(rows.count).next_power_of_two());
    walk([0, 0], [1, 0], [0, 1], side, cells, &mut step);
    Ok(paths)
}

/// Visits a square of `side` cells from its corner `start` to the next corner along `ahead`.
fn walk(
    start: Cell,
    ahead: Cell,
    aside: Cell,
    side: i64,
    cells: Cell,
    visit: &mut impl FnMut(Cell),
) {
    let at = |forward: i64, across: i64| {
        [0, 1].map(|i| start[i] + ahead[i] * forward + aside[i] * across)
    };
    let far = at(side - 1, side - 1);
    // One cell beyond the grid is kept, so that the curve reaches the region's edge.
    if (0..2).any(|i| start[i].min(far[i]) > cells[i]) {
        return;
    }
    if side == 1 {
        return visit(start);
    }
    let (half, back) = (side / 2, |way: Cell| way.map(|part| -part));
    walk(start, aside, ahead, half, cells, visit);
    walk(at(0, half), ahead, aside, half, cells, visit);
    walk(at(half, half), ahead, aside, half, cells, visit);
    walk(
        at(side - 1, half - 1),
        back(aside),
        back(ahead),
        half,
        cells,
        visit,
    );
}

/// Hands over the parts of a step along `row` that lie inside the region, in the step's order.
fn inside(lines: &Lines, row: i64, from: f64, to: f64, mut part: impl FnMut(f64, f64)) {
    let Ok(row) = u32::try_from(row) else { return };
    let (low, high) = (from.min(to), from.max(to));
    let rest = &lines.spans[lines
        .spans
        .partition_point(|span| (span.row, span.to) <= (row, low))..];
    let spans = &rest[..rest
        .iter()
        .take_while(|span| span.row == row && span.from < high)
        .count()];
    if from < to {
        spans
            .iter()
            .for_each(|span| part(span.from.max(low), span.to.min(high)));
    } else {
        spans
            .iter()
            .rev()
            .for_each(|span| part(span.to.min(high), span.from.max(low)));
    }
}

/// Adds a mark to the last path if it starts there, as part of its last vector if it is in line.
fn extend(paths: &mut Vec<Path>, from: Point, to: Point) {
    let Some(path) = paths.last_mut().filter(|path| path.end() == from) else {
        return paths.push(Path::line(from, to));
    };
    if (from - path.points[path.points.len() - 2]).cross(to - from) == 0.0 {
        path.points.pop();
    }
    path.points.push(to);
}
