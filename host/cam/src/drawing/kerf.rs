//! Moving outlines to the waste side, so that parts come out at their drawn size.

use super::{Notes, Settings};
use crate::geometry::{Corner, FillRule, Path, Region};
use crate::order::{by_area, enclosing};

const TOLERANCE_MM: f64 = 0.002;

/// Each line comes with the index of its `settings`. Loops that have a kerf alternate between part
/// and hole.
pub(super) fn allow_for(
    lines: Vec<(usize, Path)>,
    settings: &[&Settings],
    notes: &mut Notes,
) -> Vec<(usize, Path)> {
    let (cuts, mut lines): (Vec<_>, Vec<_>) =
        (lines.into_iter()).partition(|(group, _)| settings[*group].kerf != 0.0);
    let (groups, paths): (Vec<usize>, Vec<Path>) = cuts.into_iter().unzip();
    let (parents, mut is_hole) = (enclosing(&paths), vec![false; paths.len()]);
    for index in by_area(&paths).into_iter().rev() {
        is_hole[index] = parents[index].is_some_and(|parent| !is_hole[parent]);
    }
    // Every moved loop, with its part on the left.
    let mut edges = Vec::new();
    for ((group, path), is_hole) in groups.into_iter().zip(paths).zip(is_hole) {
        let Settings { kerf, milling, .. } = settings[group];
        if !path.closed {
            notes.add(
                "an open line has no waste side, so it is cut as drawn, without the kerf offset",
            );
            lines.push((group, path));
            continue;
        }
        let distance = kerf * if is_hole { -0.5 } else { 0.5 };
        let moved = Region::from_loops([&path], FillRule::NonZero)
            .offset(distance, Corner::Round(TOLERANCE_MM));
        if moved.is_empty() && milling.is_some() {
            notes.add("not cut: a hole that is narrower than the cutter");
        } else if moved.is_empty() {
            notes.add("an outline narrower than the kerf is cut as drawn");
            lines.push((group, path));
        } else if moved.shapes.len() > 1 || !moved.shapes[0].holes.is_empty() {
            notes.add("an outline has a neck that is narrower than the kerf, and is not cut there");
        }
        for mut edge in moved.loops().cloned() {
            let mut oriented = edge.clone();
            if is_hole {
                oriented.reverse();
            }
            // A spindle turns clockwise, so it cuts against its turn with the part on its left.
            if let Some(milling) = milling {
                edge.clone_from(&oriented);
                if milling.climb {
                    edge.reverse();
                }
            }
            edges.push(oriented);
            lines.push((group, edge));
        }
    }
    let apart: f64 = edges.iter().map(Path::signed_area).sum();
    let slack = TOLERANCE_MM * edges.iter().map(Path::length).sum::<f64>();
    if apart > Region::from_loops(&edges, FillRule::Positive).area() + slack {
        notes.add("two parts are closer together than the kerf, so the cut round each goes into the other");
    }
    lines
}
